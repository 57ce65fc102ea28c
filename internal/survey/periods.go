package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A Peak is a period that stands out.
type Peak struct {
	Period float64
	Power  float64
	// Contrast is the power over the median power at frequencies nearby. Noise
	// seldom passes 20.
	Contrast float64
}

// Peaks returns the strongest periods of y, best first. The times may be uneven and
// in any order.
func Peaks(t, y []float64) []Peak {
	axis := Measure(t, 1)
	if axis.Distinct < 6 {
		return nil
	}
	const oversampling = 8
	// Spread onto a fine grid, the values have Schuster's periodogram as their FFT.
	cycles := min(axis.Extent()/axis.Step/2, 4*float64(axis.Distinct), 1<<13)
	size := 1 << int(math.Ceil(math.Log2(8*oversampling*cycles)))
	grid := make([]float64, size)
	intercept, slope := stat.LinearRegression(t, y, nil, false)
	for i := range t {
		phase := (t[i] - axis.Low) / axis.Extent()
		taper := min(1, 0.1+5*min(phase, 1-phase))
		cell, share := math.Modf(phase * float64(size) / oversampling)
		v := taper * (y[i] - intercept - slope*t[i])
		grid[int(cell)] += v * (1 - share)
		grid[int(cell)+1] += v * share
	}
	power := make([]float64, int(oversampling*cycles)+2)
	for k, c := range fourier.NewFFT(size).Coefficients(nil, grid)[:len(power)] {
		power[k] = cmplx.Abs(c) * cmplx.Abs(c)
	}

	var peaks []Peak
	for k := oversampling; k < len(power)-1; k++ {
		if power[k] > power[k-1] && power[k] >= power[k+1] {
			offset := (power[k+1] - power[k-1]) / (2 * (2*power[k] - power[k-1] - power[k+1]))
			peaks = append(peaks, Peak{Period: oversampling * axis.Extent() / (float64(k) + offset), Power: power[k]})
		}
	}
	// Weighing by frequency lets a season show above the slow changes of a red spectrum.
	weighed := slices.Clone(peaks)
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Power, a.Power) })
	slices.SortStableFunc(weighed, func(a, b Peak) int { return cmp.Compare(b.Power/b.Period, a.Power/a.Period) })
	peaks = slices.Concat(peaks[:min(5, len(peaks))], weighed[:min(5, len(peaks))])
	for i := range peaks {
		k := int(oversampling * axis.Extent() / peaks[i].Period)
		reach := min(k-1, max(6*oversampling, min(k/3, 40*oversampling)))
		floor := Median(power[k-reach : min(k+reach+1, len(power))])
		peaks[i].Contrast = peaks[i].Power / (floor + 1e-12*floats.Max(power))
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int {
		return cmp.Compare(b.Power*min(b.Contrast, 30)/b.Period, a.Power*min(a.Contrast, 30)/a.Period)
	})
	return slices.Compact(peaks)
}
