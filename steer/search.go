package steer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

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

	required []requirement

	beliefs    []*belief // of the rated columns; none until there is a model
	conditions []condition
	leaders    []point // the eligible points, measured or pending, with the highest means, best first
	best       float64 // the highest of those means
	doubt      float64 // the sd of the function there
	// unmet says that no such point is likely to meet the requirements. Until one is, the
	// search is for that alone.
	unmet bool
}

func newSearch(o *Options, a acquisition, d *domain) (s *search, err error) {
	s = &search{Options: o, domain: d, acquisition: a, random: rand.New(rand.NewPCG(o.Seed, 0))}
	if err := d.subjectTo(o.SubjectTo); err != nil {
		return nil, err
	}
	if s.required, err = parseRequirements(o.Require); err != nil {
		return nil, err
	}
	if s.cost, err = d.perAxis("the cost of moving", o.Cost); err != nil {
		return nil, err
	}
	if j := slices.IndexFunc(s.cost, func(c float64) bool { return c < 0 }); j >= 0 {
		return nil, optionsf("the cost of moving: input %q has %v, which is negative", d.axes[j].Name, s.cost[j])
	}
	s.from, err = d.perAxis("the current position", o.From)
	return s, err
}

// believe takes up a measured column of a model, given its measurements, in so far as it is
// one of the targets or is required.
func (s *search) believe(model *krig.Model, name string, y []float64, targets []string) {
	b := belief{model: model.MostProbable(), table: s.table, target: name, log: onLogarithm(model.Summary()), sign: 1}
	b.gauge(y)
	for _, r := range s.required {
		if r.name == name {
			upright := b
			s.conditions = append(s.conditions, condition{r, &upright})
		}
	}
	if s.Minimize {
		b.sign = -1
	}
	if slices.Contains(targets, name) {
		s.beliefs = append(s.beliefs, &b)
	}
}

// onLogarithm reports whether a model was told to fit the logarithm. One that chose it for itself
// is rated in the user's units, as any other choice is.
func onLogarithm(s krig.Summary) bool {
	chosen := func(choice string) bool { return strings.Contains(choice, "--transform") }
	return s.Transform == "log" && !slices.ContainsFunc(s.Choices, chosen)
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
		p = s.tidy(p)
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
	climbs, first := s.candidates == nil && !s.acquisition.random, s.rate
	if climbs && s.screen != nil {
		first = s.screen
	}
	values, ranks, err := s.judge(ctx, c, pool, first)
	if err != nil {
		return p, 0, err
	}
	if climbs {
		if pool, err = s.refine(ctx, c, pool, ranks); err != nil {
			return p, 0, err
		}
		if values, ranks, err = s.judge(ctx, c, pool, s.rate); err != nil {
			return p, 0, err
		}
	}
	best := floats.MaxIdx(ranks)
	if math.IsInf(ranks[best], -1) {
		return p, 0, errExhausted
	}
	return pool[best], values[best], nil
}

// prepare brings the beliefs up to date, and returns the points to rate first.
func (s *search) prepare(ctx context.Context, c *crowd) (pool []point, err error) {
	if pool = s.candidates; pool == nil {
		pool = s.spread(s.random, min(256*(1+len(s.axes)), 2048), 0.05)
	}
	if len(pool) == 0 {
		return nil, errExhausted
	}
	held := slices.Concat(s.pending, s.failed[max(0, len(s.failed)-maxHeldFailures):])
	held = slices.DeleteFunc(held, func(p point) bool { return !s.hasLevels(p) })
	if s.surveys && s.explores && s.attempts()%2 == 0 {
		if err := c.keepToHoles(ctx, pool); err != nil {
			return nil, err
		}
	}
	if !s.explores {
		if err := s.findLeaders(ctx, pool[:1]); err != nil {
			return nil, err
		}
		if s.candidates == nil {
			pool = append(pool, s.scatter(s.random, 256, s.leaders)...)
		}
	}
	for _, c := range s.conditions {
		c.held = held
	}
	for _, b := range s.beliefs {
		b.held, b.references = held, nil
		if s.references != nil {
			if b.references, err = s.references(ctx, s, b, pool); err != nil {
				return nil, err
			}
		}
	}
	if !s.acquisition.random {
		return pool, nil
	}
	// A draw is joint, so it covers only so many points: the most hopeful, and some others.
	_, hopes, err := s.judge(ctx, c, pool, upperBound)
	if err != nil {
		return nil, err
	}
	return s.shortlist(pool, hopes, 512, 256), nil
}

// findLeaders falls back on other points if no measurement has the domain's levels.
func (s *search) findLeaders(ctx context.Context, fallback []point) error {
	points := slices.DeleteFunc(slices.Concat(s.measured, s.pending), func(p point) bool { return !s.hasLevels(p) })
	if len(points) == 0 {
		points = fallback
	}
	points, met, err := s.eligible(ctx, points)
	if err != nil {
		return err
	}
	s.unmet = !met
	m, _, err := s.beliefs[0].predict(ctx, points)
	if err != nil {
		return err
	}
	s.leaders, s.best = s.shortlist(points, m.mean, 4, 0), floats.Max(m.mean)
	s.doubt = math.Sqrt(m.variance[floats.MaxIdx(m.mean)])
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
func (s *search) rateAll(ctx context.Context, points []point, rate rater) (total []float64, err error) {
	for _, b := range s.beliefs {
		ratings, err := rate(ctx, s, b, points)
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

// judge returns the points' acquisitions, and their ranks: the logarithm of gain per cost, less
// the crowd's penalties.
func (s *search) judge(ctx context.Context, c *crowd, points []point, rate rater) (values, ranks []float64, err error) {
	ratings, err := s.rateAll(ctx, points, rate)
	if err != nil {
		return nil, nil, err
	}
	chances, err := s.chances(ctx, points)
	if err != nil {
		return nil, nil, err
	}
	successes, err := c.outlook.chances(ctx, points)
	if err != nil {
		return nil, nil, err
	}
	floats.Add(chances, successes)
	values, ranks = make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		ranks[i] = ratings[i] + chances[i]
		values[i] = math.Exp(ranks[i])
		if s.signed { // the logarithm of the excess over the best, made to go on below 0
			ranks[i] = math.Asinh((ratings[i]-s.best)/(1e-3*s.beliefs[0].spread)) + chances[i]
			values[i] = s.beliefs[0].outward(ratings[i])
		}
		if s.unmet {
			ranks[i] = chances[i]
		}
		if !(ranks[i] > worthless) {
			ranks[i] = worthless
		}
		ranks[i] -= math.Log1p(s.move(p)) + c.penalty(p, successes[i])
	}
	return values, ranks, nil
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
	var bases []point
	for _, i := range descending(ranks) {
		near := func(other point) bool { return floats.Distance(other.scaled, pool[i].scaled, 2) < apart*s.width }
		if len(bases) < starts && !slices.ContainsFunc(bases, near) {
			bases = append(bases, pool[i])
		}
	}
	const negligible = 0.01 // doubt in the leader, as a share of the measurements' spread
	rate := s.rate
	if s.screen != nil && s.doubt < negligible*s.beliefs[0].spread {
		rate = s.screen
	}
	if _, ranks, err = s.judge(ctx, c, bases, rate); err != nil {
		return nil, err
	}
	var climbers []*acquire.Climber
	for i, p := range bases {
		climbers = append(climbers, &acquire.Climber{At: p.scaled, Rating: ranks[i]})
	}
	place := func(scaled []float64) point {
		if p, found := s.nearest(scaled); found {
			return p
		}
		return bases[0]
	}
	err = acquire.Climb(climbers, s.free, func(trials [][]float64) ([]float64, error) {
		points := make([]point, len(trials))
		for i, trial := range trials {
			points[i] = place(trial)
			if s.limits != nil { // a climber that strayed beyond them would find no way back
				copy(trial, points[i].scaled)
			}
		}
		_, ranks, err := s.judge(ctx, c, points, rate)
		return ranks, err
	})
	for _, climber := range climbers {
		tops = append(tops, place(climber.At))
	}
	return tops, err
}
