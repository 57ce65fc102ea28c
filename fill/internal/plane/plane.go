// Package plane works on one image, stored row after row with NaN in its gaps. Each routine
// takes a fixed time for each cell, however wide the gaps are.
package plane

import "math"

// A Shape is that of an image.
type Shape struct{ Rows, Cols int }

// Area counts the cells.
func (s Shape) Area() int { return s.Rows * s.Cols }

// Mean returns that of the values which are there, or 0, and their number.
func Mean(values []float64) (mean float64, count int) {
	for _, v := range values {
		if !math.IsNaN(v) {
			mean += v
			count++
		}
	}
	return mean / float64(max(count, 1)), count
}

// Smooth returns a weighted mean of the values around every cell. A weight falls by e in so many
// rows or columns. The image's mean joins in with the weight prior, where a cell's own is 1, and so
// takes over deep in a gap.
func (s Shape) Smooth(values []float64, length, prior float64) []float64 {
	mean, _ := Mean(values)
	sums, weights := make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		if !math.IsNaN(v) {
			sums[i], weights[i] = v-mean, 1
		}
	}
	decay := math.Exp(-1 / length)
	s.blur(sums, decay)
	s.blur(weights, decay)
	for i, w := range weights {
		sums[i] = mean + sums[i]/(w+prior)
	}
	return sums
}

// blur convolves with decay^|Δrow|·decay^|Δcol|, as a forward and a backward recursion along each axis.
func (s Shape) blur(v []float64, decay float64) {
	// tiny keeps a long run of zeros from decaying into subnormal numbers, which are slow.
	const tiny = 1e-200
	keep := 1 - decay*decay
	for from := 0; from < len(v); from += s.Cols {
		row := v[from : from+s.Cols]
		for i := 1; i < len(row); i++ {
			row[i] += decay*row[i-1] + tiny
		}
		for i := len(row) - 2; i >= 0; i-- {
			row[i] = keep*row[i] + decay*row[i+1]
		}
	}
	for i := s.Cols; i < len(v); i++ {
		v[i] += decay*v[i-s.Cols] + tiny
	}
	for i := len(v) - s.Cols - 1; i >= 0; i-- {
		v[i] = keep*v[i] + decay*v[i+s.Cols]
	}
}

// Distances returns how many moves along rows and columns each cell is from the nearest source.
// With no source they are all Rows + Cols.
func (s Shape) Distances(source func(cell int) bool) []int32 {
	d := make([]int32, s.Area())
	for cell := range d {
		if !source(cell) {
			d[cell] = int32(s.Rows + s.Cols)
		}
	}
	for from := 0; from < len(d); from += s.Cols {
		row := d[from : from+s.Cols]
		for i := 1; i < len(row); i++ {
			row[i] = min(row[i], row[i-1]+1)
		}
		for i := len(row) - 2; i >= 0; i-- {
			row[i] = min(row[i], row[i+1]+1)
		}
	}
	for i := s.Cols; i < len(d); i++ {
		d[i] = min(d[i], d[i-s.Cols]+1)
	}
	for i := len(d) - s.Cols - 1; i >= 0; i-- {
		d[i] = min(d[i], d[i+s.Cols]+1)
	}
	return d
}

// Roughness compares each cell with the four beside it. Slope is the mean size of the differences,
// and bend is the size of their mean. Both are NaN where there is nothing to compare.
func (s Shape) Roughness(values []float64) (slope, bend []float64) {
	slope, bend = make([]float64, len(values)), make([]float64, len(values))
	for row := range s.Rows {
		for col := range s.Cols {
			cell := row*s.Cols + col
			var sizes, sum, count float64
			compare := func(inside bool, other int) {
				if !inside {
					return
				}
				if d := values[other] - values[cell]; !math.IsNaN(d) {
					sizes, sum, count = sizes+math.Abs(d), sum+d, count+1
				}
			}
			compare(col > 0, cell-1)
			compare(col+1 < s.Cols, cell+1)
			compare(row > 0, cell-s.Cols)
			compare(row+1 < s.Rows, cell+s.Cols)
			slope[cell], bend[cell] = sizes/count, math.Abs(sum)/count
		}
	}
	return slope, bend
}

// Around appends the cells within so many rows and columns of one, apart from itself.
func (s Shape) Around(dst []int, cell, reach int) []int {
	row, col := cell/s.Cols, cell%s.Cols
	for r := max(row-reach, 0); r <= min(row+reach, s.Rows-1); r++ {
		for c := max(col-reach, 0); c <= min(col+reach, s.Cols-1); c++ {
			if other := r*s.Cols + c; other != cell {
				dst = append(dst, other)
			}
		}
	}
	return dst
}
