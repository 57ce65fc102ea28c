package neighbors

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

// An Ordering lists points so that each is the farthest from all before it. Any
// first part of it covers the points evenly.
type Ordering struct {
	Order   []int32
	Spacing []float64 // squared distance from each to the nearest before it; it never rises
}

// Maximin orders all the points, starting from the one nearest their centre. It also returns the
// index of the points in that order.
func Maximin(ctx context.Context, threads parallel.Threads, p Points) (Ordering, *Index, error) {
	n, centre := p.Len(), make([]float64, p.Dim)
	for i := range n {
		for d, x := range p.At(i) {
			centre[d] += x / float64(n)
		}
	}
	first, least := 0, math.Inf(1)
	for i := range n {
		distance := SquaredDistance(p.At(i), centre)
		if distance < least {
			first, least = i, distance
		}
	}
	clearance := slices.Repeat([]float64{math.MaxFloat64}, n)
	clearance[first] = math.Inf(1)
	t, err := newTree(ctx, threads, p)
	if err != nil {
		return Ordering{}, nil, err
	}
	o, err := t.extend(ctx, threads, clearance, 0, n)
	if err != nil {
		return Ordering{}, nil, err
	}
	index, err := t.reordered(ctx, threads, o.Order)
	return o, index, err
}

// Extend continues an ordering of other points, to which these have the squared
// distances in clearance. It stops when the spacing falls below least, or at so many.
func Extend(ctx context.Context, threads parallel.Threads, p Points, clearance []float64, least float64, most int) (Ordering, error) {
	t, err := newTree(ctx, threads, p)
	if err != nil {
		return Ordering{}, err
	}
	return t.extend(ctx, threads, clearance, least, most)
}

// A level is a squared distance as a whole number, which sorts the same way and compares faster.
type level = int64

// taken is the clearance of a point that has had its turn.
const taken level = -1

func levelOf(distance float64) level { return level(math.Float64bits(distance)) }

// A pick is a place in the tree, and its clearance when its turn came.
type pick struct {
	clearance level
	place     int32
}

func (p pick) before(q pick) bool {
	return p.clearance > q.clearance || p.clearance == q.clearance && p.place < q.place
}

// A sweep keeps each node's greatest clearance. That leads to the next point, and
// rules out the nodes that a new point is too far away to affect.
type sweep struct {
	*tree
	clearance, most []level
	doubtful        []bool // see [sweep.inRegion]
}

// picksPerRegion is how many points are ordered before the tree is shared out, for each region.
// With fewer, too much of a region is near its border.
const picksPerRegion = 2048

// extend works in rounds, each of which halves the greatest clearance.
func (t *tree) extend(ctx context.Context, threads parallel.Threads, clearance []float64, least float64, most int) (Ordering, error) {
	n := len(t.ids)
	s := sweep{tree: t, clearance: make([]level, n), most: make([]level, len(t.nodes)), doubtful: make([]bool, n)}
	for i, id := range t.ids {
		s.clearance[i] = levelOf(clearance[id])
	}
	s.recount(0)
	picks, perRegion := make([]pick, 0, min(n, most)), picksPerRegion
	for s.most[0] >= levelOf(least) && len(picks) < most {
		reach := math.Float64frombits(uint64(s.most[0]))
		floor := levelOf(max(least, reach/2))
		runs, err := s.inRegions(ctx, threads, s.regions(len(picks)/perRegion), reach, floor)
		if err != nil {
			return Ordering{}, err
		}
		shared := merge(runs)
		var rest []pick
		for s.most[0] >= floor {
			if len(rest)%4096 == 0 && ctx.Err() != nil {
				return Ordering{}, ctx.Err()
			}
			rest = append(rest, s.farthest(0))
			s.take(0, rest[len(rest)-1].place)
		}
		if len(runs) > 0 && len(rest) > len(shared) { // as in many dimensions
			perRegion *= 4
		}
		picks = append(picks, merge([][]pick{shared, rest})...)
	}
	picks = picks[:min(len(picks), most)]
	o := Ordering{make([]int32, len(picks)), make([]float64, len(picks))}
	for i, p := range picks {
		o.Order[i], o.Spacing[i] = t.ids[p.place], math.Float64frombits(uint64(p.clearance))
	}
	return o, nil
}

// recount sets the greatest clearances under a node.
func (s *sweep) recount(n int32) level {
	own := s.nodes[n]
	s.most[n] = taken
	if own.right > 0 {
		s.most[n] = max(s.recount(n+1), s.recount(own.right))
	} else if own.to > own.from {
		s.most[n] = slices.Max(s.clearance[own.from:own.to])
	}
	return s.most[n]
}

// farthest returns the point under a node that is next.
func (s *sweep) farthest(n int32) pick {
	for s.nodes[n].right > 0 {
		right := s.nodes[n].right
		n++
		if s.most[right] > s.most[n] {
			n = right
		}
	}
	own := s.nodes[n]
	return pick{s.most[n], own.from + int32(slices.Index(s.clearance[own.from:own.to], s.most[n]))}
}

// take gives a point its turn, and lowers the clearances under a node that holds it.
func (s *sweep) take(n, place int32) {
	s.clearance[place] = taken
	s.lower(n, place, s.points.At(int(place)))
}

func (s *sweep) lower(n, place int32, q []float64) {
	own := s.nodes[n]
	if own.right == 0 {
		var space [leafSize]float64
		distances := space[:own.to-own.from]
		measureEach(distances, q, s.points.Data[int(own.from)*len(q):])
		s.most[n] = lowerEach(s.clearance[own.from:own.to], distances)
		return
	}
	for _, child := range [2]int32{n + 1, own.right} {
		holds := s.nodes[child].from <= place && place < s.nodes[child].to
		if holds || levelOf(s.gap(child, q)) < s.most[child] {
			s.lower(child, place, q)
		}
	}
	s.most[n] = max(s.most[n+1], s.most[own.right])
}

// merge joins lists that are each in turn order.
func merge(runs [][]pick) []pick {
	if len(runs) <= 1 {
		return slices.Concat(runs...)
	}
	a, b := merge(runs[:len(runs)/2]), merge(runs[len(runs)/2:])
	all := make([]pick, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if b[0].before(a[0]) {
			a, b = b, a
		}
		all, a = append(all, a[0]), a[1:]
	}
	return append(append(all, a...), b...)
}
