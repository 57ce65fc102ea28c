package lowrank

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// Inducing solves any kernel through its values at M points z, with V = K(x, z)·L⁻ᵀ for the
// factor L of K(z, z). A step takes O(n·M²) time, and holds one block of rows.
type Inducing struct {
	*solver.Problem
	threads parallel.Threads
	sites   *solver.Points
	dense   *solver.Dense
	buffers map[int]*buffer // by number of rows
}

type buffer struct{ k, other, turned *linalg.Matrix }

// NewInducing returns a solver for some inducing points.
func NewInducing(p *solver.Problem, sites space.Data, threads parallel.Threads) *Inducing {
	return &Inducing{p, threads, p.Prepare(sites), p.NewDense(threads, true), map[int]*buffer{}}
}

// Clone implements [solver.Solver].
func (s *Inducing) Clone(threads parallel.Threads) solver.Solver {
	return NewInducing(s.Problem, s.sites.Data, threads)
}

// blocks calls visit for each block of rows, with K(x, z) in the buffer.
func (s *Inducing) blocks(ctx context.Context, params []float64, visit func(b *buffer, block solver.Block, from, to int) error) error {
	for from, m := 0, s.sites.Len(); from < s.Len(); from += blockRows {
		to := min(from+blockRows, s.Len())
		if s.buffers[to-from] == nil {
			s.buffers[to-from] = &buffer{linalg.NewDense(to-from, m), linalg.NewDense(to-from, m), linalg.NewDense(m, to-from)}
		}
		b, block := s.buffers[to-from], solver.Block{Params: params, Rows: s.Slice(from, to), Cols: s.sites}
		if err := s.dense.Fill(ctx, b.k, s.Cov, block); err != nil {
			return err
		}
		if err := visit(b, block, from, to); err != nil {
			return err
		}
	}
	return nil
}

// A pass is what one look at the data leaves.
type pass struct {
	*solution
	at                        solver.Setting
	l, product                *linalg.Matrix // L, and A − I
	variance, noise, residual []float64
	charged                   float64 // 1 if the value includes the slack, and else 0
}

func (s *Inducing) factorise(ctx context.Context, at solver.Setting) (*pass, error) {
	noise, residual := s.Own(at.Params, s.Points)
	return s.factoriseWith(ctx, at, noise, residual)
}

// factoriseWith overwrites the noise.
func (s *Inducing) factoriseWith(ctx context.Context, at solver.Setting, noise, residual []float64) (*pass, error) {
	m := s.sites.Len()
	p := &pass{at: at, charged: 1, l: linalg.NewLower(m), product: linalg.NewLower(m), variance: make([]float64, s.Len())}
	if err := errors.Join(s.dense.Fill(ctx, p.l, s.Cov, solver.Block{Params: at.Params, Rows: s.sites, Cols: s.sites}),
		s.dense.Diagonal(ctx, p.variance, s.Cov, at.Params, s.Points)); err != nil {
		return nil, err
	}
	for i := range m {
		p.l.Set(i, i, p.l.At(i, i)*(1+at.Jitter)+1e-300)
	}
	if err := linalg.Cholesky(ctx, s.threads, p.l); err != nil {
		return nil, err
	}
	p.noise, p.residual = noise, residual
	for i, v := range p.variance {
		if p.noise[i] += at.Jitter * (v + p.noise[i]); !(p.noise[i] > 0) {
			return nil, linalg.ErrSingular
		}
	}
	rows, rough := whitened(s.Points.Basis, p.residual, p.noise)
	total := sums{a: p.product.Like(), cross: linalg.NewDense(len(rows), m), gram: solver.Gram(rows), rough: rough, rows: float64(s.Len()), noise: logSum(p.noise)}
	err := s.blocks(ctx, at.Params, func(b *buffer, _ solver.Block, from, to int) error {
		roots, captured := make([]float64, to-from), make([]float64, to-from)
		err := linalg.Solve(ctx, s.threads, b.k, p.l)
		b.k.RowSquares(captured)
		for i, v := range p.noise[from:to] {
			roots[i], total.slack = 1/math.Sqrt(v), total.slack+(p.variance[from+i]-captured[i])/(2*v)
		}
		b.k.SetScaled(b.k, roots, nil)
		return errors.Join(err, linalg.Transpose(ctx, s.threads, b.turned, b.k), linalg.AddProduct(ctx, s.threads, p.product, b.turned, b.turned, 1),
			linalg.AddProduct(ctx, s.threads, total.cross, linalg.FromRows(space.Data(rows).Slice(from, to)), b.turned, 1))
	})
	if err != nil {
		return nil, err
	}
	total.a.SetScaled(p.product, nil, nil)
	p.solution, err = total.solve(ctx, s.threads)
	return p, err
}

// Evaluate implements [solver.Solver].
func (s *Inducing) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	p, err := s.factorise(ctx, at)
	if err != nil {
		return solver.Value{}, err
	}
	if gradient == nil {
		return p.value, nil
	}
	_, err = s.differentiate(ctx, p, gradient)
	return p.value, err
}

// Smooth implements [solver.Smoother]. Sites need a true normal posterior, so the value is the
// likelihood of what the inducing points capture, and Slack is no part of it.
func (s *Inducing) Smooth(ctx context.Context, at solver.Setting, sites solver.Sites, _ bool, gradient []float64) (solver.Smoothed, error) {
	p, err := s.factoriseWith(ctx, at, slices.Clone(sites.Variance), s.SiteResiduals(at.Params, sites))
	if err != nil {
		return solver.Smoothed{}, err
	}
	p.value.NLML, p.charged = p.value.NLML-p.value.Slack, 0
	by, err := s.differentiate(ctx, p, gradient)
	if err != nil {
		return solver.Smoothed{}, err
	}
	for i, alpha := range by.Residual {
		by.Noise[i] = 2*by.Noise[i] + alpha*alpha
	}
	return solver.Smoothed{Value: p.value, Alpha: by.Residual, Precision: by.Noise}, nil
}

// differentiate returns the bound's slopes in the rows' own values, and sets gradient unless it
// is nil.
func (s *Inducing) differentiate(ctx context.Context, p *pass, gradient []float64) (solver.RowWeights, error) {
	if gradient == nil {
		return s.back(ctx, p, func(*linalg.Matrix, solver.Block) error { return nil })
	}
	clear(gradient)
	by, err := s.back(ctx, p, func(weights *linalg.Matrix, b solver.Block) error {
		return s.dense.Contract(ctx, gradient, b, func(dst []float64, i, j int) { copy(dst, weights.Tile(i, j)) })
	})
	if err != nil {
		return by, err
	}
	return by, s.dense.ContractRows(ctx, gradient, p.at.Params, s.Points, by)
}

// back hands the bound's slopes in each block of the kernel to contract, and returns those
// in the rows' own values. With Z = A⁻¹, μ the weights' mean and α = Σ⁻¹(r − Vμ), they are
//
//	in K(x, z):  (Σ⁻¹V·(Z − I) − α·μᵀ)·L⁻¹
//	in K(z, z):  L⁻ᵀ·(Z + A − 2I + μ·μᵀ)·L⁻¹/2
func (s *Inducing) back(ctx context.Context, p *pass, contract func(weights *linalg.Matrix, b solver.Block) error) (by solver.RowWeights, err error) {
	if err := linalg.InvertSkyline(ctx, s.threads, p.a, p.a.Like()); err != nil {
		return by, err
	}
	m, mu := s.sites.Len(), p.mean()
	inner, own := p.a.Symmetric(), p.product.Symmetric()
	for i := range m {
		for j := range m {
			own.Set(i, j, (p.charged*own.At(i, j)+inner.At(i, j)+mu[i]*mu[j])/2)
		}
		own.Set(i, i, own.At(i, i)-0.5)
		inner.Set(i, i, inner.At(i, i)-p.charged)
	}
	if err := s.unwhiten(ctx, p.l, inner, own); err != nil {
		return by, err
	}
	for i := range m {
		own.Set(i, i, own.At(i, i)*(1+p.at.Jitter))
	}
	if err := contract(own, solver.Block{Params: p.at.Params, Rows: s.sites.Slice(0, m), Cols: s.sites}); err != nil {
		return by, err
	}

	by = solver.RowWeights{Variance: make([]float64, s.Len()), Noise: make([]float64, s.Len()), Residual: slices.Clone(p.residual)}
	for j, beta := range p.value.Trend.Beta {
		floats.AddScaled(by.Residual, -beta, s.Points.Basis[j])
	}
	weights := linalg.SolveTransposed(p.l, mu)
	return by, s.blocks(ctx, p.at.Params, func(b *buffer, block solver.Block, from, to int) error {
		n, fitted := to-from, linalg.NewDense(to-from, 1)
		b.other.Zero()
		err := errors.Join(linalg.AddProduct(ctx, s.threads, b.other, b.k, inner, 1), linalg.AddProduct(ctx, s.threads, fitted, b.k, linalg.FromRows([][]float64{weights}), 1))
		change, precision, alpha := make([]float64, n), make([]float64, n), make([]float64, n+linalg.Side)
		b.k.RowDots(change, b.other)
		for i, v := range p.noise[from:to] {
			precision[i], alpha[i] = 1/v, (by.Residual[from+i]-fitted.At(i, 0))/v
			slope := (1/v - alpha[i]*alpha[i] - (p.charged*p.variance[from+i]+change[i])/(v*v)) / 2
			by.Residual[from+i], by.Noise[from+i], by.Variance[from+i] = alpha[i], slope*(1+p.at.Jitter), p.charged/(2*v)+slope*p.at.Jitter
		}
		b.other.SetScaled(b.other, precision, nil)
		for i := 0; i < n; i += linalg.Side {
			for j, w := range weights {
				simd.AddScaled(b.other.Column(i, j), alpha[i:i+linalg.Side], -w)
			}
		}
		return errors.Join(err, contract(b.other, block))
	})
}

// unwhiten replaces each symmetric matrix X by L⁻ᵀ·X·L⁻¹.
func (s *Inducing) unwhiten(ctx context.Context, l *linalg.Matrix, matrices ...*linalg.Matrix) error {
	u := linalg.NewUpper(s.sites.Len())
	err := linalg.InvertFactor(ctx, s.threads, u, l)
	for _, x := range matrices {
		half := x.Like()
		err = errors.Join(err, linalg.AddProduct(ctx, s.threads, half, u, x, 1))
		x.Zero()
		err = errors.Join(err, linalg.AddProduct(ctx, s.threads, x, half, u, 1))
	}
	return err
}

// Condition implements [solver.Solver].
func (s *Inducing) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	p, err := s.factorise(ctx, at)
	if err != nil {
		return nil, err
	}
	ids, parts, l := graph.Range(nil, 0, s.sites.Len()), s.Parts(true), p.l
	return newPosterior(ctx, &Posterior{Problem: s.Problem, solution: p.solution, threads: s.threads, at: at, patches: func(points *solver.Points) (patches []patch) {
		for rows := range slices.Chunk(graph.Range(nil, 0, points.Len()), blockRows) {
			patches = append(patches, patch{rows, ids, func(ctx context.Context, threads parallel.Threads, part int) (*linalg.Matrix, error) {
				v, block := linalg.NewDense(len(rows), len(ids)), solver.Block{Params: at.Params, Rows: s.Prepare(points.Data.Take(rows)), Cols: s.sites}
				return v, errors.Join(s.NewDense(threads, false).Fill(ctx, v, parts[part], block), linalg.Solve(ctx, threads, v, l))
			}})
		}
		return patches
	}})
}
