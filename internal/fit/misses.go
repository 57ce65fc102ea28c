package fit

import (
	"context"
	"math"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/solver"
)

// A Miss is how far a row is from what all the others say of it.
type Miss struct {
	Row      int
	Expected float64 // in y's own units
	// Error is in transformed units, and Standard is that over its sd under normal noise.
	Error, Standard float64
}

// Misses returns those of a conditioned problem whose likelihood adds noise.
func Misses(ctx context.Context, p *solver.Problem, c *method.Conditioned) ([]Miss, error) {
	f, err := c.Cavities(ctx)
	if err != nil {
		return nil, err
	}
	rows, misses := p.Likelihoods(nil, p.Data), make([]Miss, p.Len())
	for i, y := range p.Data[p.Space.Y()] {
		row := rows.Row(i)
		miss := row.Transform.Apply(y) - f.Mean[i]
		misses[i] = Miss{i, row.Transform.Invert(f.Mean[i]), miss, miss / math.Sqrt(f.Variance[i]+row.Noise+1e-300)}
	}
	return misses, nil
}

// Misses returns those of a result.
func (j *Job) Misses(ctx context.Context, r *Result) ([]Miss, error) {
	model, err := j.Sample.Bind(r.Spell(r.Values, cov.Stored))
	if err != nil {
		return nil, err
	}
	problem, err := solver.NewProblem(model, j.Data)
	if err != nil {
		return nil, err
	}
	c, err := method.Condition(ctx, problem, r.Method, method.SearchJitter, math.Inf(1), j.Threads)
	if err != nil {
		return nil, err
	}
	return Misses(ctx, problem, c)
}

// Innovations returns the terms of a normal model's likelihood on the solver that fitted it, or nil
// if that has none.
func (j *Job) Innovations(ctx context.Context, r *Result) ([]solver.Innovation, error) {
	problem, err := solver.NewProblem(r.Model, j.Data)
	if err != nil {
		return nil, err
	}
	s, err := method.New(ctx, problem, r.Method, solver.Options{Params: r.Values, Threads: j.Threads})
	innovator, ok := s.(solver.Innovator)
	if !ok {
		return nil, err
	}
	return innovator.Innovations(ctx, solver.Setting{Params: r.Values, Jitter: method.SearchJitter}, r.Beta)
}
