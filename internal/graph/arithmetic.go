package graph

import (
	"math"

	"github.com/krig/krig/internal/simd"
)

// Arithmetic is elementwise, on nodes of one shape or on a node and a scalar.

// Add returns n + m.
func (n *Node) Add(m *Node) *Node {
	return n.combine(m, "add", 0, func(a, b float64) float64 { return a + b }, add{}, shift{})
}

// Mul returns n·m.
func (n *Node) Mul(m *Node) *Node {
	return n.combine(m, "mul", 1, func(a, b float64) float64 { return a * b }, mul{}, scale{})
}

// combine builds a commutative operation, with the op for equal shapes or the one
// for a scalar second argument.
func (n *Node) combine(m *Node, name string, neutral float64, fold func(a, b float64) float64, alike, byScalar Op) *Node {
	if n.shape < m.shape {
		n, m = m, n
	}
	a, aKnown := n.Constant()
	b, bKnown := m.Constant()
	switch {
	case aKnown && bKnown:
		return n.graph.Const(fold(a, b))
	case aKnown && a == neutral:
		return m
	case bKnown && b == neutral:
		return n
	case n.shape == m.shape:
		return n.graph.Node(name, n.shape, alike, n, m)
	}
	return n.graph.Node(name, n.shape, byScalar, n, m.As(Scalar))
}

// Sub returns n − m.
func (n *Node) Sub(m *Node) *Node { return n.Add(m.Times(-1)) }

// Div returns n/m.
func (n *Node) Div(m *Node) *Node { return n.Mul(m.Inverse()) }

// Plus returns n + c.
func (n *Node) Plus(c float64) *Node { return n.Add(n.graph.Const(c)) }

// Times returns n·c.
func (n *Node) Times(c float64) *Node { return n.Mul(n.graph.Const(c)) }

// Square returns n².
func (n *Node) Square() *Node { return n.Mul(n) }

// Inverse returns 1/n.
func (n *Node) Inverse() *Node { return n.graph.Node("inverse", n.shape, inverse{}, n) }

// Exp returns eⁿ.
func (n *Node) Exp() *Node { return n.graph.Node("exp", n.shape, exp{}, n) }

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

// Map applies an elementwise function of several nodes. It sets dst, and the
// partial derivative in x[i] wherever slopes[i] is not nil.
func Map(name string, f func(dst []float64, slopes, x [][]float64), args ...*Node) *Node {
	shape := Scalar
	for _, a := range args {
		shape = max(shape, a.shape)
	}
	filled := make([]*Node, len(args))
	for i, a := range args {
		filled[i] = a.As(shape)
	}
	return args[0].graph.Node("map "+name, shape, mapping(f), filled...)
}

type mapping func(dst []float64, slopes, x [][]float64)

func (f mapping) Forward(c *Cell) {
	if c.inputs == nil {
		c.inputs, c.slopes = make([][]float64, len(c.Args)), make([][]float64, len(c.Args))
	}
	for i, a := range c.Args {
		if c.inputs[i] = a.Value; a.Active {
			c.slopes[i] = resize(c.slopes[i], len(c.Value))
		}
	}
	f(c.Value, c.slopes, c.inputs)
}

func (mapping) Backward(c *Cell) {
	for i, a := range c.Args {
		a.addProduct(c.Adjoint, c.slopes[i])
	}
}

func (c *Cell) ones() []float64 { return c.machine.ones[:len(c.Value)] }
func (c *Cell) fill(v float64)  { simd.Affine(c.Value, c.ones(), v, 0) }

type constant float64

func (k constant) Forward(c *Cell) { c.fill(float64(k)) }
func (constant) Backward(*Cell)    {}

type parameter int

func (p parameter) Forward(c *Cell)  { c.fill(c.machine.params[p]) }
func (p parameter) Backward(c *Cell) { c.machine.gradient[p] += simd.Dot(c.Adjoint, c.ones()) }

type repeat struct{}

func (repeat) Forward(c *Cell)  { c.fill(c.Args[0].Value[0]) }
func (repeat) Backward(c *Cell) { c.Args[0].addProduct(c.Adjoint, c.ones()) }

type add struct{}

func (add) Forward(c *Cell) { simd.Add(c.Value, c.Args[0].Value, c.Args[1].Value) }
func (add) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, 1)
	c.Args[1].addScaled(c.Adjoint, 1)
}

type shift struct{}

func (shift) Forward(c *Cell) { simd.Affine(c.Value, c.Args[0].Value, 1, c.Args[1].Value[0]) }
func (shift) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, 1)
	c.Args[1].addProduct(c.Adjoint, c.ones())
}

type mul struct{}

func (mul) Forward(c *Cell) { simd.Mul(c.Value, c.Args[0].Value, c.Args[1].Value) }
func (mul) Backward(c *Cell) {
	c.Args[0].addProduct(c.Adjoint, c.Args[1].Value)
	c.Args[1].addProduct(c.Adjoint, c.Args[0].Value)
}

type scale struct{}

func (scale) Forward(c *Cell) { simd.Affine(c.Value, c.Args[0].Value, c.Args[1].Value[0], 0) }
func (scale) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, c.Args[1].Value[0])
	c.Args[1].addProduct(c.Adjoint, c.Args[0].Value)
}

type inverse struct{}

func (inverse) Forward(c *Cell) { simd.Div(c.Value, c.ones(), c.Args[0].Value) }
func (inverse) Backward(c *Cell) {
	simd.Mul(c.Adjoint, c.Adjoint, c.Value)
	simd.Mul(c.Adjoint, c.Adjoint, c.Value)
	c.Args[0].addScaled(c.Adjoint, -1)
}

type exp struct{}

func (exp) Forward(c *Cell)  { simd.Exp(c.Value, c.Args[0].Value) }
func (exp) Backward(c *Cell) { c.Args[0].addProduct(c.Adjoint, c.Value) }
