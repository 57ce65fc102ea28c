package steer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/acquire"
)

// maxBatch limits a batch, each point of which is rated against all before it.
const maxBatch = 1000

// maxHeldFailures is how many of the latest failures count as measured, which draws the
// search away from a whole region that fails.
const maxHeldFailures = 100

// errExhausted reports a domain with no point left.
var errExhausted = errors.New("no point is left to ask for: each has failed, or is in hand already")

// A search chooses points, one after another.
type search struct {
	*Options
	*domain
	acquisition
	random *rand.Rand
	// cost and from have a value for each axis, or NaN.
	cost, from []float64

	measured, failed, pending []point
	keepsGap                  bool
	// surveys sends every second point that explores to one of the widest holes. A model that
	// takes a region to be dull would otherwise never look there, and so never learn better.
	surveys bool

	beliefs []*belief // none until there is a model
	leaders []point   // the measured and pending points with the highest means, best first
	best    float64   // the highest of those means
}

func newSearch(o *Options, a acquisition, d *domain) (s *search, err error) {
	s = &search{Options: o, domain: d, acquisition: a, random: rand.New(rand.NewPCG(o.Seed, 0))}
	if s.cost, err = d.perAxis("the cost of moving", o.Cost); err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(s.cost, func(c float64) bool { return c < 0 }); j >= 0 {
		return nil, optionsf("the cost of moving: input %q has %v, which is negative", d.axes[j].Name, s.cost[j])
	}
	s.from, err = d.perAxis("the current position", o.From)
	return s, err
}

// believe adds a measured column of a model, given its measurements.
func (s *search) believe(model *krig.Model, target string, y []float64) *belief {
	b := &belief{model: model, table: s.table, target: target, log: model.Summary().Transform == "log", sign: 1}
	if s.Minimize {
		b.sign = -1
	}
	b.gauge(y)
	s.beliefs = append(s.beliefs, b)
	return b
}

func (s *search) attempts() int { return len(s.measured) + len(s.failed) + len(s.pending) }

// batch chooses n points, each as if those before it had been measured, and returns them
// with their acquisitions. They become pending.
func (s *search) batch(ctx context.Context, n int) (points []point, values []float64, err error) {
	if n < 1 || n > maxBatch {
		return nil, nil, optionsf("a batch has from 1 to %d points, not %d", maxBatch, n)
	}
	for range n {
		p, value, err := s.next(ctx, n)
		if err != nil {
			return nil, nil, err
		}
		points, values = append(points, p), append(values, value)
		s.pending, s.from = append(slices.Clip(s.pending), p), p.x
	}
	return points, values, nil
}

func (s *search) next(ctx context.Context, batch int) (p point, value float64, err error) {
	c, err := s.newCrowd(ctx, batch)
	if err != nil {
		return p, 0, err
	}
	if s.beliefs == nil {
		p, err = s.design(c)
		return p, math.NaN(), err
	}
	pool, err := s.prepare(ctx, c)
	if err != nil {
		return p, 0, err
	}
	ratings, err := s.rateAll(ctx, pool)
	if err != nil {
		return p, 0, err
	}
	ranks := s.rank(c, pool, ratings)
	if s.candidates == nil && !s.acquisition.random {
		if pool, err = s.refine(ctx, c, pool, ranks); err == nil {
			ratings, err = s.rateAll(ctx, pool)
		}
		if err != nil {
			return p, 0, err
		}
		ranks = s.rank(c, pool, ratings)
	}
	switch i := floats.MaxIdx(ranks); {
	case math.IsInf(ranks[i], -1):
		return p, 0, errExhausted
	case s.signed:
		return pool[i], s.beliefs[0].outward(ratings[i]), nil
	default:
		return pool[i], math.Exp(ratings[i]), nil
	}
}

// prepare brings the beliefs up to date, and returns the points to rate first.
func (s *search) prepare(ctx context.Context, c *crowd) (pool []point, err error) {
	if pool = s.candidates; pool == nil {
		pool = s.spread(s.random, min(256*(1+len(s.axes)), 2048), 0.05)
	}
	if s.surveys && s.explores && s.attempts()%2 == 0 {
		c.keepToHoles(pool)
	}
	if !s.explores {
		if err := s.findLeaders(ctx, pool[:1]); err != nil {
			return nil, err
		}
		if s.candidates == nil {
			pool = append(pool, s.scatter(s.random, 256, s.leaders)...)
		}
	}
	for _, b := range s.beliefs {
		b.held = slices.Concat(s.pending, s.failed[max(0, len(s.failed)-maxHeldFailures):])
		b.held = slices.DeleteFunc(b.held, func(p point) bool { return !s.hasLevels(p) })
		if b.references = nil; s.references != nil {
			if b.references, err = s.references(ctx, s, b, pool); err != nil {
				return nil, err
			}
		}
	}
	if !s.acquisition.random {
		return pool, nil
	}
	// A draw is joint, so it covers only so many points: the most hopeful, and some others.
	hopes, err := upperBound(ctx, s, s.beliefs[0], pool)
	if err != nil {
		return nil, err
	}
	return s.shortlist(pool, s.rank(c, pool, hopes), 512, 256), nil
}

// findLeaders falls back on other points if no measurement has the domain's levels.
func (s *search) findLeaders(ctx context.Context, fallback []point) error {
	points := slices.DeleteFunc(slices.Concat(s.measured, s.pending), func(p point) bool { return !s.hasLevels(p) })
	if len(points) == 0 {
		points = fallback
	}
	m, _, err := s.beliefs[0].predict(ctx, points)
	if err != nil {
		return err
	}
	s.leaders, s.best = s.shortlist(points, m.mean, 4, 0), floats.Max(m.mean)
	return nil
}

// descending lists the places of some values, from the highest down.
func descending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order
}

// shortlist returns the top so many points by merit, and so many others at random.
func (s *search) shortlist(points []point, merits []float64, top, others int) (list []point) {
	if merits == nil {
		merits = make([]float64, len(points))
	}
	order := descending(merits)
	if rest := order[min(top, len(order)):]; others > 0 && len(rest) > others {
		s.random.Shuffle(len(rest), func(a, b int) { rest[a], rest[b] = rest[b], rest[a] })
	}
	for _, i := range order[:min(top+others, len(order))] {
		list = append(list, points[i])
	}
	return list
}

// rateAll adds up several measured columns, each in units of its spread.
func (s *search) rateAll(ctx context.Context, points []point) (total []float64, err error) {
	for _, b := range s.beliefs {
		ratings, err := s.rate(ctx, s, b, points)
		if err != nil || len(s.beliefs) == 1 {
			return ratings, err
		}
		floats.AddConst(-s.power*math.Log(b.spread), ratings)
		for i := range total {
			ratings[i] = floats.LogSumExp([]float64{ratings[i], total[i]})
		}
		total = ratings
	}
	return total, nil
}

// rank turns ratings into the logarithm of gain per cost, less the crowd's penalties.
func (s *search) rank(c *crowd, points []point, ratings []float64) []float64 {
	ranks := slices.Clone(ratings)
	for i, p := range points {
		if s.signed { // the logarithm of the excess over the best, made to go on below 0
			ranks[i] = math.Asinh((ranks[i] - s.best) / (1e-3 * s.beliefs[0].spread))
		}
		if !(ranks[i] > worthless) {
			ranks[i] = worthless
		}
		ranks[i] -= math.Log1p(s.move(p)) + c.penalty(p)
	}
	return ranks
}

// move is the cost of getting to a point.
func (s *search) move(p point) (cost float64) {
	for j, rate := range s.cost {
		if along := rate * (p.x[j] - s.from[j]); finite(along) {
			cost = math.Hypot(cost, along)
		}
	}
	return cost
}

// refine climbs from the best few points of the pool that are well apart.
func (s *search) refine(ctx context.Context, c *crowd, pool []point, ranks []float64) (tops []point, err error) {
	const starts, apart = 5, 0.1
	var climbers []*acquire.Climber
	for _, i := range descending(ranks) {
		near := func(other *acquire.Climber) bool { return floats.Distance(other.At, pool[i].scaled, 2) < apart }
		if len(climbers) < starts && !slices.ContainsFunc(climbers, near) {
			climbers = append(climbers, &acquire.Climber{At: pool[i].scaled, Rating: ranks[i]})
		}
	}
	err = acquire.Climb(climbers, s.free, func(trials [][]float64) ([]float64, error) {
		points := make([]point, len(trials))
		for i, trial := range trials {
			points[i] = s.nearest(trial)
		}
		ratings, err := s.rateAll(ctx, points)
		if err != nil {
			return nil, err
		}
		return s.rank(c, points, ratings), nil
	})
	for _, climber := range climbers {
		tops = append(tops, s.nearest(climber.At))
	}
	return tops, err
}
