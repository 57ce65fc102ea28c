package neighbors

import (
	"context"
	"math"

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

// A Search holds the result of a query, nearest first. Reuse it to avoid
// allocating.
type Search struct {
	IDs       []int32
	Distances []float64 // squared

	*tree
	query []float64
	limit int32
	want  int
	reach float64 // what a point must beat
}

// Nearest finds the m points nearest to q among the first limit, or all of those
// if there are fewer.
func (x *Index) Nearest(s *Search, q []float64, limit, m int) []int32 {
	level := 0
	for level+1 < len(x.trees) && len(x.trees[level+1].ids) >= limit {
		level++
	}
	*s = Search{s.IDs[:0], s.Distances[:0], x.trees[level], q, int32(limit), m, math.Inf(1)}
	if m > 0 && limit > 0 {
		s.visit(s.root())
	}
	return s.IDs
}

func (s *Search) visit(n node) {
	if n.leaf() {
		for i := n.from; i < n.to; i++ {
			if s.ids[i] < s.limit {
				if d := squaredDistance(s.query, s.points.At(i)); d < s.reach {
					s.insert(s.ids[i], d)
				}
			}
		}
		return
	}
	near, far := n.children()
	nearGap, farGap := s.gap(near, s.query), s.gap(far, s.query)
	if farGap < nearGap {
		near, far, nearGap, farGap = far, near, farGap, nearGap
	}
	if nearGap < s.reach {
		s.visit(near)
	}
	if farGap < s.reach {
		s.visit(far)
	}
}

func (s *Search) insert(id int32, d float64) {
	if len(s.IDs) < s.want {
		s.IDs, s.Distances = append(s.IDs, 0), append(s.Distances, 0)
	}
	ids, distances := s.IDs, s.Distances[:len(s.IDs)]
	i := len(ids) - 1
	for ; i > 0 && distances[i-1] > d; i-- {
		ids[i], distances[i] = ids[i-1], distances[i-1]
	}
	ids[i], distances[i] = id, d
	if len(ids) == s.want {
		s.reach = distances[len(ids)-1]
	}
}
