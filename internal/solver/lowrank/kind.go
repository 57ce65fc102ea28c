package lowrank

import (
	"cmp"
	"context"
	"errors"

	"github.com/krig/krig/internal/solver"
)

// DefaultRank is the default number of inducing points. Features have twice as many.
const DefaultRank = 500

// InducingKind implements [solver.Kind].
type InducingKind struct{}

// Name implements [solver.Kind].
func (InducingKind) Name() string { return "inducing" }

// Sized implements [solver.Kind].
func (k InducingKind) Sized(p *solver.Problem, asked solver.Method) solver.Method {
	return solver.Method{Solver: k.Name(), Rank: min(cmp.Or(asked.Rank, DefaultRank), p.Len())}
}

// Check implements [solver.Kind].
func (InducingKind) Check(p *solver.Problem, _ solver.Method) error {
	if p.SharedNoise {
		return errors.New("the inducing solver cannot take a noise covariance")
	}
	return nil
}

// Exact implements [solver.Kind].
func (InducingKind) Exact(*solver.Problem, solver.Method) bool { return false }

// Cost implements [solver.Kind].
func (InducingKind) Cost(p *solver.Problem, m solver.Method, terms int) float64 {
	n, rank := float64(terms), float64(m.Rank+1)
	return solver.Overhead + (4*n+8*rank)*rank*rank/solver.Flops + 2*n*rank*p.PairCost()
}

// New implements [solver.Kind].
func (InducingKind) New(ctx context.Context, p *solver.Problem, m solver.Method, o solver.Options) (_ solver.Solver, err error) {
	if m.Points == nil {
		if m.Points, err = Choose(ctx, p, o.Params, m.Rank, o.Threads); err != nil {
			return nil, err
		}
	}
	return NewInducing(p, m.Points, o.Threads), nil
}

// FeaturesKind implements [solver.Kind].
type FeaturesKind struct{}

// Name implements [solver.Kind].
func (FeaturesKind) Name() string { return "features" }

// Sized implements [solver.Kind].
func (k FeaturesKind) Sized(_ *solver.Problem, asked solver.Method) solver.Method {
	return solver.Method{Solver: k.Name(), Rank: cmp.Or(asked.Rank, 2*DefaultRank)}
}

// Check implements [solver.Kind].
func (FeaturesKind) Check(p *solver.Problem, m solver.Method) error {
	if p.Latent {
		return errors.New("the features solver needs the likelihood gaussian, and no censored values")
	}
	_, err := FeaturesCost(p, p.Params.Start(), m.Rank)
	return err
}

// Exact implements [solver.Kind]. Wavelets are their own features. They need some noise, and
// only fitted noise is sure never to be 0.
func (FeaturesKind) Exact(p *solver.Problem, _ solver.Method) bool {
	return p.Expansion.Spans() && p.Noise.Free()
}

// Cost implements [solver.Kind].
func (FeaturesKind) Cost(p *solver.Problem, m solver.Method, _ int) float64 {
	operations, _ := FeaturesCost(p, p.Params.Start(), m.Rank) // Check has passed
	return 10*solver.Overhead + operations/solver.Flops
}

// New implements [solver.Kind].
func (FeaturesKind) New(ctx context.Context, p *solver.Problem, m solver.Method, o solver.Options) (solver.Solver, error) {
	return NewFeatures(ctx, p, o.Params, m.Rank, o.Threads)
}
