package report

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

// A surface is a task's predictions over a view.
type surface struct {
	*reporter
	view
	task
	blank       chart.Panel
	layout      figure.Layout // of the data, on a map
	cols        int           // of a map
	points      []krig.Table  // at each stop of the slider
	predictions []*krig.Prediction
}

// surface draws the prediction over a view, its separate scales and its local parameters.
func (r *reporter) surface(ctx context.Context, v view, t task, c *check) error {
	if len(v.axes) == 0 {
		return nil
	}
	s := &surface{reporter: r, view: v, task: t}
	if r.Grid != nil && v.slider.Len() > 0 { // the grid has the slider, and the rest gets finer maps
		s.slider = repeat(v.slider, v.slider.Len()/2, 1)
	}
	places := s.lay(v.budget / s.stops())
	separate := (len(r.summary.Terms) > 1 || r.summary.Members != nil) && !r.family().Split
	for stop := range s.stops() {
		points := places
		if s.slider.Len() > 0 {
			points = append(slices.Clip(points), repeat(s.slider, stop, places.Len()))
		}
		points = r.complete(points, t)
		p, err := r.model.Predict(ctx, points, krig.PredictOptions{Target: t.target, Components: separate, Local: true})
		if err != nil {
			return err
		}
		s.points, s.predictions = append(s.points, points), append(s.predictions, p)
	}
	s.scales()
	s.locals()
	switch {
	case r.Grid != nil:
	case s.predictions[0].Classes != nil:
		s.classes()
	case len(v.axes) == 1:
		return s.curve(ctx)
	default:
		s.maps(c)
	}
	return nil
}

// lay chooses about so many places along the axes.
func (s *surface) lay(count int) krig.Table {
	x := s.axes[0]
	if len(s.axes) == 1 {
		low, high := chart.Range(x.Values)
		margin := (high - low) / 50
		if x.Date {
			high += 4 * margin // a glimpse of the forecast
		}
		s.blank.X = chart.NewAxis(s.units.Label(x.Name), figure.Notation(x), low-margin, high+margin)
		return krig.Table{span(x, min(count, 1600, 300+2*len(s.rows)), s.blank.X.Min, s.blank.X.Max)}
	}
	s.layout = s.plane.Layout(250_000 / s.stops())
	if s.partial {
		s.layout = s.plane.Scattered()
		s.layout.Blank.Aspect, s.layout.Blank.Rigid = 0.6, false
	}
	if s.blank = s.layout.Blank; s.onGrid() {
		s.blank = s.filled
	}
	points, cols := mesh(s.plane, s.blank, count)
	if s.cols = cols; s.layout.Gridded() {
		for _, c := range points {
			own, _ := s.inputs.Column(c.Name) // it is one of them
			snap(c.Values, own.Values)
		}
	}
	for i := 0; s.onGrid() && i < points.Len(); i++ {
		across, up := (float64(i%cols)+0.5)/float64(cols), (float64(i/cols)+0.5)/float64(points.Len()/cols)
		if !chart.Finite(s.filled.Layers[0].At(across, up)) {
			points[0].Values[i] = math.NaN() // the fill left it empty, so it gets no prediction
		}
	}
	return points
}

// snap moves places onto the lines of the data's grid, if those are the finer. Otherwise
// the two grids would beat against each other.
func snap(places, data []float64) {
	lines := chart.Distinct(data)
	if len(lines) < len(chart.Distinct(places)) {
		return
	}
	for i, v := range places {
		k, _ := slices.BinarySearch(lines, v)
		near := lines[max(0, k-1):min(len(lines), k+1)]
		if line := near[floats.NearestIdx(near, v)]; math.Abs(line-v) < (lines[len(lines)-1]-lines[0])/float64(len(lines)) {
			places[i] = line
		}
	}
}

// onGrid reports whether the view's map is that of the filled grid.
func (s *surface) onGrid() bool {
	return s.Grid != nil && s.plane.Globe == (s.filled.X.Notation == chart.Longitude) &&
		(s.plane.Globe || s.plane.X.Name == s.Grid.X.Name && s.plane.Y.Name == s.Grid.Y.Name)
}

func (s *surface) frames() []chart.Frame {
	frames := make([]chart.Frame, s.stops())
	for stop := range s.slider.Len() {
		frames[stop].Label = s.units.Describe(s.slider, stop)
	}
	return frames
}

// measured returns the task's rows of the data that belong to a stop.
func (s *surface) measured(stop int) []int { return chart.Take(s.rows, s.shown(s.rows, stop)) }

func (s *surface) field(values []float64) chart.Layer {
	return chart.Layer{Kind: chart.Image, Cols: s.cols, Values: values, Smooth: true}
}

// each gathers something from the prediction at each stop.
func (s *surface) each(of func(*krig.Prediction) []float64) (all [][]float64) {
	for _, p := range s.predictions {
		all = append(all, of(p))
	}
	return all
}

func (s *surface) maps(c *check) {
	means, sds := s.each(func(p *krig.Prediction) []float64 { return s.quantity.Wrap(p.Mean) }), s.each(func(p *krig.Prediction) []float64 { return p.SD })
	level, spread := s.quantity.Scale(append(means, chart.Take(s.y, s.rows))...), chart.Uncertainty(sds...)
	dataTitle, meanTitle, sdTitle := s.quantity.Titles(s.label)
	frames := s.frames()
	for stop := range frames {
		rows := s.measured(stop)
		sites := figure.Sites(s.blank.X, chart.Take(s.plane.X.Values, rows), chart.Take(s.plane.Y.Values, rows))
		frames[stop].Panels = []chart.Panel{
			figure.Map(s.blank, dataTitle, level, s.layout.Layer(rows, chart.Take(s.y, rows)), s.limits(rows)),
			figure.Map(s.blank, meanTitle, level, s.field(means[stop])),
			figure.Map(s.blank, sdTitle, spread, s.field(sds[stop]), sites),
		}
		if s.quantity.Above != nil {
			chances := s.field(s.quantity.Chances(s.predictions[stop]))
			frames[stop].Panels = append(frames[stop].Panels, s.quantity.ChanceMap(s.blank, s.label, chances))
		}
	}
	caption := "The data and the mean share their colours. The sd is that of the underlying function, without the noise of a new measurement."
	if s.partial {
		caption = "The two inputs that matter most. " + caption
	}
	if len(s.limits(s.rows).X) > 0 {
		caption += " A white point marks a value that is only a limit."
	}
	columns := 3
	switch {
	case s.quantity.Above != nil:
		columns = 2
	case c != nil && s.blank.Aspect < 0.9:
		columns, caption = 2, caption+" An error is a measurement less its prediction when it is held out."
		s.errorMaps(frames, c)
	}
	s.page.add(theModel, picture{Task: s.number, Caption: caption + s.held(s.view), Columns: columns, Frames: frames})
}

// limits marks those of some rows that are censored.
func (s *surface) limits(rows []int) chart.Layer {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return s.censored[row] == 0 })
	l := figure.Scatter(chart.Take(s.plane.X.Values, rows), chart.Take(s.plane.Y.Values, rows), nil)
	l.Colour, l.Size, l.Aside = chart.Empty, min(l.Size, 1.4), true
	return l
}

func (s *surface) errorMaps(frames []chart.Frame, c *check) {
	errors := floats.SubTo(make([]float64, len(c.y)), c.y, c.mean)
	for i, row := range c.rows {
		if s.censored[row] != 0 {
			errors[i] = math.NaN()
		}
	}
	scale, layout := chart.NewScale(chart.Diverging, errors), s.layout
	if len(c.rows) < len(s.rows) {
		layout = s.plane.Scattered()
	}
	for stop := range frames {
		shown := s.shown(c.rows, stop)
		layer := layout.Layer(chart.Take(c.rows, shown), chart.Take(errors, shown))
		frames[stop].Panels = append(frames[stop].Panels, figure.Map(s.blank, "Held-out error of "+s.label, scale, layer))
	}
}
