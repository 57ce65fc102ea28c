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
	"github.com/krig/krig/internal/optimize"
	"github.com/krig/krig/internal/solver"
)

// A global search runs local searches in rounds. A round starts from the ranked optima
// of the rounds before it, and its objective repels it from them.
type global struct {
	*run
	st     *stage
	optima []point
	groups []int // that have parameters, those without a given start first
	fresh  int   // how many of the groups have no given start
	spent  float64
	ends   []float64 // the value that each search reached
}

// perRound is the number of local searches in a round.
const perRound = 4

// explore returns distinct optima, best first, and the stage that they are optima of.
func (r *run) explore(ctx context.Context, st *stage) ([]point, *stage, error) {
	g := &global{run: r, st: st}
	free := g.findGroups()
	if free == 0 {
		return []point{{values: r.problem.Params.Start(), search: r.newSearch(true)}}, st, nil
	}
	if err := g.round(ctx, 0, 1); err != nil {
		return nil, nil, err
	}
	if r.adapts(st.rung) && len(g.optima) > 0 { // the lengths have moved
		var err error
		if g.st, err = r.newStage(ctx, st.rung, g.optima[0].values); err != nil {
			return nil, nil, err
		}
		if g.optima[0], err = r.descend(r.objective(ctx, g.st, g.st.solver, nil), g.optima[0]); err != nil {
			return nil, nil, err
		}
		g.optima, g.ends[0] = ranked(g.optima), g.optima[0].value
	}
	// Search on for as long again as it took to find the best, and a while more.
	patience, improved := 8+4*free, 0
	for done := 1; done < 2*improved+patience && (g.spent < r.work || len(g.optima) == 0); done += perRound {
		before := g.lead()
		if err := g.round(ctx, done, perRound); err != nil {
			return nil, nil, err
		}
		if g.lead() < before-0.1 {
			improved = done + perRound
		}
		if g.settled() {
			break
		}
	}
	if len(g.optima) == 0 {
		return nil, nil, linalg.ErrSingular
	}
	return g.optima[:min(len(g.optima), 8)], g.st, nil
}

// settled reports whether the search can end early. Many rows leave a kernel of distance with
// few optima, so it is enough that three searches have agreed on the best.
func (g *global) settled() bool {
	agreed := 0
	for _, value := range g.ends {
		if value < g.lead()+0.5 {
			agreed++
		}
	}
	return agreed >= 3 && g.problem.Local && g.Data.Len() > wellKnown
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
			if free++; !slices.Contains(g.groups, p.Group) {
				g.groups = append(g.groups, p.Group)
			}
		}
	}
	return free
}

func (g *global) round(ctx context.Context, first, count int) error {
	ends, spent := make([]point, count), make([]float64, count)
	spread, err := g.spreadRound(ctx, first, ends, spent)
	if !spread {
		err = g.each(ctx, g.st, count, func(s solver.Solver, i int) (err error) {
			ends[i], spent[i], err = g.search(ctx, s, first+i)
			return err
		})
	}
	for _, end := range ends {
		g.ends = append(g.ends, end.value)
	}
	g.optima, g.spent = ranked(append(g.optima, ends...)), g.spent+floats.Sum(spent)
	return err
}

// search runs the local search of some number.
func (g *global) search(ctx context.Context, s solver.Solver, number int) (end point, spent float64, err error) {
	var likelihood solver.Value
	objective := g.objective(ctx, g.st, s, &likelihood)
	f := func(u, gradient []float64) (float64, error) {
		if spent += g.st.cost; gradient == nil {
			spent -= 0.6 * g.st.cost
		}
		return objective(u, gradient)
	}
	start, err := g.screen(f, &likelihood, g.starts(number))
	if err == nil {
		end, err = g.deflated(f, start)
	}
	return end, spent, err
}

// starts returns some candidates for a local search. Searches take turns to explore
// at random and to breed from the optima so far.
func (g *global) starts(search int) [][]float64 {
	params, random := g.problem.Params, rand.New(rand.NewPCG(g.Seed, uint64(search)))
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
func (g *global) screen(f optimize.Func, likelihood *solver.Value, starts [][]float64) ([]float64, error) {
	params, best, least := g.problem.Params, starts[0], math.Inf(1)
	for _, values := range starts {
		for range 2 {
			value, err := f(params.Variables(values), nil)
			if err != nil {
				return nil, err
			}
			if value < least {
				best, least = slices.Clone(values), value
			}
			factor := math.Sqrt(likelihood.Quadratic * g.st.whole / float64(g.Data.Len()))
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

// Each known optimum is covered by a bump of this radius and height.
const (
	bumpRadius = 0.7
	bumpHeight = 5
)

// deflated descends with bumps on the known optima. If it ends clear of them it is
// polished without them; if it ends against one, it has found nothing new.
func (g *global) deflated(f optimize.Func, start []float64) (point, error) {
	var known [][]float64
	for _, o := range g.optima {
		known = append(known, g.problem.Params.Variables(o.values))
	}
	end := point{values: start, search: g.newSearch(true)}
	end.search.Tolerance = 0.02
	end, err := g.descend(func(u, gradient []float64) (float64, error) {
		value, err := f(u, gradient)
		for _, centre := range known {
			d := floats.Distance(u, centre, 2) / bumpRadius
			inside := max(0, 1-d*d)
			value += bumpHeight * inside * inside
			for i := range gradient {
				gradient[i] -= 4 * bumpHeight * inside * (u[i] - centre[i]) / (bumpRadius * bumpRadius)
			}
		}
		return value, err
	}, end)
	for k, centre := range known {
		if floats.Distance(g.problem.Params.Variables(end.values), centre, 2) < 1.1*bumpRadius && end.value > g.optima[k].value {
			return point{value: math.Inf(1)}, err
		}
	}
	if err != nil || end.value > g.lead()+10 || g.draft && len(known) == 0 {
		return end, err
	}
	end.search.Tolerance = 2e-3
	return g.descend(f, end)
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
