package figure

import (
	"errors"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
)

// ClassCurves draws each class's probability at some rows of a prediction, which lie at x.
func ClassCurves(title string, along chart.Axis, x []float64, p *krig.Prediction, rows []int) chart.Panel {
	var lines []chart.Layer
	for k, c := range p.Classes {
		lines = append(lines, Line(c.Name, chart.Series(k), x, chart.Take(c.Values, rows)))
	}
	panel := Graph(title, along, "probability", lines...)
	panel.Y = chart.Around("probability", "", []float64{0, 1})
	return panel
}

// ClassMaps draws the probability of each of the first few classes, with the sites where it was
// found. Those are at x and y, and codes are their classes.
func ClassMaps(blank chart.Panel, p *krig.Prediction, layer func([]float64) chart.Layer, x, y, codes []float64) (panels []chart.Panel) {
	scale := chart.NewScale(chart.Viridis, []float64{0, 1})
	for k, c := range p.Classes[:min(len(p.Classes), mostPanels)] {
		rows := slices.DeleteFunc(chart.Spread(len(x), len(x)), func(row int) bool { return int(codes[row]) != k })
		sites := Sites(blank.X, chart.Take(x, rows), chart.Take(y, rows))
		panels = append(panels, Map(blank, "Probability of "+c.Name, scale, layer(c.Values), sites))
	}
	return panels
}

// classes draws a prediction of them, in so many columns.
func (o Options) classes(a arrangement, m *krig.Model, target string, p *krig.Prediction) (panels []chart.Panel, columns int, err error) {
	if len(a.axes) == 0 {
		return nil, 0, errors.New("classes are drawn along one input or on a map of two; hold the other inputs fixed")
	}
	for _, s := range a.slices {
		data := a.measurements(m, target, s)
		if len(a.axes) == 1 {
			rows := chart.Take(s.rows, chart.Spread(len(s.rows), mostKnots))
			panels, columns = append(panels, ClassCurves(s.label, a.along(nil, o.Units), chart.Take(a.axes[0].Values, rows), p, rows)), 1
			continue
		}
		layout := NewPlane(a.axes[0], a.axes[1], o.Units).Layout(mostPixels / len(p.Classes))
		if layout.plane.X.Name != a.axes[0].Name {
			slices.Reverse(data.places[:])
		}
		if !layout.Gridded() {
			data = excerpt{}
		}
		layer := func(values []float64) chart.Layer { return layout.Layer(s.rows, chart.Take(values, s.rows)) }
		maps := ClassMaps(layout.Blank, p, layer, data.places[0], data.places[1], data.values)
		panels, columns = append(panels, flatten([]chart.Frame{{Label: s.label, Panels: maps}})...), min(len(maps), 3)
	}
	return panels, columns, nil
}
