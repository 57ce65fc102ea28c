package fill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/fill/internal/plane"
)

// The cues are what a cell's error may depend on, beyond what a stationary kernel knows. Each is a
// logarithm, so that a calibration is a product of their powers.
const (
	cueSD      = iota // the model's own
	cueDepth          // into the gap, in cells
	cueNear           // the slopes at the nearest edges of the gap
	cueFar            // and those in the wider area
	cueBend           // how much of them is fine detail
	cueAcross         // the change from one side of the gap to the other, as at a front
	cueHistory        // the slopes at this place at other steps
	cueCount
)

// A setting is where a gap cell lies.
type setting struct {
	cues  [cueCount]float64 // apart from cueSD
	depth int               // or 0 if its step is blank: it has no known cell
}

const (
	// The lengths over which the cues are averaged, in cells.
	nearLength, farLength = 1.5, 6.0
	// The step's mean joins a local one with this weight, and so takes over some 7 lengths into a gap.
	stepWeight = 1e-3
	// A slope is never taken as less than this share of the step's mean, as rounded values can make it 0.
	leastSlope = 0.05
	// A place's history starts as so many ordinary steps.
	historyPriorSteps = 2.0
)

// settings describes some cells, which are in order, by the known values around them.
func (g *Grid) settings(known []float64, gaps []int) []setting {
	shape, area := g.plane(), g.Rows*g.Cols
	all := make([]setting, len(gaps))
	history, steps := slices.Repeat([]float64{historyPriorSteps}, area), slices.Repeat([]float64{historyPriorSteps}, area)
	for from := 0; from < len(known); from += area {
		image := known[from:][:area]
		slope, bend := shape.Roughness(image)
		usual, _ := plane.Mean(slope)
		for place, v := range slope {
			if finite(v / usual) {
				history[place] += v / usual
				steps[place]++
			}
		}
		first, _ := slices.BinarySearch(gaps, from)
		last, _ := slices.BinarySearch(gaps, from+area)
		if first == last || !slices.ContainsFunc(image, finite) {
			continue
		}
		depths := shape.Distances(func(place int) bool { return finite(image[place]) })
		across, _ := shape.Roughness(shape.Smooth(image, nearLength, 1e-12))
		local := [cueCount][]float64{
			cueNear:   shape.Smooth(slope, nearLength, stepWeight),
			cueFar:    shape.Smooth(slope, farLength, stepWeight),
			cueBend:   shape.Smooth(bend, 2*nearLength, stepWeight),
			cueAcross: shape.Smooth(across, 2*nearLength, stepWeight),
		}
		for i := first; i < last; i++ {
			place := gaps[i] - from
			all[i].depth = max(1, int(depths[place]))
			all[i].cues[cueDepth] = math.Log(float64(all[i].depth))
			for cue := cueNear; cue <= cueAcross; cue++ {
				all[i].cues[cue] = math.Log(max(0, local[cue][place]) + leastSlope*usual + math.SmallestNonzeroFloat32)
			}
		}
	}
	for i, cell := range gaps {
		all[i].cues[cueHistory] = math.Log(leastSlope + history[cell%area]/steps[cell%area])
	}
	return all
}

// A calibration multiplies each part of a model's error by a factor: that of the field, and the
// noise. The zero calibration changes nothing.
type calibration struct {
	Field factor `json:"field"`
	Noise factor `json:"noise"`
	// A cue is held within the range that the check had, and counted from its mean there.
	Least  [cueCount]float64 `json:"least"`
	Most   [cueCount]float64 `json:"most"`
	Middle [cueCount]float64 `json:"middle"`
}

// A factor has a power for each cue, and then the logarithm of its level.
type factor [cueCount + 1]float64

func (s setting) with(n normal) [cueCount]float64 {
	s.cues[cueSD] = math.Log(n.sdObs + math.SmallestNonzeroFloat32)
	return s.cues
}

// regressors returns what a factor's numbers multiply.
func (c *calibration) regressors(n normal, s setting) (x factor) {
	for j, cue := range s.with(n) {
		x[j] = min(max(cue, c.Least[j]), c.Most[j]) - c.Middle[j]
	}
	x[cueCount] = 1
	return x
}

func (c *calibration) apply(n normal, s setting) normal { return c.scale(n, c.regressors(n, s)) }

func (c *calibration) scale(n normal, x factor) normal {
	field, noise := n.variances()
	field = field*math.Exp(2*floats.Dot(c.Field[:], x[:])) + n.unseen*n.unseen
	noise *= math.Exp(2 * floats.Dot(c.Noise[:], x[:]))
	return normal{n.centre, math.Sqrt(field), math.Sqrt(field + noise), n.unseen}
}

// variances returns the two parts that are calibrated.
func (n normal) variances() (field, noise float64) {
	return max(0, n.sd*n.sd-n.unseen*n.unseen), max(0, n.sdObs*n.sdObs-n.sd*n.sd)
}

func (c *calibration) widen(logarithm float64) {
	c.Field[cueCount] += logarithm
	c.Noise[cueCount] += logarithm
}

// An outcome is a hidden cell, with its prediction and its value on the model's scale.
type outcome struct {
	setting
	normal
	truth float64
}

// miss returns the size of the error, in sds.
func (o outcome) miss(c *calibration) float64 {
	return math.Abs(o.truth-o.centre) / (c.apply(o.normal, o.setting).sdObs + math.SmallestNonzeroFloat32)
}

const (
	// The errors in one gap go together, so that about so many cells are worth one independent error.
	cellsPerError = 10.0
	// The prior sds of each power, and of the logarithm of a level.
	powerSD, levelSD = 0.25, 1.0
	// The cues' range leaves out this share of the cells at each end.
	cueTail = 0.002
	// The check must have so many cells for the level of the sds to move halfway to what it says.
	levelPriorCells = 50.0
	// So many cells settle the powers.
	regressionCells = 4000
)

// Before the check, the field's error is expected to grow almost in proportion to the roughness
// around it, and the noise with the fine detail.
var (
	fieldPrior = factor{cueNear: 0.15, cueFar: 0.15, cueBend: 0.25, cueAcross: 0.25, cueHistory: 0.25}
	noisePrior = factor{cueBend: 0.75, cueHistory: 0.25}
)

// calibrate fits the factors' powers to some outcomes, and then sets their level.
func calibrate(outcomes []outcome) (c calibration) {
	if len(outcomes) < levelPriorCells {
		return c
	}
	values := make([]float64, len(outcomes))
	each := func(of func(o outcome) float64) []float64 {
		for i, o := range outcomes {
			values[i] = of(o)
		}
		return values
	}
	for j := range cueCount {
		cues := each(func(o outcome) float64 { return o.with(o.normal)[j] })
		c.Least[j], c.Most[j] = quantile(cues, cueTail), quantile(cues, 1-cueTail)
		c.Middle[j] = min(max(stat.Mean(cues, nil), c.Least[j]), c.Most[j])
	}
	c.Field, c.Noise = fieldPrior, noisePrior
	miss := func(o outcome) float64 { return o.miss(&c) }
	c.widen(levelFor(each(miss)))
	c.regress(outcomes)
	c.widen(levelFor(each(miss)))
	return c
}

// regress finds the most probable factors by Fisher scoring. It takes the errors as Laplace
// variables, whose scale a few wild ones do not sway.
func (c *calibration) regress(outcomes []outcome) {
	const rounds, longestStep, size = 8, 1.0, cueCount + 1
	const meanMiss = 0.7978845608028654 // of a standard normal variable
	stride := 1 + len(outcomes)/regressionCells
	count, weight := (len(outcomes)+stride-1)/stride, float64(stride)/cellsPerError
	jacobian, scores := mat.NewDense(count, 2*size, nil), mat.NewVecDense(count, nil)
	prior := slices.Concat(c.Field[:], c.Noise[:])
	for range rounds {
		for i := range count {
			o := outcomes[i*stride]
			x := c.regressors(o.normal, o.setting)
			n := c.scale(o.normal, x)
			sd := n.sdObs + math.SmallestNonzeroFloat32
			field, noise := n.variances()
			floats.ScaleTo(jacobian.RawRowView(i)[:size], field/(sd*sd), x[:])
			floats.ScaleTo(jacobian.RawRowView(i)[size:], noise/(sd*sd), x[:])
			scores.SetVec(i, weight*(math.Abs(o.truth-o.centre)/(meanMiss*sd)-1))
		}
		var information mat.SymDense
		var gradient, step mat.VecDense
		information.SymOuterK(weight, jacobian.T())
		gradient.MulVec(jacobian.T(), scores)
		for j, v := range slices.Concat(c.Field[:], c.Noise[:]) {
			precision := 1 / (powerSD * powerSD)
			if j%size == cueCount {
				precision = 1 / (levelSD * levelSD)
			}
			information.SetSym(j, j, information.At(j, j)+precision)
			gradient.SetVec(j, gradient.AtVec(j)-precision*(v-prior[j]))
		}
		if step.SolveVec(&information, &gradient) != nil || !finite(step.Norm(2)) {
			return
		}
		length := min(1, longestStep/step.Norm(2))
		floats.AddScaled(c.Field[:], length, step.RawVector().Data[:size])
		floats.AddScaled(c.Noise[:], length, step.RawVector().Data[size:])
	}
}

// levelFor returns the logarithm of the factor that brings 95% of new errors within 1.96 sds. As in
// split conformal prediction, k independent errors must be covered (k+1)/k times as often.
func levelFor(misses []float64) float64 {
	const cellsPerGap, mostCovered = 50, 0.975
	n := float64(len(misses))
	reach := quantile(misses, min(0.95*(n+cellsPerGap)/n, mostCovered))
	if !(reach > 0) {
		return 0
	}
	return math.Log(reach/z95) * n / (n + levelPriorCells)
}

const z95 = 1.959963984540054

// quantile takes that of an even sample of a few thousand values, or 0 of none.
func quantile(values []float64, p float64) float64 {
	var sample []float64
	for i := 0; i < len(values); i += 1 + len(values)/4096 {
		sample = append(sample, values[i])
	}
	if sample == nil {
		return 0
	}
	slices.Sort(sample)
	return sample[int(p*float64(len(sample)))]
}
