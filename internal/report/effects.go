package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

const mostEffects, mostLevels = 12, 30

// effects draws the prediction along each input, with the others at typical values. A
// map's own axes are left to the map.
func (r *reporter) effects(ctx context.Context, v view, t task) error {
	inputs := where(r.ranked(), func(c krig.Column) bool { return varies(c) && (v.partial || !has(v.axes, c.Name)) })
	if len(inputs) == 0 || r.Grid != nil {
		return nil
	}
	caption := "How " + r.quantity.Axis(t.label) + " changes along one input, with the others held at their medians or commonest levels. " +
		"The band is for " + r.bandInWords() + ". Grey dots are the data, wherever their other inputs lie."
	if r.relevance != nil {
		caption += " An input's relevance is how far predictions move when it is shuffled; near 1 it explains all of the data's spread."
	}
	if len(inputs) > mostEffects {
		caption += fmt.Sprintf(" These are the most relevant %d of %d inputs.", mostEffects, len(inputs))
		inputs = inputs[:mostEffects]
	}
	var panels []chart.Panel
	for _, c := range inputs {
		panel, err := r.effect(ctx, c, t)
		if err != nil {
			return err
		}
		panels = append(panels, panel)
	}
	figure.ShareY(panels)
	columns := min(4, len(panels))
	if len(panels)%4 != 0 && len(panels) > 4 {
		columns = 3
	}
	for k := range panels {
		panels[k].Aspect = 0.2 * float64(columns)
	}
	r.page.add(theModel, picture{Task: t.number, Caption: caption, Columns: columns, Frames: still(panels...)})
	return nil
}

func (r *reporter) effect(ctx context.Context, c krig.Column, t task) (chart.Panel, error) {
	codes, levels := figure.Levels(c)
	low, high := chart.Range(codes)
	along, axis := span(c, 80, low, high), chart.Around("", figure.Notation(c), codes)
	x := along.Values
	if levels != nil {
		levels = levels[:min(len(levels), mostLevels)]
		along, axis, x = krig.Column{Name: c.Name, Text: levels}, chart.Named("", levels), chart.Distinct(codes)[:len(levels)]
	}
	p, err := r.model.Predict(ctx, r.complete(krig.Table{along}, t), krig.PredictOptions{Target: t.target})
	if err != nil {
		return chart.Panel{}, err
	}
	lower, upper := r.quantity.Interval(p, chart.Spread(len(x), len(x)), 0.95)
	band, mean := figure.Band("", x, lower, upper), figure.Line("", chart.Blue, x, p.Mean)
	if levels != nil {
		band.Kind, band.Size, mean.Kind, mean.Size = chart.Bars, 12, chart.Dots, 4
	}
	rows := chart.Take(t.rows, figure.Pick(len(t.rows), 1000, r.Seed))
	data := figure.Measured(axis, chart.Take(codes, rows), chart.Take(r.y, rows))
	data.Name, data.Colour, data.Size = "", chart.Grey.Faded(0.35), 1.4
	panel := figure.Graph(r.units.Label(c.Name), axis, "", r.quantity.Wind(data, band, mean)...)
	if k := slices.IndexFunc(r.relevance, func(e krig.Relevance) bool { return e.Input == c.Name }); k >= 0 {
		panel.Note = fmt.Sprintf("relevance %.2f", r.relevance[k].Effect)
	}
	return panel, nil
}
