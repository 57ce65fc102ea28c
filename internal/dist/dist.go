// Package dist is the distribution of a prediction: a mixture, which works out its moments,
// quantiles and scores from those of its parts.
package dist

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Distribution is that of a new measurement.
type Distribution interface {
	Moments() Moments
	// CDF is the probability of a measurement that is no greater than y.
	CDF(y float64) float64
	// LogDensity is the logarithm of the density at y, or of the probability if y has one.
	LogDensity(y float64) float64
	// Around returns values that probably lie either side of a quantile. They are equal only if
	// they are the quantile.
	Around(p float64) (low, high float64)
}

// Moments describe a measurement.
type Moments struct {
	Mean float64
	// Latent is the part of Variance that comes of not knowing the function.
	Latent, Variance float64
}

// A Mixture has weights that sum to 1.
type Mixture struct {
	Weights  []float64
	Parts    []Distribution
	Discrete bool // whether all its values are whole numbers
}

// Add appends a part.
func (m *Mixture) Add(weight float64, part Distribution) {
	m.Weights, m.Parts = append(m.Weights, weight), append(m.Parts, part)
}

// Moments counts the differences between the parts as doubt about the function.
func (m Mixture) Moments() (total Moments) {
	seen := 0.0
	for i, part := range m.Parts {
		own, weight := part.Moments(), m.Weights[i]
		if weight == 0 {
			continue
		}
		gap := own.Mean - total.Mean
		between := 0.0
		if seen > 0 {
			between = gap * gap * seen / (seen + weight)
		}
		seen += weight
		total.Mean += gap * (weight / seen)
		total.Latent += weight * (own.Latent + between)
		total.Variance += weight * (own.Variance + between)
	}
	return total
}

// CDF implements [Distribution].
func (m Mixture) CDF(y float64) (below float64) {
	for i, part := range m.Parts {
		below += m.Weights[i] * part.CDF(y)
	}
	return min(max(below, 0), 1)
}

// LogDensity implements [Distribution].
func (m Mixture) LogDensity(y float64) float64 {
	logs := make([]float64, len(m.Parts))
	for i, part := range m.Parts {
		logs[i] = math.Log(m.Weights[i]) + part.LogDensity(y)
	}
	return floats.LogSumExp(logs)
}

// Around implements [Distribution]. A mixture's quantile lies between those of its parts.
func (m Mixture) Around(p float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, part := range m.Parts {
		a, b := part.Around(p)
		low, high = min(low, a), max(high, b)
	}
	return low, high
}

// Phi is the standard normal distribution function.
func Phi(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// Probit is the inverse of [Phi].
func Probit(p float64) float64 { return -math.Sqrt2 * math.Erfcinv(2*p) }
