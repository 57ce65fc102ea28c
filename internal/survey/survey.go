// Package survey takes a quick look at data, to tell a fit where to start.
package survey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// An Axis sums up a coordinate.
type Axis struct {
	Low, High float64
	Step      float64 // the median gap between distinct values
	Distinct  int
}

// Measure describes a coordinate from a sample, which is a share of all its values.
// One that never varies is given an extent of 1.
func Measure(sample []float64, share float64) Axis {
	sorted := slices.DeleteFunc(slices.Clone(sample), func(v float64) bool { return math.IsNaN(v - v) })
	slices.Sort(sorted)
	if sorted = slices.Compact(sorted); len(sorted) < 2 {
		centre := floats.Sum(sorted)
		half := max(0.5, 1e-9*math.Abs(centre))
		return Axis{centre - half, centre + half, 2 * half, 1}
	}
	gaps := make([]float64, len(sorted)-1)
	floats.SubTo(gaps, sorted[1:], sorted[:len(gaps)])
	a := Axis{sorted[0], sorted[len(gaps)], Median(gaps), len(sorted)}
	if 2*len(sorted) > len(sample) { // the rest of the values lie in between
		a.Step *= share
		a.Distinct = int(float64(a.Distinct) / share)
	}
	a.Step = max(a.Step, 1e-9*a.Extent())
	return a
}

// Extent is the distance from end to end.
func (a Axis) Extent() float64 { return a.High - a.Low }

// Centre is the point half way.
func (a Axis) Centre() float64 { return a.Low + a.Extent()/2 }

// Median returns the middle value, or the upper of two.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Variogram compares all pairs of a few hundred points. It returns the standard
// deviation that is left between the closest pairs, and the distance at which half
// the variance is reached.
func Variogram(coordinates [][]float64, y []float64) (nugget, reach float64) {
	type pair struct{ distance, half float64 }
	var pairs []pair
	for i := range y {
		for j := range i {
			p := pair{half: (y[i] - y[j]) * (y[i] - y[j]) / 2}
			for _, x := range coordinates {
				p.distance += (x[i] - x[j]) * (x[i] - x[j])
			}
			pairs = append(pairs, p)
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(float32(a.distance), float32(b.distance)) })
	sill := stat.PopVariance(y, nil)
	for from, to := 0, min(len(y)/2+1, len(pairs)); from < to; from, to = to, min(2*to, len(pairs)) {
		mean := 0.0
		for _, p := range pairs[from:to] {
			mean += p.half / float64(to-from)
		}
		if reach = math.Sqrt(pairs[to-1].distance); from == 0 {
			nugget = math.Sqrt(mean)
		}
		if mean > (sill+nugget*nugget)/2 {
			break
		}
	}
	return nugget, reach
}
