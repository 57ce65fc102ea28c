package chart

import (
	"math"
	"slices"
)

// A Lattice says which of some cells each pixel of an image shows.
type Lattice struct {
	Left, Right, Bottom, Top float64

	cols  int
	cells []int // for each pixel from the bottom left, or −1
}

// Cells lists the cells that are shown.
func (l *Lattice) Cells() []int {
	return slices.DeleteFunc(slices.Clone(l.cells), func(cell int) bool { return cell < 0 })
}

// Image returns a layer that shows the value of each cell.
func (l *Lattice) Image(value func(cell int) float64) Layer {
	values := make(Values, len(l.cells))
	for i, cell := range l.cells {
		if values[i] = math.NaN(); cell >= 0 {
			values[i] = value(cell)
		}
	}
	return Layer{Kind: Image, Cols: l.cols, Values: values}
}

// Rectilinear lays out, in about so many pixels at most, the cells whose columns are at xs
// and whose rows are at ys. Cells count along the rows. The places may be uneven, and in
// any order.
func Rectilinear(xs, ys []float64, pixels int) *Lattice {
	across, up := newRuler(xs), newRuler(ys)
	shrink := min(1, math.Sqrt(float64(pixels)/float64(across.count*up.count)))
	cols, rows := across.nearest(shrink), up.nearest(shrink)
	l := &Lattice{Left: across.low, Right: across.high, Bottom: up.low, Top: up.high, cols: len(cols)}
	for _, row := range rows {
		for _, col := range cols {
			l.cells = append(l.cells, row*len(xs)+col)
		}
	}
	return l
}

// A ruler divides an axis into pixels.
type ruler struct {
	places    []float64 // sorted
	index     map[float64]int
	low, high float64
	count     int
}

func newRuler(places []float64) ruler {
	r := ruler{places: Distinct(places), index: map[float64]int{}, count: 1}
	for i, v := range places {
		r.index[v] = i
	}
	if len(r.places) == 0 {
		r.places = []float64{0}
	}
	n := len(r.places)
	first, last := r.places[0], r.places[n-1]
	step := 1.0
	if n > 1 {
		step, r.count = (last-first)/float64(n-1), n
	}
	r.low, r.high = first-step/2, last+step/2
	for i, v := range r.places {
		if math.Abs(v-first-float64(i)*step) > step/4 { // uneven cells need finer pixels
			r.count = max(4*n, 400)
		}
	}
	return r
}

// nearest returns the place that is nearest to each pixel, with fewer pixels by a factor.
func (r ruler) nearest(shrink float64) []int {
	picks, k := make([]int, max(1, int(float64(r.count)*shrink))), 0
	for i := range picks {
		v := r.low + (float64(i)+0.5)/float64(len(picks))*(r.high-r.low)
		for k+1 < len(r.places) && r.places[k+1]-v < v-r.places[k] {
			k++
		}
		picks[i] = r.index[r.places[k]]
	}
	return picks
}

// Gridded lays out points that fill a fair part of some grid, each as a cell. It returns
// nil for scattered points.
func Gridded(x, y []float64, pixels int) *Lattice {
	xs, ys := Distinct(x), Distinct(y)
	if len(xs) < 2 || len(ys) < 2 || len(xs)*len(ys) > min(8, 1+len(x)/50)*len(x) {
		return nil
	}
	points, filled := slices.Repeat([]int{-1}, len(xs)*len(ys)), 0
	for i := range x {
		col, inX := slices.BinarySearch(xs, x[i])
		if row, inY := slices.BinarySearch(ys, y[i]); inX && inY {
			if points[row*len(xs)+col] < 0 {
				filled++
			}
			points[row*len(xs)+col] = i
		}
	}
	if 8*filled < len(points) {
		return nil
	}
	l := Rectilinear(xs, ys, pixels)
	l.cells = Take(points, l.cells)
	return l
}

// Swath lays out a grid with cols cells in each row, in which each cell has its own x
// and y.
func Swath(x, y []float64, cols, pixels int) *Lattice {
	l := new(Lattice)
	l.Left, l.Right = Range(x)
	l.Bottom, l.Top = Range(y)
	side := max(2, int(math.Sqrt(float64(min(pixels, 16*len(x))))))
	l.cols, l.cells = side, slices.Repeat([]int{-1}, side*side)
	distances := slices.Repeat([]float64{math.Inf(1)}, side*side)
	perX, perY := float64(side)/(l.Right-l.Left), float64(side)/(l.Top-l.Bottom)
	for cell := range x {
		u, v := (x[cell]-l.Left)*perX-0.5, (y[cell]-l.Bottom)*perY-0.5
		if !Finite(u + v) {
			continue
		}
		reachU, reachV := max(0.5, reach(x, cell, cols)*perX), max(0.5, reach(y, cell, cols)*perY)
		for row := max(0, int(math.Ceil(v-reachV))); row < side && float64(row) <= v+reachV; row++ {
			for col := max(0, int(math.Ceil(u-reachU))); col < side && float64(col) <= u+reachU; col++ {
				du, dv := float64(col)-u, float64(row)-v
				if pixel := row*side + col; du*du+dv*dv < distances[pixel] {
					l.cells[pixel], distances[pixel] = cell, du*du+dv*dv
				}
			}
		}
	}
	return l
}

// reach is half a cell's extent in one coordinate. It goes by the nearer neighbour in
// each direction, as the other may lie across a seam.
func reach(places []float64, cell, cols int) (half float64) {
	for _, stride := range [2]int{1, cols} {
		step := math.Inf(1)
		for _, other := range [2]int{cell - stride, cell + stride} {
			if other >= 0 && other < len(places) && (stride == cols || other/cols == cell/cols) && Finite(places[other]) {
				step = min(step, math.Abs(places[other]-places[cell]))
			}
		}
		if Finite(step) {
			half += 0.55 * step
		}
	}
	return half
}
