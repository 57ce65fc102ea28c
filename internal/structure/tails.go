package structure

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/syntax"
)

// Blunders are rows that no noise explains, such as a slipped decimal point. Heavy tails would
// discount them, but would then promise many more. So the choice is better made without them.
type Blunders []fit.Miss

func (b Blunders) Error() string { return "some rows are too wild to be noise" }

const (
	// Beyond so many standard deviations, a blunder in one row of some hundreds is likelier than a
	// tail of Student's t with four degrees of freedom.
	blunderMiss = 10
	// A blunder also stands out by so many of the spreads of y as a whole, which the sharp features
	// of exact data do not. More than a small share of the rows are a tail.
	blunderSpreads, blunderShare = 3, 0.03
	// A normal model bends towards a blunder, and still misses it by this much.
	bentMiss = 5
	// tailGain is what Student's t must gain on a normal model's misses, for each row, to repay its
	// slower fits and predictions.
	tailGain = 0.02
	// So many rows show the tails well. On more, misses are dear, and are all found only if some value
	// is far from the median too.
	tailRows = 3000
)

// misses returns the leader's on a job's rows, if heavy tails could take the place of its noise,
// and otherwise nil.
func (c *comparison) misses(ctx context.Context, job *fit.Job) []fit.Miss {
	best := c.best()
	if !c.open.Likelihood || best.Latent || best.Stopped || !best.Noise.Free() || best.SharedNoise {
		return nil
	}
	misses, _ := job.Misses(ctx, best) // without them, nothing more is tried
	return misses
}

// lookForBlunders fits heavy tails from afresh if some row stands far out, under each transform:
// one wild value can pass for skew. That fit shows which rows are blunders. It stays out of the
// pool, as a field or another term may yet explain milder tails better.
func (c *comparison) lookForBlunders(ctx context.Context, kernel *syntax.Node) error {
	spreads, farthest := c.spreads(c.best())
	if c.Data.Len() > tailRows && farthest < 2*blunderSpreads {
		return nil
	}
	if !slices.ContainsFunc(c.misses(ctx, c.Job), func(m fit.Miss) bool {
		return math.Abs(m.Standard) > bentMiss && math.Abs(m.Error) > blunderSpreads*spreads[m.Row]/2
	}) {
		return nil
	}
	specs := slices.DeleteFunc(c.families(kernel), func(s cov.Spec) bool { return s.Likelihood != nil })
	for i := range specs {
		specs[i].Likelihood = syntax.NewName(likelihood.Student.Name)
	}
	robust := &comparison{Job: c.Job, given: c.given, open: c.open, roles: c.roles, values: c.values}
	if !robust.try(ctx, 0, specs...) || robust.best().Stopped || robust.pool.Best().Odds() < c.pool.Best().Odds() {
		return nil
	}
	misses, _ := c.Misses(ctx, robust.best())
	spreads, _ = c.spreads(robust.best())
	misses = slices.DeleteFunc(misses, func(m fit.Miss) bool {
		return math.Abs(m.Standard) < blunderMiss || math.Abs(m.Error) < blunderSpreads*spreads[m.Row]
	})
	switch {
	case len(misses) == 0:
	case c.open.Rows && float64(len(misses)) < 1.5+blunderShare*float64(c.Data.Len()):
		return Blunders(misses)
	default:
		c.try(ctx, 0, robust.leader())
	}
	return nil
}

// spreads returns for each row a robust sd of its task's values, under a result's transform. It
// also returns the most of those that any value is from its median.
func (c *comparison) spreads(r *fit.Result) (spreads []float64, farthest float64) {
	const sdsPerRange = 0.39 // from the first decile of a normal to the last
	sp, rows := c.Sample.Space, r.Likelihoods(r.Values, c.Data)
	tasks, values := tasksOf(sp, c.Data), make([][]float64, len(sp.Tasks()))
	for i, y := range c.Data[sp.Y()] {
		values[tasks[i]] = append(values[tasks[i]], rows.Row(i).Transform.Apply(y))
	}
	ofTask := make([]float64, len(values))
	for task, own := range values {
		if len(own) == 0 {
			continue
		}
		slices.Sort(own)
		last, median := len(own)-1, own[len(own)/2]
		ofTask[task] = sdsPerRange * (own[last-len(own)/10] - own[len(own)/10])
		farthest = max(farthest, max(own[last]-median, median-own[0])/(ofTask[task]+1e-300))
	}
	for _, task := range tasks {
		spreads = append(spreads, ofTask[task])
	}
	return spreads, farthest
}

// tryTails offers the leader with heavy tails, if its misses have them. Among many inputs, neighbours
// serve a latent model too poorly for that.
func (c *comparison) tryTails(ctx context.Context) {
	if c.Data.Len() > tailRows && len(c.Sample.Numeric()) > 4 {
		return
	}
	misses := c.misses(ctx, c.Within(tailRows))
	if misses != nil && studentGain(misses) > studentCost+tailGain*float64(len(misses)) {
		spec := c.leader()
		spec.Likelihood = syntax.NewName(likelihood.Student.Name)
		c.try(ctx, 0, spec)
	}
}

// studentGain is the log likelihood that some misses gain under Student's t with four degrees of
// freedom, when each distribution has its best scale.
func studentGain(misses []fit.Miss) float64 {
	const df, steps = 4, 20
	n, variance := float64(len(misses)), 0.0
	for _, m := range misses {
		variance += m.Standard * m.Standard / n
	}
	scale := variance
	for range steps { // of expectation and maximisation
		next := 0.0
		for _, m := range misses {
			square := m.Standard * m.Standard
			next += square * (df + 1) / (df + square/scale) / n
		}
		scale = max(next, 1e-12*variance)
	}
	gain, t := n*(math.Log(2*math.Pi*variance)+1)/2, distuv.StudentsT{Sigma: math.Sqrt(scale), Nu: df}
	for _, m := range misses {
		gain += t.LogProb(m.Standard)
	}
	return gain
}
