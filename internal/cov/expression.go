package cov

import (
	"maps"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

var unary = map[string]func(*graph.Node) *graph.Node{
	"exp": (*graph.Node).Exp, "log": (*graph.Node).Log, "sqrt": (*graph.Node).Sqrt, "abs": (*graph.Node).Abs,
	"sin": (*graph.Node).Sin, "cos": (*graph.Node).Cos, "tanh": (*graph.Node).Tanh, "step": (*graph.Node).Step,
	"sigmoid": sigmoid,
	"log10":   func(x *graph.Node) *graph.Node { return x.Log().Times(1 / math.Ln10) },
	"tan":     func(x *graph.Node) *graph.Node { return x.Sin().Div(x.Cos()) },
}

var binary = map[string]func(a, b *graph.Node) *graph.Node{
	"+": (*graph.Node).Add, "-": (*graph.Node).Sub, "*": (*graph.Node).Mul, "/": (*graph.Node).Div, "^": power,
	"hypot": func(a, b *graph.Node) *graph.Node { return a.Square().Add(b.Square()).Sqrt() },
	"min":   func(a, b *graph.Node) *graph.Node { return a.Add(b).Sub(a.Sub(b).Abs()).Times(0.5) },
	"max":   func(a, b *graph.Node) *graph.Node { return a.Add(b).Add(a.Sub(b).Abs()).Times(0.5) },
	"atan2": func(y, x *graph.Node) *graph.Node {
		return map2("atan2", y, x, func(y, x float64) (float64, float64, float64) {
			r := x*x + y*y + 1e-300
			return math.Atan2(y, x), x / r, -y / r
		})
	},
}

func sigmoid(x *graph.Node) *graph.Node { return x.Times(0.5).Tanh().Plus(1).Times(0.5) }

func power(a, b *graph.Node) *graph.Node {
	if k, ok := b.Constant(); ok && k == math.Trunc(k) && k >= 0 && k <= 64 {
		return a.Power(int(k))
	}
	return map2("power", a, b, func(a, b float64) (float64, float64, float64) {
		v := math.Pow(a, b)
		if a == 0 {
			return v, 0, 0
		}
		return v, b * v / a, v * math.Log(math.Abs(a))
	})
}

// map2 applies a function of two numbers that returns its value and both slopes.
func map2(name string, a, b *graph.Node, f func(a, b float64) (v, byA, byB float64)) *graph.Node {
	return graph.Map(name, func(dst []float64, slopes, x [][]float64) {
		for i := range dst {
			var by [2]float64
			dst[i], by[0], by[1] = f(x[0][i], x[1][i])
			for k, slope := range slopes {
				if slope != nil {
					slope[i] = by[k]
				}
			}
		}
	}, a, b)
}

// expr binds expr("…"). Its unknown names are the call's settings.
func (c *call) expr() func(site) *graph.Node {
	text := c.next(`an expression in quotes, such as "a*x+b"`)
	if text.Kind != syntax.String {
		panic(text.Errorf(`expr needs its expression in quotes, such as "a*x+b"`))
	}
	c.out.Args = append(c.out.Args, text)
	unknowns := map[string]*graph.Node{}
	return c.expression(text, func(name string) *graph.Node {
		if unknowns[name] == nil {
			unknowns[name] = c.numbers(name, unknown(c.node.Get(name)))[0]
		}
		return unknowns[name]
	})
}

// unknown describes a number of any size and sign, on a scale set by its start.
func unknown(start *syntax.Node) want {
	size := 1.0
	if start != nil && start.Kind == syntax.Number && start.Value != 0 {
		size = math.Abs(start.Value)
	}
	around := func(r float64) hyper.Range { return hyper.Range{Low: -r * size, High: r * size} }
	return want{valid: anyNumber, Param: hyper.Param{
		Scale: hyper.Wide, Unit: size / 2, Start: 1,
		Bounds: around(1e12), Likely: around(1e4), Draws: around(30), Tail: 5,
	}}
}

// expression binds arithmetic on inputs. Other names go to unknown, or are errors
// if that is nil.
func (b *binder) expression(n *syntax.Node, unknown func(name string) *graph.Node) func(site) *graph.Node {
	switch {
	case n.Kind == syntax.Number:
		return steady(b.Const(days.number(n))).at
	case n.Kind == syntax.String:
		inner, err := syntax.Parse(n.Text)
		if err != nil {
			panic(err)
		}
		return b.expression(inner, unknown)
	case n.Kind == syntax.Name && b.Space.Index(n.Text) < 0 && n.Text == "pi":
		return steady(b.Const(math.Pi)).at
	case n.Kind == syntax.Name && b.Space.Index(n.Text) < 0 && unknown != nil:
		return steady(unknown(n.Text)).at
	case n.Kind == syntax.Name:
		col := b.column(b.input(n))
		if col.levels > 0 {
			panic(n.Errorf("%q holds categories, which have no arithmetic", n.Text))
		}
		return col.at
	case n.Kind != syntax.Call && n.Kind != syntax.Operator || n.Is("..") || len(n.Settings) > 0:
		panic(n.Errorf("expected a column or arithmetic on columns, not %s", n))
	}
	one, two := unary[n.Text], binary[n.Text]
	switch {
	case n.Is("-") && len(n.Args) == 1:
		one, two = func(x *graph.Node) *graph.Node { return x.Times(-1) }, nil
	case one == nil && two == nil:
		known := slices.Concat(slices.Collect(maps.Keys(unary)), []string{"hypot", "min", "max", "atan2"})
		slices.Sort(known)
		panic(n.Errorf("no function %q; %s", n.Text, words.Hint(n.Text, known)))
	case one != nil && len(n.Args) != 1:
		panic(n.Errorf("%s takes one argument", n.Text))
	case two != nil && len(n.Args) < 2:
		panic(n.Errorf("%s takes two arguments", n.Text))
	}
	args := each(n.Args, func(a *syntax.Node) func(site) *graph.Node { return b.expression(a, unknown) })
	return func(x site) *graph.Node {
		v := args[0](x)
		if one != nil {
			return one(v)
		}
		for _, a := range args[1:] {
			v = two(v, a(x))
		}
		return v
	}
}
