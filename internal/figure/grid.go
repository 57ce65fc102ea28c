package figure

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
)

// A Grid is a gridded variable before and after its gaps were filled.
type Grid struct {
	Name, Unit string
	Rows, Cols int
	// X has a value for each column and Y one for each row, or on a swath both have one
	// for each cell.
	X, Y Coordinate
	// Times has each step's date, in days since 1970. Without it the steps are numbered.
	Times []float64
	// Observed, Filled and SD are flat in the order step, row, column, with NaN where
	// they are empty.
	Observed, Filled, SD []float64
	// Log asks for logarithmic colours, if the values span enough.
	Log bool
}

// A Coordinate places a grid's cells along one axis. Longitude and latitude are known by
// their names, as in a table.
type Coordinate struct {
	Name, Unit string
	Values     []float64
}

// Steps counts the steps.
func (g *Grid) Steps() int { return len(g.Filled) / (g.Rows * g.Cols) }

func (g *Grid) check() error {
	cells := g.Rows * g.Cols
	switch nx, ny := len(g.X.Values), len(g.Y.Values); {
	case g.Rows < 1 || g.Cols < 1 || len(g.Filled) == 0:
		return errors.New("the grid has no cells to draw")
	case len(g.Filled)%cells != 0 || len(g.Observed) != len(g.Filled) || len(g.SD) != len(g.Filled) || len(g.Times) > 0 && len(g.Times) != g.Steps():
		return fmt.Errorf("the grid's values and times do not make whole steps of %d by %d cells", g.Rows, g.Cols)
	case (nx != g.Cols || ny != g.Rows) && (nx != cells || ny != cells):
		return fmt.Errorf("a grid of %d by %d cells cannot have %d values of %s and %d of %s", g.Rows, g.Cols, ny, g.Y.Name, nx, g.X.Name)
	}
	return nil
}

// layout returns a blank map, and the cells that its pixels show.
func (g *Grid) layout(pixels int) (chart.Panel, *chart.Lattice, func(cell int) int) {
	x, y := krig.Column{Name: g.X.Name, Values: g.X.Values}, krig.Column{Name: g.Y.Name, Values: g.Y.Values}
	plane := NewPlane(x, y, Units{g.X.Name: g.X.Unit, g.Y.Name: g.Y.Unit})
	var l *chart.Lattice
	place := func(cell int) int { return cell }
	if len(x.Values) != g.Cols || len(y.Values) != g.Rows {
		l = chart.Swath(plane.X.Values, plane.Y.Values, g.Cols, pixels)
	} else if l = chart.Rectilinear(plane.X.Values, plane.Y.Values, pixels); plane.X.Name != x.Name {
		place = func(cell int) int { return cell%g.Rows*g.Cols + cell/g.Rows } // longitude runs down the rows
	}
	return plane.Panel(l.Left, l.Right, l.Bottom, l.Top), l, place
}

// Frames returns maps of what was observed, what was filled and its sd, for at most so
// many steps. Each of the three has about so many pixels over all the steps.
func (g *Grid) Frames(steps, pixels int) ([]chart.Frame, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	shown := chart.Spread(g.Steps(), steps)
	blank, lattice, place := g.layout(min(400_000, pixels/len(shown)))
	const sd = "Uncertainty: sd"
	label := Units{g.Name: g.Unit}.Label(g.Name)
	titles := []string{"Observed " + label, "Filled " + label, Units{sd: g.Unit}.Label(sd)}
	frames := make([]chart.Frame, len(shown))
	var values [3][][]float64
	gaps := false // if any were filled, the sd is shown in those alone
	for cell, v := range g.Observed {
		gaps = gaps || math.IsNaN(v) && !math.IsNaN(g.Filled[cell])
	}
	for k, step := range shown {
		if len(g.Times) > 0 {
			frames[k].Label = chart.FormatDate(g.Times[step])
		} else if g.Steps() > 1 {
			frames[k].Label = fmt.Sprint("step ", step+1)
		}
		for j, all := range [][]float64{g.Observed, g.Filled, g.SD} {
			layer := lattice.Image(func(cell int) float64 {
				if cell = step*g.Rows*g.Cols + place(cell); j == 2 && gaps && !math.IsNaN(g.Observed[cell]) {
					return math.NaN()
				}
				return all[cell]
			})
			frames[k].Panels, values[j] = append(frames[k].Panels, Map(blank, titles[j], nil, layer)), append(values[j], layer.Values)
		}
	}
	level, spread := chart.NewScale(chart.Viridis, values[1]...), chart.Uncertainty(values[2]...)
	if g.Log {
		level, spread = level.ByRatio(), spread.ByRatio()
	}
	for _, f := range frames {
		f.Panels[0].Scale, f.Panels[1].Scale, f.Panels[2].Scale = level, level, spread
	}
	return frames, nil
}

// Filled draws what was observed, what was filled and its sd side by side, with a row for
// each of up to four steps. The path's extension picks the format.
func Filled(w io.Writer, path string, g *Grid) error {
	frames, err := g.Frames(mostSlices, 1_000_000)
	if err != nil {
		return err
	}
	return write(w, path, flatten(frames), 3)
}

// flatten lists the panels of all the frames, each titled with its frame's label.
func flatten(frames []chart.Frame) (panels []chart.Panel) {
	for _, f := range frames {
		for _, p := range f.Panels {
			if p.Title != "" && f.Label != "" {
				p.Title += ", "
			}
			p.Title += f.Label
			panels = append(panels, p)
		}
	}
	return panels
}
