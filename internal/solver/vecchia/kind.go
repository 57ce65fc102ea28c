package vecchia

import (
	"cmp"
	"context"
	"fmt"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/solver"
)

// Kind implements [solver.Kind].
type Kind struct{}

const (
	// ManyScales is the default number of neighbours for a sum of kernels. A short scale blurs a
	// long one as noise would, and with fewer the long one's parameters come out biased. With the
	// point itself they fill whole blocks.
	ManyScales = 59
	// manyScalesRows is the most rows for which those are worth their time.
	manyScalesRows = 200_000
	// latentNeighbors is the default for a latent model. Free of noise, neighbours screen well.
	latentNeighbors = 19
)

// Name implements [solver.Kind].
func (Kind) Name() string { return "vecchia" }

// Sized implements [solver.Kind].
func (k Kind) Sized(p *solver.Problem, asked solver.Method) solver.Method {
	usual := DefaultNeighbors
	switch {
	case p.Latent && len(p.Terms) == 1 && inputs(p) <= 3:
		usual = latentNeighbors
	case !p.Latent && len(p.Terms) > 1 && p.Len() <= manyScalesRows:
		usual = ManyScales
	}
	return solver.Method{Solver: k.Name(), Neighbors: min(cmp.Or(asked.Neighbors, usual), max(1, p.Len()-1))}
}

// Check implements [solver.Kind].
func (Kind) Check(p *solver.Problem, m solver.Method) error {
	if m.Neighbors < 1 || min(m.Neighbors, p.Len()-1) > MaxNeighbors {
		return fmt.Errorf("the number of neighbours must be from 1 to %d", MaxNeighbors)
	}
	return nil
}

// Exact implements [solver.Kind].
func (Kind) Exact(*solver.Problem, solver.Method) bool { return false }

// Cost implements [solver.Kind].
func (Kind) Cost(p *solver.Problem, m solver.Method, terms int) float64 {
	s := Share(p, m.Neighbors)
	order, supernode, slots := float64(s.Neighbors+s.Members), float64(s.Members), float64(p.Program.Size(graph.Slot))
	pairs := order * order / 2 * (p.PairCost() + order*5e-11 + (supernode-1)*4e-10)
	return solver.Overhead + float64(terms)/supernode*(pairs+order*(slots+6)*2e-9)
}

// New implements [solver.Kind].
func (Kind) New(ctx context.Context, p *solver.Problem, m solver.Method, o solver.Options) (solver.Solver, error) {
	after, _ := o.After.(*Solver)
	latent := p.Latent && o.Terms == 0
	return New(ctx, p, o.Params, Options{Neighbors: m.Neighbors, Terms: o.Terms, Singly: o.Comparable, Threads: o.Threads, Latent: latent, After: after, Known: o.Known})
}
