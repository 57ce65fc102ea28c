package basis

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

// A Family is Daubechies' orthonormal scaling function and wavelet with some number of
// vanishing moments. Both are zero outside [0, Width). With one moment they are Haar's.
type Family struct {
	Filter []float64
	Width  int

	// tables has the scaling function and the wavelet, at steps of 1/resolution from 0 to 1. Each
	// step has a row of the values there and at each whole number further on.
	tables [2][]float64
}

const resolution = 1 << 11

var families = func() (all [9]func() *Family) {
	for moments := range all {
		all[moments] = sync.OnceValue(func() *Family { return newFamily(moments) })
	}
	return all
}()

// Daubechies returns the family with 1 to 8 moments.
func Daubechies(moments int) *Family { return families[moments]() }

// filter factorises the spectrum: half of its zeros lie at −1, and of the rest it takes
// those inside the unit circle.
func filter(moments int) []float64 {
	h := []complex128{1}
	addZero := func(z complex128) {
		h = append(h, 0)
		for k := len(h) - 1; k > 0; k-- {
			h[k] -= z * h[k-1]
		}
	}
	for range moments {
		addZero(-1)
	}
	if degree := moments - 1; degree > 0 { // the roots y of Σ C(degree + k, k)·yᵏ
		companion := mat.NewDense(degree, degree, nil)
		for k := range degree {
			companion.Set(k, degree-1, -float64(combin.Binomial(degree+k, k))/float64(combin.Binomial(2*degree, degree)))
			if k > 0 {
				companion.Set(k, k-1, 1)
			}
		}
		var eigen mat.Eigen
		eigen.Factorize(companion, mat.EigenNone)
		for _, y := range eigen.Values(nil) {
			z := 1 - 2*y + 2*cmplx.Sqrt(y*y-y) // y = (2 − z − 1/z)/4
			if cmplx.Abs(z) > 1 {
				z = 1 / z
			}
			addZero(z)
		}
	}
	out := make([]float64, len(h))
	for k, v := range h {
		out[k] = real(v)
	}
	floats.Scale(math.Sqrt2/floats.Sum(out), out)
	return out
}

func newFamily(moments int) *Family {
	f := &Family{Filter: filter(moments), Width: 2*moments - 1}
	size := f.Width*resolution + 1
	phi, psi := make([]float64, size), make([]float64, size)
	refine := func(i int, weight func(k int) float64) (sum float64) {
		for k := range f.Filter {
			if j := 2*i - k*resolution; j >= 0 && j < size {
				sum += math.Sqrt2 * weight(k) * phi[j]
			}
		}
		return sum
	}
	low := func(k int) float64 { return f.Filter[k] }
	// The values at whole numbers are the fixed point of the two-scale relation, which
	// then gives those at halves, quarters and so on.
	phi[min(1, f.Width-1)*resolution] = 1
	for range 200 {
		next := make([]float64, f.Width)
		for i := range next {
			next[i] = refine(i*resolution, low)
		}
		for i, v := range next {
			phi[i*resolution] = v
		}
	}
	for step := resolution / 2; step > 0; step /= 2 {
		for i := step; i < size; i += 2 * step {
			phi[i] = refine(i, low)
		}
	}
	for i := range psi {
		psi[i] = refine(i, func(k int) float64 { return float64(1-k%2*2) * f.Filter[f.Width-k] })
	}
	for k, function := range [][]float64{phi, psi} {
		for step := range resolution + 1 {
			for whole := range f.Width {
				f.tables[k] = append(f.tables[k], function[whole*resolution+step])
			}
		}
	}
	return f
}

// Scaling is the level of the scaling functions. Wavelets have levels from 0 up.
const Scaling = -1

// Stretch is how many shifts of a level fit in a unit.
func Stretch(level int) float64 { return float64(int(1) << max(level, 0)) }

// Value returns the function of a level and a shift at u, with unit norm, and its slope.
func (f *Family) Value(level int, shift, u float64) (value, slope float64) {
	stretch := Stretch(level)
	t := (u*stretch - shift) * resolution
	if !(t >= 0 && t < float64(f.Width*resolution)) {
		return 0, 0
	}
	i := int(t)
	table := f.tables[min(level+1, 1)][i%resolution*f.Width+i/resolution:]
	if f.Width > 1 { // Haar's are steps
		slope = table[f.Width] - table[0]
	}
	norm := math.Sqrt(stretch)
	return norm * (table[0] + slope*(t-float64(i))), norm * slope * stretch * resolution
}

// Window is [Family.Value] for each function of a level that meets u, from the last shift back.
func (f *Family) Window(level int, u float64, values, slopes []float64) {
	stretch := Stretch(level)
	t := (u*stretch - math.Floor(u*stretch)) * resolution
	if math.IsNaN(t) {
		clear(values)
		clear(slopes)
		return
	}
	first, norm := min(int(t), resolution-1), math.Sqrt(stretch)
	table, within, steep := f.tables[min(level+1, 1)][first*f.Width:], t-float64(first), norm*stretch*resolution
	here, next := table[:f.Width], table[f.Width:]
	if f.Width == 1 {
		next = here
	}
	values, slopes, next = values[:len(here)], slopes[:len(here)], next[:len(here)]
	for back, value := range here {
		rise := next[back] - value
		values[back], slopes[back] = norm*(value+rise*within), steep*rise
	}
}

// Centre is the middle of a function's support.
func (f *Family) Centre(level int, shift float64) float64 {
	return (shift + float64(f.Width)/2) / Stretch(level)
}
