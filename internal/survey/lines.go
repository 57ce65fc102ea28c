package survey

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Line is a pure wave, such as one constituent of a tide.
type Line struct{ Period, Amplitude float64 }

// Lines returns up to so many waves that stand above the spectrum around them, strongest first.
// Each is taken out of the values before the next is sought, and so are its echoes from gaps.
func Lines(t, y []float64, cadence Cadence, most int) []Line {
	axis := Measure(t, 1)
	cycles := min(axis.Extent()/cadence.Step/2, 2*float64(axis.Distinct), mostCycles)
	if !(cycles > 2*surroundings) {
		return nil
	}
	w := waves{axis: axis, times: t, rest: detrended(t, y)}
	for _, time := range t { // a taper keeps slow changes from leaking into all frequencies
		edge := min(time-axis.Low, axis.High-time) / axis.Extent()
		w.taper = append(w.taper, math.Pow(math.Sin(math.Pi/2*min(1, 0.05+8*edge)), 2))
	}
	spectrum, tapered := newPeriodogram(t, axis, cycles, 4), make([]float64, len(t))
	// The power of noise is exponential, so its highest peak passes this one time in fifty.
	contrast := math.Log2(50 * 3 * cycles)
	var found []wave
	for len(found) < most {
		power := spectrum.power(floats.MulTo(tapered, w.rest, w.taper))
		k := strongestLine(power, contrast)
		if k < 0 {
			break
		}
		found = append(found, w.take(cyclesAt(power, k)))
	}
	lines := make([]Line, len(found))
	for range 2 { // each was found beside the weaker ones, which pulled at it
		for i, old := range found {
			w.add(old, 1)
			found[i] = w.take(old.cycles)
			lines[i] = Line{axis.Extent() / found[i].cycles, math.Hypot(found[i].cos, found[i].sin)}
		}
	}
	return lines
}

// surroundings is how many cycles on either side give the floor that a line must stand above.
const surroundings = 24

// strongestLine returns the highest summit with some contrast to its surroundings, or −1.
func strongestLine(power []float64, contrast float64) int {
	const reach = surroundings * oversampling
	floors := map[int]float64{} // by block of frequencies
	best, rounding := -1, 1e-20*floats.Max(power)
	for _, k := range summits(power, reach/2) {
		if best >= 0 && power[k] <= power[best] {
			continue
		}
		// The higher side counts, since a red spectrum is steep.
		floor := rounding
		for _, block := range []int{(k - reach/2) / reach, (k + reach/2) / reach} {
			if _, known := floors[block]; !known {
				from := min(block*reach, len(power)-reach)
				floors[block] = Median(power[from : from+reach])
			}
			floor = max(floor, floors[block])
		}
		if power[k] > contrast*floor {
			best = k
		}
	}
	return best
}

type wave struct{ cycles, cos, sin float64 }

// waves fits waves by weighted least squares, and keeps what they leave.
type waves struct {
	axis               Axis
	times, taper, rest []float64
}

func (w waves) sincos(cycles float64, i int) (sin, cos float64) {
	return math.Sincos(2 * math.Pi * cycles * (w.times[i] - w.axis.Centre()) / w.axis.Extent())
}

func (w waves) fit(cycles float64) (best wave, explained float64) {
	var cc, ss, cs, cy, sy float64
	for i, weight := range w.taper {
		s, c := w.sincos(cycles, i)
		cc, ss, cs = cc+weight*c*c, ss+weight*s*s, cs+weight*c*s
		cy, sy = cy+weight*c*w.rest[i], sy+weight*s*w.rest[i]
	}
	ridge := 1e-6 * (cc + ss) // at the Nyquist frequency one of the two is 0
	cc, ss = cc+ridge, ss+ridge
	determinant := cc*ss - cs*cs
	best = wave{cycles, (ss*cy - cs*sy) / determinant, (cc*sy - cs*cy) / determinant}
	return best, best.cos*cy + best.sin*sy
}

func (w waves) add(v wave, times float64) {
	for i := range w.rest {
		s, c := w.sincos(v.cycles, i)
		w.rest[i] += times * (v.cos*c + v.sin*s)
	}
}

// take removes the best wave near some frequency.
func (w waves) take(cycles float64) wave {
	cycles, _ = climb(func(cycles float64) float64 {
		_, explained := w.fit(cycles)
		return explained
	}, cycles, 0.5/oversampling)
	best, _ := w.fit(cycles)
	w.add(best, -1)
	return best
}
