package fit

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/lowrank"
	"github.com/krig/krig/internal/solver/vecchia"
)

// The most rows for which auto picks the exact solver: always, and for a kernel that no
// approximation suits.
const (
	exactRows         = 3000
	exactRowsIfNeeded = 12_000
)

// manyScales is the default number of neighbours for a sum of kernels. A short scale blurs a
// long one as noise would, and with fewer the long one's parameters come out biased. With
// the point itself they fill whole blocks.
const manyScales = 59

// tolerable is what an approximation may lose, in nats per row.
const tolerable = 0.01

// firstMethod picks a method from the size of the problem alone.
func (r *run) firstMethod() (Method, error) {
	n, name := r.Data.Len(), r.Method.Solver
	if name == Auto {
		if name = Vecchia; n <= exactRows {
			name = Exact
		}
	}
	m, features := r.Method.of(name, n), r.Method.of(Features, n)
	if name == Vecchia && r.Method.Neighbors == 0 && len(r.problem.Terms) > 1 && !r.draft && n <= 200_000 {
		m.Neighbors = min(manyScales, max(1, n-1))
	}
	var err error
	if name == Features {
		r.featureWork, err = lowrank.FeaturesCost(r.problem, r.best.values, features.Rank)
	}
	// Wavelets are their own features, so those are exact too.
	spanned := r.Method.Solver == Auto && r.problem.Expansion != nil && r.problem.Expansion.Total == nil
	if spanned && r.hasFeatures(features, r.best.values) && r.cost(features.rung(n)) < 2*r.cost(m.rung(n)) {
		return features, nil
	}
	return m, err
}

// estimate returns a method's likelihood at some values, from a few thousand terms or rows.
// One that cannot be computed has no value.
func (r *run) estimate(ctx context.Context, m Method, values []float64) (value solver.Value, ok bool, err error) {
	g := m.rung(r.Data.Len())
	if g.size, g.singly = min(g.size, 3000), true; m.Solver != Vecchia {
		g.rows = g.size
	}
	st, err := r.newStage(ctx, g, values)
	if err == nil {
		value, err = st.solver.Evaluate(ctx, solver.Setting{Params: values, Jitter: r.jitter}, nil)
		value.NLML, value.Slack = value.NLML*st.whole, value.Slack*st.whole
	}
	if errors.Is(err, linalg.ErrSingular) {
		return value, false, nil
	}
	return value, err == nil, err
}

// checkMethod makes sure that the defaults do not quietly approximate a kernel badly. For
// Vecchia the measure is what more neighbours add to the likelihood.
func (r *run) checkMethod(ctx context.Context, result *Result, values []float64) error {
	m, n := result.Method, r.Data.Len()
	if r.draft || m.Solver != Vecchia || m.Neighbors >= min(n-1, 200) || r.problem.Local && r.Method.Neighbors > 0 {
		return nil
	}
	more := Method{Solver: Vecchia, Neighbors: min(max(2*m.Neighbors, 4*vecchia.DefaultNeighbors), n-1)}
	few, ok, err := r.estimate(ctx, m, values)
	if !ok {
		return err
	}
	many, ok, err := r.estimate(ctx, more, values)
	loss := (few.NLML - many.NLML) / float64(n)
	if !ok {
		return err
	}
	if r.Method.Solver == Auto && r.Method.Neighbors == 0 && r.Sample.NoiseCovariance == nil && loss > tolerable/10 {
		if ok, err := r.tryLowRank(ctx, result, values); ok || err != nil {
			return err
		}
	}
	switch {
	case loss < tolerable:
	case r.problem.Local:
		if loss > 10*tolerable && n <= 100_000 { // as with many inputs; a fit to too few is overconfident
			result.Method = more
		}
	case r.Method.Solver == Auto && n <= exactRowsIfNeeded:
		result.Method = Method{Solver: Exact}
	default:
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"%d neighbours approximate this kernel poorly (%d gain %.2g nats per row); use more, or another solver", m.Neighbors, more.Neighbors, loss))
	}
	return nil
}

// tryLowRank turns to inducing points if they leave out next to nothing of the kernel, as
// when it is smooth and the noise is high. On many rows it prefers Fourier features that
// agree with them, as those go over the rows only once.
func (r *run) tryLowRank(ctx context.Context, result *Result, values []float64) (ok bool, err error) {
	n, slight := r.Data.Len(), tolerable/10*float64(r.Data.Len())
	bound, ok, err := r.estimate(ctx, r.Method.of(Inducing, n), values)
	if !ok || bound.Slack > slight {
		return false, err
	}
	result.Method = r.Method.of(Inducing, n)
	features := r.Method.of(Features, n)
	if !r.hasFeatures(features, values) || n < 20_000 {
		return true, nil
	}
	value, ok, err := r.estimate(ctx, features, values)
	if ok && math.Abs(value.NLML-bound.NLML) < slight {
		result.Method = features
	}
	return true, err
}

// hasFeatures reports whether auto may pick the features solver, and notes its cost. Fitted
// noise is never 0, which that solver cannot take.
func (r *run) hasFeatures(m Method, values []float64) bool {
	var err error
	r.featureWork, err = lowrank.FeaturesCost(r.problem, values, m.Rank)
	return err == nil && r.problem.Noise.Free()
}

// moveSites optimises the inducing points at the fitted parameters.
func (r *run) moveSites(ctx context.Context, m *Method, values []float64) error {
	sites, err := lowrank.Choose(ctx, r.problem, values, m.Rank, r.threads)
	if err != nil {
		return err
	}
	if sites, err = lowrank.Move(ctx, r.problem, solver.Setting{Params: values, Jitter: r.jitter}, sites, 40, r.threads); err == nil {
		m.Sites = sites
	}
	return err
}
