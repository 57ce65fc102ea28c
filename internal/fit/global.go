package fit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
)

// A global search runs local searches in rounds. A round starts from the ranked optima of the
// rounds before it, and its objective repels it from them.
type global struct {
	*fitter
	stage  *stage
	optima []point
	groups []int // that have parameters, those without a given start first
	fresh  int   // how many of the groups have no given start
	spent  float64
	ends   []float64 // the value of the optimum that each search led to
}

const (
	perRound = 4 // local searches
	// A local search first finds its basin roughly, and is polished if it comes within reach of
	// the lead.
	basinTolerance, optimumTolerance, withinReach = 0.02, 2e-3, 10
	// Each known optimum is covered by a bump of this radius and height.
	bumpRadius, bumpHeight = 0.7, 5
	mostOptima             = 8
)

// explore returns distinct optima, best first, and the stage that they are optima of. With no
// work to spend it returns the best start alone.
func (f *fitter) explore(ctx context.Context, st *stage) ([]point, *stage, error) {
	g := &global{fitter: f, stage: st}
	free := g.findGroups()
	switch {
	case free == 0:
		return []point{{values: f.problem.Params.Start()}}, st, nil
	case f.Work == 0:
		starts := g.starts(0)
		if g.fresh == len(g.groups) { // nothing is known yet
			starts = slices.Concat(starts, g.starts(1))
		}
		start, err := g.screen(st.objective(ctx), starts)
		return []point{{values: start}}, st, err
	}
	if err := g.first(ctx); err != nil {
		return nil, nil, err
	}
	// Search on for as long again as it took to find the best, and a while more.
	patience, improved := 8+4*free, 0
	for done := 1; done < 2*improved+patience && (g.spent < f.Work || len(g.optima) == 0) && !g.settled(); done += perRound {
		before := g.lead()
		if err := g.round(ctx, done, perRound); err != nil {
			return nil, nil, err
		}
		if g.lead() < before-0.1 {
			improved = done + perRound
		}
	}
	if len(g.optima) == 0 {
		return nil, nil, linalg.ErrSingular
	}
	return g.optima[:min(len(g.optima), mostOptima)], g.stage, nil
}

// first runs one local search, and suits the stage to where it ends.
func (g *global) first(ctx context.Context) (err error) {
	if err := g.round(ctx, 0, 1); err != nil || g.stage.exact || len(g.optima) == 0 {
		return err
	}
	if g.stage, err = g.newStage(ctx, g.stage.Approximation, g.optima[0].values); err != nil {
		return err
	}
	g.optima[0], err = g.stage.objective(ctx).descend(g.optima[0], optimumTolerance, true)
	g.optima, g.ends[0] = ranked(g.optima), g.optima[0].value
	return err
}

// settled reports whether the search can end early. A kernel of distance has few optima if it has
// one term or many rows, so it is enough that most searches have led to the best.
func (g *global) settled() bool {
	const some, plenty = 100, 500 // rows
	p, agreed := g.problem, 0
	for _, value := range g.ends {
		if value < g.lead()+0.5 {
			agreed++
		}
	}
	switch simple := len(p.Terms) == 1; {
	case !p.Local || len(g.optima) == 0:
		return false
	case simple && (len(p.Fields) > 0 || p.Expansion.Spans()) && p.Len() > WellKnown: // what varies with place moves far, once it has all the rows
		return true
	case simple && p.Latent && p.Len() > plenty && len(p.Space.Inputs) <= 3: // noisy rows leave one broad optimum
		return true
	case simple && p.Len() > some && 4*agreed > 3*len(g.ends), p.Len() > WellKnown:
		return agreed >= 3
	}
	return false
}

func (g *global) lead() float64 {
	if len(g.optima) == 0 {
		return math.Inf(1)
	}
	return g.optima[0].value
}

// findGroups returns the number of parameters that the search moves.
func (g *global) findGroups() (free int) {
	for _, given := range []bool{false, true} {
		g.fresh = len(g.groups)
		for _, p := range g.problem.Params {
			if p.Role == hyper.Weight || p.Given != given {
				continue
			}
			free++
			if !slices.Contains(g.groups, p.Group) {
				g.groups = append(g.groups, p.Group)
			}
		}
	}
	return free
}

func (g *global) round(ctx context.Context, first, count int) error {
	ends, spent := make([]point, count), make([]float64, count)
	err := g.stage.each(ctx, count, func(o *objective, i int) error {
		start, err := g.screen(o, g.starts(first+i))
		if err == nil {
			ends[i], err = g.deflated(o, start)
		}
		spent[i] = o.spent
		return err
	})
	if err != nil {
		return err
	}
	for _, end := range ends {
		g.ends = append(g.ends, end.value)
	}
	g.optima, g.spent = ranked(append(g.optima, ends...)), g.spent+floats.Sum(spent)
	return nil
}

// starts returns some candidates for a local search. Searches take turns to explore
// at random and to breed from the optima so far.
func (g *global) starts(search int) [][]float64 {
	params, random := g.problem.Params, rand.New(rand.NewPCG(g.job.Seed, uint64(search)))
	var starts [][]float64
	switch {
	case search == 0:
		starts = append(starts, params.Start())
		for k := 0; k < 6 && g.fresh > 0 && g.fresh < len(g.groups); k++ { // fit new parts to given ones
			starts = append(starts, g.redrawn(params.Start(), g.groups[:g.fresh], random))
		}
	case search == 1:
		starts = append(starts, params.Start())
		for i, p := range params {
			if len(p.Hints) > 0 && p.Role != hyper.Period {
				starts[0][i] = p.Hints[0]
			} else if p.Role == hyper.Noise {
				starts[0][i] /= 3
			}
		}
	case search%2 == 0 || len(g.optima) == 0:
		for range 1 + random.IntN(6) {
			starts = append(starts, g.redrawn(params.Start(), g.groups, random))
		}
	default:
		kind := random.IntN(4)
		for range 1 + random.IntN(3) {
			starts = append(starts, g.child(kind, random))
		}
	}
	return starts
}

func (g *global) redrawn(values []float64, groups []int, random *rand.Rand) []float64 {
	for _, group := range groups {
		g.problem.Params.Redraw(values, group, random)
	}
	return values
}

// child changes part of a good optimum.
func (g *global) child(kind int, random *rand.Rand) []float64 {
	pick := func() []float64 {
		return g.optima[int(random.Float64()*random.Float64()*float64(min(len(g.optima), 4)))].values
	}
	params, values := g.problem.Params, slices.Clone(pick())
	group := g.groups[random.IntN(len(g.groups))]
	if kind == 0 && g.fresh > 0 {
		group = g.groups[random.IntN(g.fresh)]
	}
	if mate := pick(); kind == 1 && !slices.Equal(mate, values) {
		for i, p := range params {
			if p.Group == group {
				values[i] = mate[i]
			}
		}
		return values
	}
	parent := slices.Clone(values)
	params.Redraw(values, group, random)
	for i, p := range params {
		switch {
		case kind == 2 && p.Role == hyper.Period && p.Group == group: // a harmonic
			values[i] = parent[i] * []float64{0.5, 2, 3, 1}[random.IntN(4)]
		case kind == 3 && p.Role == hyper.Noise: // the new part may explain some of it
			values[i] = parent[i] / 3
		case p.Group != group && p.Role != hyper.Weight && p.Role != hyper.Noise: // revive what has died away
			values[i] = p.Likely.Clamp(values[i])
		}
	}
	return values
}

// screen returns the best of some starts, with its amplitudes scaled to fit the data.
func (g *global) screen(o *objective, starts [][]float64) ([]float64, error) {
	params, best, least := g.problem.Params, starts[0], math.Inf(1)
	for _, values := range starts {
		for range 2 {
			value, err := o.at(params.Variables(values), nil)
			if err != nil {
				return nil, err
			}
			if value < least {
				best, least = slices.Clone(values), value
			}
			factor := math.Sqrt(o.likelihood.Quadratic / float64(g.stage.Rows))
			if math.IsInf(value, 1) || math.Abs(math.Log(factor)) < 0.2 {
				break
			}
			for i, p := range params {
				if p.Role == hyper.Amplitude || p.Role == hyper.Noise {
					values[i] *= factor
				}
			}
		}
	}
	return best, nil
}

// deflated descends with bumps on the known optima. If it ends clear of them it is polished
// without them; if it ends against one, it has found that one again.
func (g *global) deflated(o *objective, start []float64) (point, error) {
	params := g.problem.Params
	var known [][]float64
	for _, optimum := range g.optima {
		known = append(known, params.Variables(optimum.values))
	}
	search := o.search(basinTolerance, true)
	if o.Terms > 2*fewestTerms && len(o.problem.Fields) == 0 { // on fewer, the information costs more than it saves
		o.guide(&search, point{})
	}
	end, err := search.Minimize(func(u, gradient []float64) (float64, error) {
		value, err := o.at(u, gradient)
		for _, centre := range known {
			d := floats.Distance(u, centre, 2) / bumpRadius
			inside := max(0, 1-d*d)
			value += bumpHeight * inside * inside
			for i := range gradient {
				gradient[i] -= 4 * bumpHeight * inside * (u[i] - centre[i]) / (bumpRadius * bumpRadius)
			}
		}
		return value, err
	}, params.Variables(start))
	for k, centre := range known {
		if floats.Distance(end.X, centre, 2) < 1.1*bumpRadius && end.Value > g.optima[k].value {
			return g.optima[k], err
		}
	}
	found := point{values: params.Values(end.X), value: end.Value, information: o.information, informedAt: o.informedAt}
	if err != nil || end.Value > g.lead()+withinReach || math.IsInf(end.Value, 1) {
		return found, err
	}
	return o.descend(found, optimumTolerance, true)
}

// ranked sorts optima, best first. It drops failures, and any that ties with a better
// one, as it is the same fit: at most with its terms swapped or moved along a ridge.
func ranked(optima []point) []point {
	slices.SortStableFunc(optima, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	var kept []point
	for _, o := range optima {
		if !math.IsInf(o.value, 1) && (kept == nil || o.value > kept[len(kept)-1].value+0.02) {
			kept = append(kept, o)
		}
	}
	return kept
}
