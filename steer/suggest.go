package steer

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// A Suggestion is points to measure, in the order in which they were chosen.
type Suggestion struct {
	// Points has the model's inputs.
	Points krig.Table
	// Rows says which candidate each point is. It is nil for a box.
	Rows []int
	// Values has each point's acquisition, given the points before it, and before any
	// cost of moving.
	Values []float64
}

// Suggest chooses n points at which to measure next. Each is chosen as if those before it
// had been measured, so a batch spreads out. A point that the model has seen is chosen
// only if no other is left.
//
// A box may leave out a category, which then takes any of its levels. Candidates may have
// the model's noise column, and their other columns are ignored.
func Suggest(ctx context.Context, model *krig.Model, n int, o Options) (*Suggestion, error) {
	s, err := searchOf(model, &o)
	if err != nil {
		return nil, err
	}
	if s.candidates != nil && n > len(s.candidates) {
		return nil, fmt.Errorf("cannot choose %s from %s", words.Count(n, "point"), words.Count(len(s.candidates), "candidate"))
	}
	points, values, err := s.batch(ctx, n)
	if err != nil {
		return nil, err
	}
	suggestion := &Suggestion{Points: s.table(points), Values: values}
	for i := 0; s.candidates != nil && i < n; i++ {
		suggestion.Rows = append(suggestion.Rows, points[i].row)
	}
	return suggestion, nil
}

// searchOf returns a search among a model's own measurements.
func searchOf(model *krig.Model, o *Options) (*search, error) {
	a, err := o.acquisition()
	if err != nil {
		return nil, err
	}
	summary := model.Summary()
	targets, err := o.targets(a, summary.Y)
	if err != nil {
		return nil, err
	}
	data, y := model.Data()
	d, err := domainOf(data[:len(summary.X)], o)
	if err != nil {
		return nil, err
	}
	s, err := newSearch(o, a, d)
	if err != nil {
		return nil, err
	}
	for j, cost := range s.cost {
		if cost > 0 && !finite(s.from[j]) {
			return nil, optionsf("moving along %q has a cost, so its current position is needed", d.axes[j].Name)
		}
	}
	if s.measured, err = d.read(data); err != nil {
		return nil, err
	}
	for _, target := range targets {
		own := slices.Clone(y)
		for row := 0; len(summary.Y) > 1 && row < len(y); row++ { // the columns are stacked
			if data[len(summary.X)].Text[row] != target {
				own[row] = math.NaN()
			}
		}
		b := s.believe(model, target, own)
		if noise, err := o.Candidates.Column(summary.NoiseColumn); err == nil && summary.NoiseColumn != "" {
			if noise.Text != nil || noise.Len() != o.Candidates.Len() {
				return nil, fmt.Errorf("column %q needs a number for each candidate", noise.Name)
			}
			b.table = func(points []point) krig.Table { return append(d.table(points), s.noiseOf(noise, points)) }
		}
	}
	s.keepsGap = d.candidates == nil
	return s, nil
}

// noiseOf takes the noise of those points that are candidates from their column.
func (d *domain) noiseOf(all krig.Column, points []point) krig.Column {
	c := krig.Column{Name: all.Name, Values: slices.Repeat([]float64{math.NaN()}, len(points))}
	for i, p := range points {
		if p.row >= 0 && p.row < len(d.candidates) && slices.Equal(p.x, d.candidates[p.row].x) {
			c.Values[i] = all.Values[p.row]
		}
	}
	return c
}

// domainOf matches a box or candidates to a model's inputs.
func domainOf(inputs krig.Table, o *Options) (*domain, error) {
	like := &domain{}
	for _, c := range inputs {
		like.axes = append(like.axes, Range{Name: c.Name, Date: c.Date, Levels: slices.Compact(slices.Sorted(slices.Values(c.Text)))})
	}
	if len(o.Candidates) > 0 {
		columns, err := like.columns(o.Candidates)
		if err != nil {
			return nil, err
		}
		return listDomain(columns)
	}
	given := make([]bool, len(inputs))
	for _, r := range o.Within {
		j := words.Match(r.Name, like.names())
		if j < 0 {
			return nil, optionsf("the model has no input %q; %s", r.Name, words.Hint(r.Name, like.names()))
		} else if given[j] {
			return nil, optionsf("input %q is given twice", r.Name)
		}
		if err := like.axes[j].narrow(r); err != nil {
			return nil, err
		}
		given[j] = true
	}
	for j, a := range like.axes {
		if !given[j] && a.Levels == nil {
			return nil, optionsf("the box has no range for %q; the model's inputs are %s", a.Name, strings.Join(like.names(), ", "))
		}
	}
	return newDomain(like.axes)
}

// narrow gives one of a model's inputs the range r, if that is of its kind.
func (a *Range) narrow(r Range) error {
	if a.Levels == nil {
		if len(r.Levels) > 0 || r.Date != a.Date {
			return optionsf("input %q needs a range of %s", a.Name, map[bool]string{false: "numbers", true: "dates"}[a.Date])
		}
		r.Name = a.Name
		*a = r
		return nil
	}
	levels := slices.Concat(r.Levels, labelled(krig.Column{Values: r.Values}).Text)
	if len(levels) == 0 && r.Low == r.High {
		levels = labelled(krig.Column{Values: []float64{r.Low}}).Text
	} else if len(levels) == 0 {
		return optionsf("input %q is a category, so it needs levels and not a range", a.Name)
	}
	for _, level := range levels {
		if !slices.Contains(a.Levels, level) {
			return optionsf("input %q has no level %q; %s", a.Name, level, words.Hint(level, a.Levels))
		}
	}
	a.Levels = levels
	return nil
}
