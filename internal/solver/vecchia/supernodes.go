package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A Sharing says how many points are conditioned in one problem, and on how many neighbours.
type Sharing struct{ Members, Neighbors int }

// Share returns what is about as accurate as m neighbours for each point, at least cost. Close
// points have much the same neighbours, so a supernode of them does as well with one set that is
// somewhat larger, at a third to a half of the cost. That gain fades as the inputs grow many.
//
// A problem with no parameters is passed over only once, which does not repay the search for
// shared sets unless they are large.
func Share(p *solver.Problem, m int) Sharing {
	switch dim := inputs(p); {
	case p.Latent || m > p.Len()/8 || dim > 3:
	case m >= 48 && dim <= 2:
		return inSupernodes(m)
	case len(p.Params) == 0 || m < 24:
	case dim <= 2:
		return Sharing{8, wholeBlocks(m * 7 / 5)}
	default:
		return Sharing{min(12, wholeBlocks(m/5)), wholeBlocks(m * 8 / 5)}
	}
	return Sharing{1, m}
}

func inSupernodes(m int) Sharing { return Sharing{wholeBlocks(m / 4), wholeBlocks(m * 4 / 3)} }

func inputs(p *solver.Problem) (count int) {
	for j := range p.Space.Inputs {
		if p.Used[j] {
			count++
		}
	}
	return count
}

// A supernode is points that are close in space and of about one spacing. They take their turn
// together, and one factorisation conditions each on the supernode's neighbours and on the
// members before it.
type supernode struct {
	ranks []int32
	turn  int // the number of points before it
}

// supernodes cuts the last three quarters of the order into supernodes, and so on with the rest. It
// lists them along a tour, and the ranks in their new order, in which a supernode is where its
// first member was.
func (l *layout) supernodes(ctx context.Context, threads parallel.Threads, size int) (supernodes []supernode, order []int32, err error) {
	leads := make([]int32, len(l.Order)) // for each rank, the supernode that it is first in, plus 1
	for end, dim := len(l.Order), l.ranked.Dim; end > 0; end = end / 4 / size * size {
		start := end / 4 / size * size
		cells, err := neighbors.Cells(ctx, threads, neighbors.Points{Dim: dim, Data: l.ranked.Data[start*dim : end*dim]}, size)
		if err != nil {
			return nil, nil, err
		}
		for _, ranks := range cells {
			for i := range ranks {
				ranks[i] += int32(start)
			}
			supernodes = append(supernodes, supernode{ranks: ranks})
			leads[ranks[0]] = int32(len(supernodes))
		}
	}
	for _, k := range leads {
		if k > 0 {
			supernodes[k-1].turn, order = len(order), append(order, supernodes[k-1].ranks...)
		}
	}
	return supernodes, order, nil
}

// A recruiter finds the neighbours of supernodes, on one thread.
type recruiter struct {
	packer
	shared neighbors.SharedSearch
	index  *neighbors.Index // in the supernodes' order
}

// mayReach reports whether a supernode's neighbours could include one of some places. No member looks
// at more than so many points, and those are no farther from it than the first member's are.
func (r *recruiter) mayReach(wanted places, members neighbors.Points, turn, most int) bool {
	first, spread := members.At(0), 0.0
	for i := range members.Len() {
		spread = max(spread, neighbors.SquaredDistance(first, members.At(i)))
	}
	wanted.nearest(&r.search, first, 1)
	const digits = 0.999 // as a reach has six
	beyond := digits*math.Sqrt(r.search.Reach) - 2*math.Sqrt(spread)
	if beyond <= 0 {
		return true
	}
	r.index.Nearest(&r.search, first, turn, most)
	return beyond <= math.Sqrt(r.search.Reach)
}

// planSupernodes is plan with a problem for each supernode.
func (l *layout) planSupernodes(ctx context.Context, threads parallel.Threads, s Sharing, pick picker) (chunks []chunk, order []int32, err error) {
	supernodes, order, err := l.supernodes(ctx, threads, s.Members)
	if err != nil {
		return nil, nil, err
	}
	weight := func(t supernode) float64 { return pick.weigh(t.ranks[len(t.ranks)/2]) }
	supernodes = slices.DeleteFunc(supernodes, func(t supernode) bool { return weight(t) == 0 })
	index, err := l.index.Reordered(ctx, threads, order)
	if err != nil {
		return nil, nil, err
	}
	recruiters := parallel.NewLocal(threads, func() *recruiter {
		return &recruiter{packer: packer{place: make([]int32, len(order))}, index: index}
	})
	chunks, err = inChunks(ctx, threads, supernodes, max(1, chunkSize/s.Members/lanes)*lanes, func(worker int, supernodes []supernode) chunk {
		r := recruiters.Get(worker)
		for _, t := range supernodes {
			members := l.ranked.Take(t.ranks)
			if pick.least > 0 && !r.mayReach(pick.places, members, t.turn, s.Neighbors*5/4) {
				continue
			}
			set := append(r.next(), index.Shared(&r.shared, members, t.turn, s.Neighbors)...)
			for i, place := range set {
				set[i] = l.Order[order[place]]
			}
			for range s.Members - len(t.ranks) {
				set = append(set, -1)
			}
			for _, rank := range t.ranks {
				set = append(set, l.Order[rank])
			}
			if pick.keeps(set) {
				r.add(set, s.Members, weight(t))
			}
		}
		return r.finish()
	})
	return chunks, order, err
}
