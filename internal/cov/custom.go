package cov

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/syntax"
)

// A Func is a user's kernel: the covariance of two points at some positive parameters.
type Func func(a, b, params []float64) float64

// custom is sd² times the [Func] that is attached to the call. Its first argument
// names the function, and its other settings are the parameters, in order.
func custom(c *call) *term {
	name := c.next("the name of a Go function")
	f, ok := c.node.Attached.(Func)
	if !ok {
		panic(name.Errorf("the kernel %s is a Go function, which only a Go program can supply", name))
	}
	c.out.Args = []*syntax.Node{name}
	cols := c.columns(true)
	var params []*graph.Node
	for _, s := range c.node.Settings {
		if s.Name.Text == "sd" || slices.Contains(c.asked, s.Name.Text) {
			continue
		}
		w := ratio(1, 100)
		if s.Value.Kind == syntax.Number && s.Value.Value > 0 {
			w = ratio(s.Value.Value, 100)
		}
		params = append(params, c.numbers(s.Name.Text, w)...)
	}
	return c.scaled(&term{
		describe: saying("the kernel "+name.Text, "times the kernel "+name.Text),
		embed:    func(x site) []*graph.Node { return each(cols, func(col column) *graph.Node { return col.standard(x) }) },
		cov: func(a, b site) *graph.Node {
			left := each(cols, func(col column) *graph.Node { return col.at(a).Left() })
			right := each(cols, func(col column) *graph.Node { return col.at(b).Right() })
			return graph.Map("custom "+c.key, f.mapping(len(cols)), slices.Concat(left, right, params)...)
		},
	})
}

// mapping calls f pair by pair, and takes its slopes by central differences.
func (f Func) mapping(dim int) graph.Mapping {
	return func(dst []float64, slopes, x [][]float64) {
		args := make([]float64, len(x))
		at := func() float64 { return f(args[:dim:dim], args[dim:2*dim:2*dim], args[2*dim:]) }
		for i := range dst {
			for k := range args {
				args[k] = x[k][i]
			}
			dst[i] = at()
			for k, slope := range slopes {
				if slope == nil {
					continue
				}
				step := 1e-5 * math.Abs(x[k][i])
				if k < 2*dim {
					step = max(step, 1e-7)
				}
				args[k] = x[k][i] + step
				above := at()
				args[k] = x[k][i] - step
				slope[i] = (above - at()) / (2 * step)
				args[k] = x[k][i]
			}
		}
	}
}
