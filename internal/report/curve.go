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

// curve leaves a picture without samples if they cannot be drawn, and returns the cause.
func (s *surface) curve(ctx context.Context) (err error) {
	const samples = 3
	frames, all := s.frames(), make([]chart.Panel, s.stops())
	for stop, p := range s.predictions {
		x := s.points[stop][0].Values
		low, high := s.quantity.Interval(p, chart.Spread(len(x), len(x)), 0.95)
		layers := []chart.Layer{figure.Band(s.quantity.Holds("95"), x, low, high)}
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
		layers = append(layers, figure.Measurements(s.blank.X, chart.Take(s.axes[0].Values, rows), chart.Take(s.y, rows), chart.Take(s.censored, rows))...)
		layers = append(layers, figure.Line("mean", chart.Blue, x, p.Mean))
		all[stop] = figure.Graph("", s.blank.X, s.quantity.Axis(s.label), s.quantity.Wind(layers...)...)
	}
	figure.ShareY(all)
	for stop, whole := range all {
		if frames[stop].Panels = []chart.Panel{whole}; thin(all[0]) {
			frames[stop].Panels = append(frames[stop].Panels, closeUp(whole))
		}
		if s.quantity.Above != nil {
			chance := s.quantity.ChanceGraph(s.blank.X, s.label, s.points[stop][0].Values, s.quantity.Chances(s.predictions[stop]))
			frames[stop].Panels = append(frames[stop].Panels, chance)
		}
	}
	caption := "The mean, a band for " + s.bandInWords() + ", and three samples: functions that fit the data, each as likely as the next."
	s.page.add(theModel, picture{Task: s.number, Caption: caption + s.held(s.view), Columns: 1, Frames: frames})
	return err
}

func (r *reporter) bandInWords() string {
	if r.quantity.OfMean() {
		return "the " + r.quantity.Holds("95")
	}
	return r.quantity.Holds("95")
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
			fewer := figure.Scatter(l.X, l.Y, nil)
			l.Colour, l.Size = l.Colour.Faded(0)|fewer.Colour&0xff, fewer.Size
		}
		layers[k] = l
	}
	p = figure.Graph("The last stretch, close up", along, p.Y.Label, layers...)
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
