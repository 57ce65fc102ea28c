package solver

import (
	"context"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
)

// A Kind is a solver's description of itself. Package method lists them all, and chooses
// among them by what they say here.
type Kind interface {
	Name() string
	// Sized returns the method for a problem, with defaults for the sizes that were not asked for.
	Sized(p *Problem, asked Method) Method
	// Check says why a method cannot solve a problem, if it cannot: for want of memory, or of
	// something in the kernel or the noise.
	Check(p *Problem, m Method) error
	// Exact reports whether the likelihood is the model's own. One that is not has been suited
	// to some parameters, and is made again once they have moved.
	Exact(p *Problem, m Method) bool
	// Cost models the seconds that one core takes for a likelihood of so many terms, with its
	// gradient.
	Cost(p *Problem, m Method, terms int) float64
	// New makes a solver.
	New(ctx context.Context, p *Problem, m Method, o Options) (Solver, error)
}

// A Method is a solver and its size. It is part of the model file.
type Method struct {
	Solver    string `json:"solver"`
	Neighbors int    `json:"neighbors,omitempty"`
	Rank      int    `json:"rank,omitempty"` // the number of inducing points or Fourier features
	// Points are inducing points that were optimised. Others follow from the parameters.
	Points space.Data `json:"sites,omitempty"`
}

// Options say how to make a solver. A solver ignores those that it has no use for.
type Options struct {
	// Params are the values that an approximation is to suit.
	Params  []float64
	Threads parallel.Threads
	// Terms, unless 0, is about how many terms of the likelihood are wanted, with weights that
	// make them an estimate of the whole. Such a solver is not asked to smooth.
	Terms int
	// Comparable asks for the same terms whatever the method's size.
	Comparable bool
	// After, unless nil, is an earlier solver of the same rows, which may lend its work.
	After Solver
	// Known, unless nil, is the likelihood of a normal problem that has no parameters. A solver may
	// take it on trust, and then serves only to be conditioned.
	Known *Value
}

// The speed of one modelled core.
const (
	Overhead = 5e-5   // seconds for any evaluation
	Flops    = 3.5e10 // in products of matrices
)

// PairCost models the seconds that the kernel takes for one pair, with its gradient.
func (p *Problem) PairCost() float64 {
	return 1e-9 * (1 + 0.5*float64(p.Program.Size(graph.Pair)) + 0.4*float64(p.Program.Size(graph.Slot)))
}
