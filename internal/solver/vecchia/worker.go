package vecchia

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A worker factorises batches on one thread.
type worker struct {
	*graph.Machine
	cov, noise, residual *graph.Cell
	latent               bool // whether it leaves the noise out

	slots          []int32 // the batch's, with padding pointed at a real point
	pairs          simd.Pairs
	l              []float64
	diagonal, b, v []float64
	rows           [][]float64 // see innovate
	allRows        []float64   // those, end to end
}

// newWorker computes the kernel, and any parts of it that are listed.
func newWorker(p *solver.Problem, latent, gradients bool, parts ...*graph.Node) *worker {
	m := p.Program.Only(append([]*graph.Node{p.Cov, p.Noise, p.Residual}, parts...)...).NewMachine(gradients)
	return &worker{Machine: m, cov: m.Cell(p.Cov), noise: m.Cell(p.Noise), residual: m.Cell(p.Residual), latent: latent}
}

// Load is [graph.Machine.Load], less any noise that is left out.
func (w *worker) Load(rows ...graph.Rows) {
	w.Machine.Load(rows...)
	if w.latent {
		clear(w.noise.Value)
	}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// covariances computes the lower triangle of each problem in a batch.
func (w *worker) covariances(b *batch) {
	if len(w.slots) != len(b.slots) {
		w.triangle(b.order())
	}
	w.evaluate(b)
}

func (w *worker) triangle(order int) {
	w.pairs.Reset()
	for i := range order {
		w.pairs.Add(i, 0, i+1)
	}
}

func (w *worker) evaluate(b *batch) {
	w.slots = resize(w.slots, len(b.slots))
	for i, slot := range b.slots {
		w.slots[i] = max(slot, 0)
	}
	w.Select(w.slots)
	w.Pair(&w.pairs)
}

// factorise sets l to the factor of the first so many points, noise included.
func (w *worker) factorise(b *batch, order int, jitter float64) {
	n := order * lanes
	w.l, w.diagonal = resize(w.l, simd.LaneRow(order)), resize(w.diagonal, n)
	w.b, w.v = resize(w.b, n), resize(w.v, n)
	for i, slot := range b.slots[:n] {
		if w.diagonal[i] = math.Inf(1); slot >= 0 {
			w.diagonal[i] = w.noise.Value[slot]
		}
	}
	for i := 0; jitter > 0 && i < order; i++ {
		diagonal, variance := w.diagonal[i*lanes:][:lanes], w.cov.Value[simd.LaneRow(i+1)-lanes:][:lanes]
		for lane, v := range variance {
			diagonal[lane] += jitter*(v+diagonal[lane]) + 1e-290
		}
	}
	simd.LaneCholesky(w.l, w.cov.Value[:len(w.l)], w.diagonal)
}

// innovate factorises a batch, and sets rows to its members' rows of L⁻¹: the weights that
// turn values into their standardised errors. It reports whether every lane was positive
// definite.
func (w *worker) innovate(b *batch, jitter float64) bool {
	w.covariances(b)
	w.factorise(b, b.order(), jitter)
	if !w.sound(b) {
		return false
	}
	w.invertMembers(w.l, b.order(), b.members)
	return true
}

// sound reports whether every member kept a fair share of its variance in the factorisation.
func (w *worker) sound(b *batch) bool {
	for i := b.order() - b.members; i < b.order(); i++ {
		own := simd.LaneRow(i+1) - lanes
		for lane, precision := range w.l[own : own+lanes] {
			variance := w.cov.Value[own+lane] + w.diagonal[i*lanes+lane]
			if !(precision*precision*variance*linalg.MinPivot < 1) && b.slots[i*lanes+lane] >= 0 {
				return false
			}
		}
	}
	return true
}

// invertMembers sets rows to the last so many of a factor's inverse. They are one, or else whole
// blocks of a factor of even order.
func (w *worker) invertMembers(l []float64, order, members int) {
	length, first := order*lanes, order-members
	w.rows, w.allRows = resize(w.rows, members), resize(w.allRows, members*length)
	clear(w.allRows)
	for j := range w.rows {
		w.rows[j] = w.allRows[j*length:][:length]
		for lane := range lanes {
			w.rows[j][(first+j)*lanes+lane] = 1
		}
	}
	if members == 1 {
		simd.LaneSolveTransposed(w.allRows, l)
		return
	}
	for j := 0; j < members; j += simd.LaneBlock {
		simd.LaneSolveBlock(w.allRows[j*length:][:simd.LaneBlock*length], l, first+j+simd.LaneBlock)
	}
}
