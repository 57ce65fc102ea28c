package neighbors

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

// A splitter rearranges points so that ranges of them are compact. Ranges that do not overlap may
// be split at the same time.
type splitter struct {
	points, spare   Points
	ids, spareIDs   []int32 // of the points as they were given
	keys, spareKeys []uint64
}

func newSplitter(p Points) *splitter {
	n := p.Len()
	s := &splitter{points: p.padded(), ids: make([]int32, n), spareIDs: make([]int32, n), keys: make([]uint64, n), spareKeys: make([]uint64, n)}
	s.spare = Points{s.points.Dim, make([]float64, len(s.points.Data))}
	for i := range s.ids {
		s.ids[i] = int32(i)
	}
	return s
}

// ordered maps numbers to whole numbers that sort the same way.
func ordered(x float64) uint64 {
	bits := math.Float64bits(x)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}

// split moves the points that are least along coordinate d to before the middle. Each side keeps
// its order.
func (s *splitter) split(from, middle, to, d int) {
	points, ids, keys := s.points.slice(from, to), s.ids[from:to], s.keys[from:to]
	for i := range keys {
		keys[i] = ordered(points.Data[i*points.Dim+d])
	}
	count := middle - from
	selectLeast(keys, s.spareKeys[from:to], count)
	last, ties := slices.Max(keys[:count]), 0
	for _, k := range keys[:count] {
		if k == last {
			ties++
		}
	}
	left, right := from, middle
	for i, id := range ids {
		k, goesLeft := ordered(points.Data[i*points.Dim+d]), 0
		if k < last {
			goesLeft = 1
		}
		if k == last && ties > 0 {
			goesLeft, ties = 1, ties-1
		}
		place := right + goesLeft*(left-right) // a branch would be guessed wrong half the time
		s.spare.set(place, points, i)
		s.spareIDs[place] = id
		left, right = left+goesLeft, right+1-goesLeft
	}
	copy(points.Data, s.spare.slice(from, to).Data)
	copy(ids, s.spareIDs[from:to])
}

// Cells cuts points into compact groups of a given size, of which only the last may be
// short. Groups that are close in the list are close in space, and each is in rising order.
func Cells(ctx context.Context, threads parallel.Threads, p Points, size int) ([][]int32, error) {
	s := newSplitter(p)
	err := descend(ctx, threads, span{0, p.Len()}, func(r span) (left, right span, more bool) {
		if r.to-r.from <= size {
			return left, right, false
		}
		middle := r.from + (r.to-r.from+size-1)/size/2*size
		s.split(r.from, middle, r.to, s.points.slice(r.from, r.to).measure(make([]float64, 2*s.points.Dim)))
		return span{r.from, middle}, span{middle, r.to}, true
	})
	return slices.Collect(slices.Chunk(s.ids, size)), err
}

type span struct{ from, to int }

// descend visits a binary tree from its root: a level at a time until there are subtrees enough
// for the threads, and then a subtree at a time.
func descend[T any](ctx context.Context, threads parallel.Threads, root T, visit func(T) (left, right T, more bool)) error {
	level := []T{root}
	for len(level) > 0 && len(level) < 2*threads.Count() {
		children := make([][]T, len(level))
		err := threads.For(ctx, len(level), func(_, i int) {
			left, right, more := visit(level[i])
			if more {
				children[i] = []T{left, right}
			}
		})
		if err != nil {
			return err
		}
		level = slices.Concat(children...)
	}
	var whole func(T)
	whole = func(subtree T) {
		left, right, more := visit(subtree)
		if more {
			whole(left)
			whole(right)
		}
	}
	return threads.For(ctx, len(level), func(_, i int) { whole(level[i]) })
}
