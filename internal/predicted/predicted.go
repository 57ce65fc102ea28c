// Package predicted lays a prediction out as the columns that the command and Python give.
package predicted

import (
	"strconv"

	"github.com/krig/krig"
)

// Options ask for columns beyond the moments.
type Options struct {
	Level     float64 // of lower and upper, or 0 for neither
	Quantiles []float64
	Above     *float64
}

// Columns names each thing that a prediction holds, and adds what the options ask for.
func Columns(p *krig.Prediction, o Options) (out krig.Table) {
	add := func(name string, values []float64) { out = append(out, krig.Column{Name: name, Values: values}) }
	add("mean", p.Mean)
	add("sd", p.SD)
	add("sd_obs", p.SDObs)
	if o.Level > 0 {
		bounds := p.Quantiles((1-o.Level)/2, (1+o.Level)/2)
		add("lower", bounds[0])
		add("upper", bounds[1])
	}
	for _, component := range p.Components {
		add("mean_"+component.Name, component.Mean)
		add("sd_"+component.Name, component.SD)
	}
	for _, local := range p.Local {
		add("local_"+local.Name, local.Values)
	}
	for _, slope := range p.Gradient {
		add("dmean_"+slope.Name, slope.Values)
	}
	if len(o.Quantiles) > 0 {
		for k, values := range p.Quantiles(o.Quantiles...) {
			add("q"+strconv.FormatFloat(o.Quantiles[k], 'f', -1, 64), values)
		}
	}
	if o.Above != nil {
		chances := make([]float64, len(p.Mean))
		for row := range chances {
			chances[row] = p.Above(row, *o.Above)
		}
		add("p_above", chances)
	}
	return out
}
