package graph

import (
	"slices"

	"github.com/krig/krig/internal/simd"
)

// A Machine runs a program on one goroutine. Call [Machine.SetParams],
// [Machine.Load], [Machine.Select] and [Machine.Pair] in that order; each may be
// repeated without those before it. Buffers are reused, so a warm machine does not
// allocate.
type Machine struct {
	cells  []*Cell // by node
	stages [shapes][]*Cell

	params, gradient []float64
	rows             []Rows
	slots            []int32
	ones, scratch    []float64

	strips      []simd.Pairs
	pairs       *simd.Pairs // the strip in hand
	from, total int         // its place among all the pairs, and their number
	registers   [][]float64
}

// A Cell is a node's storage in one machine. Of the pair nodes, only a program's outputs may be
// read or seeded.
type Cell struct {
	stripped

	Value   []float64
	Adjoint []float64 // ∂objective/∂Value, during Backward
	Args    []*Cell
	Active  bool // whether an adjoint is wanted

	machine *Machine
	op      Op
	shape   Shape
	pending bool // whether Adjoint holds anything
	state   any  // the op's scratch space
}

// NewMachine returns a machine for the program. One that will not be asked for
// gradients saves the work of preparing for them.
func (p *Program) NewMachine(gradients bool) *Machine {
	m := &Machine{cells: make([]*Cell, p.size)}
	for shape, nodes := range p.stages {
		for _, n := range nodes {
			c := &Cell{machine: m, op: n.op, shape: n.shape, Active: gradients && n.free}
			for _, a := range n.args {
				c.Args = append(c.Args, m.cells[a.id])
			}
			m.cells[n.id], m.stages[shape] = c, append(m.stages[shape], c)
		}
	}
	for _, n := range p.outputs {
		m.cells[n.id].kept = true
	}
	m.planStrips()
	return m
}

// Cell returns the storage of a node.
func (m *Machine) Cell(n *Node) *Cell { return m.cells[n.id] }

// SetParams computes the scalar nodes. Each fills one group.
func (m *Machine) SetParams(values []float64) {
	m.params = values
	m.forward(Scalar, simd.Lanes)
}

// Rows picks some rows of a table of points.
type Rows struct {
	Columns [][]float64
	Index   []int32
}

// Range returns the index from ≤ i < to, reusing dst.
func Range(dst []int32, from, to int) []int32 {
	dst = dst[:0]
	for i := from; i < to; i++ {
		dst = append(dst, int32(i))
	}
	return dst
}

// Load computes the point nodes for the rows, one list after another. The last
// point is repeated to make whole groups.
func (m *Machine) Load(rows ...Rows) {
	m.rows = append(m.rows[:0], rows...)
	n := 0
	for _, r := range rows {
		n += len(r.Index)
	}
	m.forward(Point, simd.Pad(n))
}

// Select fills the slots, whole groups of them, with loaded points.
func (m *Machine) Select(points []int32) {
	m.slots = points
	m.forward(Slot, len(points))
}

func (m *Machine) needOnes(n int) {
	if len(m.ones) < n {
		m.ones = slices.Repeat([]float64{1}, 2*n)
	}
}

func (m *Machine) forward(shape Shape, n int) {
	m.needOnes(n)
	for _, c := range m.stages[shape] {
		c.Value, c.pending = resize(c.Value, n), false
		c.op.Forward(c)
	}
}

// BackToPoints carries the adjoints of pair and slot nodes to the points and
// scalars, where they add up. It must run before the next batch is selected.
func (m *Machine) BackToPoints() {
	m.BackToSlots()
	m.backward(Slot)
}

// BackToParams carries the adjoints of point and scalar nodes to the parameters,
// and adds them to gradient. It must run before other points are loaded.
func (m *Machine) BackToParams(gradient []float64) {
	m.gradient = gradient
	m.backward(Point)
	m.backward(Scalar)
}

func (m *Machine) backward(shape Shape) {
	for _, c := range slices.Backward(m.stages[shape]) {
		if c.pending && c.Active {
			c.op.Backward(c)
		}
		c.pending = false
	}
}

func resize(s []float64, n int) []float64 {
	if cap(s) < n {
		return make([]float64, n, n+n/8) // the next may be a little larger
	}
	return s[:n]
}

// Seed returns the cell's adjoint for the caller to overwrite, all of it. It is
// for outputs, before anything else is added.
func (c *Cell) Seed() []float64 {
	c.Adjoint, c.pending = resize(c.Adjoint, len(c.Value)), true
	return c.Adjoint
}

// Sink returns the cell's adjoint for the caller to add to. A scalar's adjoint is
// the sum of its lanes.
func (c *Cell) Sink() []float64 {
	if !c.pending {
		clear(c.Seed())
	}
	return c.Adjoint
}

// addProduct adds a·b to the adjoint, summing it if the cell is a scalar.
func (c *Cell) addProduct(a, b []float64) {
	switch {
	case !c.Active:
	case len(a) > len(c.Value):
		sums, sink := simd.LaneDot(a, b), c.Sink()
		for lane, s := range sums {
			sink[lane] += s
		}
	case c.pending:
		simd.AddMul(c.Adjoint, a, b)
	default:
		simd.Mul(c.Seed(), a, b)
	}
}

// addScaled adds scale·a to the adjoint of a cell that is as long as a.
func (c *Cell) addScaled(a []float64, scale float64) {
	switch {
	case !c.Active:
	case c.pending:
		simd.AddScaled(c.Adjoint, a, scale)
	default:
		simd.Affine(c.Seed(), a, scale, 0)
	}
}
