// Package sampler draws a Gaussian process jointly at some points: by the factor of their
// covariance if they are few, and otherwise one after another, along a series or from their neighbours.
package sampler

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/statespace"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/space"
)

// A Sampler draws departures from the mean. It is safe for concurrent use.
type Sampler interface {
	Draw(dst []float64, random *rand.Rand)
}

// few is the most points whose covariance is factorised: usually, and for a kernel that
// neighbours do not suit.
const (
	few         = 4000
	fewIfNeeded = 12_000
)

func dense(p *solver.Problem, n int) bool { return n <= few || !p.Local && n <= fewIfNeeded }

// Prior returns a sampler of the kernel at the rows of a problem that has no parameters.
func Prior(ctx context.Context, points *solver.Problem, threads parallel.Threads) (Sampler, error) {
	if points.Len() > few && (statespace.Kind{}).Check(points, solver.Method{}) == nil {
		return statespace.Prior(ctx, points)
	}
	if !dense(points, points.Len()) {
		return vecchia.SimulatePrior(ctx, points, threads)
	}
	covariance, err := points.Prior(ctx, threads, nil, points.Points)
	if err != nil {
		return nil, err
	}
	return factorise(ctx, covariance, points, threads)
}

// Posterior returns a sampler of the posterior of a problem that has no parameters.
func Posterior(ctx context.Context, p *solver.Problem, posterior solver.Posterior, at space.Data, threads parallel.Threads) (Sampler, error) {
	points := p.On(at)
	if series, ok := posterior.(*statespace.Posterior); ok && at.Len() > few {
		return series.Simulate(ctx, points.Points)
	}
	if dense(p, at.Len()) {
		covariance, err := posterior.Covariance(ctx, points.Points)
		if err != nil {
			return nil, err
		}
		return factorise(ctx, covariance, points, threads)
	}
	sparse, err := byNeighbours(ctx, p, posterior, threads)
	if err != nil {
		return nil, err
	}
	return sparse.Simulate(ctx, points.Points)
}

// byNeighbours returns the Vecchia solver's posterior, which a given one may be already.
func byNeighbours(ctx context.Context, p *solver.Problem, posterior solver.Posterior, threads parallel.Threads) (*vecchia.Posterior, error) {
	if _, ok := posterior.(*vecchia.Posterior); !ok {
		s, err := vecchia.New(ctx, p, nil, vecchia.Options{Neighbors: min(vecchia.DefaultNeighbors, p.Len()), Threads: threads})
		if err != nil {
			return nil, err
		}
		if posterior, err = s.Condition(ctx, solver.Setting{Jitter: 1e-10}); err != nil {
			return nil, err
		}
	}
	return posterior.(*vecchia.Posterior), nil
}

type factor struct{ l *linalg.Matrix }

// factorise adds the least jitter that works. It is a share of the prior's variance, as the
// rounding errors of a posterior's are.
func factorise(ctx context.Context, covariance *linalg.Matrix, points *solver.Problem, threads parallel.Threads) (Sampler, error) {
	prior, l := make([]float64, points.Len()), covariance.Like()
	err := points.NewDense(threads, false).Diagonal(ctx, prior, points.Cov, nil, points.Points)
	for jitter := 1e-13; err == nil || errors.Is(err, linalg.ErrSingular) && jitter < 1e-3; jitter *= 30 {
		l.SetScaled(covariance, nil, nil)
		for i, v := range prior {
			l.Set(i, i, max(l.At(i, i), 0)*(1+jitter)+jitter*v+1e-300)
		}
		if err = linalg.Cholesky(ctx, threads, l); err == nil {
			return factor{l}, nil
		}
	}
	return nil, err
}

func (f factor) Draw(dst []float64, random *rand.Rand) {
	normals := make([]float64, len(dst))
	for j := range normals {
		normals[j] = random.NormFloat64()
	}
	for i := 0; i < len(dst); i += linalg.Side {
		var sums [linalg.Side]float64
		for j, z := range normals[:min(i+linalg.Side, len(dst))] {
			simd.AddScaled(sums[:], f.l.Column(i, j), z)
		}
		copy(dst[i:], sums[:])
	}
}
