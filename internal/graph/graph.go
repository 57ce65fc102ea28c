// Package graph evaluates functions of parameters, points and pairs of points in
// flat batches, and differentiates them in reverse mode.
//
// A function is written once, as a graph of [Node]s. Each node has a [Shape] that
// says how often it is computed, so work that depends on one point is not
// repeated for each pair. A [Machine] runs the graph, takes a weight for every
// pair, and carries the weights back to the parameters. The cost of that does not
// depend on how many parameters there are.
package graph

import (
	"fmt"
	"slices"
	"strconv"
)

// A Shape says what a node has one value for.
type Shape uint8

// The shapes, in the order in which they are computed.
const (
	Scalar Shape = iota // a setting of the parameters
	Point               // a loaded point
	Slot                // a place in a batch, filled by one of the loaded points
	Pair                // two slots
	shapes
)

// A Graph holds nodes. Asking for the same node twice gives one node.
type Graph struct {
	nodes []*Node
	known map[string]*Node
}

// A Node is a value computed from other nodes.
type Node struct {
	graph *Graph
	id    int
	shape Shape
	op    Op
	args  []*Node
	free  bool // whether it depends on a parameter
}

// An Op computes a node. It has no state, as machines share it.
type Op interface {
	// Forward sets c.Value from c.Args.
	Forward(c *Cell)
	// Backward adds c.Adjoint's share to each active argument.
	Backward(c *Cell)
}

// A parametric op reads the parameters itself.
type parametric interface{ readsParameters() }

// Node returns the node that applies op to args. Ops with the same name must do
// the same thing.
func (g *Graph) Node(name string, shape Shape, op Op, args ...*Node) *Node {
	key := name + "/" + strconv.Itoa(int(shape))
	for _, a := range args {
		key += " " + strconv.Itoa(a.id)
	}
	n := g.known[key]
	if n == nil {
		_, free := op.(parametric)
		free = free || slices.ContainsFunc(args, func(a *Node) bool { return a.free })
		n = &Node{g, len(g.nodes), shape, op, args, free}
		if g.known == nil {
			g.known = map[string]*Node{}
		}
		g.nodes, g.known[key] = append(g.nodes, n), n
	}
	return n
}

// Const returns a constant.
func (g *Graph) Const(v float64) *Node { return g.Node(fmt.Sprint("const ", v), Scalar, constant(v)) }

// Param returns parameter i.
func (g *Graph) Param(i int) *Node { return g.Node(fmt.Sprint("param ", i), Scalar, parameter(i)) }

// Input returns column i of the points.
func (g *Graph) Input(i int) *Node { return g.Node(fmt.Sprint("input ", i), Point, input(i)) }

// Shape returns the node's shape.
func (n *Node) Shape() Shape { return n.shape }

// Free reports whether the node depends on a parameter.
func (n *Node) Free() bool { return n.free }

// Const returns a constant of the node's graph.
func (n *Node) Const(v float64) *Node { return n.graph.Const(v) }

// Constant returns the value of a node that is a constant.
func (n *Node) Constant() (value float64, ok bool) {
	c, ok := n.op.(constant)
	return float64(c), ok
}

// As repeats a scalar node to fill a shape. Other nodes must have it already.
func (n *Node) As(shape Shape) *Node {
	switch n.shape {
	case shape:
		return n
	case Scalar:
		return n.graph.Node("repeat", shape, repeat{}, n)
	}
	panic("graph: shapes do not match")
}
