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
	t, err := newTree(ctx, threads, p)
	if err != nil {
		return nil, err
	}
	return t.index(ctx, threads, t.ids)
}

// Reordered returns the index of the same points in another order.
func (x *Index) Reordered(ctx context.Context, threads parallel.Threads, order []int32) (*Index, error) {
	return x.trees[0].reordered(ctx, threads, order)
}

func (t *tree) reordered(ctx context.Context, threads parallel.Threads, order []int32) (*Index, error) {
	place, numbers := make([]int32, len(order)), make([]int32, len(order))
	for i, id := range order {
		place[id] = int32(i)
	}
	for i, id := range t.ids {
		numbers[i] = place[id]
	}
	return t.index(ctx, threads, numbers)
}

// index gives the tree's points new numbers. The smaller trees together take as long as the whole.
func (t *tree) index(ctx context.Context, threads parallel.Threads, numbers []int32) (*Index, error) {
	n, levels := len(numbers), 1
	for n>>levels > leafSize {
		levels++
	}
	x := &Index{make([]*tree, levels)}
	return x, threads.For(ctx, min(2, levels), func(_, first int) {
		x.trees[first] = t.subset(numbers, n>>first)
		for level := 2; first == 1 && level < levels; level++ {
			x.trees[level] = x.trees[level-1].subset(x.trees[level-1].ids, n>>level)
		}
	})
}

// Tour lists all the points so that those close in the list are close in space.
func (x *Index) Tour() []int32 { return x.trees[0].ids }

// level returns the smallest tree that has the first so many points.
func (x *Index) level(limit int) int {
	level := 0
	for level+1 < len(x.trees) && len(x.trees[level+1].ids) >= limit {
		level++
	}
	return level
}

// A Search is scratch space for queries. Reuse it to avoid allocating.
type Search struct {
	// Reach is the squared distance to the farthest point that was found, to six digits.
	Reach float64

	*tree
	query       []float64
	limit       int32
	want        int
	bound       uint64 // the key that a point must not pass
	keys, spare []uint64
	result      []int32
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
	s.start(x.trees[x.level(limit)], q, limit, m, guess)
	if s.want <= 0 {
		return nil
	}
	s.visit(0)
	if len(s.keys) < s.want && !math.IsInf(guess, 1) {
		return x.Nearest(s, q, limit, m)
	}
	return s.finish()
}

func (s *Search) start(t *tree, q []float64, limit, m int, guess float64) {
	s.Reach, s.tree, s.limit, s.want, s.bound = 0, t, int32(limit), min(m, limit), key(guess, math.MaxInt32)
	s.keys, s.query = slices.Grow(s.keys[:0], 3*max(s.want, 0)+leafSize), append(s.query[:0], q...)
	for len(s.query) < fastDim {
		s.query = append(s.query, 0)
	}
}

func (s *Search) finish() []int32 {
	s.prune()
	s.result = s.result[:0]
	for _, k := range s.keys {
		s.result = append(s.result, int32(k&(1<<idBits-1)))
	}
	s.Reach = math.Float64frombits(s.bound)
	return s.result
}

func (s *Search) visit(n int32) {
	near, far := n+1, s.nodes[n].right
	if far == 0 {
		before := len(s.keys)
		s.scan(s.nodes[n])
		unbounded := s.bound >= key(math.Inf(1), 0)
		if len(s.keys) >= 3*s.want || unbounded && before < s.want && len(s.keys) >= s.want {
			s.prune()
		}
		return
	}
	nearGap, farGap := s.gap(near, s.query), s.gap(far, s.query)
	if farGap < nearGap {
		near, far, nearGap, farGap = far, near, farGap, nearGap
	}
	if key(nearGap, 0) <= s.bound {
		s.visit(near)
	}
	if key(farGap, 0) <= s.bound {
		s.visit(far)
	}
}

// scan adds the keys of a leaf that are within the bound.
func (s *Search) scan(n node) {
	ids := s.ids[n.from:n.to]
	for len(ids) > 0 && ids[len(ids)-1] >= s.limit {
		ids = ids[:len(ids)-1]
	}
	var space [leafSize]float64
	distances := space[:len(ids)]
	measureEach(distances, s.query, s.points.Data[int(n.from)*len(s.query):])
	s.keys = s.keys[:len(s.keys)+keysWithin(s.keys[len(s.keys):cap(s.keys)], distances, ids, s.bound)]
}

// prune keeps the least keys that are wanted, and tightens the bound.
func (s *Search) prune() {
	s.spare = slices.Grow(s.spare[:0], len(s.keys))[:len(s.keys)]
	selectLeast(s.keys, s.spare, s.want)
	s.keys = s.keys[:min(len(s.keys), s.want)]
	if len(s.keys) > 0 {
		s.bound = slices.Max(s.keys)
	}
}
