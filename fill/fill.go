// Package fill fills the gaps in an image or a series of images, and says how sure it is.
//
// [Fill] does the whole job. A grid that is spread over a cluster takes the same three
// steps apart: [Survey] each chunk, [Choose] a model once, and fill each [Tile].
package fill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/tiling"
	"github.com/krig/krig/internal/words"
)

// Options say how to fill. The zero value suits most uses.
type Options struct {
	// Fit describes the model, apart from its columns. By default the mean is linear in space and in
	// the covariates, and the fill chooses the rest: see [Choice]. A written kernel gives that
	// model's own predictions.
	Fit krig.Options
	// Model, unless nil, lends its fitted parameters in place of a fit. Its rows are not used.
	Model *krig.Model
	// Choice, unless nil, does so in place of Model, and lends all else that was chosen too.
	Choice *Choice
	// TimeLimit, unless 0, cuts the fit short.
	TimeLimit time.Duration

	// Each fills every step from its own cells alone, with parameters fitted to one of them.
	Each bool
	// Samples is the number of whole fields to draw.
	Samples int
	// Progress hears what is being done. Calls do not overlap.
	Progress func(doing string)

	tileCells int // for tests
}

func (o *Options) say(doing string) {
	if o.Progress != nil {
		o.Progress(doing)
	}
}

func (o Options) resolved() Options {
	if o.Choice != nil {
		o.Model = o.Choice.Model
	}
	return o
}

// scale returns the one that the options ask for.
func (o *Options) scale() scale {
	if o.Model != nil {
		return scaleOf(o.Model)
	}
	return scaleNamed(o.Fit.Transform, o.Fit.Likelihood)
}

// A Result is a filled grid, and the model that filled it.
type Result struct {
	Field `json:"-"`
	Choice
	Observed int `json:"observed"`
	Filled   int `json:"filled"`
}

// Fill fills a grid's gaps.
//
// With no mask, it leaves empty the cells that are missing at every step if that is too
// much for chance, as they are probably not part of the field. Otherwise it fills all.
func Fill(ctx context.Context, grid Grid, o Options) (*Result, error) {
	o = o.resolved()
	g, err := grid.checked()
	if err == nil && o.Model != nil {
		err = checkLikelihood(o.Model)
	}
	if err == nil && o.Model != nil {
		g, err = g.suit(o.Model)
		o.Each = o.Each || !g.timed(o.Model)
	}
	if err != nil {
		return nil, err
	}
	if o.Samples < 0 {
		return nil, errors.New("the number of samples cannot be negative")
	}
	if need := 8 * float64(len(g.Values)) * (4 + float64(o.Samples)); need > memory.Available() {
		return nil, fmt.Errorf("the filled grid needs %.0f GB; fill it in parts, or with fewer samples", math.Ceil(need/1e9))
	}
	warnings := g.guessMask()
	r := &Result{Observed: g.count(g.observed)}
	if r.Choice, err = g.choose(ctx, o); err != nil {
		return nil, err
	}
	r.Warnings, r.Field = append(warnings, r.Warnings...), *newField(len(g.Values), o.Samples, 0)
	if (o.Each || !g.timed(r.Model)) && g.steps() > 1 { // as when only one step has observed cells
		err = r.fillEach(ctx, &g, o)
	} else {
		err = g.fillTiles(ctx, &r.Field, &r.Choice, o, "")
	}
	if err != nil {
		return nil, err
	}
	r.finish(&g, &r.Choice)
	r.account(&g)
	return r, nil
}

// guessMask gives a mask to a grid that has none, and says what will happen.
func (g *Grid) guessMask() (warnings []string) {
	if len(g.Mask) > 0 {
		return nil
	}
	area := g.Rows * g.Cols
	seen, counts, ever := make([]bool, area), make([]float64, g.steps()), 0
	for cell := range g.Values {
		if g.observed(cell) {
			counts[cell/area]++
			if !seen[cell%area] {
				seen[cell%area], ever = true, ever+1
			}
		}
	}
	land, warnings := tiling.GuessLand(area, ever, counts)
	if land {
		g.Mask = seen
	}
	return warnings
}

func (g *Grid) step(k int) Grid {
	b := g.whole()
	b.From[0], b.To[0] = k, k+1
	step := g.window(b)
	step.X, step.Y = g.X, g.Y
	return step
}

func (g *Grid) choose(ctx context.Context, o Options) (Choice, error) {
	if o.Each && g.steps() > 1 { // a step with the usual share of gaps stands for all
		var usable [][2]int
		for k := range g.steps() {
			step := g.step(k)
			usable = append(usable, [2]int{step.count(step.observed), k})
		}
		slices.SortFunc(usable, func(a, b [2]int) int { return cmp.Or(b[0]-a[0], a[1]-b[1]) })
		usable = slices.DeleteFunc(usable, func(u [2]int) bool { return u[0] < usable[0][0]/4 })
		step := g.step(usable[len(usable)/2][1])
		g = &step
	}
	o.say("surveying")
	survey, err := g.survey(o.Fit.Seed)
	if err != nil {
		return Choice{}, err
	}
	return Choose(ctx, survey, len(g.Time.Values) > 0, o)
}

func (r *Result) fillEach(ctx context.Context, g *Grid, o Options) error {
	for k, area := 0, g.Rows*g.Cols; k < g.steps(); k++ {
		step, layers := g.step(k), r.layers()
		for i, layer := range layers {
			layers[i] = layer[k*area:][:area]
		}
		var suspects []int
		if r.recipe != nil {
			suspects = step.suspects()
		}
		known := step.known(scaleOf(r.Model), suspects)
		cells, _ := step.spread(modelCells, rand.New(rand.NewPCG(o.Fit.Seed, uint64(k))))
		cells = slices.DeleteFunc(cells, func(cell int) bool { return !finite(known[cell]) })
		if len(cells) == 0 {
			for _, layer := range layers {
				copy(layer, slices.Repeat([]float64{math.NaN()}, area))
			}
			continue
		}
		m, err := r.Model.Condition(ctx, step.measurements(cells, step.inputs()))
		if err != nil {
			return err
		}
		o.Fit.Seed += 1 << 32
		if err := step.fillTiles(ctx, &Field{layers[0], layers[1], layers[2], layers[3:]}, &Choice{Model: m, recipe: r.recipe}, o, fmt.Sprintf(" step %d of %d", k+1, g.steps())); err != nil {
			return err
		}
	}
	return nil
}

// account counts the filled cells, and those that should have been.
func (r *Result) account(g *Grid) {
	left, outside := 0, 0
	for cell, v := range g.Values {
		switch {
		case finite(v) && g.masked(cell):
			outside++
		case finite(v) || g.masked(cell):
		case finite(r.Values[cell]):
			r.Filled++
		default:
			left++
		}
	}
	if outside > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("kept the values of %s outside the mask, but did not use them", words.Count(outside, "observed cell")))
	}
	if left > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("left %s empty for lack of a position, a covariate or any observed cell in their step", words.Count(left, "gap")))
	}
}
