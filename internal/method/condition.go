package method

import (
	"context"
	"errors"

	"github.com/krig/krig/internal/latent"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// SearchJitter steadies the likelihood while parameters move.
const SearchJitter = 1e-10

// Conditioned is a model that has no parameters, and has seen its data.
type Conditioned struct {
	solver.Posterior
	// Normal is the problem that the posterior solves: the model's own, or that of its sites.
	Normal *solver.Problem
	NLML   float64 // of the measurements in their own units
	Jitter float64
}

// Condition uses the least jitter, from a given one, that lets the posterior be computed. A model
// that was just fitted may have leant on the jitter of its search, which then stays. That is
// suspected if the NLML is above the one that is expected, and proved if the jitter lowers it.
func Condition(ctx context.Context, p *solver.Problem, m solver.Method, jitter, expected float64, threads parallel.Threads) (*Conditioned, error) {
	const slight = 0.5 // nats
	if err := Check(p, m); err != nil {
		return nil, err
	}
	s, err := New(ctx, p, m, solver.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	var plain *Conditioned // without jitter
	for ; jitter < 1e-3; jitter = max(SearchJitter, 100*jitter) {
		posterior, err := s.Condition(ctx, solver.Setting{Jitter: jitter})
		if errors.Is(err, linalg.ErrSingular) {
			continue
		} else if err != nil {
			return nil, err
		}
		c := newConditioned(p, posterior, jitter)
		switch {
		case plain != nil && plain.NLML <= c.NLML+slight:
			return plain, nil
		case jitter > 0 || c.NLML <= expected+slight || p.Latent:
			return c, nil
		}
		plain = c
	}
	return nil, linalg.ErrSingular
}

// Recall is [Condition] for a model whose likelihood and jitter are known from its fit.
func Recall(ctx context.Context, p *solver.Problem, m solver.Method, jitter float64, known *solver.Value, threads parallel.Threads) (*Conditioned, error) {
	if err := Check(p, m); err != nil {
		return nil, err
	}
	s, err := New(ctx, p, m, solver.Options{Threads: threads, Known: known})
	if err != nil {
		return nil, err
	}
	posterior, err := s.Condition(ctx, solver.Setting{Jitter: jitter})
	if err != nil {
		return nil, err
	}
	return newConditioned(p, posterior, jitter), nil
}

func newConditioned(p *solver.Problem, posterior solver.Posterior, jitter float64) *Conditioned {
	c := &Conditioned{posterior, p, posterior.Value().NLML, jitter}
	if l, ok := posterior.(*latent.Posterior); ok {
		c.Posterior, c.Normal, c.NLML = l.Posterior, l.Sites, l.NLML
	}
	c.NLML += p.Jacobian(nil, nil)
	return c
}

// Extend returns the posterior for the same rows and then more, if the solver has a quick way to
// it, and otherwise nil.
func (c *Conditioned) Extend(ctx context.Context, data space.Data) (*Conditioned, error) {
	quick, ok := c.Posterior.(interface {
		Extend(context.Context, *solver.Problem) (solver.Posterior, error)
	})
	if !ok || c.Normal.Latent {
		return nil, nil
	}
	longer := c.Normal.On(data)
	posterior, err := quick.Extend(ctx, longer)
	if errors.Is(err, linalg.ErrSingular) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return newConditioned(longer, posterior, c.Jitter), nil
}

// Cavities returns the moments of the function at each row, given all the others.
func (c *Conditioned) Cavities(ctx context.Context) (solver.Moments, error) {
	moments, err := c.LeaveOneOut(ctx)
	if err != nil {
		return moments, err
	}
	own := solver.At(nil, c.Normal.Data, c.Normal.Offset, c.Normal.Noise)
	for i, noise := range own[1] {
		moments.Mean[i] += own[0][i]
		moments.Variance[i] = max(0, moments.Variance[i]-noise)
	}
	return moments, nil
}

// Focus returns a posterior that suits some points, if the solver can do better for them.
func (c *Conditioned) Focus(ctx context.Context, points space.Data) (solver.Posterior, error) {
	if f, ok := c.Posterior.(interface {
		Focus(context.Context, space.Data) (solver.Posterior, error)
	}); ok {
		return f.Focus(ctx, points)
	}
	return c.Posterior, nil
}
