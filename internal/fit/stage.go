package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A stage is an approximation of the likelihood, ready to run.
type stage struct {
	method.Approximation
	fitter  *fitter
	solver  solver.Solver
	problem *solver.Problem // of the rows that it has
	suited  []float64       // the values that the solver was made at
	exact   bool            // whether those are of no account

	cost  float64
	share float64 // of all the terms, that it works out
	whole float64 // turns its likelihood into an estimate for all the rows
}

// newStage makes a solver that suits the given values.
func (f *fitter) newStage(ctx context.Context, a method.Approximation, values []float64) (st *stage, err error) {
	st = &stage{Approximation: a, fitter: f, suited: slices.Clone(values), exact: method.Exact(f.problem, a.Method), cost: a.Cost(f.problem)}
	st.solver, st.problem, err = a.New(ctx, f.problem, solver.Options{Params: values, Threads: f.threads, After: f.lender})
	if err != nil {
		return nil, err
	}
	n := float64(f.problem.Len())
	st.share, st.whole = float64(a.Terms)/n, n/float64(a.Rows)
	if st.whole == 1 {
		f.lender = st.solver
	}
	f.shard(ctx, st)
	return st, nil
}

// sideBySide is the cost of the dearest stage whose tasks each get one thread.
const sideBySide = 0.02

// each runs tasks with an objective of their own each: side by side if they are small, and
// otherwise in turn on all the threads. A lone task uses the stage's own solver, which then knows
// where it ended.
func (st *stage) each(ctx context.Context, count int, task func(o *objective, i int) error) error {
	if count == 1 {
		return task(st.objective(ctx), 0)
	}
	outer, inner := st.fitter.threads, parallel.Threads(1)
	if st.cost > sideBySide {
		outer, inner = inner, outer
	}
	errs := make([]error, count)
	err := outer.For(ctx, count, func(_, i int) {
		errs[i] = task(&objective{stage: st, ctx: ctx, solver: st.solver.Clone(inner), threads: inner}, i)
	})
	return errors.Join(append(errs, err)...)
}

// A point is where a local search has been.
type point struct {
	values     []float64
	value      float64 // of the objective
	likelihood solver.Value
	// information was found at the variables informedAt, which may be some way off.
	information [][]float64
	informedAt  []float64
}

// An objective is a stage's share of the likelihood plus the prior's penalty, as a function of
// the search variables. It serves one task, on one goroutine.
type objective struct {
	*stage
	ctx     context.Context
	solver  solver.Solver
	threads parallel.Threads
	spent   float64
	point          // that was last evaluated
	lowest  point  // since the last descent began
	terms   *terms // made when first needed
}

// objective returns one for a lone task.
func (st *stage) objective(ctx context.Context) *objective {
	return &objective{stage: st, ctx: ctx, solver: st.solver, threads: st.fitter.threads}
}

// valueOnly is the share of an evaluation's cost that is left without the gradient.
const valueOnly = 0.4

// at is an [optimize.Func].
func (o *objective) at(u, gradient []float64) (float64, error) {
	if o.spent += o.cost; gradient == nil {
		o.spent -= (1 - valueOnly) * o.cost
	}
	f := o.fitter
	values := f.prior.Values(u)
	likelihood, err := o.solver.Evaluate(o.ctx, f.at(values), gradient)
	if errors.Is(err, linalg.ErrSingular) {
		return math.Inf(1), nil
	} else if err != nil {
		return 0, err
	}
	likelihood.NLML += o.problem.Jacobian(values, gradient)
	weight := o.whole * o.share
	for i := range gradient {
		_, chain := f.prior.Set[i].Value(u[i])
		gradient[i] *= weight * chain
	}
	o.values, o.likelihood, o.value = values, likelihood, weight*likelihood.NLML+f.prior.Penalty(u, gradient)
	if o.lowest.values == nil || o.value < o.lowest.value {
		o.lowest = o.point
	}
	f.report(o.stage, o.point)
	return o.value, nil
}

// search returns a local search. With fields frozen, their weights stay put.
func (o *objective) search(tolerance float64, frozen bool) optimize.LBFGS {
	const (
		roughSteps, fullSteps, fewestSteps = 50, 200, 12
		mostWork                           = 60
	)
	search := optimize.LBFGS{Tolerance: tolerance, Evaluations: fullSteps}
	if o.fitter.Rough {
		search.Evaluations = roughSteps
	}
	search.Evaluations = min(search.Evaluations, max(fewestSteps, int(mostWork/o.cost)))
	for _, p := range o.fitter.problem.Params {
		span := p.Span(p.Bounds)
		if frozen && p.Role == hyper.Weight {
			span = p.Span(hyper.Range{Low: p.Start, High: p.Start})
		}
		search.Low, search.High = append(search.Low, span.Low), append(search.High, span.High)
	}
	return search
}

// guide gives a search the information, starting with any that a point has unless its solver
// knows better.
func (o *objective) guide(search *optimize.LBFGS, from point) {
	search.Curvature, search.Stale, search.Stride = o.curvature, o.stale(), o.stride
	if o.informer() != nil {
		from = point{}
	}
	o.information, o.informedAt = from.information, from.informedAt
}

// descend runs a local search that is guided by the information. The weights of frozen fields
// are too many to be worth finding that for.
func (o *objective) descend(from point, tolerance float64, frozen bool) (point, error) {
	search := o.search(tolerance, frozen)
	if !frozen || len(o.problem.Fields) == 0 {
		o.guide(&search, from)
	}
	o.lowest = point{}
	end, err := search.Minimize(o.at, o.fitter.prior.Variables(from.values))
	return point{o.fitter.prior.Values(end.X), end.Value, o.lowest.likelihood, o.information, o.informedAt}, err
}
