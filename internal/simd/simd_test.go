package simd

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

const guard = -12345.678

// A bench hands out reproducible slices with guard values on both sides.
type bench struct {
	rng    *rand.Rand
	memory [][]float64
}

func (b *bench) slice(n int) []float64 {
	s := slices.Repeat([]float64{guard}, n+2*Lanes+1)
	for i := range n {
		s[Lanes+1+i] = 0.1 + b.rng.Float64()
	}
	b.memory = append(b.memory, s)
	return s[Lanes+1:][:n:n]
}

// factor returns eight Cholesky factors, with one row taken out of one lane.
func (b *bench) factor(t tier, order int) []float64 {
	l, diagonal := b.slice(LaneRow(order)), b.slice(order*Lanes)
	affineGo(diagonal, diagonal, 1, float64(2*order))
	diagonal[Lanes+3] = math.Inf(1)
	t.laneCholesky(l, b.slice(len(l)), diagonal)
	return l
}

var someRuns = []run{{2, 0, 3}, {0, 1, 1}, {4, 4, 5}, {1, 0, 5}}

// calls exercises every routine of a tier at a size n.
var calls = map[string]func(t tier, b *bench, n int){
	"add":       func(t tier, b *bench, n int) { t.add(b.slice(8*n), b.slice(8*n), b.slice(8*n)) },
	"mul":       func(t tier, b *bench, n int) { t.mul(b.slice(8*n), b.slice(8*n), b.slice(8*n)) },
	"div":       func(t tier, b *bench, n int) { t.div(b.slice(8*n), b.slice(8*n), b.slice(8*n)) },
	"addMul":    func(t tier, b *bench, n int) { t.addMul(b.slice(8*n), b.slice(8*n), b.slice(8*n)) },
	"addScaled": func(t tier, b *bench, n int) { t.addScaled(b.slice(8*n), b.slice(8*n), 3) },
	"affine":    func(t tier, b *bench, n int) { t.affine(b.slice(8*n), b.slice(8*n), 3, 2) },
	"blend":     func(t tier, b *bench, n int) { t.blend(b.slice(8*n), b.slice(8*n), b.slice(8*n), 3, -2) },
	"step": func(t tier, b *bench, n int) {
		a := b.slice(8*n + 8)
		affineGo(a, a, 1, -0.5)
		copy(a, []float64{0, 5e-324, -5e-324, math.Inf(1), math.Inf(-1), math.NaN()})
		t.step(a, a, 3, 2)
	},
	"sqrt":    func(t tier, b *bench, n int) { t.sqrt(b.slice(8*n), b.slice(8*n)) },
	"exp":     func(t tier, b *bench, n int) { t.exp(b.slice(8*n), b.slice(8*n)) },
	"expRoot": func(t tier, b *bench, n int) { t.expRoot(b.slice(8*n), b.slice(8*n), b.slice(8*n)) },
	"polyExpRoot": func(t tier, b *bench, n int) {
		t.polyExpRoot(b.slice(8*n), b.slice(8*n), b.slice(8*n), 5, 1.0/3)
	},
	"pairSum":          func(t tier, b *bench, _ int) { b.forward(t.pairSum) },
	"pairProduct":      func(t tier, b *bench, _ int) { b.forward(t.pairProduct) },
	"pairSquare":       func(t tier, b *bench, _ int) { b.forward(t.pairSquare) },
	"addPairSquare":    func(t tier, b *bench, _ int) { b.forward(t.addPairSquare) },
	"pairSumBack":      func(t tier, b *bench, _ int) { b.backward(t.pairSumBack) },
	"pairProductBack":  func(t tier, b *bench, _ int) { b.backward(t.pairProductBack) },
	"pairSquareBack":   func(t tier, b *bench, _ int) { b.backward(t.pairSquareBack) },
	"symmetricProduct": func(t tier, b *bench, n int) { t.symmetricProduct(b.slice(8*n), b.slice(8*n*(7*n)), b.slice(8*n)) },
	"symmetricDots":    func(t tier, b *bench, n int) { t.symmetricDots(b.slice(8*n), b.slice(8*n*(7*n)), b.slice(8*n*(7*n))) },
	"symmetricUpdate": func(t tier, b *bench, n int) {
		t.symmetricUpdate(b.slice(8*n*(7*n)), b.slice(8*n*(7*n)), b.slice(8*n), b.slice(8*n), b.slice(8*n))
	},
	"laneDot": func(t tier, b *bench, n int) {
		sums := t.laneDot(b.slice(8*n), b.slice(8*n))
		copy(b.slice(Lanes), sums[:])
	},
	"laneDots":     func(t tier, b *bench, n int) { t.laneDots(b.slice(48), b.slice(48*n), b.slice(8*n)) },
	"laneCholesky": func(t tier, b *bench, n int) { b.factor(t, 4*n+4) },
	"laneRankTwo":  func(t tier, b *bench, n int) { t.laneRankTwo(b.slice(LaneRow(n)), b.slice(8*n), b.slice(8*n)) },
	"laneSolve":    func(t tier, b *bench, n int) { t.laneSolve(b.slice(32*n+32), b.factor(portable, 4*n+4)) },
	"laneSolveTransposed": func(t tier, b *bench, n int) {
		t.laneSolveTransposed(b.slice(32*n+32), b.factor(portable, 4*n+4))
	},
	"laneSolveBlock": func(t tier, b *bench, n int) {
		t.laneSolveBlock(b.slice(4*(32*n+32)), b.factor(portable, 4*n+4)[:LaneRow(2*n)], 16*n)
	},
	"taggedDots":     func(t tier, b *bench, n int) { b.tagged(t.taggedDots, n) },
	"taggedDotsBack": func(t tier, b *bench, n int) { b.tagged(t.taggedDotsBack, n) },
	"tileProduct": func(t tier, b *bench, n int) {
		t.tileProduct(b.slice(Side*Side), b.slice(Side*n), b.slice(Side*n), -2)
	},
	"tileSolve": func(t tier, b *bench, _ int) {
		l := b.slice(Side * Side)
		for i := range Side {
			l[i*Side+i] += Side
		}
		t.tileSolve(b.slice(Side*Side), l)
	},
}

func (b *bench) forward(routine func(dst, a, b []float64, runs []run)) {
	routine(b.slice(72), b.slice(40), b.slice(40), someRuns)
}

func (b *bench) backward(routine func(da, db, weight, a, b []float64, runs []run)) {
	routine(b.slice(40), b.slice(40), b.slice(72), b.slice(40), b.slice(40), someRuns)
	both := b.slice(40)
	routine(both, both, b.slice(72), b.slice(40), b.slice(40), someRuns)
}

// tagged has n vectors meet one, with about half their tags alike, in a lane that depends on n.
func (b *bench) tagged(routine func(numbers, own, ownTags, values, tags []float64, starts []int32), n int) {
	const size, count = 24, 5
	tags, starts := b.slice(size*count), make([]int32, max(0, n*Lanes-n%Lanes))
	for i := range tags {
		tags[i] = math.Round(tags[i])
	}
	for i := range starts {
		starts[i] = int32(size * b.rng.IntN(count))
	}
	routine(b.slice(len(starts)), b.slice(size), tags[:size], b.slice(len(tags)), tags, starts)
}

func TestAssemblyMatchesGo(t *testing.T) {
	for field := range reflect.TypeFor[tier]().Fields() {
		if field.Type.Kind() != reflect.Func {
			continue
		}
		call := calls[field.Name]
		if call == nil {
			t.Fatalf("routine %s has no test", field.Name)
		}
		for _, tier := range accelerated() {
			for n := range 11 {
				got, want := bench{rng: rand.New(rand.NewPCG(1, 2))}, bench{rng: rand.New(rand.NewPCG(1, 2))}
				call(tier, &got, n)
				call(portable, &want, n)
				g, w := slices.Concat(got.memory...), slices.Concat(want.memory...)
				for i := range w {
					if g[i] != w[i] && !(math.Abs(g[i]-w[i]) <= 1e-13) {
						t.Fatalf("%s on %s, size %d: element %d is %v, want %v", field.Name, tier.name, n, i, g[i], w[i])
					}
				}
			}
		}
	}
}

func TestExpOverItsRange(t *testing.T) {
	x := make([]float64, 80000)
	for i := range x {
		x[i] = -708 + 1416*float64(i)/float64(len(x))
	}
	for _, tier := range available {
		got := make([]float64, len(x))
		tier.exp(got, x)
		for i := range x {
			if want := math.Exp(x[i]); !(math.Abs(got[i]-want) <= 7e-16*want) {
				t.Fatalf("%s: exp(%v) = %v, want %v", tier.name, x[i], got[i], want)
			}
		}
		inf := math.Inf(1)
		ends := []float64{0, -800, -1e300, -inf, 800, 1e300, inf, math.NaN()}
		tier.exp(ends, ends)
		if !slices.Equal(ends[:7], []float64{1, 0, 0, 0, inf, inf, inf}) || !math.IsNaN(ends[7]) {
			t.Errorf("%s: at the ends exp gives %v", tier.name, ends)
		}
	}
}

func TestDecaysAreFiniteAtBothEnds(t *testing.T) {
	x := []float64{0, 1e-300, 1e-16, 1e7, 1e300, math.Inf(1), 0, 0}
	want := []float64{1, 1, 1, 0, 0, 0, 1, 1}
	for _, tier := range available {
		k, slope := make([]float64, 16), make([]float64, 16)
		tier.expRoot(k[:8], slope[:8], x)
		tier.polyExpRoot(k[8:], slope[8:], x, 5, 1.0/3)
		for i := range k {
			if !(math.Abs(k[i]-want[i%8]) < 1e-7 && math.Abs(slope[i]) < 1e60) {
				t.Errorf("%s: at %v the value is %v and the slope %v", tier.name, x[i%8], k[i], slope[i])
			}
		}
	}
}
