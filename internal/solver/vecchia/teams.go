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

// Share returns what is about as accurate as m neighbours for each point, at least cost.
//
// In a plane, large sets of neighbours overlap so much that a team of close points does as
// well with one set that is a third larger, at a third of the cost. With small sets, or more
// inputs, teams gain nothing.
func Share(p *solver.Problem, m int) Sharing {
	if m < 48 || m > p.Len()/8 || inputs(p) > 2 {
		return Sharing{1, m}
	}
	return inTeams(m)
}

func inTeams(m int) Sharing { return Sharing{wholeBlocks(m / 4), wholeBlocks(m * 4 / 3)} }

func inputs(p *solver.Problem) (count int) {
	for j := range p.Space.Inputs {
		if p.Used[j] {
			count++
		}
	}
	return count
}

// A team is points that are close in space and of about one spacing. They take their turn
// together, and one factorisation conditions each on the team's neighbours and on the
// members before it.
type team struct {
	ranks []int32
	turn  int // the number of points before it
}

// teams cuts the last three quarters of the order into teams, and so on with the rest. It
// lists them along a tour, and the ranks in their new order, in which a team is where its
// first member was.
func (l *layout) teams(size int) (teams []team, order []int32) {
	leads := make([]int32, len(l.Order)) // for each rank, the team that it is first in, plus 1
	for end, dim := len(l.Order), l.ranked.Dim; end > 0; end = end / 4 / size * size {
		start := end / 4 / size * size
		for _, ranks := range neighbors.Cells(neighbors.Points{Dim: dim, Data: l.ranked.Data[start*dim : end*dim]}, size) {
			for i := range ranks {
				ranks[i] += int32(start)
			}
			slices.Sort(ranks)
			teams = append(teams, team{ranks: ranks})
			leads[ranks[0]] = int32(len(teams))
		}
	}
	for _, k := range leads {
		if k > 0 {
			teams[k-1].turn, order = len(order), append(order, teams[k-1].ranks...)
		}
	}
	return teams, order
}

// A recruiter finds the neighbours of teams, on one thread.
type recruiter struct {
	packer
	points neighbors.Points // in the teams' order
	index  *neighbors.Index
	keys   []uint64
	seen   []int32 // for each point, its place in keys plus 1
}

// recruit appends the places of so many points before a team. Its members have equal say:
// a candidate's distance from one counts in units of that member's own reach.
func (r *recruiter) recruit(set []int32, t team, count int) []int32 {
	r.keys = r.keys[:0]
	for each := count / 2; len(r.keys) < min(count, t.turn); each += count / 4 {
		guess := math.Inf(1)
		for i := range t.ranks {
			member := r.points.At(t.turn + i)
			for _, near := range r.index.NearestWithin(&r.search, member, t.turn, each, guess) {
				r.offer(near, neighbors.SquaredDistance(member, r.points.At(int(near)))/(r.search.Reach+1e-300))
			}
			guess = 1.3 * r.search.Reach
		}
	}
	slices.Sort(r.keys)
	for i, key := range r.keys {
		if r.seen[int32(key)] = 0; i < count {
			set = append(set, int32(key))
		}
	}
	return set
}

// offer notes a candidate, under a key that sorts by its least distance.
func (r *recruiter) offer(point int32, distance float64) {
	key := uint64(math.Float32bits(float32(distance)))<<32 | uint64(point)
	if place := r.seen[point]; place > 0 {
		r.keys[place-1] = min(r.keys[place-1], key)
	} else {
		r.keys = append(r.keys, key)
		r.seen[point] = int32(len(r.keys))
	}
}

// planTeams is plan with a problem for each team.
func (l *layout) planTeams(ctx context.Context, threads parallel.Threads, s Sharing, pick picker) (chunks []chunk, order []int32, err error) {
	teams, order := l.teams(s.Members)
	weight := func(t team) float64 { return pick.weigh(t.ranks[len(t.ranks)/2]) }
	teams = slices.DeleteFunc(teams, func(t team) bool { return weight(t) == 0 })
	points := l.ranked.Take(order)
	index, err := neighbors.NewIndex(ctx, threads, points)
	if err != nil {
		return nil, nil, err
	}
	recruiters := parallel.NewLocal(threads, func() *recruiter {
		return &recruiter{packer: packer{place: make([]int32, len(order))}, points: points, index: index, seen: make([]int32, len(order))}
	})
	chunks, err = inChunks(ctx, threads, teams, max(1, chunkSize/s.Members/lanes)*lanes, func(worker int, teams []team) chunk {
		r := recruiters.Get(worker)
		for _, t := range teams {
			set := r.recruit(r.next(), t, s.Neighbors)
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
