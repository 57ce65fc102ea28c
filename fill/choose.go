package fill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/effort"
	"github.com/krig/krig/internal/selector"
	"github.com/krig/krig/internal/tiling"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/score"
)

// A contest compares models on a survey.
type contest struct {
	Options
	survey   surveyed
	usable   []int // the survey's rows that are neither suspect nor without a logarithm
	check    *check
	deadline time.Time // of the search, if it has one

	// auto is whether the fill chooses its kernel, and tailored whether it has a recipe.
	auto, tailored   bool
	axes, covariates []string
	low, high        float64

	views  map[scale]*view
	pool   selector.Pool[*entry]
	choice Choice
}

// Choose fits a model to the joined results of [Survey], or takes that of the options, and
// checks it. Steps says whether the grid has a time axis.
func Choose(ctx context.Context, survey krig.Table, steps bool, o Options) (Choice, error) {
	c, err := newContest(survey, steps, o.resolved())
	if err != nil {
		return Choice{}, err
	}
	switch {
	case c.Model != nil:
		c.enter(ctx, &entry{name: c.Model.Summary().Kernel}, 0)
	case c.auto:
		c.shortList(ctx)
	default:
		c.enter(ctx, &entry{name: c.Fit.Kernel.String(), options: c.Fit}, 0)
	}
	if c.pool.Len() == 0 || ctx.Err() != nil {
		return Choice{}, cmp.Or(ctx.Err(), c.pool.Err(), errors.New("the model's predictions of the hidden cells are not finite"))
	}
	return c.conclude(ctx)
}

func newContest(survey krig.Table, steps bool, o Options) (c *contest, err error) {
	c = &contest{Options: o, views: map[scale]*view{}}
	if c.survey, err = readSurvey(survey, steps); err != nil {
		return nil, err
	}
	if o.TimeLimit > 0 {
		c.deadline = time.Now().Add(o.TimeLimit)
	}
	if len(o.Fit.Mixture) == 1 {
		only := o.Fit.Mixture[0]
		c.Fit.Kernel, c.Fit.Mean, c.Fit.Noise, c.Fit.Mixture = only.Kernel, cmp.Or(only.Mean, o.Fit.Mean), cmp.Or(only.Noise, o.Fit.Noise), nil
	}
	c.auto = o.Model == nil && len(c.Fit.Mixture) == 0 && c.Fit.Kernel == kernel.Auto()
	c.tailored = c.auto && o.scale() != otherScale || o.Choice != nil && o.Choice.recipe != nil
	if err := c.screen(); err != nil {
		return nil, err
	}
	inputs := c.survey.cells[:len(c.survey.cells)-1]
	for j, column := range take(inputs, c.usable) {
		if j >= c.survey.axes {
			c.covariates = append(c.covariates, column.Name)
		} else if floats.Min(column.Values) < floats.Max(column.Values) || j == 1 && c.axes == nil {
			c.axes = append(c.axes, column.Name)
		}
	}
	c.Fit.Y, c.Fit.X = []string{c.survey.values().Name}, c.axes
	c.low, c.high = bounds(floats.Min(c.survey.values().Values), floats.Max(c.survey.values().Values))
	c.check = newCheck(c.survey.blocks(c.usable), rand.New(rand.NewPCG(o.Fit.Seed, 1)))
	return c, nil
}

// screen finds the usable rows.
func (c *contest) screen() error {
	y, unusable, s := c.survey.values(), 0, c.scale()
	for row, v := range y.Values {
		switch {
		case !finite(s.apply(v)):
			unusable++
		case !c.tailored || c.survey.marks[suspectColumn][row] == 0:
			c.usable = append(c.usable, row)
		}
	}
	switch {
	case unusable > y.Len()/4:
		return fmt.Errorf("%d of %s looked at have no logarithm", unusable, words.Count(y.Len(), "cell"))
	case c.fitted(modelCells, true).Len() == 0:
		return fmt.Errorf("%s has no observed cell", y.Name)
	case unusable > 0:
		c.choice.Warnings = append(c.choice.Warnings, "cells that have no logarithm keep their values, and are not used")
	}
	if n := int(floats.Sum(c.survey.marks[countColumn])); n > 0 && c.tailored {
		c.choice.Warnings = append(c.choice.Warnings, fmt.Sprintf(
			"took %s at the edges of gaps for missed cloud, which keep their values but are not used; a written --kernel uses them all", words.Count(n, "odd cell")))
	}
	return nil
}

// fitted returns about so many of the model's cells, with or without those that the check hides.
func (c *contest) fitted(count int, hidden bool) krig.Table {
	ranks := c.survey.marks[fittedColumn]
	rows := slices.DeleteFunc(slices.Clone(c.usable), func(row int) bool {
		return ranks[row] == 0 || !hidden && c.survey.marks[hiddenColumn][row] == 1
	})
	share := float64(count) / float64(len(rows))
	return take(c.survey.cells, slices.DeleteFunc(rows, func(row int) bool { return ranks[row] > share }))
}

// limit returns the context of a search.
func (c *contest) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, c.deadline)
}

// wide reports whether the grid goes so far round the globe that a function of longitude
// might tear at a meridian.
func (c *contest) wide() bool {
	x := c.survey.cells[0]
	return tiling.IsLongitude(x.Name) && floats.Max(x.Values)-floats.Min(x.Values) >= 180
}

// space lists the axes other than time.
func (c *contest) space() []string {
	return slices.DeleteFunc(slices.Clone(c.axes), func(name string) bool {
		return name != c.survey.cells[0].Name && name != c.survey.cells[1].Name
	})
}

// trend is linear in the covariates, and in space unless the grid is wide or tiny. It leaves out any
// that the likelihood names, such as an exposure.
func (c *contest) trend() mean.Mean {
	const fewestCells = 30
	named := strings.FieldsFunc(c.Fit.Likelihood, func(r rune) bool { return strings.ContainsRune("(=, )`", r) })
	columns := slices.DeleteFunc(slices.Clone(c.covariates), func(name string) bool { return slices.Contains(named, name) })
	if len(c.usable) >= fewestCells && !c.wide() {
		columns = append(columns, c.space()...)
	}
	if len(columns) == 0 {
		return mean.Constant()
	}
	return mean.Linear(columns...)
}

// enter tries an entry with some log prior odds, and keeps it unless it fails.
func (c *contest) enter(ctx context.Context, e *entry, prior float64) {
	c.pool.Try(ctx, 1, c.try, selector.Candidate[*entry]{Name: e.name, Prior: prior, Model: e})
}

// try fits an entry's model to cells that the check does not hide, and checks it.
func (c *contest) try(ctx context.Context, e *entry) (_ *entry, _ float64, err error) {
	if e.model, err = c.fit(ctx, e); err != nil {
		return nil, 0, err
	}
	if err := checkLikelihood(e.model); err != nil {
		return nil, 0, err
	}
	e.scale = scaleOf(e.model)
	if c.tailored {
		e.recipe = new(recipe)
		if c.Choice != nil {
			*e.recipe = *c.Choice.recipe
		}
		e.recipe.Low, e.recipe.High = c.low, c.high
	}
	if c.check.len() == 0 {
		return e, 0, nil
	}
	c.say("checking " + e.name)
	p, err := c.check.predict(ctx, e.model)
	if err != nil {
		return nil, 0, err
	}
	if e.scores, err = score.Prediction(p, c.check.truth); err != nil {
		return nil, 0, err
	}
	for i := range p.Mean {
		e.predictions = append(e.predictions, e.scale.normal(p.Mean[i], p.SD[i], p.SDObs[i]))
	}
	if err := c.tailor(ctx, e); err != nil {
		return nil, 0, err
	}
	name := e.name
	if e.recipe != nil && e.recipe.residuals != nil {
		name += ", with patterns"
	}
	c.choice.Tried = append(c.choice.Tried, Trial{name, e.scores.RMSE, e.scores.CRPS})
	return e, evidence(e.scores, independentErrors), nil
}

func (c *contest) fit(ctx context.Context, e *entry) (*krig.Model, error) {
	count := modelCells
	if c.auto {
		count = c.searchCells()
	}
	rows := c.fitted(count, false)
	if rows.Len() == 0 { // so tiny a grid cannot spare any
		rows, c.check = c.fitted(count, true), new(check)
	}
	if c.Model != nil {
		return c.Model.Condition(ctx, rows)
	}
	c.say("fitting " + e.name)
	o := e.options
	o.Mean = cmp.Or(o.Mean, c.trend())
	if c.auto {
		o, ctx = c.quick(o, rows.Len()), effort.OneStart(ctx)
	}
	search, stop := c.limit(ctx)
	defer stop()
	m, err := krig.Fit(search, rows, o)
	return m, cmp.Or(ctx.Err(), err)
}

// tailor gives an entry any recipe that it is to have, and scores that in place of its kernel alone.
func (c *contest) tailor(ctx context.Context, e *entry) (err error) {
	v := c.views[e.scale]
	if v == nil {
		patterns, residuals := c.tailored && c.survey.axes == 3 && !c.Each, (*krig.Model)(nil)
		if c.Choice != nil && c.tailored {
			residuals = c.Choice.recipe.residuals
			patterns = patterns && residuals != nil
		}
		if v, err = c.look(ctx, e.model, patterns, residuals); err != nil {
			return err
		}
		c.views[e.scale] = v
	}
	e.settings = v.byValues
	switch {
	case !c.tailored:
		return nil
	case c.Choice != nil:
		e.follow(v)
	default:
		c.blend(ctx, e, v)
	}
	var t tally
	for i, n := range e.predictions {
		t.add(e.scale, e.recipe, n, c.check.truth[i])
	}
	e.scores = t.scores()
	return nil
}

// conclude gives the winner all the model's cells, and says what was decided.
func (c *contest) conclude(ctx context.Context) (_ Choice, err error) {
	best, choice := c.pool.Best().Model, c.choice
	if choice.Model, err = best.model.Condition(ctx, c.fitted(modelCells, true)); err != nil {
		return Choice{}, err
	}
	choice.recipe, choice.Check = best.recipe, best.scores
	choice.Warnings = append(choice.Warnings, lowCoverage(best.scores)...)
	choice.ByDepth = c.check.groups(best, func(i int) float64 { return octave(best.settings[i].depth) })
	if c.survey.axes == 3 {
		choice.ByStep = c.check.groups(best, func(i int) float64 { return c.check.steps[i] })
	}
	if v := c.views[best.scale]; v != nil && v.first != nil && choice.UsesPatterns() {
		choice.Patterns = v.first.pictures()
	}
	choice.Notes = c.notes(best)
	return choice, nil
}

// notes say what was decided, apart from the kernel.
func (c *contest) notes(best *entry) (notes []string) {
	r, y := best.recipe, c.survey.values()
	if r == nil {
		return nil
	}
	if best.scale == logScale && c.scale() != logScale {
		notes = append(notes, "the logarithm is filled, as that did better in the check; --transform none keeps the plain values")
	}
	if r.residuals != nil {
		note := fmt.Sprintf("patterns learnt from the series have %.0f%% of the weight, and the kernel the rest", 100*r.Partly.Share)
		if r.Blank.Share != r.Partly.Share {
			note += fmt.Sprintf(" (%.0f%% in wholly cloudy steps)", 100*r.Blank.Share)
		}
		notes = append(notes, note+"; --each or a written --kernel leaves them out")
	}
	// A bound is worth a word if it lies within a quarter of the values' range from them.
	least, most := floats.Min(y.Values), floats.Max(y.Values)
	reach := (most - least) / 4
	switch {
	case r.High-most < reach:
		notes = append(notes, fmt.Sprintf("fills stay from 0 to %g, as the observed values do; a written --kernel has no bounds", r.High))
	case least-r.Low < reach && best.scale != logScale:
		notes = append(notes, "no fill is negative, as no observed value is; a written --kernel has no bounds")
	}
	return notes
}
