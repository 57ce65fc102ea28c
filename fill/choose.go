package fill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/score"
)

// A Choice is a model for a grid, and how well it fills gaps.
type Choice struct {
	// Model holds a spread of the grid's cells.
	Model *krig.Model `json:"-"`
	// Check scores it on observed cells that were hidden in the shape of the grid's own
	// gaps. Its N is 0 if the grid is too small to hide any.
	Check score.Scores `json:"check"`
	// Tried lists the kernels that were compared there, in turn.
	Tried    []Trial  `json:"tried"`
	Warnings []string `json:"warnings"`
}

// A Trial is a kernel, and its scores on the hidden cells.
type Trial struct {
	Kernel string  `json:"kernel"`
	RMSE   float64 `json:"rmse"`
	CRPS   float64 `json:"crps"`
}

// A contest compares models on a survey.
type contest struct {
	Options
	Choice
	fitted, shown, hidden krig.Table
	axes, covariates      []string
	margin                float64 // the share of the best CRPS that a model must take off
}

// Choose fits a model to the joined results of [Survey], or takes that of the options, and
// checks it. Steps says whether the grid has a time axis.
func Choose(ctx context.Context, survey krig.Table, steps bool, o Options) (Choice, error) {
	c, err := newContest(survey, steps, o)
	if err != nil {
		return Choice{}, err
	}
	search := ctx
	if o.TimeLimit > 0 {
		var stop context.CancelFunc
		search, stop = context.WithTimeout(ctx, o.TimeLimit)
		defer stop()
	}
	switch {
	case o.Model != nil:
		var m *krig.Model
		if m, err = o.Model.Condition(ctx, c.fitted); err == nil {
			_, err = c.offer(ctx, m, m.Summary().Kernel)
		}
	case len(c.Fit.Mixture) > 0 || c.Fit.Kernel != kernel.Auto():
		_, err = c.try(ctx, search, c.Fit.Kernel, c.Fit.Kernel.String())
	default:
		err = c.shortList(ctx, search)
	}
	if err != nil {
		return Choice{}, err
	}
	if s := c.Check; s.N >= 200 && s.Coverage < 0.88 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the 95%% intervals hold only %.0f%% of the hidden cells, so the sds are too small", 100*s.Coverage))
	}
	return c.Choice, nil
}

func newContest(survey krig.Table, steps bool, o Options) (*contest, error) {
	c, n, axes := &contest{Options: o}, len(survey), 2
	if steps {
		axes++
	}
	if n < axes+3 || survey[n-2].Name != fittedColumn || slices.ContainsFunc(survey, func(c krig.Column) bool { return len(c.Values) != survey.Len() }) {
		return nil, errors.New("the table is not a survey")
	}
	y, unusable := survey[n-3], 0
	var rows [3][]int
	for row, v := range y.Values {
		if v <= 0 && o.logarithm() {
			unusable++
			continue
		}
		if survey[n-2].Values[row] == 1 {
			rows[0] = append(rows[0], row)
		}
		if survey[n-1].Values[row] == 1 {
			rows[2] = append(rows[2], row)
		} else {
			rows[1] = append(rows[1], row)
		}
	}
	if unusable > y.Len()/4 {
		return nil, fmt.Errorf("%d of %s looked at have no logarithm", unusable, words.Count(y.Len(), "cell"))
	} else if unusable > 0 {
		c.Warnings = append(c.Warnings, "cells that have no logarithm keep their values, and are not used")
	}
	if len(rows[0]) == 0 {
		return nil, fmt.Errorf("%s has no observed cell", y.Name)
	}
	c.fitted, c.shown, c.hidden = take(survey[:n-2], rows[0]), take(survey[:n-2], rows[1]), take(survey[:n-2], rows[2])
	for j, column := range c.fitted[:n-3] {
		if j >= axes {
			c.covariates = append(c.covariates, column.Name)
		} else if floats.Min(column.Values) < floats.Max(column.Values) || j == 1 && c.axes == nil {
			c.axes = append(c.axes, column.Name)
		}
	}
	if len(o.Fit.Mixture) == 1 {
		only := o.Fit.Mixture[0]
		c.Fit.Kernel, c.Fit.Mean, c.Fit.Noise, c.Fit.Mixture = only.Kernel, cmp.Or(only.Mean, o.Fit.Mean), cmp.Or(only.Noise, o.Fit.Noise), nil
	}
	c.Fit.Y, c.Fit.X, c.Fit.Mean = []string{y.Name}, c.axes, cmp.Or(c.Fit.Mean, c.trend())
	return c, nil
}

func take(t krig.Table, rows []int) (part krig.Table) {
	for _, c := range t {
		part = append(part, krig.Column{Name: c.Name, Date: c.Date, Values: pick(c.Values, rows)})
	}
	return part
}

// wide reports whether the grid goes so far round the globe that a function of longitude
// might tear at a meridian.
func (c *contest) wide() bool {
	x := c.fitted[0]
	return isLongitude(x.Name) && floats.Max(x.Values)-floats.Min(x.Values) >= 180
}

// trend is linear in the covariates, and in space unless the grid is wide.
func (c *contest) trend() mean.Mean {
	columns := slices.Clone(c.covariates)
	for _, space := range c.fitted[:2] {
		if slices.Contains(c.axes, space.Name) && c.fitted.Len() >= 30 && !c.wide() {
			columns = append(columns, space.Name)
		}
	}
	if len(columns) == 0 {
		return mean.Constant()
	}
	return mean.Linear(columns...)
}

// try fits a kernel for as long as search lasts, and offers the model.
func (c *contest) try(ctx, search context.Context, k kernel.Kernel, name string) (won bool, err error) {
	o := c.Fit
	o.Kernel = k
	c.say("fitting " + name)
	m, err := krig.Fit(search, c.fitted, o)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return false, err
	}
	return c.offer(ctx, m, name)
}

// offer checks a model, and keeps it if it is the best so far.
func (c *contest) offer(ctx context.Context, m *krig.Model, name string) (won bool, err error) {
	var check score.Scores
	if c.hidden.Len() > 0 && c.shown.Len() > 0 {
		c.say("checking " + name)
		blind, err := m.Condition(ctx, c.shown)
		if err != nil {
			return false, err
		}
		p, err := blind.Predict(ctx, c.hidden, krig.PredictOptions{Together: true})
		if err != nil {
			return false, err
		}
		if check, err = score.Prediction(p, c.hidden[len(c.hidden)-1].Values); err != nil {
			return false, err
		}
		c.Tried = append(c.Tried, Trial{name, check.RMSE, check.CRPS})
	}
	if won = c.Choice.Model == nil || check.CRPS < (1-c.margin)*c.Check.CRPS; won {
		c.Choice.Model, c.Check = m, check
	}
	return won, nil
}
