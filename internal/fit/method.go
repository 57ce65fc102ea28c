package fit

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/words"
)

// The solvers.
const (
	Auto    = "auto"
	Exact   = "exact"
	Vecchia = "vecchia"
)

// A Method is a solver and its size.
type Method struct {
	Solver    string `json:"solver"`
	Neighbors int    `json:"neighbors,omitempty"`
}

// The most rows for which auto picks the exact solver: always, and for a kernel that
// neighbours approximate badly.
const (
	exactRows         = 3000
	exactRowsIfNeeded = 12_000
)

// Check refuses a method that cannot run on n rows.
func (m Method) Check(n int) error {
	solvers := []string{Auto, Exact, Vecchia}
	switch {
	case m.Solver != Auto && m.Solver != Exact && m.Solver != Vecchia:
		return fmt.Errorf("no solver %q; %s", m.Solver, words.Hint(m.Solver, solvers))
	case m.Neighbors < 0 || min(m.Neighbors, n-1) > vecchia.MaxNeighbors:
		return fmt.Errorf("the number of neighbours must be from 1 to %d", vecchia.MaxNeighbors)
	case m.Solver == Exact && exact.Bytes(n) > memory.Available():
		return fmt.Errorf("the exact solver needs %.0f GB for %s; use the solver vecchia", math.Ceil(exact.Bytes(n)/1e9), words.Count(n, "row"))
	}
	return nil
}

// manyScales is the default number of neighbours for a sum of kernels. A short scale blurs a
// long one as noise would, and with fewer the long one's parameters come out biased. With
// the point itself they fill whole blocks.
const manyScales = 59

// settle fills in the defaults.
func (m Method) settle(n int, sum bool) Method {
	if m.Solver == Exact || m.Solver == Auto && n <= exactRows {
		return Method{Solver: Exact}
	}
	if m.Neighbors == 0 {
		if m.Neighbors = vecchia.DefaultNeighbors; sum && n <= 200_000 {
			m.Neighbors = manyScales
		}
	}
	return Method{Vecchia, min(m.Neighbors, max(1, n-1))}
}

// Condition returns a posterior, with the least jitter that lets it be computed.
// A fit may have leant on the jitter of its search, which then stays.
func (m Method) Condition(ctx context.Context, p *solver.Problem, jitter float64, threads parallel.Threads, fitted *Result) (solver.Posterior, float64, error) {
	at := solver.Setting{Params: p.Params.Start(), Jitter: jitter}
	var s solver.Solver = exact.New(p, threads)
	var err error
	if m.Solver == Vecchia {
		if s, err = vecchia.New(ctx, p, at.Params, vecchia.Options{Neighbors: m.Neighbors, Threads: threads}); err != nil {
			return nil, 0, err
		}
	}
	for ; at.Jitter < 1e-3; at.Jitter = max(SearchJitter, 100*at.Jitter) {
		posterior, err := s.Condition(ctx, at)
		if errors.Is(err, linalg.ErrSingular) {
			continue
		}
		leant := err == nil && fitted != nil && len(fitted.Values) > 0 && !fitted.Stopped && posterior.Value().NLML > fitted.NLML+0.5
		if at.Jitter > 0 || !leant {
			return posterior, at.Jitter, err
		}
	}
	return nil, 0, linalg.ErrSingular
}

// checkMethod makes sure that the defaults do not quietly approximate a kernel badly. The
// measure is what more neighbours add to the likelihood.
func (r *run) checkMethod(ctx context.Context, result *Result, values []float64) error {
	m, n := result.Method.Neighbors, r.Data.Len()
	if r.draft || r.problem.Local && (r.Method.Neighbors > 0 || m > vecchia.DefaultNeighbors && len(r.Sample.Numeric()) <= 3) || result.Method.Solver != Vecchia || m >= min(n-1, 200) {
		return nil
	}
	var nlml [2]float64
	more := max(2*m, 4*vecchia.DefaultNeighbors)
	for i, neighbors := range []int{m, more} {
		s, err := vecchia.New(ctx, r.problem, values, vecchia.Options{Neighbors: neighbors, Terms: 3000, Threads: r.threads})
		if err != nil {
			return err
		}
		value, err := s.Evaluate(ctx, solver.Setting{Params: values, Jitter: r.jitter}, nil)
		if err != nil {
			return err
		}
		nlml[i] = value.NLML
	}
	switch loss := (nlml[0] - nlml[1]) / float64(n); {
	case loss < 0.01:
	case r.problem.Local:
		if loss > 0.1 && n <= 100_000 { // as with many inputs; a fit to too few is overconfident
			result.Method.Neighbors = min(more, n-1)
		}
	case r.Method.Solver == Auto && n <= exactRowsIfNeeded:
		result.Method = Method{Solver: Exact}
	default:
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"%d neighbours approximate this kernel poorly (%d gain %.2g nats per row); use more, or the exact solver", m, more, loss))
	}
	return nil
}
