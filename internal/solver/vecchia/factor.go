package vecchia

import "math"

// A prior says that node i is bᵢ·(its parents) plus an independent normal of variance τᵢ. Its
// precision is (I − b)ᵀ·τ⁻¹·(I − b).
type prior struct {
	*pattern
	b, tau []float64 // b is laid out as the parents are
}

func (p *prior) weightsOf(node int) []float64 { return p.b[node*p.width:][:p.count[node]] }

// A factor is an incomplete Cholesky factor of the posterior's precision Q, which is the prior's
// plus a diagonal W. It has the prior's form: given the data, node i is vᵢ·(its parents) plus a
// normal of variance gᵢ·τᵢ.
//
// Nodes are eliminated from fine to coarse, keeping only what the data add to the prior's
// precision, so no digits are lost however small τ is. If that is ε on a node's diagonal and e
// against its parents, then
//
//	g = 1/(1 + τ·ε),  h = g·(ε·b + e),  v = b − τ·h,
//
// and the parents gain b·hᵀ + e·vᵀ. The usual incomplete factor drops a gain that falls outside
// the pattern, as if those two nodes had no covariance. Under much noise they are nearly the same
// number, so here the gain goes to the nearest pair that the pattern has.
type factor struct {
	*prior
	w          []float64
	h          []float64 // laid out as b is
	epsilon, g []float64
	sd         []float64 // √(g·τ)
	logDet     float64   // of Q, less that of the prior's precision
}

// A span is the start of a node's entries, of a length that no link can exceed.
type span = [MaxLatentNeighbors + 1]float64

func newFactor(p *prior) *factor {
	n := len(p.tau)
	return &factor{
		prior: p, w: make([]float64, n), h: make([]float64, len(p.b)+len(span{})),
		epsilon: make([]float64, n), g: make([]float64, n), sd: make([]float64, n),
	}
}

// eliminate works the factor out from w. The true ε is positive. Where a very smooth kernel
// makes this one negative its size serves, so that the factor always exists.
func (f *factor) eliminate() {
	clear(f.h) // a node has e there until its turn
	copy(f.epsilon, f.w)
	f.logDet = 0
	var e, v span
	for i := len(f.tau) - 1; i >= 0; i-- {
		tau, epsilon := f.tau[i], math.Abs(f.epsilon[i])
		g := 1 / (1 + tau*epsilon)
		f.g[i], f.sd[i] = g, math.Sqrt(g*tau)
		f.logDet += math.Log1p(tau * epsilon)

		b, h, links := f.weightsOf(i), f.h[i*f.width:], f.linksOf(i)
		for k, weight := range b {
			e[k] = h[k]
			h[k] = g * (epsilon*weight + e[k])
			v[k] = weight - tau*h[k]
		}
		for k, parent := range f.parentsOf(i) {
			addLinked((*span)(f.h[int(parent)*f.width:]), links[:k], h, v[:], b[k], e[k])
			f.epsilon[parent] += b[k]*h[k] + e[k]*v[k]
			links = links[k:]
		}
	}
}

// addLinked adds s·x + t·y to the linked entries.
func addLinked(dst *span, links []uint8, x, y []float64, s, t float64) {
	x, y = x[:len(links)], y[:len(links)]
	for c, link := range links {
		dst[link] += s*x[c] + t*y[c]
	}
}

// slopes are those of some objective in a prior's numbers, and in a factor's w.
type slopes struct{ b, tau, w []float64 }

// differentiate sets the slopes of logDet, by running eliminate backwards. That is Takahashi's
// recursion for the posterior's covariance on the pattern, which is left in covariance; the slope
// in w is its diagonal.
func (f *factor) differentiate(by slopes, covariance []float64) {
	var v, timesH, timesV span // the parents' covariance times h and v
	for i, tau := range f.tau {
		b, h, links := f.weightsOf(i), f.h[i*f.width:], f.linksOf(i)
		for k, weight := range b {
			v[k] = weight - tau*h[k]
		}
		for k, parent := range f.parentsOf(i) {
			row, variance := (*span)(covariance[int(parent)*f.width:]), by.w[parent]
			hk, vk := h[k], v[k]
			sumH, sumV := variance*hk, variance*vk
			for c, link := range links[:k] {
				s := row[link]
				sumH, sumV = sumH+s*h[c], sumV+s*v[uint8(c)]
				timesH[uint8(c)] += s * hk
				timesV[uint8(c)] += s * vk
			}
			timesH[k], timesV[k] = sumH, sumV
			links = links[k:]
		}
		by.w[i], by.tau[i] = f.g[i]*tau, f.g[i]*math.Abs(f.epsilon[i])
		for k := range b {
			covariance[i*f.width+k], by.b[i*f.width+k] = timesV[k], 2*timesH[k]
			by.w[i] += v[k] * timesV[k]
			by.tau[i] -= h[k] * timesH[k]
		}
		by.w[i] *= math.Copysign(1, f.epsilon[i])
	}
}

// colour sets x = V⁻¹·u, where VᵀV is the factored precision, and z = τ⁻¹·(I − b)·x.
func (f *factor) colour(x, z, u []float64) {
	for i, tau := range f.tau {
		parents := f.parentsOf(i)
		b, h := f.b[i*f.width:][:len(parents)], f.h[i*f.width:][:len(parents)]
		var sumB, sumH float64
		for k, parent := range parents {
			sumB += b[k] * x[parent]
			sumH += h[k] * x[parent]
		}
		innovation := f.sd[i]*u[i] - tau*sumH
		x[i], z[i] = sumB+innovation, innovation/tau
	}
}

// whiten replaces y by V⁻ᵀ·(y + (I − b)ᵀ·z).
func (f *factor) whiten(y, z []float64) {
	for i := len(y) - 1; i >= 0; i-- {
		parents := f.parentsOf(i)
		b, h := f.b[i*f.width:][:len(parents)], f.h[i*f.width:][:len(parents)]
		total := y[i] + z[i]
		s, t := y[i], -f.tau[i]*total
		for k, parent := range parents {
			y[parent] += s*b[k] + t*h[k]
		}
		y[i] = f.sd[i] * total
	}
}
