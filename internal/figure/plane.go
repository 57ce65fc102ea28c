package figure

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/heading"
)

// Units holds the units of columns, by name.
type Units map[string]string

// Label returns a column's name with its unit.
func (u Units) Label(name string) string {
	if u[name] == "" {
		return name
	}
	return name + " (" + u[name] + ")"
}

// Notation says how a column's numbers are written.
func Notation(c krig.Column) chart.Notation {
	if c.Date {
		return chart.Date
	}
	return ""
}

// LonLat finds longitude and latitude as a fit does, by their names and ranges.
func LonLat(t krig.Table) (lon, lat int, found bool) {
	find := func(limit float64, is func(string) bool) int {
		return slices.IndexFunc(t, func(c krig.Column) bool {
			low, high := chart.Range(c.Values)
			return c.Text == nil && !c.Date && is(c.Name) && max(-low, high) <= limit
		})
	}
	lon, lat = find(720, heading.IsLongitude), find(90, heading.IsLatitude)
	return lon, lat, lon >= 0 && lat >= 0
}

// A Plane is two inputs, as the axes of maps.
type Plane struct {
	X, Y  krig.Column // with longitudes moved by whole turns, so that no seam parts them
	Globe bool        // whether they are longitude and latitude

	units Units
	back  float64 // longitudes beyond it have been moved
}

// NewPlane returns the plane of two numeric columns.
func NewPlane(x, y krig.Column, units Units) Plane {
	p := Plane{X: x, Y: y, units: units, back: math.Inf(1)}
	lon, _, globe := LonLat(krig.Table{x, y})
	if p.Globe = globe; !globe {
		return p
	}
	if lon == 1 {
		p.X, p.Y = y, x
	}
	at := seam(p.X.Values)
	if low, high := chart.Range(p.X.Values); at > low {
		p.back = 180 * math.Round((high+low+360)/360) // where the convention starts again
		if p.back < high || p.back > low+360 {
			p.back = (high + low + 360) / 2
		}
	}
	p.X.Values = slices.Clone(p.X.Values)
	for i, v := range p.X.Values {
		if v < at {
			p.X.Values[i] += 360
		}
	}
	return p
}

// seam finds the middle of any gap between longitudes that is much wider than the one
// round the back of the globe.
func seam(longitudes []float64) float64 {
	var seen [2*720 + 1]bool
	for _, v := range longitudes {
		if chart.Finite(v) {
			seen[int(math.Round(v))+720] = true
		}
	}
	low, high := chart.Range(longitudes)
	at, widest, last := math.Inf(-1), max(0, 360-(high-low))+30, low
	for k, there := range seen {
		if v := float64(k - 720); there {
			if v-last > widest {
				at, widest = (v+last)/2, v-last
			}
			last = v
		}
	}
	return at
}

// Original turns a place along the map's x axis back into the column's own convention.
func (p Plane) Original(x float64) float64 {
	if x > p.back {
		return x - 360
	}
	return x
}

// box returns the extent of the points, with a margin.
func (p Plane) box() (left, right, bottom, top float64) {
	x, y := chart.Around("", "", p.X.Values), chart.Around("", "", p.Y.Values)
	if p.Globe {
		excess := max(0, x.Max-x.Min-360) / 2
		return x.Min + excess, x.Max - excess, max(y.Min, -90), min(y.Max, 90)
	}
	return x.Min, x.Max, y.Min, y.Max
}

// Panel returns an empty map of a box. Its aspect is true on the globe, at the middle
// latitude, and where both axes could be lengths in one unit.
func (p Plane) Panel(left, right, bottom, top float64) chart.Panel {
	panel := chart.Panel{
		X: chart.NewAxis(p.units.Label(p.X.Name), Notation(p.X), left, right),
		Y: chart.NewAxis(p.units.Label(p.Y.Name), Notation(p.Y), bottom, top),
	}
	aspect := (panel.Y.Max - panel.Y.Min) / (panel.X.Max - panel.X.Min)
	if p.Globe {
		panel.X, panel.Y = chart.NewAxis(p.X.Name, chart.Longitude, left, right), chart.NewAxis(p.Y.Name, chart.Latitude, bottom, top)
		aspect /= math.Cos((bottom + top) / 2 * math.Pi / 180)
	}
	alike := !p.X.Date && !p.Y.Date && p.units[p.X.Name] == p.units[p.Y.Name] && max(aspect, 1/aspect) < 5
	if panel.Aspect, panel.Rigid = 0.75, alike || p.Globe && max(aspect, 1/aspect) < 20; panel.Rigid {
		panel.Aspect = aspect
	}
	return panel
}

// A Layout shows values at some of a plane's points: as an image if they lie on a grid,
// or else as dots.
type Layout struct {
	Blank chart.Panel // the map that holds them

	plane   Plane
	lattice *chart.Lattice
}

// Layout prepares to show points in at most so many pixels.
func (p Plane) Layout(pixels int) Layout {
	if l := chart.Gridded(p.X.Values, p.Y.Values, pixels); l != nil {
		return Layout{p.Panel(l.Left, l.Right, l.Bottom, l.Top), p, l}
	}
	return p.Scattered()
}

// Scattered prepares to show points as dots.
func (p Plane) Scattered() Layout { return Layout{Blank: p.Panel(p.box()), plane: p} }

// Gridded reports whether the points lie on a grid.
func (l Layout) Gridded() bool { return l.lattice != nil }

// Layer shows a value for each of some rows. Where rows share a cell it shows their mean.
func (l Layout) Layer(rows []int, values []float64) chart.Layer {
	x, y := l.plane.X.Values, l.plane.Y.Values
	if l.lattice == nil {
		return Scatter(chart.Take(x, rows), chart.Take(y, rows), values)
	}
	type tally struct{ sum, count float64 }
	cells := map[[2]float64]*tally{} // only those that the lattice shows
	for _, row := range l.lattice.Cells() {
		cells[[2]float64{x[row], y[row]}] = new(tally)
	}
	for i, row := range rows {
		if t := cells[[2]float64{x[row], y[row]}]; t != nil {
			t.sum, t.count = t.sum+values[i], t.count+1
		}
	}
	return l.lattice.Image(func(row int) float64 {
		t := cells[[2]float64{x[row], y[row]}]
		return t.sum / t.count
	})
}

// Map returns a blank panel with a title, a scale and layers.
func Map(blank chart.Panel, title string, scale *chart.Scale, layers ...chart.Layer) chart.Panel {
	blank.Title, blank.Scale, blank.Layers = title, scale, layers
	return blank
}

// Pick returns at most limit of the numbers below n, in order. They are chosen at random,
// so that they fall in step with no grid.
func Pick(n, limit int, seed uint64) []int {
	if n <= limit {
		return chart.Spread(n, n)
	}
	return slices.Sorted(slices.Values(rand.New(rand.NewPCG(seed, 1)).Perm(n)[:limit]))
}

// Scatter returns dots that are smaller and fainter the more there are, and at most
// 40,000 of them. The values may be nil.
func Scatter(x, y, values []float64) chart.Layer {
	rows := Pick(len(x), 40_000, 0)
	crowd := math.Sqrt(float64(len(rows)) + 1)
	l := chart.Layer{
		Kind: chart.Dots, X: chart.Take(x, rows), Y: chart.Take(y, rows),
		Colour: chart.Ink.Faded(min(0.8, max(0.2, 16/crowd))), Size: min(2.6, max(1, 30/crowd)),
	}
	if values != nil {
		l.Values, l.Size = chart.Take(values, rows), min(5, max(1.2, 150/crowd))
	}
	return l
}

// Sites marks where measurements were taken, unless they would hide the map.
func Sites(across chart.Axis, x, y []float64) chart.Layer {
	l := chart.Layer{Kind: chart.Dots, Colour: chart.Ink.Faded(0.65), Size: 1.1}
	if len(x) > 1000 {
		return l
	}
	for _, v := range x {
		if across.Notation == chart.Longitude {
			v -= 360 * math.Floor((v-across.Min)/360)
		}
		l.X = append(l.X, v)
	}
	l.Y = y
	return l
}
