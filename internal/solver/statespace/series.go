package statespace

import (
	"cmp"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A program computes what the filter needs to know of each row, and of the parameters.
type program struct {
	*graph.Program
	model *cov.Model
	table graph.Table
	rates []*graph.Node // each distinct one
}

func compile(m *cov.Model) *program {
	p := &program{model: m}
	outputs := []*graph.Node{m.Noise, m.Residual, m.Offset}
	for _, block := range m.StateSpace.Blocks {
		for _, s := range block.States {
			outputs = append(outputs, s.Read, s.Write)
			p.rate(s.Rate)
		}
		for _, s := range block.Shears {
			p.rate(s.Rate)
		}
		for _, c := range block.Cycles {
			outputs = append(outputs, c.Period, c.Shape)
		}
	}
	outputs = append(outputs, p.rates...)
	p.table = graph.NewTable(outputs...)
	p.Program = p.table.Compile(outputs...)
	return p
}

// rate returns the place of a rate among the program's, and adds it if it is new.
func (p *program) rate(n *graph.Node) int {
	if !slices.Contains(p.rates, n) {
		p.rates = append(p.rates, n)
	}
	return slices.Index(p.rates, n)
}

// A series is rows in order of time.
type series struct {
	time    []float64
	columns space.Data // that the program loads
	basis   space.Data
	// residual, unless nil, stands in for the rows' own.
	residual []float64
	// rows has the place that each had before, or is nil if they came in order.
	rows []int32
	// asked, unless nil, marks the rows that are points to predict, and not measurements.
	asked []bool
}

func (p *program) sort(points *solver.Points) *series {
	columns := solver.At(nil, points.Data, append([]*graph.Node{p.model.StateSpace.Time}, p.table...)...)
	s := &series{time: columns[0], columns: columns[1:], basis: points.Basis}
	if slices.IsSorted(s.time) {
		return s
	}
	s.rows = graph.Range(nil, 0, len(s.time))
	slices.SortFunc(s.rows, func(a, b int32) int { return cmp.Or(cmp.Compare(s.time[a], s.time[b]), cmp.Compare(a, b)) })
	s.time, s.columns, s.basis = s.sorted(s.time), s.columns.Take(s.rows), s.basis.Take(s.rows)
	return s
}

func (s *series) len() int { return len(s.time) }

// row returns the place that row i had before.
func (s *series) row(i int) int {
	if s.rows == nil {
		return i
	}
	return int(s.rows[i])
}

// sorted returns a value for each row in order of time.
func (s *series) sorted(values []float64) []float64 {
	if s.rows == nil {
		return values
	}
	return space.Data{values}.Take(s.rows)[0]
}

// A span is a range of the rows of a series.
type span struct{ from, to int }

// merge returns some measured rows among some points, and the place of each in its own series.
func merge(measured *series, a span, points *series, b span) (merged *series, places []int) {
	n := a.to - a.from + b.to - b.from
	blank := func(like space.Data) (columns space.Data) {
		for range like {
			columns = append(columns, make([]float64, n))
		}
		return columns
	}
	merged = &series{time: make([]float64, n), columns: blank(measured.columns), basis: blank(measured.basis), asked: make([]bool, n)}
	if measured.residual != nil {
		merged.residual = make([]float64, n)
	}
	places = make([]int, n)
	for i := range n {
		source, rest := measured, &a
		if a.from == a.to || b.from < b.to && points.time[b.from] < measured.time[a.from] {
			source, rest, merged.asked[i] = points, &b, true
		}
		row := rest.from
		rest.from++
		merged.time[i], places[i] = source.time[row], row
		if source.residual != nil {
			merged.residual[i] = source.residual[row]
		}
		for j, column := range source.columns {
			merged.columns[j][i] = column[row]
		}
		for j, column := range source.basis {
			merged.basis[j][i] = column[row]
		}
	}
	return merged, places
}

// finite leaves out the points that have no finite time, and sets their moments to NaN.
func (s *series) finite(moments []solver.Moments) *series {
	var kept, rows []int32
	for i, t := range s.time {
		if !math.IsNaN(t - t) {
			kept, rows = append(kept, int32(i)), append(rows, int32(s.row(i)))
			continue
		}
		for _, m := range moments {
			m.Mean[s.row(i)], m.Variance[s.row(i)] = math.NaN(), math.NaN()
		}
	}
	return &series{time: space.Data{s.time}.Take(kept)[0], columns: s.columns.Take(kept), basis: s.basis.Take(kept), rows: rows}
}
