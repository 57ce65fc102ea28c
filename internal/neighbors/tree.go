// Package neighbors orders points from coarse to fine, and finds the nearest
// among those that come earlier.
package neighbors

import (
	"math"
	"slices"
)

// Points holds coordinates, point after point.
type Points struct {
	Dim  int
	Data []float64
}

// Len returns the number of points.
func (p Points) Len() int { return len(p.Data) / p.Dim }

// At returns point i.
func (p Points) At(i int) []float64 { return p.Data[i*p.Dim : (i+1)*p.Dim] }

// Take returns a copy of some points, in the order given.
func (p Points) Take(index []int32) Points {
	q := Points{p.Dim, make([]float64, 0, len(index)*p.Dim)}
	for _, i := range index {
		q.Data = append(q.Data, p.At(int(i))...)
	}
	return q
}

// Nearest returns the point nearest to q, by looking at each.
func (p Points) Nearest(q []float64) int {
	best := key(math.Inf(1), 0)
	for i, rest := int32(0), p.Data; len(rest) > 0; i, rest = i+1, rest[p.Dim:] {
		best = min(best, key(SquaredDistance(q, rest), i))
	}
	return int(best & (1<<idBits - 1))
}

// SquaredDistance is that between a and the first so many coordinates of b.
func SquaredDistance(a, b []float64) float64 {
	if len(a) == 3 { // as on the sphere
		x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
		return x*x + y*y + z*z
	}
	sum := 0.0
	for d, x := range b[:len(a)] {
		sum += (a[d] - x) * (a[d] - x)
	}
	return sum
}

const leafSize = 24

// A tree is a balanced k-d tree. It keeps its own copy of the points, arranged so
// that each node covers a range of them, and each leaf has them in their first order.
type tree struct {
	points Points
	ids    []int32   // of the points as they were given
	boxes  []float64 // by node: least and greatest of each coordinate
}

// A node is numbered as in a binary heap, from 1.
type node struct{ id, from, to int }

func (n node) leaf() bool { return n.to-n.from <= leafSize }

func (n node) children() (node, node) {
	middle := (n.from + n.to) / 2
	return node{2 * n.id, n.from, middle}, node{2*n.id + 1, middle, n.to}
}

func (t *tree) root() node { return node{1, 0, len(t.ids)} }

// newTree indexes the first n points.
func newTree(p Points, n int) *tree {
	nodes := 2
	for size := n; size > leafSize; size = (size + 1) / 2 {
		nodes *= 2
	}
	t := &tree{ids: make([]int32, n), boxes: make([]float64, nodes*2*p.Dim)}
	for i := range t.ids {
		t.ids[i] = int32(i)
	}
	t.points = p.Take(t.ids)
	t.build(t.root())
	t.points = p.Take(t.ids)
	return t
}

func (t *tree) box(n node) []float64 { return t.boxes[n.id*2*t.points.Dim:][:2*t.points.Dim] }

// measure sets a node's box, and returns its widest coordinate.
func (t *tree) measure(n node) (widest int) {
	box, dim := t.box(n), t.points.Dim
	for d := range dim {
		low, high := math.Inf(1), math.Inf(-1)
		for i := n.from*dim + d; i < n.to*dim; i += dim {
			x := t.points.Data[i]
			if x < low {
				low = x
			}
			if x > high {
				high = x
			}
		}
		box[2*d], box[2*d+1] = low, high
		if high-low > box[2*widest+1]-box[2*widest] {
			widest = d
		}
	}
	return widest
}

func (t *tree) build(n node) {
	widest := t.measure(n)
	if n.leaf() {
		slices.Sort(t.ids[n.from:n.to])
		return
	}
	left, right := n.children()
	t.partition(n.from, n.to-1, right.from, widest)
	t.build(left)
	t.build(right)
}

// partition moves the point that belongs at place k along coordinate d to there,
// with none greater before it and none less after it.
func (t *tree) partition(first, last, k, d int) {
	key := func(i int) float64 { return t.points.Data[i*t.points.Dim+d] }
	for first < last {
		a, b, c := key(first), key(k), key(last)
		pivot, i, j := max(min(a, b), min(max(a, b), c)), first, last
		for i <= j {
			for key(i) < pivot {
				i++
			}
			for key(j) > pivot {
				j--
			}
			if i <= j {
				t.swap(i, j)
				i, j = i+1, j-1
			}
		}
		if j < k {
			first = i
		}
		if k < i {
			last = j
		}
	}
}

func (t *tree) swap(i, j int) {
	t.ids[i], t.ids[j] = t.ids[j], t.ids[i]
	a, b := t.points.At(i), t.points.At(j)
	for d := range a {
		a[d], b[d] = b[d], a[d]
	}
}

// gap is the squared distance from q to a node's box.
func (t *tree) gap(n node, q []float64) float64 {
	box, sum := t.box(n), 0.0
	for d, x := range q {
		// v + |v| is 2v if v is positive and otherwise 0, with no branch.
		below, above := box[2*d]-x, x-box[2*d+1]
		twice := below + math.Abs(below) + (above + math.Abs(above))
		sum += twice * twice
	}
	return sum / 4
}
