package neighbors

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

const leafSize = 24

// A tree is a k-d tree. It keeps its own copy of the points, arranged so that each node covers a
// range of them, and each leaf has them by rising number.
type tree struct {
	points Points
	ids    []int32   // the points' numbers
	nodes  []node    // the root is first, and a node's left child follows it
	boxes  []float64 // by node: least and greatest of each coordinate
}

// A node is a leaf if it has no right child.
type node struct{ from, to, right int32 }

func (t *tree) box(n int32) []float64 { return t.boxes[int(n)*2*t.points.Dim:][:2*t.points.Dim] }

// newTree returns a balanced tree.
func newTree(ctx context.Context, threads parallel.Threads, p Points) (*tree, error) {
	s := newSplitter(p)
	t := &tree{points: s.points, ids: s.ids}
	t.halve(0, int32(p.Len()))
	t.boxes = make([]float64, len(t.nodes)*2*t.points.Dim)
	return t, descend(ctx, threads, 0, func(n int32) (left, right int32, more bool) {
		from, to, right := int(t.nodes[n].from), int(t.nodes[n].to), t.nodes[n].right
		widest := t.points.slice(from, to).measure(t.box(n))
		if right > 0 {
			s.split(from, int(t.nodes[right].from), to, widest)
		}
		return n + 1, right, right > 0
	})
}

// halve adds the nodes for a range.
func (t *tree) halve(from, to int32) {
	n := len(t.nodes)
	t.nodes = append(t.nodes, node{from: from, to: to})
	if to-from > leafSize {
		middle := from + (to-from)/2
		t.halve(from, middle)
		t.nodes[n].right = int32(len(t.nodes))
		t.halve(middle, to)
	}
}

// subset returns a tree of the points whose new numbers are below count. It keeps this one's
// splits, and so takes linear time.
func (t *tree) subset(numbers []int32, count int) *tree {
	kept := make([]uint64, 0, count) // a number, and then the point's place
	before := make([]int32, len(numbers)+1)
	for i, number := range numbers {
		if int(number) < count {
			kept = append(kept, uint64(number)<<32|uint64(i))
		}
		before[i+1] = int32(len(kept))
	}
	dim := t.points.Dim
	sub := &tree{points: Points{dim, make([]float64, count*dim)}, ids: make([]int32, count)}
	var add func(n int32)
	add = func(n int32) {
		old := t.nodes[n]
		from, to, own := before[old.from], before[old.to], len(sub.nodes)
		switch {
		case to-from <= leafSize:
			sub.nodes = append(sub.nodes, node{from: from, to: to})
			slices.Sort(kept[from:to])
		case before[t.nodes[old.right].from] == from:
			add(old.right)
		case before[t.nodes[old.right].from] == to:
			add(n + 1)
		default:
			sub.nodes = append(sub.nodes, node{from: from, to: to})
			add(n + 1)
			sub.nodes[own].right = int32(len(sub.nodes))
			add(old.right)
		}
	}
	add(0)
	for i, k := range kept {
		sub.ids[i] = int32(k >> 32)
		sub.points.set(i, t.points, int(uint32(k)))
	}
	sub.measure()
	return sub
}

// measure sets all the boxes, from the leaves up.
func (t *tree) measure() {
	t.boxes = make([]float64, len(t.nodes)*2*t.points.Dim)
	for i, n := range slices.Backward(t.nodes) {
		box := t.box(int32(i))
		if n.right == 0 {
			t.points.slice(int(n.from), int(n.to)).measure(box)
			continue
		}
		left, right := t.box(int32(i+1)), t.box(n.right)
		for d := 0; d < len(box); d += 2 {
			box[d], box[d+1] = min(left[d], right[d]), max(left[d+1], right[d+1])
		}
	}
}

// gap is the squared distance from q, which is padded, to a node's box.
func (t *tree) gap(n int32, q []float64) float64 {
	if len(q) == fastDim {
		box := (*[2 * fastDim]float64)(t.boxes[int(n)*2*fastDim:])
		x, y, z := twiceOutside(q[0], box[0], box[1]), twiceOutside(q[1], box[2], box[3]), twiceOutside(q[2], box[4], box[5])
		return (x*x + y*y + z*z) / 4
	}
	return boxGap(t.box(n), q)
}

func boxGap(box, q []float64) float64 {
	sum := 0.0
	for d, x := range q {
		twice := twiceOutside(x, box[2*d], box[2*d+1])
		sum += twice * twice
	}
	return sum / 4
}

// twiceOutside is twice the distance from x to a range. It has no branch, as v + |v| is 2v if v
// is positive and otherwise 0.
func twiceOutside(x, low, high float64) float64 {
	below, above := low-x, x-high
	return below + math.Abs(below) + (above + math.Abs(above))
}
