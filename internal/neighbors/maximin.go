package neighbors

import (
	"context"
	"math"
	"slices"
)

// An Ordering lists points so that each is the farthest from all before it. Any
// first part of it covers the points evenly.
type Ordering struct {
	Order   []int32
	Spacing []float64 // squared distance from each to the nearest before it; it never rises
}

// Maximin orders all the points, starting from the one nearest their centre.
func Maximin(ctx context.Context, p Points) (Ordering, error) {
	centre := make([]float64, p.Dim)
	for i, x := range p.Data {
		centre[i%p.Dim] += x / float64(p.Len())
	}
	first := 0
	for i := range p.Len() {
		if SquaredDistance(p.At(i), centre) < SquaredDistance(p.At(first), centre) {
			first = i
		}
	}
	clearance := slices.Repeat([]float64{math.MaxFloat64}, p.Len())
	clearance[first] = math.Inf(1)
	return Extend(ctx, p, clearance, 0, p.Len())
}

// Extend continues an ordering of other points, to which these have the squared
// distances in clearance. It stops when the spacing falls below least, or at so many.
func Extend(ctx context.Context, p Points, clearance []float64, least float64, most int) (Ordering, error) {
	t := newTree(p, p.Len())
	s := sweep{tree: t, clearance: make([]float64, p.Len()), most: make([]float64, len(t.boxes)/(2*p.Dim))}
	for i, id := range t.ids {
		s.clearance[i] = clearance[id]
	}
	s.start(t.root())
	var o Ordering
	for s.most[1] >= least && len(o.Order) < most {
		if len(o.Order)%4096 == 0 && ctx.Err() != nil {
			return Ordering{}, ctx.Err()
		}
		i := s.farthest()
		o.Order, o.Spacing = append(o.Order, t.ids[i]), append(o.Spacing, s.clearance[i])
		s.clearance[i] = taken
		s.update(t.root(), i)
	}
	return o, nil
}

const taken = -1

// A sweep keeps each node's greatest clearance. That leads to the next point, and
// rules out the nodes that a new point is too far away to affect.
type sweep struct {
	*tree
	clearance, most []float64
}

func (s *sweep) start(n node) float64 {
	s.most[n.id] = taken
	if n.leaf() {
		for _, c := range s.clearance[n.from:n.to] {
			s.most[n.id] = max(s.most[n.id], c)
		}
	} else {
		left, right := n.children()
		s.most[n.id] = max(s.start(left), s.start(right))
	}
	return s.most[n.id]
}

func (s *sweep) farthest() int {
	n := s.root()
	for !n.leaf() {
		left, right := n.children()
		if n = left; s.most[right.id] > s.most[left.id] {
			n = right
		}
	}
	return n.from + slices.Index(s.clearance[n.from:n.to], s.most[n.id])
}

func (s *sweep) update(n node, added int) float64 {
	q := s.points.At(added)
	if (added < n.from || added >= n.to) && s.gap(n, q) >= s.most[n.id] {
		return s.most[n.id]
	}
	most := float64(taken)
	if n.leaf() {
		for i := n.from; i < n.to; i++ {
			s.clearance[i] = min(s.clearance[i], SquaredDistance(q, s.points.At(i)))
			most = max(most, s.clearance[i])
		}
	} else {
		left, right := n.children()
		most = max(s.update(left, added), s.update(right, added))
	}
	s.most[n.id] = most
	return most
}
