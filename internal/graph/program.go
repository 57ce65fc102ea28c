package graph

import "slices"

// A Program is the part of a graph that some outputs need.
type Program struct {
	size    int
	stages  [shapes][]*Node
	outputs []*Node
	table   Table
}

// Compile returns the program for outputs of one graph. It loads the graph's
// inputs.
func Compile(outputs ...*Node) *Program { return Table(nil).Compile(outputs...) }

// A Table lists point nodes whose values have been worked out beforehand, a column
// for each.
type Table []*Node

// A stateful op leaves more in its cell than its values, so a table cannot stand in for it.
type stateful interface{ holdsState() }

// NewTable lists all that the outputs need to know of a point: the last point nodes
// on the way to them that do not depend on a parameter.
func NewTable(outputs ...*Node) Table {
	var t Table
	seen := map[*Node]bool{}
	var visit func(nodes []*Node)
	visit = func(nodes []*Node) {
		for _, n := range nodes {
			if seen[n] {
				continue
			}
			seen[n] = true
			if _, stays := n.op.(stateful); n.shape == Point && !n.free && !stays {
				t = append(t, n)
			} else {
				visit(n.args)
			}
		}
	}
	visit(outputs)
	return t
}

// Compile is like [Compile] for a program that loads the table's columns.
func (t Table) Compile(outputs ...*Node) *Program {
	nodes := slices.Clone(outputs[0].graph.nodes)
	for column, n := range t {
		nodes[n.id] = &Node{id: n.id, shape: Point, op: input(column)}
	}
	needed := make([]bool, len(nodes))
	for _, n := range outputs {
		needed[n.id] = true
	}
	for id := len(nodes) - 1; id >= 0; id-- {
		for _, a := range nodes[id].args {
			needed[a.id] = needed[a.id] || needed[id]
		}
	}
	p := &Program{size: len(nodes), outputs: slices.Clone(outputs), table: t}
	for id, n := range nodes {
		if needed[id] {
			p.stages[n.shape] = append(p.stages[n.shape], n)
		}
	}
	return p
}

// Only returns the program for some of the outputs. It loads the same columns.
func (p *Program) Only(outputs ...*Node) *Program { return p.table.Compile(outputs...) }

// A heavy op takes as long as several others.
type heavy interface{ weight() int }

// Size counts the nodes of one shape, a heavy one as several.
func (p *Program) Size(shape Shape) (size int) {
	for _, n := range p.stages[shape] {
		size++
		if op, ok := n.op.(heavy); ok {
			size += op.weight()
		}
	}
	return size
}

// Inputs lists the columns that the program loads.
func (p *Program) Inputs() []int {
	var columns []int
	for _, n := range p.stages[Point] {
		if column, ok := n.op.(input); ok {
			columns = append(columns, int(column))
		}
	}
	return columns
}

// Evaluate returns a column for each scalar or point node, with its value at each of
// n points. The points are columns of the table, or of the graph's inputs if the
// table is nil.
func (t Table) Evaluate(nodes []*Node, params []float64, points [][]float64, n int) [][]float64 {
	if len(nodes) == 0 {
		return nil
	}
	const batch = 1024
	out, m := make([][]float64, len(nodes)), t.Compile(nodes...).NewMachine(false)
	for j := range out {
		out[j] = make([]float64, n)
	}
	m.SetParams(params)
	var index []int32
	for from := 0; from < n; from += batch {
		index = Range(index, from, min(n, from+batch))
		m.Load(Rows{points, index})
		for j, node := range nodes {
			for dst := out[j][from : from+len(index)]; len(dst) > 0; { // a scalar has one group
				dst = dst[copy(dst, m.Cell(node).Value):]
			}
		}
	}
	return out
}
