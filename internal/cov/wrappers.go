package cov

import (
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
)

// exponential is sd²·exp(k). If k's own sd is written, this one is 1 by default.
func exponential(c *call) *term {
	inside := c.scope
	inside.size, inside.role, inside.unitSD = 1, hyper.Other, false
	k := c.inner(inside)
	c.unitSD = c.unitSD || c.node.Args[0].Get("sd") != nil
	t := *k
	t.expansion, t.blocks = nil, nil
	t.cov = func(a, b site) *graph.Node { return k.cov(a, b).Exp() }
	c.scaled(&t).sd = t.sd.Mul(k.sd.Square().Times(0.5).Exp())
	return &t
}

// changepoint is (1 − s)(1 − s′)·k₁ + s·s′·k₂, where s is the logistic function of
// (x − at)/width.
func changepoint(c *call) *term {
	if len(c.node.Args) < 2 {
		panic(c.node.Errorf("changepoint needs two kernels and a column"))
	}
	later := c.scope
	later.unitSD = false
	before, after := c.inner(c.scope), c.inner(later)
	col := c.exactly(1)[0]
	atWant, widthWant := signed(col.Centre(), col.Extent()/2), ratio(col.Extent()/50, 20)
	atWant.Unit, atWant.Draws, atWant.unit = col.Extent()/20, hyper.Range{Low: col.Low, High: col.High}, col.unit
	atWant.Bounds, widthWant.unit = atWant.Draws, col.unit
	at, width := c.numbers("at", atWant)[0], c.numbers("width", widthWant)[0]
	share := func(x site, sign float64) *graph.Node { return sigmoid(col.at(x).Sub(at).Div(width).Times(sign)) }

	t := c.combined([]*term{before, after})
	both := t.embed
	t.sd, t.invariant = t.sd.Times(math.Sqrt(0.5)), nil
	t.embed = func(x site) []*graph.Node { return append(both(x), share(x, 1)) }
	t.cov = func(a, b site) *graph.Node {
		return before.cov(a, b).Mul(graph.PairProduct(share(a, -1), share(b, -1))).
			Add(after.cov(a, b).Mul(graph.PairProduct(share(a, 1), share(b, 1))))
	}
	t.describe = func(v valuer) (string, string) {
		first, _ := before.describe(v)
		second, _ := after.describe(v)
		change := fmt.Sprintf("at %s = %s", col.name, col.place(v(at)))
		return fmt.Sprintf("%s, giving way %s to %s", first, change, second), "changing " + change
	}
	return t
}

// additive is Σ sd[r]²·eᵣ(k₁, …, k_D) over orders r, where eᵣ is the elementary
// symmetric polynomial. One kernel stands for a copy of itself on each column.
func additive(c *call) *term {
	var parts []*term
	if len(c.node.Args) == 1 {
		parts = c.copies(c.next("a kernel"))
		c.out.Args = formulas(parts)
	}
	for len(parts) == 0 || c.read < len(c.node.Args) {
		parts = append(parts, c.inner(c.pure()))
	}
	order := min(c.count("order", min(2, len(parts)), 1, 100), len(parts))
	wants, ways := make([]want, order), 1.0
	for r := range wants {
		ways *= float64(len(parts)-r) / float64(r+1)
		wants[r] = c.amplitude(c.size / math.Sqrt(ways*float64(order)))
		wants[r].suffix, wants[r].fixed = fmt.Sprint(r+1), c.unitSD && r == 0
	}
	sds := c.numbers("sd", wants...)
	// The direct recurrence adds no terms of opposite sign, so it keeps its digits.
	total := func(values []*graph.Node) *graph.Node {
		e := append([]*graph.Node{c.Const(1)}, slices.Repeat([]*graph.Node{c.Const(0)}, order)...)
		for _, v := range values {
			for r := order; r > 0; r-- {
				e[r] = e[r].Add(e[r-1].Mul(v))
			}
		}
		sum := c.Const(0)
		for r, sd := range sds {
			sum = sum.Add(e[r+1].Mul(sd.Square()))
		}
		return sum
	}
	t := c.combined(parts)
	t.local, t.sd = len(parts) == 1, total(each(parts, func(k *term) *graph.Node { return k.sd.Square() })).Sqrt()
	t.cov = func(a, b site) *graph.Node {
		return total(each(parts, func(k *term) *graph.Node { return k.cov(a, b) }))
	}
	t.describe = saying(fmt.Sprintf("a sum of effects of up to %d inputs at a time", order), "times additive effects")
	return t
}

// copies binds a kernel to each of its columns in turn, and deals out any setting
// that has one value for each.
func (c *call) copies(base *syntax.Node) []*term {
	var parts []*term
	sc := c.pure()
	named := base.Kind == syntax.Call && len(wrapped(base)) == 0 && len(base.Args) > 0
	count := len(c.Defaults())
	if named {
		count = len(base.Args)
	}
	for i := range count {
		one := *base
		if named {
			one.Args = base.Args[i : i+1]
		} else {
			sc.inputs = c.Defaults()[i : i+1]
		}
		one.Settings = slices.Clone(base.Settings)
		for j, s := range one.Settings {
			one.Settings[j].Value = spread(s.Value, s.Name.Text, count)[i]
		}
		c.labels[&one] = c.labels[base]
		parts = append(parts, c.kernel(&one, sc))
	}
	return parts
}
