package fit

import (
	"context"
	"errors"
	"math"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/vecchia"
)

// A rung is an approximation of the likelihood: so many rows solved exactly, or so
// many terms with neighbours.
type rung struct{ size, neighbors int }

// wellKnown is the number of rows above which a start that was fitted to them all is worth
// more than a global search on a few.
const wellKnown = 5000

// ladder lists approximations from the cheapest to the method itself.
func (r *run) ladder(m Method) []rung {
	n, local := r.Data.Len(), r.problem.Local
	final := rung{n, m.Neighbors}
	if m.Neighbors > manyScales && r.Method.Neighbors == 0 { // more than were asked for must not cost much more
		final.size = min(n, int(float64(n)/r.cost(final)))
	}
	var rungs []rung
	add := func(next rung) {
		next.size = min(next.size, n)
		if 2*r.cost(next) < r.cost(final) && (rungs == nil || 2*r.cost(rungs[len(rungs)-1]) < r.cost(next)) {
			rungs = append(rungs, next)
		}
	}
	switch {
	case len(r.problem.Params) == 0 || n <= 300:
	case local:
		if r.work > 0 || n <= wellKnown {
			add(rung{1500, 15})
		}
		usual := min(max(m.Neighbors, vecchia.DefaultNeighbors), manyScales)
		add(rung{12_000 * vecchia.DefaultNeighbors / usual, usual})
		add(rung{150_000, usual})
	default:
		add(rung{700, 0})
		if m.Solver == Exact {
			add(rung{2000, 0})
		}
	}
	return append(rungs, final)
}

// cost models the seconds that one core takes for a value and its gradient.
func (r *run) cost(g rung) float64 {
	n, m := float64(g.size), float64(g.neighbors+1)
	slots := float64(r.problem.Program.Size(graph.Slot))
	pair := 1e-9 * (1 + 0.5*float64(r.problem.Program.Size(graph.Pair)) + 0.4*slots)
	if g.neighbors == 0 {
		return 5e-5 + n*n*n/3.5e10 + n*n*pair
	}
	return 5e-5 + n*(m*m/2*(pair+m*5e-11)+m*(slots+6)*2e-9)
}

// A stage is a rung, ready to run.
type stage struct {
	rung
	solver solver.Solver
	cost   float64
	share  float64 // of the rows that it uses
	whole  float64 // turns its likelihood into an estimate for all the rows
}

// newStage finds any neighbours at the given values.
func (r *run) newStage(ctx context.Context, g rung, values []float64) (st *stage, err error) {
	st = &stage{rung: g, cost: r.cost(g), share: float64(g.size) / float64(r.Data.Len()), whole: 1}
	if g.neighbors > 0 {
		st.solver, err = vecchia.New(ctx, r.problem, values, vecchia.Options{Neighbors: g.neighbors, Terms: g.size, Threads: r.threads})
	} else {
		p := *r.problem
		p.Points, st.whole = p.Prepare(r.Data.Sample(g.size)), 1/st.share
		st.solver = exact.New(&p, r.threads)
	}
	return st, err
}

// each runs tasks with a solver of their own each: side by side if they are small, and
// otherwise in turn on all the threads.
func (r *run) each(ctx context.Context, st *stage, count int, task func(s solver.Solver, i int) error) error {
	outer, inner := r.threads, parallel.Threads(1)
	if st.cost > 0.1 || count == 1 {
		outer, inner = inner, outer
	}
	errs := make([]error, count)
	err := outer.For(ctx, count, func(_, i int) {
		if st.neighbors == 0 && outer.Count() == 1 { // it keeps no state, and its matrices are large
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
		r.report(st, values, value, st.whole*likelihood.NLML)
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

// affordable is the dearest stage on which a draft is polished, or a Hessian taken.
const affordable = 0.25

// climb polishes the best optima on each later rung. It returns the winner, and the
// last affordable stage.
func (r *run) climb(ctx context.Context, rungs []rung, st *stage, optima []point) (top point, curved *stage, err error) {
	fields, curved := len(r.problem.Fields) > 0, st
	for k, g := range rungs {
		last, previous := k == len(rungs)-1, st
		if len(r.problem.Params) == 0 || k == 0 && !last && g == st.rung || r.draft && k > 0 && r.cost(g) > affordable {
			continue
		}
		if g != st.rung || g.neighbors > 0 {
			if st, err = r.newStage(ctx, g, optima[0].values); err != nil {
				return top, nil, err
			}
		}
		if st.cost <= affordable {
			curved = st
		}
		optima = contenders(optima, previous, st, fields || r.draft)
		for i := range optima {
			o := &optima[i]
			o.search = o.search.Rescaled(st.share / previous.share)
			o.search.Evaluations, o.search.Tolerance = min(r.steps, max(12, int(60/st.cost))), max(1e-5, 2e-6*float64(st.size)*min(1, st.cost/0.05))
			if r.draft || !last {
				o.search.Tolerance = max(0.01, 5*o.search.Tolerance)
			}
		}
		if err := r.each(ctx, st, len(optima), func(s solver.Solver, i int) (err error) {
			if fields {
				optima[i], err = r.fitFields(ctx, st, s, optima[i])
			} else {
				optima[i], err = r.descend(r.objective(ctx, st, s, nil), optima[i])
			}
			return err
		}); err != nil {
			return top, nil, err
		}
		if optima = ranked(optima); len(optima) == 0 {
			return top, nil, linalg.ErrSingular
		}
	}
	return optima[0], curved, nil
}

// contenders keeps the optima that could come first on a better approximation.
func contenders(optima []point, from, to *stage, one bool) []point {
	most, margin := 3, 4+0.004*float64(from.size)
	if one || to.cost > affordable {
		most = 1
	} else if from == to {
		margin = 0.5
	}
	count := 1
	for count < min(most, len(optima)) && optima[count].value < optima[0].value+margin {
		count++
	}
	return optima[:count]
}
