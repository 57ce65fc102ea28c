package cov

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
)

// A StateSpace writes a kernel along one ordered input, which we call time, as
//
//	k(later, earlier) = Read(later)ᵀ·A(lag)·Write(earlier),
//
// where A(a + b) = A(a)·A(b). Write is the covariance of the state with the function. This is
// the quasiseparable form of Foreman-Mackey et al. (2017). Unlike the usual form for a Kalman
// filter it has no process noise, which is a small difference of large numbers at short lags.
type StateSpace struct {
	Time   *graph.Node
	Blocks []Block // A is block diagonal
}

// A Block is some states that A mixes with no others: by its shears in order, and then by each
// state's decay. The block's kernel is further multiplied by each of its cycles.
type Block struct {
	Term   int // of [Model.Terms]
	States []State
	Shears []Shear
	Cycles []Cycle
	// Before says that the block is 0 between times that are not below it.
	Before float64

	time *graph.Node // nil if it does not change with the lag
}

// A State is an element of Read and of Write, which are scalar or point nodes. It decays as
// exp(−Rate·lag).
type State struct{ Read, Write, Rate *graph.Node }

// A Shear adds to one state another's multiple: the integral of exp(−Rate·s) over the lag. Those
// of one factor of the kernel that have a free rate must commute.
type Shear struct {
	To, From int
	Rate     *graph.Node
}

// A Cycle is the kernel cycle, whose Shape is its decay. If Harmonics is 0 it is the kernel periodic,
// whose Shape is its length.
type Cycle struct {
	Period, Shape *graph.Node
	Harmonics     int
}

// A form makes a term's blocks. It is nil, or returns nil, if the term has none.
type form func() []Block

// maxStates limits a form before its cycles multiply it, as powers of sums grow fast.
const maxStates = 512

var anyTime = math.Inf(1)

// stateSpace gathers the forms of the model's terms, if all have one along the same input.
func (b *binder) stateSpace() *StateSpace {
	if b.NoiseCovariance != nil || slices.ContainsFunc(b.model.terms, func(t *term) bool { return t.blocks == nil }) {
		return nil
	}
	s := &StateSpace{}
	for i, t := range b.model.terms {
		blocks := t.blocks()
		if blocks == nil {
			return nil
		}
		for _, block := range blocks {
			time, same := commonTime(s.Time, block.time)
			if !same {
				return nil
			}
			block.Term = i
			s.Time, s.Blocks = time, append(s.Blocks, block)
		}
	}
	if s.Time == nil && len(b.here) == 1 {
		s.Time = b.here[0]
	}
	if s.Time == nil {
		return nil
	}
	return s
}

func commonTime(a, b *graph.Node) (time *graph.Node, same bool) {
	if a == nil {
		return b, true
	}
	return a, b == nil || a == b
}

// along makes the form of a kernel of some columns, if they are one that has no parameters.
func (b *binder) along(cols []column, blocks func(time *graph.Node) []Block) form {
	if len(cols) != 1 || cols[0].levels > 0 {
		return nil
	}
	return func() []Block {
		time := cols[0].at(b.here)
		if time.Free() || time.Shape() != graph.Point {
			return nil
		}
		all := blocks(time)
		for i := range all {
			all[i].time = time
		}
		return all
	}
}

func blocksOf(t *term) form { return t.blocks }

func formless(f form) bool { return f == nil }

func sumOf(forms ...form) form {
	if slices.ContainsFunc(forms, formless) {
		return nil
	}
	return func() (sum []Block) {
		for _, f := range forms {
			blocks := f()
			if blocks == nil {
				return nil
			}
			sum = append(sum, blocks...)
		}
		return sum
	}
}

func productOf(forms ...form) form {
	if slices.ContainsFunc(forms, formless) {
		return nil
	}
	return func() []Block {
		product := forms[0]()
		for _, f := range forms[1:] {
			product = multiply(product, f())
		}
		return product
	}
}

// multiply returns the products of all pairs of blocks, or nil if they have no common time or
// too many states.
func multiply(left, right []Block) (product []Block) {
	states := 0
	for _, a := range left {
		for _, b := range right {
			states += len(a.States) * len(b.States)
			if _, same := commonTime(a.time, b.time); !same || states > maxStates {
				return nil
			}
			product = append(product, kronecker(a, b))
		}
	}
	return product
}

func kronecker(a, b Block) Block {
	out := Block{Cycles: slices.Concat(a.Cycles, b.Cycles), Before: min(a.Before, b.Before)}
	out.time, _ = commonTime(a.time, b.time)
	place := func(i, j int) int { return i*len(b.States) + j }
	for i, s := range a.States {
		for _, t := range b.States {
			out.States = append(out.States, State{s.Read.Mul(t.Read), s.Write.Mul(t.Write), s.Rate.Add(t.Rate)})
		}
		for _, shear := range b.Shears {
			out.Shears = append(out.Shears, Shear{place(i, shear.To), place(i, shear.From), shear.Rate})
		}
	}
	for j := range b.States {
		for _, shear := range a.Shears {
			out.Shears = append(out.Shears, Shear{place(shear.To, j), place(shear.From, j), shear.Rate})
		}
	}
	return out
}

// constantBlock is f(x)·f(x′).
func constantBlock(f *graph.Node) Block {
	return Block{States: []State{{f, f, f.Const(0)}}, Before: anyTime}
}

func steadyBlock(f func() *graph.Node) form {
	return func() []Block { return []Block{constantBlock(f())} }
}

// whiteBlocks has a state that survives no lag but 0.
func (b *binder) whiteBlocks(*graph.Node) []Block {
	const instant = 1e290 // finite, as it multiplies a lag of 0
	return []Block{{States: []State{{b.Const(1), b.Const(1), b.Const(instant)}}, Before: anyTime}}
}

// sides returns how far a time is after an origin and how far before it, of which one is 0. No
// time from start on is before it.
func sides(time, origin *graph.Node) (after, before *graph.Node, start float64) {
	ramp := func(v float64) (float64, float64) {
		if v > 0 {
			return v, 1
		}
		return 0, 0
	}
	start, fixed := origin.Constant()
	if !fixed {
		start = anyTime
	}
	return time.Sub(origin).Each("ramp", ramp), origin.Sub(time).Each("ramp", ramp), start
}

// brownianBlocks takes the distance from the origin of the earlier point if both are after it,
// and of the later one if both are before.
func (b *binder) brownianBlocks(time, origin *graph.Node) []Block {
	after, before, start := sides(time, origin)
	return []Block{
		{States: []State{{b.Const(1), after, b.Const(0)}}, Before: anyTime},
		{States: []State{{before, b.Const(1), b.Const(0)}}, Before: start},
	}
}

func (b *binder) cycleForm(y cycle, shape *graph.Node, harmonics int) form {
	return b.along(y.cols, func(*graph.Node) []Block {
		block := constantBlock(b.Const(1))
		block.Cycles = []Cycle{{y.periods[0], shape, harmonics}}
		return []Block{block}
	})
}

// maternForm is that of a half-integer smoothness, where the kernel is exp(−rate·lag) times a
// polynomial in the lag. The states are that polynomial's coefficients, and the shears are Horner's
// way to shift its argument.
func (m *metric) maternForm() form {
	const highest = 6 // beyond this degree the coefficients span too many digits
	if m.nu == nil || m.varies() {
		return nil
	}
	nu, fixed := m.nu.Constant()
	degree := int(nu)
	if !fixed || nu != float64(degree)+0.5 || degree > highest {
		return nil
	}
	return m.along(m.cols, func(*graph.Node) []Block {
		rate := m.lengths[0].typical.Inverse().Times(math.Sqrt(2 * nu))
		block, read, coefficient := Block{Before: anyTime}, m.Const(1), m.Const(1)
		for k := range degree + 1 {
			block.States = append(block.States, State{read, coefficient, rate})
			for j := degree - 1; j >= k; j-- {
				block.Shears = append(block.Shears, Shear{To: j, From: j + 1, Rate: m.Const(0)})
			}
			if k < degree {
				read = m.Const(0)
				coefficient = coefficient.Mul(rate).Times(float64(2*(degree-k)) / float64((k+1)*(2*degree-k)))
			}
		}
		return []Block{block}
	})
}
