package exact

import (
	"context"
	"fmt"
	"math"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/words"
)

// Kind implements [solver.Kind].
type Kind struct{}

// Name implements [solver.Kind].
func (Kind) Name() string { return "exact" }

// Sized implements [solver.Kind].
func (k Kind) Sized(*solver.Problem, solver.Method) solver.Method {
	return solver.Method{Solver: k.Name()}
}

// Check implements [solver.Kind].
func (Kind) Check(p *solver.Problem, _ solver.Method) error { return CheckMemory(p.Len()) }

// CheckMemory refuses more rows than there is room for.
func CheckMemory(rows int) error {
	const small = 1e7 // bytes, which are not worth asking about
	if bytes := 2 * linalg.TriangleBytes(rows); bytes > small && bytes > memory.Available() {
		return fmt.Errorf("the exact solver needs %.0f GB of memory for %s; use the solver vecchia", math.Ceil(bytes/1e9), words.Count(rows, "row"))
	}
	return nil
}

// Exact implements [solver.Kind].
func (Kind) Exact(*solver.Problem, solver.Method) bool { return true }

// Cost implements [solver.Kind].
func (Kind) Cost(p *solver.Problem, _ solver.Method, terms int) float64 {
	n := float64(terms)
	return solver.Overhead + n*n*n/solver.Flops + n*n*p.PairCost()
}

// New implements [solver.Kind].
func (Kind) New(_ context.Context, p *solver.Problem, _ solver.Method, o solver.Options) (solver.Solver, error) {
	return New(p, o.Threads), nil
}
