package survey

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"
)

// oversampling is the number of frequencies in the width of a peak.
const oversampling = 8

// A periodogram is Schuster's, at any times. Values that are spread onto a fine grid have it as
// their FFT. Frequencies are counted in cycles across the data.
type periodogram struct {
	times  []float64
	axis   Axis
	cycles float64
	fft    *fourier.FFT
}

// newPeriodogram reaches to some number of cycles, the shortest of which gets so many cells.
func newPeriodogram(times []float64, axis Axis, cycles, cells float64) periodogram {
	size := 1 << int(math.Ceil(math.Log2(cells*oversampling*cycles)))
	return periodogram{times, axis, cycles, fourier.NewFFT(size)}
}

// power has at k that of k/oversampling cycles.
func (p periodogram) power(values []float64) []float64 {
	grid := make([]float64, p.fft.Len())
	for i, v := range values {
		cell, share := math.Modf((p.times[i] - p.axis.Low) / p.axis.Extent() * float64(len(grid)) / oversampling)
		grid[int(cell)] += v * (1 - share)
		grid[int(cell)+1] += v * share
	}
	power := make([]float64, int(oversampling*p.cycles)+2)
	for k, c := range p.fft.Coefficients(nil, grid)[:len(power)] {
		power[k] = real(c)*real(c) + imag(c)*imag(c)
	}
	return power
}

// summits lists the local maxima from some place on.
func summits(power []float64, from int) (places []int) {
	for k := from; k < len(power)-1; k++ {
		if power[k] > power[k-1] && power[k] >= power[k+1] {
			places = append(places, k)
		}
	}
	return places
}

// cyclesAt returns the frequency of the parabola's top that passes through a summit.
func cyclesAt(power []float64, k int) float64 {
	offset := (power[k+1] - power[k-1]) / (2 * (2*power[k] - power[k-1] - power[k+1]))
	return (float64(k) + offset) / oversampling
}

// detrended returns the values less their straight line.
func detrended(t, y []float64) []float64 {
	intercept, slope := stat.LinearRegression(t, y, nil, false)
	rest := make([]float64, len(y))
	for i := range y {
		rest[i] = y[i] - intercept - slope*t[i]
	}
	return rest
}

// climb returns the top of a function that has one within some reach of x.
func climb(f func(float64) float64, x, reach float64) (top, height float64) {
	height = f(x)
	for range 5 { // each round divides the reach by three
		left, right := f(x-reach), f(x+reach)
		next := x + math.Copysign(reach, right-left)
		if bend := 2*height - left - right; bend > math.Abs(right-left)/2 {
			next = x + reach*(right-left)/(2*bend)
		}
		if value := f(next); value > height {
			x, height = next, value
		}
		reach /= 3
	}
	return x, height
}
