package cov

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// A call is a kernel or function that is being bound. As its arguments and settings
// are read, it writes an explicit formula, which leaves nothing to defaults.
type call struct {
	*binder
	scope
	node, out *syntax.Node
	key       string
	group     int
	read      int      // arguments read so far
	asked     []string // settings asked for so far
}

func (b *binder) newCall(n *syntax.Node, key string, sc scope) *call {
	b.groups++
	out := syntax.NewCall(n.Text)
	out.Attached = n.Attached
	return &call{binder: b, scope: sc, node: n, out: out, key: key, group: b.groups}
}

// finish refuses whatever was not read, and returns the explicit formula.
func (c *call) finish() *syntax.Node {
	if c.read < len(c.node.Args) {
		panic(c.node.Args[c.read].Errorf("%s has no use for this argument", c.node.Text))
	}
	for _, s := range c.node.Settings {
		if !slices.Contains(c.asked, s.Name.Text) {
			panic(s.Name.Errorf("%s has no setting %q here; %s", c.node.Text, s.Name.Text, words.Hint(s.Name.Text, c.asked)))
		}
	}
	return c.out
}

// next reads an argument that must be there.
func (c *call) next(what string) *syntax.Node {
	if c.read == len(c.node.Args) {
		panic(c.node.Errorf("%s needs %s", c.node.Text, what))
	}
	c.read++
	return c.node.Args[c.read-1]
}

// settings reads all the settings of a name. A start, bounds and a prior may be
// given side by side.
func (c *call) settings(name string) []syntax.Setting {
	c.asked = append(c.asked, name)
	var found []syntax.Setting
	for _, s := range c.node.Settings {
		if s.Name.Text != name {
			continue
		}
		if len(found) > 0 && (!s.Free || !found[0].Free) {
			panic(s.Name.Errorf("%s is set twice", name))
		}
		found = append(found, s)
	}
	return found
}

// option reads a setting that is never fitted, or returns the fallback.
func (c *call) option(name string, fallback *syntax.Node) *syntax.Node {
	for _, s := range c.settings(name) {
		if s.Free {
			panic(s.Name.Errorf("%s cannot be fitted; write %s=", name, name))
		}
		fallback = s.Value
	}
	if fallback != nil {
		c.out = c.out.Set(name, fallback)
	}
	return fallback
}

// word reads an option that is one of some words, the first by default.
func (c *call) word(name string, choices ...string) string {
	n := c.option(name, syntax.NewName(choices[0]))
	if n.Kind != syntax.Name || !slices.Contains(choices, n.Text) {
		panic(n.Errorf("no %s %q; %s", name, n, words.Hint(n.String(), choices)))
	}
	return n.Text
}

// count reads an option that is a whole number.
func (c *call) count(name string, fallback, low, high int) int {
	return whole(c.option(name, syntax.NewNumber(float64(fallback))), name, low, high)
}

// leadingCount reads a first argument that is a whole number.
func (c *call) leadingCount(name string, fallback, high int) int {
	n := syntax.NewNumber(float64(fallback))
	if len(c.node.Args) > 0 && c.node.Args[0].Kind == syntax.Number {
		n = c.next(name)
	}
	c.out.Args = append(c.out.Args, n)
	return whole(n, name, 1, high)
}

func whole(n *syntax.Node, name string, low, high int) int {
	if n.Kind != syntax.Number || n.Text != "" || n.Value != math.Trunc(n.Value) || n.Value < float64(low) || n.Value > float64(high) {
		panic(n.Errorf("%s must be a whole number from %d to %d", name, low, high))
	}
	return int(n.Value)
}

// constants reads an option with as many numbers as the fallback has.
func (c *call) constants(name string, fallback ...float64) []float64 {
	return c.measures(name, make([]column, len(fallback)), fallback...)
}

// measures is like constants for a number along each column, which may have a unit.
func (c *call) measures(name string, cols []column, fallback ...float64) []float64 {
	values := make([]float64, len(fallback))
	for i, n := range spread(c.option(name, syntax.NewNumbers(fallback...)), name, len(values)) {
		values[i] = cols[i].unit.number(n)
	}
	return values
}

// spread returns the items of a list of the right length, or repeats one value.
func spread(n *syntax.Node, name string, count int) []*syntax.Node {
	if n.Kind != syntax.List {
		return slices.Repeat([]*syntax.Node{n}, count)
	}
	if len(n.Args) != count {
		panic(n.Errorf("%s takes %s here, not %d", name, words.Count(count, "value"), len(n.Args)))
	}
	return n.Args
}

// withDefault acts as if a setting had been written, unless one was.
func (c *call) withDefault(name string, value *syntax.Node) {
	if c.node.Get(name) == nil {
		c.node = c.node.Set(name, value)
	}
}
