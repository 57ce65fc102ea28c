package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
)

// A rung is an approximation of the likelihood: a method on so many rows, of which it works
// out so many terms.
type rung struct {
	name       string
	order      int // the method's neighbours or rank
	rows, size int
	singly     bool // see [vecchia.Options]
}

func (m Method) rung(n int) rung {
	if m.Solver == Inducing && m.Rank >= n && m.Sites == nil { // it is the same likelihood, with less rounding
		m = Method{Solver: Exact}
	}
	return rung{m.Solver, m.Neighbors + m.Rank, n, n, false}
}

// adapts reports whether a solver depends on the parameters that it was made at.
func (r *run) adapts(g rung) bool {
	return g.name != Exact && (g.name != Features || r.problem.Expansion.Total != nil)
}

// wellKnown is the number of rows above which a start that was fitted to them all is worth
// more than a global search on a few.
const wellKnown = 5000

// ladder lists approximations from the cheapest to the method itself.
func (r *run) ladder(m Method) []rung {
	n := r.Data.Len()
	final := m.rung(n)
	if m.Neighbors > manyScales && r.Method.Neighbors == 0 { // more than were asked for must not cost much more
		final.size = min(n, int(float64(n)/r.cost(final)))
	}
	var rungs []rung
	add := func(name string, order, size int) {
		next := rung{name, order, min(size, n), min(size, n), false}
		if name == Vecchia && m.Solver == Features { // which promises not to go over the rows at each step
			next.rows = min(n, 20_000)
		} else if name == Vecchia {
			next.rows = n
		}
		if 2*r.cost(next) < r.cost(final) && (rungs == nil || 2*r.cost(rungs[len(rungs)-1]) < r.cost(next)) {
			rungs = append(rungs, next)
		}
	}
	switch {
	case len(r.problem.Params) == 0 || n <= 300:
	case r.problem.Local:
		if r.work > 0 || n <= wellKnown {
			add(Vecchia, 15, 1500)
		}
		if usual := min(max(m.Neighbors, vecchia.DefaultNeighbors), manyScales); m.Rank == 0 || r.cost(final) > 1 {
			add(Vecchia, usual, 12_000*vecchia.DefaultNeighbors/min(usual, 48))
			if m.Rank == 0 {
				add(Vecchia, usual, 150_000)
			}
		}
	default:
		if add(Exact, 0, 700); m.Solver == Exact {
			add(Exact, 0, 2000)
		}
	}
	if m.Solver == Inducing && len(r.problem.Params) > 0 {
		add(Inducing, m.Rank, 8*m.Rank)
	}
	if m.Rank > 0 && r.adapts(final) && len(rungs) == 0 { // polish again with functions that suit the optimum
		rungs = append(rungs, final, final)
	}
	return append(rungs, final)
}

// cost models the seconds that one core takes for a value and its gradient.
func (r *run) cost(g rung) float64 {
	const overhead, flops = 5e-5, 3.5e10
	n, m := float64(g.size), float64(g.order+1)
	slots := float64(r.problem.Program.Size(graph.Slot))
	pair := 1e-9 * (1 + 0.5*float64(r.problem.Program.Size(graph.Pair)) + 0.4*slots)
	switch g.name {
	case Exact:
		return overhead + n*n*n/flops + n*n*pair
	case Inducing:
		return overhead + (4*n+8*m)*m*m/flops + 2*n*m*pair
	case Features:
		return 10*overhead + r.featureWork/flops
	}
	s := vecchia.Share(r.problem, g.order)
	m, team := float64(s.Neighbors+s.Members), float64(s.Members)
	return overhead + n/team*(m*m/2*(pair+m*5e-11+(team-1)*4e-10)+m*(slots+6)*2e-9)
}

// A stage is a rung, ready to run.
type stage struct {
	rung
	solver solver.Solver
	cost   float64
	share  float64 // of all the terms, that it works out
	whole  float64 // turns its likelihood into an estimate for all the rows

	values []float64     // that the solver suits
	held   *cluster.Held // once it has gone to a cluster
}

// newStage makes a solver that suits the given values.
func (r *run) newStage(ctx context.Context, g rung, values []float64) (st *stage, err error) {
	n, p, m := float64(r.Data.Len()), *r.problem, Method{Solver: g.name, Neighbors: g.order, Rank: g.order, Sites: r.sites}
	st = &stage{rung: g, cost: r.cost(g), share: float64(g.size) / n, whole: n / float64(g.rows), values: slices.Clone(values)}
	o := vecchia.Options{Terms: g.size, Singly: g.singly, Threads: r.threads, After: r.sparse}
	if st.whole > 1 {
		p.Points, o.After = p.Prepare(r.Data.Sample(g.rows)), nil
	}
	if st.solver, err = m.newSolver(ctx, &p, values, o); err != nil {
		return nil, err
	}
	if sparse, ok := st.solver.(*vecchia.Solver); ok && st.whole == 1 {
		r.sparse = sparse
	}
	r.spreadPasses(ctx, st)
	return st, nil
}

// sideBySide is the cost of the dearest stage whose tasks each get one thread.
const sideBySide = 0.1

// each runs tasks with a solver of their own each: side by side if they are small, and
// otherwise in turn on all the threads.
func (r *run) each(ctx context.Context, st *stage, count int, task func(s solver.Solver, i int) error) error {
	outer, inner := r.threads, parallel.Threads(1)
	if st.cost > sideBySide || count == 1 {
		outer, inner = inner, outer
	}
	errs := make([]error, count)
	err := outer.For(ctx, count, func(_, i int) {
		if st.name != Vecchia && outer.Count() == 1 { // it keeps no state, and its matrices are large
			errs[i] = task(st.solver, i)
		} else {
			errs[i] = task(st.solver.Clone(inner), i)
		}
	})
	return errors.Join(append(errs, err)...)
}

// objective is the stage's share of the likelihood, plus the priors' penalty, as a
// function of the search variables. If detail is not nil it receives each likelihood.
func (r *run) objective(ctx context.Context, st *stage, s solver.Solver, detail *solver.Value) optimize.Func {
	params, weight := r.problem.Params, st.whole*st.share
	return func(u, gradient []float64) (float64, error) {
		values := params.Values(u)
		likelihood, err := s.Evaluate(ctx, solver.Setting{Params: values, Jitter: r.jitter}, gradient)
		if errors.Is(err, linalg.ErrSingular) {
			return math.Inf(1), nil
		} else if err != nil {
			return 0, err
		}
		value := weight * likelihood.NLML
		for i, p := range params {
			penalty, slope := p.Penalty(u[i])
			if value += penalty; gradient != nil {
				_, chain := p.Value(u[i])
				gradient[i] = weight*gradient[i]*chain + slope
			}
		}
		if detail != nil {
			*detail = likelihood
		}
		r.report(st, values, value, likelihood)
		return value, nil
	}
}

// A point is the end of a local search.
type point struct {
	values []float64
	value  float64
	search optimize.LBFGS // with what it has learnt of the curvature
}

// newSearch returns a local search. With fields frozen, their weights stay put.
func (r *run) newSearch(frozen bool) optimize.LBFGS {
	search := optimize.LBFGS{Tolerance: 1e-3, Evaluations: r.steps}
	for _, p := range r.problem.Params {
		span := p.Span(p.Bounds)
		if frozen && p.Role == hyper.Weight {
			span = p.Span(hyper.Range{Low: p.Start, High: p.Start})
		}
		search.Low, search.High = append(search.Low, span.Low), append(search.High, span.High)
	}
	return search
}

func (r *run) descend(f optimize.Func, from point) (point, error) {
	end, err := from.search.Minimize(f, r.problem.Params.Variables(from.values))
	from.values, from.value = r.problem.Params.Values(end.X), end.Value
	return from, err
}
