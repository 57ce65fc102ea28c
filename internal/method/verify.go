package method

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
)

// Tolerable is what an approximation may lose, in nats per row.
const Tolerable = 0.01

// A Trial holds a method to the kernel at some parameters.
type Trial struct {
	Problem *solver.Problem
	Asked   solver.Method
	At      solver.Setting
	Threads parallel.Threads
	After   solver.Solver // see [solver.Options]
}

// Verify makes sure that a kernel is not quietly approximated badly. It returns a better method
// if the choice was left to it, and otherwise a warning. For neighbours, the measure is what more
// of them add to the likelihood.
func (t Trial) Verify(ctx context.Context, m solver.Method) (_ solver.Method, warning string, err error) {
	const enough = 200 // neighbours, beyond which more would be too dear to try
	p, n, free := t.Problem, t.Problem.Len(), t.Asked.Neighbors == 0
	switch {
	case kindOf(m) != sparse || m.Neighbors >= min(n-1, enough):
		return m, "", nil
	case p.Latent && !p.Local:
		return m, "neighbours may approximate this kernel poorly, as distant rows bear on each other; compare with more of them, or with another solver", nil
	case p.Latent: // free of noise, neighbours screen well
		return m, "", nil
	}
	more := solver.Method{Solver: m.Solver, Neighbors: min(max(2*m.Neighbors, 4*vecchia.DefaultNeighbors), n-1)}
	if !free && p.Local { // a cheaper check
		more.Neighbors = min(max(2*m.Neighbors, vecchia.DefaultNeighbors), n-1)
	}
	loss, err := t.loss(ctx, m, more)
	if err != nil {
		return m, "", err
	}
	if t.Asked.Solver == Auto && free && !p.SharedNoise && loss > Tolerable/10 {
		if low, ok, err := t.lowRank(ctx); ok || err != nil {
			return low, "", err
		}
	}
	switch {
	case loss < Tolerable, p.Local && loss < 3*Tolerable: // what a local kernel loses barely shows in its predictions
		return m, "", nil
	case p.Local && free && loss > 10*Tolerable && n <= 100_000: // as with many inputs; a fit to too few is overconfident
		t.Asked.Neighbors = more.Neighbors
		return t.Verify(ctx, more)
	case !p.Local && t.Asked.Solver == Auto && n <= denseRowsIfNeeded:
		return Dense(), "", nil
	}
	return m, fmt.Sprintf("%d neighbours approximate this kernel poorly (%d gain %.2g nats per row); use more, or another solver", m.Neighbors, more.Neighbors, loss), nil
}

// loss is what a method's NLML exceeds a better one's by, for each row. It is 0 if either cannot
// be computed.
func (t Trial) loss(ctx context.Context, m, better solver.Method) (float64, error) {
	few, ok, err := t.estimate(ctx, m)
	if !ok {
		return 0, err
	}
	many, ok, err := t.estimate(ctx, better)
	if !ok {
		return 0, err
	}
	return (few.NLML - many.NLML) / float64(t.Problem.Len()), nil
}

// estimate returns a method's likelihood, from a few thousand terms or rows. One that cannot be
// computed has no value.
func (t Trial) estimate(ctx context.Context, m solver.Method) (value solver.Value, ok bool, err error) {
	const terms = 3000
	a := Whole(t.Problem, m)
	if a.Terms = min(a.Terms, terms); kindOf(m) != sparse {
		a.Rows = a.Terms
	}
	s, _, err := a.New(ctx, t.Problem, solver.Options{Params: t.At.Params, Threads: t.Threads, Comparable: true, After: t.After})
	if err == nil {
		value, err = s.Evaluate(ctx, t.At, nil)
		whole := float64(t.Problem.Len()) / float64(a.Rows)
		value.NLML, value.Slack = value.NLML*whole, value.Slack*whole
	}
	if errors.Is(err, linalg.ErrSingular) {
		return value, false, nil
	}
	return value, err == nil, err
}

// lowRank turns to inducing points if they leave out next to nothing of the kernel, as when it is
// smooth and the noise is high. On many rows it prefers Fourier features that agree with them, as
// those go over the rows only once.
func (t Trial) lowRank(ctx context.Context) (m solver.Method, ok bool, err error) {
	p := t.Problem
	slight := Tolerable / 10 * float64(p.Len())
	m = inducing.Sized(p, t.Asked)
	bound, ok, err := t.estimate(ctx, m)
	if !ok || bound.Slack > slight {
		return m, false, err
	}
	waves := features.Sized(p, t.Asked)
	suit := p.Len() >= featureRows && p.Noise.Free() && features.Check(p, waves) == nil
	if !suit {
		return m, true, nil
	}
	value, ok, err := t.estimate(ctx, waves)
	if ok && math.Abs(value.NLML-bound.NLML) < slight {
		m = waves
	}
	return m, true, err
}
