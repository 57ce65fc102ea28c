package report

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

// A view is a cut through the inputs: along one or two, at each value of a slider, with
// the rest at typical values.
type view struct {
	axes    krig.Table   // of the data
	plane   figure.Plane // if there are two
	slider  krig.Column  // its values; it has none if there is no slider
	stop    []int        // for each row of the data, the slider's value that shows it, or −1
	budget  int          // the most points to predict at for a task
	partial bool         // whether the axes are only the most relevant of many
}

const mostStops = 10

// rank orders the inputs by relevance, if the pictures need that.
func (r *reporter) rank(ctx context.Context) (err error) {
	if _, _, globe := figure.LonLat(r.inputs); len(r.inputs) > 3 || len(r.inputs) == 3 && !globe {
		r.relevance, err = r.model.Relevance(ctx)
	}
	return err
}

// ranked returns the inputs, the most relevant first.
func (r *reporter) ranked() krig.Table {
	place := func(c krig.Column) int {
		return slices.IndexFunc(r.relevance, func(e krig.Relevance) bool { return e.Input == c.Name })
	}
	return slices.SortedStableFunc(slices.Values(r.inputs), func(a, b krig.Column) int { return cmp.Compare(place(a), place(b)) })
}

func varies(c krig.Column) bool {
	low, high := chart.Range(c.Values)
	return low < high || slices.ContainsFunc(c.Text, func(level string) bool { return level != c.Text[0] })
}

func where(t krig.Table, keep func(krig.Column) bool) krig.Table {
	return slices.DeleteFunc(slices.Clone(t), func(c krig.Column) bool { return !keep(c) })
}

func has(t krig.Table, name string) bool {
	return slices.ContainsFunc(t, func(c krig.Column) bool { return c.Name == name })
}

func (r *reporter) newView() view {
	numeric := func(c krig.Column) bool { return c.Text == nil }
	isDate := func(c krig.Column) bool { return c.Date }
	numbers := where(where(r.inputs, numeric), varies)
	undated := where(numbers, func(c krig.Column) bool { return !c.Date })
	var v view
	switch lon, lat, globe := figure.LonLat(numbers); {
	case globe:
		v.axes = krig.Table{numbers[lon], numbers[lat]}
	case len(numbers) == 0: // as with a single row
		v.axes = where(r.inputs, numeric)
		v.axes = v.axes[:min(1, len(v.axes))]
	case len(numbers) <= 2:
		v.axes = numbers
	case len(numbers) == 3 && len(undated) == 2:
		v.axes = undated
	default:
		v.axes, v.partial = where(r.ranked(), func(c krig.Column) bool { return has(numbers, c.Name) })[:2], true
	}
	if len(v.axes) == 2 {
		v.plane = figure.NewPlane(v.axes[0], v.axes[1], r.units)
	}
	v.stop = make([]int, len(r.y))
	rest := where(r.inputs, func(c krig.Column) bool { return varies(c) && !has(v.axes, c.Name) })
	if k := slices.IndexFunc(rest, isDate); !v.partial && len(v.axes) > 0 && (k >= 0 || len(rest) == 1) {
		v.slide(rest[max(k, 0)])
	}
	return v
}

// slide gives the view a slider. If the column takes few values, each stop shows the data
// at one of them; otherwise it shows all the data that are nearest.
func (v *view) slide(c krig.Column) {
	codes, levels := figure.Levels(c)
	distinct := chart.Distinct(codes)
	stops := chart.Take(distinct, chart.Spread(len(distinct), mostStops))
	few := levels != nil || len(distinct) <= max(mostStops, len(codes)/100)
	if !few {
		stops = make([]float64, 6)
		for k := range stops {
			stops[k] = distinct[(2*k+1)*len(distinct)/(2*len(stops))]
		}
	}
	for row, code := range codes {
		if v.stop[row] = floats.NearestIdx(stops, code); few && stops[v.stop[row]] != code {
			v.stop[row] = -1
		}
	}
	v.slider = krig.Column{Name: c.Name, Date: c.Date, Values: stops}
	if levels != nil {
		v.slider = krig.Column{Name: c.Name, Text: chart.Take(levels, chart.Spread(len(levels), mostStops))}
	}
}

func (v view) stops() int { return max(1, v.slider.Len()) }

// shown picks, of some rows of the data, those that belong to a stop. It returns their
// places in the list.
func (v view) shown(rows []int, stop int) []int {
	return slices.DeleteFunc(chart.Spread(len(rows), len(rows)), func(i int) bool { return v.stop[rows[i]] != stop })
}

// repeat returns a column that has one of c's values n times.
func repeat(c krig.Column, row, n int) krig.Column {
	if c.Text != nil {
		c.Text = slices.Repeat(c.Text[row:row+1], n)
	} else {
		c.Values = slices.Repeat(c.Values[row:row+1], n)
	}
	return c
}

// typical finds a row with a column's median, or with its commonest level.
func typical(c krig.Column) int {
	codes, levels := figure.Levels(c)
	if levels == nil {
		return slices.Index(codes, chart.Sorted(codes)[len(codes)/2])
	}
	counts := make([]float64, len(levels))
	for _, code := range codes {
		counts[int(code)]++
	}
	return slices.Index(codes, float64(floats.MaxIdx(counts)))
}

// complete adds a task to some points, and a typical value of each input that they lack.
func (r *reporter) complete(points krig.Table, t task) krig.Table {
	n := points.Len()
	points = slices.Clone(points)
	for j, c := range r.inputs {
		if !has(points, c.Name) {
			points = append(points, repeat(c, r.typical[j], n))
		}
	}
	if r.taskName != "" {
		points = append(points, krig.Column{Name: r.taskName, Text: slices.Repeat([]string{t.name}, n)})
	}
	return points
}

// held says where the inputs that a view leaves out are kept.
func (r *reporter) held(v view) string {
	var parts []string
	for j, c := range r.inputs {
		if !has(v.axes, c.Name) && (v.slider.Len() == 0 || c.Name != v.slider.Name) {
			parts = append(parts, r.units.Describe(c, r.typical[j]))
		}
	}
	switch {
	case len(parts) == 0:
		return ""
	case len(parts) > 3:
		return " The other inputs are held at their medians."
	}
	return " It is drawn for " + strings.Join(parts, ", ") + "."
}

// span returns n values of a column's kind, evenly from low to high.
func span(c krig.Column, n int, low, high float64) krig.Column {
	return krig.Column{Name: c.Name, Date: c.Date, Values: floats.Span(make([]float64, n), low, high)}
}

// mesh returns the middles of about so many cells that fill a map, row by row.
func mesh(plane figure.Plane, blank chart.Panel, cells int) (points krig.Table, cols int) {
	cols = max(2, int(math.Sqrt(float64(cells)/blank.Aspect)))
	rows := max(2, cells/cols)
	x, y := krig.Column{Name: plane.X.Name, Date: plane.X.Date}, krig.Column{Name: plane.Y.Name, Date: plane.Y.Date}
	for i := range rows * cols {
		x.Values = append(x.Values, plane.Original(blank.X.At((float64(i%cols)+0.5)/float64(cols))))
		y.Values = append(y.Values, blank.Y.At((float64(i/cols)+0.5)/float64(rows)))
	}
	return krig.Table{x, y}, cols
}

// affordable says at how many points each task can be predicted in a few seconds. It goes
// by the model and not by the clock, so that a report can be repeated.
func (r *reporter) affordable(h holdout) int {
	members := r.summary.Members
	if members == nil {
		members = []krig.Summary{r.summary}
	}
	noisy := h.parts != nil && floats.Norm(h.parts[0].SD, 1) < 0.9*floats.Norm(h.parts[0].SDObs, 1)
	seconds := 0.0
	for _, s := range members {
		size := float64(cmp.Or(s.Inducing, min(s.N, 3000)))
		if s.Solver == "exact" {
			size = float64(s.N)
		}
		draws := float64(max(1, s.Draws))
		if r.family().Split { // each part is predicted, from the rows of all
			parts := float64(max(2, len(s.Labels)))
			draws, size = draws*parts, size*parts
		}
		switch {
		case s.Solver != "vecchia":
			seconds += (draws + float64(len(s.Terms))) * size * (size/4e10 + 1e-8)
		case noisy || len(s.X) > 3: // either makes the solver take many more neighbours
			seconds += 3e-4 * draws
		default:
			seconds += 1e-4 * draws
		}
	}
	return int(min(30_000, max(1000, 3/seconds/float64(len(r.tasks)))))
}
