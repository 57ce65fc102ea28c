package fill

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/effort"
	"github.com/krig/krig/internal/selector"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/score"
)

// An entry is a model in a contest, and how it did on the hidden cells.
type entry struct {
	name    string
	options krig.Options

	model       *krig.Model
	scale       scale
	recipe      *recipe
	predictions []normal
	settings    []setting
	scores      score.Scores
}

// A check is worth about so many independent errors, so that 1% off its CRPS is one nat. Its few
// blank steps are worth far less, as all the cells of one are wrong together.
const independentErrors, blankErrors = 100, 10

func evidence(s score.Scores, errors float64) float64 {
	return -errors * math.Log(s.CRPS+math.SmallestNonzeroFloat64)
}

// A view is what the check's blocks show on one scale, whatever the kernel.
type view struct {
	byValues, byResiduals []setting
	byPatterns            []normal
	residuals             *krig.Model // or nil if there are no patterns
	first                 *series
}

// look finds the view on a model's scale. With patterns it learns them, and fits the kernel of
// their residuals unless it is given.
func (c *contest) look(ctx context.Context, m *krig.Model, patterns bool, residuals *krig.Model) (v *view, err error) {
	v = &view{residuals: residuals}
	all := make([]*series, len(c.check.blocks))
	var rows krig.Table
	random, shift := rand.New(rand.NewPCG(c.Fit.Seed, 2)), 0.0
	for k := range c.check.blocks {
		b := &c.check.blocks[k]
		known := b.known(scaleOf(m), nil)
		settings := b.settings(known, b.hidden)
		v.byValues = append(v.byValues, settings...)
		if patterns {
			c.say("learning patterns")
			if all[k], err = b.learn(ctx, m, known); err != nil {
				return nil, err
			}
		}
		if all[k] != nil {
			settings = b.settings(all[k].residuals, b.hidden)
			rows = join(rows, all[k].residualsToFit(len(all), &shift, random))
		}
		v.byResiduals = append(v.byResiduals, settings...)
	}
	if v.residuals == nil && rows.Len() >= fewestToFit {
		if v.residuals, err = c.fitResiduals(ctx, rows); err != nil {
			return nil, err
		}
	}
	for k, s := range all {
		e := newEstimate(len(c.check.blocks[k].hidden), 0)
		if s != nil && v.residuals != nil {
			if v.first == nil {
				v.first = s
			}
			if e, err = s.estimate(ctx, v.residuals, c.check.blocks[k].hidden, TileOptions{}); err != nil {
				return nil, err
			}
		}
		v.byPatterns = append(v.byPatterns, e.cells...)
	}
	return v, nil
}

// fewestToFit residuals are needed to fit their kernel.
const fewestToFit = 100

func (c *contest) fitResiduals(ctx context.Context, rows krig.Table) (*krig.Model, error) {
	o := c.quick(krig.Options{Y: []string{"residual"}, X: []string{"column", "row"}, Mean: mean.Constant(), Threads: c.Fit.Threads, Seed: c.Fit.Seed}, rows.Len())
	o.Kernel = kernel.Sum(kernel.Matern32().Metric(kernel.Iso), kernel.Matern12().Metric(kernel.Iso))
	search, stop := c.limit(effort.OneStart(ctx))
	defer stop()
	return krig.Fit(search, rows, o)
}

// shares are those that the patterns may have beside the kernel.
var shares = []float64{0, 0.25, 0.5, 0.75, 1}

// The log odds against a share that needs both predictions, and so more time, and for giving blank
// steps the share of the others.
const blendPrior, samePrior = -0.5, 1

// A blended is a blend that has been tried on some of the hidden cells.
type blended struct {
	blend
	predictions []normal // of those cells, each calibrated by the other half
}

// blend completes an entry's recipe, and replaces the kernel's predictions by the recipe's.
func (c *contest) blend(ctx context.Context, e *entry, v *view) {
	byKernel := slices.Clone(e.predictions)
	for _, blank := range []bool{false, true} {
		var cells []int
		for i, s := range v.byValues {
			if (s.depth == 0) == blank {
				cells = append(cells, i)
			}
		}
		if cells == nil { // the check can say nothing of them
			e.recipe.Blank.Share = e.recipe.Partly.Share
			continue
		}
		errors, candidates := float64(independentErrors), v.candidates(-1)
		if blank {
			errors, candidates = blankErrors, v.candidates(e.recipe.Partly.Share)
		}
		try := func(_ context.Context, b blended) (blended, float64, error) {
			r := *e.recipe
			if !blank {
				r.Partly.Share = b.Share
			}
			b = c.check.crossCalibrate(b, cells, func(i int) outcome {
				n, _ := mix(byKernel[i], v.byPatterns[i], b.Share)
				return outcome{v.settings(&r)[i], n, e.scale.apply(c.check.truth[i])}
			})
			var t tally
			for k, i := range cells {
				t.add(e.scale, &r, b.predictions[k], c.check.truth[i])
			}
			return b, evidence(t.scores(), errors), nil
		}
		var pool selector.Pool[blended]
		pool.Try(ctx, 1, try, candidates...)
		best := pool.Best().Model
		*e.recipe.blendFor(v.byValues[cells[0]]) = best.blend
		for k, n := range best.predictions {
			e.predictions[cells[k]] = n
		}
	}
	if e.recipe.Partly.Share > 0 || e.recipe.Blank.Share > 0 {
		e.recipe.residuals = v.residuals
	}
}

func (v *view) settings(r *recipe) []setting {
	if r.byResiduals() {
		return v.byResiduals
	}
	return v.byValues
}

// candidates favours a share that has been chosen for other cells.
func (v *view) candidates(chosen float64) (all []selector.Candidate[blended]) {
	for _, share := range shares {
		c := selector.Candidate[blended]{Name: fmt.Sprint(share), Model: blended{blend: blend{Share: share}}}
		if share > 0 && share < 1 {
			c.Prior = blendPrior
		}
		if share == chosen {
			c.Prior += samePrior
		}
		if share == 0 || v.residuals != nil {
			all = append(all, c)
		}
	}
	return all
}

// crossCalibrate fits a blend's calibration to some hidden cells, and predicts each half of them with
// one that was fitted to the other. The level is set by those predictions, so it allows for
// whatever the powers owe to luck.
func (c *check) crossCalibrate(b blended, cells []int, at func(i int) outcome) blended {
	var all []outcome
	var halves [2][]outcome
	for _, i := range cells {
		o := at(i)
		all = append(all, o)
		if finite(o.centre + o.sdObs) {
			halves[c.halves[i]] = append(halves[c.halves[i]], o)
		}
	}
	others := [2]calibration{calibrate(halves[1]), calibrate(halves[0])}
	var misses []float64
	for k, o := range all {
		other := &others[c.halves[cells[k]]]
		b.predictions = append(b.predictions, other.apply(o.normal, o.setting))
		if miss := o.miss(other); finite(miss) {
			misses = append(misses, miss)
		}
	}
	b.Calibration = calibrate(slices.Concat(halves[:]...))
	if min(len(halves[0]), len(halves[1])) >= levelPriorCells {
		b.Calibration.widen(max(0, levelFor(misses)))
	}
	return b
}

// follow replaces the kernel's predictions by those of a recipe that was made elsewhere.
func (e *entry) follow(v *view) {
	r := e.recipe
	for i, s := range v.settings(r) {
		e.predictions[i], _ = r.predict(e.predictions[i], v.byPatterns[i], s)
	}
}
