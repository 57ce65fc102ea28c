// Package slab does the index arithmetic of rectangular slices of arrays whose last
// dimension varies fastest.
package slab

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// Len returns the number of values in an array, or math.MaxInt if that overflows.
func Len(shape []int) int {
	if slices.Contains(shape, 0) {
		return 0
	}
	n := 1
	for _, length := range shape {
		if n > math.MaxInt/length {
			return math.MaxInt
		}
		n *= length
	}
	return n
}

// Check makes sure that a slice lies within an array.
func Check(shape, start, count []int) error {
	ok := len(start) == len(shape) && len(count) == len(shape)
	for d := 0; ok && d < len(shape); d++ {
		ok = start[d] >= 0 && count[d] >= 0 && count[d] <= shape[d]-start[d]
	}
	if !ok {
		return fmt.Errorf("a slice of %v values from %v does not lie within its shape, %v", count, start, shape)
	}
	return nil
}

// Indices yields every index into an array, in order. It reuses the slice.
func Indices(shape []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		index := make([]int, len(shape))
		for more := Len(shape) > 0; more && yield(index); {
			more = false
			for d := len(shape) - 1; d >= 0 && !more; d-- {
				if index[d]++; index[d] == shape[d] {
					index[d] = 0
				} else {
					more = true
				}
			}
		}
	}
}

// A Place is where a slice lies in an array.
type Place struct{ shape, start []int }

// In returns the place that begins at start in an array. A nil start is the origin.
func In(shape, start []int) Place { return Place{shape, start} }

// Offset returns the position in the array of an index into the slice. Dimensions that
// the index lacks at its end count as 0.
func (p Place) Offset(index []int) int {
	offset := 0
	for d, length := range p.shape {
		offset *= length
		if p.start != nil {
			offset += p.start[d]
		}
		if d < len(index) {
			offset += index[d]
		}
	}
	return offset
}

// A Run is Len values that are consecutive in two arrays, from the positions From and To.
type Run struct{ From, To, Len int }

// Runs yields, in order, the fewest runs that copy a slice from one array to another.
func Runs(count []int, from, to Place) iter.Seq[Run] {
	outer := max(len(count)-1, 0)
	for outer > 0 && count[outer] == from.shape[outer] && count[outer] == to.shape[outer] {
		outer--
	}
	n := Len(count[outer:])
	return func(yield func(Run) bool) {
		for index := range Indices(count[:outer]) {
			if n == 0 || !yield(Run{from.Offset(index), to.Offset(index), n}) {
				return
			}
		}
	}
}

// Copy carries out runs, on arrays in which a value takes size elements.
func Copy[E any](to, from []E, size int, runs iter.Seq[Run]) {
	for run := range runs {
		copy(to[run.To*size:], from[run.From*size:][:run.Len*size])
	}
}

// Fill repeats a value throughout an array. An empty value changes nothing.
func Fill[E any](array, value []E) {
	for n := copy(array, value); n > 0 && n < len(array); {
		n += copy(array[n:], array[:n])
	}
}

// Pieces cuts a slice into consecutive ones of at most limit values, and yields the start
// and count of each.
func Pieces(start, count []int, limit int) iter.Seq2[[]int, []int] {
	return func(yield func(_, _ []int) bool) {
		if Len(count) <= limit {
			yield(start, count)
			return
		}
		cut := 0
		for Len(count[cut+1:]) > limit {
			cut++
		}
		step := limit / Len(count[cut+1:])
		for index := range Indices(count[:cut]) {
			for at := 0; at < count[cut]; at += step {
				s, c := slices.Clone(start), slices.Clone(count)
				for d, i := range index {
					s[d], c[d] = s[d]+i, 1
				}
				s[cut], c[cut] = s[cut]+at, min(step, count[cut]-at)
				if !yield(s, c) {
					return
				}
			}
		}
	}
}
