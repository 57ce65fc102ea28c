package graph

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/simd/simdtest"
)

// everyOp builds a function that uses each op, and returns it beside the same
// function in plain Go.
func everyOp() (*Node, func(p []float64, a, b float64) float64) {
	var g Graph
	p, q, x := g.Param(0), g.Param(1), g.Input(0)
	u, v := x.Mul(p).Add(q).Sin(), x.Div(q).Cos().Plus(2)
	distance := SquaredDistance([]*Node{u, v}, []*Node{u, x})
	out := distance.Sqrt().Times(-1).Exp().Mul(p.Square()).
		Add(PairProduct(u, v).Div(PairSum(v, v))).Sub(u.Left().Mul(v.Right())).Add(q).Add(PairSum(p, v)).
		Add(PairDot([]*Node{u, v}, []*Node{v, v}).Abs().Mul(q)).Add(SquaredDistance([]*Node{x}, []*Node{x}).StepDown().Mul(p))
	return out, func(p []float64, a, b float64) float64 {
		u := func(x float64) float64 { return math.Sin(x*p[0] + p[1]) }
		v := func(x float64) float64 { return math.Cos(x/p[1]) + 2 }
		same := 0.0
		if a == b {
			same = 1
		}
		return math.Abs(u(a)*v(b)+v(a)*v(b))*p[1] + same*p[0] + math.Exp(-math.Hypot(u(a)-u(b), v(a)-b))*p[0]*p[0] + u(a)*v(b)/(v(a)+v(b)) - u(a)*v(b) + p[1] + p[0] + v(b)
	}
}

func TestValuesAndGradients(t *testing.T) {
	out, plain := everyOp()
	x, params := []float64{0.3, -1, 2, 0.7, 1.1}, []float64{1.3, 0.6}
	slots := make([]int32, 24)
	for i := range slots {
		slots[i] = int32(i * i % len(x))
	}
	var pairs simd.Pairs
	const repeats = 70 // to fill several strips
	for range repeats {
		pairs.Add(2, 0, 3)
	}
	weighted := func(p []float64) (sum float64) {
		for i := range pairs.Len() {
			sum += 2 * float64(i) / float64(pairs.Len()-1) / repeats * plain(p, x[slots[16+i%8]], x[slots[i%len(slots)]])
		}
		return sum
	}
	simdtest.EachTier(t, func(t *testing.T) {
		m, gradient, sum := Compile(out).NewMachine(true), make([]float64, 2), 0.0
		m.SetParams(params)
		m.Load(Rows{[][]float64{x}, []int32{0, 1}}, Rows{[][]float64{x}, []int32{2, 3, 4}})
		for range 2 { // adjoints add up over batches
			m.Select(slots)
			m.Pair(&pairs)
			weights := floats.Span(m.Cell(out).Seed(), 0, 1.0/repeats)
			sum += floats.Dot(weights, m.Cell(out).Value)
			m.BackToPoints()
		}
		m.BackToParams(gradient)
		if want := weighted(params); math.Abs(sum-want) > 1e-11 {
			t.Errorf("value %v, want %v", sum, want)
		}
		if want := fd.Gradient(nil, weighted, params, &fd.Settings{Formula: fd.Central}); !floats.EqualApprox(gradient, want, 1e-7) {
			t.Errorf("gradient %v, want %v", gradient, want)
		}
		allocations := testing.AllocsPerRun(3, func() {
			m.Select(slots)
			m.Pair(&pairs)
			clear(m.Cell(out).Seed())
			m.BackToPoints()
		})
		if allocations > 0 {
			t.Errorf("a batch allocates %v times", allocations)
		}
	})
}

func TestEqualNodesAreShared(t *testing.T) {
	var g Graph
	if a, b := g.Input(0).Times(2).Exp(), g.Input(0).Times(1).Times(2).Exp(); a != b {
		t.Error("one expression gave two nodes")
	}
}
