// Package tiling cuts a grid into the tiles that are surveyed and filled. A grid in memory and
// one on a cluster both ask here, so that they give the same result.
package tiling

import (
	"math"
	"slices"
	"strings"
)

// A Box is the cells from From up to but not including To, by step, row and column.
type Box struct{ From, To [3]int }

// A Size limits the core of a tile. It has at most Cells cells, and may always have Steps steps.
// Halo is how far its window reaches beyond its part.
type Size struct {
	Cells, Steps int
	Halo         [3]int
}

var (
	// Wide suits a kernel, which looks far in space and a few steps in time.
	Wide = Size{Cells: 1 << 18, Steps: 12, Halo: [3]int{3, 96, 96}}
	// Deep suits patterns, which are learnt from many steps of a small region.
	Deep = Size{Cells: 1 << 20, Steps: 64, Halo: [3]int{8, 32, 32}}
)

// Overlap is the rows and columns by which a tile's part reaches beyond its core.
const Overlap = 8

// A Tiling has cores that cover the grid once. Each tile fills a part that is a little larger,
// from a window that is larger again.
type Tiling struct {
	Shape, Counts [3]int
	Wraps         bool // whether the columns go right round, so that a box may run beyond them
	Overlap, Halo [3]int
}

// New cuts a grid of some shape.
func New(shape [3]int, size Size, wraps bool) Tiling {
	parts := func(length, most int) int { return (length + most - 1) / most }
	steps, rows, cols := shape[0], shape[1], shape[2]
	t := Tiling{Shape: shape, Wraps: wraps, Overlap: [3]int{0, Overlap, Overlap}, Halo: size.Halo}
	t.Counts[0] = parts(steps, max(size.Steps, size.Cells/(rows*cols)))
	area := size.Cells / parts(steps, t.Counts[0])
	t.Counts[1] = parts(rows, max(int(math.Sqrt(float64(area))), area/cols))
	t.Counts[2] = parts(cols, area/parts(rows, t.Counts[1]))
	if wraps { // so that no window meets itself
		t.Counts[2] = max(t.Counts[2], 3)
	}
	return t
}

// ForSurvey returns the chunks that are surveyed. Those of a series are deep enough for patterns.
func ForSurvey(shape [3]int) Tiling {
	if shape[0] > 1 {
		return New(shape, Deep, false)
	}
	return New(shape, Wide, false)
}

// SizeFor returns the size of the tiles that are filled.
func SizeFor(patterns bool) Size {
	if patterns {
		return Deep
	}
	return Wide
}

// IsLongitude reports whether an axis has one of the names for it.
func IsLongitude(name string) bool {
	return slices.Contains([]string{"lon", "long", "lng", "longitude"}, strings.ToLower(name))
}

// Wraps reports whether an axis is of longitudes that go right round the globe, in enough columns to be cut.
func Wraps(name string, lon []float64) bool {
	const fewest = 100
	if !IsLongitude(name) || len(lon) <= fewest {
		return false
	}
	step := math.Abs(math.Remainder(lon[1]-lon[0], 360))
	seam := math.Abs(math.Remainder(lon[0]-lon[len(lon)-1], 360))
	return step*float64(len(lon)) > 350 && seam < 1.5*step
}

// Len counts the tiles.
func (t Tiling) Len() int { return t.Counts[0] * t.Counts[1] * t.Counts[2] }

// Core returns that of a tile. Tiles are numbered by step, then row, then column.
func (t Tiling) Core(tile int) (b Box) {
	for axis, count := range slices.Backward(t.Counts[:]) {
		k := tile % count
		b.From[axis], b.To[axis] = k*t.Shape[axis]/count, (k+1)*t.Shape[axis]/count
		tile /= count
	}
	return b
}

// Part returns the cells that a tile fills.
func (t Tiling) Part(tile int) Box { return t.grow(t.Core(tile), t.Overlap) }

// Window returns the cells that a tile sees.
func (t Tiling) Window(tile int) Box { return t.grow(t.Part(tile), t.Halo) }

// Inside returns a tile's part, counted from the corner of its window.
func (t Tiling) Inside(tile int) Box {
	part := t.Part(tile)
	for axis, from := range t.Window(tile).From {
		part.From[axis] -= from
		part.To[axis] -= from
	}
	return part
}

// grow widens a box as far as the grid allows.
func (t Tiling) grow(b Box, by [3]int) Box {
	for axis, length := range t.Shape {
		if axis == 2 && t.Wraps {
			reach := min(by[axis], (length-(b.To[axis]-b.From[axis]))/2)
			b.From[axis], b.To[axis] = b.From[axis]-reach, b.To[axis]+reach
		} else {
			b.From[axis], b.To[axis] = max(b.From[axis]-by[axis], 0), min(b.To[axis]+by[axis], length)
		}
	}
	return b
}

// Ramps returns the weights of a tile's part along each axis. Those of neighbours sum to 1.
func (t Tiling) Ramps(tile int) (ramps [3][]float64) {
	core, part := t.Core(tile), t.Part(tile)
	for axis := range ramps {
		width := float64(2 * t.Overlap[axis])
		for i := part.From[axis]; i < part.To[axis]; i++ {
			w := 1.0
			if part.From[axis] < core.From[axis] {
				w = min(w, 0.5+(float64(i-core.From[axis])+0.5)/width)
			}
			if part.To[axis] > core.To[axis] {
				w = min(w, 0.5+(float64(core.To[axis]-i)-0.5)/width)
			}
			ramps[axis] = append(ramps[axis], w)
		}
	}
	return ramps
}
