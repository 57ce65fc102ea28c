package graph

import "github.com/krig/krig/internal/simd"

// Slots returns a point node's value in each slot.
func (n *Node) Slots() *Node {
	if n.shape == Scalar {
		return n.As(Slot)
	}
	return n.graph.Node("gather", Slot, gather{}, n.As(Point))
}

// PairSum returns a at the left point of each pair plus b at the right point.
func PairSum(a, b *Node) *Node {
	if a.shape == Scalar && b.shape == Scalar {
		return a.Add(b)
	}
	return a.graph.Node("pair sum", Pair, pairwise{(*simd.Pairs).Sum, (*simd.Pairs).SumBack}, a.Slots(), b.Slots())
}

// PairProduct returns a at the left point of each pair times b at the right.
func PairProduct(a, b *Node) *Node {
	if a.shape == Scalar && b.shape == Scalar {
		return a.Mul(b)
	}
	if a.IsZero() || b.IsZero() {
		return a.Const(0)
	}
	op := pairwise{(*simd.Pairs).Product, (*simd.Pairs).ProductBack}
	return a.graph.Node("pair product", Pair, op, a.Slots(), b.Slots())
}

// Left returns a point node's value at the left point of each pair.
func (n *Node) Left() *Node { return PairSum(n, n.graph.Const(0)) }

// Right returns a point node's value at the right point of each pair.
func (n *Node) Right() *Node { return PairSum(n.graph.Const(0), n) }

// SquaredDistance returns Σ (a[i] at the left point − b[i] at the right)².
func SquaredDistance(a, b []*Node) *Node {
	var args []*Node
	for i := range a {
		args = append(args, a[i].Slots(), b[i].Slots())
	}
	return a[0].graph.Node("distance", Pair, distance{}, args...)
}

type input int

func (column input) Forward(c *Cell) {
	rest, last := c.Value, 0.0
	for _, r := range c.machine.rows {
		if len(r.Index) > 0 {
			Gather(rest, r.Columns[column], r.Index)
			rest, last = rest[len(r.Index):], rest[len(r.Index)-1]
		}
	}
	for i := range rest {
		rest[i] = last
	}
}

func (input) Backward(*Cell) {}

// Gather sets dst[i] = src[index[i]].
func Gather(dst, src []float64, index []int32) {
	dst = dst[:len(index)]
	for i, j := range index {
		dst[i] = src[j]
	}
}

type gather struct{}

func (gather) Forward(c *Cell) { Gather(c.Value, c.Args[0].Value, c.machine.slots) }
func (gather) Backward(c *Cell) {
	sink, adjoint := c.Args[0].Sink(), c.Adjoint[:len(c.machine.slots)]
	for i, j := range c.machine.slots {
		sink[j] += adjoint[i]
	}
}

type pairwise struct {
	forward  func(p *simd.Pairs, dst, a, b []float64)
	backward func(p *simd.Pairs, da, db, weight, a, b []float64)
}

func (pairwise) reads(*Cell) []*Cell { return nil }

func (op pairwise) Forward(c *Cell) {
	op.forward(c.machine.pairs, c.Value, c.Args[0].Value, c.Args[1].Value)
}

func (op pairwise) Backward(c *Cell) {
	a, b := c.Args[0], c.Args[1]
	op.backward(c.machine.pairs, a.Sink(), b.Sink(), c.Adjoint, a.Value, b.Value)
}

type distance struct{}

func (distance) reads(*Cell) []*Cell { return nil }

func (distance) Forward(c *Cell) {
	c.machine.pairs.Square(c.Value, c.Args[0].Value, c.Args[1].Value)
	for i := 2; i < len(c.Args); i += 2 {
		c.machine.pairs.AddSquare(c.Value, c.Args[i].Value, c.Args[i+1].Value)
	}
}

func (distance) Backward(c *Cell) {
	for i := 0; i < len(c.Args); i += 2 {
		if a, b := c.Args[i], c.Args[i+1]; a.Active || b.Active {
			c.machine.pairs.SquareBack(a.Sink(), b.Sink(), c.Adjoint, a.Value, b.Value)
		}
	}
}

// PairDot returns Σ a[i] at the left point of each pair times b[i] at the right.
func PairDot(a, b []*Node) *Node {
	var args []*Node
	for i := range a {
		args = append(args, a[i].Slots(), b[i].Slots())
	}
	return a[0].graph.Node("dot", Pair, dot{}, args...)
}

type dot struct{}

func (dot) reads(*Cell) []*Cell { return nil }

func (dot) Forward(c *Cell) {
	c.machine.pairs.Product(c.Value, c.Args[0].Value, c.Args[1].Value)
	c.machine.scratch = resize(c.machine.scratch, len(c.Value))
	for i := 2; i < len(c.Args); i += 2 {
		c.machine.pairs.Product(c.machine.scratch, c.Args[i].Value, c.Args[i+1].Value)
		simd.Add(c.Value, c.Value, c.machine.scratch)
	}
}

func (dot) Backward(c *Cell) {
	for i := 0; i < len(c.Args); i += 2 {
		if a, b := c.Args[i], c.Args[i+1]; a.Active || b.Active {
			c.machine.pairs.ProductBack(a.Sink(), b.Sink(), c.Adjoint, a.Value, b.Value)
		}
	}
}
