package survey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Spread returns the root mean square of some values about their straight line.
func Spread(t, y []float64) float64 {
	return floats.Norm(detrended(t, y), 2) / math.Sqrt(float64(len(y)))
}

// inOrder returns copies of times and values, the earliest first.
func inOrder(t, y []float64) (times, values []float64) {
	rows := make([]int, len(t))
	for i := range rows {
		rows[i] = i
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(t[a], t[b]) })
	for _, row := range rows {
		times, values = append(times, t[row]), append(values, y[row])
	}
	return times, values
}

// Roughness returns the mean size of the change from one value to the next.
func Roughness(t, y []float64) float64 {
	_, y = inOrder(t, y)
	return floats.Distance(y[1:], y[:len(y)-1], 1) / float64(len(y)-1)
}

// Slope splits a series into stretches, and returns the root mean square of the slopes from the
// middle of each to that of the next.
func Slope(t, y []float64, stretches int) float64 {
	t, y = inOrder(t, y)
	middle := func(v []float64, k int) float64 { return stat.Mean(v[k*len(v)/stretches:(k+1)*len(v)/stretches], nil) }
	var rise, run float64
	for k := 1; k < stretches; k++ {
		rise = math.Hypot(rise, middle(y, k)-middle(y, k-1))
		run = math.Hypot(run, middle(t, k)-middle(t, k-1))
	}
	return rise / run
}

// Harmonics returns how many of a period's harmonics some white errors call for, from those that
// have been allowed for up to a limit.
func Harmonics(t, errors []float64, period float64, allowed, limit int) int {
	const worthwhile = 4 // nats
	sums := make([]complex128, limit+1)
	for i, e := range errors {
		sin, cos := math.Sincos(2 * math.Pi * (t[i] - t[0]) / period)
		term := complex(e, 0)
		for k := range sums {
			sums[k] += term
			term *= complex(cos, sin)
		}
	}
	// Under noise, each harmonic's power is exponential with a mean of 1. The gain is that of a
	// greater mean for all the new ones.
	best, most, power, total := allowed, float64(worthwhile), 0.0, floats.Dot(errors, errors)
	for k := allowed + 1; k <= limit; k++ {
		power += (real(sums[k])*real(sums[k]) + imag(sums[k])*imag(sums[k])) / total
		count := float64(k - allowed)
		mean := max(power/count, 1)
		if gain := count * (mean - 1 - math.Log(mean)); gain > most {
			best, most = k, gain
		}
	}
	return best
}

// Unsteadiness returns the log likelihood that some errors gain if each of so many stretches has
// a variance of its own.
func Unsteadiness(errors []float64, stretches int) (gain float64) {
	whole := floats.Dot(errors, errors) / float64(len(errors))
	for k := range stretches {
		part := errors[k*len(errors)/stretches : (k+1)*len(errors)/stretches]
		gain -= float64(len(part)) / 2 * math.Log(floats.Dot(part, part)/float64(len(part))/whole)
	}
	return gain
}
