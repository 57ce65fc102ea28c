package cov

import (
	"fmt"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// mostLayers is more than any data can tell apart.
const mostLayers = 5

// deep is k(h(x), h(x′)), where h is the hidden layers in turn. Each moves every coordinate by a
// Gaussian process of all the coordinates, so it is a process about the identity.
func deep(c *call) *term {
	k := c.inner(c.scope)
	cols := c.unwrapped(c.movable(k, 0))
	layers := c.count("layers", 2, 1, mostLayers)
	hidden := c.hiddenLayers(layers-1, cols)
	through := func(x site) site {
		for layer := range slices.Chunk(hidden, len(cols)) {
			moved := slices.Clone(x)
			for d, col := range cols {
				moved[col.input] = col.at(x).Add(layer[d](x))
			}
			x = moved
		}
		return x
	}
	for _, col := range cols {
		c.model.Varying = append(c.model.Varying, Named{join(c.key, col.name), through(c.here)[col.input]})
	}
	t := &term{sd: k.sd, local: k.local, describe: k.describe}
	t.qualify("after " + words.Count(layers-1, "hidden layer"))
	t.cov = func(a, b site) *graph.Node { return k.cov(through(a), through(b)) }
	t.embed = func(x site) []*graph.Node { return k.embed(through(x)) }
	return t
}

// pinned takes a straight line from a field, so that it is 0 at both ends of the data along one
// column. A hidden layer could otherwise shrink that column as a whole, with the kernel's length
// to match, and so slip out from under its prior.
func (c *call) pinned(field func(site) *graph.Node, formula *syntax.Node, col column) func(site) *graph.Node {
	d := slices.IndexFunc(formula.Args, func(n *syntax.Node) bool { return n.String() == col.formula.String() })
	if d < 0 {
		return field
	}
	box := formula.Get("box").Args
	margin := (box[2*d+1].Value - box[2*d].Value) / 12 // a box has a tenth of the data's extent on each side
	low, high := box[2*d].Value+margin, box[2*d+1].Value-margin
	return func(x site) *graph.Node {
		at := func(v float64) *graph.Node {
			moved := slices.Clone(x)
			moved[col.input] = c.Const(v)
			return field(moved)
		}
		share := col.at(x).Plus(-low).Times(1 / (high - low))
		return field(x).Sub(at(low)).Sub(at(high).Sub(at(low)).Mul(share))
	}
}

// Hidden reports whether the model has hidden layers to fit.
func (m *Model) Hidden() bool {
	return slices.ContainsFunc(m.Fields, func(f Field) bool { return f.Hidden })
}

// hiddenLayers binds the setting hidden, which has a field for each column of each layer.
func (c *call) hiddenLayers(count int, cols []column) (shifts []func(site) *graph.Node) {
	given := syntax.NewCall("field")
	for _, s := range c.settings("hidden") {
		given = s.Value
	}
	var inputs []int
	for _, col := range cols {
		inputs = append(inputs, col.input)
	}
	earlier := len(c.model.Fields)
	spelt := &syntax.Node{Kind: syntax.List}
	for i, n := range spread(given, "hidden", count*len(cols)) {
		if n.Text != "field" {
			panic(n.Errorf("a hidden layer is a field, as in hidden=field(terms=20)"))
		}
		col := cols[i%len(cols)]
		f := c.newCall(n, join(c.key, fmt.Sprint("layer", 1+i/len(cols)), col.name), scope{inputs: inputs})
		f.group = c.group
		field := f.series(hiddenReach*col.Extent(), hiddenRowsEach)
		formula := f.finish()
		shifts = append(shifts, c.pinned(field, formula, col))
		spelt.Args = append(spelt.Args, formula)
	}
	if count > 0 {
		c.out = c.out.Set("hidden", spelt)
	}
	for i := range c.model.Fields[earlier:] {
		c.model.Fields[earlier+i].Hidden = true
	}
	return shifts
}

const (
	// hiddenReach is a large move of a coordinate, as a share of the data's extent.
	hiddenReach = 0.2
	// hiddenRowsEach is the rows for each of a hidden field's modes. To open a step between two
	// rows it needs finer ones than a length or an sd does.
	hiddenRowsEach = 2
)
