package structure

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/survey"
	"github.com/krig/krig/internal/syntax"
)

// A series is a comparison of models along one ordered input. Each is a slow part, some cycles
// and some lines, and has a state-space form.
type series struct {
	*comparison
	input   int
	times   []float64 // of the rows
	axis    survey.Axis
	cadence survey.Cadence
	// timely says that the input is known to be a time, and not just to be in order.
	timely bool

	parts map[*fit.Result]parts // of each candidate
	sizes sizes                 // under the leader, or one that was not much worse
}

// parts describe a series model.
type parts struct {
	base   cov.Spec // all but the kernel
	slow   *slowPart
	cycles []cycle
	lines  []survey.Line
}

func (p parts) with(c cycle) parts {
	p.cycles = append(slices.Clip(p.cycles), c)
	return p
}

// waves counts the harmonics and the lines, which make most of the state.
func (p parts) waves() int {
	count := len(p.lines)
	for _, c := range p.cycles {
		count += c.harmonics
	}
	return count
}

// rowsEnough leave so little doubt that models which are unlikely are not worth their time.
const rowsEnough = 2000

// fewestSteps make a series.
const fewestSteps = 8

// newSeries returns nil unless the rows are one series: they have a lone numeric input, or a time
// that has no repeats and some covariates.
func (c *comparison) newSeries() *series {
	const mostCovariates = 10
	s := &series{parts: map[*fit.Result]parts{}, timely: len(c.roles.Time) == 1}
	numeric, lone := c.Sample.Numeric(), len(c.Sample.Defaults()) == 1
	switch {
	case c.Sample.Space.Task != "" || c.roles.Plane != nil || len(numeric) == 0 || c.Sample.NoiseCovariance != nil:
		return nil
	case lone:
		s.input = numeric[0]
	case s.timely && c.open.Mean && len(c.roles.Covariates) <= mostCovariates:
		s.input = c.roles.Time[0]
	default:
		return nil
	}
	s.times = c.Data[s.input]
	s.axis, s.cadence = survey.Measure(s.times, 1), survey.FindCadence(s.times, c.Sample.Space.Inputs[s.input].Date)
	if s.axis.Distinct < fewestSteps || !lone && s.axis.Distinct < len(s.times) {
		return nil
	}
	s.comparison = &comparison{Job: c.Job, given: c.given, open: c.open, roles: c.roles, values: c.values}
	return s
}

// trySeries weighs the series models, if the rows are a series, and adds them to the pool. It
// reports whether they lead by so much that no other question is worth asking.
func (c *comparison) trySeries(ctx context.Context) (settled bool) {
	const beyondReach = 4 // nats
	s := c.newSeries()
	if s == nil || c.best().Stopped {
		return false
	}
	if !s.begin(ctx, c.best()) {
		return false
	}
	s.tryLines(ctx)
	s.tryCalendar(ctx)
	s.tryPeriods(ctx)
	s.tryTransforms(ctx)
	s.trySlowParts(ctx)
	s.tryFewerCycles(ctx)
	s.tryHarmonics(ctx)
	s.tryNoise(ctx)
	c.series = s
	return len(c.Sample.Defaults()) == 1 && s.pool.Best().Odds() > c.pool.Best().Odds()+beyondReach
}

// begin fits the usual slow part, under the likelihood and the transform of the best model so far.
func (s *series) begin(ctx context.Context, stationary *fit.Result) bool {
	base := s.warm(stationary)
	base.Noise, base.Mean = s.given.Noise, s.given.Mean
	const rare = 0.02 // a share of the rows
	clipped := stationary.Family == &likelihood.Zeros || stationary.Family == &likelihood.Bounded
	if s.open.Likelihood && clipped && float64(s.values.atLow+s.values.atHigh) < rare*float64(len(s.times)) {
		base.Likelihood = nil // a gauge that once reads 0 is not worth fits that are many times slower
	}
	if len(s.Sample.Defaults()) > 1 {
		base.Mean = s.along("linear", s.roles.Covariates...)
	}
	s.sizes = s.measure(ctx, stationary)
	return s.offer(ctx, parts{base: base, slow: mainParts[0]})
}

// leading returns the parts of the most probable series model.
func (s *series) leading() parts { return s.parts[s.best()] }

// offer fits some models, and reports whether another now leads.
func (s *series) offer(ctx context.Context, offered ...parts) bool {
	if len(offered) == 0 || ctx.Err() != nil {
		return false
	}
	specs := make([]cov.Spec, len(offered))
	for i, p := range offered {
		specs[i] = s.spell(p)
		if s.pool.Len() > 0 {
			specs[i] = s.fromLeader(p, specs[i])
		}
	}
	results, errs := s.FitAll(ctx, specs, fit.Effort{Rough: true, Shrink: true})
	for i, r := range results {
		if r != nil && errs[i] == nil && offered[i].strayed(r) {
			results[i] = nil
		}
		s.parts[r] = offered[i]
	}
	overtaken := s.admit(ctx, results, errs, func(r *fit.Result) (string, float64) {
		spec := r.Spell(r.Values, cov.Shown)
		return s.outline(spec) + s.parts[r].periods(), -s.cost(s.parts[r]) + s.prior(measurement(spec))
	})
	if !overtaken {
		return false
	}
	// Priors that were too wide would hold the leader back against every later candidate.
	const stale = 1.4
	if sizes := s.measure(ctx, s.best()); sizes.step*stale < s.sizes.step {
		s.sizes = sizes
		s.offer(ctx, s.leading())
	}
	return true
}

// measurement leaves a spec only what says how the function is measured.
func measurement(spec cov.Spec) cov.Spec {
	spec.Kernel = syntax.NewCall("constant")
	return spec
}

// tryTransforms offers the leader with and without a transform. A season that grows with the
// level shows only once it is in the model.
func (s *series) tryTransforms(ctx context.Context) {
	const nearlyNone = 0.7 // a power
	leading := s.leading()
	place := slices.IndexFunc(s.best().Params, func(p *hyper.Param) bool { return p.Key == "boxcox.power" })
	if place >= 0 && s.best().Intervals != nil && s.best().Intervals[place][1] < nearlyNone && len(s.times) > rowsEnough {
		return
	}
	var offered []parts
	for _, spec := range s.families(nil) {
		if spec.Likelihood == nil && leading.base.Likelihood == nil && (spec.Transform == nil) != (leading.base.Transform == nil) {
			other := leading
			other.base.Transform = spec.Transform
			offered = append(offered, other)
		}
	}
	s.offer(ctx, offered...)
}

// trySlowParts offers the leader's cycles on each slow part. The data seldom settle which is
// right, and forecasts differ by it, so this is what they average over.
func (s *series) trySlowParts(ctx context.Context) {
	all := mainParts
	if len(s.times) < rowsEnough {
		all = slices.Concat(mainParts, otherParts)
	}
	var offered []parts
	for _, slow := range all {
		p := s.leading()
		if slow != p.slow && (slow.terms != nil || p.cycles != nil || p.lines != nil) {
			p.slow = slow
			offered = append(offered, p)
		}
	}
	s.offer(ctx, offered...)
}

// tryNoise offers a noise that changes with time, and one with heavy tails, if the leader's errors
// promise enough to repay the slower fits.
func (s *series) tryNoise(ctx context.Context) {
	const fewestRows, stretches = 150, 8
	const mostWaveRows = 100_000 // beyond which a field would take longer than all the rest
	if s.best().Latent || len(s.given.Noise.Settings) > 0 || len(s.times) < fewestRows {
		return
	}
	_, errors := s.unexplained(ctx)
	if len(s.times)*s.leading().waves() < mostWaveRows && survey.Unsteadiness(errors, stretches) > stretches+tailGain*float64(len(errors)) {
		p := s.leading()
		p.base.Noise = asField("sd")(s.leader().Noise)
		s.offer(ctx, p)
	}
	if len(s.times) >= rowsEnough {
		return
	}
	misses := s.misses(ctx, s.Job)
	if misses != nil && studentGain(misses) > studentCost+tailGain*float64(len(misses)) {
		p := s.leading()
		p.base.Likelihood = syntax.NewName(likelihood.Student.Name)
		s.offer(ctx, p)
	}
}

// sizes are rough ones, on the scale of the function, that the priors are stated in.
type sizes struct {
	step   float64 // of an error in predicting one row from those before it
	slope  float64 // between stretches of the data
	spread float64 // about a straight line
}

// measure takes the sizes from a fitted model.
func (s *series) measure(ctx context.Context, r *fit.Result) sizes {
	const stretches = 4
	values := s.function(r)
	z := sizes{spread: survey.Spread(s.times, values)}
	if terms := s.innovations(ctx, r); terms != nil {
		sds := make([]float64, len(terms))
		for i, term := range terms {
			sds[i] = term.SD
		}
		z.step = survey.Median(sds)
	} else {
		z.step = survey.Roughness(s.times, values)
	}
	z.step = max(z.step, 1e-6*r.Spread[0])
	z.spread = max(z.spread, z.step)
	z.slope = math.Hypot(survey.Slope(s.times, values, stretches), z.step/s.axis.Extent())
	return z
}

// function returns values of a model's function that would suit the rows.
func (s *series) function(r *fit.Result) []float64 {
	values, of := slices.Clone(s.Data[s.Sample.Space.Y()]), r.Likelihoods(r.Values, s.Data).Each()
	for i, y := range values {
		values[i] = of(i).Guess(y)
	}
	return values
}

// innovations returns nil if a model has none, or is latent.
func (s *series) innovations(ctx context.Context, r *fit.Result) []solver.Innovation {
	if r.Latent || r.Stopped {
		return nil
	}
	terms, _ := s.Innovations(ctx, r) // without them there are rougher ways
	return terms
}

// unexplained returns what the leader leaves of the rows, which is white unless it lacks a cycle.
func (s *series) unexplained(ctx context.Context) (times, errors []float64) {
	terms := s.innovations(ctx, s.best())
	if terms == nil {
		return s.times, s.function(s.best())
	}
	for _, term := range terms {
		times, errors = append(times, s.times[term.Row]), append(errors, term.Error/term.SD)
	}
	return times, errors
}

// finishSeries is [comparison.finish] for a pool that the series models join.
func (c *comparison) finishSeries(ctx context.Context, job *fit.Job) (*Choice, error) {
	for _, s := range c.series.pool.Ranked() {
		c.pool.Try(ctx, 1, func(context.Context, *fit.Result) (*fit.Result, float64, error) { return s.Model, s.Evidence, nil }, s.Candidate)
	}
	if c.best() != c.series.best() {
		return c.finish(ctx, job, finalWork)
	}
	choice, err := c.finish(ctx, job, 0) // its priors leave one optimum, and its periods have been sought
	if err == nil {
		choice.Best.Warnings = append(choice.Best.Warnings, c.series.rivalPeriods()...)
	}
	return choice, err
}
