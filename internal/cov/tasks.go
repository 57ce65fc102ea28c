package cov

import (
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
)

// tasks is coregionalisation: sdᵢ·sdⱼ·(wᵢ·wⱼ + δᵢⱼ)/√((1 + |wᵢ|²)(1 + |wⱼ|²)), with a
// row w of rank loadings for each level of a category. Loadings that vary make the
// correlation between tasks change with place.
func tasks(c *call) *term {
	if len(c.node.Args) == 0 && c.Space.Task != "" {
		named := *c.node
		named.Args = syntax.NewNames(c.Space.Task)
		c.node = &named
	}
	cols := c.columns(true)
	if len(cols) != 1 || cols[0].levels == 0 {
		panic(c.node.Errorf("tasks needs one column that names each row's task"))
	}
	col, levels := cols[0], c.Space.Inputs[cols[0].input].Levels
	rank := c.count("rank", min(2, max(1, len(levels)/2)), 0, 20)
	var loadingWants, sdWants []want
	for i, level := range levels {
		for r := range rank {
			w := signed(0, 4)
			w.Scale, w.Unit, w.Bounds, w.Draws = hyper.Wide, 1, w.Bounds.Times(4), w.Draws.Times(0.5)
			w.Start = math.Cos(math.Pi*float64(r)*(float64(i)+0.5)/float64(len(levels))) / float64(1+r)
			w.suffix = join(level, fmt.Sprint(r+1))
			loadingWants = append(loadingWants, w)
		}
		relative := 1.0
		if col.name == c.Space.Task {
			relative = c.model.Spread[i] / c.model.Spread[0]
		}
		w := c.amplitude(c.size * relative)
		w.suffix, w.Start, w.fixed = level, c.size*relative, c.unitSD && i == 0
		sdWants = append(sdWants, w)
	}
	if given := c.node.Get("loadings"); given != nil && rank > 0 && (isFunction(given) || slices.ContainsFunc(given.Args, isFunction)) {
		anchor(&loadingWants[0])
	}
	loadings, sds := c.quantities("loadings", loadingWants...), c.quantities("sd", sdWants...)

	pick := func(x site, values []quantity, first, stride int) *graph.Node {
		options := make([]*graph.Node, len(levels))
		for i := range options {
			options[i] = values[first+i*stride].at(x)
		}
		return col.at(x).Choose(options...)
	}
	// row returns (1, w) as a unit vector.
	row := func(x site) []*graph.Node {
		w, norm := []*graph.Node{c.Const(1)}, c.Const(1)
		for r := range rank {
			w = append(w, pick(x, loadings, r, rank))
			norm = norm.Add(w[r+1].Square())
		}
		return each(w, norm.Sqrt().Inverse().Mul)
	}
	t := &term{sd: sds[0].typical, local: true, describe: saying("a level for each "+col.name, "shared across "+col.name)}
	t.cov = func(a, b site) *graph.Node {
		left, right := each(row(a), pick(a, sds, 0, 1).Mul), each(row(b), pick(b, sds, 0, 1).Mul)
		same := coincide([]*graph.Node{col.at(a)}, []*graph.Node{col.at(b)})
		sum := graph.PairProduct(left[0], right[0]).Mul(same)
		for r := 1; r <= rank; r++ {
			sum = sum.Add(graph.PairProduct(left[r], right[r]))
		}
		return sum
	}
	if len(levels) > 6 { // with fewer, the neighbours have room for every task
		t.embed = func(x site) []*graph.Node { return append(row(x)[1:], col.standard(x).Times(0.1)) }
	}
	return t
}

// anchor keeps the first loading well above 0, for loadings that vary. A correlation that changes
// sign is 0 on average, so the levels would otherwise all settle at 0. There no one field has a
// slope, and the two that come away together share each change of sign at random.
func anchor(w *want) {
	w.Start, w.Tail = 4, 1
	w.Likely = hyper.Range{Low: 3, High: 8}
	w.Draws = w.Likely
}
