package steer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A warp tames the wild values of a measured column, such as the 1e4 of a run that diverged
// among values near 1. Between its fences it changes nothing, and beyond one it takes a
// logarithm. Values that lie beyond a gap in the others belong to no smooth function that
// passes through those, and are left out.
type warp struct {
	low, high float64 // the fences
	reach     float64 // the scale of the tame values
	gap       float64 // how far beyond a fence the gap is
}

var noWarp = warp{math.Inf(-1), math.Inf(1), 1, math.Inf(1)}

const (
	// fenceAt is how far a fence stands from the typical value, in reaches. The steep walls of
	// a smooth valley are modelled best as they are, and they seldom go further.
	fenceAt = 8
	// gapRatio is how many times as far from the typical value as the one before it a value
	// must be, for there to be a gap between them.
	gapRatio = 3
)

// A tolerance says which values of a column are of no interest: all above high, and all below
// low. Where the lowest value is sought, any may be too high and none too low.
type tolerance struct{ low, high float64 }

var (
	seekingLowest  = tolerance{math.Inf(-1), math.Inf(-1)}
	seekingHighest = tolerance{math.Inf(1), math.Inf(1)}
)

// tolerance returns that of a measured column, or nil if all its values are of interest.
func (s *search) tolerance(name string, targets []string) *tolerance {
	i := slices.Index(requiredNames(s.required), name)
	switch target := slices.Contains(targets, name); {
	case target && (i >= 0 || !s.optimises()):
		return nil
	case target && s.Minimize:
		return &seekingLowest
	case target:
		return &seekingHighest
	}
	return &tolerance{s.required[i].low, s.required[i].high}
}

// newWarp sets fences on the sides that are of no interest. Missing values are skipped.
//
// The typical value is the median over the domain, for which each value counts by the room
// around its point; the plain median would follow the search down to the optimum. The reach is
// the distance from there to the extreme on the side that has no wild values.
func newWarp(values, rooms []float64, t tolerance) warp {
	var sorted, weights []float64
	for i, v := range values {
		if finite(v) {
			sorted = append(sorted, v)
			weights = append(weights, rooms[i])
		}
	}
	if floats.Sum(weights) == 0 {
		return noWarp
	}
	stat.SortWeighted(sorted, weights)
	typical := stat.Quantile(0.5, stat.Empirical, sorted, weights)
	tooHigh, tooLow := !math.IsInf(t.high, 1), !math.IsInf(t.low, -1)
	w := noWarp
	w.reach = math.Inf(1)
	if tooHigh {
		w.reach = typical - sorted[0]
	}
	if tooLow {
		w.reach = min(w.reach, sorted[len(sorted)-1]-typical)
	}
	if w.reach == 0 { // half the domain is as good as the best, so nothing gives a scale
		return noWarp
	}
	if tooHigh {
		w.high = max(typical, t.high) + fenceAt*w.reach
	}
	if tooLow {
		w.low = min(typical, t.low) - fenceAt*w.reach
	}
	w.findGap(sorted)
	return w
}

// findGap follows the values outwards from the fences, until there is a gap in them.
func (w *warp) findGap(values []float64) {
	fence := fenceAt * w.reach
	var distances []float64 // from the typical value
	for _, v := range values {
		distances = append(distances, fence+w.beyond(v))
	}
	slices.Sort(distances)
	last := fence / 2 // a gap inside the fences is no sign of wildness
	for _, distance := range distances {
		if distance <= gapRatio*last {
			last = max(last, distance)
		}
	}
	w.gap = gapRatio*last - fence
}

// beyond is how far a value is outside the fences, and is negative inside.
func (w warp) beyond(v float64) float64 { return max(v-w.high, w.low-v) }

// tame has no kink at a fence. A value that is left out becomes NaN.
func (w warp) tame(v float64) float64 {
	switch beyond := w.beyond(v); {
	case !(beyond > 0):
		return v
	case beyond > w.gap:
		return math.NaN()
	case v > w.high:
		return w.high + w.reach*math.Log1p(beyond/w.reach)
	default:
		return w.low - w.reach*math.Log1p(beyond/w.reach)
	}
}

func (w warp) tameAll(values []float64) []float64 {
	tamed := make([]float64, len(values))
	for i, v := range values {
		tamed[i] = w.tame(v)
	}
	return tamed
}

// describe says what the warp does to a column, or returns "" if it moves no value by as much
// as a reach.
func (w warp) describe(name string, values []float64) string {
	wildest, beyond := 0.0, 0.0
	for _, v := range values {
		if w.beyond(v) > beyond {
			wildest, beyond = v, w.beyond(v)
		}
	}
	if beyond < 2*w.reach {
		return ""
	}
	treatment := fmt.Sprintf("takes for %.4g", w.tame(wildest))
	if math.IsNaN(w.tame(wildest)) {
		treatment = "counts as a failure"
	}
	return fmt.Sprintf("%s has values as wild as %.4g, which the search %s; --no-warp keeps them as they are", name, wildest, treatment)
}

// discard counts as failures the measurements that a warp leaves out.
func (s *search) discard(points []point, values []float64, w warp) {
	for i, p := range points {
		if !finite(values[i]) || finite(w.tame(values[i])) {
			continue
		}
		k := slices.IndexFunc(s.measured, func(q point) bool { return slices.Equal(p.x, q.x) })
		if k >= 0 {
			s.measured = slices.Concat(s.measured[:k], s.measured[k+1:])
			s.failed = append(slices.Clip(s.failed), p)
		}
	}
}

// roomsOf returns the sum of the distances from each point to the two nearest others.
func roomsOf(ctx context.Context, points []point) ([]float64, error) {
	nearest, err := distancesTo(ctx, points)
	if err != nil {
		return nil, err
	}
	rooms := make([]float64, len(points))
	for i, p := range points {
		d := nearest(p) // the first is to itself
		rooms[i] = min(d[1], 1) + min(d[2], 1)
	}
	return rooms, nil
}
