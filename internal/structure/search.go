package structure

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/syntax"
)

const (
	maxMoves = 6 // from a search's first kernel
	// Each round looks again at so many formulas, with a global search of some work.
	shortlist, searchWork = 4, 1
	// On so few rows, every formula has a little of that.
	quickRows, quickWork = 300, 0.15
)

// Search grows a kernel greedily. Each round gives every formula one move away a quick fit and
// the best few a longer one, and goes on while another takes the lead.
func Search(ctx context.Context, job *fit.Job, given cov.Spec, open Open) (*Choice, error) {
	c := newComparison(job, given, open)
	if err := c.begin(ctx, syntax.NewCall("matern32")); err != nil {
		return nil, err
	}
	c.try(ctx, searchWork, c.with(c.pieces()...)...)
	work := 0.0
	if c.Data.Len() <= quickRows {
		work = quickWork
	}
	var revisited []string
	for range maxMoves {
		before := c.pool.Best().Name
		c.try(ctx, work, c.with(c.moves(c.leader().Kernel)...)...)
		var specs []cov.Spec
		for _, s := range c.pool.Ranked() {
			if len(specs) < shortlist && s.Name != before && !slices.Contains(revisited, s.Name) {
				specs, revisited = append(specs, c.warm(s.Model)), append(revisited, s.Name)
			}
		}
		if c.try(ctx, searchWork, specs...); c.pool.Best().Name == before {
			break
		}
	}
	return c.finish(ctx, job, 4*searchWork)
}

// cyclic lists the inputs that are worth a periodic kernel.
func (c *comparison) cyclic() []int {
	numeric := c.Sample.Numeric()
	return slices.DeleteFunc(slices.Clone(numeric), func(i int) bool {
		peaks := c.Sample.Peaks(i)
		return len(peaks) == 0 || len(numeric) > 2 && !c.Sample.Space.Inputs[i].Date && peaks[0].Contrast < clearPeak
	})
}

// pieces are the terms that a search can start from or add.
func (c *comparison) pieces() []*syntax.Node {
	pieces := []*syntax.Node{syntax.NewCall("matern32"), syntax.NewCall("rbf"), syntax.NewCall("matern12"), syntax.NewCall("rq")}
	dim := len(c.Sample.Numeric())
	if dim > 0 {
		pieces = append(pieces, syntax.NewCall("linear"))
	}
	if dim > 1 && dim <= 12 {
		pieces = append(pieces, syntax.NewCall("additive", syntax.NewCall("rbf")))
	}
	for _, i := range c.cyclic() {
		pieces = append(pieces, c.along("periodic", i), c.season(i, 0))
		if dim == 1 {
			pieces = append(pieces, c.along("cosine", i))
		}
	}
	return pieces
}

// moves lists the kernels that are one step from a given one.
func (c *comparison) moves(kernel *syntax.Node) (kernels []*syntax.Node) {
	for _, piece := range c.pieces() {
		kernels = append(kernels, plus(kernel, piece))
	}
	all, numeric := terms(kernel), c.Sample.Numeric()
	for t, term := range all {
		replace := func(with ...*syntax.Node) {
			kernels = append(kernels, sum(slices.Replace(slices.Clone(all), t, t+1, with...)...))
		}
		if len(all) > 1 {
			replace()
		}
		if term.Find("changepoint") != nil {
			continue
		}
		times := func(factor *syntax.Node) { replace(syntax.NewOperator("*", term, factor)) }
		swaps := otherSmoothness(term, len(smoothness))
		for _, other := range swaps {
			replace(other)
		}
		if swaps == nil && term.Find("rq") == nil {
			times(syntax.NewCall("rbf"))
		}
		if term.Is("*") && c.Sample.Space.Task == "" {
			continue
		}
		if len(numeric) == 1 {
			times(syntax.NewCall("linear"))
			replace(syntax.NewCall("changepoint", term, term, syntax.NewName(c.Sample.Space.Inputs[numeric[0]].Name)))
		}
		for _, i := range c.cyclic() {
			if term.Find("periodic") == nil {
				times(c.along("periodic", i))
			}
		}
		if swaps != nil && len(numeric) >= 2 && len(numeric) <= 4 && term.Get("metric") == nil {
			replace(changeRadial(term, 0, withMetric("full")))
		}
	}
	return kernels
}
