package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/lowrank"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

// The solvers.
const (
	Auto     = "auto"
	Exact    = "exact"
	Vecchia  = "vecchia"
	Inducing = "inducing"
	Features = "features"
)

// A Method is a solver and its size.
type Method struct {
	Solver    string `json:"solver"`
	Neighbors int    `json:"neighbors,omitempty"`
	Rank      int    `json:"rank,omitempty"` // the number of inducing points or Fourier features
	// Sites are inducing points that were optimised. Others follow from the parameters.
	Sites space.Data `json:"sites,omitempty"`
}

// The default and the greatest rank.
const (
	defaultRank = 500
	maxRank     = 10_000
)

// Check refuses a method that cannot run on n rows.
func (m Method) Check(n int) error {
	solvers := []string{Auto, Exact, Vecchia, Inducing, Features}
	switch {
	case !slices.Contains(solvers, m.Solver):
		return fmt.Errorf("no solver %q; %s", m.Solver, words.Hint(m.Solver, solvers))
	case m.Neighbors < 0 || min(m.Neighbors, n-1) > vecchia.MaxNeighbors:
		return fmt.Errorf("the number of neighbours must be from 1 to %d", vecchia.MaxNeighbors)
	case m.Rank < 0 || m.Rank > maxRank:
		return fmt.Errorf("the number of inducing points or features must be from 1 to %d", maxRank)
	case m.Solver == Exact && exact.Bytes(n) > memory.Available():
		return fmt.Errorf("the exact solver needs %.0f GB of memory for %s; use the solver vecchia", math.Ceil(exact.Bytes(n)/1e9), words.Count(n, "row"))
	}
	return nil
}

// of returns the method for one solver, with its default size if none was given.
func (m Method) of(name string, n int) Method {
	switch name {
	case Vecchia:
		return Method{Solver: name, Neighbors: min(cmp.Or(m.Neighbors, vecchia.DefaultNeighbors), max(1, n-1))}
	case Inducing:
		return Method{Solver: name, Rank: min(cmp.Or(m.Rank, defaultRank), n)}
	case Features:
		return Method{Solver: name, Rank: cmp.Or(m.Rank, 2*defaultRank)}
	}
	return Method{Solver: name}
}

// newSolver adapts the method to some parameters. Of the options, other solvers than Vecchia
// take only the threads.
func (m Method) newSolver(ctx context.Context, p *solver.Problem, params []float64, o vecchia.Options) (s solver.Solver, err error) {
	threads := o.Threads
	switch m.Solver {
	case Vecchia:
		o.Neighbors = m.Neighbors
		return vecchia.New(ctx, p, params, o)
	case Features:
		return lowrank.NewFeatures(ctx, p, params, m.Rank, threads)
	case Inducing:
		if m.Sites == nil {
			if m.Sites, err = lowrank.Choose(ctx, p, params, m.Rank, threads); err != nil {
				return nil, err
			}
		}
		return lowrank.NewInducing(p, m.Sites, threads), nil
	}
	return exact.New(p, threads), nil
}

// Condition returns the posterior of a problem that has no parameters, with the least
// jitter from a given one that lets it be computed. If it was just fitted, it may have
// leant on the jitter of its search, which then stays.
func (m Method) Condition(ctx context.Context, p *solver.Problem, jitter float64, threads parallel.Threads, fitted *Result) (solver.Posterior, float64, error) {
	s, err := m.newSolver(ctx, p, nil, vecchia.Options{Threads: threads})
	if err != nil {
		return nil, 0, err
	}
	for ; jitter < 1e-3; jitter = max(SearchJitter, 100*jitter) {
		posterior, err := s.Condition(ctx, solver.Setting{Jitter: jitter})
		if errors.Is(err, linalg.ErrSingular) {
			continue
		}
		leant := err == nil && fitted != nil && len(fitted.Values) > 0 && !fitted.Stopped && posterior.Value().NLML > fitted.NLML+0.5+fitted.leeway
		if jitter > 0 || !leant {
			return posterior, jitter, err
		}
	}
	return nil, 0, linalg.ErrSingular
}
