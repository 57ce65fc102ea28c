package steer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// results are the measurements that succeeded.
type results struct {
	points    []point
	inputs, y krig.Table
	noise     krig.Column
	positive  []string // the columns that a model takes the logarithm of
}

func newResults(d *domain, o krig.Options) results {
	r := results{inputs: d.table(nil), noise: krig.Column{Name: o.NoiseColumn}}
	for _, name := range o.Y {
		r.y = append(r.y, krig.Column{Name: name})
	}
	return r
}

func (r *results) len() int { return r.noise.Len() }

// of returns some of the measured columns, in the rows that have any of them.
func (r *results) of(names []string) *results {
	some, wanted := &results{noise: r.noise}, make([]bool, r.len())
	for _, y := range r.y {
		if !slices.Contains(names, y.Name) {
			continue
		}
		some.y = append(some.y, y)
		for row, v := range y.Values {
			wanted[row] = wanted[row] || finite(v)
		}
	}
	for j, y := range some.y {
		some.y[j].Values = keep(nil, y.Values, wanted)
	}
	for _, c := range r.inputs {
		c.Values, c.Text = keep(nil, c.Values, wanted), keep(nil, c.Text, wanted)
		some.inputs = append(some.inputs, c)
	}
	some.points = keep(nil, r.points, wanted)
	some.noise.Values = keep(nil, r.noise.Values, wanted)
	return some
}

// values returns a measured column.
func (r *results) values(name string) []float64 {
	y, _ := r.y.Column(name) // callers name only those that it has
	return y.Values
}

// warp returns the warp that suits a measured column.
func (r *results) warp(ctx context.Context, name string, t tolerance) (warp, error) {
	rooms, err := roomsOf(ctx, r.points)
	if err != nil {
		return noWarp, err
	}
	return newWarp(r.values(name), rooms, t), nil
}

// tamed returns the results with one column warped.
func (r *results) tamed(name string, w warp) *results {
	tamed := *r
	tamed.y = slices.Clone(r.y)
	for j, y := range r.y {
		if y.Name == name {
			tamed.y[j].Values = w.tameAll(y.Values)
		}
	}
	return &tamed
}

// hasValues reports whether the rows from one on have any.
func (r *results) hasValues(from int) bool {
	return slices.ContainsFunc(r.y, func(y krig.Column) bool { return slices.ContainsFunc(y.Values[from:], finite) })
}

// unmeasured names a column that has no value yet, if there is one.
func (r *results) unmeasured() string {
	for _, y := range r.y {
		if !slices.ContainsFunc(y.Values, finite) {
			return y.Name
		}
	}
	return ""
}

// numbers returns a copy of a column.
func numbers(t krig.Table, name string) ([]float64, error) {
	c, err := t.Column(name)
	if err == nil && (c.Text != nil || c.Len() != t.Len()) {
		err = fmt.Errorf("column %q needs a number in each of %s", c.Name, words.Count(t.Len(), "row"))
	}
	return slices.Clone(c.Values), err
}

// add takes the rows that have a value that a model can bear, and says which they are.
func (r *results) add(points []point, inputs, t krig.Table) (usable []bool, warnings []string, err error) {
	noise := slices.Repeat([]float64{math.NaN()}, t.Len())
	if _, absent := t.Column(r.noise.Name); absent == nil {
		if noise, err = numbers(t, r.noise.Name); err != nil {
			return nil, nil, err
		}
	}
	if row := slices.IndexFunc(noise, func(v float64) bool { return v < 0 }); row >= 0 {
		return nil, nil, fmt.Errorf("row %d, column %q: a noise of %v is negative", row+1, r.noise.Name, noise[row])
	}
	usable, values := make([]bool, t.Len()), make([][]float64, len(r.y))
	for j, y := range r.y {
		if values[j], err = numbers(t, y.Name); err != nil {
			return nil, nil, err
		}
		for row, v := range values[j] {
			if finite(v) && (v <= 0 && slices.Contains(r.positive, y.Name) || math.Abs(v) > 1e100) {
				warnings = append(warnings, fmt.Sprintf("the model cannot take a %s of %v, which counts as a failure", y.Name, v))
				values[j][row] = math.NaN()
			}
			usable[row] = usable[row] || finite(values[j][row])
		}
	}
	for j, c := range inputs {
		r.inputs[j].Values, r.inputs[j].Text = keep(r.inputs[j].Values, c.Values, usable), keep(r.inputs[j].Text, c.Text, usable)
	}
	for j := range r.y {
		r.y[j].Values = keep(r.y[j].Values, values[j], usable)
	}
	r.noise.Values = keep(r.noise.Values, noise, usable)
	r.points = keep(r.points, points, usable)
	return usable, warnings, nil
}

// keep appends the wanted ones of some values.
func keep[T any](list, values []T, wanted []bool) []T {
	for i, v := range values {
		if wanted[i] {
			list = append(list, v)
		}
	}
	return list
}

// table returns the rows from one on, which later additions leave alone. It has the noise
// if any row does, and the median stands in for the rest.
func (r *results) table(from int) (t krig.Table) {
	for _, c := range slices.Concat(r.inputs, r.y) {
		if c.Text != nil {
			c.Text = c.Text[from:]
		} else {
			c.Values = c.Values[from:]
		}
		t = append(t, c)
	}
	known := slices.DeleteFunc(slices.Clone(r.noise.Values), func(v float64) bool { return !finite(v) })
	if len(known) == 0 || r.noise.Name == "" {
		return t
	}
	slices.Sort(known)
	noise := slices.Clone(r.noise.Values[from:])
	for row, v := range noise {
		if !finite(v) {
			noise[row] = known[len(known)/2]
		}
	}
	return append(t, krig.Column{Name: r.noise.Name, Values: noise})
}
