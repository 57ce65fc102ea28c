package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/krig/krig/internal/syntax"
)

// terms returns those of a sum, or the formula alone.
func terms(kernel *syntax.Node) []*syntax.Node {
	if kernel.Is("+") {
		return kernel.Args
	}
	return []*syntax.Node{kernel}
}

func sum(terms ...*syntax.Node) *syntax.Node {
	if len(terms) == 1 {
		return terms[0]
	}
	return syntax.NewOperator("+", terms...)
}

func plus(kernel, term *syntax.Node) *syntax.Node {
	return sum(append(slices.Clone(terms(kernel)), term)...)
}

// along calls a kernel or a mean on some inputs.
func (c *comparison) along(name string, inputs ...int) *syntax.Node {
	call := syntax.NewCall(name)
	for _, i := range inputs {
		call.Args = append(call.Args, syntax.NewName(c.Sample.Space.Inputs[i].Name))
	}
	return call
}

func starting(n *syntax.Node, name string, value *syntax.Node) *syntax.Node {
	return n.Set(name, syntax.Free(value))
}

// without drops a call's settings of some names.
func without(n *syntax.Node, names ...string) *syntax.Node {
	out := *n
	out.Settings = slices.DeleteFunc(slices.Clone(n.Settings), func(s syntax.Setting) bool { return slices.Contains(names, s.Name.Text) })
	return &out
}

func metricOf(radial *syntax.Node) string {
	if metric := radial.Get("metric"); metric != nil {
		return metric.Text
	}
	return "ard"
}

func withMetric(metric string) func(*syntax.Node) *syntax.Node {
	return func(n *syntax.Node) *syntax.Node { return without(n, "metric").Set("metric", syntax.NewName(metric)) }
}

// smoothness lists radial kernels from rough to smooth, and how their lengths compare when they
// fit the same data.
var smoothness = []struct {
	name   string
	length float64
}{{"matern12", 3}, {"matern32", 1}, {"matern52", 0.75}, {"rbf", 0.5}}

func smoothnessOf(n *syntax.Node) int {
	for i, s := range smoothness {
		if n.Kind == syntax.Call && n.Text == s.name {
			return i
		}
	}
	return -1
}

// changeRadial rewrites one radial kernel of a formula, counted from 0.
func changeRadial(kernel *syntax.Node, which int, change func(*syntax.Node) *syntax.Node) *syntax.Node {
	seen := -1
	return kernel.Rewrite(func(n *syntax.Node) *syntax.Node {
		if smoothnessOf(n) < 0 {
			return n
		}
		if seen++; seen != which {
			return n
		}
		return change(n)
	})
}

// firstRadial returns nil if a formula has none.
func firstRadial(kernel *syntax.Node) (radial *syntax.Node) {
	changeRadial(kernel, 0, func(n *syntax.Node) *syntax.Node {
		radial = n
		return n
	})
	return radial
}

// withSmoothness swaps the first radial kernel for the one at some place in the list.
func withSmoothness(kernel *syntax.Node, place int) *syntax.Node {
	return changeRadial(kernel, 0, func(n *syntax.Node) *syntax.Node {
		factor := smoothness[place].length / smoothness[smoothnessOf(n)].length
		n.Text = smoothness[place].name
		if length := n.Get("length"); length != nil {
			cmp.Or(length.Get("level"), length).Walk(func(v *syntax.Node) { v.Value *= factor })
		}
		return n
	})
}

// otherSmoothness returns the formula with its first radial kernel swapped for each other that is
// within so many places of it.
func otherSmoothness(kernel *syntax.Node, within int) (kernels []*syntax.Node) {
	radial := firstRadial(kernel)
	if radial == nil {
		return nil
	}
	for place := range smoothness {
		if away := place - smoothnessOf(radial); away != 0 && max(away, -away) <= within {
			kernels = append(kernels, withSmoothness(kernel, place))
		}
	}
	return kernels
}

// asField turns a setting into a field that starts level at its value.
func asField(name string) func(*syntax.Node) *syntax.Node {
	return func(n *syntax.Node) *syntax.Node {
		old, field := n.Get(name), syntax.NewCall("field")
		if old.Kind != syntax.List {
			return without(n, name).Set(name, starting(field, "level", old))
		}
		var aspect []float64
		for _, length := range old.Args[1:] {
			aspect = append(aspect, length.Value/old.Args[0].Value)
		}
		return starting(without(n, name).Set(name, starting(field, "level", old.Args[0])), "aspect", syntax.NewNumbers(aspect...))
	}
}

// busiest picks the radial kernel that is an outer term and has the greatest sd for its length,
// and so does most at short range. One that has a field already keeps its place.
func busiest(kernel *syntax.Node) int {
	level := func(n *syntax.Node) float64 {
		switch n.Kind {
		case syntax.List:
			return n.Args[0].Value
		case syntax.Call:
			return n.Get("level").Value
		}
		return n.Value
	}
	best, most, index := 0, 0.0, -1
	kernel.Walk(func(n *syntax.Node) {
		if smoothnessOf(n) < 0 {
			return
		}
		index++
		busy := level(n.Get("sd")) / level(n.Get("length"))
		if n.Find("field") != nil {
			busy = math.Inf(1)
		}
		if busy > most && slices.Contains(terms(kernel), n) {
			best, most = index, busy
		}
	})
	return best
}
