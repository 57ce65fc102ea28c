// Package structure chooses formulas, for the kernels auto and search. It offers candidates to
// the selector, which weighs them by their evidence and by the priors in priors.go.
package structure

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/selector"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// Open says which parts of a model, besides the kernel, the user left to be chosen.
type Open struct {
	Likelihood, Transform, Mean bool
	// Rows lets the choice end early, with the error [Blunders].
	Rows bool
}

// A Choice is the most probable model, and the others that were tried.
type Choice struct {
	Best       *fit.Result
	Candidates []Candidate // the most probable first
}

// A Candidate is a model that was tried.
type Candidate struct {
	Name             string // its formulas, without their parameters
	Evidence, Weight float64
	// Result is nil unless it was fitted to all the rows and can be averaged with the best.
	Result *fit.Result
}

// Averaged returns the results that predictions may average over, the best first.
func (c *Choice) Averaged() (results []*fit.Result, weights []float64) {
	for _, candidate := range c.Candidates {
		if candidate.Result != nil {
			results, weights = append(results, candidate.Result), append(weights, candidate.Weight)
		}
	}
	if results == nil {
		return []*fit.Result{c.Best}, []float64{1}
	}
	return results, weights
}

// A comparison holds the candidates so far.
type comparison struct {
	*fit.Job // on the rows that formulas are compared on
	given    cov.Spec
	open     Open
	roles    space.Roles
	values   values
	pool     selector.Pool[*fit.Result]
	series   *series // nil unless the rows are one
	err      error   // of the first formula that failed
}

// comparedRows is the most rows on which formulas are compared.
const comparedRows = 40_000

func newComparison(job *fit.Job, given cov.Spec, open Open) *comparison {
	sp := job.Sample.Space
	open.Rows = open.Rows && job.Data.Len() <= comparedRows
	return &comparison{Job: job.Within(comparedRows), given: given, open: open, roles: sp.Roles(), values: describe(sp, job.Data)}
}

// try fits formulas roughly, each with so much work for a global search. It reports whether
// another candidate now leads.
func (c *comparison) try(ctx context.Context, work float64, specs ...cov.Spec) bool {
	if len(specs) == 0 || ctx.Err() != nil && c.pool.Len() > 0 {
		return false
	}
	results, errs := c.FitAll(ctx, specs, fit.Effort{Work: work, Rough: true, Shrink: true})
	return c.admit(ctx, results, errs, func(r *fit.Result) (string, float64) {
		spec := r.Spell(r.Values, cov.Shown)
		return c.outline(spec), c.prior(spec)
	})
}

// admit adds fits to the pool, under the names and the priors that a function gives them.
func (c *comparison) admit(ctx context.Context, results []*fit.Result, errs []error, label func(*fit.Result) (name string, prior float64)) bool {
	var candidates []selector.Candidate[*fit.Result]
	for i, r := range results {
		c.err = cmp.Or(c.err, errs[i])
		if errs[i] != nil || r == nil || r.Stopped && c.pool.Len()+len(candidates) > 0 {
			continue
		}
		name, prior := label(r)
		candidates = append(candidates, selector.Candidate[*fit.Result]{Name: name, Prior: prior, Model: r})
	}
	return c.pool.Try(ctx, 1, func(_ context.Context, r *fit.Result) (*fit.Result, float64, error) {
		return r, max(r.Evidence+c.footing(r), -math.MaxFloat64), nil
	}, candidates...)
}

// best returns the leading result.
func (c *comparison) best() *fit.Result { return c.pool.Best().Model }

// leader returns the leading formulas, starting from their parameters.
func (c *comparison) leader() cov.Spec { return c.warm(c.best()) }

// warm returns a result's formulas, starting from its parameters. The user's bounds and priors
// still hold.
func (c *comparison) warm(r *fit.Result) cov.Spec {
	spec := r.Spell(r.Values, cov.Warm)
	constrained := func(fitted, given *syntax.Node) *syntax.Node {
		if fitted == nil || given == nil {
			return fitted
		}
		for _, s := range given.Settings {
			if s.Free {
				fitted = fitted.With(s)
			}
		}
		return fitted
	}
	spec.Noise = constrained(spec.Noise, c.given.Noise)
	spec.Transform = constrained(spec.Transform, c.given.Transform)
	spec.Likelihood = constrained(spec.Likelihood, c.given.Likelihood)
	if r.Offset.Free() {
		spec.Mean = c.given.Mean
	}
	return spec
}

// with returns the leader under other kernels.
func (c *comparison) with(kernels ...*syntax.Node) []cov.Spec {
	specs := slices.Repeat([]cov.Spec{c.leader()}, len(kernels))
	for i, k := range kernels {
		specs[i].Kernel = k
	}
	return specs
}

// finish fits the leader properly, to all of a job's rows.
func (c *comparison) finish(ctx context.Context, job *fit.Job, work float64) (*Choice, error) {
	if c.pool.Len() == 0 {
		return nil, c.err
	}
	if job.Data.Len() > fit.WellKnown && c.best().Local || len(c.best().Fields) > 0 {
		work = 0
	}
	best, err := job.Fit(ctx, c.leader(), fit.Effort{Work: work, Shrink: true})
	if err != nil {
		return nil, err
	}
	choice := &Choice{Best: best}
	for i, s := range c.pool.Ranked() {
		candidate := Candidate{Name: s.Name, Evidence: s.Evidence - c.footing(c.best()), Weight: s.Weight}
		switch {
		case s.Model.Stopped:
			continue
		case i == 0:
			candidate.Result = best
		case c.Job == job && s.Model.Family.Discrete == best.Family.Discrete && s.Model.Method.Rank == best.Method.Rank:
			candidate.Result = s.Model
		}
		choice.Candidates = append(choice.Candidates, candidate)
	}
	return choice, nil
}

// outline writes a model's structure alone.
func (c *comparison) outline(spec cov.Spec) string {
	spec = spec.Rewrite(func(n *syntax.Node) *syntax.Node {
		n.Settings = slices.DeleteFunc(n.Settings, func(s syntax.Setting) bool { return s.Value.Kind != syntax.Name && s.Value.Kind != syntax.Call })
		if len(n.Args) > 4 && len(n.Args) == len(c.Sample.Defaults()) && n.Kind == syntax.Call || n.Text == "field" {
			n.Args = nil
		}
		return n
	})
	for _, part := range []**syntax.Node{&spec.Transform, &spec.Likelihood} {
		if *part != nil {
			*part = syntax.NewName((*part).Text)
		}
	}
	text := spec.Pipe().String()
	if c.open.Mean && spec.Mean.Text != "constant" {
		text += " with mean " + spec.Mean.String()
	}
	if noise := spec.Noise.Get("sd"); noise != nil {
		text += " with noise " + noise.String()
	}
	return text
}
