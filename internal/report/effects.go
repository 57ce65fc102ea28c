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
	caption := "The mean and the interval for 95% of new measurements along each input, with the others held at their medians or commonest levels. Grey dots are measurements, wherever their other inputs lie."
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
	columns := min(4, max(2, len(panels)))
	if len(panels)%4 != 0 && len(panels) > 4 {
		columns = 3
	}
	r.page.add(theModel, picture{Task: t.number, Caption: t.label + ". " + caption, Columns: columns, Frames: still(panels...)})
	return nil
}

func (r *reporter) effect(ctx context.Context, c krig.Column, t task) (chart.Panel, error) {
	codes, levels := figure.Levels(c)
	low, high := chart.Range(codes)
	along, axis := span(c, 80, low, high), chart.Around(r.units.Label(c.Name), figure.Notation(c), codes)
	x := along.Values
	if levels != nil {
		levels = levels[:min(len(levels), mostLevels)]
		along, axis, x = krig.Column{Name: c.Name, Text: levels}, chart.Named(c.Name, levels), chart.Distinct(codes)[:len(levels)]
	}
	p, err := r.model.Predict(ctx, r.complete(krig.Table{along}, t), krig.PredictOptions{Target: t.target})
	if err != nil {
		return chart.Panel{}, err
	}
	lower, upper := figure.Interval(p.Quantile, chart.Spread(len(x), len(x)), 0.95)
	band, mean := figure.Band("", x, lower, upper), figure.Line("", chart.Blue, x, p.Mean)
	if levels != nil {
		band.Kind, band.Size, mean.Kind, mean.Size = chart.Bars, 12, chart.Dots, 4
	}
	rows := chart.Take(t.rows, figure.Pick(len(t.rows), 1000, r.Seed))
	data := figure.Measured(axis, chart.Take(codes, rows), chart.Take(r.y, rows))
	data.Name, data.Colour, data.Size = "", chart.Grey.Faded(0.35), 1.4
	title := r.units.Label(c.Name)
	if k := slices.IndexFunc(r.relevance, func(e krig.Relevance) bool { return e.Input == c.Name }); k >= 0 {
		axis.Label = fmt.Sprintf("relevance %.2f", r.relevance[k].Effect)
	} else {
		axis.Label = ""
	}
	panel := figure.Graph(title, axis, "", data, band, mean)
	panel.Aspect = 0.7
	return panel, nil
}
