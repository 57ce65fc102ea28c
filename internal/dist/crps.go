package dist

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
)

// A Gapper is a distribution that may know, in closed form, how far its draws are on average
// from a value and from the draws of another.
type Gapper interface {
	GapTo(y float64) float64
	Gap(other Distribution) (gap float64, known bool)
}

// CRPS returns the continuous ranked probability score of a measurement: the integral of
// (CDF − 1 above y)², which is also E|X − y| − E|X − X′|/2.
func (m Mixture) CRPS(y float64) float64 {
	if score, known := m.closedCRPS(y); known {
		return score
	}
	edges := append(m.Quantiles(1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1-1e-3, 1-1e-6), y)
	slices.Sort(edges)
	square := func(x float64) float64 {
		miss := m.CDF(x)
		if x >= y {
			miss--
		}
		return miss * miss
	}
	const nodes, fewSteps = 6, 30
	score := 0.0
	for i, high := range edges[1:] {
		low := edges[i]
		if !m.Discrete || high-low > fewSteps {
			score += quad.Fixed(square, low, high, nodes, nil, 0)
			continue
		}
		for x := low; x < high; x = math.Floor(x) + 1 {
			score += square(x) * (min(math.Floor(x)+1, high) - x)
		}
	}
	return score
}

func (m Mixture) closedCRPS(y float64) (score float64, known bool) {
	for i, part := range m.Parts {
		a, ok := part.(Gapper)
		if !ok {
			return 0, false
		}
		for j, b := range m.Parts {
			gap, known := a.Gap(b)
			if !known {
				return 0, false
			}
			score -= m.Weights[i] * m.Weights[j] * gap / 2
		}
		score += m.Weights[i] * a.GapTo(y)
	}
	return score, true
}
