package krig

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/method"
)

// Update returns a model that has seen a table's rows as well. The kernel's parameters
// stay as they were; the mean's coefficients and a mixture's weights follow the data. On
// the exact solver a row takes O(n²) time.
//
// If the rows are impossible under a likelihood or a transform that the fit chose, it chooses
// again.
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
	d.Groupings = nil
	added := *d
	if keep {
		d.data, d.TableRows = m.dataset.data.Join(d.data), m.dataset.TableRows+d.TableRows
		d.origins = slices.Concat(m.dataset.origins, d.origins)
		floats.AddConst(float64(m.dataset.TableRows), d.origins[len(m.dataset.origins):])
	}
	next := &Model{dataset: d.stacked(), threads: m.threads}
	for _, e := range m.members {
		if err := added.checkValues(e.asked.written()); err != nil {
			return nil, err
		}
	}
	if surprise := m.checkChosen(&added); surprise != nil {
		warnings = append(warnings, fmt.Sprintf("the new rows do not suit the model that was chosen (%v), so it was chosen again", surprise))
		next, err = m.refit(ctx, d, RefitOptions{})
	} else {
		err = next.follow(ctx, m, keep)
		next = d.whole(next)
	}
	if err != nil {
		return nil, err
	}
	next.summary.Warnings = append(warnings, next.summary.Warnings...)
	return next, nil
}

// checkChosen says why a dataset's values are impossible under a model's formulas, if they are.
func (m *Model) checkChosen(d *dataset) error {
	for _, e := range m.members {
		for _, each := range append(e.processes(), weighted{process: e.mode}) {
			if err := d.checkValues(each.spec); err != nil && chooses(e.asked.Kernel) {
				return err
			}
		}
	}
	return nil
}

// follow gives a model that has only its dataset the formulas of an old one. With extends, its
// first rows are the old one's.
func (m *Model) follow(ctx context.Context, old *Model, extends bool) error {
	summaries, sample := old.memberSummaries(), m.dataset.sample()
	for i, e := range old.members {
		mode, err := e.mode.onRows(ctx, m.dataset, sample, extends)
		if err == nil && mode.posterior == nil {
			err = mode.condition(ctx, math.Inf(1), m.threads)
		}
		if err != nil {
			return err
		}
		next := &member{asked: e.asked, mode: mode}
		for _, draw := range e.draws {
			p, err := draw.onRows(ctx, m.dataset, sample, extends)
			if err != nil {
				return err
			}
			next.draws = append(next.draws, weighted{p, draw.weight})
		}
		m.members = append(m.members, next)
		summaries[i].follow(mode)
	}
	m.weigh(summaries, old.priorWeights(), false)
	return nil
}

// onRows returns the process on another dataset. It has a posterior if the old one's could be
// extended.
func (p *process) onRows(ctx context.Context, d *dataset, sample *cov.Sample, extends bool) (*process, error) {
	next, err := newProcess(d, sample, p.spec, p.method, p.jitter)
	if err != nil || len(next.problem.Params) > 0 {
		return nil, errors.New("the model's formulas do not hold for the new rows; fit it again on all the rows")
	}
	if p.kept != nil {
		next.jitter = 0
	}
	next.method = method.Grown(p.method, p.problem.Len(), next.problem)
	if err := method.Check(next.problem, next.method); err != nil {
		return nil, err
	}
	p.mutex.Lock()
	old := p.posterior
	p.mutex.Unlock()
	alike := next.method.Solver == p.method.Solver && len(next.problem.Model.Basis) == len(p.problem.Model.Basis) && !next.problem.Latent
	if old == nil || !extends || !alike {
		return next, nil
	}
	if next.posterior, err = old.Extend(ctx, d.data); next.posterior != nil {
		next.problem = next.posterior.Normal
	}
	return next, err
}

// follow brings a member's summary up to date with new rows.
func (s *Summary) follow(mode *process) {
	nlml := mode.posterior.NLML
	s.Warnings = slices.DeleteFunc(s.Warnings, func(w string) bool { return w == jitterWarning(s.Jitter) })
	if mode.jitter > 0 {
		s.Warnings = append(s.Warnings, jitterWarning(mode.jitter))
	}
	if mode.method.Solver != s.Solver {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the rows have outgrown the solver %s, so %s takes over", s.Solver, mode.method.Solver))
	}
	s.N, s.NLML, s.Evidence = mode.problem.Len(), nlml, s.Evidence+s.NLML-nlml
	s.Solver, s.Neighbors, s.Jitter = mode.method.Solver, mode.method.Neighbors, mode.jitter
	for _, c := range mode.coefficients() {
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
	s := &selection{Options: &Options{NoiseColumn: d.NoiseColumn}, table: table, space: next.Space, labels: d.Labels, exposed: d.Exposed}
	for j, in := range next.Space.Inputs {
		s.inputs = append(s.inputs, Column{Name: in.Name, Values: inputs[j]})
	}
	if err := s.findMeasurements(d.Targets); err != nil {
		return nil, nil, err
	}
	err = s.fill(&next, false)
	return &next, s.warnings, err
}

// findMeasurements needs the noise, and any one of the targets.
func (s *selection) findMeasurements(targets []string) (err error) {
	present := func(name string) bool { _, err := s.table.Column(name); return err == nil }
	for _, name := range targets {
		y := Column{Name: name, Values: slices.Repeat([]float64{math.NaN()}, s.table.Len())}
		if present(name) || !slices.ContainsFunc(targets, present) {
			if y, err = s.table.Column(name); err != nil {
				return err
			}
		}
		if err := s.addTarget(y); err != nil {
			return err
		}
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
	return m.refit(ctx, m.dataset, o)
}

func (m *Model) refit(ctx context.Context, d *dataset, o RefitOptions) (*Model, error) {
	first := m.members[0].mode.method
	how := Options{Solver: first.Solver, Neighbors: first.Neighbors, Inducing: first.Rank, OptimizeInducing: first.Points != nil}
	var requests []request
	for i, e := range m.members {
		r := e.asked
		r.weight = m.priorWeights()[i]
		requests = append(requests, r)
		if chooses(r.Kernel) || e.mode.method.Solver != first.Solver {
			how = Options{}
		}
	}
	how.Threads, how.Seed, how.Progress = int(m.threads), o.Seed, o.Progress
	return d.fit(ctx, requests, how)
}
