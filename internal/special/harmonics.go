package special

import (
	"math"
	"slices"
)

// Harmonics is a Fourier series Σ wₖ·cos kθ, whose weights sum to 1 and follow from one parameter.
type Harmonics struct {
	Weights []float64 // from k = 0
	Slopes  []float64 // of the weights, in the parameter
}

// HarmonicsTail is the most that the weights which [Harmonics.SetPeriodic] leaves out can sum to.
const HarmonicsTail = 1e-13

// SetPeriodic expands exp(−2·sin²(θ/2)/length²). Then wₖ is proportional to the Bessel function
// Iₖ(1/length²), and falls about as a normal density with a standard deviation of 1/length does.
func (h *Harmonics) SetPeriodic(length float64) {
	z, top := 1/(length*length), 16+int(min(9/length, 1e6))
	h.resize(top + 1)
	ratio := 0.0 // Iₖ₊₁/Iₖ, whose recurrence is stable from above
	for k := top; k >= 0; k-- {
		h.Slopes[k] = -2 / length * (float64(k) + z*ratio)
		ratio = z / (2*float64(k) + z*ratio)
		h.Weights[k] = ratio
	}
	h.Weights[0] = 1
	for k := range top {
		h.Weights[k+1] *= h.Weights[k]
	}
	h.Weights[0] /= 2 // the others stand for k and −k
	for tail := h.Weights[top]; top > 1 && tail < HarmonicsTail*h.Weights[0]; tail += h.Weights[top] {
		top--
	}
	h.resize(top + 1)
	h.normalise()
}

// SetPowerLaw makes wₖ proportional to k^−decay, for k from 1 to count.
func (h *Harmonics) SetPowerLaw(decay float64, count int) {
	h.resize(count + 1)
	h.Weights[0], h.Slopes[0] = 0, 0
	for k := 1; k <= count; k++ {
		h.Slopes[k] = -math.Log(float64(k))
		h.Weights[k] = max(math.Exp(decay*h.Slopes[k]), 1e-100)
	}
	h.normalise()
}

func (h *Harmonics) resize(n int) {
	h.Weights, h.Slopes = slices.Grow(h.Weights[:0], n)[:n], slices.Grow(h.Slopes[:0], n)[:n]
}

// normalise takes weights of any sum, and the slopes of their logarithms.
func (h *Harmonics) normalise() {
	var total, slope float64
	for k, w := range h.Weights {
		total += w
		slope += w * h.Slopes[k]
	}
	for k := range h.Weights {
		h.Weights[k] /= total
		h.Slopes[k] = h.Weights[k] * (h.Slopes[k] - slope/total)
	}
}

// Sum returns the series at cos θ, with its slopes in that and in the parameter.
func (h *Harmonics) Sum(cos float64) (sum, byCos, byParameter float64) {
	// cos kθ is the Chebyshev polynomial Tₖ, whose slope is k·Uₖ₋₁.
	t, lastT, u, lastU := 1.0, cos, 0.0, -1.0
	for k, w := range h.Weights {
		sum += w * t
		byCos += w * float64(k) * u
		byParameter += h.Slopes[k] * t
		t, lastT = 2*cos*t-lastT, t
		u, lastU = 2*cos*u-lastU, u
	}
	return sum, byCos, byParameter
}
