package neighbors

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/parallel"
)

// A region is a subtree, with the subtrees that hold all the other points.
type region struct {
	root   int32
	others []int32
}

// regions cuts the tree into at most so many, or returns none if that would be one.
func (t *tree) regions(most int) []region {
	regions := []region{{}}
	for 2*len(regions) <= most {
		var halves []region
		for _, r := range regions {
			left, right := r.root+1, t.nodes[r.root].right
			halves = append(halves, region{left, append(slices.Clip(r.others), right)}, region{right, append(slices.Clip(r.others), left)})
		}
		regions = halves
	}
	if len(regions) == 1 {
		return nil
	}
	return regions
}

// inRegions gives their turns to most of the points whose clearance reaches the floor. None has
// more than reach.
func (s *sweep) inRegions(ctx context.Context, threads parallel.Threads, regions []region, reach float64, floor level) ([][]pick, error) {
	runs := make([][]pick, len(regions))
	err := threads.For(ctx, len(regions), func(_, i int) { runs[i] = s.inRegion(regions[i], reach, floor) })
	if len(regions) > 0 {
		s.recountAbove(0, len(regions))
	}
	return runs, err
}

// inRegion orders the points of one region that the others cannot affect, and so gives each the
// spacing that one sweep would. It puts off a point that is within reach of another region. Whether
// that one is taken, and when, is then in doubt, so any point within its clearance is put off too.
func (s *sweep) inRegion(r region, reach float64, floor level) (picks []pick) {
	var putOff []pick
	for s.most[r.root] >= floor {
		next := s.farthest(r.root)
		q := s.points.At(int(next.place))
		if s.doubtful[next.place] || s.borders(r, q, reach) {
			putOff = append(putOff, next)
			s.clearance[next.place] = taken
			s.doubt(r.root, next, q)
			continue
		}
		picks = append(picks, next)
		s.take(r.root, next.place)
	}
	if putOff == nil {
		return picks
	}
	for _, p := range putOff {
		s.clearance[p.place] = p.clearance
	}
	s.recount(r.root)
	clear(s.doubtful[s.nodes[r.root].from:s.nodes[r.root].to])
	return picks
}

func (s *sweep) borders(r region, q []float64, reach float64) bool {
	for _, other := range r.others {
		if s.gap(other, q) < reach {
			return true
		}
	}
	return false
}

// doubt marks the points under a node that are within a pick's clearance, and recounts on the way.
func (s *sweep) doubt(n int32, p pick, q []float64) {
	own := s.nodes[n]
	if levelOf(s.gap(n, q)) > p.clearance {
		return
	}
	if own.right > 0 {
		s.doubt(n+1, p, q)
		s.doubt(own.right, p, q)
		s.most[n] = max(s.most[n+1], s.most[own.right])
		return
	}
	for i := own.from; i < own.to; i++ {
		if levelOf(SquaredDistance(q, s.points.At(int(i)))) < p.clearance {
			s.doubtful[i] = true
		}
	}
	s.recount(n)
}

// recountAbove is recount for the nodes above so many regions.
func (s *sweep) recountAbove(n int32, regions int) level {
	if regions > 1 {
		s.most[n] = max(s.recountAbove(n+1, regions/2), s.recountAbove(s.nodes[n].right, regions/2))
	}
	return s.most[n]
}
