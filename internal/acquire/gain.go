// Package acquire holds the mathematics of choosing a measurement: what one may gain
// under a normal distribution, and a search for where that is greatest.
//
// Gains are logarithms, so that points still rank where the gains themselves underflow.
package acquire

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// tail is the z below which series take over from the error function. There they have
// 13 digits, as do the plain formulas.
const tail = -25

func logDensity(z float64) float64 { return -(z*z + math.Log(2*math.Pi)) / 2 }

// mills returns 1 − 3/z² + 15/z⁴ − …, which is z²·(φ + z·Φ)/φ far below 0.
func mills(z float64) float64 {
	sum := 1.0
	for k := 15.0; k >= 3; k -= 2 {
		sum = 1 - k/(z*z)*sum
	}
	return sum
}

func logCDF(z float64) float64 {
	if z < tail {
		return logDensity(z) - math.Log(-z) + math.Log1p(-mills(z)/(z*z))
	}
	return math.Log(math.Erfc(-z/math.Sqrt2) / 2)
}

// LogExcess returns log E[max(X, 0)] for a normal X.
func LogExcess(mean, sd float64) float64 {
	switch z := mean / sd; {
	case sd == 0:
		return math.Log(max(mean, 0))
	case z < tail:
		return math.Log(sd) + logDensity(z) + math.Log(mills(z)) - 2*math.Log(-z)
	default:
		return math.Log(sd) + math.Log(math.Exp(logDensity(z))+z*math.Erfc(-z/math.Sqrt2)/2)
	}
}

// LogBetween returns log P(low < X < high) for a normal X. Either end may be infinite.
func LogBetween(mean, sd, low, high float64) float64 {
	if sd == 0 {
		if low < mean && mean < high {
			return 0
		}
		return math.Inf(-1)
	}
	from, to := (low-mean)/sd, (high-mean)/sd
	if from > 0 { // only the lower tail keeps its digits
		from, to = -to, -from
	}
	return logCDF(to) + math.Log(-math.Expm1(logCDF(from)-logCDF(to)))
}

// A Line is Level + Slope·Z.
type Line struct{ Level, Slope float64 }

func (l Line) meets(steeper Line) float64 {
	return (l.Level - steeper.Level) / (steeper.Slope - l.Slope)
}

// LogRise returns log(E[max of the lines] − max of their levels) for a standard normal Z.
// Each corner of their upper envelope adds one excess. It overwrites the lines.
func LogRise(lines []Line) float64 {
	slices.SortFunc(lines, func(a, b Line) int {
		return cmp.Or(cmp.Compare(a.Slope, b.Slope), cmp.Compare(b.Level, a.Level))
	})
	hull := lines[:1]
	for _, l := range lines[1:] {
		n := len(hull)
		if l.Slope == hull[n-1].Slope {
			continue
		}
		for n > 1 && hull[n-1].meets(l) <= hull[n-2].meets(hull[n-1]) {
			n--
		}
		hull = append(hull[:n], l)
	}
	logs := []float64{math.Inf(-1)}
	for i, l := range hull[1:] {
		logs = append(logs, LogExcess(-math.Abs(l.Level-hull[i].Level), l.Slope-hull[i].Slope))
	}
	return floats.LogSumExp(logs)
}
