package krig

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/space"
)

// A Model is a fitted Gaussian process, or a mixture of them, with its data. It is safe
// for concurrent use.
type Model struct {
	dataset *dataset
	members []*member
	summary Summary
	threads parallel.Threads
}

// A member is one Gaussian process.
type member struct {
	fit.Method
	Jitter float64
	Weight float64

	spec, given cov.Spec // as fitted, and as the user gave it
	problem     *solver.Problem

	mutex     sync.Mutex
	posterior solver.Posterior // made when first needed
}

func (e *member) bind(d *dataset, sample *cov.Sample) error {
	model, err := sample.Bind(e.spec)
	if err != nil {
		return err
	}
	e.problem, err = solver.NewProblem(model, d.data)
	return err
}

func (e *member) conditioned(ctx context.Context, threads parallel.Threads) (posterior solver.Posterior, err error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.posterior == nil {
		if err := e.Check(e.problem.Len()); err != nil {
			return nil, err
		}
		e.posterior, _, err = e.Condition(ctx, e.problem, e.Jitter, threads, nil)
	}
	return e.posterior, err
}

// focused is like conditioned, for points that may be asked about together.
func (e *member) focused(ctx context.Context, threads parallel.Threads, points space.Data, together bool) (solver.Posterior, error) {
	posterior, err := e.conditioned(ctx, threads)
	if sparse, ok := posterior.(*vecchia.Posterior); ok && together {
		return sparse.Focus(ctx, points)
	}
	return posterior, err
}

// Data returns the rows that the model was fitted to, in an order of its own: their
// inputs, and the measured values. Several measured columns are stacked, and an input
// named "task" tells them apart.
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
	y = slices.Clone(d.data[d.Space.Y()])
	for i := 0; d.Log && i < len(y); i++ {
		y[i] = math.Exp(y[i])
	}
	return inputs, y
}

// LeaveOneOut predicts each row of [Model.Data] from all the others, with the kernel's
// parameters as fitted.
func (m *Model) LeaveOneOut(ctx context.Context) (*Prediction, error) {
	d := m.dataset
	p := newPrediction(d.Log, d.data.Len(), nil)
	for _, e := range m.members {
		posterior, err := e.conditioned(ctx, m.threads)
		if err != nil {
			return nil, err
		}
		moments, err := posterior.LeaveOneOut(ctx)
		if err != nil {
			return nil, err
		}
		own := solver.At(nil, d.data, e.problem.Offset, e.problem.Noise)
		for i, noise := range own[1] {
			moments.Mean[i] += own[0][i]
			moments.Variance[i] = max(0, moments.Variance[i]-noise)
		}
		p.members = append(p.members, forecast{e.Weight, moments, own[1]})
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
	part, data := &Model{dataset: m.dataset, threads: m.threads}, m.dataset.data.Take(rows[0])
	for _, e := range m.members {
		part.members = append(part.members, &member{Method: e.Method, Jitter: e.Jitter, Weight: e.Weight, problem: e.problem.On(data)})
	}
	p := newPrediction(m.dataset.Log, len(unknown), nil)
	return p, part.predict(ctx, p, m.dataset.data.Take(rows[1]), nil, PredictOptions{})
}
