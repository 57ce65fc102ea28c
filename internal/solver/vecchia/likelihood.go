package vecchia

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A likelihoodWorker adds up the terms of chunks on one thread.
type likelihoodWorker struct {
	*worker
	values [][]float64 // the basis functions and then the residual, at the chunk's points
	errors [][]float64 // in each of those, of each member

	push, own            []float64 // a batch's slopes in its residuals, and in its variances
	left, right, weights []float64
}

// load computes a chunk's points and their values, for some coefficients of the mean.
func (w *likelihoodWorker) load(s *Solver, c *chunk, at solver.Setting, beta []float64) {
	k := len(beta)
	w.SetParams(at.Params)
	w.Load(graph.Rows{Columns: s.Columns(), Index: c.points})
	w.values = resize(w.values, k+1)
	w.values[k] = append(w.values[k][:0], w.residual.Value[:len(c.points)]...)
	for j, h := range s.Points.Basis {
		w.values[j] = resize(w.values[j], len(c.points))
		graph.Gather(w.values[j], h, c.points)
		floats.AddScaled(w.values[k], -beta[j], w.values[j])
	}
}

func (w *likelihoodWorker) run(s *Solver, c *chunk, at solver.Setting, gradient bool) sums {
	out := newSums(len(s.beta), len(at.Params))
	w.load(s, c, at, s.beta)
	for i := range c.batches {
		b := &c.batches[i]
		if out.singular = !w.innovate(b, at.Jitter); out.singular {
			break
		}
		if w.addTerms(&out, b); gradient {
			w.back(b, at.Jitter)
		}
	}
	w.BackToParams(out.gradient)
	return out
}

// addTerms leaves the batch's residuals in v.
func (w *likelihoodWorker) addTerms(out *sums, b *batch) {
	w.errors = resize(w.errors, len(w.values))
	for j, values := range w.values {
		graph.Gather(w.v, values, w.slots)
		w.errors[j] = resize(w.errors[j], b.members*lanes)
		simd.LaneDots(w.errors[j], w.allRows, w.v)
	}
	for m, row := range w.rows {
		own := len(b.slots) - (b.members-m)*lanes
		for lane, weight := range b.weight {
			if b.slots[own+lane] < 0 {
				continue
			}
			out.rows += weight
			out.logDet -= 2 * weight * math.Log(row[own+lane])
			for j, sums := range out.gram {
				weighted := weight * w.errors[j][m*lanes+lane]
				for l := range sums {
					sums[l] += weighted * w.errors[l][m*lanes+lane]
				}
			}
		}
	}
}

// back carries the slopes of a batch's terms to its points. With A a problem's covariance,
// r its residuals, b a member's row and z = bᵀr, the terms change by
//
//	½·Σ bᵀ·dA·b − uᵀ·dA·c + uᵀ·dr
//
// where u = Σ z·b, and c = u/2 + the neighbours' own A⁻¹r.
func (w *likelihoodWorker) back(b *batch, jitter float64) {
	c := w.v
	simd.LaneSolve(c, w.l)
	w.push, w.own = resize(w.push, len(c)), resize(w.own, len(c))
	clear(w.push)
	for i := len(c) - b.members*lanes; i < len(c); i++ {
		w.push[i], c[i] = b.weight[i%lanes]*c[i], c[i]/2
	}
	simd.LaneSolveTransposed(c, w.l)
	slopes := w.cov.Seed()
	if b.members == 1 {
		w.alone(b, slopes)
	} else {
		w.together(b, slopes)
	}
	for i := range b.order() {
		diagonal := slopes[simd.LaneRow(i+1)-lanes:][:lanes]
		simd.Affine(diagonal, diagonal, 1+jitter, 0)
		copy(w.own[i*lanes:], diagonal)
	}
	w.scatter(w.residual, w.push)
	w.scatter(w.noise, w.own)
	w.BackToPoints()
}

// alone sets push to u and slopes to those in A, for one member. They are of rank two.
func (w *likelihoodWorker) alone(b *batch, slopes []float64) {
	c, row, z := w.v, w.rows[0], [lanes]float64(w.push[len(w.push)-lanes:])
	for i := 0; i < len(c); i += lanes {
		c, row, push := (*[lanes]float64)(c[i:]), (*[lanes]float64)(row[i:]), (*[lanes]float64)(w.push[i:])
		for lane := range lanes {
			c[lane], push[lane] = b.weight[lane]/2*row[lane]-z[lane]*c[lane], z[lane]*row[lane]
		}
	}
	simd.LaneRankTwo(slopes, row, c)
}

// together does the same for several.
func (w *likelihoodWorker) together(b *batch, slopes []float64) {
	simd.LaneSolveTransposed(w.push, w.l)
	width := (b.members + 2) * lanes
	w.left, w.right = resize(w.left, b.order()*width), resize(w.right, width)
	w.weights = w.weights[:0]
	for range b.members + 2 {
		w.weights = append(w.weights, b.weight[:]...)
	}
	for i := range b.order() {
		left, u, c := w.left[i*width:][:width], w.push[i*lanes:][:lanes], w.v[i*lanes:][:lanes]
		for m, row := range w.rows {
			*(*[lanes]float64)(left[m*lanes:]) = [lanes]float64(row[i*lanes:])
		}
		simd.Mul(w.right, left, w.weights)
		for lane := range lanes {
			k := width - lanes + lane
			left[k-lanes], left[k], w.right[k-lanes], w.right[k] = u[lane], c[lane], -c[lane], -u[lane]
		}
		row := slopes[simd.LaneRow(i):simd.LaneRow(i+1)]
		simd.LaneDots(row, w.left[:(i+1)*width], w.right)
		simd.Affine(row[i*lanes:], row[i*lanes:], 0.5, 0)
	}
}

func (w *likelihoodWorker) scatter(to *graph.Cell, slopes []float64) {
	if to.Active {
		sink := to.Sink()
		for i, slot := range w.slots {
			sink[slot] += slopes[i]
		}
	}
}
