package vecchia

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// An embedding places points in the kernel's own space. It turns the model's
// coordinates to their principal axes and drops those that the data do not span, as
// the terms of a sum mostly repeat each other's.
type embedding struct {
	nodes          []*graph.Node
	params, centre []float64
	axes           [][]float64
	size           float64
	threads        parallel.Threads
}

func newEmbedding(p *solver.Problem, params []float64, threads parallel.Threads) *embedding {
	e := &embedding{nodes: p.Embedding, params: params, size: 1, threads: threads}
	columns := e.coordinates(p.Data.Sample(20_000))
	stretch := make([]float64, len(columns))
	for j, column := range columns {
		mean, sd := stat.PopMeanStdDev(column, nil)
		// Each coordinate's spread is rounded to a step of 4%, so that a slight change of
		// the parameters leaves the order and the neighbours just as they were.
		if e.centre, stretch[j] = append(e.centre, mean), 1; sd > 1e-100 {
			stretch[j] = math.Exp2(math.Round(16*math.Log2(sd))/16) / sd
		}
		floats.AddConst(-mean, column)
		floats.Scale(stretch[j], column)
	}
	scatter := mat.NewSymDense(len(columns), nil)
	for i, row := range solver.Gram(columns) {
		for j, v := range row {
			scatter.SetSym(i, j, v/float64(len(columns[0])))
		}
	}
	var eigen mat.EigenSym
	if eigen.Factorize(scatter, true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		for k := len(values) - 1; k >= 0 && values[k] > 1e-13*floats.Max(values); k-- {
			axis := mat.Col(nil, k, &vectors)
			floats.Scale(math.Copysign(1, floats.Sum(axis)), axis)
			floats.Mul(axis, stretch)
			e.axes, e.size = append(e.axes, axis), math.Sqrt(floats.Max(values))
		}
	}
	if e.axes == nil {
		e.axes = [][]float64{make([]float64, len(columns))}
	}
	return e
}

// coordinates are finite, and there is at least one.
func (e *embedding) coordinates(d space.Data) [][]float64 {
	if len(e.nodes) == 0 {
		return [][]float64{make([]float64, d.Len())}
	}
	columns := solver.At(e.params, d, e.nodes...)
	for _, column := range columns {
		for i, v := range column {
			if !(math.Abs(v) < 1e100) {
				column[i] = 0
			}
		}
	}
	return columns
}

func (e *embedding) place(d space.Data) neighbors.Points {
	p := neighbors.Points{Dim: len(e.axes), Data: make([]float64, len(e.axes)*d.Len())}
	const batch = 1 << 12
	_ = e.threads.Blocks(context.Background(), d.Len(), batch, func(_, from, to int) { // only a context can make it fail
		for j, column := range e.coordinates(d.Slice(from, to)) {
			for i, v := range column {
				at := p.At(from + i)
				for k, axis := range e.axes {
					at[k] += axis[j] * (v - e.centre[j])
				}
			}
		}
	})
	return p
}

// shaken is like place, but moves each point a little, so that ties on a grid are
// broken the same way whatever the rounding.
func (e *embedding) shaken(d space.Data) neighbors.Points {
	p := e.place(d)
	for i := range p.Data {
		p.Data[i] += 1e-7 * e.size * (uniform(i) - 0.5)
	}
	return p
}

// uniform hashes a number into [0, 1).
func uniform(i int) float64 {
	x := (uint64(i) + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>31) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>29) * 0x94d049bb133111eb
	return float64(x>>11) / (1 << 53)
}
