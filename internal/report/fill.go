package report

import (
	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

// patterns draws those that a fill learnt from its series.
func (r *reporter) patterns() error {
	var panels []chart.Panel
	for _, g := range r.Fill.Patterns {
		image := figure.Grid{
			Rows: g.Rows, Cols: g.Cols, Observed: g.Values, Filled: g.Values, SD: g.Values,
			X: figure.Coordinate{Name: g.X.Name, Values: g.X.Values}, Y: figure.Coordinate{Name: g.Y.Name, Values: g.Y.Values},
		}
		const mostPixels = 100_000
		frames, err := image.Frames(1, mostPixels)
		if err != nil {
			return err
		}
		panel := frames[0].Panels[1]
		panel.Title = g.Name
		panels = append(panels, panel)
	}
	if panels != nil {
		caption := "The strongest patterns of the series, in the region that was checked, at their typical size in " + r.tasks[0].label +
			". Each step is a mixture of such patterns. Their signs are arbitrary, and a large grid learns its own in each region."
		r.page.add(theModel, picture{Caption: caption, Columns: 3, Frames: still(panels...)})
	}
	return nil
}

// gapChecks draws a fill's error and coverage by step, and by depth into the gap.
func (r *reporter) gapChecks() {
	var panels []chart.Panel
	add := func(groups []fill.Group, by, label string, notation chart.Notation) {
		var at, errors, inside []float64
		for _, g := range groups {
			at, errors, inside = append(at, g.At), append(errors, g.RMSE), append(inside, 100*g.Coverage)
		}
		if len(at) < 2 {
			return
		}
		axis := chart.Around(label, notation, at)
		ends := []float64{axis.Min, axis.Max}
		dots := func(y []float64) chart.Layer {
			return chart.Layer{Kind: chart.Dots, Colour: chart.Blue, Size: 3.5, X: at, Y: y}
		}
		panels = append(panels,
			figure.Graph("Error by "+by, axis, "rmse", dots(errors), guide(ends, []float64{0, 0})),
			figure.Graph("Coverage by "+by, axis, "inside their 95% intervals (%)", dots(inside), guide(ends, []float64{95, 95})))
	}
	add(r.Fill.ByDepth, "depth", "cells from the gap's edge, at least", "")
	caption := "Observed cells that were hidden in the shape of real gaps, and then filled."
	if len(r.Fill.ByDepth) > 0 && r.Fill.ByDepth[0].At == 0 {
		caption += " Steps that were hidden whole are at a depth of 0."
	}
	add(r.Fill.ByStep, "step", "time", figure.Notation(krig.Column{Date: len(r.Grid.Times) > 0}))
	if panels != nil {
		r.page.add(theChecks, picture{Caption: caption, Columns: 2, Frames: still(panels...)})
	}
}
