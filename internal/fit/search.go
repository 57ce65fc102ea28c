package fit

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
)

// maxMoves limits how far a search goes from its first kernel.
const maxMoves = 6

// Search grows a kernel greedily. Each round gives every formula one move away a quick
// fit and the best few a longer one, and keeps the winner if it raises the evidence.
func (j *Job) Search(ctx context.Context, given cov.Spec) (*Result, error) {
	c := j.newContest(given)
	var specs []cov.Spec
	for _, k := range c.pieces() {
		given.Kernel = k
		specs = append(specs, given)
	}
	if !c.offer(c.drafts(ctx, specs, effort{work: 1, steps: 50}), 0) {
		return nil, c.err
	}
	for range maxMoves {
		quick := c.drafts(ctx, c.with(c.moves(c.warm(c.best).Kernel)...), effort{work: c.quickWork(), steps: 25})
		specs = nil
		for _, r := range quick[:min(4, len(quick))] {
			specs = append(specs, c.warm(r))
		}
		if !c.offer(c.drafts(ctx, specs, effort{work: 1, steps: 80, close: true}), 0.5) {
			break
		}
	}
	return c.finish(ctx, j, 4)
}

// quickWork lets small data have a few starts for each formula.
func (c *contest) quickWork() float64 {
	if c.Data.Len() <= 300 {
		return 0.15
	}
	return 0
}

// cyclic lists the inputs that are worth a periodic kernel.
func (c *contest) cyclic() []int {
	numeric := c.Sample.Numeric()
	return slices.DeleteFunc(slices.Clone(numeric), func(i int) bool {
		peaks := c.Sample.Peaks(i)
		return len(peaks) == 0 || len(numeric) > 2 && !c.Sample.Space.Inputs[i].Date && peaks[0].Contrast < 15
	})
}

func (c *contest) along(kernel string, input int) *syntax.Node {
	return syntax.NewCall(kernel, syntax.NewName(c.Sample.Space.Inputs[input].Name))
}

// pieces are the terms that a search can start from or add.
func (c *contest) pieces() []*syntax.Node {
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
func (c *contest) moves(kernel *syntax.Node) (kernels []*syntax.Node) {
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
		swaps := otherSmoothness(term, 0)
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
			replace(changeRadial(term, 0, func(n *syntax.Node) *syntax.Node { return n.Set("metric", syntax.NewName("full")) }))
		}
	}
	return kernels
}
