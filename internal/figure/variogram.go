package figure

import (
	"io"
	"math"

	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/variogram"
)

// Variogram draws a panel for each direction. The path's extension picks the format.
func Variogram(w io.Writer, path string, v *variogram.Variogram, o Options) error {
	panels := Variograms(o.Units, v)
	return write(w, path, panels, min(2, len(panels)))
}

// Variograms returns a panel for each curve of some variograms, all on the same axes.
func Variograms(units Units, all ...*variogram.Variogram) (panels []chart.Panel) {
	var heights []float64
	for _, v := range all {
		for _, c := range v.Curves {
			p := variogramPanel(units, v, c)
			for _, l := range p.Layers {
				heights = append(heights, l.Y...)
			}
			panels = append(panels, p)
		}
	}
	_, top := chart.Range(heights)
	if !(top > 0) {
		top = 1
	}
	for i, p := range panels {
		panels[i].Y = chart.NewAxis(p.Y.Label, "", 0, 1.08*top)
	}
	return panels
}

// fewPairs is the usual rule for a bin that is too thin to trust.
const fewPairs = 30

func variogramPanel(units Units, v *variogram.Variogram, c variogram.Curve) chart.Panel {
	reach := c.Bins[len(c.Bins)-1].To
	sill := chart.Layer{Kind: chart.Line, Name: "variance", Colour: chart.Grey, Size: 1, Dashed: true, Aside: true}
	sill.X, sill.Y = []float64{0, reach}, []float64{v.Variance, v.Variance}
	model := Line("", chart.Blue, nil, nil)
	if chart.Finite(v.Nugget) {
		model.X, model.Y = []float64{0}, []float64{v.Nugget}
	}
	many := chart.Layer{Kind: chart.Dots, Name: "measured", Colour: chart.Ink, Size: 3}
	few := chart.Layer{Kind: chart.Dots, Colour: chart.Ink.Faded(0.35), Size: 2}
	for _, bin := range c.Bins {
		dots := &many
		if bin.Pairs < fewPairs {
			dots = &few
		}
		if bin.Pairs > 0 {
			dots.X, dots.Y = append(dots.X, bin.Lag), append(dots.Y, bin.Semivariance)
		}
		if chart.Finite(bin.Model) {
			model.Name = "model"
			model.X, model.Y = append(model.X, bin.Lag), append(model.Y, bin.Model)
		}
	}
	unit, name := v.Unit, v.Y
	if unit == "" {
		unit = units[v.X[0]]
	}
	if v.Transform != "" {
		name = v.Transform + " " + name
	}
	p := chart.Panel{Title: "All directions", Aspect: 0.55, Layers: []chart.Layer{sill, model, few, many}}
	p.X = chart.NewAxis(Units{"distance": unit}.Label("distance"), "", 0, reach)
	p.Y.Label = "semivariance of " + name
	if len(v.X) == 1 {
		p.Title = "Along " + v.X[0]
	}
	if !math.IsNaN(c.Direction) {
		p.Title = chart.Format(c.Direction, 4) + "° from north"
	}
	return p
}
