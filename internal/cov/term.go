package cov

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
)

// A term is a bound kernel.
type term struct {
	cov   func(a, b site) *graph.Node // with a at the left of each pair
	embed func(x site) []*graph.Node  // see [Model.Embedding]
	local bool
	// invariant reports whether moving both points leaves cov as it is.
	invariant func(motion) bool
	// describe gives a noun phrase, and the words to add to another factor's instead.
	describe func(value valuer) (noun, modifier string)

	sd        *graph.Node // the typical standard deviation
	label     string
	formula   *syntax.Node
	parts     []*term    // if it is a sum
	expansion *Expansion // if it has one
	blocks    form       // its state-space form, if it has one
}

type valuer func(*graph.Node) float64

// A scope is what a kernel inherits from those around it.
type scope struct {
	size   float64    // the standard deviation expected of it
	role   hyper.Role // of its sd
	unitSD bool       // whether its sd is 1 unless given
	place  float64    // where its lengths start, from 0 for fine to 1 for coarse
	inputs []int      // its default inputs, if not the model's
	iso    bool       // whether its default metric is iso
}

// pure is the scope of a factor that leaves the amplitude to another.
func (s scope) pure() scope {
	s.size, s.role, s.unitSD = 1, hyper.Other, true
	return s
}

func (b *binder) kernel(n *syntax.Node, sc scope) *term {
	switch {
	case n.Is("+"):
		return b.sum(n, sc)
	case n.Is("*"):
		return b.product(n, sc)
	case n.Is("^"):
		return b.power(n, sc)
	case n.Kind == syntax.Number:
		panic(n.Errorf("a number can only multiply a kernel; constant(sd=%s) is a kernel", n))
	case n.Kind != syntax.Call && n.Kind != syntax.Name:
		panic(n.Errorf("kernels combine with +, * and ^ alone"))
	}
	c := b.newCall(n, b.labels[n], sc)
	t := builder(n.Text)(c)
	t.formula, t.label, t.parts = c.finish(), c.key, nil
	if t.embed == nil {
		t.embed = func(site) []*graph.Node { return nil }
	}
	if t.invariant == nil {
		t.invariant = func(motion) bool { return false }
	}
	return t
}

// inner reads an argument that is a kernel.
func (c *call) inner(sc scope) *term {
	t := c.kernel(c.next("a kernel as its first argument"), sc)
	c.out.Args = append(c.out.Args, t.formula)
	return t
}

// amplitude describes a standard deviation of about the given size.
func (c *call) amplitude(size float64) want {
	w := positive(size, hyper.Range{Low: 1e-4, High: 1e3}, hyper.Range{Low: 0.01, High: 10}, hyper.Range{Low: 0.05, High: 2})
	w.Tail, w.Role, w.fixed, w.valid.Low = 2, c.role, c.unitSD, 0
	if c.unitSD {
		w.Start = 1
	}
	return w
}

// scaled multiplies a correlation by the call's sd at both points.
func (c *call) scaled(t *term) *term {
	return c.scaledBy(c.quantities("sd", c.amplitude(c.size))[0], t)
}

func (c *call) scaledBy(sd quantity, t *term) *term {
	correlation := t.cov
	t.cov = func(a, b site) *graph.Node { return correlation(a, b).Mul(graph.PairProduct(sd.at(a), sd.at(b))) }
	t.blocks = productOf(t.blocks, steadyBlock(func() *graph.Node { return sd.at(c.here) }))
	if t.sd = sd.typical; sd.varies {
		t.invariant = nil
		t.qualify("of varying strength")
	}
	return t
}

func saying(noun, modifier string) func(valuer) (string, string) {
	return func(valuer) (string, string) { return noun, modifier }
}

// qualify adds words to the term's description.
func (t *term) qualify(words string) {
	inner := t.describe
	t.describe = func(v valuer) (string, string) {
		noun, modifier := inner(v)
		return noun + ", " + words, modifier + ", " + words
	}
}

// Describe returns a sentence on each outer term of the kernel.
func (m *Model) Describe(values []float64) []string {
	row := m.Space.NewData(1)
	value := func(n *graph.Node) float64 { return graph.Table(nil).Evaluate([]*graph.Node{n}, values, row, 1)[0][0] }
	return each(m.terms, func(t *term) string {
		noun, _ := t.describe(value)
		return fmt.Sprintf("%s, amplitude %s", noun, syntax.FormatNumber(value(t.sd), 2))
	})
}

// combined returns what all ways of joining terms have in common.
func (b *binder) combined(terms []*term) *term {
	variance := b.Const(0)
	for _, t := range terms {
		variance = variance.Add(t.sd.Square())
	}
	return &term{
		sd:    variance.Sqrt(),
		label: terms[0].label,
		local: !slices.ContainsFunc(terms, func(t *term) bool { return !t.local }),
		invariant: func(m motion) bool {
			return !slices.ContainsFunc(terms, func(t *term) bool { return !t.invariant(m) })
		},
		// At short range, squared distance then grows as the variogram does.
		embed: func(x site) (coordinates []*graph.Node) {
			for _, t := range terms {
				coordinates = append(coordinates, each(t.embed(x), t.sd.Div(variance.Plus(1e-300).Sqrt()).Mul)...)
			}
			return coordinates
		},
		describe: func(v valuer) (string, string) {
			nouns := each(terms, func(t *term) string { noun, _ := t.describe(v); return noun })
			return strings.Join(nouns, " plus "), "times (" + strings.Join(nouns, " plus ") + ")"
		},
	}
}

func formulas(terms []*term) []*syntax.Node {
	return each(terms, func(t *term) *syntax.Node { return t.formula })
}

// sum starts its terms at distinct scales, from coarse to fine.
func (b *binder) sum(n *syntax.Node, sc scope) *term {
	var terms []*term
	for i, a := range n.Args {
		part := sc
		part.place = 0.85 - 0.6*float64(i)/float64(len(n.Args)-1)
		if part.unitSD = sc.unitSD && i == 0; !part.unitSD {
			part.size /= math.Sqrt(float64(len(n.Args)))
		}
		terms = append(terms, b.kernel(a, part))
	}
	t := b.combined(terms)
	t.parts, t.formula = terms, syntax.NewOperator("+", formulas(terms)...)
	t.blocks = sumOf(each(terms, blocksOf)...)
	t.cov = func(x, y site) *graph.Node {
		total := b.Const(0)
		for _, part := range terms {
			total = total.Add(part.cov(x, y))
		}
		return total
	}
	return t
}

// carrier picks the factor of a product that holds its amplitude: one whose sd is
// written, or else the one with most amplitudes of its own.
func carrier(factors []*syntax.Node) int {
	var rank func(n *syntax.Node) int
	rank = func(n *syntax.Node) int {
		switch {
		case n.Kind == syntax.Number:
			return -1
		case n.Get("sd") != nil && n.Text != "tasks":
			return 4
		case n.Text == "tasks":
			return 3
		case n.Is("+") || n.Text == "changepoint" || n.Text == "additive":
			return 2
		}
		return slices.Max(append(each(wrapped(n), rank), 0))
	}
	ranks := each(factors, rank)
	return slices.Index(ranks, slices.Max(ranks))
}

func (b *binder) product(n *syntax.Node, sc scope) *term {
	factors, last := make([]*term, len(n.Args)), carrier(n.Args)
	for i, a := range n.Args {
		if i != last {
			factors[i] = b.factor(a, sc.pure())
			if size := b.value(factors[i].sd); size > 0 {
				sc.size /= size
			}
		}
	}
	factors[last] = b.kernel(n.Args[last], sc)
	t := b.combined(factors)
	t.formula, t.sd = syntax.NewOperator("*", formulas(factors)...), b.Const(1)
	t.blocks = productOf(each(factors, blocksOf)...)
	for _, f := range slices.Backward(factors) {
		if t.sd = t.sd.Mul(f.sd); f.label != "" {
			t.label = f.label
		}
	}
	t.cov = func(x, y site) *graph.Node {
		total := b.Const(1)
		for _, f := range factors {
			total = total.Mul(f.cov(x, y))
		}
		return total
	}
	t.embed = func(x site) []*graph.Node {
		return slices.Concat(each(factors, func(f *term) []*graph.Node { return f.embed(x) })...)
	}
	t.describe = func(v valuer) (noun, modifier string) {
		head := max(0, slices.IndexFunc(factors, func(f *term) bool {
			return f.formula.Find("periodic") != nil || f.formula.Find("cosine") != nil || f.formula.Find("cycle") != nil
		}))
		noun, modifier = factors[head].describe(v)
		for i, f := range factors {
			if _, words := f.describe(v); i != head && words != "" {
				noun, modifier = noun+", "+words, modifier+", "+words
			}
		}
		return noun, modifier
	}
	return t
}

// factor binds a kernel, or a number that scales the covariance.
func (b *binder) factor(n *syntax.Node, sc scope) *term {
	if n.Kind != syntax.Number {
		return b.kernel(n, sc)
	}
	v := plain.number(n)
	if v < 0 {
		panic(n.Errorf("a kernel's factor cannot be negative"))
	}
	return &term{
		cov: func(_, _ site) *graph.Node { return b.Const(v) }, embed: func(site) []*graph.Node { return nil },
		local: true, invariant: always, describe: saying("a multiple", ""), sd: b.Const(math.Sqrt(v)), formula: n,
		blocks: steadyBlock(func() *graph.Node { return b.Const(math.Sqrt(v)) }),
	}
}

func always(motion) bool { return true }

func (b *binder) power(n *syntax.Node, sc scope) *term {
	k := whole(n.Args[1], "a kernel's power", 1, 32)
	sc.size, sc.role = math.Pow(sc.size, 1/float64(k)), hyper.Other
	base := b.kernel(n.Args[0], sc)
	t := *base
	t.blocks = productOf(slices.Repeat([]form{base.blocks}, k)...)
	t.cov = func(x, y site) *graph.Node { return base.cov(x, y).Power(k) }
	t.sd, t.parts, t.expansion, t.formula = base.sd.Power(k), nil, nil, syntax.NewOperator("^", base.formula, n.Args[1])
	return &t
}
