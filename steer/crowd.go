package steer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/neighbors"
)

const (
	// same is the scaled distance within which two points are one. It allows for a log
	// whose numbers a spreadsheet has rounded.
	same = 1e-8
	// worthless is the least that the logarithm of a gain counts for, and fault outweighs
	// any difference in it.
	worthless = -1e7
	fault     = 1e8
)

// A crowd is the points that a new one should keep away from.
type crowd struct {
	measured, failed, pending func(point) distances
	gap, separation           float64 // the least from any point, and from a pending one
	outlook                   *outlook
}

// distances are the scaled ones to the three nearest of some points, or infinite.
type distances [3]float64

func (s *search) newCrowd(ctx context.Context, batch int) (c *crowd, err error) {
	c = &crowd{separation: modest * s.spacing(max(batch, len(s.pending)))}
	if s.keepsGap {
		share, inside := s.gap, 0
		if slices.ContainsFunc(s.beliefs, func(b *belief) bool { return b.flat }) {
			share = wide
		}
		for _, p := range s.measured {
			if s.contains(p) {
				inside++
			}
		}
		c.gap = share * s.spacing(inside)
	}
	if c.measured, err = distancesTo(ctx, s.measured); err != nil {
		return nil, err
	}
	if c.failed, err = distancesTo(ctx, s.failed); err != nil {
		return nil, err
	}
	if s.beliefs != nil {
		if c.outlook, err = s.newOutlook(ctx); err != nil {
			return nil, err
		}
	}
	c.pending, err = distancesTo(ctx, s.pending)
	return c, err
}

func distancesTo(ctx context.Context, points []point) (func(point) distances, error) {
	none := distances{math.Inf(1), math.Inf(1), math.Inf(1)}
	if len(points) == 0 {
		return func(point) distances { return none }, nil
	}
	all := neighbors.Points{Dim: len(points[0].scaled)}
	for _, p := range points {
		all.Data = append(all.Data, p.scaled...)
	}
	index, err := neighbors.NewIndex(ctx, 1, all)
	var found neighbors.Search
	return func(p point) distances {
		d := none
		for k, i := range index.Nearest(&found, p.scaled, len(points), len(d)) {
			d[k] = floats.Distance(p.scaled, points[i].scaled, 2)
		}
		slices.Sort(d[:])
		return d
	}, err
}

// penalty is infinite for a point that has failed or is pending. Other faults only put a
// point behind all that have lesser ones. Among equals, the farthest from the rest wins.
// The chance is the logarithm of that of a success.
func (c *crowd) penalty(p point, chance float64) float64 {
	measured, failed, pending := c.measured(p), c.failed(p), c.pending(p)[0]
	switch {
	case min(failed[0], pending) < same:
		return math.Inf(1)
	case measured[0] < same:
		return 3 * fault
	case c.outlook.doubts(chance):
		return 2 * fault
	case min(measured[0], failed[0], pending) < c.gap || pending < c.separation:
		return fault
	}
	return -1e-4 * min(measured[0], pending, 1)
}

// keepToHoles widens the gap, so that only the emptiest parts of the domain are left.
func (c *crowd) keepToHoles(ctx context.Context, pool []point) error {
	chances, err := c.outlook.chances(ctx, pool)
	if err != nil {
		return err
	}
	widest := 0.0
	for i, p := range pool {
		if c.penalty(p, chances[i]) < fault {
			widest = max(widest, min(c.measured(p)[0], c.failed(p)[0], c.pending(p)[0]))
		}
	}
	c.gap = max(c.gap, 0.7*widest)
	return nil
}

// design fills the domain without a model. It takes the point with the most room, where a
// wall counts as a neighbour at several times its distance, or the first points would all
// be corners. A little chance keeps the design from being symmetric, as the function may be.
func (s *search) design(c *crowd) (point, error) {
	pool := s.candidates
	if pool == nil {
		pool = s.spread(s.random, 256, 0)
	}
	if len(pool) == 0 {
		return point{}, errExhausted
	}
	rooms, wall := make([]float64, len(pool)), 2*math.Sqrt(2*float64(len(s.free)))
	for i, p := range pool {
		room := min(c.measured(p)[0], c.failed(p)[0], c.pending(p)[0], 2)
		room = min(room, wall*(0.02*s.width+s.clearance(p)))
		if rooms[i] = room * (1 + 0.3*s.random.Float64()); math.IsInf(c.penalty(p, 0), 1) {
			rooms[i] = -1
		}
	}
	best := floats.MaxIdx(rooms)
	if rooms[best] < 0 {
		return point{}, errExhausted
	}
	return pool[best], nil
}
