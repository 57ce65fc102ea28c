package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/syntax"
)

// A Candidate is a formula that was tried.
type Candidate struct {
	Kernel   string // without its parameters
	Evidence float64
}

// A contest compares formulas by their evidence.
type contest struct {
	*Job
	given cov.Spec
	best  *Result
	tried []Candidate
	err   error         // of the first formula that failed
	held  *cluster.Held // the job, once it has gone to a cluster
}

// contestRows is the most rows on which formulas are compared.
const contestRows = 40_000

func (j *Job) newContest(given cov.Spec) *contest {
	c := &contest{Job: j, given: given}
	if j.Data.Len() > contestRows {
		c.Job = &Job{Sample: j.Sample, Data: j.Data.Sample(contestRows), Method: j.Method, Threads: j.Threads, Seed: j.Seed, Progress: j.Progress}
	}
	return c
}

// drafts fits formulas and ranks those that could be fitted, best first.
func (c *contest) drafts(ctx context.Context, specs []cov.Spec, e effort) []*Result {
	e.work, e.draft = c.budget(e.work), true
	outer, inner := c.Threads, parallel.Threads(1)
	if len(specs) < 2*outer.Count() && (c.Data.Len() > 300 || len(specs) == 1) {
		outer, inner = inner, outer
	}
	results, errs := make([]*Result, len(specs)), make([]error, len(specs))
	if err := c.spreadDrafts(ctx, specs, e, results); ctx.Err() == nil {
		c.err = cmp.Or(c.err, err) // what it left undone is done here
	}
	_ = outer.For(context.WithoutCancel(ctx), len(specs), func(_, i int) { // it cannot fail
		if results[i] == nil && (ctx.Err() == nil || c.best == nil && i == 0) {
			results[i], errs[i] = c.fit(ctx, specs[i], e, inner)
		}
	})
	var ranked []*Result
	for i, r := range results {
		if c.err = cmp.Or(c.err, errs[i]); r == nil || errs[i] != nil || r.Stopped && c.best != nil {
			continue
		}
		ranked = append(ranked, r)
		if !r.Stopped {
			c.tried = append(c.tried, Candidate{c.outline(r.Spell(r.Values, cov.Shown)), r.Evidence})
		}
	}
	slices.SortStableFunc(ranked, func(a, b *Result) int { return cmp.Compare(b.Evidence, a.Evidence) })
	return ranked
}

// offer makes the first result the best if its evidence is greater by a margin, and by
// the error that an approximate solver may make.
func (c *contest) offer(ranked []*Result, margin float64) bool {
	if margin > 0 && c.best.Method.Solver != Exact {
		margin += 0.002 * float64(c.Data.Len())
	}
	if len(ranked) == 0 || c.best != nil && ranked[0].Evidence < c.best.Evidence+margin {
		return false
	}
	c.best = ranked[0]
	return true
}

// warm returns a result's formulas, starting from its parameters. The user's bounds
// and prior on the noise still hold.
func (c *contest) warm(r *Result) cov.Spec {
	spec := r.Spell(r.Values, cov.Warm)
	for _, s := range c.given.Noise.Settings {
		if s.Free {
			spec.Noise = spec.Noise.With(s)
		}
	}
	if r.Residual.Free() {
		spec.Mean = c.given.Mean
	}
	return spec
}

// with returns the best model so far under other kernels.
func (c *contest) with(kernels ...*syntax.Node) []cov.Spec {
	specs := slices.Repeat([]cov.Spec{c.warm(c.best)}, len(kernels))
	for i, k := range kernels {
		specs[i].Kernel = k
	}
	return specs
}

// finish fits the winner properly.
func (c *contest) finish(ctx context.Context, j *Job, work float64) (*Result, error) {
	if c.best == nil {
		return nil, c.err
	}
	if j.Data.Len() > wellKnown && c.best.Local {
		work = 0
	}
	result, err := j.fit(ctx, c.warm(c.best), effort{work: j.budget(work), steps: 200}, j.Threads)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(c.tried, func(a, b Candidate) int { return cmp.Compare(b.Evidence, a.Evidence) })
	for _, t := range c.tried {
		if !slices.ContainsFunc(result.Candidates, func(seen Candidate) bool { return seen.Kernel == t.Kernel }) && !math.IsInf(t.Evidence, 0) {
			result.Candidates = append(result.Candidates, t)
		}
	}
	result.Candidates = result.Candidates[:min(12, len(result.Candidates))]
	return result, nil
}

// outline writes a model's structure alone.
func (c *contest) outline(spec cov.Spec) string {
	bare := func(n *syntax.Node) *syntax.Node {
		n.Settings = slices.DeleteFunc(n.Settings, func(s syntax.Setting) bool { return s.Value.Kind != syntax.Name && s.Value.Kind != syntax.Call })
		if len(n.Args) > 4 && n.Kind == syntax.Call || n.Text == "field" {
			n.Args = nil
		}
		return n
	}
	text := spec.Kernel.Rewrite(bare).String()
	if noise := spec.Noise.Rewrite(bare).Get("sd"); noise != nil {
		text += " with noise " + noise.String()
	}
	return text
}

// terms returns those of a sum, or the formula alone.
func terms(kernel *syntax.Node) []*syntax.Node {
	if kernel.Is("+") {
		return kernel.Args
	}
	return []*syntax.Node{kernel}
}

func sum(terms ...*syntax.Node) *syntax.Node {
	if len(terms) == 1 {
		return terms[0]
	}
	return syntax.NewOperator("+", terms...)
}

func plus(kernel, term *syntax.Node) *syntax.Node {
	return sum(append(slices.Clone(terms(kernel)), term)...)
}

// smoothness lists radial kernels from rough to smooth, and how their lengths compare
// when they fit the same data.
var smoothness = []struct {
	name   string
	length float64
}{{"matern12", 3}, {"matern32", 1}, {"matern52", 0.75}, {"rbf", 0.5}}

func smoothnessOf(n *syntax.Node) int {
	for i, s := range smoothness {
		if n.Kind == syntax.Call && n.Text == s.name {
			return i
		}
	}
	return -1
}

// changeRadial rewrites one radial kernel of a formula, counted from 0.
func changeRadial(kernel *syntax.Node, which int, change func(*syntax.Node) *syntax.Node) *syntax.Node {
	seen := -1
	return kernel.Rewrite(func(n *syntax.Node) *syntax.Node {
		if smoothnessOf(n) < 0 {
			return n
		}
		if seen++; seen != which {
			return n
		}
		return change(n)
	})
}

// otherSmoothness returns the formula with one radial kernel swapped for each other.
func otherSmoothness(kernel *syntax.Node, which int) (kernels []*syntax.Node) {
	for _, s := range smoothness {
		changed := false
		swapped := changeRadial(kernel, which, func(n *syntax.Node) *syntax.Node {
			factor := s.length / smoothness[smoothnessOf(n)].length
			changed, n.Text = n.Text != s.name, s.name
			n.Get("length").Walk(func(v *syntax.Node) { v.Value *= factor })
			return n
		})
		if changed {
			kernels = append(kernels, swapped)
		}
	}
	return kernels
}
