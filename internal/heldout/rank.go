package heldout

import (
	"cmp"
	"math"
	"slices"

	"github.com/krig/krig"
)

// A Rank is a measurement's place in its prediction: the probability of a lesser one, and that of
// one no greater. They differ for a tie: a count, a label, a value on a bound or a censored one.
type Rank struct{ Below, UpTo float64 }

// RankOf ranks y at a row. For censored, see [krig.Row].
func RankOf(p *krig.Prediction, row int, y float64, censored int) Rank {
	r := Rank{1 - p.Above(row, math.Nextafter(y, math.Inf(-1))), 1 - p.Above(row, y)}
	switch {
	case censored < 0:
		r.Below = 0
	case censored > 0:
		r.UpTo = 1
	}
	return r
}

// Chance is the probability of a tie with the measurement.
func (r Rank) Chance() float64 { return r.UpTo - r.Below }

// Tied reports whether that is more than rounding.
func (r Rank) Tied() bool { return r.Chance() > 1e-6 }

// Inside reports whether the central interval of some probability, with its ends, holds the
// measurement or reaches its side.
func (r Rank) Inside(level float64) bool { return r.UpTo >= (1-level)/2 && r.Below < (1+level)/2 }

// Prorated is the chance that the interval holds the measurement if its tie is broken at random.
// Under a true prediction its mean is the level, which that of [Rank.Inside] may far exceed.
func (r Rank) Prorated(level float64) float64 {
	switch {
	case !r.Inside(level):
		return 0
	case !r.Tied():
		return 1
	}
	return (min(r.UpTo, (1+level)/2) - max(r.Below, (1-level)/2)) / r.Chance()
}

// AUC is the chance that a 1 was given a greater probability than a 0, with equal ones counting
// half. It is NaN unless there are both.
func AUC(probabilities, outcomes []float64) float64 {
	order := upTo(len(outcomes))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(probabilities[a], probabilities[b]) })
	var zeros, ones, wins float64
	for from := 0; from < len(order); {
		to, onesHere := from, 0.0
		for ; to < len(order) && probabilities[order[to]] == probabilities[order[from]]; to++ {
			onesHere += outcomes[order[to]]
		}
		zerosHere := float64(to-from) - onesHere
		wins += onesHere * (zeros + zerosHere/2)
		zeros, ones, from = zeros+zerosHere, ones+onesHere, to
	}
	return wins / (zeros * ones)
}
