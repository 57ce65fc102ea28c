package cov

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/survey"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// A unit says which suffixes a number may carry.
type unit uint8

const (
	plain unit = iota
	days
	km
)

var suffixes = [...]map[string]float64{
	days: {"s": 1.0 / 86400, "min": 1.0 / 1440, "h": 1.0 / 24, "d": 1, "w": 7, "y": 365.25},
	km:   {"m": 1e-3, "km": 1},
}

func (u unit) String() string { return [...]string{days: "days", km: "km"}[u] }

func (u unit) number(n *syntax.Node) float64 {
	if n.Kind != syntax.Number {
		panic(n.Errorf("expected a number, not %s", n))
	}
	if math.IsNaN(n.Value - n.Value) {
		panic(n.Errorf("%v is not a finite number", n.Value))
	}
	if n.Text == "" {
		return n.Value
	}
	factor, ok := suffixes[u][n.Text]
	if !ok {
		panic(n.Errorf("the unit %q does not fit here: s, min, h, d, w and y are for dates, m and km for longitude with latitude", n.Text))
	}
	return n.Value * factor
}

// A column is an input, or an expression of inputs.
type column struct {
	survey.Axis
	name    string
	input   int // −1 for an expression
	levels  int // of a category
	unit    unit
	at      func(x site) *graph.Node
	formula *syntax.Node
}

// centred subtracts the data's centre, so that later arithmetic keeps its digits.
func (col column) centred(x site) *graph.Node { return col.at(x).Plus(-col.Centre()) }

// standard runs from −1 to 1 across the data.
func (col column) standard(x site) *graph.Node { return col.centred(x).Times(2 / col.Extent()) }

// say writes a distance along the column.
func (col column) say(v float64) string {
	switch {
	case col.unit == km:
		return syntax.FormatNumber(v, 3) + " km"
	case col.unit == days && v >= 3650:
		return syntax.FormatNumber(v/365.25, 3) + " years"
	case col.unit == days && v >= 300:
		return fmt.Sprintf("%.2f years", v/365.25)
	case col.unit == days:
		return syntax.FormatNumber(v, 3) + " days"
	case col.formula != nil && col.formula.String() == logarithmOf(col.name).String():
		return syntax.FormatNumber(v, 3) + " decades of " + col.name
	case v >= 0.1 && v < 10:
		return fmt.Sprintf("%.2f in %s", v, col.name)
	}
	return syntax.FormatNumber(v, 3) + " in " + col.name
}

// place writes a position along the column.
func (col column) place(v float64) string {
	if col.unit == days {
		return time.Unix(int64(v*86400), 0).UTC().Format(time.DateOnly)
	}
	return syntax.FormatNumber(v, 5)
}

func (b *binder) column(input int) column {
	in := b.Space.Inputs[input]
	col := column{Axis: b.Axis(input), name: in.Name, input: input, levels: len(in.Levels), formula: syntax.NewName(in.Name)}
	col.at = func(x site) *graph.Node { return x[input] }
	if in.Date {
		col.unit = days
	}
	b.model.Used[input] = true
	return col
}

func logarithmOf(name string) *syntax.Node { return syntax.NewCall("log10", syntax.NewName(name)) }

// modelled returns an input as a kernel reads it: itself, or else its logarithm.
func (b *binder) modelled(input int) column {
	col := b.column(input)
	if !b.Space.Inputs[input].Log {
		return col
	}
	col.input, col.formula = -1, logarithmOf(col.name)
	col.at = b.expression(col.formula, nil)
	col.Axis = b.measure(b.values(col.at(b.here), b.data.Len()))
	return col
}

// columnOf binds an argument.
func (c *call) columnOf(n *syntax.Node) column {
	if n.Kind == syntax.Name {
		return c.modelled(c.input(n))
	}
	for i, in := range c.Space.Inputs {
		if in.Log && n.String() == logarithmOf(in.Name).String() {
			return c.modelled(i)
		}
	}
	col := column{name: fmt.Sprint("warp", c.read), input: -1, formula: n}
	if n.Kind == syntax.Call && n.Text == "expr" {
		inner := c.newCall(n, join(c.key, col.name), scope{})
		col.at = inner.expr()
		col.formula = inner.finish()
	} else {
		col.at = c.expression(n, nil)
	}
	values := c.values(col.at(c.here), c.data.Len())
	if i := slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v - v) }); i >= 0 {
		panic(n.Errorf("%s is %v in some rows", n, values[i]))
	}
	col.Axis = c.measure(values)
	return col
}

func (b *binder) input(n *syntax.Node) int {
	i := words.Match(n.Text, b.Space.Names())
	if i < 0 {
		panic(n.Errorf("no input %q; %s", n.Text, words.Hint(n.Text, b.Space.Names())))
	}
	return i
}

// columns reads the rest of the arguments. If there are none it takes the default
// inputs, with categories if they are welcome.
func (c *call) columns(categories bool) []column {
	var cols []column
	for c.read < len(c.node.Args) {
		n := c.next("a column")
		col := c.columnOf(n)
		if col.levels > 0 && !categories {
			panic(n.Errorf("%s needs numbers, and %q holds categories", c.node.Text, col.name))
		}
		if slices.ContainsFunc(cols, func(other column) bool { return other.name == col.name }) {
			panic(n.Errorf("%q is named twice", col.name))
		}
		cols = append(cols, col)
	}
	if len(cols) == 0 {
		defaults := c.inputs
		if defaults == nil {
			defaults = c.Defaults()
		}
		for _, i := range defaults {
			if categories || !c.Space.Inputs[i].Category() {
				cols = append(cols, c.modelled(i))
			}
		}
	}
	if len(cols) == 0 {
		panic(c.node.Errorf("%s has no numeric input to work on", c.node.Text))
	}
	var own []int
	for _, col := range cols {
		c.out.Args = append(c.out.Args, col.formula)
		for _, name := range Columns(col.formula) {
			if i := c.Space.Index(name); i >= 0 && col.levels == 0 && !slices.Contains(own, i) {
				own = append(own, i)
			}
		}
	}
	if own != nil { // for the functions in its settings
		c.inputs = own
	}
	return cols
}

// exactly is like columns for so many numeric ones.
func (c *call) exactly(count int) []column {
	cols := c.columns(false)
	if len(cols) != count {
		panic(c.node.Errorf("%s works on %s, not on %s; name the one%s you mean",
			c.node.Text, words.Count(count, "column"), listOf(cols), map[bool]string{true: "s"}[count > 1]))
	}
	return cols
}

// flat is like columns for a function that treats longitude as a plain number. It
// moves the seam to the side of the globe that is far from the data.
func (c *call) flat(categories bool) []column { return c.unwrapped(c.columns(categories)) }

func (c *call) unwrapped(cols []column) []column {
	sphere := c.Space.Sphere
	for i, col := range cols {
		if sphere == nil || col.name != sphere.Lon {
			continue
		}
		cols[i].at = func(x site) *graph.Node {
			return col.at(x).Each("unwrap", func(lon float64) (float64, float64) {
				return lon - 360*math.Round((lon-sphere.CentreLon)/360), 1
			})
		}
		cols[i].Axis = c.measure(c.values(cols[i].at(c.here), c.data.Len()))
	}
	return cols
}

func listOf(cols []column) string {
	names := make([]string, len(cols))
	for i, col := range cols {
		names[i] = col.name
	}
	return strings.Join(names, ", ")
}

// each applies f to every item.
func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// differ is 1 for pairs at a distance, and 0 for pairs that coincide.
func differ(a, b []*graph.Node) *graph.Node { return graph.SquaredDistance(a, b).Step() }

// coincide is 1 − differ.
func coincide(a, b []*graph.Node) *graph.Node { return graph.SquaredDistance(a, b).StepDown() }
