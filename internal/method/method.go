// Package method lists the solvers, and chooses among them by what each says of itself. No other
// package knows a solver's name.
package method

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/krig/krig/internal/latent"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/lowrank"
	"github.com/krig/krig/internal/solver/statespace"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/words"
)

// kinds is the registry.
var kinds = []solver.Kind{
	exact.Kind{},
	vecchia.Kind{},
	lowrank.InducingKind{},
	lowrank.FeaturesKind{},
	statespace.Kind{},
}

// The kinds that stand in for others, as they take any kernel.
var (
	dense    solver.Kind = exact.Kind{}
	sparse   solver.Kind = vecchia.Kind{}
	ordered  solver.Kind = statespace.Kind{}
	inducing solver.Kind = lowrank.InducingKind{}
	features solver.Kind = lowrank.FeaturesKind{}
)

// Auto leaves the choice to [Choose].
const Auto = "auto"

// Names lists what a solver may be asked for by.
func Names() []string {
	names := []string{Auto}
	for _, k := range kinds {
		names = append(names, k.Name())
	}
	return names
}

// kindOf returns nil for a name that is no solver's.
func kindOf(m solver.Method) solver.Kind {
	if i := slices.Index(Names(), m.Solver); i > 0 {
		return kinds[i-1]
	}
	return nil
}

// The most rows for which the dense solver is chosen.
const (
	denseRows         = 3000
	denseRowsIfLatent = 500    // which factorises many times for each evaluation
	denseRowsIfNeeded = 12_000 // for a kernel that no approximation suits
)

const maxRank = 10_000

// CheckAsked refuses a request that no problem of n rows could meet.
func CheckAsked(asked solver.Method, n int) error {
	switch {
	case !slices.Contains(Names(), asked.Solver):
		return fmt.Errorf("no solver %q; %s", asked.Solver, words.Hint(asked.Solver, Names()))
	case asked.Neighbors < 0 || min(asked.Neighbors, n-1) > vecchia.MaxNeighbors:
		return fmt.Errorf("the number of neighbours must be from 1 to %d", vecchia.MaxNeighbors)
	case asked.Rank < 0 || asked.Rank > maxRank:
		return fmt.Errorf("the number of inducing points or features must be from 1 to %d", maxRank)
	case kindOf(asked) == dense:
		return exact.CheckMemory(n)
	}
	return nil
}

// Known reports whether a method from a file is a solver's, with a size that it could have.
func Known(m solver.Method) bool {
	return kindOf(m) != nil && (kindOf(m) != sparse || m.Neighbors > 0)
}

// Check says why a method cannot solve a problem, if it cannot.
func Check(p *solver.Problem, m solver.Method) error {
	if kindOf(m) == nil {
		return fmt.Errorf("no solver %q; %s", m.Solver, words.Hint(m.Solver, Names()[1:]))
	}
	return cmp.Or(CheckAsked(m, p.Len()), kindOf(m).Check(p, m))
}

// Choose completes a request. Left to itself it takes the cheapest exact solver that is
// affordable, and otherwise neighbours. A rough choice serves only to compare formulas.
func Choose(p *solver.Problem, asked solver.Method, rough bool) (solver.Method, error) {
	if rough && asked.Neighbors == 0 && !p.Latent {
		asked.Neighbors = vecchia.DefaultNeighbors
	}
	if asked.Solver != Auto {
		m := kindOf(asked).Sized(p, asked)
		return m, Check(p, m)
	}
	best, rows := sparse.Sized(p, asked), denseRows
	if p.Latent && p.Local {
		rows = denseRowsIfLatent
	}
	limit := dense.Cost(p, solver.Method{}, rows)
	for _, k := range kinds {
		m := k.Sized(p, asked)
		if !k.Exact(p, m) || k.Check(p, m) != nil {
			continue
		}
		cost := k.Cost(p, m, p.Len())
		if cost <= limit || k != dense && !Exact(p, best) && cost < 2*sparse.Cost(p, best, p.Len()) {
			best, limit = m, cost
		}
	}
	return best, nil
}

// Exact reports whether a method gives the model's own likelihood, whatever the parameters.
func Exact(p *solver.Problem, m solver.Method) bool { return kindOf(m).Exact(p, m) }

// Dense is the method that takes any model, on few rows.
func Dense() solver.Method { return solver.Method{Solver: dense.Name()} }

// Grown returns the method for a problem whose model was fitted to some other number of rows. A
// size that those rows held down is raised, and the dense solver gives way once it has been
// outgrown.
func Grown(m solver.Method, fitted int, p *solver.Problem) solver.Method {
	switch kind, n := kindOf(m), p.Len(); {
	case kind == dense && n > max(denseRowsIfNeeded, 2*fitted):
		return solver.Method{Solver: sparse.Name(), Neighbors: vecchia.ManyScales}
	case kind == sparse && m.Neighbors >= fitted-1:
		m.Neighbors = max(m.Neighbors, min(vecchia.DefaultNeighbors, n-1))
	case kind == inducing && m.Rank >= fitted && m.Points == nil:
		m.Rank = max(m.Rank, min(lowrank.DefaultRank, n))
	}
	return m
}

// ShownRank returns the rank that a user should hear of: none where the kernel sets it.
func ShownRank(p *solver.Problem, m solver.Method) int {
	if kindOf(m) == features && p.Expansion.Spans() {
		return 0
	}
	return m.Rank
}

// New makes a solver for any likelihood.
func New(ctx context.Context, p *solver.Problem, m solver.Method, o solver.Options) (solver.Solver, error) {
	kind, inner := kindOf(m), o
	if !p.Latent {
		return kind.New(ctx, p, m, o)
	}
	if inner.Terms = 0; o.After != nil {
		inner.After = o.After.(*latent.Solver).Inner
	}
	s, err := kind.New(ctx, p, m, inner)
	if err != nil {
		return nil, err
	}
	smoother, ok := s.(latent.Inner)
	if !ok {
		return nil, fmt.Errorf("the %s solver needs the likelihood gaussian, and no censored values", m.Solver)
	}
	inner.After = s
	return latent.New(p, smoother, o, func(ctx context.Context, sites *solver.Problem) (solver.Solver, error) {
		return kind.New(ctx, sites, m, inner)
	}), nil
}

// MovePoints returns the method with its inducing points optimised, and reports whether it has
// any to move.
func MovePoints(ctx context.Context, s solver.Solver, p *solver.Problem, m solver.Method, at solver.Setting, threads parallel.Threads) (solver.Method, bool, error) {
	const steps = 40
	if kindOf(m) != inducing {
		return m, false, nil
	}
	if l, ok := s.(*latent.Solver); ok && l.Len() == p.Len() {
		p, _ = l.Linearised()
	}
	points, err := lowrank.Choose(ctx, p, at.Params, m.Rank, threads)
	if err == nil {
		points, err = lowrank.Move(ctx, p, at, points, steps, threads)
	}
	if err != nil {
		return m, false, err
	}
	m.Points = points
	return m, true, nil
}
