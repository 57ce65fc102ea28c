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
	// Warnings say what was made of the model, if it was not taken as it is.
	Warnings []string
}

// Suggest chooses n points at which to measure next. Each is chosen as if those before it
// had been measured, so a batch spreads out. A point that the model has seen is chosen
// only if no other is left.
//
// A box may leave out a category, which then takes any of its levels. Candidates may have
// the model's noise column, and their other columns are ignored.
func Suggest(ctx context.Context, model *krig.Model, n int, o Options) (*Suggestion, error) {
	s, warnings, err := searchOf(ctx, model, &o)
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
	suggestion := &Suggestion{Points: s.table(points), Values: values, Warnings: warnings}
	for i := 0; s.candidates != nil && i < n; i++ {
		suggestion.Rows = append(suggestion.Rows, points[i].row)
	}
	return suggestion, nil
}

// searchOf returns a search among a model's own measurements, and says what it decided.
func searchOf(ctx context.Context, model *krig.Model, o *Options) (s *search, warnings []string, err error) {
	a, err := o.acquisition()
	if err != nil {
		return nil, nil, err
	}
	summary := model.Summary()
	if summary.Likelihood == "classes" {
		return nil, nil, errClasses
	}
	data, _ := model.Data()
	d, err := domainOf(data[:len(summary.X)], o)
	if err != nil {
		return nil, nil, err
	}
	if s, err = newSearch(o, a, d); err != nil {
		return nil, nil, err
	}
	s.keepsGap = d.candidates == nil
	for i, r := range s.required {
		j, err := findName("measured column", r.name, summary.Y)
		if err != nil {
			return nil, nil, optionsf("a requirement needs a model of its column: %w", err)
		}
		s.required[i].name = summary.Y[j]
	}
	targets, err := o.targets(a, summary.Y, s.required)
	if err != nil {
		return nil, nil, err
	}
	for j, cost := range s.cost {
		if cost > 0 && !finite(s.from[j]) {
			return nil, nil, optionsf("moving along %q has a cost, so its current position is needed", d.axes[j].Name)
		}
	}
	if s.measured, err = d.read(data); err != nil {
		return nil, nil, err
	}
	for _, name := range summary.Y {
		if !slices.Contains(targets, name) && !slices.Contains(requiredNames(s.required), name) {
			continue
		}
		said, err := s.consult(ctx, model, name, targets)
		if err != nil {
			return nil, nil, err
		}
		warnings = append(warnings, said...)
	}
	return s, slices.Compact(warnings), s.useNoise(summary.NoiseColumn)
}

// useNoise gives the beliefs the candidates' noise, if they have a column for it.
func (s *search) useNoise(name string) error {
	noise, absent := s.Candidates.Column(name)
	if absent != nil || name == "" {
		return nil //nolint:nilerr // the column is optional
	}
	if noise.Text != nil || noise.Len() != s.Candidates.Len() {
		return fmt.Errorf("column %q needs a number for each candidate", noise.Name)
	}
	for _, b := range s.beliefs {
		b.table = func(points []point) krig.Table { return append(s.table(points), s.noiseOf(noise, points)) }
	}
	return nil
}

// noiseOf takes the noise of those points that are candidates from their column.
func (d *domain) noiseOf(all krig.Column, points []point) krig.Column {
	c := krig.Column{Name: all.Name, Values: slices.Repeat([]float64{math.NaN()}, len(points))}
	for i, p := range points {
		k, found := slices.BinarySearchFunc(d.candidates, p.row, func(c point, row int) int { return c.row - row })
		if found && slices.Equal(p.x, d.candidates[k].x) {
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
