package cov

import (
	"fmt"
	"math"

	"github.com/krig/krig/internal/graph"
)

// constant is sd².
func constant(c *call) *term {
	return c.scaled(&term{
		cov:   func(_, _ site) *graph.Node { return c.Const(1) },
		local: true, invariant: always, describe: saying("a constant", ""),
		blocks: steadyBlock(func() *graph.Node { return c.Const(1) }),
	})
}

// white is sd² between points that agree in all its columns, and 0 between others.
func white(c *call) *term {
	cols := c.columns(true)
	at := func(x site) []*graph.Node { return each(cols, func(col column) *graph.Node { return col.at(x) }) }
	return c.scaled(&term{
		cov:   func(a, b site) *graph.Node { return coincide(at(a), at(b)) },
		local: true, describe: saying("an independent value for each "+listOf(cols), "anew for each "+listOf(cols)),
		blocks: c.along(cols, c.whiteBlocks),
	})
}

// slopes binds Σ weight²·(x − centre)·(x′ − centre), and returns it with its typical
// value on the diagonal. The weights' setting has the given name.
func (c *call) slopes(cols []column, name string, describe func(size float64) want) (*term, *graph.Node) {
	// A written weight suggests a textbook kernel, which is about the origin.
	written := c.node.Get("sd") != nil
	centres := c.numbers("centre", each(cols, func(col column) want {
		w := signed(col.Centre(), col.Extent())
		if w.suffix, w.unit, w.fixed = col.name, col.unit, true; written {
			w.Start = 0
		}
		return w
	})...)
	weights := c.numbers(name, each(cols, func(col column) want {
		w := describe(3 / col.Extent() / math.Sqrt(float64(len(cols))))
		w.suffix = col.name
		return w
	})...)
	features := func(x site) []*graph.Node {
		u := make([]*graph.Node, len(cols))
		for d, col := range cols {
			u[d] = col.at(x).Sub(centres[d]).Mul(weights[d])
		}
		return u
	}
	typical := c.Const(0)
	for d, col := range cols {
		typical = typical.Add(centres[d].Plus(-col.Centre()).Square().Plus(col.Extent() * col.Extent() / 12).Mul(weights[d].Square()))
	}
	return &term{
		embed:  func(x site) []*graph.Node { return each(features(x), typical.Plus(1e-300).Sqrt().Inverse().Mul) },
		cov:    func(a, b site) *graph.Node { return graph.PairDot(features(a), features(b)) },
		blocks: func() []Block { return each(features(c.here), constantBlock) },
	}, typical
}

// linear is Σ sd²·(x − centre)·(x′ − centre), with an sd for each column's slope.
func linear(c *call) *term {
	cols := c.columns(false)
	t, variance := c.slopes(cols, "sd", func(slope float64) want { return c.amplitude(c.size * slope) })
	t.sd, t.describe = variance.Sqrt(), saying("a linear trend in "+listOf(cols), "growing with "+listOf(cols))
	return t
}

// polynomial is sd²·(offset + Σ slope²·(x − centre)·(x′ − centre))^degree.
func polynomial(c *call) *term {
	cols := c.columns(false)
	degree := c.count("degree", 2, 1, 12)
	offsetWant := ratio(1, 100)
	offsetWant.fixed, offsetWant.valid.Low = true, 0
	offset := c.numbers("offset", offsetWant)[0]
	t, variance := c.slopes(cols, "slope", func(slope float64) want { return ratio(slope, 30) })
	dot := t.cov
	t.blocks = nil
	t.cov = func(a, b site) *graph.Node { return dot(a, b).Add(offset).Power(degree) }
	t.describe = saying(fmt.Sprintf("a polynomial of degree %d in %s", degree, listOf(cols)), "times a polynomial")
	own := variance.Add(offset).Power(degree).Sqrt()
	c.size /= c.value(own)
	c.scaled(t).sd = t.sd.Mul(own)
	return t
}

// brownian is sd²·min(|x − origin|, |x′ − origin|) for points on one side of the
// origin, and 0 across it.
func brownian(c *call) *term {
	col := c.exactly(1)[0]
	w := signed(col.Low, col.Extent())
	w.Start, w.fixed, w.unit = 0, true, col.unit
	origin := c.numbers("origin", w)[0]
	c.size /= math.Sqrt(col.Extent())
	t := c.scaled(&term{
		blocks: c.along([]column{col}, func(t *graph.Node) []Block { return c.brownianBlocks(t, origin) }),
		local:  true, describe: saying("a random walk in "+col.name, "wandering with "+col.name),
		embed: func(x site) []*graph.Node { return []*graph.Node{col.standard(x)} },
		cov: func(a, b site) *graph.Node {
			s, t := col.at(a).Sub(origin), col.at(b).Sub(origin)
			return graph.PairSum(s.Abs(), t.Abs()).Sub(graph.PairSum(s, t.Times(-1)).Abs()).Times(0.5)
		},
	})
	t.sd = t.sd.Times(math.Sqrt(col.Extent()))
	return t
}
