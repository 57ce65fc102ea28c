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

const intervalName = "95% of new measurements"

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
	for stop := range s.stops() {
		points := places
		if s.slider.Len() > 0 {
			points = append(slices.Clip(points), repeat(s.slider, stop, places.Len()))
		}
		points = r.complete(points, t)
		p, err := r.model.Predict(ctx, points, krig.PredictOptions{Target: t.target, Components: len(r.summary.Terms) > 1 || r.summary.Members != nil, Local: true})
		if err != nil {
			return err
		}
		s.points, s.predictions = append(s.points, points), append(s.predictions, p)
	}
	s.scales()
	s.locals()
	switch {
	case r.Grid != nil:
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
	s.layout = s.plane.Layout(250_000 / s.view.stops())
	if s.partial {
		s.layout = s.plane.Scattered()
		s.layout.Blank.Aspect, s.layout.Blank.Rigid = 0.6, false
	}
	if s.blank = s.layout.Blank; s.onGrid() {
		s.blank = s.filled
	}
	points, cols := mesh(s.plane, s.blank, count)
	s.cols = cols
	for i := 0; s.onGrid() && i < points.Len(); i++ {
		across, up := (float64(i%cols)+0.5)/float64(cols), s.blank.Y.Share(points[1].Values[i])
		if !chart.Finite(s.filled.Layers[0].At(across, up)) {
			points[0].Values[i] = math.NaN() // the fill left it empty, so it gets no prediction
		}
	}
	return points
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

// curve leaves a picture without samples if they cannot be drawn, and returns the cause.
func (s *surface) curve(ctx context.Context) (err error) {
	const samples = 3
	frames, all := s.frames(), make([]chart.Panel, s.stops())
	for stop, p := range s.predictions {
		x := s.points[stop][0].Values
		low, high := figure.Interval(p.Quantile, chart.Spread(len(x), len(x)), 0.95)
		layers := []chart.Layer{figure.Band(intervalName, x, low, high)}
		var drawn krig.Table
		if drawn, err = s.model.Sample(ctx, defined(s.points[stop], p), krig.SampleOptions{N: samples, Seed: s.Seed}); err == nil {
			for k, c := range drawn[samples*slices.Index(s.summary.Y, s.target):][:samples] {
				line := chart.Layer{Kind: chart.Line, Colour: chart.Series(1).Faded(0.65), Size: 0.9, Aside: true, X: x, Y: c.Values}
				if k == 0 {
					line.Name = "sample"
				}
				layers = append(layers, line)
			}
		}
		rows := s.measured(stop)
		layers = append(layers, figure.Measured(s.blank.X, chart.Take(s.axes[0].Values, rows), chart.Take(s.y, rows)), figure.Line("mean", chart.Blue, x, p.Mean))
		all[stop] = figure.Graph(s.label, s.blank.X, "", layers...)
	}
	figure.ShareY(all)
	for stop, whole := range all {
		if frames[stop].Panels = []chart.Panel{whole}; thin(all[0]) {
			frames[stop].Panels = append(frames[stop].Panels, closeUp(whole))
		}
	}
	caption := "The mean, the band that should hold 95% of new measurements, and three samples: functions that fit the data, each as likely as the next."
	s.page.add(theModel, picture{Task: s.number, Caption: caption + s.held(s.view), Columns: 1, Frames: frames})
	return err
}

// thin reports whether a curve's band is mostly too thin to see.
func thin(p chart.Panel) bool {
	band := p.Layers[0]
	widths := chart.Sorted(floats.SubTo(make([]float64, len(band.Y)), band.Top, band.Y))
	return len(widths) > 500 && widths[len(widths)/2] < (p.Y.Max-p.Y.Min)/40
}

// closeUp returns the last stretch of a curve.
func closeUp(p chart.Panel) chart.Panel {
	along := chart.NewAxis(p.X.Label, p.X.Notation, p.X.At(0.85), p.X.Max)
	layers := slices.Clone(p.Layers)
	for k, l := range layers {
		rows := slices.DeleteFunc(chart.Spread(len(l.X), len(l.X)), func(i int) bool { return l.X[i] < p.X.At(0.845) })
		if l.Name, l.X, l.Y = "", chart.Take(l.X, rows), chart.Take(l.Y, rows); l.Top != nil {
			l.Top = chart.Take(l.Top, rows)
		}
		if l.Kind == chart.Dots {
			l = figure.Scatter(l.X, l.Y, nil)
		}
		layers[k] = l
	}
	p = figure.Graph("The last stretch, close up", along, "", layers...)
	p.Aspect = 0.22
	return p
}

// defined blanks the points at which there is no prediction.
func defined(points krig.Table, p *krig.Prediction) krig.Table {
	points = slices.Clone(points)
	points[0].Values = slices.Clone(points[0].Values)
	for row, v := range p.SDObs {
		if !chart.Finite(v) {
			points[0].Values[row] = math.NaN()
		}
	}
	return points
}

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
	means, sds := s.each(func(p *krig.Prediction) []float64 { return p.Mean }), s.each(func(p *krig.Prediction) []float64 { return p.SD })
	level, spread := chart.NewScale(chart.Viridis, append(means, chart.Take(s.y, s.rows))...), chart.NewScale(chart.Magma, sds...)
	frames := s.frames()
	for stop := range frames {
		rows := s.measured(stop)
		sites := figure.Sites(s.blank.X, chart.Take(s.plane.X.Values, rows), chart.Take(s.plane.Y.Values, rows))
		frames[stop].Panels = []chart.Panel{
			figure.Map(s.blank, "Measured "+s.label, level, s.layout.Layer(rows, chart.Take(s.y, rows))),
			figure.Map(s.blank, "Mean of "+s.label, level, s.field(means[stop])),
			figure.Map(s.blank, "Uncertainty: sd of "+s.label, spread, s.field(sds[stop]), sites),
		}
	}
	caption := "The data and the mean share their colours. The sd is that of the underlying function, without the noise of a new measurement."
	if s.partial {
		caption = "The two inputs that matter most. " + caption
	}
	columns := 3
	if c != nil && s.blank.Aspect < 0.9 {
		columns, caption = 2, caption+" An error is a measurement less its prediction when it is held out."
		s.errorMaps(frames, c)
	}
	s.page.add(theModel, picture{Task: s.number, Caption: caption + s.held(s.view), Columns: columns, Frames: frames})
}

func (s *surface) errorMaps(frames []chart.Frame, c *check) {
	errors := floats.SubTo(make([]float64, len(c.y)), c.y, c.mean)
	scale, layout := chart.NewScale(chart.Diverging, errors), s.layout
	if len(c.rows) < len(s.rows) {
		layout = s.plane.Scattered()
	}
	for stop := range frames {
		shown := s.shown(c.rows, stop)
		layer := layout.Layer(chart.Take(c.rows, shown), chart.Take(errors, shown))
		frames[stop].Panels = append(frames[stop].Panels, figure.Map(s.blank, "Error when held out", scale, layer))
	}
}
