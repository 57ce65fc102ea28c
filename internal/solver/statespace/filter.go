package statespace

import (
	"math"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd"
)

// A summary is what some rows say of the state next to them: a matrix, and then a vector for
// each column that is filtered.
//
// Of the rows before a time, they are S, the covariance of the state that those rows explain, and
// m, its mean. Of the rows after it, they are N, the precision with which those rows measure the
// state, and μ, the slope in m of their NLML.
type summary []float64

func (g *segment) newSummary(columns int) summary { return make(summary, g.square()+columns*g.width) }

func (g *segment) matrix(s summary) []float64 { return s[:g.square()] }

func (g *segment) mean(s summary, column int) []float64 { return g.vector(s, len(g.states)+column) }

// found holds the results for each row of a segment.
type found struct {
	cross     []float64   // w = Write − S·Read: the covariance of the state with the row's error
	inverse   []float64   // of that error's variance; 0 for a row that is only asked for
	errors    [][]float64 // by column
	history   []float64   // the summary before each row, sheared but not yet decayed
	precision float64     // the latest element of the diagonal of K⁻¹
	alpha     []float64   // the latest element of K⁻¹·column, by column
}

func (g *segment) before(i int) summary {
	size := g.square() + len(g.values)*g.width
	return g.history[i*size:][:size]
}

// filter carries a summary of earlier rows through the segment. With remember it fills the history.
// This is the Cholesky factorisation of K, row by row.
func (g *segment) filter(past summary, remember bool) error {
	g.cross, g.inverse = resize(g.cross, g.rows*g.width), resize(g.inverse, g.rows)
	g.errors = resize(g.errors, len(g.values))
	for c := range g.errors {
		g.errors[c] = resize(g.errors[c], g.rows)
	}
	if remember {
		g.history = resize(g.history, (g.rows+1)*len(past))
	}
	if len(g.states) <= fewStates {
		return g.filterFew(past, remember)
	}
	now, next := past, past
	if remember {
		copy(g.history, past)
	}
	seen, explained, half := g.scratch[0], g.scratch[1], g.scratch[2]
	for i := range g.rows {
		if remember {
			now, next = g.before(i), g.before(i+1)
		}
		read, write, decay, cross := g.vector(g.read, i), g.vector(g.write, i), g.vector(g.decay, i), g.vector(g.cross, i)
		g.shear(now, i)
		simd.Mul(seen, decay, read)
		simd.SymmetricProduct(explained, g.matrix(now), seen)
		prior, left := 0.0, 0.0
		for j, p := range read[:len(g.states)] {
			cross[j] = write[j] - decay[j]*explained[j]
			prior += p * write[j]
			left += p * cross[j]
		}
		inverse, ok := g.invert(i, prior, left)
		if !ok {
			return linalg.ErrSingular
		}
		simd.Affine(half, cross, inverse/2, 0)
		simd.SymmetricUpdate(g.matrix(next), g.matrix(now), decay, cross, half)
		for c, column := range g.values {
			mean, nextMean := g.mean(now, c), g.mean(next, c)
			miss := column[i] - simd.Dot(seen, mean)
			simd.Mul(nextMean, mean, decay)
			simd.AddScaled(nextMean, cross, miss*inverse)
			g.errors[c][i] = miss
		}
	}
	copy(past, next)
	return nil
}

// invert records the precision of row i's error, given the function's variance there before and
// after the earlier rows. It reports false if next to no variance is left.
func (g *segment) invert(i int, prior, left float64) (inverse float64, ok bool) {
	if g.asked != nil && g.asked[i] {
		g.inverse[i] = 0
		return 0, true
	}
	diagonal := prior + g.noise[i]
	if diagonal == 0 { // the jitter is a share of something else
		diagonal = g.model.Spread[0] * g.model.Spread[0]
	}
	variance := left + (g.noise[i] + g.jitter*diagonal)
	g.inverse[i] = 1 / variance
	return g.inverse[i], variance > linalg.MinPivot*diagonal
}

// logDet returns the sum of the logarithms of the errors' variances. It takes few logarithms, as
// one costs as much as a step of a small filter.
func (g *segment) logDet() float64 {
	sum, product := 0.0, 1.0
	for _, v := range g.inverse {
		product *= v
		if product > 1e30 || product < 1e-30 {
			sum, product = sum+math.Log(product), 1
		}
	}
	return -sum - math.Log(product)
}

// shear applies the shears of the lag before row i to a summary of the past.
func (g *segment) shear(s summary, i int) {
	for _, h := range g.shears {
		g.slide(s, h.to, h.from, g.slides[h.rate][i])
	}
}

// unshear applies their transpose to a summary of the future.
func (g *segment) unshear(s summary, i int) {
	for k := len(g.shears) - 1; k >= 0; k-- {
		h := g.shears[k]
		g.slide(s, h.from, h.to, g.slides[h.rate][i])
	}
}

// slide adds a multiple of one state to another, in the matrix and in all the vectors.
func (g *segment) slide(s summary, to, from int, multiple float64) {
	for row := 0; row < len(s); row += g.width {
		s[row+to] += multiple * s[row+from]
	}
	dst := g.vector(s, to)
	for j, v := range g.vector(s, from)[:len(g.states)] {
		dst[j] += multiple * v
	}
}

// move carries a vector of states across the lag before row i.
func (g *segment) move(x []float64, i int) {
	for _, h := range g.shears {
		x[h.to] += g.slides[h.rate][i] * x[h.from]
	}
	for j, a := range g.vector(g.decay, i) {
		x[j] *= a
	}
}

// absorb adds row i to a summary of the rows after it, and takes that back across the decay before
// the row, though not across the shears. It sets precision and alpha, and returns N·w/variance for
// the summary as it was.
func (g *segment) absorb(future summary, i int) (pull []float64) {
	read, decay, cross, inverse := g.vector(g.read, i), g.vector(g.decay, i), g.vector(g.cross, i), g.inverse[i]
	pull, seen, other := g.scratch[0][:len(read)], g.scratch[1][:len(read)], g.scratch[2][:len(read)]
	g.product(pull, future, cross)
	g.precision = inverse * (1 + inverse*dot(cross, pull))
	for j, p := range read {
		pull[j] *= inverse
		seen[j] = decay[j] * p
		other[j] = decay[j] * (g.precision/2*p - pull[j])
	}
	g.update(future, decay, seen, other)
	g.alpha = resize(g.alpha, len(g.values))
	for c := range g.alpha {
		slope := g.mean(future, c)
		alpha := inverse * (g.errors[c][i] + dot(slope, cross))
		for j, a := range decay {
			slope[j] = a*slope[j] - alpha*seen[j]
		}
		g.alpha[c] = alpha
	}
	return pull
}

func dot(a, b []float64) (sum float64) {
	if len(a) > fewStates {
		return simd.Dot(a, b)
	}
	for j, v := range a {
		sum += v * b[j]
	}
	return sum
}

// product sets dst to a summary's matrix times x.
func (g *segment) product(dst []float64, s summary, x []float64) {
	if g.width > fewStates {
		simd.SymmetricProduct(dst, g.matrix(s), x)
		return
	}
	for j := range dst {
		sum := 0.0
		for k, v := range x {
			sum += v * s[j*len(x)+k]
		}
		dst[j] = sum
	}
}

// dots sets dst to the diagonal of the product of two summaries' matrices.
func (g *segment) dots(dst []float64, a, b summary) {
	if g.width > fewStates {
		simd.SymmetricDots(dst, g.matrix(a), b)
		return
	}
	for j := range dst {
		sum := 0.0
		for k := j * len(dst); k < (j+1)*len(dst); k++ {
			sum += a[k] * b[k]
		}
		dst[j] = sum
	}
}

// update scales a summary's matrix on both sides, and adds x·yᵀ + y·xᵀ.
func (g *segment) update(s summary, scale, x, y []float64) {
	if g.width > fewStates {
		simd.SymmetricUpdate(s, g.matrix(s), scale, x, y)
		return
	}
	for j, a := range scale {
		row := s[j*len(scale):][:len(scale)]
		for k, b := range scale {
			row[k] = a*b*row[k] + x[j]*y[k] + y[j]*x[k]
		}
	}
}
