package lowrank

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// Choose picks up to count inducing points from a sample of the rows, by pivoted Cholesky:
// each is the row whose variance the others leave greatest. It stops early once they leave
// next to none.
func Choose(ctx context.Context, p *solver.Problem, params []float64, count int, threads parallel.Threads) (space.Data, error) {
	pool, dense := p.Prepare(p.Data.Sample(max(4*count, 4000))), p.NewDense(threads, false)
	n := pool.Len()
	rest, column := make([]float64, n), linalg.NewDense(n, 1)
	if err := dense.Diagonal(ctx, rest, p.Cov, params, pool); err != nil {
		return nil, err
	}
	var rows []int32
	var factor [][]float64
	for floor := 1e-11 * floats.Max(rest); len(rows) == 0 || len(rows) < count && floats.Max(rest) > floor; {
		most := floats.Max(rest) * (1 - 1e-9) // rounding must not break a tie
		pivot := max(0, slices.IndexFunc(rest, func(v float64) bool { return v >= most }))
		if err := dense.Fill(ctx, column, p.Cov, solver.Block{Params: params, Rows: pool, Cols: pool.Slice(pivot, pivot+1)}); err != nil {
			return nil, err
		}
		next := make([]float64, simd.Pad(n))
		for i := range n {
			next[i] = column.At(i, 0)
		}
		for _, earlier := range factor {
			simd.AddScaled(next, earlier, -earlier[pivot])
		}
		floats.Scale(1/math.Sqrt(rest[pivot]), next)
		for i := range rest {
			rest[i] -= next[i] * next[i]
		}
		rows, factor = append(rows, int32(pivot)), append(factor, next)
	}
	return pool.Data.Take(rows), nil
}

// Move returns inducing points that tighten the bound, after a search of so many steps from
// the given ones. It moves their numeric inputs within the data's range.
func Move(ctx context.Context, p *solver.Problem, at solver.Setting, sites space.Data, steps int, threads parallel.Threads) (space.Data, error) {
	m, search := sites.Len(), optimize.LBFGS{Tolerance: 1e-3, Evaluations: steps}
	var inputs []int
	var units, start []float64
	for j, in := range p.Space.Inputs {
		if unit := stat.PopStdDev(p.Data[j], nil); p.Used[j] && !in.Category() && unit > 0 {
			inputs, units, start = append(inputs, j), append(units, unit), append(start, make([]float64, m)...)
			low, high := floats.Min(p.Data[j]), floats.Max(p.Data[j])
			for _, x := range sites[j] {
				search.Low, search.High = append(search.Low, (low-x)/unit), append(search.High, (high-x)/unit)
			}
		}
	}
	moved := func(u []float64, along int, by float64) space.Data {
		d := slices.Clone(sites)
		for k, j := range inputs {
			if d[j] = floats.AddScaledTo(make([]float64, m), sites[j], units[k], u[k*m:][:m]); k == along {
				floats.AddConst(by*units[k], d[j])
			}
		}
		return d
	}
	end, err := search.Minimize(func(u, gradient []float64) (float64, error) {
		s := NewInducing(p, moved(u, 0, 0), threads)
		pass, err := s.factorise(ctx, at)
		if errors.Is(err, linalg.ErrSingular) {
			return math.Inf(1), nil
		} else if err != nil {
			return 0, err
		}
		// A column of the kernel depends on one inducing point, so a difference with all of
		// them moved along an input gives each one's slope.
		_, err = s.back(ctx, pass, func(weights *linalg.Matrix, b solver.Block) (err error) {
			const step = 1e-5
			values, share := weights.Like(), 1/(2*step)
			if &b.Rows.Data[0][0] == &s.sites.Data[0][0] { // K(z, z) has each point in a row too
				share *= 2
			}
			for side := range 2 * len(inputs) {
				sign := float64(1 - side%2*2)
				b.Cols = p.Prepare(moved(u, side/2, sign*step))
				err = errors.Join(err, s.dense.Fill(ctx, values, p.Cov, b))
				for i := 0; i < b.Rows.Len(); i += linalg.Side {
					for j := range m {
						gradient[side/2*m+j] += sign * share * simd.Dot(weights.Column(i, j), values.Column(i, j))
					}
				}
			}
			return err
		})
		return pass.value.NLML, err
	}, start)
	return moved(end.X, 0, 0), err
}
