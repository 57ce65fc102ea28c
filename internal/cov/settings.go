package cov

import (
	"math"
	"slices"
	"strconv"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
)

// A want is a parameter as it will be if the formula says nothing of it.
type want struct {
	hyper.Param
	suffix string      // ends the key, if none is given
	unit   unit        // of the numbers that the user writes
	valid  hyper.Range // the values that make sense at all
	fixed  bool        // whether it stays at its start
}

var anyNumber = hyper.Range{Low: -math.MaxFloat64, High: math.MaxFloat64}

// positive describes a parameter on the log scale. The ranges are multiples of size.
func positive(size float64, bounds, likely, draws hyper.Range) want {
	return want{
		Param: hyper.Param{Bounds: bounds.Times(size), Likely: likely.Times(size), Draws: draws.Times(size), Tail: 1.5, Start: size},
		valid: hyper.Range{Low: 1e-150, High: 1e150},
	}
}

// ratio describes a positive parameter that is likely to be within a factor of its
// start.
func ratio(start, factor float64) want {
	within := func(f float64) hyper.Range { return hyper.Range{Low: 1 / f, High: f} }
	return positive(start, within(100*factor), within(factor), within(math.Sqrt(factor)))
}

// signed describes a parameter that is likely to be within reach of an origin.
func signed(origin, reach float64) want {
	within := func(r float64) hyper.Range { return hyper.Range{Low: origin - r, High: origin + r} }
	return want{valid: anyNumber, Param: hyper.Param{
		Scale: hyper.Linear, Origin: origin, Unit: reach / 2, Start: origin,
		Bounds: within(20 * reach), Likely: within(reach), Draws: within(reach), Tail: 2,
	}}
}

// A quantity is a setting's value, which may vary from place to place.
type quantity struct {
	at      func(x site) *graph.Node
	typical *graph.Node
	varies  bool
}

func steady(n *graph.Node) quantity {
	return quantity{at: func(site) *graph.Node { return n }, typical: n}
}

// quantities binds a setting that has a value for each want.
func (c *call) quantities(name string, wants ...want) []quantity { return c.bind(name, wants, true) }

// numbers is like quantities for a setting that cannot vary.
func (c *call) numbers(name string, wants ...want) []*graph.Node {
	var nodes []*graph.Node
	for _, q := range c.bind(name, wants, false) {
		nodes = append(nodes, q.typical)
	}
	return nodes
}

func (c *call) bind(name string, wants []want, mayVary bool) []quantity {
	if len(wants) == 0 {
		return nil
	}
	settings := c.settings(name)
	values, spelt := make([]quantity, len(wants)), &syntax.Node{Kind: syntax.List, Args: make([]*syntax.Node, len(wants))}
	for i, w := range wants {
		if w.Key == "" {
			w.Key = join(c.key, name, w.suffix)
		}
		w.Group = c.group
		var function *syntax.Node
		for _, s := range settings {
			item := s.Value
			if item.Kind == syntax.List {
				item = spread(item, name, len(wants))[i]
			}
			if !isFunction(item) {
				w.obey(name, item, s.Free)
			} else if function = item; !mayVary {
				panic(item.Errorf("the %s of %s cannot vary with position", name, c.node.Text))
			}
		}
		if function != nil {
			values[i], spelt.Args[i] = c.function(function, w)
			c.model.Varying = append(c.model.Varying, Named{w.Key, values[i].at(c.here)})
		} else {
			values[i], spelt.Args[i] = c.parameter(w)
		}
	}
	if len(wants) == 1 {
		spelt = spelt.Args[0]
	}
	c.out = c.out.Set(name, spelt)
	for _, s := range settings {
		if isPrior(s.Value) {
			c.out = c.out.With(s)
		}
	}
	return values
}

// A reference marks a number in an explicit formula as a parameter's place.
type reference int

func (b *binder) parameter(w want) (quantity, *syntax.Node) {
	spelt := syntax.NewNumber(w.Start)
	if w.unit == km && !b.Space.Sphere.ShortNames() {
		spelt.Text = km.String()
	}
	if w.Role != hyper.Weight {
		if b.keys[w.Key]++; b.keys[w.Key] > 1 { // as in the copies that additive makes
			w.Key = join(w.Key, strconv.Itoa(b.keys[w.Key]))
		}
		b.model.Settings = append(b.model.Settings, Setting{w.Key, w.unit.String(), w.fixed, w.Start, len(b.model.Params)})
	}
	if w.fixed {
		return steady(b.Const(w.Start)), spelt
	}
	w.Start = w.Bounds.Clamp(w.Start)
	spelt.Attached = reference(len(b.model.Params))
	b.model.Params = append(b.model.Params, &w.Param)
	return steady(b.Param(len(b.model.Params) - 1)), spelt
}

func isPrior(n *syntax.Node) bool {
	return n.Kind == syntax.Call && (n.Text == "lognormal" || n.Text == "normal")
}

// obey applies what the user wrote: a fixed value, a start, bounds or a prior.
func (w *want) obey(name string, n *syntax.Node, free bool) {
	w.fixed = !free
	if n.Is("..") || isPrior(n) { // the user's prior replaces all of ours
		w.Knee, w.Scatter = 0, 0
	}
	switch {
	case !free && (n.Is("..") || isPrior(n)):
		panic(n.Errorf("write %s~%s to fit %s within bounds or under a prior", name, n, name))
	case !free:
		w.Start = w.checked(name, n)
	case n.Is(".."):
		w.Bounds = hyper.Range{Low: w.searchable(name, n.Args[0]), High: w.searchable(name, n.Args[1])}
		if w.Bounds.Low >= w.Bounds.High {
			panic(n.Errorf("the lower bound must come first"))
		}
		if w.Draws, w.Likely = w.Bounds, w.Bounds; w.Start != w.Bounds.Clamp(w.Start) {
			w.Start = w.At(0.5)
		}
	case isPrior(n):
		w.prior(name, n)
	default:
		w.startAt(w.searchable(name, n))
	}
}

func (w *want) startAt(v float64) {
	w.Start, w.Given = v, true
	if v == w.Bounds.Clamp(v) {
		return
	}
	near := hyper.Range{Low: v - math.Abs(v)/2, High: v + math.Abs(v)}
	w.Bounds = hyper.Range{Low: w.valid.Clamp(min(w.Bounds.Low, near.Low)), High: w.valid.Clamp(max(w.Bounds.High, near.High))}
}

func (w *want) prior(name string, n *syntax.Node) {
	family := "normal"
	if w.valid.Low >= 0 && w.Scale != hyper.Linear {
		family = "lognormal"
	}
	if n.Text != family || len(n.Args) != 2 || len(n.Settings) > 0 || w.Scale == hyper.Tanh {
		panic(n.Errorf("a prior is lognormal(median, log sd) for a positive parameter, and normal(mean, sd) for one of any size and sign"))
	}
	centre, sd := w.searchable(name, n.Args[0]), w.unit.number(n.Args[1])
	if sd <= 0 {
		panic(n.Args[1].Errorf("a prior's sd must be positive"))
	}
	w.Scale, w.Tail, w.Likely = hyper.Log, sd, hyper.Range{Low: centre, High: centre}
	if family == "normal" {
		w.Scale, w.Origin, w.Unit, w.Tail = hyper.Linear, centre, sd, 1
	}
	if !w.Given {
		w.startAt(centre)
	}
}

// checked reads a number that is valid for the parameter.
func (w *want) checked(name string, n *syntax.Node) float64 {
	switch v := w.unit.number(n); {
	case v == w.valid.Clamp(v):
		return v
	case v <= 0 && w.valid.Low == 0:
		panic(n.Errorf("%s cannot be negative", name))
	case v <= 0 && w.valid.Low > 0:
		panic(n.Errorf("%s must be positive", name))
	}
	panic(n.Errorf("%s must be from %g to %g", name, w.valid.Low, w.valid.High))
}

// searchable reads a number that a search can reach.
func (w *want) searchable(name string, n *syntax.Node) float64 {
	v := w.checked(name, n)
	if v == 0 && w.valid.Low == 0 && w.Scale == hyper.Log {
		panic(n.Errorf("a fitted %s stays above 0; write %s=0 to fix it there", name, name))
	}
	return v
}

// A Spelling is a way to write parameters into a formula.
type Spelling uint8

// The spellings.
const (
	Stored Spelling = iota // as fixed values
	Shown                  // likewise, without the weights of fields
	Warm                   // as starts, under the priors that were written
)

// Spell returns the model's explicit formulas at some parameter values.
func (m *Model) Spell(values []float64, how Spelling) Spec {
	change := func(n *syntax.Node) *syntax.Node {
		if i, ok := n.Attached.(reference); ok {
			n.Value = values[i]
		}
		if how == Shown && n.Kind == syntax.Call && n.Text == "field" {
			n.Settings = n.Settings[:len(n.Settings)-1]
		}
		if how != Warm {
			n.Settings = slices.DeleteFunc(n.Settings, func(s syntax.Setting) bool { return isPrior(s.Value) })
		}
		for i, s := range n.Settings {
			for _, item := range append([]*syntax.Node{s.Value}, s.Value.Args...) {
				if _, ok := item.Attached.(reference); ok {
					n.Settings[i].Free = how == Warm
				}
			}
		}
		return n
	}
	return m.explicit.Rewrite(change)
}
