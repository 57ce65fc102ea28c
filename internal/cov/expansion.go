package cov

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/basis"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/space"
)

// MaxFeatures limits the functions of an expansion.
const MaxFeatures = 200_000

// An Expansion writes a kernel as Σ λ·φ(x)·φ(x′), in which only λ has parameters.
type Expansion struct {
	Coordinates []*graph.Node // the arguments of φ
	// Basis returns functions that suit some data, or nil if they would be too many. If
	// they cannot span the kernel, it takes about count of them that suit the parameters.
	Basis func(params []float64, data space.Data, count int) basis.Basis
	// Variances holds λ for each term of the kernel. The nodes read the columns that
	// describe the basis, not those of the data.
	Variances []*graph.Node
	// Total is the kernel's variance, or nil if the functions span the kernel.
	Total *graph.Node

	lengths [][]*graph.Node // of each term, along each coordinate
}

// Spans reports whether there is an expansion whose functions are the kernel's own, as wavelets are.
func (e *Expansion) Spans() bool { return e != nil && e.Total == nil }

func (e *Expansion) box(data space.Data) (low, high []float64) {
	columns := graph.Table(nil).Evaluate(e.Coordinates, nil, data, data.Len())
	return each(columns, slices.Min), each(columns, slices.Max)
}

// fourier gives the waves a box that is wider than the data by several lengths, as their
// sum is the kernel less its echoes from one box away. More waves afford more room.
func (e *Expansion) fourier(params []float64, data space.Data, count int) basis.Basis {
	sides, high := e.box(data)
	shortest := make([]float64, len(sides))
	for d, low := range sides {
		lengths := slices.Concat(graph.Table(nil).Evaluate(each(e.lengths, func(l []*graph.Node) *graph.Node { return l[d] }), params, data, 1)...)
		extent, along := 2*max(-low, high[d]), math.Pow(float64(count), 1/float64(len(sides)))
		shortest[d] = slices.Min(lengths)
		sides[d] = extent + min((1+math.Log2(along))*slices.Max(lengths), (extent+shortest[d])*along/8)
	}
	return basis.NewFourier(sides, shortest, count)
}

// spectrum expands a stationary kernel in the plane by its spectral density. That of a
// Matérn kernel is a Student's t with 2ν degrees of freedom; nil for nu means infinity.
func (m *metric) spectrum(nu, sd *graph.Node) *Expansion {
	u := m.coordinates(m.here)
	if m.varies() || m.up != nil || len(u) > basis.MaxDim || slices.Contains(u, nil) || slices.ContainsFunc(u, (*graph.Node).Free) {
		return nil
	}
	lengths, factor := m.frame(func(q quantity) *graph.Node { return q.typical })
	half, square, density := float64(len(u))/2, m.Const(0), m.Input(len(u)).Mul(sd.Square())
	for j := range u {
		along := m.Const(0)
		for i := j; i < len(u); i++ {
			along = along.Add(m.Input(i).Mul(lengths[i].Mul(factor[i][j])))
		}
		square, density = square.Add(along.Square()), density.Mul(lengths[j].Mul(factor[j][j]))
	}
	shape := square.Times(-0.5)
	if nu != nil {
		shape = square.Div(nu.Times(2)).Plus(1).Log().Mul(nu.Plus(half)).Times(-1).
			Add(logGamma(nu.Plus(half)).Sub(logGamma(nu)).Sub(nu.Log().Times(half)))
	}
	e := &Expansion{
		Coordinates: u, Variances: []*graph.Node{shape.Exp().Mul(density).Times(math.Pow(2*math.Pi, -half))},
		Total: sd.Square(), lengths: [][]*graph.Node{lengths},
	}
	e.Basis = e.fourier
	return e
}

// expansionOf returns that of a sum: of one term, or of stationary ones on the same columns.
func expansionOf(terms []*term) *Expansion {
	first := terms[0].expansion
	if len(terms) == 1 || first == nil {
		return first
	}
	sum := &Expansion{Coordinates: first.Coordinates, Total: first.Coordinates[0].Const(0)}
	for _, t := range terms {
		e := t.expansion
		if e == nil || e.Total == nil || !slices.Equal(e.Coordinates, first.Coordinates) {
			return nil
		}
		sum.Variances, sum.lengths, sum.Total = append(sum.Variances, e.Variances...), append(sum.lengths, e.lengths...), sum.Total.Add(e.Total)
	}
	sum.Basis = sum.fourier
	return sum
}
