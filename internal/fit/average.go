package fit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/solver"
)

// A Draw is a formula at some parameters, with its share of an average.
type Draw struct {
	*Result
	Values []float64
	Weight float64
}

// An average costs a posterior for each draw, at every prediction. So the draws grow fewer as the
// rows grow, just as the parameters' posterior narrows.
const (
	mostDraws       = 24
	mostLatentDraws = 8    // whose sites and quantiles are dear
	drawsWork       = 0.06 // for one evaluation of them all
	// A formula that is due fewer draws is better stood for by its mode. So many modes may be kept
	// while one of them is affordable.
	fewestDraws, mostModes = 3, 3
	leastWeight            = 0.02
	chainWork              = 0.6 // for all the chains
)

// Average returns draws from the posterior over formulas and their parameters. The first result
// must have the greatest weight. Its intervals become those of its chain, if it has one.
func (j *Job) Average(ctx context.Context, results []*Result, weights []float64) ([]Draw, error) {
	problem, err := solver.NewProblem(results[0].Model, j.Data)
	if err != nil {
		return nil, err
	}
	cost := method.Whole(problem, results[0].Method).Cost(problem)
	total, kept := min(mostDraws, drawsWork/cost), 1
	for kept < len(results) && weights[kept] > leastWeight && (float64(kept) < total/2 || kept < mostModes && cost < affordable) {
		kept++
	}
	shares := floats.ScaleTo(make([]float64, kept), 1/floats.Sum(weights[:kept]), weights[:kept])
	draws, errs := make([][]Draw, kept), make([]error, kept)
	err = j.Threads.For(ctx, kept, func(_, i int) {
		r, count := results[i], int(math.Round(total*shares[i]))
		if r.Latent {
			count = min(count, int(math.Round(mostLatentDraws*shares[i])))
		}
		all := [][]float64{r.Values}
		switch {
		case r.Information == nil:
		case r.Hidden():
			all, errs[i] = j.drawHidden(ctx, r, count, uint64(i))
		case count >= fewestDraws:
			all, errs[i] = j.draw(ctx, r, count, chainWork*shares[i], uint64(i))
		}
		for _, values := range all {
			draws[i] = append(draws[i], Draw{r, values, shares[i] / float64(len(all))})
		}
	})
	return slices.Concat(draws...), errors.Join(append(errs, err)...)
}

// A chain is Metropolis's. It takes turns between a step of a random walk, and a jump
// about the mode that would always be taken if the posterior were Laplace's normal.
type chain struct {
	*objective
	random    *rand.Rand
	mode      []float64
	precision [][]float64
	factor    *linalg.Factor
	u         []float64
	energy    float64 // minus the log posterior at u
}

// draw returns evenly spaced states of a chain that starts at the mode.
func (j *Job) draw(ctx context.Context, r *Result, count int, work float64, stream uint64) (draws [][]float64, err error) {
	c, err := j.newChain(ctx, r, stream)
	if c == nil {
		return [][]float64{r.Values}, err
	}
	// A random walk forgets where it was in a few steps for each variable.
	const fewestSteps, stepsEach = 4, 4
	steps := min(stepsEach*min(len(c.u), 12), max(fewestSteps, int(work/(valueOnly*c.cost)/float64(count))))
	var states [][]float64
	for step := 1; len(draws) < count; step++ {
		if err := c.advance(step%2 == 0); err != nil {
			return nil, err
		}
		states = append(states, r.Prior.Values(c.u))
		if step%steps == 0 {
			draws = append(draws, states[step-1])
		}
	}
	r.setIntervals(states)
	return draws, nil
}

// newChain returns nil if the mode is no place to start from.
func (j *Job) newChain(ctx context.Context, r *Result, stream uint64) (*chain, error) {
	f, err := j.newFitter(r.Model, Effort{}, 1)
	if err != nil {
		return nil, err
	}
	f.prior = r.Prior.Prior(r.Shrunk)
	schedule := f.schedule(r.Method)
	cheapest := slices.IndexFunc(schedule, func(a method.Approximation) bool { return a.Terms == j.Data.Len() })
	if cheapest < 0 || len(j.Sample.Numeric()) > 3 { // where neighbours say too little
		cheapest = len(schedule) - 1
	}
	st, err := f.newStage(ctx, schedule[cheapest], r.Values)
	if err != nil {
		return nil, err
	}
	c := &chain{objective: st.objective(ctx), random: rand.New(rand.NewPCG(j.Seed, stream)), mode: r.Prior.Variables(r.Values)}
	c.u, c.precision = c.mode, f.prior.Precision(r.Information, 1)
	c.factor = factorise(c.precision)
	if c.energy, err = c.energyAt(c.u); err != nil || c.factor == nil || math.IsInf(c.energy, 1) {
		return nil, err
	}
	return c, nil
}

// energyAt has the mean's coefficients integrated out.
func (c *chain) energyAt(u []float64) (float64, error) {
	if !c.inBounds(u) {
		return math.Inf(1), nil
	}
	value, err := c.at(u, nil)
	if err != nil || math.IsInf(value, 1) {
		return value, err
	}
	return value + trendCharge(c.problem, c.likelihood.Trend), nil
}

// normalEnergy is the energy of Laplace's normal.
func (c *chain) normalEnergy(u []float64) (energy float64) {
	away := floats.SubTo(make([]float64, len(u)), u, c.mode)
	for i, row := range c.precision {
		energy += away[i] * floats.Dot(row, away) / 2
	}
	return energy
}

func (c *chain) advance(jump bool) error {
	size := float64(len(c.u))
	noise := make([]float64, len(c.u))
	for i := range noise {
		noise[i] = c.random.NormFloat64()
	}
	noise = c.factor.Colour(noise)
	// A ridge may be much narrower than the normal has it, so the steps vary in size.
	reach := math.Exp2(-2 * c.random.Float64())
	next, bias := slices.Clone(c.u), 0.0
	if jump {
		for i, mode := range c.mode {
			next[i] = mode + math.Sqrt(1-reach*reach)*(c.u[i]-mode) + reach*noise[i]
		}
		bias = c.normalEnergy(next) - c.normalEnergy(c.u)
	} else {
		floats.AddScaled(next, 3*reach/math.Sqrt(size), noise)
	}
	energy, err := c.energyAt(next)
	if energy-c.energy-bias < c.random.ExpFloat64() {
		c.u, c.energy = next, energy
	}
	return err
}

// setIntervals takes them from a chain's states, if those are enough to show the tails.
func (r *Result) setIntervals(states [][]float64) {
	const enough = 150
	if len(states) < enough {
		return
	}
	for i, mode := range r.Values {
		values := make([]float64, len(states))
		for k, state := range states {
			values[k] = state[i]
		}
		slices.Sort(values)
		r.Intervals[i] = [2]float64{min(mode, values[len(values)/40]), max(mode, values[len(values)*39/40])}
	}
}
