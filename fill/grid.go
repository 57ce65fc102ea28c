package fill

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/fill/internal/plane"
	"github.com/krig/krig/internal/tiling"
)

// A Grid is an image, or a series of them. Its cells are in order of step, then row, then
// column. Nothing in this package changes one.
type Grid struct {
	Name       string
	Rows, Cols int
	Values     []float64 // NaN in the gaps

	// X has a value for each column and Y for each row, or both have one for each cell of
	// a step. If they are named lon and lat they lie on the sphere.
	X, Y krig.Column
	// Time has a value for each step. A single image needs none.
	Time krig.Column

	// Mask is false where a cell is neither filled nor used, and Covariates join the mean.
	// Each has a value for every cell, or for those of one step.
	Mask       []bool
	Covariates krig.Table
}

// A Box is the cells from From up to but not including To, by step, row and column.
type Box struct{ From, To [3]int }

func (b Box) shape() [3]int {
	return [3]int{b.To[0] - b.From[0], b.To[1] - b.From[1], b.To[2] - b.From[2]}
}

func (b Box) len() int { s := b.shape(); return s[0] * s[1] * s[2] }

func (g *Grid) steps() int { return max(1, len(g.Time.Values)) }

func (g *Grid) plane() plane.Shape { return plane.Shape{Rows: g.Rows, Cols: g.Cols} }

func (g *Grid) whole() Box { return Box{To: [3]int{g.steps(), g.Rows, g.Cols}} }

// at returns a cell's step, row and column.
func (g *Grid) at(cell int) [3]int {
	return [3]int{cell / g.Cols / g.Rows, cell / g.Cols % g.Rows, cell % g.Cols}
}

// cells lists those of a box. Columns beyond either edge wrap round.
func (g *Grid) cells(b Box) []int {
	cells := make([]int, 0, b.len())
	for step := b.From[0]; step < b.To[0]; step++ {
		for row := b.From[1]; row < b.To[1]; row++ {
			for col := b.From[2]; col < b.To[2]; col++ {
				cells = append(cells, (step*g.Rows+row)*g.Cols+(col+g.Cols)%g.Cols)
			}
		}
	}
	return cells
}

// pick returns the values at some cells. One step's values serve for every step.
func pick[T any](values []T, cells []int) []T {
	if len(values) == 0 {
		return nil
	}
	picked := make([]T, len(cells))
	for i, cell := range cells {
		picked[i] = values[cell%len(values)]
	}
	return picked
}

// window returns a copy of a box.
func (g *Grid) window(b Box) Grid {
	w, cells := *g, g.cells(b)
	w.Rows, w.Cols, w.Values, w.Mask, w.Covariates = b.shape()[1], b.shape()[2], pick(g.Values, cells), pick(g.Mask, cells), nil
	place := g.table(cells[:w.Rows*w.Cols], []string{g.X.Name, g.Y.Name})
	w.X, w.Y = place[0], place[1]
	if len(g.Time.Values) > 0 {
		w.Time.Values = g.Time.Values[b.From[0]:b.To[0]]
	}
	for _, c := range g.Covariates {
		w.Covariates = append(w.Covariates, krig.Column{Name: c.Name, Values: pick(c.Values, cells)})
	}
	return w
}

func (g *Grid) y(cell int) float64 {
	if len(g.Y.Values) == g.Rows {
		cell /= g.Cols
	}
	return g.Y.Values[cell%len(g.Y.Values)]
}

// inputs names what the grid knows of each cell.
func (g *Grid) inputs() []string {
	names := []string{g.X.Name, g.Y.Name}
	if len(g.Time.Values) > 0 {
		names = append(names, g.Time.Name)
	}
	for _, c := range g.Covariates {
		names = append(names, c.Name)
	}
	return names
}

// table returns some of the inputs at some cells.
func (g *Grid) table(cells []int, names []string) (t krig.Table) {
	for _, name := range names {
		c := krig.Column{Name: name}
		switch name {
		case g.X.Name:
			c.Values = pick(g.X.Values, cells)
		case g.Y.Name:
			for _, cell := range cells {
				c.Values = append(c.Values, g.y(cell))
			}
		case g.Time.Name:
			c.Date = g.Time.Date
			for _, cell := range cells {
				c.Values = append(c.Values, g.Time.Values[cell/(g.Rows*g.Cols)])
			}
		default:
			covariate, _ := g.Covariates.Column(name) // it is one of the inputs
			c.Values = pick(covariate.Values, cells)
		}
		t = append(t, c)
	}
	return t
}

func finite(v float64) bool { return !math.IsNaN(v - v) }

func (g *Grid) masked(cell int) bool { return len(g.Mask) > 0 && !g.Mask[cell%len(g.Mask)] }

// placed reports whether a cell has all its inputs.
func (g *Grid) placed(cell int) bool {
	sum := g.X.Values[cell%len(g.X.Values)] + g.y(cell)
	for _, c := range g.Covariates {
		sum += c.Values[cell%len(c.Values)]
	}
	return finite(sum)
}

func (g *Grid) observed(cell int) bool {
	return finite(g.Values[cell]) && !g.masked(cell) && g.placed(cell)
}

func (g *Grid) gap(cell int) bool {
	return !finite(g.Values[cell]) && !g.masked(cell) && g.placed(cell)
}

// known returns the observed values on a scale, with NaN in the other cells and in some that are left out.
func (g *Grid) known(s scale, leftOut []int) []float64 {
	known := make([]float64, len(g.Values))
	for cell, v := range g.Values {
		known[cell] = math.NaN()
		if g.observed(cell) {
			known[cell] = s.apply(v)
		}
	}
	for _, cell := range leftOut {
		known[cell] = math.NaN()
	}
	return known
}

func (g *Grid) measurements(cells []int, inputs []string) krig.Table {
	return append(g.table(cells, inputs), krig.Column{Name: g.Name, Values: pick(g.Values, cells)})
}

func (g *Grid) count(is func(cell int) bool) (n int) {
	for cell := range g.Values {
		if is(cell) {
			n++
		}
	}
	return n
}

// checked returns the grid with a name for everything.
func (g Grid) checked() (Grid, error) {
	if g.Time.Name == "" && (g.X.Name == "time" || g.Y.Name == "time") {
		g.Time.Name = "step"
	}
	g.Name, g.X.Name, g.Y.Name, g.Time.Name = cmp.Or(g.Name, "value"), cmp.Or(g.X.Name, "x"), cmp.Or(g.Y.Name, "y"), cmp.Or(g.Time.Name, "time")
	area := g.Rows * g.Cols
	covers := func(n int) bool { return n == area || n == len(g.Values) }
	switch {
	case min(g.Rows, g.Cols) < 1 || max(g.Rows, g.Cols) > len(g.Values) || len(g.Values) != area*g.steps():
		return g, fmt.Errorf("%d values are not %d steps of %d rows and %d columns", len(g.Values), g.steps(), g.Rows, g.Cols)
	case (len(g.X.Values) != g.Cols || len(g.Y.Values) != g.Rows) && (len(g.X.Values) != area || len(g.Y.Values) != area):
		return g, errors.New("x needs a value for each column and y for each row, or both need one for each cell of a step")
	case slices.ContainsFunc(g.Time.Values, func(t float64) bool { return !finite(t) }):
		return g, errors.New("a step has no time")
	case len(g.Mask) > 0 && !covers(len(g.Mask)):
		return g, errors.New("the mask needs a value for every cell, or for those of one step")
	}
	names := []string{g.Name, g.X.Name, g.Y.Name, g.Time.Name}
	for _, c := range g.Covariates {
		if names = append(names, c.Name); !covers(len(c.Values)) {
			return g, fmt.Errorf("covariate %q needs a number for every cell, or for those of one step", c.Name)
		}
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return g, fmt.Errorf("two of the grid's values, axes and covariates are named %q", name)
		}
	}
	return g, nil
}

func isLatitude(name string) bool {
	return strings.EqualFold(name, "lat") || strings.EqualFold(name, "latitude")
}

// timed reports whether a model has the grid's time among its inputs.
func (g *Grid) timed(m *krig.Model) bool { return slices.Contains(m.Summary().X, g.Time.Name) }

// suit names the grid's parts as a model does, or says what the model lacks.
func (g Grid) suit(m *krig.Model) (Grid, error) {
	s := m.Summary()
	if len(s.Y) > 1 || s.NoiseColumn != "" {
		return g, errors.New("a model for a grid has one measured column, and no noise column")
	}
	g.Name = s.Y[0]
	for _, name := range inputsOf(m) {
		switch {
		case slices.Contains(g.inputs(), name):
		case tiling.IsLongitude(name) && tiling.IsLongitude(g.X.Name):
			g.X.Name = name
		case isLatitude(name) && isLatitude(g.Y.Name):
			g.Y.Name = name
		default:
			return g, fmt.Errorf("the model needs the input %q, and the grid has %s", name, strings.Join(g.inputs(), ", "))
		}
	}
	return g, nil
}
