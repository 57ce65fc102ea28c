package report

import (
	"context"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/variogram"
)

const (
	// A variogram of fewer rows than this shows only chance, and so do its directions with
	// fewer than rowsForDirections.
	rowsForVariogram  = 20
	rowsForDirections = 100
	// variogramRows are enough to pair up for a picture.
	variogramRows = 3000
)

// hasOwnVariogram reports whether one survey can be expected to follow the model's variogram. On
// a skewed scale that is ruled by rare surveys with great values, and a censored value hides its
// differences. A variogram follows a logarithm onto its scale, and labels have no skew.
func (r *reporter) hasOwnVariogram() bool {
	censored := slices.ContainsFunc(r.censored, func(side int) bool { return side != 0 })
	return !censored && (r.scale() == "" || r.scale() == likelihood.Logarithm || r.quantity.Binary)
}

// variogram draws that of a map, with the model's over it.
func (r *reporter) variogram(ctx context.Context, v view, t task) error {
	if !v.isSpace() || len(t.rows) < rowsForVariogram || r.quantity.Per != "" || r.quantity.Circle != nil { // a rate's scatter depends on its exposure, and directions wrap
		return nil
	}
	inputs, _ := r.model.Data()
	table := krig.Table{{Name: t.target, Values: chart.Take(r.y, t.rows)}}
	for _, c := range inputs {
		if c.Text != nil {
			c.Text = chart.Take(c.Text, t.rows)
		} else {
			c.Values = chart.Take(c.Values, t.rows)
		}
		table = append(table, c)
	}
	o := variogram.Options{Y: t.target, X: []string{v.plane.X.Name, v.plane.Y.Name}, Model: r.model, Rows: variogramRows, Seed: r.Seed}
	withModel := r.hasOwnVariogram()
	if !withModel {
		o.Model = nil
	}
	whole, err := variogram.Estimate(ctx, table, o)
	if err != nil {
		return err
	}
	all := []*variogram.Variogram{whole}
	if len(t.rows) >= rowsForDirections {
		o.Directions = variogram.Evenly(4)
		turned, err := variogram.Estimate(ctx, table, o)
		if err != nil {
			return err
		}
		all = append(all, turned)
	}
	caption := "The variogram of " + t.label + ": half the mean squared difference between measurements so far apart"
	if withModel {
		caption += ", and what the model expects of the same pairs. They should agree at short distances; at long ones a single survey strays far by chance"
	}
	caption += ". Faint dots have under 30 pairs."
	panels := figure.Variograms(r.units, all...)
	r.page.add(theKernel, picture{Task: t.number, Caption: caption, Columns: 3, Frames: still(panels...)})
	return nil
}
