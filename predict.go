package krig

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

// PredictOptions say what to predict. The zero value suits most uses.
type PredictOptions struct {
	// Target is one of the measured columns, by default the first.
	Target string
	// Components asks for each term of the kernel's sum, or each member of a mixture.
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
	data, warnings, err := m.dataset.encode(points, o.Target)
	if err != nil {
		return nil, err
	}
	rows := m.dataset.complete(data)
	if lost := data.Len() - len(rows); lost > 0 {
		warnings, data = append(warnings, fmt.Sprintf("no prediction for %s with a missing input", words.Count(lost, "row"))), data.Take(rows)
	}
	p := newPrediction(m.dataset.Log, points.Len(), rows)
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
			moved, there := slices.Clone(data), newPrediction(d.Log, data.Len(), nil)
			moved[j] = places[side]
			if err := m.predict(ctx, there, moved, data, PredictOptions{}); err != nil {
				return err
			}
			means[side] = there.Mean
		}
		floats.Sub(means[1], means[0])
		floats.Sub(places[1], places[0])
		floats.Div(means[1], places[1])
		p.Gradient = append(p.Gradient, Column{Name: in.Name, Values: p.spread(means[1])})
	}
	return nil
}

// predict fills p. For around, see [solver.Points].
func (m *Model) predict(ctx context.Context, p *Prediction, data, around space.Data, o PredictOptions) error {
	single := len(m.members) == 1
	for k, e := range m.members {
		posterior, err := e.focused(ctx, m.threads, data, o.Together)
		if err != nil {
			return err
		}
		moments, err := e.moments(ctx, posterior, data, around, o.Components && single)
		if err != nil {
			return err
		}
		p.members = append(p.members, forecast{e.Weight, moments[0], e.noise(data, moments[0].Mean)})
		for t, term := range moments[1:] {
			p.addComponent(e.problem.Terms[t].Name, term)
		}
		prefix := ""
		if !single {
			prefix = fmt.Sprint("member", k+1)
		}
		if o.Components && !single {
			p.addMember(prefix, p.members[k])
		}
		if o.Local {
			p.addLocal(prefix, e.problem.Varying, data)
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
// first one's.
func (m *Model) Noise(points Table) ([]float64, error) {
	data, _, err := m.dataset.encode(points, "")
	if err != nil {
		return nil, err
	}
	for i, v := range data[m.dataset.Space.Noise()] {
		if v < 0 { // it is in the original units
			data[m.dataset.Space.Noise()][i] = m.dataset.UsualNoise
		}
	}
	sds := make([]float64, data.Len())
	for _, e := range m.members {
		floats.AddScaled(sds, e.Weight, e.noise(data, nil))
	}
	for i, v := range sds {
		sds[i] = math.Sqrt(v)
	}
	return sds, nil
}

// noise returns the variance of a new measurement's, given the mean.
func (e *member) noise(data space.Data, mean []float64) []float64 {
	rows, given := slices.Clone(data), slices.Clone(data[e.problem.Space.Noise()])
	for i, v := range given {
		if v < 0 { // see encodeNoise
			given[i] = -v / math.Exp(mean[i])
		}
	}
	rows[e.problem.Space.Noise()] = given
	return solver.At(nil, rows, e.problem.Noise)[0]
}

// moments works through the points in parts, so that memory does not grow with them.
func (e *member) moments(ctx context.Context, posterior solver.Posterior, data, around space.Data, components bool) ([]solver.Moments, error) {
	const part = 1 << 16
	all := solver.NewMoments(len(e.problem.Parts(components)), data.Len())
	for from := 0; from < data.Len(); from += part {
		some := data.Slice(from, min(from+part, data.Len()))
		points := e.problem.Prepare(some)
		if around != nil {
			points.Around = around.Slice(from, from+some.Len())
		}
		moments, err := posterior.Predict(ctx, points, components)
		if err != nil {
			return nil, err
		}
		floats.Add(moments[0].Mean, solver.At(nil, some, e.problem.Offset)[0])
		for k := range all {
			copy(all[k].Mean[from:], moments[k].Mean)
			copy(all[k].Variance[from:], moments[k].Variance)
		}
	}
	return all, nil
}
