// Package dist is the distribution of a prediction: a mixture of normals, or of
// log-normals.
package dist

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Normal is a member of a mixture.
type Normal struct{ Weight, Mean, Variance float64 }

// A Mixture has weights that sum to 1. With Log, its members describe the logarithm.
type Mixture struct {
	Members []Normal
	Log     bool
}

func cdf(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// Moments returns the mean and the standard deviation.
func (m Mixture) Moments() (mean, sd float64) {
	of := func(n Normal) (float64, float64) {
		if !m.Log {
			return n.Mean, n.Variance
		}
		mean := math.Exp(n.Mean + n.Variance/2)
		return mean, mean * mean * math.Expm1(n.Variance)
	}
	for _, n := range m.Members {
		own, _ := of(n)
		mean += n.Weight * own
	}
	variance := 0.0
	for _, n := range m.Members {
		own, v := of(n)
		variance += n.Weight * (v + (own-mean)*(own-mean))
	}
	return mean, math.Sqrt(variance)
}

// Quantile returns the value that is not exceeded with probability p.
func (m Mixture) Quantile(p float64) float64 {
	z, low, high := -math.Sqrt2*math.Erfcinv(2*p), math.Inf(1), math.Inf(-1)
	for _, n := range m.Members { // it lies between the members' own
		q := n.Mean + z*math.Sqrt(n.Variance)
		low, high = min(low, q), max(high, q)
	}
	for step := 0; step < 60 && low < high; step++ {
		middle, below := (low+high)/2, 0.0
		for _, n := range m.Members {
			below += n.Weight * cdf((middle-n.Mean)/math.Sqrt(n.Variance+1e-300))
		}
		if below < p {
			low = middle
		} else {
			high = middle
		}
	}
	if m.Log {
		return math.Exp(high)
	}
	return high
}

// LogDensity returns the logarithm of the density at y.
func (m Mixture) LogDensity(y float64) float64 {
	jacobian := 0.0
	if m.Log && y <= 0 {
		return math.Inf(-1)
	} else if m.Log {
		y = math.Log(y)
		jacobian = y
	}
	logs := make([]float64, len(m.Members))
	for i, n := range m.Members {
		v := n.Variance + 1e-300
		logs[i] = math.Log(n.Weight) - ((y-n.Mean)*(y-n.Mean)/v+math.Log(2*math.Pi*v))/2
	}
	return floats.LogSumExp(logs) - jacobian
}

// CRPS returns the continuous ranked probability score, E|X − y| − E|X − X′|/2.
func (m Mixture) CRPS(y float64) float64 {
	score, point := 0.0, Normal{Mean: y}
	if m.Log {
		score, point.Mean = max(0, -y), math.Log(max(y, math.SmallestNonzeroFloat64))
	}
	for _, a := range m.Members {
		score += a.Weight * m.gap(a, point)
		for _, b := range m.Members {
			score -= a.Weight * b.Weight * m.gap(a, b) / 2
		}
	}
	return score
}

// gap returns E|A − B| for independent A and B.
func (m Mixture) gap(a, b Normal) float64 {
	s := math.Sqrt(a.Variance + b.Variance + 1e-300)
	z := (a.Mean - b.Mean) / s
	if m.Log { // Margrabe's formula
		return math.Exp(a.Mean+a.Variance/2)*(2*cdf(z+a.Variance/s)-1) - math.Exp(b.Mean+b.Variance/2)*(2*cdf(z-b.Variance/s)-1)
	}
	return (a.Mean-b.Mean)*(2*cdf(z)-1) + s*math.Sqrt(2/math.Pi)*math.Exp(-z*z/2)
}
