package cov

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// Means names the kinds of mean.
var Means = []string{"zero", "constant", "linear", "poly", "basis", "expr", "bumps", "field"}

// A design is functions, and their coefficients as users read them.
type design struct {
	functions    []*graph.Node
	coefficients []Coefficient
}

// add appends a function whose coefficient needs no conversion.
func (s *design) add(key string, f *graph.Node) {
	s.functions = append(s.functions, f)
	s.coefficients = append(s.coefficients, Coefficient{key, append(make([]float64, len(s.functions)-1), 1)})
}

// bindMean sets the model's offset and basis, and measures the spread about them.
// Each task gets its own copy of the basis.
func (b *binder) bindMean(n *syntax.Node) (explicit *syntax.Node) {
	m, c := b.model, b.newCall(n, "mean", scope{})
	var s design
	m.Offset, explicit = b.Const(0), n
	switch kind := n.Text; {
	case n.Kind == syntax.Number:
		m.Offset = b.Const(plain.number(n))
	case !isFunction(n) || !slices.Contains(Means, kind):
		panic(n.Errorf("no mean %q; %s", n, words.Hint(kind, Means)))
	case kind == "zero":
		c.finish()
	case kind == "constant":
		s.add("mean.intercept", b.Const(1))
		c.finish()
	case kind == "linear" || kind == "poly":
		s = c.polynomialBasis()
		explicit = c.finish()
	case kind == "basis":
		for c.read == 0 || c.read < len(n.Args) {
			s.add(fmt.Sprint("mean.basis", c.read+1), b.expression(c.next("functions, such as basis(1, x, sin(x))"), nil)(b.here))
		}
		c.finish()
	default:
		s.add("mean.intercept", b.Const(1))
		b.measureSpread(s.functions)
		level := signed(0, 2*b.model.Spread[0])
		level.Key = "mean"
		if kind == "expr" {
			s = design{}
		} else if n.Get("level") == nil { // the intercept stands in for it
			n = n.Set("level", syntax.NewNumber(0))
		}
		var q quantity
		q, explicit = c.function(n, level)
		m.Offset = q.at(b.here)
	}
	if !m.Offset.Free() {
		b.measureSpread(s.functions)
	}
	for i, task := range b.Space.Tasks() {
		only := slices.Repeat([]*graph.Node{b.Const(0)}, len(b.Space.Tasks()))
		for _, f := range s.functions {
			only[i] = f
			m.Basis = append(m.Basis, b.byTask(only).As(graph.Point))
		}
		for _, k := range s.coefficients {
			m.Coefficients = append(m.Coefficients, Coefficient{join(k.Key, task), append(make([]float64, i*len(s.functions)), k.Weights...)})
		}
	}
	return explicit
}

// polynomialBasis has monomials of the numeric columns, and a step for each level of
// a category after its first.
func (c *call) polynomialBasis() design {
	degree := c.degree()
	all := c.flat(true)
	cols := slices.DeleteFunc(slices.Clone(all), func(col column) bool { return col.levels > 0 })
	u := each(cols, func(col column) *graph.Node { return col.standard(c.here) })
	if slices.ContainsFunc(u, (*graph.Node).Free) {
		panic(c.node.Errorf("a mean with unknowns inside its columns is written with expr"))
	}
	var s design
	terms := c.exponents(len(cols), degree)
	for k, raw := range terms {
		key := join("mean.slope", monomialName(cols, raw))
		if k == 0 {
			key = "mean.intercept"
		}
		s.functions = append(s.functions, c.monomial(u, raw))
		s.coefficients = append(s.coefficients, Coefficient{key, each(terms, func(e []int) float64 {
			weight := 1.0 // of the raw monomial in Π((x − centre)/scale)ᵉ
			for d, col := range cols {
				if e[d] < raw[d] {
					return 0
				}
				weight *= float64(combin.Binomial(e[d], raw[d])) * math.Pow(-col.Centre(), float64(e[d]-raw[d])) / math.Pow(col.Extent()/2, float64(e[d]))
			}
			return weight
		})})
	}
	for _, col := range all {
		for level := 1; level < col.levels; level++ {
			s.add(join("mean", col.name, c.Space.Inputs[col.input].Levels[level]), col.step(c.here, level))
		}
	}
	return s
}

// step is 1 at a level and 0 at the others. At one that the fit never saw it is NaN, as
// nothing is known of that level's mean.
func (col column) step(x site, level int) *graph.Node {
	return col.at(x).Each(fmt.Sprint("step ", level, " of ", col.levels), func(code float64) (float64, float64) {
		switch {
		case code >= float64(col.levels):
			return math.NaN(), 0
		case code == float64(level):
			return 1, 0
		}
		return 0, 0
	})
}

// measureSpread finds each task's root mean square about the least-squares mean.
// Where nothing is left, the values' own size stands in.
func (b *binder) measureSpread(functions []*graph.Node) {
	y := b.Input(b.Space.Y())
	nodes := append(slices.Clone(functions), y.Sub(b.model.Offset), y)
	b.model.Spread = nil
	for _, rows := range b.rowsByTask(b.data) {
		columns := graph.Table(nil).Evaluate(nodes, nil, b.data.Take(rows), len(rows))
		for k, v := range columns[:len(functions)] { // Gram–Schmidt
			if norm := floats.Dot(v, v); norm > 1e-20*float64(len(rows)) {
				for _, later := range columns[k+1 : len(functions)+1] {
					floats.AddScaled(later, -floats.Dot(later, v)/norm, v)
				}
			}
		}
		rms := func(v []float64) float64 { return floats.Norm(v, 2) / math.Sqrt(float64(len(v))) }
		spread, size := rms(columns[len(functions)]), rms(columns[len(functions)+1])
		switch {
		case spread > 1e-13*size:
		case size > 0:
			spread = size
		default:
			spread = 1
		}
		if b.model.Family.Discrete { // a rare event says little of how far its odds may vary
			spread = max(spread, 0.5)
		}
		b.model.Spread = append(b.model.Spread, spread)
	}
	if count := len(b.model.Spread); b.Space.Parts {
		b.model.Spread = slices.Repeat([]float64{floats.Norm(b.model.Spread, 2) / math.Sqrt(float64(count))}, count)
	}
}
