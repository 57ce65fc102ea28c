package statespace

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/krig/krig/internal/solver"
)

// Name is the solver's, on the command line and in a model file.
const Name = "statespace"

// Kind describes the solver.
type Kind struct{}

// Name implements [solver.Kind].
func (Kind) Name() string { return Name }

// Sized implements [solver.Kind].
func (Kind) Sized(*solver.Problem, solver.Method) solver.Method { return solver.Method{Solver: Name} }

// Check implements [solver.Kind].
func (Kind) Check(p *solver.Problem, _ solver.Method) error {
	if p.StateSpace == nil {
		return errors.New("the solver statespace needs sums and products of matern12, matern32, matern52, cosine, periodic, cycle, " +
			"brownian, trend and white along one input, and of linear and constant; no length may vary, and rows may not share their noise")
	}
	if states(p, p.Params.Start()) > maxStates {
		return fmt.Errorf("the kernel's cycles are too sharp or too many for the solver statespace, which has room for %d states; "+
			"try the kernel cycle, or use the solver exact", maxStates)
	}
	return nil
}

// states counts those at some parameters.
func states(p *solver.Problem, params []float64) int {
	g := &segment{program: compile(p.Model)}
	g.machine = g.NewMachine(false)
	g.machine.SetParams(params)
	if !g.arrange(g.program, g.value, math.MaxFloat64) {
		return maxStates + 1
	}
	return len(g.states)
}

// Exact implements [solver.Kind].
func (Kind) Exact(*solver.Problem, solver.Method) bool { return true }

// Cost implements [solver.Kind].
func (Kind) Cost(p *solver.Problem, _ solver.Method, terms int) float64 {
	if p.StateSpace == nil {
		return math.Inf(1)
	}
	// A fit may well take the length of a periodic kernel to the least that is likely.
	least := p.Params.Start()
	for i, param := range p.Params {
		least[i] = min(least[i], param.Likely.Low)
	}
	j := float64(states(p, least))
	return solver.Overhead/10 + float64(rowsFor(terms, p.Len()))*1e-9*(80+25*j+0.7*j*j)
}

// New implements [solver.Kind].
func (k Kind) New(_ context.Context, p *solver.Problem, m solver.Method, o solver.Options) (solver.Solver, error) {
	if err := k.Check(p, m); err != nil {
		return nil, err
	}
	earlier, _ := o.After.(*Solver)
	if some, ok := o.After.(*runs); ok {
		earlier = some.whole
	}
	if earlier == nil || earlier.Problem != p {
		earlier = New(p, o.Threads)
	}
	whole := earlier.clone(o.Threads)
	if rows := rowsFor(o.Terms, p.Len()); rows < p.Len() {
		return newRuns(whole, rows), nil
	}
	return whole, nil
}
