package exact

import (
	"cmp"
	"context"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A Posterior holds the Cholesky factor L.
type Posterior struct {
	*solver.Problem
	threads parallel.Threads
	at      solver.Setting
	l       *linalg.Matrix
	white   *linalg.Matrix // rows L⁻¹h for each basis function, and then L⁻¹(r − Hβ)
	value   solver.Value
}

// Value implements [solver.Posterior].
func (p *Posterior) Value() solver.Value { return p.value }

func (p *Posterior) alpha() []float64 {
	return linalg.SolveTransposed(p.l, p.white.Row(len(p.Points.Basis)))
}

// chunk is how many points one thread predicts at a time.
const chunk = 8 * linalg.Side

// Predict implements [solver.Posterior].
func (p *Posterior) Predict(ctx context.Context, points *solver.Points, components bool) ([]solver.Moments, error) {
	type scratch struct {
		dense *solver.Dense
		cross *linalg.Matrix
	}
	parts := p.Parts(components)
	all := solver.NewMoments(len(parts), points.Len())
	workers := parallel.NewLocal(p.threads, func() *scratch { return &scratch{dense: p.NewDense(1, false)} })
	return all, p.threads.Blocks(ctx, points.Len(), chunk, func(worker, from, to int) {
		w, some := workers.Get(worker), points.Slice(from, to)
		if w.cross == nil || to-from < chunk {
			w.cross = linalg.NewDense(to-from, p.Len())
		}
		for i, part := range parts {
			out := solver.Moments{Mean: all[i].Mean[from:to], Variance: all[i].Variance[from:to]}
			// Only the end of ctx can make this fail, and Blocks reports that.
			_ = p.project(ctx, w.dense, w.cross, out, part, i == 0, some)
		}
	})
}

// project sets out, and sets each row of cross to L⁻¹k. It runs on one thread.
func (p *Posterior) project(ctx context.Context, dense *solver.Dense, cross *linalg.Matrix,
	out solver.Moments, part *graph.Node, withTrend bool, points *solver.Points,
) error {
	k, trend := len(p.Points.Basis), p.value.Trend
	products, explained := linalg.NewDense(points.Len(), k+1), make([]float64, points.Len())
	if err := dense.Fill(ctx, cross, part, solver.Block{Params: p.at.Params, Rows: points, Cols: p.Points}); err != nil {
		return err
	}
	if err := linalg.Solve(ctx, 1, cross, p.l); err != nil {
		return err
	}
	if err := linalg.AddProduct(ctx, 1, products, cross, p.white, 1); err != nil {
		return err
	}
	if err := dense.Diagonal(ctx, out.Variance, part, p.at.Params, points); err != nil {
		return err
	}
	cross.RowSquares(explained)
	u := make([]float64, k)
	for i := range out.Mean {
		out.Mean[i] = products.At(i, k)
		for j := range k {
			if u[j] = -products.At(i, j); withTrend {
				u[j] += points.Basis[j][i]
				out.Mean[i] += points.Basis[j][i] * trend.Beta[j]
			}
		}
		out.Variance[i] = max(0, out.Variance[i]-explained[i]) + trend.Variance(u)
	}
	return nil
}

// given returns the points' covariance with the trend known, and rows L⁻¹k.
func (p *Posterior) given(ctx context.Context, points *solver.Points, addNoise func(*linalg.Matrix)) (covariance, cross *linalg.Matrix, err error) {
	if covariance, err = p.Prior(ctx, p.threads, p.at.Params, points); err != nil {
		return nil, nil, err
	}
	addNoise(covariance)
	cross = linalg.NewDense(points.Len(), p.Len())
	return covariance, cross, cmp.Or(
		p.NewDense(p.threads, false).Fill(ctx, cross, p.Cov, solver.Block{Params: p.at.Params, Rows: points, Cols: p.Points}),
		linalg.Solve(ctx, p.threads, cross, p.l),
		linalg.AddProduct(ctx, p.threads, covariance, cross, cross, -1))
}

// Covariance implements [solver.Posterior].
func (p *Posterior) Covariance(ctx context.Context, points *solver.Points) (*linalg.Matrix, error) {
	covariance, cross, err := p.given(ctx, points, func(*linalg.Matrix) {})
	if err != nil {
		return nil, err
	}
	kriged := linalg.NewDense(points.Len(), len(points.Basis)+1)
	return covariance, cmp.Or(linalg.AddProduct(ctx, p.threads, kriged, cross, p.white, 1), p.value.Trend.AddDoubt(ctx, p.threads, covariance, kriged, points))
}

// Extend returns the posterior of a problem that has the same rows and then more. It
// takes O(n²) time for each new one.
func (p *Posterior) Extend(ctx context.Context, longer *solver.Problem) (solver.Posterior, error) {
	added := longer.Prepare(longer.Data.Slice(p.Len(), longer.Len()))
	own := make([]float64, added.Len())
	corner, cross, err := p.given(ctx, added, func(k *linalg.Matrix) {
		noise, _ := longer.Own(p.at.Params, added)
		addNoise(k, noise, p.at.Jitter)
		for i := range own {
			own[i] = k.At(i, i)
		}
	})
	if err == nil {
		err = linalg.Cholesky(ctx, p.threads, corner)
	}
	if err != nil {
		return nil, err
	}
	for i, v := range own {
		if !(corner.At(i, i)*corner.At(i, i) > linalg.MinPivot*v) {
			return nil, linalg.ErrSingular
		}
	}
	q := &Posterior{Problem: longer, threads: p.threads, at: p.at, l: linalg.Border(p.l, cross, corner)}
	_, residual := longer.Own(p.at.Params, longer.Points)
	return q, q.whiten(ctx, residual)
}

// LeaveOneOut implements [solver.Posterior]. With P the precision once the trend is
// projected out, row i is missed by αᵢ/Pᵢᵢ, with variance 1/Pᵢᵢ.
func (p *Posterior) LeaveOneOut(ctx context.Context) (solver.Moments, error) {
	n, out := p.Len(), solver.NewMoments(1, p.Len())[0]
	u := linalg.NewUpper(n)
	if err := linalg.InvertFactor(ctx, p.threads, u, p.l); err != nil {
		return out, err
	}
	u.RowSquares(out.Variance)
	solved, h := make([][]float64, len(p.Points.Basis)), make([]float64, len(p.Points.Basis))
	for j := range solved {
		solved[j] = linalg.SolveTransposed(p.l, p.white.Row(j))
	}
	_, residual := p.Own(p.at.Params, p.Points)
	for i, alpha := range p.alpha() {
		for j := range h {
			h[j] = solved[j][i]
		}
		// A row that alone fixes a coefficient has no precision left.
		precision := max(out.Variance[i]-p.value.Trend.Variance(h), 1e-12*out.Variance[i])
		out.Mean[i], out.Variance[i] = residual[i]-alpha/precision, 1/precision
	}
	return out, nil
}
