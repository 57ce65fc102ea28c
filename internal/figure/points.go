package figure

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
)

// mostSlices limits the values of a further input that a figure shows.
const mostSlices = 4

// Levels returns a column as numbers. A category's count its levels, which come with them.
func Levels(c krig.Column) (codes []float64, levels []string) {
	if c.Text == nil {
		return c.Values, nil
	}
	index := map[string]float64{}
	for _, text := range c.Text {
		index[text] = 0
	}
	levels = slices.Sorted(maps.Keys(index))
	for i, level := range levels {
		index[level] = float64(i)
	}
	for _, text := range c.Text {
		codes = append(codes, index[text])
	}
	return codes, levels
}

// Describe writes one row's value of a column.
func (u Units) Describe(c krig.Column, row int) string {
	switch {
	case c.Text != nil:
		return c.Name + " = " + c.Text[row]
	case c.Date:
		return chart.FormatDate(c.Values[row])
	case u[c.Name] != "":
		return c.Name + " = " + chart.Format(c.Values[row], 6) + " " + u[c.Name]
	}
	return c.Name + " = " + chart.Format(c.Values[row], 6)
}

// An arrangement is how a table of points can be drawn.
type arrangement struct {
	points krig.Table
	axes   krig.Table // one column or two, or none if too many vary
	slices []slice    // the points, parted by one further input
}

type slice struct {
	label string
	rows  []int // along a curve, in its order
}

// arrange draws along the one or two numeric inputs that vary. One more may vary if it
// takes few values.
func arrange(points krig.Table, units Units) arrangement {
	counts := map[string]int{}
	varying := slices.DeleteFunc(slices.Clone(points), func(c krig.Column) bool {
		codes, _ := Levels(c)
		counts[c.Name] = len(chart.Distinct(codes))
		return counts[c.Name] < 2
	})
	a := arrangement{points: points, axes: varying, slices: []slice{{rows: chart.Spread(points.Len(), points.Len())}}}
	if k := slicer(varying, counts); k >= 0 && 2*counts[varying[k].Name] <= points.Len() {
		a.slices, a.axes = cut(varying[k], units), slices.Concat(varying[:k], varying[k+1:])
	}
	if len(a.axes) == 0 || len(a.axes) > 2 || slices.ContainsFunc(a.axes, func(c krig.Column) bool { return c.Text != nil }) {
		return arrangement{points: points}
	}
	if len(a.axes) == 2 {
		return a
	}
	x := a.axes[0].Values
	for i, s := range a.slices {
		a.slices[i].rows = slices.DeleteFunc(s.rows, func(row int) bool { return !chart.Finite(x[row]) })
		slices.SortStableFunc(a.slices[i].rows, func(p, q int) int { return cmp.Compare(x[p], x[q]) })
	}
	return a
}

// slicer picks the input to part the points by, or −1: a category, or among three
// numbers the one that is off the globe, a date or the coarsest.
func slicer(varying krig.Table, counts map[string]int) int {
	if k := slices.IndexFunc(varying, func(c krig.Column) bool { return c.Text != nil }); k >= 0 || len(varying) != 3 {
		return k
	}
	if lon, lat, found := LonLat(varying); found {
		return 3 - lon - lat
	}
	coarsest := 2
	for k, c := range varying {
		if c.Date {
			return k
		} else if counts[c.Name] < counts[varying[coarsest].Name] {
			coarsest = k
		}
	}
	return coarsest
}

func cut(by krig.Column, units Units) (parts []slice) {
	codes, _ := Levels(by)
	distinct := chart.Distinct(codes)
	for _, k := range chart.Spread(len(distinct), mostSlices) {
		rows := slices.DeleteFunc(chart.Spread(len(codes), len(codes)), func(row int) bool { return codes[row] != distinct[k] })
		parts = append(parts, slice{units.Describe(by, rows[0]), rows})
	}
	return parts
}

// An excerpt is some of a model's data, along the axes of a picture.
type excerpt struct {
	places   [2][]float64
	values   []float64 // as the model's [Quantity]
	censored []int
}

func (e excerpt) dots(along chart.Axis) []chart.Layer {
	return Measurements(along, e.places[0], e.values, e.censored)
}

// measurements returns the data of one target that belong in a slice's picture, as they
// agree with it in all the inputs that are not axes.
func (a arrangement) measurements(m *krig.Model, target string, s slice) (e excerpt) {
	if m == nil || len(s.rows) == 0 {
		return e
	}
	inputs, y := m.Data()
	rows := chart.Spread(len(y), len(y))
	var columns [2][]float64
	for _, c := range inputs {
		if j := slices.IndexFunc(a.axes, func(axis krig.Column) bool { return axis.Name == c.Name }); j >= 0 {
			columns[j] = c.Values
			continue
		}
		held, err := a.points.Column(c.Name)
		rows = slices.DeleteFunc(rows, func(row int) bool {
			switch {
			case err != nil: // the column that stacks the targets
				return c.Text[row] != target
			case c.Text != nil:
				return c.Text[row] != held.Text[s.rows[0]]
			}
			return c.Values[row] != held.Values[s.rows[0]]
		})
	}
	for j := range a.axes {
		e.places[j] = chart.Take(columns[j], rows)
	}
	e.values, e.censored = chart.Take(QuantityOf(m).Data(m), rows), chart.Take(Censored(m), rows)
	return e
}

// along returns the x axis of a curve. Where the points lie mostly beyond the data, as a
// forecast's do, it reaches back to show some of the data too.
func (a arrangement) along(data []float64, units Units) chart.Axis {
	low, high := chart.Range(a.axes[0].Values)
	if first, last := chart.Range(data); len(data) > 0 {
		switch middle, back := (low+high)/2, 4*(high-low); {
		case middle > last:
			low = min(low, max(first, last-back))
		case middle < first:
			high = max(high, min(last, first+back))
		}
	}
	return chart.NewAxis(units.Label(a.axes[0].Name), Notation(a.axes[0]), low, high)
}

// inputsOf returns the columns of the points that a model reads, under the model's names.
func inputsOf(m *krig.Model, points krig.Table) (inputs krig.Table, err error) {
	if m == nil {
		return points, nil
	}
	data, _ := m.Data()
	for j, name := range m.Summary().X {
		c, err := points.Column(name)
		if err != nil {
			return nil, err
		}
		if c.Name = name; data[j].Text != nil && c.Text == nil { // a category whose levels are numbers
			for _, v := range c.Values {
				c.Text = append(c.Text, strconv.FormatFloat(v, 'g', -1, 64))
			}
			c.Values = nil
		}
		inputs = append(inputs, c)
	}
	return inputs, nil
}
