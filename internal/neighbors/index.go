package neighbors

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

// An Index finds neighbours among the first so many of its points. It has a tree
// for all the points, one for the first half, and so on, so that at least half of
// the tree searched is eligible.
type Index struct{ trees []*tree }

// NewIndex indexes the points.
func NewIndex(ctx context.Context, threads parallel.Threads, p Points) (*Index, error) {
	levels := 1
	for p.Len()>>levels > leafSize {
		levels++
	}
	x := &Index{make([]*tree, levels)}
	return x, threads.For(ctx, levels, func(_, level int) { x.trees[level] = newTree(p, p.Len()>>level) })
}

// Tour lists all the points so that those close in the list are close in space.
func (x *Index) Tour() []int32 { return x.trees[0].ids }

// A Search is scratch space for queries. Reuse it to avoid allocating.
type Search struct {
	// Reach is the squared distance to the farthest point that was found, to six digits.
	Reach float64

	*tree
	query  []float64
	limit  int32
	want   int
	bound  uint64 // the key that a point must beat
	keys   []uint64
	result []int32
}

// A key holds the leading bits of a squared distance and then a point's number, so that
// keys sort as distances do and no two tie.
const idBits = 31

func key(distance float64, id int32) uint64 {
	return math.Float64bits(distance)>>idBits<<idBits | uint64(id)
}

// Nearest finds the m points nearest to q among the first limit, or all of those if there
// are fewer. They come in no useful order, but always in the same.
func (x *Index) Nearest(s *Search, q []float64, limit, m int) []int32 {
	return x.NearestWithin(s, q, limit, m, math.Inf(1))
}

// NearestWithin is like [Index.Nearest], and faster given a guess of the reach that is a
// little too great.
func (x *Index) NearestWithin(s *Search, q []float64, limit, m int, guess float64) []int32 {
	level := 0
	for level+1 < len(x.trees) && len(x.trees[level+1].ids) >= limit {
		level++
	}
	m = min(m, limit)
	*s = Search{0, x.trees[level], q, int32(limit), m, key(guess, math.MaxInt32), slices.Grow(s.keys[:0], 3*m+leafSize), s.result[:0]}
	if m <= 0 {
		return nil
	}
	if s.visit(s.root()); len(s.keys) < m && !math.IsInf(guess, 1) {
		return x.Nearest(s, q, limit, m)
	}
	s.prune()
	for _, k := range s.keys {
		s.result = append(s.result, int32(k&(1<<idBits-1)))
	}
	s.Reach = math.Float64frombits(s.bound)
	return s.result
}

func (s *Search) visit(n node) {
	if n.leaf() {
		before := len(s.keys)
		s.scan(n)
		if unbounded := s.bound >= key(math.Inf(1), 0); len(s.keys) >= 3*s.want || unbounded && before < s.want && len(s.keys) >= s.want {
			s.prune()
		}
		return
	}
	near, far := n.children()
	nearGap, farGap := s.gap(near, s.query), s.gap(far, s.query)
	if farGap < nearGap {
		near, far, nearGap, farGap = far, near, farGap, nearGap
	}
	if math.Float64bits(nearGap) < s.bound {
		s.visit(near)
	}
	if math.Float64bits(farGap) < s.bound {
		s.visit(far)
	}
}

// scan adds the keys of a leaf that beat the bound. Each is written, and then kept or not,
// as a branch there would be guessed wrong half the time.
func (s *Search) scan(n node) {
	keys, count, bound, dim := s.keys[:cap(s.keys)], len(s.keys), s.bound, len(s.query)
	data := s.points.Data[n.from*dim:]
	for i, id := range s.ids[n.from:n.to] {
		if id >= s.limit {
			break
		}
		k := key(SquaredDistance(s.query, data[i*dim:]), id)
		if keys[count] = k; k < bound {
			count++
		}
	}
	s.keys = keys[:count]
}

// prune keeps the least keys that are wanted, by quickselect, and tightens the bound.
func (s *Search) prune() {
	for keys, want := s.keys, s.want; len(keys) > want && want > 0; {
		a, b, c := keys[0], keys[len(keys)/2], keys[len(keys)-1]
		pivot, below := max(min(a, b), min(max(a, b), c)), 0
		if len(keys) == 2 {
			pivot = max(a, c)
		}
		for i, k := range keys {
			keys[i], keys[below] = keys[below], k
			if k < pivot {
				below++
			}
		}
		if below > want {
			keys = keys[:below]
		} else {
			keys, want = keys[below:], want-below
		}
	}
	if s.keys = s.keys[:min(len(s.keys), s.want)]; len(s.keys) > 0 {
		s.bound = slices.Max(s.keys)
	}
}
