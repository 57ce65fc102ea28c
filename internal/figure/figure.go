// Package figure draws the main picture of a prediction, of samples or of a filled grid,
// as PNG, SVG or PDF. The report builds its panels from the same parts.
package figure

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
)

// Options say how to label a figure. The zero value will do.
type Options struct {
	Units Units
	Level float64 // of a prediction's band; 0.95 by default
	// Above adds the chance that a new measurement exceeds it.
	Above *float64

	quantity Quantity
}

// Limits on what a figure shows.
const (
	mostPixels  = 1_000_000 // of a map
	mostKnots   = 5000      // of a line
	mostPanels  = 12
	mostLines   = 30
	mostSamples = 6 // as maps
)

var errNoPoints = errors.New("there are no points to draw")

// Prediction draws a prediction at some points for each of the model's targets, in their
// order: a curve with its band and the data if one input varies, maps of the mean and sd
// if two do, or else each point's interval. The path's extension picks the format.
func Prediction(w io.Writer, path string, m *krig.Model, points krig.Table, predictions []*krig.Prediction, o Options) error {
	o.quantity = QuantityOf(m)
	o.quantity.Above = cmp.Or(o.Above, o.quantity.Above)
	targets, exposures := m.Summary().Y, o.quantity.exposures(points)
	points, err := inputsOf(m, points)
	switch {
	case err != nil:
		return err
	case points.Len() == 0:
		return errNoPoints
	case len(predictions) != len(targets):
		return fmt.Errorf("the model has %d targets, and there are predictions of %d", len(targets), len(predictions))
	}
	a := arrange(points, o.Units)
	o.Level = cmp.Or(o.Level, 0.95)
	if predictions[0].Classes != nil {
		panels, columns, err := o.classes(a, m, targets[0], predictions[0])
		if err != nil {
			return err
		}
		return write(w, path, panels, columns)
	}
	var panels []chart.Panel
	for k, target := range targets {
		p := shown{Prediction: o.quantity.Rates(predictions[k], exposures), target: target, label: o.quantity.Label(o.Units, target)}
		if o.quantity.Above != nil {
			p.chances = o.quantity.Chances(predictions[k])
		}
		switch len(a.axes) {
		case 1:
			panels = append(panels, o.curves(a, m, p)...)
		case 2:
			panels = append(panels, o.maps(a, m, p)...)
		default:
			panels = append(panels, o.ranking(p))
		}
	}
	switch {
	case len(a.axes) == 2 && o.quantity.Above != nil:
		return write(w, path, panels, 3)
	case len(a.axes) == 2 || len(panels) > 3:
		return write(w, path, panels, 2)
	}
	return write(w, path, panels, 1)
}

// shown is a target's prediction, as its [Quantity].
type shown struct {
	*krig.Prediction
	target, label string
	chances       []float64 // or nil
}

func (o Options) intervalName() string { return o.quantity.Holds(chart.Format(100*o.Level, 4)) }

func (o Options) curves(a arrangement, m *krig.Model, p shown) (panels []chart.Panel) {
	var chances []chart.Panel
	for _, s := range a.slices {
		rows := chart.Take(s.rows, chart.Spread(len(s.rows), mostKnots))
		x := chart.Take(a.axes[0].Values, rows)
		low, high := o.quantity.Interval(p.Prediction, rows, o.Level)
		data := a.measurements(m, p.target, s)
		axis := a.along(data.places[0], o.Units)
		layers := append([]chart.Layer{Band(o.intervalName(), x, low, high)}, data.dots(axis)...)
		layers = append(layers, Line("mean", chart.Blue, x, chart.Take(p.Mean, rows)))
		panels = append(panels, Graph(s.label, axis, o.quantity.Axis(p.label), o.quantity.Wind(layers...)...))
		if p.chances != nil {
			chance := o.quantity.ChanceGraph(axis, o.Units.Label(p.target), x, chart.Take(p.chances, rows))
			chance.Title = strings.TrimSuffix(chance.Title+", "+s.label, ", ")
			chances = append(chances, chance)
		}
	}
	ShareY(panels)
	return append(panels, chances...)
}

func (o Options) maps(a arrangement, m *krig.Model, p shown) []chart.Panel {
	layout := NewPlane(a.axes[0], a.axes[1], o.Units).Layout(mostPixels)
	means := o.quantity.Wrap(p.Mean)
	level, spread := o.quantity.Scale(means), chart.Uncertainty(p.SD)
	_, meanTitle, sdTitle := o.quantity.Titles(p.label)
	var frames []chart.Frame
	for _, s := range a.slices {
		layer := func(values []float64) chart.Layer { return layout.Layer(s.rows, chart.Take(values, s.rows)) }
		sd := Map(layout.Blank, sdTitle, spread, layer(p.SD))
		if layout.Gridded() {
			places := a.measurements(m, p.target, s).places
			if layout.plane.X.Name != a.axes[0].Name {
				slices.Reverse(places[:])
			}
			sd.Layers = append(sd.Layers, Sites(sd.X, places[0], places[1]))
		}
		panels := []chart.Panel{Map(layout.Blank, meanTitle, level, layer(means)), sd}
		if p.chances != nil {
			panels = append(panels, o.quantity.ChanceMap(layout.Blank, o.Units.Label(p.target), layer(p.chances)))
		}
		frames = append(frames, chart.Frame{Label: s.label, Panels: panels})
	}
	return flatten(frames)
}

// ranking shows each point's interval, in the order of the means.
func (o Options) ranking(p shown) chart.Panel {
	rows := slices.DeleteFunc(chart.Spread(len(p.Mean), len(p.Mean)), func(row int) bool { return !chart.Finite(p.Mean[row]) })
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(p.Mean[a], p.Mean[b]) })
	picks := chart.Spread(len(rows), 300)
	ranks, rows := counting(picks), chart.Take(rows, picks)
	low, high := o.quantity.Interval(p.Prediction, rows, o.Level)
	bars := chart.Layer{Kind: chart.Bars, Name: o.intervalName(), Colour: chart.Blue.Faded(0.4), Size: min(4, 400/float64(len(rows)+1)), X: ranks, Y: low, Top: high}
	means := Scatter(ranks, chart.Take(p.Mean, rows), nil)
	means.Name, means.Colour = "mean", chart.Blue
	axis := chart.Around("points, in the order of their means", "", ranks, []float64{0.5, 1.5}).Whole()
	return Graph("", axis, o.quantity.Axis(p.label), bars, means)
}

// counting numbers rows from 1.
func counting(rows []int) (numbers []float64) {
	for _, row := range rows {
		numbers = append(numbers, float64(row+1))
	}
	return numbers
}

// Samples draws columns named sample1, sample2 and so on, or Cd_sample1 for one of several
// targets: as lines if one input varies, as maps if two do, or else against the row. The
// model gives the data and the names. It is nil for a bare formula, and then every column
// of the points is an input. The path's extension picks the format.
func Samples(w io.Writer, path string, m *krig.Model, points, samples krig.Table, o Options) error {
	o.quantity = QuantityOf(m)
	exposures := o.quantity.exposures(points)
	points, err := inputsOf(m, points)
	if err != nil {
		return err
	}
	if points.Len() == 0 || samples.Len() != points.Len() {
		return errNoPoints
	}
	if samples[0].Text != nil {
		return errors.New("labels cannot be drawn; without --measured, the samples are of their probabilities")
	}
	samples = slices.Clone(samples)
	for k := range samples {
		samples[k].Values = o.quantity.Wrap(samples[k].Values)
	}
	for k := 0; exposures != nil && k < len(samples); k++ {
		samples[k].Values = over(samples[k].Values, exposures)
	}
	a := arrange(points, o.Units)
	var panels []chart.Panel
	targets, groups := byTarget(m, samples)
	if m != nil && len(m.Summary().Labels) > 2 { // its data are no probabilities
		m = nil
	}
	for k, target := range targets {
		if len(a.axes) == 2 {
			panels = append(panels, o.sampleMaps(a, target, groups[k], mostPanels/len(targets))...)
		} else {
			panels = append(panels, o.sampleLines(a, m, target, groups[k])...)
		}
	}
	columns := 1
	if len(a.axes) == 2 {
		columns = min(3, len(panels))
	}
	if len(panels) == 4 || columns == 1 && len(panels) > 4 {
		columns = 2
	}
	return write(w, path, panels, columns)
}

func byTarget(m *krig.Model, samples krig.Table) (targets []string, groups []krig.Table) {
	for _, c := range samples {
		target := "value"
		if end := strings.LastIndex(c.Name, "_sample"); end >= 0 {
			target = c.Name[:end]
		} else if m != nil {
			target = m.Summary().Y[0]
		}
		if !slices.Contains(targets, target) {
			targets, groups = append(targets, target), append(groups, nil)
		}
		k := slices.Index(targets, target)
		groups[k] = append(groups[k], c)
	}
	return targets, groups
}

func (o Options) sampleLines(a arrangement, m *krig.Model, target string, samples krig.Table) (panels []chart.Panel) {
	if a.axes == nil {
		rows := chart.Spread(samples.Len(), samples.Len())
		a.axes, a.slices, m = krig.Table{{Name: "row", Values: counting(rows)}}, []slice{{rows: rows}}, nil
	}
	samples = samples[:min(len(samples), mostLines)]
	for _, s := range a.slices {
		rows := chart.Take(s.rows, chart.Spread(len(s.rows), mostKnots))
		var layers []chart.Layer
		for k, c := range samples {
			line := Line("", chart.Series(k), chart.Take(a.axes[0].Values, rows), chart.Take(c.Values, rows))
			if line.Size = 1.3; len(samples) > 6 {
				line.Colour, line.Size = chart.Blue.Faded(0.4), 0.9
			}
			layers = append(layers, line)
		}
		data := a.measurements(m, target, s)
		axis := a.along(data.places[0], o.Units)
		panels = append(panels, Graph(s.label, axis, o.quantity.Label(o.Units, target), o.quantity.Wind(append(layers, data.dots(axis)...)...)...))
	}
	ShareY(panels)
	return panels
}

func (o Options) sampleMaps(a arrangement, target string, samples krig.Table, room int) []chart.Panel {
	limit := max(1, min(mostSamples, room))
	if len(a.slices) > 1 || room < mostPanels {
		limit = max(1, min(3, room/len(a.slices))) // a row for each slice or target
	}
	samples = samples[:min(len(samples), limit)]
	var all [][]float64
	for _, c := range samples {
		all = append(all, c.Values)
	}
	layout, scale := NewPlane(a.axes[0], a.axes[1], o.Units).Layout(mostPixels/4), o.quantity.Scale(all...)
	frames := make([]chart.Frame, len(a.slices))
	for i, s := range a.slices {
		frames[i].Label = s.label
		for k, values := range all {
			title := fmt.Sprintf("Sample %d of %s", k+1, o.quantity.Label(o.Units, target))
			frames[i].Panels = append(frames[i].Panels, Map(layout.Blank, title, scale, layout.Layer(s.rows, chart.Take(values, s.rows))))
		}
	}
	return flatten(frames)
}
