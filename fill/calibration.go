package fill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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

var (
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

// A calibration multiplies a model's sds by exp(Offset + Powers·cues). A cue is held within the
// range that the check had. The zero calibration changes nothing.
type calibration struct {
	Offset float64           `json:"offset"`
	Powers [cueCount]float64 `json:"powers"`
	Least  [cueCount]float64 `json:"least"`
	Most   [cueCount]float64 `json:"most"`
}

func (s setting) with(n normal) [cueCount]float64 {
	s.cues[cueSD] = math.Log(n.sdObs + math.SmallestNonzeroFloat32)
	return s.cues
}

func (c *calibration) apply(n normal, s setting) normal {
	sum := c.Offset
	for j, cue := range s.with(n) {
		sum += c.Powers[j] * min(max(cue, c.Least[j]), c.Most[j])
	}
	return normal{n.centre, n.sd * math.Exp(sum), n.sdObs * math.Exp(sum)}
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

var (
	// The errors in one gap go together, so that about so many cells are worth one independent error.
	cellsPerError = 25.0
	// The prior sd of each power.
	powerSD = 0.3
	// The cues' range leaves out this share of the cells at each end.
	cueTail = 0.005
	// The check must have so many cells for the level of the sds to move halfway to what it says.
	levelPriorCells = 50.0
)

// calibrate regresses the size of the errors on the cues, as the scale of a Laplace distribution,
// which a few wild ones do not sway. It then sets the level.
func calibrate(outcomes []outcome) (c calibration) {
	n := len(outcomes)
	if float64(n) < cellsPerError {
		return c
	}
	design, misses := mat.NewDense(n, cueCount+1, nil), make([]float64, n)
	for i, o := range outcomes {
		cues := o.with(o.normal)
		design.SetRow(i, append(cues[:], 1))
		misses[i] = o.miss(&c)
	}
	usual := floats.Sum(misses) / float64(n)
	if !(usual > 0) {
		return c
	}
	for j := range cueCount {
		column := mat.Col(nil, j, design)
		c.Least[j], c.Most[j] = quantile(column, cueTail), quantile(column, 1-cueTail)
		middle := (c.Least[j] + c.Most[j]) / 2
		for i, v := range column {
			design.Set(i, j, min(max(v, c.Least[j]), c.Most[j])-middle)
		}
	}
	floats.Scale(1/usual, misses)
	copy(c.Powers[:], regressScale(design, misses, cellsPerError/(powerSD*powerSD)))
	for j, power := range c.Powers {
		c.Offset -= power * (c.Least[j] + c.Most[j]) / 2
	}
	for i, o := range outcomes {
		misses[i] = o.miss(&c)
	}
	c.Offset += levelFor(misses)
	return c
}

// regressScale minimises Σ (x·β + miss·exp(−x·β)) + ridge·|β|²/2 by Fisher scoring. The last column
// of x is the intercept's, and has no penalty.
func regressScale(x *mat.Dense, misses []float64, ridge float64) []float64 {
	const rounds, longestStep = 12, 0.5
	n, k := x.Dims()
	var information mat.SymDense
	information.SymOuterK(1, x.T())
	for j := range k - 1 {
		information.SetSym(j, j, information.At(j, j)+ridge)
	}
	var factor mat.Cholesky
	beta, slopes := mat.NewVecDense(k, nil), mat.NewVecDense(n, nil)
	if !factor.Factorize(&information) {
		return nil
	}
	for range rounds {
		slopes.MulVec(x, beta)
		for i, miss := range misses {
			slopes.SetVec(i, miss*math.Exp(-slopes.AtVec(i))-1)
		}
		var gradient, step mat.VecDense
		gradient.MulVec(x.T(), slopes)
		for j := range k - 1 {
			gradient.SetVec(j, gradient.AtVec(j)-ridge*beta.AtVec(j))
		}
		_ = factor.SolveVecTo(&step, &gradient) // which only warns of a poor condition
		beta.AddScaledVec(beta, min(1, longestStep/step.Norm(2)), &step)
	}
	return beta.RawVector().Data
}

// levelFor returns the logarithm of the factor that brings 95% of some errors within 1.96 sds.
func levelFor(misses []float64) float64 {
	n := float64(len(misses))
	reach := quantile(misses, 0.95)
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
