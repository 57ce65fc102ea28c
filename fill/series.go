package fill

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/fill/internal/patterns"
	"github.com/krig/krig/fill/internal/plane"
	"github.com/krig/krig/internal/effort"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

// A series is a window whose patterns have been learnt. Each step is what they expect of it, plus
// a residual that is kriged within that step.
type series struct {
	*Grid
	*patterns.Patterns
	effects   []float64 // of the covariates, or nil
	residuals []float64 // NaN where a cell is not known, or nothing is expected of it
	spreads   []float64 // the sd of each step's residuals
	doubts    []float64 // the sd of each step's level, if that comes from other steps
	// usualDoubt is the mean variance that doubt in the patterns adds to the residuals.
	usualDoubt float64
}

const (
	// A step's spread is drawn towards that of all the steps, as by so many cells.
	spreadPriorCells = 20
	// The residuals' kernel is fitted to so many steps of the check, and so many cells of them in all.
	residualSteps, residualCells = 16, 5000
)

// learn returns nil if the window can show no patterns. Known is on the model's scale.
func (g *Grid) learn(ctx context.Context, m *krig.Model, known []float64) (*series, error) {
	s := &series{Grid: g, effects: g.effects(m), residuals: slices.Clone(known), doubts: make([]float64, g.steps())}
	if s.effects != nil {
		floats.Sub(s.residuals, s.effects)
	}
	var err error
	s.Patterns, err = patterns.Learn(ctx, g.plane(), s.residuals)
	if s.Patterns == nil || err != nil {
		return nil, err
	}
	if err := s.interpolate(ctx); err != nil {
		return nil, err
	}
	floats.Sub(s.residuals, s.Expected)

	squares, counts := make([]float64, g.steps()), make([]float64, g.steps())
	for cell, r := range s.residuals {
		if step := cell / (g.Rows * g.Cols); finite(r) && s.Loadings[step] != nil {
			squares[step] += r * r
			s.usualDoubt += math.Pow(float64(s.Doubt[cell]), 2)
			counts[step]++
		}
	}
	s.usualDoubt /= floats.Sum(counts)
	usual := floats.Sum(squares) / floats.Sum(counts)
	if !(usual > 0) {
		return nil, nil
	}
	for step, square := range squares {
		s.spreads = append(s.spreads, math.Sqrt((square+spreadPriorCells*usual)/(counts[step]+spreadPriorCells)))
	}
	return s, nil
}

// effects returns what a model's mean owes to the covariates, at each cell.
func (g *Grid) effects(m *krig.Model) (effects []float64) {
	parameters := m.Summary().Parameters()
	for _, c := range g.Covariates {
		if effects == nil {
			effects = make([]float64, len(g.Values))
		}
		for cell := range effects {
			effects[cell] += parameters["mean.slope."+c.Name] * c.Values[cell%len(c.Values)]
		}
	}
	return effects
}

// interpolate expects something of the steps that have no loadings, by kriging the level and each
// loading in time. They share the kernel that suits the level, with a season if years of dates show one.
func (s *series) interpolate(ctx context.Context) error {
	var have, lack []int
	for step, loadings := range s.Loadings {
		if loadings != nil {
			have = append(have, step)
		} else {
			lack = append(lack, step)
		}
	}
	if lack == nil {
		return nil
	}
	rows := krig.Table{{Name: "time", Values: pick(s.Time.Values, have)}, {Name: "level", Values: pick(s.Levels, have)}}
	points := krig.Table{{Name: "time", Values: pick(s.Time.Values, lack)}}
	m, err := fitLevels(ctx, rows, s.Time.Date)
	if err != nil {
		return err
	}
	levels, err := m.Predict(ctx, points, krig.PredictOptions{})
	if err != nil {
		return err
	}
	area := s.Rows * s.Cols
	squares := make([]float64, area) // of each place's doubt at the other steps
	for _, step := range have {
		for place, w := range s.Doubt[step*area:][:area] {
			squares[place] += float64(w * w)
		}
	}
	for i, step := range lack {
		s.doubts[step] = levels.SDObs[i]
		for place, square := range squares {
			if s.Sightings[place] > 0 {
				s.Expected[step*area+place] = levels.Mean[i]
				s.Doubt[step*area+place] = float32(math.Sqrt(square / float64(len(have))))
			}
		}
	}
	for j, pattern := range s.Maps {
		for i, step := range have {
			rows[1].Values[i] = s.Loadings[step][j]
		}
		local, err := m.Condition(ctx, rows)
		if err != nil {
			return err
		}
		loadings, err := local.Predict(ctx, points, krig.PredictOptions{})
		if err != nil {
			return err
		}
		for i, step := range lack {
			floats.AddScaled(s.Expected[step*area:][:area], loadings.Mean[i], pattern[:area])
		}
	}
	return nil
}

func fitLevels(ctx context.Context, rows krig.Table, dates bool) (*krig.Model, error) {
	const year, fewestYears, fewestSteps = 365.2425, 1.5, 12
	const seasonLength = 1.2 // which leaves it about three harmonics
	k, times := kernel.Matern12("time"), rows[0].Values
	if dates && len(times) >= fewestSteps && slices.Max(times)-slices.Min(times) > fewestYears*year {
		k = kernel.Sum(k, kernel.Periodic("time").With("period", param.Fixed(year)).With("length", param.Fixed(seasonLength)))
	}
	return krig.Fit(effort.OneStart(ctx), rows, krig.Options{Y: []string{"level"}, Kernel: k, Threads: 1})
}

// residualRows returns those of some places at a step, in its sds. They lie at their rows and
// columns, shifted along the rows, so that several steps can lie side by side in one table.
func (s *series) residualRows(step int, places []int, shift float64) krig.Table {
	t := krig.Table{{Name: "column"}, {Name: "row"}, {Name: "residual"}}
	for _, place := range places {
		t[0].Values = append(t[0].Values, float64(place%s.Cols)+shift)
		t[1].Values = append(t[1].Values, float64(place/s.Cols))
		t[2].Values = append(t[2].Values, s.residuals[step*s.Rows*s.Cols+place]/s.spreads[step])
	}
	return t
}

// residualsToFit returns a spread of them from some steps, for one of so many blocks.
func (s *series) residualsToFit(blocks int, shift *float64, random *rand.Rand) (t krig.Table) {
	const apart = 4 // times a step's width, so that the kernel sees steps as independent
	steps := slices.DeleteFunc(random.Perm(s.steps()), func(step int) bool { return s.Loadings[step] == nil })
	steps = steps[:min(len(steps), residualSteps/blocks+1)]
	for _, step := range steps {
		image := s.residualImage(step)
		places, _ := image.spread(float64(residualCells/blocks/len(steps)), random)
		t = join(t, s.residualRows(step, places, *shift))
		*shift += float64(apart * max(s.Rows, s.Cols))
	}
	return t
}

func (s *series) residualImage(step int) Grid {
	area, anywhere := s.Rows*s.Cols, krig.Column{Values: []float64{0}}
	return Grid{Rows: s.Rows, Cols: s.Cols, Values: s.residuals[step*area:][:area], X: anywhere, Y: anywhere}
}

// estimate predicts some cells, which are in order, with a model of the residuals.
func (s *series) estimate(ctx context.Context, m *krig.Model, gaps []int, o TileOptions) (estimate, error) {
	e, area := newEstimate(len(gaps), o.Samples), s.Rows*s.Cols
	for from, to := 0, 0; from < len(gaps); from = to {
		step := gaps[from] / area
		to, _ = slices.BinarySearch(gaps, (step+1)*area)
		places := make([]int, to-from)
		for i := range places {
			places[i] = gaps[from+i] % area
		}
		o.Seed += 1 << 16
		residuals, err := s.krigeResiduals(ctx, m, step, places, o)
		if err != nil {
			return e, err
		}
		for row, cell := range gaps[from:to] {
			e.put(from+row, plainScale, residuals, row)
			n, spread := &e.cells[from+row], s.spreads[step]
			// No neighbour can make up for more than the usual doubt in a place's own patterns.
			own := math.Sqrt(max(0, math.Pow(float64(s.Doubt[cell]), 2)-s.usualDoubt))
			*n = normal{s.Expected[cell] + spread*n.centre, math.Hypot(spread*n.sd, own), math.Hypot(spread*n.sdObs, own), own}
			if s.effects != nil {
				n.centre += s.effects[cell]
			}
		}
	}
	return e, nil
}

// krigeResiduals predicts those at some places of a step, in its sds.
func (s *series) krigeResiduals(ctx context.Context, m *krig.Model, step int, places []int, o TileOptions) (*Field, error) {
	image, points := s.residualImage(step), s.residualRows(step, places, 0)[:2]
	if _, count := plane.Mean(image.Values); count > 0 {
		f, _, err := krige(ctx, m, s.residualRows(step, image.near(image.Values, places, fewResiduals), 0), points, o)
		return f, err
	}
	// A blank step has the residuals' own spread, about a level that is in doubt.
	doubt := s.doubts[step] / s.spreads[step]
	f := newField(len(places), 0, math.Hypot(1, doubt))
	clear(f.Values)
	if o.Samples == 0 {
		return f, nil
	}
	samples, err := m.Sample(ctx, points, krig.SampleOptions{N: o.Samples, Seed: o.Seed, Prior: true, Noise: true})
	random := rand.New(rand.NewPCG(o.Seed, 1))
	for _, c := range samples {
		floats.AddConst(doubt*random.NormFloat64(), c.Values)
		f.Samples = append(f.Samples, c.Values)
	}
	return f, err
}
