// Package predicted lays a prediction out as the columns that the command and Python give.
package predicted

import (
	"errors"
	"math"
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
func Columns(p *krig.Prediction, o Options) (out krig.Table, err error) {
	switch {
	case p.Classes != nil && (o.Above != nil || len(o.Quantiles) > 0):
		return nil, errors.New("classes have no order, so they have no quantiles and none is above another")
	case p.Circle != nil && o.Above != nil:
		return nil, errors.New("no direction is above another; quantiles about the mean tell how far it may turn")
	}
	add := func(name string, values []float64) { out = append(out, krig.Column{Name: name, Values: values}) }
	if p.Classes != nil {
		out = classes(p)
	} else {
		add("mean", p.Mean)
		add("sd", p.SD)
		add("sd_obs", p.SDObs)
	}
	if o.Level > 0 && p.Classes == nil {
		bounds := quantiles(p, (1-o.Level)/2, (1+o.Level)/2)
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
		for k, values := range quantiles(p, o.Quantiles...) {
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
	return out, nil
}

// quantiles brings those of directions into their range. An interval then runs clockwise from its
// lower end to its upper.
func quantiles(p *krig.Prediction, probabilities ...float64) [][]float64 {
	all := p.Quantiles(probabilities...)
	for _, values := range all {
		for row := 0; p.Circle != nil && row < len(values); row++ {
			values[row] = p.Circle.Wrap(values[row])
		}
	}
	return all
}

// classes returns each label's probability, and the most probable label.
func classes(p *krig.Prediction) (out krig.Table) {
	for _, c := range p.Classes {
		out = append(out, krig.Column{Name: "p_" + c.Name, Values: c.Values})
	}
	best := make([]string, len(p.Mean))
	for row, place := range p.Mean {
		if !math.IsNaN(place) {
			best[row] = p.Classes[int(place)].Name
		}
	}
	return append(out, krig.Column{Name: "class", Text: best})
}
