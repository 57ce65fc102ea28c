package krig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/space"
)

// A class or a direction is more than one function can describe. It is split into parts, which are
// stacked as tasks that share one kernel and are otherwise independent. The model keeps the rows as
// they were given, and joins the predictions of an inner model of the parts.

// A splitting says what the parts of a measurement are, and how they make a whole again.
type splitting interface {
	names() []string
	value(part int, y float64) float64
	// join fills a prediction from those of the parts.
	join(p *Prediction, parts []*Prediction)
	// sample is [Model.Sample].
	sample(ctx context.Context, m *Model, points Table, o SampleOptions) (Table, error)
}

// splitting returns nil if one function describes a measurement.
func (d *dataset) splitting() splitting {
	switch {
	case len(d.Labels) > 2:
		return classes(d.Labels)
	case d.Circle != nil:
		return *d.Circle
	}
	return nil
}

// stacked returns the dataset of the parts, or d if it has none.
func (d *dataset) stacked() *dataset {
	split := d.splitting()
	if split == nil {
		return d
	}
	parts := *d
	parts.Targets, parts.Labels, parts.Circle = split.names(), nil, nil
	parts.Space.Task, parts.Space.Parts = "part", true
	for d.Space.Index(parts.Space.Task) >= 0 {
		parts.Space.Task += "_"
	}
	parts.Space.Inputs = append(slices.Clip(d.Space.Inputs), space.Input{Name: parts.Space.Task, Levels: parts.Targets})
	parts.data, parts.origins = d.stack(d.data), nil
	for _, origin := range d.origins {
		parts.origins = append(parts.origins, slices.Repeat([]float64{origin}, len(parts.Targets))...)
	}
	return &parts
}

// stack follows each row's parts by the next row's, so that more rows only add to the end. Without
// parts it returns the data.
func (d *dataset) stack(data space.Data) space.Data {
	split := d.splitting()
	if split == nil {
		return data
	}
	var rows []int32
	var parts, values []float64
	count := len(split.names())
	for row, y := range data[d.Space.Y()] {
		for part := range count {
			rows, parts, values = append(rows, int32(row)), append(parts, float64(part)), append(values, split.value(part, y))
		}
	}
	stacked := data.Take(rows)
	stacked[d.Space.Y()] = values
	return slices.Insert(stacked, d.Space.Y(), parts)
}

// asPart turns points into those of one part.
func (d *dataset) asPart(points space.Data, part int) space.Data {
	if points == nil {
		return nil
	}
	return slices.Insert(slices.Clone(points), d.Space.Y(), slices.Repeat([]float64{float64(part)}, points.Len()))
}

// checkSplit refuses what a likelihood of several functions cannot be combined with.
func (d *dataset) checkSplit(requests []request, solver string) error {
	k := slices.IndexFunc(requests, func(r request) bool { return r.Family().Split })
	if k < 0 {
		return nil
	}
	family := requests[k].Family()
	switch {
	case slices.ContainsFunc(requests, func(r request) bool { return r.Family() != family }):
		return fmt.Errorf("if one member of a mixture has the likelihood %s, they all must", family.Name)
	case d.Space.Task != "":
		return fmt.Errorf("the likelihood %s takes one column to predict, and no tasks", family.Name)
	case d.covariance != nil:
		return errors.New("a noise covariance needs the likelihood gaussian")
	case solver == "features" || solver == "statespace":
		return fmt.Errorf("the solver %s cannot take the likelihood %s; use exact, vecchia or inducing", solver, family.Name)
	}
	return nil
}

// whole returns the model of a dataset, given that of [dataset.stacked].
func (d *dataset) whole(parts *Model) *Model {
	if d.splitting() == nil {
		return parts
	}
	m := &Model{dataset: d, members: parts.members, summary: parts.Summary(), threads: parts.threads, parts: parts}
	restate := func(s *Summary) { s.N, s.Y, s.Labels, s.Circle = d.data.Len(), d.Targets, d.Labels, d.Circle }
	restate(&m.summary)
	for i := range m.summary.Members {
		restate(&m.summary.Members[i])
	}
	return m
}

// inner is the inverse of [dataset.whole].
func (m *Model) inner() *Model { return cmp.Or(m.parts, m) }

// predictParts is [Model.predict] for a model that has parts.
func (m *Model) predictParts(ctx context.Context, p *Prediction, data, around space.Data, o PredictOptions) error {
	d := m.dataset
	var parts []*Prediction
	for k, name := range m.parts.dataset.Targets {
		part := &Prediction{place: p.place, threads: p.threads}
		if err := m.parts.predict(ctx, part, d.asPart(data, k), d.asPart(around, k), o); err != nil {
			return err
		}
		for _, c := range part.Components {
			p.Components = append(p.Components, Component{c.Name + "_" + name, c.Mean, c.SD})
		}
		parts = append(parts, part)
	}
	p.Local, p.Warnings = parts[0].Local, append(p.Warnings, parts[0].Warnings...)
	d.splitting().join(p, parts)
	return nil
}

// leavePartsOut is [Model.LeaveOneOut] for a model that has parts. As those are independent, a row's
// other parts tell nothing of the one that is left out.
func (m *Model) leavePartsOut(ctx context.Context) (*Prediction, error) {
	stacked, err := m.parts.LeaveOneOut(ctx)
	if err != nil {
		return nil, err
	}
	n, parts := m.dataset.data.Len(), make([]*Prediction, len(m.parts.dataset.Targets))
	for k := range parts {
		rows := graph.Range(nil, 0, n)
		for i := range rows {
			rows[i] = int32(i*len(parts) + k)
		}
		moments := space.Data{stacked.Mean, stacked.SD, stacked.SDObs}.Take(rows)
		parts[k] = &Prediction{Mean: moments[0], SD: moments[1], SDObs: moments[2]}
	}
	p := m.newPrediction(n, nil)
	m.dataset.splitting().join(p, parts)
	return p, nil
}
