package survey

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	cycles := min(axis.Extent()/axis.Step/2, 4*float64(axis.Distinct), 1<<13)
	v := detrended(t, y)
	for i := range v {
		phase := (t[i] - axis.Low) / axis.Extent()
		v[i] *= min(1, 0.1+5*min(phase, 1-phase))
	}
	power := newPeriodogram(t, axis, cycles, 8).power(v)

	var peaks []Peak
	for _, k := range summits(power, oversampling) {
		peaks = append(peaks, Peak{Period: axis.Extent() / cyclesAt(power, k), Power: power[k]})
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
