package acquire

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A HalfSpace holds the points whose dot product with Normal is at most Bound. Normal has
// length 1.
type HalfSpace struct {
	Normal []float64
	Bound  float64
}

const (
	// slack is how far outside a half-space a point may be left, for rounding's sake.
	slack = 1e-13
	// spanned is the length below which a normal has no part of its own beside some others.
	spanned = 1e-10
)

// Project moves x to the nearest point that lies in all the half-spaces, and reports whether
// there is one. It is the dual method of Goldfarb and Idnani: take up the half-space that is
// most violated, and let go of any that stops pushing on the way.
func Project(x []float64, spaces []HalfSpace) bool {
	var active activeSet
	for range 10 * (len(spaces) + 1) { // it ends far sooner, unless rounding makes it cycle
		worst, excess := -1, slack
		for i, h := range spaces {
			beyond := (floats.Dot(h.Normal, x) - h.Bound) / (1 + math.Abs(h.Bound))
			if beyond > excess {
				worst, excess = i, beyond
			}
		}
		if worst < 0 {
			return true
		}
		if !active.takeUp(x, spaces[worst]) {
			return false
		}
	}
	return false
}

// An activeSet is the walls that a point rests on, each with its Lagrange multiplier.
type activeSet struct {
	normals     [][]float64
	multipliers []float64
}

// takeUp moves x along the active walls until it is on the wall of h.
func (a *activeSet) takeUp(x []float64, h HalfSpace) bool {
	multiplier := 0.0
	for {
		shares, own := a.split(h.Normal)
		step, leaving := math.Inf(1), -1
		if floats.Norm(own, 2) > spanned {
			step = (floats.Dot(h.Normal, x) - h.Bound) / floats.Dot(own, own)
		}
		for i, share := range shares {
			if share > spanned && a.multipliers[i]/share < step {
				step, leaving = a.multipliers[i]/share, i
			}
		}
		if math.IsInf(step, 1) {
			return false
		}
		floats.AddScaled(x, -step, own)
		floats.AddScaled(a.multipliers, -step, shares)
		multiplier += step
		if leaving < 0 {
			a.normals = append(a.normals, h.Normal)
			a.multipliers = append(a.multipliers, multiplier)
			return true
		}
		a.normals = slices.Delete(a.normals, leaving, leaving+1)
		a.multipliers = slices.Delete(a.multipliers, leaving, leaving+1)
	}
}

// split writes v as a sum of shares of the active normals and a part at right angles to them
// all, by the method of Gram and Schmidt.
func (a *activeSet) split(v []float64) (shares, own []float64) {
	var axes, triangle [][]float64
	decompose := func(v []float64) (along, rest []float64) {
		rest = slices.Clone(v)
		for _, axis := range axes {
			part := floats.Dot(axis, rest)
			floats.AddScaled(rest, -part, axis)
			along = append(along, part)
		}
		return along, rest
	}
	for _, normal := range a.normals {
		along, rest := decompose(normal)
		length := floats.Norm(rest, 2)
		floats.Scale(1/length, rest)
		axes = append(axes, rest)
		triangle = append(triangle, append(along, length))
	}
	shares, own = decompose(v)
	for i, column := range slices.Backward(triangle) {
		shares[i] /= column[i]
		floats.AddScaled(shares[:i], -shares[i], column[:i])
	}
	return shares, own
}
