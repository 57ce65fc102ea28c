package krig

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver/exact"
)

// Update returns a model that has seen a table's rows as well. The kernel's parameters
// stay as they were; the mean's coefficients and a mixture's weights follow the data. On
// the exact solver a row takes O(n²) time.
func (m *Model) Update(ctx context.Context, table Table) (*Model, error) {
	return m.withRows(ctx, table, true)
}

// Condition is like [Model.Update], but the table's rows replace the model's own.
func (m *Model) Condition(ctx context.Context, table Table) (*Model, error) {
	return m.withRows(ctx, table, false)
}

func (m *Model) withRows(ctx context.Context, table Table, keep bool) (*Model, error) {
	d, warnings, err := m.dataset.read(table)
	if err != nil {
		return nil, err
	}
	if keep {
		d.data = m.dataset.data.Join(d.data)
	}
	next, summaries, prior := &Model{dataset: d, threads: m.threads}, m.memberSummaries(), m.priorWeights()
	for i, old := range m.members {
		e := &member{Method: old.Grown(m.dataset.data.Len(), d.data.Len()), Jitter: old.Jitter, spec: old.spec, given: old.given}
		if err := e.follow(ctx, old, m, d, keep); err != nil {
			return nil, err
		}
		next.members = append(next.members, e)
		summaries[i].follow(e, d)
	}
	next.weigh(summaries, prior, false)
	next.summary.Warnings = append(warnings, next.summary.Warnings...)
	return next, nil
}

// follow conditions a member that takes over from an old one of a model.
func (e *member) follow(ctx context.Context, old *member, m *Model, d *dataset, keep bool) (err error) {
	if err := e.Check(d.data.Len()); err != nil {
		return err
	}
	if e.bind(d, d.sample()) != nil || len(e.problem.Params) > 0 {
		return errors.New("the model's formulas do not hold for the new rows; fit it again on all the rows")
	}
	old.mutex.Lock()
	factorised, ok := old.posterior.(*exact.Posterior)
	old.mutex.Unlock()
	if ok && keep && e.Solver == fit.Exact && len(e.problem.Model.Basis) == len(old.problem.Model.Basis) {
		e.problem = old.problem.On(d.data)
		if e.posterior, err = factorised.Extend(ctx, e.problem); !errors.Is(err, linalg.ErrSingular) {
			return err
		}
	}
	e.posterior, e.Jitter, err = e.Condition(ctx, e.problem, e.Jitter, m.threads, nil)
	return err
}

// follow brings a member's summary up to date with new rows.
func (s *Summary) follow(e *member, d *dataset) {
	nlml := e.posterior.Value().NLML + d.jacobian()
	s.Warnings = slices.DeleteFunc(s.Warnings, func(w string) bool { return w == jitterWarning(s.Jitter) })
	if e.Jitter > 0 {
		s.Warnings = append(s.Warnings, jitterWarning(e.Jitter))
	}
	if e.Solver != s.Solver {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the rows have outgrown the solver %s, so %s takes over", s.Solver, e.Solver))
	}
	s.N, s.NLML, s.Evidence, s.Solver, s.Neighbors, s.Jitter = d.data.Len(), nlml, s.Evidence+s.NLML-nlml, e.Solver, e.Neighbors, e.Jitter
	for _, c := range e.coefficients() {
		s.Estimates = append(slices.DeleteFunc(s.Estimates, func(old Estimate) bool { return old.Name == c.Name }), c)
	}
}

func (m *Model) memberSummaries() []Summary {
	if s := m.Summary(); len(s.Members) == len(m.members) {
		return s.Members
	}
	return slices.Repeat([]Summary{m.Summary()}, len(m.members))
}

func (m *Model) priorWeights() (weights []float64) {
	for _, s := range m.memberSummaries() {
		weights = append(weights, max(s.PriorWeight, math.SmallestNonzeroFloat64))
	}
	return weights
}

// read returns a dataset like d of a table's measurements. Categories gain any new levels.
func (d *dataset) read(table Table) (*dataset, []string, error) {
	if d.covariance != nil {
		return nil, nil, errors.New("a model with a noise covariance cannot take more rows; fit it again on all the rows")
	}
	next := *d
	next.Space.Inputs = slices.Clone(d.Space.Inputs)
	for j, in := range d.Space.Inputs {
		if c, err := table.Column(in.Name); err == nil && in.Category() && in.Name != d.Space.Task {
			_, unknown := encode(c, in.Levels)
			next.Space.Inputs[j].Levels = slices.Concat(in.Levels, unknown)
		}
	}
	inputs, _, err := next.encode(table, "")
	if err != nil {
		return nil, nil, err
	}
	s := &selection{Options: &Options{NoiseColumn: d.NoiseColumn}, table: table, space: next.Space}
	for j, in := range next.Space.Inputs {
		s.inputs = append(s.inputs, Column{Name: in.Name, Values: inputs[j]})
	}
	if d.Log {
		s.Transform = "log"
	}
	if err := s.findMeasurements(d.Targets); err != nil {
		return nil, nil, err
	}
	next.data, err = s.rows(false)
	return &next, s.warnings, err
}

// findMeasurements needs the noise, and any one of the targets.
func (s *selection) findMeasurements(targets []string) (err error) {
	present := func(name string) bool { _, err := s.table.Column(name); return err == nil }
	for _, name := range targets {
		y := Column{Name: name, Values: slices.Repeat([]float64{math.NaN()}, s.table.Len())}
		if present(name) || !slices.ContainsFunc(targets, present) {
			if y, err = s.table.numbers(name); err != nil {
				return err
			}
		}
		s.targets = append(s.targets, y)
	}
	if s.NoiseColumn != "" {
		s.noise, err = s.table.numbers(s.NoiseColumn)
	}
	return err
}

// RefitOptions are like those of [Options].
type RefitOptions struct {
	Seed     uint64
	Progress func(Progress)
}

// Refit fits the formulas that the model was first given to all the rows that it now has.
// It keeps its solver, unless it is to choose a kernel.
func (m *Model) Refit(ctx context.Context, o RefitOptions) (*Model, error) {
	d, first := m.dataset, m.members[0]
	job := &fit.Job{
		Sample: d.sample(), Data: d.data, Method: fit.Method{Solver: first.Solver, Neighbors: first.Neighbors, Rank: first.Rank},
		MoveSites: first.Sites != nil, Threads: m.threads, Seed: o.Seed, Progress: throttled(o.Progress, d.jacobian()),
	}
	var specs []cov.Spec
	for _, e := range m.members {
		if specs = append(specs, e.given); chooses(e.given.Kernel) || e.Solver != first.Solver {
			job.Method = fit.Method{Solver: fit.Auto}
		}
	}
	if err := job.Method.Check(d.data.Len()); err != nil {
		return nil, err
	}
	return d.fit(ctx, job, specs, m.priorWeights(), false)
}
