package basis

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Fourier is a cosine and a sine for each of some frequencies, inside a box about the
// origin, and zero outside it. The frequencies are odd multiples of π over the box's
// sides, so that a sum over them is the midpoint rule for an integral.
type Fourier struct {
	sides       []float64
	frequencies [][]float64
}

// NewFourier takes count/2 frequencies: those that are lowest when multiplied by a length
// for each axis. Of each opposite pair it takes one.
func NewFourier(sides, lengths []float64, count int) *Fourier {
	type wave struct {
		omega []float64
		size  float64
	}
	var waves []wave
	var extend func(w wave, limit float64)
	extend = func(w wave, limit float64) {
		d := len(w.omega)
		if d == len(sides) {
			waves = append(waves, w)
			return
		}
		for k := 0.0; len(waves) <= 8*count; k++ {
			omega, lowest := (2*k+1)*math.Pi/sides[d], math.Pi/sides[d]
			size := w.size + (omega*omega-lowest*lowest)*lengths[d]*lengths[d]
			if size > limit {
				return
			}
			if extend(wave{append(slices.Clip(w.omega), omega), size}, limit); d > 0 {
				extend(wave{append(slices.Clip(w.omega), -omega), size}, limit)
			}
		}
	}
	step := floats.Min(floats.DivTo(make([]float64, len(sides)), lengths, sides))
	for limit := max(step*step, 1e-300); len(waves) < max(1, count/2); limit *= 1.3 {
		waves = waves[:0]
		extend(wave{}, limit)
	}
	slices.SortStableFunc(waves, func(a, b wave) int { return cmp.Compare(float32(a.size), float32(b.size)) })
	f := &Fourier{sides: sides}
	for _, w := range waves[:max(1, count/2)] {
		f.frequencies = append(f.frequencies, w.omega)
	}
	return f
}

// Len implements [Basis].
func (f *Fourier) Len() int { return 2 * len(f.frequencies) }

// First implements [Basis].
func (*Fourier) First(int) int { return 0 }

// Cell implements [Basis].
func (*Fourier) Cell([]float64) (c [MaxDim]int) { return c }

// At implements [Basis].
func (f *Fourier) At(x []float64, ids []int32, values []float64) ([]int32, []float64) {
	inside := 1.0
	for d, side := range f.sides {
		if math.Abs(x[d]) > side/2 {
			inside = 0
		}
	}
	ids, values = ids[:0], values[:0]
	for k, omega := range f.frequencies {
		sin, cos := math.Sincos(floats.Dot(omega, x))
		ids, values = append(ids, int32(2*k), int32(2*k+1)), append(values, inside*cos, inside*sin)
	}
	return ids, values
}

// Describe implements [Basis]. It gives the frequency along each axis, and then the volume
// of frequencies that the function stands for, its opposite included.
func (f *Fourier) Describe() [][]float64 {
	columns := make([][]float64, len(f.sides))
	for id := range f.Len() {
		for d, omega := range f.frequencies[id/2] {
			columns[d] = append(columns[d], omega)
		}
	}
	volume := 2 * math.Pow(2*math.Pi, float64(len(f.sides))) / floats.Prod(f.sides)
	return append(columns, slices.Repeat([]float64{volume}, f.Len()))
}
