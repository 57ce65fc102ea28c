package vecchia

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// nugget is the share of the kernel's variance that a latent solver adds as white noise. It lets
// rows repeat, and tames the weights of a very smooth kernel, which an incomplete factor needs.
const nugget = 1e-5

// eachLatentBatch factorises the kernel alone on every batch, and calls visit with the node in
// its first lane. It calls done after each chunk.
func (s *Solver) eachLatentBatch(ctx context.Context, at solver.Setting, visit func(w *likelihoodWorker, b *batch, first int), done func(w *likelihoodWorker, chunk int)) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if s.Threads.For(ctx, len(s.chunks), func(worker, i int) {
		w, c := s.workers.Get(worker), &s.chunks[i]
		w.SetParams(at.Params)
		w.Load(graph.Rows{Columns: s.Columns(), Index: c.points})
		for j := range c.batches {
			if !w.innovate(&c.batches[j], at.Jitter+nugget) {
				stop(linalg.ErrSingular)
				return
			}
			visit(w, &c.batches[j], i*chunkSize+j*lanes)
		}
		done(w, i)
	}) != nil {
		return context.Cause(ctx)
	}
	return nil
}

// setPrior works out each node's regression on its parents.
func (s *Solver) setPrior(ctx context.Context, p *prior, at solver.Setting) error {
	return s.eachLatentBatch(ctx, at, func(w *likelihoodWorker, _ *batch, first int) {
		row := w.rows[0]
		for lane := range min(lanes, len(p.tau)-first) {
			sd, weights := 1/row[len(row)-lanes+lane], p.weightsOf(first+lane)
			p.tau[first+lane] = sd * sd
			for k := range weights {
				weights[k] = -sd * row[k*lanes+lane]
			}
		}
	}, func(*likelihoodWorker, int) {})
}

// priorGradient sets gradient from the slopes of twice NLML in the prior, and from those of NLML
// in the rows' residuals. With A the covariance of a node's parents and u = (−b, 1),
//
//	dτ = uᵀ·dK·u, and db = A⁻¹·(the parents' part of dK·u).
func (s *Solver) priorGradient(ctx context.Context, gradient []float64, at solver.Setting, by slopes, alpha []float64) error {
	p, shares := s.pattern, make([][]float64, len(s.chunks)) // added in order, whichever thread made them
	err := s.eachLatentBatch(ctx, at, func(w *likelihoodWorker, b *batch, first int) {
		row, own := w.rows[0], len(w.v)-lanes
		clear(w.v)
		for lane := range min(lanes, len(p.row)-first) {
			for k, slope := range by.b[(first+lane)*p.width:][:p.count[first+lane]] {
				w.v[k*lanes+lane] = slope / (2 * row[own+lane])
			}
		}
		parents := w.l[:simd.LaneRow(b.order()-1)]
		simd.LaneSolve(w.v[:own], parents)
		simd.LaneSolveTransposed(w.v[:own], parents)
		for lane := range min(lanes, len(p.row)-first) {
			scale := by.tau[first+lane] / (2 * row[own+lane] * row[own+lane])
			for i := lane; i < len(row); i += lanes {
				w.v[i] += scale * row[i]
			}
		}
		slopes := w.cov.Seed()
		simd.LaneRankTwo(slopes, row, w.v)
		for i := range b.order() {
			diagonal := slopes[simd.LaneRow(i+1)-lanes:][:lanes]
			simd.Affine(diagonal, diagonal, 1+at.Jitter+nugget, 0)
		}
		w.BackToPoints()
	}, func(w *likelihoodWorker, chunk int) {
		shares[chunk] = make([]float64, len(gradient))
		w.BackToParams(shares[chunk])
	})
	if err != nil {
		return err
	}
	clear(gradient)
	for _, share := range shares {
		floats.Add(gradient, share)
	}
	if !s.Residual.Free() {
		return nil
	}
	return s.NewDense(s.Threads, true).ContractRows(ctx, gradient, at.Params, s.Points, solver.RowWeights{Residual: alpha})
}
