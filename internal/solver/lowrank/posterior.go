package lowrank

import (
	"cmp"
	"context"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A patch is some points, and the functions that may be nonzero at them.
type patch struct {
	rows, ids []int32
	// values returns a row of V for each point, for the whole kernel or for one term.
	values func(ctx context.Context, threads parallel.Threads, part int) (*linalg.Matrix, error)
}

// A Posterior predicts through the functions' weights. What they leave of the kernel keeps
// its prior variance.
type Posterior struct {
	*solver.Problem
	*solution
	threads parallel.Threads
	at      solver.Setting
	patches func(points *solver.Points) []patch
	factor  *linalg.Matrix // A's
}

func newPosterior(ctx context.Context, p *Posterior) (solver.Posterior, error) {
	p.factor = p.a.Clone()
	if err := linalg.InvertSkyline(ctx, p.threads, p.a, p.a.Like()); err != nil {
		return nil, err
	}
	return p, nil
}

// Value implements [solver.Posterior].
func (p *Posterior) Value() solver.Value { return p.value }

// Predict implements [solver.Posterior].
func (p *Posterior) Predict(ctx context.Context, points *solver.Points, components bool) ([]solver.Moments, error) {
	all, remainders, err := p.project(ctx, points, components)
	for part, remainder := range remainders {
		for i, v := range remainder {
			all[part].Variance[i] += max(v, 0)
		}
	}
	return all, err
}

// project returns the moments of the functions and the trend, and the remainder's variance.
func (p *Posterior) project(ctx context.Context, points *solver.Points, components bool) (all []solver.Moments, remainders [][]float64, err error) {
	parts, dense := p.Parts(components), p.NewDense(p.threads, false)
	all = solver.NewMoments(len(parts), points.Len())
	for _, part := range parts {
		remainders = append(remainders, make([]float64, points.Len()))
		for from := 0; from < points.Len(); from += 8 * blockRows { // in parts, as the columns can be many
			some := p.Prepare(points.Data.Slice(from, min(from+8*blockRows, points.Len())))
			if err := dense.Diagonal(ctx, remainders[len(remainders)-1][from:], part, p.at.Params, some); err != nil {
				return nil, nil, err
			}
		}
	}
	patches, weights := p.patches(points), p.weights.Rows()
	halves := parallel.NewLocal(p.threads, func() *half { return new(half) })
	return all, remainders, p.threads.For(ctx, len(patches), func(worker, k int) {
		for part := range parts { // only the end of ctx can make this fail, and For reports that
			_ = p.projectPatch(ctx, halves.Get(worker), patches[k], points, weights, part, all[part], remainders[part])
		}
	})
}

// Covariance implements [solver.Posterior]. It is K − V·Vᵀ + V·A⁻¹·Vᵀ, and the trend's.
func (p *Posterior) Covariance(ctx context.Context, points *solver.Points) (*linalg.Matrix, error) {
	covariance, err := p.Prior(ctx, p.threads, p.at.Params, points)
	if err != nil {
		return nil, err
	}
	functions, _ := p.factor.Dims()
	v, kriged := linalg.NewDense(points.Len(), functions), linalg.NewDense(points.Len(), len(points.Basis)+1)
	if err := p.eachValue(ctx, points, v.Set); err != nil {
		return nil, err
	}
	return covariance, cmp.Or(
		linalg.AddProduct(ctx, p.threads, kriged, v, p.weights, 1),
		linalg.AddProduct(ctx, p.threads, covariance, v, v, -1),
		linalg.Solve(ctx, p.threads, v, p.factor),
		linalg.AddProduct(ctx, p.threads, covariance, v, v, 1),
		p.value.Trend.AddDoubt(ctx, p.threads, covariance, kriged, points))
}

// eachValue visits the entries of V that may not be 0.
func (p *Posterior) eachValue(ctx context.Context, points *solver.Points, visit func(point, function int, value float64)) error {
	for _, c := range p.patches(points) {
		if len(c.ids) == 0 {
			continue
		}
		part, err := c.values(ctx, p.threads, 0)
		if err != nil {
			return err
		}
		for j, id := range c.ids {
			for i, row := range c.rows {
				visit(int(row), int(id), part.At(i, j))
			}
		}
	}
	return nil
}

// A half is the lower half of part of A⁻¹, with its diagonal halved.
type half struct {
	*linalg.Matrix
	ids []int32
}

func (h *half) load(ctx context.Context, whole *linalg.Matrix, ids []int32) error {
	if len(h.ids) == len(ids) && &h.ids[0] == &ids[0] {
		return nil
	}
	if len(h.ids) != len(ids) {
		h.Matrix = linalg.NewLower(len(ids))
	}
	h.ids = ids
	err := linalg.TakePart(ctx, 1, whole, h.Matrix, ids)
	for i := range ids {
		h.Set(i, i, h.At(i, i)/2)
	}
	return err
}

func (p *Posterior) projectPatch(ctx context.Context, h *half, c patch, points *solver.Points, weights [][]float64, part int, out solver.Moments, remainder []float64) error {
	k, n, trend := len(points.Basis), len(c.rows), p.value.Trend
	products, captured, doubt := linalg.NewDense(n, k+1), make([]float64, n), make([]float64, n)
	if len(c.ids) > 0 {
		v, err := c.values(ctx, 1, part)
		if err != nil {
			return err
		}
		spread := v.Like()
		if err := h.load(ctx, p.a, c.ids); err != nil {
			return err
		}
		if err := linalg.AddProduct(ctx, 1, spread, v, h.Matrix, 2); err != nil {
			return err
		}
		if err := linalg.AddProduct(ctx, 1, products, v, pick(weights, c.ids), 1); err != nil {
			return err
		}
		v.RowSquares(captured)
		v.RowDots(doubt, spread)
	}
	u := make([]float64, k)
	for i, row := range c.rows {
		out.Mean[row] = products.At(i, k)
		for j, basis := range points.Basis {
			if u[j] = -products.At(i, j); part == 0 {
				u[j] += basis[row]
				out.Mean[row] += basis[row] * trend.Beta[j]
			}
		}
		out.Variance[row] = max(doubt[i], 0) + trend.Variance(u)
		remainder[row] -= captured[i]
	}
	return nil
}

// LeaveOneOut implements [solver.Posterior]. The functions make a linear regression, in
// which a row's leverage is its fitted variance over its noise's.
func (p *Posterior) LeaveOneOut(ctx context.Context) (solver.Moments, error) {
	all, remainders, err := p.project(ctx, p.Points, false)
	if err != nil {
		return solver.Moments{}, err
	}
	out := all[0]
	noise, residual := p.Own(p.at.Params, p.Points)
	for i, v := range noise {
		v += p.at.Jitter * p.Spread[0] * p.Spread[0]
		rest := max(1-out.Variance[i]/v, 1e-12)
		out.Mean[i], out.Variance[i] = residual[i]-(residual[i]-out.Mean[i])/rest, v/rest+max(remainders[0][i], 0)
	}
	return out, nil
}
