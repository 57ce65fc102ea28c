package steer

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// A domain is where measurements can be made: a box, or candidates and the box around them.
type domain struct {
	axes       []Range
	free       []int // the numeric axes that have some width
	candidates []point

	limits []limit
	// Of the part of a box that the limits leave, in scaled coordinates:
	middle  []float64
	extents [][2]float64 // the two ends along each axis
	width   float64      // the mean of their distances
}

// A point is a place, in a domain or outside it.
type point struct {
	x      []float64 // for a category the number of its level, or −1 if the domain lacks it
	scaled []float64 // 0 to 1 across the box; levels keep their numbers
	row    int       // in the table that it came from
}

func newDomain(axes []Range) (*domain, error) {
	d := &domain{width: 1}
	for j, a := range axes {
		if len(a.Values) > 0 {
			a.Values = slices.Compact(slices.Sorted(slices.Values(a.Values)))
			a.Low, a.High = a.Values[0], a.Values[len(a.Values)-1]
		}
		switch {
		case a.Name == "":
			return nil, optionsf("an input has no name")
		case slices.Contains(d.names(), a.Name):
			return nil, optionsf("input %q is given twice", a.Name)
		case len(a.Levels) > 0 && slices.Contains(a.Levels, ""):
			return nil, optionsf("input %q has a level with no name", a.Name)
		case a.Log && (len(a.Levels) > 0 || a.Date || !(a.Low > 0) || !finite(a.High/a.Low)):
			return nil, optionsf("input %q needs numbers above 0 to have a logarithm", a.Name)
		case len(a.Levels) > 0:
			a = Range{Name: a.Name, Levels: slices.Clone(a.Levels)}
		case !finite(a.High-a.Low) || a.Low > a.High:
			return nil, optionsf("input %q needs two finite ends, the lower first", a.Name)
		default:
			if a.Levels = nil; a.Low < a.High {
				d.free = append(d.free, j)
			}
		}
		d.axes = append(d.axes, a)
	}
	return d, nil
}

// listDomain makes a domain of candidates.
func listDomain(candidates krig.Table) (*domain, error) {
	if candidates.Len() == 0 {
		return nil, errors.New("the table of candidates has no rows")
	}
	var axes []Range
	for _, c := range candidates {
		if err := complete(c, candidates.Len()); err != nil {
			return nil, err
		}
		a := Range{Name: c.Name, Date: c.Date, Levels: slices.Compact(slices.Sorted(slices.Values(c.Text)))}
		if c.Text == nil {
			a.Low, a.High = floats.Min(c.Values), floats.Max(c.Values)
		}
		axes = append(axes, a)
	}
	d, err := newDomain(axes)
	if err == nil {
		d.candidates, err = d.read(candidates)
	}
	return d, err
}

// complete checks that an input has a value in each of so many rows.
func complete(c krig.Column, rows int) error {
	if c.Len() != rows {
		return fmt.Errorf("column %q has %s, and the table has %d", c.Name, words.Count(c.Len(), "row"), rows)
	}
	if row := max(slices.Index(c.Text, ""), slices.IndexFunc(c.Values, func(v float64) bool { return !finite(v) })); row >= 0 {
		return fmt.Errorf("row %d, column %q: an input is missing", row+1, c.Name)
	}
	return nil
}

// labelled turns numbers into the names of levels.
func labelled(c krig.Column) krig.Column {
	if c.Text != nil {
		return c
	}
	text := make([]string, c.Len())
	for row, v := range c.Values {
		if finite(v) {
			text[row] = strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	return krig.Column{Name: c.Name, Text: text}
}

func (d *domain) names() (names []string) {
	for _, a := range d.axes {
		names = append(names, a.Name)
	}
	return names
}

// modelInputs names the inputs as a fit is to read them.
func (d *domain) modelInputs() []string {
	names := d.names()
	for j, a := range d.axes {
		if a.Log {
			names[j] = "log(" + a.Name + ")"
		}
	}
	return names
}

// checkLogarithms refuses a measurement that is off the scale of a log axis.
func (d *domain) checkLogarithms(points []point) error {
	for _, p := range points {
		for j, a := range d.axes {
			if a.Log && p.x[j] <= 0 {
				return fmt.Errorf("row %d, column %q: %v has no logarithm", p.row+1, a.Name, p.x[j])
			}
		}
	}
	return nil
}

// columns picks the inputs out of a table, and checks them.
func (d *domain) columns(t krig.Table) (inputs krig.Table, err error) {
	kind := map[bool]string{false: "numbers", true: "dates"}
	for _, a := range d.axes {
		c, err := t.Column(a.Name)
		switch {
		case err != nil:
			return nil, err
		case a.Levels != nil:
			c = labelled(c)
		case c.Text != nil:
			return nil, fmt.Errorf("column %q holds text, where %s are needed", c.Name, kind[a.Date])
		case c.Date != a.Date && c.Len() > 0:
			return nil, fmt.Errorf("column %q holds %s, where %s are needed", c.Name, kind[c.Date], kind[a.Date])
		}
		if err := complete(c, t.Len()); err != nil {
			return nil, err
		}
		c.Name, c.Date = a.Name, a.Date
		inputs = append(inputs, c)
	}
	return inputs, nil
}

func (d *domain) read(t krig.Table) ([]point, error) {
	inputs, err := d.columns(t)
	if err != nil {
		return nil, err
	}
	points := make([]point, t.Len())
	for row := range points {
		x := make([]float64, len(d.axes))
		for j, c := range inputs {
			if c.Text != nil {
				x[j] = float64(slices.Index(d.axes[j].Levels, c.Text[row]))
			} else {
				x[j] = c.Values[row]
			}
		}
		points[row] = d.point(x, row)
	}
	return points, nil
}

func (d *domain) point(x []float64, row int) point {
	scaled := make([]float64, len(x))
	for j, a := range d.axes {
		scaled[j] = a.scale(x[j])
	}
	return point{x, scaled, row}
}

// table needs points that have the domain's levels.
func (d *domain) table(points []point) (t krig.Table) {
	for j, a := range d.axes {
		c := krig.Column{Name: a.Name, Date: a.Date}
		for _, p := range points {
			if a.Levels != nil {
				c.Text = append(c.Text, a.Levels[int(p.x[j])])
			} else {
				c.Values = append(c.Values, p.x[j])
			}
		}
		t = append(t, c)
	}
	return t
}

func (d *domain) hasLevels(p point) bool {
	for j, a := range d.axes {
		if a.Levels != nil && p.x[j] < 0 {
			return false
		}
	}
	return true
}

func (d *domain) contains(p point) bool {
	for j, a := range d.axes {
		if a.Levels == nil && (p.x[j] < a.Low || p.x[j] > a.High) {
			return false
		}
	}
	return d.hasLevels(p)
}

// perAxis orders values by the numeric inputs that they name. The other inputs get NaN.
func (d *domain) perAxis(what string, values map[string]float64) ([]float64, error) {
	ordered := slices.Repeat([]float64{math.NaN()}, len(d.axes))
	for name, v := range values {
		switch j := words.Match(name, d.names()); {
		case j < 0:
			return nil, optionsf("%s: no input %q; %s", what, name, words.Hint(name, d.names()))
		case d.axes[j].Levels != nil:
			return nil, optionsf("%s: input %q is a category, which has no distances", what, name)
		case !finite(v):
			return nil, optionsf("%s: input %q has %v", what, name, v)
		default:
			ordered[j] = v
		}
	}
	return ordered, nil
}
