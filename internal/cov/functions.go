package cov

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// Functions names the functions of position.
var Functions = []string{"linear", "poly", "bumps", "field", "expr"}

// maxWeights limits the size of a function or a basis.
const maxWeights = 5000

func isFunction(n *syntax.Node) bool {
	return n.Kind == syntax.Call && !isPrior(n) || n.Kind == syntax.Name
}

// function binds a function of position in the place of a parameter. Except for
// expr, it is a level, which the parameter describes, and a departure from that on
// the parameter's own scale.
func (c *call) function(n *syntax.Node, level want) (quantity, *syntax.Node) {
	f := c.newCall(n, level.Key, scope{inputs: c.inputs})
	f.group = c.group
	step := 1.0 // a large departure
	if level.Scale == hyper.Linear {
		step = level.Unit
	}
	level.fixed = false
	var shape func(step float64) func(site) *graph.Node
	switch n.Text {
	case "expr":
		q := quantity{at: f.expr(), typical: f.Const(0), varies: true}
		few := f.data.Sample(4)
		for row := range few.Len() {
			x := each(few[:len(f.here)], func(column []float64) *graph.Node { return f.Const(column[row]) })
			q.typical = q.typical.Add(q.at(x).Abs().Times(1 / float64(few.Len())))
		}
		return q, f.finish()
	case "linear", "poly":
		shape = f.polynomial
	case "bumps":
		shape = f.bumps
	case "field":
		shape = f.field
	default:
		panic(n.Errorf("expected a number or a function of position, not %q; %s", n.Text, words.Hint(n.Text, Functions)))
	}
	base := f.numbers("level", level)[0]
	departure := shape(step)
	return quantity{typical: base, varies: true, at: func(x site) *graph.Node {
		switch level.Scale {
		case hyper.Log:
			return base.Mul(departure(x).Exp())
		case hyper.Tanh:
			t := departure(x).Tanh()
			return base.Add(t).Div(base.Mul(t).Plus(1)) // tanh(atanh(base) + departure)
		}
		return base.Add(departure(x))
	}}, f.finish()
}

// exponents lists the monomials in so many variables, by rising degree up to top.
// It gives up beyond maxWeights.
func (c *call) exponents(variables, top int) [][]int {
	all := [][]int{make([]int, variables)}
	for from, degree := 0, 0; degree < top; degree++ {
		to := len(all)
		for _, e := range all[from:to] {
			for d := variables - 1; d >= 0 && len(all) <= maxWeights; d-- {
				next := slices.Clone(e)
				next[d]++
				if all = append(all, next); e[d] > 0 {
					break
				}
			}
		}
		slices.SortFunc(all[to:], func(a, b []int) int { return slices.Compare(b, a) })
		from = to
	}
	if len(all) > maxWeights {
		panic(c.node.Errorf("this polynomial has more than %s", words.Count(maxWeights, "term")))
	}
	return all
}

func (c *call) monomial(x []*graph.Node, exponents []int) *graph.Node {
	product := c.Const(1)
	for d, e := range exponents {
		product = product.Mul(x[d].Power(e))
	}
	return product
}

func monomialName(cols []column, exponents []int) string {
	var factors []string
	for d, e := range exponents {
		if e == 1 {
			factors = append(factors, cols[d].name)
		} else if e > 1 {
			factors = append(factors, fmt.Sprint(cols[d].name, "^", e))
		}
	}
	return strings.Join(factors, "*")
}

func (c *call) degree() int {
	if c.node.Text == "poly" {
		return c.leadingCount("the degree", 2, 12)
	}
	return 1
}

// polynomial is Σ weights·monomials of (x − centre)/scale, without a constant.
func (c *call) polynomial(step float64) func(site) *graph.Node {
	degree := c.degree()
	cols := c.flat(false)
	centre := c.constants("centre", each(cols, column.Centre)...)
	scale := c.constants("scale", each(cols, func(col column) float64 { return col.Extent() / 2 })...)
	if slices.Min(scale) <= 0 {
		panic(c.node.Get("scale").Errorf("scale must be positive"))
	}
	terms := c.exponents(len(cols), degree)[1:]
	weights := c.numbers("weights", each(terms, func(e []int) want {
		w := signed(0, 1.5*step)
		w.suffix, w.Draws = monomialName(cols, e), w.Draws.Times(0.6)
		return w
	})...)
	return func(x site) *graph.Node {
		u, sum := make([]*graph.Node, len(cols)), c.Const(0)
		for d, col := range cols {
			u[d] = col.at(x).Plus(-centre[d]).Times(1 / scale[d])
		}
		for k, e := range terms {
			sum = sum.Add(c.monomial(u, e).Mul(weights[k]))
		}
		return sum
	}
}

// bumps is Σ heights·exp(−|(x − centres)/widths|²/2).
func (c *call) bumps(step float64) func(site) *graph.Node {
	count := c.leadingCount("the number of bumps", 2, 100)
	cols := c.flat(false)
	var heightWants, centreWants, widthWants []want
	for k := range count {
		h := signed(0, 2*step)
		h.suffix, h.Start = fmt.Sprint(k+1), 0.1*step*math.Pow(-1, float64(k))
		heightWants = append(heightWants, h)
		for d, col := range cols {
			at, width := signed(col.Centre(), col.Extent()/2), ratio(col.Extent()/float64(2+count), 8)
			_, share := math.Modf((float64(k) + 0.5) * (1/float64(count) + float64(d)*math.Phi))
			at.Start, at.Unit = col.Low+share*col.Extent(), col.Extent()/8
			at.suffix, at.unit = join(h.suffix, col.name), col.unit
			width.suffix, width.unit = at.suffix, col.unit
			centreWants, widthWants = append(centreWants, at), append(widthWants, width)
		}
	}
	heights, centres, widths := c.numbers("heights", heightWants...), c.numbers("centres", centreWants...), c.numbers("widths", widthWants...)
	return func(x site) *graph.Node {
		sum := c.Const(0)
		for k, height := range heights {
			r2 := c.Const(0)
			for d, col := range cols {
				r2 = r2.Add(col.at(x).Sub(centres[k*len(cols)+d]).Div(widths[k*len(cols)+d]).Square())
			}
			sum = sum.Add(r2.Times(-0.5).Exp().Mul(height))
		}
		return sum
	}
}
