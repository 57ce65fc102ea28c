package special

import (
	"math"
	"slices"
)

// Harmonics is the Fourier series Σ wₖ·cos kθ of exp(−2·sin²(θ/2)/length²), in which wₖ is
// proportional to the Bessel function Iₖ(1/length²). The weights sum to 1.
type Harmonics struct {
	Weights []float64 // from k = 0
	Slopes  []float64 // of the weights, in the length
}

// HarmonicsTail is the most that the weights which a whole series leaves out can sum to.
const HarmonicsTail = 1e-13

// HarmonicsBound returns a harmonic beyond which the weights are far below [HarmonicsTail].
// They fall as a normal density with a standard deviation of 1/length does, or faster.
func HarmonicsBound(length float64) int { return 16 + int(min(9/length, 1e6)) }

// Set computes the series. A count of 0 asks for the whole of it, and another for the harmonics
// from 1 to count alone.
func (h *Harmonics) Set(length float64, count int) {
	z, top := 1/(length*length), max(HarmonicsBound(length), count+8)
	h.Weights = slices.Grow(h.Weights[:0], top+1)[:top+1]
	h.Slopes = slices.Grow(h.Slopes[:0], top+1)[:top+1]
	// The ratios Iₖ/Iₖ₋₁ are stable from above. Slopes holds the next ratio at first.
	ratio := 0.0
	for k := top; k >= 0; k-- {
		h.Slopes[k] = ratio
		ratio = z / (2*float64(k) + z*ratio)
	}
	first := min(count, 1)
	h.Weights[0], h.Weights[first] = 0, 1
	for k := first; k < top; k++ {
		h.Weights[k+1] = h.Weights[k] * h.Slopes[k]
	}
	if count == 0 {
		h.Weights[0] /= 2 // the others stand for k and −k
		count = lastNeeded(h.Weights)
	}
	h.Weights, h.Slopes = h.Weights[:count+1], h.Slopes[:count+1]
	var total, meanSlope float64
	for k, w := range h.Weights {
		h.Slopes[k] = -2 / length * (float64(k) + z*h.Slopes[k]) // of log Iₖ
		total += w
		meanSlope += w * h.Slopes[k]
	}
	for k := range h.Weights {
		h.Weights[k] /= total
		h.Slopes[k] = h.Weights[k] * (h.Slopes[k] - meanSlope/total)
	}
}

func lastNeeded(weights []float64) int {
	last, tail := len(weights)-1, 0.0
	for last > 1 && tail+weights[last] < HarmonicsTail*weights[0] {
		tail += weights[last]
		last--
	}
	return last
}

// Sum returns the series at cos θ, with its slopes in that and in the length.
func (h *Harmonics) Sum(cos float64) (sum, byCos, byLength float64) {
	// cos kθ is the Chebyshev polynomial Tₖ, whose slope is k·Uₖ₋₁.
	t, lastT, u, lastU := 1.0, cos, 0.0, -1.0
	for k, w := range h.Weights {
		sum += w * t
		byCos += w * float64(k) * u
		byLength += h.Slopes[k] * t
		t, lastT = 2*cos*t-lastT, t
		u, lastU = 2*cos*u-lastU, u
	}
	return sum, byCos, byLength
}

// Faded returns 1 − e⁻ᵘ, which is how far a fading slope has carried, and its slope.
func Faded(u float64) (value, slope float64) {
	value = -math.Expm1(-u)
	return value, 1 - value
}

// FadedIntegral returns |u| − 1 + e^−|u|, the integral of [Faded], and its slope.
func FadedIntegral(u float64) (value, slope float64) {
	size := math.Abs(u)
	faded, _ := Faded(size)
	if size > 0.1 {
		return size - faded, math.Copysign(faded, u)
	}
	for k := 12.0; k > 2; k-- { // Taylor's series keeps the digits that the difference would lose
		value = -size / k * (1 + value)
	}
	return size * size / 2 * (1 + value), math.Copysign(faded, u)
}
