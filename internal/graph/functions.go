package graph

import (
	"math"

	"github.com/krig/krig/internal/simd"
)

// Sqrt returns √n. Its slope is kept finite at 0, so that the root of a squared
// distance has a gradient there.
func (n *Node) Sqrt() *Node {
	return n.Apply("sqrt", func(dst, slope, x []float64) {
		simd.Sqrt(dst, x)
		if &slope[0] != &dst[0] {
			simd.Affine(slope, x, 2, 1e-100)
			simd.Div(slope, dst, slope)
		}
	})
}

// Sin returns sin n.
func (n *Node) Sin() *Node { return n.Each("sin", math.Sincos) }

// Cos returns cos n.
func (n *Node) Cos() *Node {
	return n.Each("cos", func(x float64) (float64, float64) {
		sin, cos := math.Sincos(x)
		return cos, -sin
	})
}

// Log returns the natural logarithm of n.
func (n *Node) Log() *Node {
	return n.Each("log", func(x float64) (float64, float64) { return math.Log(x), 1 / x })
}

// Tanh returns tanh n.
func (n *Node) Tanh() *Node {
	return n.Each("tanh", func(x float64) (float64, float64) {
		t := math.Tanh(x)
		return t, 1 - t*t
	})
}

// Abs returns |n|.
func (n *Node) Abs() *Node {
	return n.Apply("abs", func(dst, slope, x []float64) {
		simd.Affine(slope, x, -1, 0)
		simd.Step(slope, slope, -2, 1)
		simd.Mul(dst, x, slope)
	})
}

// Step returns 1 where n is positive and 0 elsewhere.
func (n *Node) Step() *Node { return n.graph.Node("step", n.shape, step{1, 0}, n) }

// StepDown returns 0 where n is positive and 1 elsewhere.
func (n *Node) StepDown() *Node { return n.graph.Node("step down", n.shape, step{-1, 1}, n) }

type step struct{ scale, shift float64 }

func (step) reads(*Cell) []*Cell { return nil }
func (s step) Forward(c *Cell)   { simd.Step(c.Value, c.Args[0].Value, s.scale, s.shift) }
func (step) Backward(*Cell)      {}

// Each applies a function that returns its value and its slope.
func (n *Node) Each(name string, f func(x float64) (y, slope float64)) *Node {
	return n.Apply(name, func(dst, slope, x []float64) {
		for i := range dst {
			y, s := f(x[i])
			slope[i], dst[i] = s, y
		}
	})
}

// Apply is [Node.Each] for a function of whole slices. When no slope is wanted, f
// gets dst in its place, so it must write slope first.
func (n *Node) Apply(name string, f func(dst, slope, x []float64)) *Node {
	return Map(name, func(dst []float64, slopes, x [][]float64) {
		if slopes[0] == nil {
			f(dst, dst, x[0])
		} else {
			f(dst, slopes[0], x[0])
		}
	}, n)
}

// A Mapping is an elementwise function of several slices. It sets dst, and the
// partial derivative in x[i] wherever slopes[i] is not nil.
type Mapping func(dst []float64, slopes, x [][]float64)

// Map applies f to nodes.
func Map(name string, f Mapping, args ...*Node) *Node {
	return MapWithState(name, func() Mapping { return f }, args...)
}

// MapWithState is like [Map] for a function that keeps scratch space. Each machine
// creates its own.
func MapWithState(name string, create func() Mapping, args ...*Node) *Node {
	shape := Scalar
	for _, a := range args {
		shape = max(shape, a.shape)
	}
	filled := make([]*Node, len(args))
	for i, a := range args {
		filled[i] = a.As(shape)
	}
	return args[0].graph.Node("map "+name, shape, mapping(create), filled...)
}

type mapping func() Mapping

type mappingState struct {
	f              Mapping
	inputs, slopes [][]float64
	whole          [][]float64 // the slopes of all the strips
}

func (mapping) reads(*Cell) []*Cell { return nil }

// narrow points the slopes at the cell's strip.
func (s *mappingState) narrow(c *Cell) {
	from, total := 0, len(c.Value)
	if c.shape == Pair {
		from, total = c.machine.from, c.machine.total
	}
	for i, a := range c.Args {
		if a.Active {
			s.whole[i] = resize(s.whole[i], total)
			s.slopes[i] = s.whole[i][from:][:len(c.Value)]
		}
	}
}

func (create mapping) Forward(c *Cell) {
	if c.state == nil {
		c.state = &mappingState{create(), make([][]float64, len(c.Args)), make([][]float64, len(c.Args)), make([][]float64, len(c.Args))}
	}
	s := c.state.(*mappingState)
	for i, a := range c.Args {
		s.inputs[i] = a.Value
	}
	s.narrow(c)
	s.f(c.Value, s.slopes, s.inputs)
}

func (mapping) Backward(c *Cell) {
	s := c.state.(*mappingState)
	s.narrow(c)
	for i, a := range c.Args {
		a.addProduct(c.Adjoint, s.slopes[i])
	}
}

// Choose returns options[i] at the points where n is i, and NaN if there is no such
// option. The options are scalar or point nodes.
func (n *Node) Choose(options ...*Node) *Node {
	return n.graph.Node("choose", Point, choice{}, append([]*Node{n.As(Point)}, options...)...)
}

type choice struct{}

// option returns the cell chosen for point i, and the point's place in it.
func (choice) option(c *Cell, i int) (*Cell, int) {
	k := c.Args[0].Value[i]
	if !(k >= 0 && k < float64(len(c.Args)-1)) {
		return nil, 0
	}
	option := c.Args[1+int(k)]
	if i >= len(option.Value) {
		i = 0
	}
	return option, i
}

func (op choice) Forward(c *Cell) {
	for i := range c.Value {
		c.Value[i] = math.NaN()
		if option, j := op.option(c, i); option != nil {
			c.Value[i] = option.Value[j]
		}
	}
}

func (op choice) Backward(c *Cell) {
	for i, adjoint := range c.Adjoint {
		if option, j := op.option(c, i); option != nil && option.Active {
			option.Sink()[j] += adjoint
		}
	}
}
