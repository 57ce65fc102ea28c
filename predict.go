package krig

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

// PredictOptions say what to predict. The zero value suits most uses.
type PredictOptions struct {
	// Target is one of the measured columns, by default the first.
	Target string
	// Components asks for each term of the kernel's sum, or each member of a mixture.
	// Where predictions are an average, the terms and Local are the most probable model's.
	Components bool
	// Local asks for the parameters that are functions of position.
	Local bool
	// Gradient asks for the slope of the mean in each input that is not a category.
	Gradient bool
	// Together lets the Vecchia solver suit itself to these points, so that a row's answer
	// depends a little on the others. It is better for the gaps in an image.
	Together bool
}

// Predict predicts at each row of a table, which needs the model's inputs. No row's
// answer depends on the other rows, unless they are asked for together.
func (m *Model) Predict(ctx context.Context, points Table, o PredictOptions) (*Prediction, error) {
	if o.Gradient && len(m.dataset.Labels) > 2 {
		return nil, errNoMean("gradient")
	}
	data, warnings, err := m.dataset.encode(points, o.Target)
	if err != nil {
		return nil, err
	}
	rows := m.dataset.complete(data)
	if lost := data.Len() - len(rows); lost > 0 {
		warnings, data = append(warnings, fmt.Sprintf("no prediction for %s with a missing input", words.Count(lost, "row"))), data.Take(rows)
	}
	p := m.newPrediction(points.Len(), rows)
	p.Warnings = warnings
	if err = m.predict(ctx, p, data, nil, o); err == nil && o.Gradient {
		err = m.addGradient(ctx, p, data)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// addGradient takes central differences of the mean, over a small part of the data's
// spacing.
func (m *Model) addGradient(ctx context.Context, p *Prediction, data space.Data) error {
	d, sample := m.dataset, m.dataset.sample()
	perAxis := math.Pow(float64(d.data.Len()), 1/float64(len(d.Space.Inputs)))
	for j, in := range d.Space.Inputs {
		if in.Category() {
			continue
		}
		var places, means [2][]float64
		for side, step := range []float64{-3e-4, 3e-4} {
			for _, x := range data[j] {
				places[side] = append(places[side], x+step*max(sample.Axis(j).Extent()/perAxis, 1e-11*math.Abs(x)))
			}
			moved, there := slices.Clone(data), m.newPrediction(data.Len(), nil)
			moved[j] = places[side]
			if err := m.predict(ctx, there, moved, data, PredictOptions{}); err != nil {
				return err
			}
			means[side] = there.Mean
		}
		floats.Sub(means[1], means[0])
		for row := 0; d.Circle != nil && row < data.Len(); row++ {
			means[1][row] = math.Remainder(means[1][row], d.Circle.Period)
		}
		floats.Sub(places[1], places[0])
		floats.Div(means[1], places[1])
		p.Gradient = append(p.Gradient, Column{Name: in.Name, Values: p.spread(means[1])})
	}
	return nil
}

// predict fills p. For around, see [solver.Points].
func (m *Model) predict(ctx context.Context, p *Prediction, data, around space.Data, o PredictOptions) error {
	if m.parts != nil {
		return m.predictParts(ctx, p, data, around, o)
	}
	single := len(m.members) == 1
	for k, e := range m.members {
		first, q := len(p.forecasts), query{data: data, around: around, together: o.Together}
		q.components = o.Components && single && e.draws == nil
		for _, each := range e.processes() {
			f, terms, err := each.forecast(ctx, m.threads, q)
			if err != nil {
				return err
			}
			p.add(each.weight, f)
			p.addTerms(each.problem.Terms, terms)
		}
		if q.components = o.Components && single && e.draws != nil; q.components {
			_, terms, err := e.mode.forecast(ctx, m.threads, q)
			if err != nil {
				return err
			}
			p.addTerms(e.mode.problem.Terms, terms)
		}
		prefix := ""
		if !single {
			prefix = fmt.Sprint("member", k+1)
		}
		if o.Components && !single {
			p.addMember(prefix, p.forecasts[first:])
		}
		if o.Local {
			p.addLocal(prefix, e.mode.problem.Varying, data)
		}
	}
	p.finish()
	if undefined := p.undefined(); undefined > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("no prediction for %s where the model's formulas are not finite", words.Count(undefined, "row")))
	}
	return nil
}

// Noise returns the standard deviation of a new measurement's noise at each row of a table.
// Under a transform it is in transformed units, and for several measured columns it is the
// first one's. It is 0 under a likelihood that has a scatter of its own.
func (m *Model) Noise(points Table) ([]float64, error) {
	d := m.inner().dataset
	data, _, err := d.encode(points, "")
	if err != nil {
		return nil, err
	}
	if d.Log { // a row's own is in the original units
		data[d.Space.Noise()] = slices.Repeat([]float64{d.UsualNoise}, data.Len())
	}
	sds := make([]float64, data.Len())
	for _, e := range m.members {
		rows := e.mode.problem.Likelihoods(nil, data)
		for i := range sds {
			sds[i] += e.weight * rows.Value(likelihood.NoiseColumn, i)
		}
	}
	for i, v := range sds {
		sds[i] = math.Sqrt(v)
	}
	return sds, nil
}
