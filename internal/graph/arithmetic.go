package graph

import (
	"github.com/krig/krig/internal/simd"
)

// Arithmetic is elementwise, on nodes of one shape or on a node and a scalar.

// Add returns n + m.
func (n *Node) Add(m *Node) *Node {
	if n.shape == Pair && m.shape == Pair && (n.op == scale{} || m.op == scale{}) {
		a, s := n.factors()
		b, t := m.factors()
		return n.graph.Node("blend", Pair, blend{}, a, s, b, t)
	}
	return n.combine(m, "add", 0, func(a, b float64) float64 { return a + b }, add{}, shift{})
}

// factors writes n as a node times a scalar.
func (n *Node) factors() (node, scalar *Node) {
	if n.op == (scale{}) {
		return n.args[0], n.args[1]
	}
	return n, n.Const(1)
}

// Mul returns n·m.
func (n *Node) Mul(m *Node) *Node {
	if n.IsZero() || m.IsZero() {
		return n.Const(0)
	}
	return n.combine(m, "mul", 1, func(a, b float64) float64 { return a * b }, mul{}, scale{})
}

// IsZero reports whether n is the constant 0.
func (n *Node) IsZero() bool {
	v, ok := n.Constant()
	return ok && v == 0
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
func (n *Node) Inverse() *Node {
	if v, ok := n.Constant(); ok {
		return n.Const(1 / v)
	}
	return n.graph.Node("inverse", n.shape, inverse{}, n)
}

// Power returns n to a whole power that is not negative.
func (n *Node) Power(k int) *Node {
	switch {
	case k == 0:
		return n.Const(1)
	case k%2 == 1:
		return n.Power(k - 1).Mul(n)
	}
	return n.Power(k / 2).Square()
}

// Exp returns eⁿ.
func (n *Node) Exp() *Node { return n.graph.Node("exp", n.shape, exp{}, n) }

func (c *Cell) ones() []float64 { return c.machine.ones[:len(c.Value)] }
func (c *Cell) fill(v float64)  { simd.Affine(c.Value, c.ones(), v, 0) }

type constant float64

func (k constant) Forward(c *Cell) { c.fill(float64(k)) }
func (constant) Backward(*Cell)    {}

type parameter int

func (parameter) readsParameters()   {}
func (p parameter) Forward(c *Cell)  { c.fill(c.machine.params[p]) }
func (p parameter) Backward(c *Cell) { c.machine.gradient[p] += simd.Dot(c.Adjoint, c.ones()) }

type repeat struct{}

func (repeat) reads(*Cell) []*Cell { return nil }
func (repeat) Forward(c *Cell)     { c.fill(c.Args[0].Value[0]) }
func (repeat) Backward(c *Cell)    { c.Args[0].addProduct(c.Adjoint, c.ones()) }

type add struct{}

func (add) reads(*Cell) []*Cell { return nil }
func (add) Forward(c *Cell)     { simd.Add(c.Value, c.Args[0].Value, c.Args[1].Value) }
func (add) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, 1)
	c.Args[1].addScaled(c.Adjoint, 1)
}

type shift struct{}

func (shift) reads(*Cell) []*Cell { return nil }
func (shift) Forward(c *Cell)     { simd.Affine(c.Value, c.Args[0].Value, 1, c.Args[1].Value[0]) }
func (shift) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, 1)
	c.Args[1].addProduct(c.Adjoint, c.ones())
}

type mul struct{}

func (mul) reads(c *Cell) []*Cell { return partners(c.Args) }
func (mul) Forward(c *Cell)       { simd.Mul(c.Value, c.Args[0].Value, c.Args[1].Value) }
func (mul) Backward(c *Cell) {
	c.Args[0].addProduct(c.Adjoint, c.Args[1].Value)
	c.Args[1].addProduct(c.Adjoint, c.Args[0].Value)
}

type scale struct{}

func (scale) reads(c *Cell) []*Cell { return partners(c.Args) }
func (scale) Forward(c *Cell)       { simd.Affine(c.Value, c.Args[0].Value, c.Args[1].Value[0], 0) }
func (scale) Backward(c *Cell) {
	c.Args[0].addScaled(c.Adjoint, c.Args[1].Value[0])
	c.Args[1].addProduct(c.Adjoint, c.Args[0].Value)
}

// blend is a·s + b·t, for scalars s and t.
type blend struct{}

func (blend) reads(c *Cell) []*Cell { return partners(c.Args) }
func (blend) Forward(c *Cell) {
	simd.Blend(c.Value, c.Args[0].Value, c.Args[2].Value, c.Args[1].Value[0], c.Args[3].Value[0])
}

func (blend) Backward(c *Cell) {
	for i := 0; i < len(c.Args); i += 2 {
		c.Args[i].addScaled(c.Adjoint, c.Args[i+1].Value[0])
		c.Args[i+1].addProduct(c.Adjoint, c.Args[i].Value)
	}
}

// partners lists, among pairs of factors, those that multiply an active one.
func partners(factors []*Cell) (needed []*Cell) {
	for i, factor := range factors {
		if factor.Active {
			needed = append(needed, factors[i^1])
		}
	}
	return needed
}

type inverse struct{}

func (inverse) reads(c *Cell) []*Cell { return []*Cell{c} }
func (inverse) Forward(c *Cell)       { simd.Div(c.Value, c.ones(), c.Args[0].Value) }
func (inverse) Backward(c *Cell) {
	simd.Mul(c.Adjoint, c.Adjoint, c.Value)
	simd.Mul(c.Adjoint, c.Adjoint, c.Value)
	c.Args[0].addScaled(c.Adjoint, -1)
}

type exp struct{}

func (exp) reads(c *Cell) []*Cell { return []*Cell{c} }
func (exp) Forward(c *Cell)       { simd.Exp(c.Value, c.Args[0].Value) }
func (exp) Backward(c *Cell)      { c.Args[0].addProduct(c.Adjoint, c.Value) }
