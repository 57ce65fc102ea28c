package krig

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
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
}

// Predict predicts at each row of a table, which needs the model's inputs. No row's
// answer depends on the other rows.
func (m *Model) Predict(ctx context.Context, points Table, o PredictOptions) (*Prediction, error) {
	if err := points.check(); err != nil {
		return nil, err
	}
	data, warnings, err := m.dataset.encode(points, o.Target)
	if err != nil {
		return nil, err
	}
	rows := make([]int32, 0, data.Len())
	for row := range data.Len() {
		if !slices.ContainsFunc(data[:m.dataset.Space.Y()], func(column []float64) bool { return missing(column[row]) }) {
			rows = append(rows, int32(row))
		}
	}
	if lost := data.Len() - len(rows); lost > 0 {
		warnings, data = append(warnings, fmt.Sprintf("no prediction for %s with a missing input", words.Count(lost, "row"))), data.Take(rows)
	}
	p := newPrediction(m.dataset.Log, points.Len(), rows)
	p.Warnings = warnings
	if err := m.predict(ctx, p, data, o); err != nil {
		return nil, err
	}
	return p, nil
}

// encode reads a table's inputs and its noise.
func (d *dataset) encode(points Table, target string) (data space.Data, warnings []string, err error) {
	task := 0
	if target != "" {
		if task = words.Match(target, d.Targets); task < 0 {
			return nil, nil, fmt.Errorf("the model does not predict %q; %s", target, words.Hint(target, d.Targets))
		}
	}
	data = d.Space.NewData(points.Len())
	for j, in := range d.Space.Inputs {
		if len(d.Targets) > 1 && in.Name == d.Space.Task {
			floats.AddConst(float64(task), data[j])
			continue
		}
		c, err := points.Column(in.Name)
		if err != nil {
			return nil, nil, err
		}
		if in.Category() {
			var unknown []string
			if c, unknown = encode(c, in.Levels); unknown != nil && in.Name == d.Space.Task {
				return nil, nil, fmt.Errorf("column %q: no task %q; %s", c.Name, unknown[0], words.Hint(unknown[0], in.Levels))
			} else if unknown != nil {
				warnings = append(warnings, fmt.Sprintf("column %q has %s that the fit did not see, such as %q", c.Name, words.Count(len(unknown), "level"), unknown[0]))
			}
		} else if err := d.checkInput(c, in); err != nil {
			return nil, nil, err
		}
		data[j] = c.Values
	}
	guessed, err := d.encodeNoise(points, data[d.Space.Noise()])
	if guessed {
		warnings = append(warnings, fmt.Sprintf("where column %q is missing, sd_obs uses the median noise of the fit, %s", d.NoiseColumn, syntax.FormatNumber(d.UsualNoise, 3)))
	}
	return data, warnings, err
}

func (d *dataset) checkInput(c Column, in space.Input) error {
	kind := map[bool]string{false: "numbers", true: "dates"}
	switch {
	case c.Text != nil:
		return fmt.Errorf("column %q holds text, and the model was fitted to %s", c.Name, kind[in.Date])
	case c.Date != in.Date && slices.ContainsFunc(c.Values, func(v float64) bool { return !missing(v) }):
		return fmt.Errorf("column %q holds %s, and the model was fitted to %s", c.Name, kind[c.Date], kind[in.Date])
	case d.Space.Sphere != nil && in.Name == d.Space.Sphere.Lat:
		if row := slices.IndexFunc(c.Values, func(v float64) bool { return math.Abs(v) > 90 && !missing(v) }); row >= 0 {
			return fmt.Errorf("row %d, column %q: %v is not a latitude", row+1, c.Name, c.Values[row])
		}
	}
	return nil
}

// encodeNoise reports whether the usual noise stood in for any row's own. Under a log
// transform, a row's own is left negative: it is yet to be divided by the prediction.
func (d *dataset) encodeNoise(points Table, noise []float64) (guessed bool, err error) {
	floats.AddConst(d.UsualNoise, noise)
	if d.NoiseColumn == "" || words.Match(d.NoiseColumn, points.names()) < 0 {
		return d.NoiseColumn != "", nil
	}
	c, err := points.numbers(d.NoiseColumn)
	for row, v := range c.Values {
		switch {
		case missing(v):
			guessed = true
		case v < 0:
			return false, fmt.Errorf("row %d, column %q: a noise of %v is negative", row+1, c.Name, v)
		case d.Log:
			noise[row] = -v
		default:
			noise[row] = v
		}
	}
	return guessed, err
}

func (m *Model) predict(ctx context.Context, p *Prediction, data space.Data, o PredictOptions) error {
	single := len(m.members) == 1
	for k, e := range m.members {
		posterior, err := e.conditioned(ctx, m.threads)
		if err != nil {
			return err
		}
		moments, err := e.moments(ctx, posterior, data, o.Components && single)
		if err != nil {
			return err
		}
		whole, rows := moments[0], slices.Clone(data)
		noise := slices.Clone(rows[m.dataset.Space.Noise()])
		for i, v := range noise {
			if v < 0 {
				noise[i] = -v / math.Exp(whole.Mean[i])
			}
		}
		rows[m.dataset.Space.Noise()] = noise
		p.members = append(p.members, forecast{e.Weight, whole, solver.At(nil, rows, e.problem.Noise)[0]})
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

// moments works through the points in parts, so that memory does not grow with them.
func (e *member) moments(ctx context.Context, posterior solver.Posterior, data space.Data, components bool) ([]solver.Moments, error) {
	const part = 1 << 16
	all := solver.NewMoments(len(e.problem.Parts(components)), data.Len())
	for from := 0; from < data.Len(); from += part {
		some := data.Slice(from, min(from+part, data.Len()))
		moments, err := posterior.Predict(ctx, e.problem.Prepare(some), components)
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
