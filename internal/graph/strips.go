package graph

import (
	"slices"

	"github.com/krig/krig/internal/simd"
)

// Pair nodes are computed a strip at a time, so that what passes from one op to the next stays in
// the first-level cache. Only the outputs, and the values that a gradient needs, are kept whole.
// The other values and the adjoints take turns in a few registers.

// stripSize is about how many pairs a strip has. A few registers of that size fill the cache, and
// smaller ones would make the calls tell.
const stripSize = 640

// A stripped is how a pair cell is stored.
type stripped struct {
	kept     bool
	register int
	whole    []float64 // the values, if they are kept

	// During a backward pass, whether the caller gave an adjoint, and the space for that.
	seeded bool
	seed   []float64
}

// A frugal op reads fewer values in Backward than its own and all its arguments'.
type frugal interface{ reads(c *Cell) []*Cell }

// planStrips decides which values are kept, and gives each pair cell a register from its own turn
// to that of its last reader. Its adjoint lives through the same turns, backwards.
func (m *Machine) planStrips() {
	lastReader := map[*Cell]*Cell{}
	for _, c := range m.stages[Pair] {
		lastReader[c] = c
		for _, a := range c.Args {
			if lastReader[a] != nil {
				lastReader[a] = c
			}
		}
		needed := append(slices.Clone(c.Args), c)
		if op, ok := c.op.(frugal); ok {
			needed = op.reads(c)
		}
		for _, a := range needed {
			a.kept = a.kept || c.Active
		}
	}
	var free []int
	for _, c := range m.stages[Pair] {
		if len(free) == 0 {
			free, m.registers = append(free, len(m.registers)), append(m.registers, nil)
		}
		c.register, free = free[len(free)-1], free[:len(free)-1]
		for _, a := range append(slices.Clone(c.Args), c) {
			if lastReader[a] == c {
				free, lastReader[a] = append(free, a.register), nil
			}
		}
	}
}

// Pair computes the pair nodes for some pairs of slots.
func (m *Machine) Pair(pairs *simd.Pairs) {
	m.strips, m.total = pairs.Split(m.strips, stripSize), pairs.Len()
	for _, c := range m.stages[Pair] {
		c.pending = false
		if c.kept {
			c.whole = resize(c.whole, m.total)
		}
	}
	m.eachStrip(func() {
		for _, c := range m.stages[Pair] {
			c.op.Forward(c)
		}
	})
}

// BackToSlots carries the adjoints of pair nodes to the slots and scalars, where
// they add up. It must run before other pairs are computed.
func (m *Machine) BackToSlots() {
	cells := m.stages[Pair]
	if !slices.ContainsFunc(cells, func(c *Cell) bool { return c.pending }) {
		return
	}
	for _, c := range cells {
		c.seeded, c.seed = c.pending, c.Adjoint
	}
	m.eachStrip(func() {
		for _, c := range cells {
			c.Adjoint, c.pending = m.registers[c.register], c.seeded
			if c.seeded {
				c.Adjoint = c.seed[m.from:][:len(c.Value)]
			}
		}
		m.backward(Pair)
	})
	for _, c := range cells {
		c.Adjoint = c.seed
	}
}

// eachStrip calls run with the cells' values narrowed to each strip in turn.
func (m *Machine) eachStrip(run func()) {
	m.from = 0
	for i := range m.strips {
		m.pairs = &m.strips[i]
		n := m.pairs.Len()
		m.needOnes(n)
		for r := range m.registers {
			m.registers[r] = resize(m.registers[r], n)
		}
		for _, c := range m.stages[Pair] {
			c.Value = m.registers[c.register]
			if c.kept {
				c.Value = c.whole[m.from : m.from+n]
			}
		}
		run()
		m.from += n
	}
	for _, c := range m.stages[Pair] {
		c.Value = c.whole
	}
}
