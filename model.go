package krig

import (
	"context"
	"fmt"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

// A Model is a fitted Gaussian process, or a mixture of them, with its data. It is safe
// for concurrent use.
type Model struct {
	dataset *dataset
	members []*member
	summary Summary
	threads parallel.Threads
	parts   *Model // nil unless the dataset has a [splitting]; the members are then this one's
}

// A member is one model of a mixture. Unless the user gave a mixture, there is one.
type member struct {
	asked  request
	weight float64
	mode   *process   // the most probable formulas and parameters
	draws  []weighted // that predictions average over, or nil for the mode alone
}

type weighted struct {
	*process
	weight float64
}

// processes returns those that the member's predictions average over, with weights that sum to
// its own.
func (e *member) processes() []weighted {
	if e.draws == nil {
		return []weighted{{e.mode, e.weight}}
	}
	all := slices.Clone(e.draws)
	for i := range all {
		all[i].weight *= e.weight
	}
	return all
}

// processes returns all that the model's predictions average over.
func (m *Model) processes() (all []weighted) {
	for _, e := range m.members {
		all = append(all, e.processes()...)
	}
	return all
}

// MostProbable returns the model without its averaging, which is many times quicker to ask.
func (m *Model) MostProbable() *Model {
	plain := &Model{dataset: m.dataset, summary: m.Summary(), threads: m.threads}
	for _, e := range m.members {
		alone := *e
		alone.draws, alone.asked.average = nil, false
		plain.members = append(plain.members, &alone)
	}
	plain.summary.Draws = 0
	return plain
}

// Data returns the rows that the model was fitted to, in an order of its own: their
// inputs, and the measured values. Several measured columns are stacked, and an input
// named "task" tells them apart. A label is its place in [Summary].Labels, and a
// censored value is its limit.
func (m *Model) Data() (inputs Table, y []float64) {
	d := m.dataset
	for j, in := range d.Space.Inputs {
		c := Column{Name: in.Name, Date: in.Date}
		if !in.Category() {
			c.Values = slices.Clone(d.data[j])
		}
		for row := 0; in.Category() && row < d.data.Len(); row++ {
			c.Text = append(c.Text, in.Levels[int(d.data[j][row])])
		}
		inputs = append(inputs, c)
	}
	return inputs, slices.Clone(d.data[d.Space.Y()])
}

// A Row tells of a row of [Model.Data].
type Row struct {
	// Index is its place in the table that was fitted, counted from 0. Those of [Model.Update]
	// count on from the end of that table. A model file of the first format has −1 throughout.
	Index int
	// Censored is −1 if the value is only known to be below its limit, 1 if above, and else 0.
	Censored int
	// Exposure is its exposure or its number of trials, and 1 if the likelihood has none.
	Exposure float64
}

// Rows leads from the rows of [Model.Data] and [Model.LeaveOneOut] back to the caller's.
func (m *Model) Rows() []Row {
	d := m.dataset
	rows := make([]Row, d.data.Len())
	for i := range rows {
		rows[i] = Row{Index: int(d.origins[i]), Censored: int(d.data[d.Space.Side()][i]), Exposure: 1}
		if d.Exposed {
			rows[i].Exposure = d.data[d.Space.Noise()][i]
		}
	}
	return rows
}

// LeaveOneOut predicts each row of [Model.Data] from all the others, with the kernel's
// parameters as fitted.
func (m *Model) LeaveOneOut(ctx context.Context) (*Prediction, error) {
	if m.parts != nil {
		return m.leavePartsOut(ctx)
	}
	p := m.newPrediction(m.dataset.data.Len(), nil)
	for _, each := range m.processes() {
		f, err := each.leaveOneOut(ctx, m.threads)
		if err != nil {
			return nil, err
		}
		p.add(each.weight, f)
	}
	return p.finish(), nil
}

// Holdout predicts some rows of [Model.Data] from others, with the kernel's parameters
// as fitted.
func (m *Model) Holdout(ctx context.Context, known, unknown []int) (*Prediction, error) {
	var rows [2][]int32
	for k, list := range [][]int{known, unknown} {
		for _, row := range list {
			if row < 0 || row >= m.dataset.data.Len() {
				return nil, fmt.Errorf("the model has no row %d", row)
			}
			rows[k] = append(rows[k], int32(row))
		}
		if len(list) == 0 {
			return nil, fmt.Errorf("a holdout needs rows on both sides, and has %d and %d", len(known), len(unknown))
		}
	}
	part, data := &member{weight: 1}, m.dataset.stack(m.dataset.data.Take(rows[0]))
	for _, each := range m.processes() {
		part.draws = append(part.draws, weighted{&process{method: each.method, jitter: each.jitter, problem: each.problem.On(data)}, each.weight})
	}
	p, rest := m.newPrediction(len(unknown), nil), m.dataset.whole(&Model{dataset: m.inner().dataset, members: []*member{part}, threads: m.threads})
	return p, rest.predict(ctx, p, m.dataset.data.Take(rows[1]), nil, PredictOptions{})
}
