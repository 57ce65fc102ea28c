package graph

import (
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/simd"
)

// Windows are fixed functions of one coordinate, in levels. Each level cuts the line into cells,
// which lie within those of the level before. The functions that meet cell c are numbered c, c − 1
// and so on, Width of them.
type Windows struct {
	Levels, Width int
	// Cell returns that of u.
	Cell func(level int, u float64) float64
	// At sets the values and the slopes of the functions that meet u.
	At func(level int, u float64, values, slopes []float64)
	// Describe gives the inputs 0 and 1 of Variance for a function.
	Describe func(level int, number float64) (float64, float64)
	// Variance is a point node.
	Variance *Node

	keeper *Node
}

// Kernel returns Σ variance·ψ(a at the left point)·ψ(b at the right), over all the functions ψ.
//
// Each point gets a vector of the functions that meet it, tagged with their numbers. Within a level
// a function's position is its number modulo the width, and so is the same for every point. The
// kernel is then one dot product. Variances are computed for each finest cell, and not for each
// point.
func (w *Windows) Kernel(a, b *Node) *Node {
	g := a.graph
	if w.keeper == nil {
		fixed := windowKeeper{w, Compile(w.Variance)}
		var op Op = fixed
		if w.Variance.free {
			op = freeWindowKeeper{fixed}
		}
		w.keeper = g.Node(fmt.Sprint("windows ", len(g.nodes)), Point, op)
	}
	starts := func(u *Node) *Node {
		vectors := g.Node("window vectors", Point, windowVectors{}, w.keeper, u.As(Point))
		return g.Node("window starts", Slot, windowStarts{}, vectors)
	}
	return g.Node("window sum", Pair, windowSum{w}, w.keeper, starts(a), starts(b))
}

// A windowState is what one machine knows of its loaded points.
type windowState struct {
	*Windows
	size  int // of a vector
	inner *Machine

	// Each point has these vectors. The scaled values and the slopes are times the variances.
	tags, values, scaled, slopes, byScaled []float64
	finest                                 []*finestCell

	cells     map[uint64]*finestCell
	described [][]float64 // of every finest cell's functions
	index     []int32
	scratch   []float64
}

// A finestCell is what its points share.
type finestCell struct {
	start  int   // of its vector of variances
	latest []int // the position in each level of the function with the highest number
	tags   []float64
}

// A windowKeeper holds the state. It starts afresh with each load, and is the last to carry slopes
// back to the parameters.
type windowKeeper struct {
	*Windows
	variance *Program
}

type freeWindowKeeper struct{ windowKeeper }

func (windowKeeper) holdsState()          {}
func (freeWindowKeeper) readsParameters() {}

func (k windowKeeper) Forward(c *Cell) {
	if c.state == nil {
		c.state = &windowState{
			Windows: k.Windows, size: simd.Pad(k.Width * k.Levels), inner: k.variance.NewMachine(c.Active),
			cells: map[uint64]*finestCell{}, described: make([][]float64, 2), scratch: make([]float64, 2*k.Width),
		}
	}
	s := c.state.(*windowState)
	clear(s.cells)
	s.finest = s.finest[:0]
	for _, list := range []*[]float64{&s.tags, &s.values, &s.scaled, &s.slopes, &s.byScaled, &s.described[0], &s.described[1]} {
		*list = (*list)[:0]
	}
	s.inner.SetParams(c.machine.params)
}

func (windowKeeper) Backward(c *Cell) {
	s := c.state.(*windowState)
	byVariances := s.inner.Cell(s.Variance).Sink()
	for point, cell := range s.finest {
		start := point * s.size
		simd.AddMul(s.vector(byVariances, cell.start), s.vector(s.byScaled, start), s.vector(s.values, start))
	}
	s.byScaled = s.byScaled[:0]
	s.inner.BackToParams(c.machine.gradient)
}

func (s *windowState) vector(all []float64, start int) []float64 { return all[start:][:s.size] }

func (s *windowState) tagged(all []float64, start int32) simd.Tagged {
	return simd.Tagged{Values: s.vector(all, int(start)), Tags: s.vector(s.tags, int(start))}
}

// extend pads a list with zeros to a length.
func extend(list []float64, n int) []float64 {
	before := len(list)
	list = slices.Grow(list, n-before)[:n]
	clear(list[before:])
	return list
}

// cell returns the finest that holds u, and describes its functions if it is new.
func (s *windowState) cell(u float64) *finestCell {
	key := math.Float64bits(s.Cell(s.Levels-1, u))
	if c := s.cells[key]; c != nil {
		return c
	}
	c := &finestCell{start: len(s.described[0]), latest: make([]int, s.Levels), tags: make([]float64, s.size)}
	for j := range s.described {
		s.described[j] = extend(s.described[j], c.start+s.size)
	}
	for level := range s.Levels {
		number, width := s.Cell(level, u), float64(s.Width)
		c.latest[level] = min(max(int(number-width*math.Floor(number/width)), 0), s.Width-1) // even if u is not finite
		for back := range s.Width {
			k := level*s.Width + (c.latest[level]-back+s.Width)%s.Width
			c.tags[k] = number - float64(back)
			s.described[0][c.start+k], s.described[1][c.start+k] = s.Describe(level, c.tags[k])
		}
	}
	s.cells[key] = c
	return c
}

// arrange puts a level's values or slopes, which run from the latest function back, in their
// positions.
func arrange(positions, numbers []float64, latest int) {
	for _, v := range numbers {
		positions[latest] = v
		if latest == 0 {
			latest = len(numbers)
		}
		latest--
	}
}

// add makes the vectors of some points.
func (s *windowState) add(coordinates []float64, withSlopes bool) {
	first, end := len(s.finest), len(s.values)+len(coordinates)*s.size
	s.values, s.scaled = extend(s.values, end), slices.Grow(s.scaled, end-len(s.scaled))[:end]
	if withSlopes {
		s.slopes = extend(s.slopes, end)
	}
	values, slopes := s.scratch[:s.Width], s.scratch[s.Width:]
	for _, u := range coordinates {
		cell, start := s.cell(u), len(s.tags)
		s.finest, s.tags = append(s.finest, cell), append(s.tags, cell.tags...)
		for level, latest := range cell.latest {
			s.At(level, u, values, slopes)
			arrange(s.values[start+level*s.Width:], values, latest)
			if withSlopes {
				arrange(s.slopes[start+level*s.Width:], slopes, latest)
			}
		}
	}
	s.index = Range(s.index, 0, len(s.described[0]))
	s.inner.Load(Rows{s.described, s.index})
	for point := first; point < len(s.finest); point++ {
		start, variances := point*s.size, s.vector(s.inner.Cell(s.Variance).Value, s.finest[point].start)
		simd.Mul(s.vector(s.scaled, start), s.vector(s.values, start), variances)
		if withSlopes {
			simd.Mul(s.vector(s.slopes, start), s.vector(s.slopes, start), variances)
		}
	}
}

// windowVectors makes the points' vectors, and its value is where each starts. Its adjoint is that
// of the coordinates.
type windowVectors struct{}

func (windowVectors) holdsState() {}

func (windowVectors) Forward(c *Cell) {
	s, coordinates := c.Args[0].state.(*windowState), c.Args[1]
	for i := range c.Value {
		c.Value[i] = float64(len(s.values) + i*s.size)
	}
	s.add(coordinates.Value, coordinates.Active)
}

func (windowVectors) Backward(c *Cell) { c.Args[1].addScaled(c.Adjoint, 1) }

// windowStarts gathers those into slots. Its state has them as whole numbers.
type windowStarts struct{ gather }

func (windowStarts) Forward(c *Cell) {
	if c.state == nil {
		c.state = new([]int32)
	}
	starts := c.state.(*[]int32)
	*starts = (*starts)[:0]
	for _, point := range c.machine.slots {
		*starts = append(*starts, int32(c.Args[0].Value[point]))
	}
}

// moves reports whether the coordinates behind a [windowStarts] want an adjoint.
func moves(starts *Cell) bool { return starts.Args[0].Args[1].Active }

type windowSum struct{ *Windows }

func (windowSum) reads(*Cell) []*Cell { return nil }

// weight is a few nodes' worth for each group of a vector.
func (w windowSum) weight() int { return 10 + 8*simd.Pad(w.Levels*w.Width)/simd.Lanes }

// eachLeft calls f for each left slot of the strip in hand, with the start of its vector and those
// of its partners. Its pairs, and those starts, are every eighth.
func eachLeft(c *Cell, f func(pair int, start int32, partners []int32)) {
	left, right := *c.Args[1].state.(*[]int32), *c.Args[2].state.(*[]int32)
	c.machine.pairs.EachLeft(func(pair, slot, from, to int) { f(pair, left[slot], right[from:to]) })
}

// windowDots sets dst to the dot product of a vector of each pair's left point with one of its right.
func windowDots(c *Cell, dst, left, right []float64) {
	s := c.Args[0].state.(*windowState)
	eachLeft(c, func(pair int, start int32, partners []int32) {
		simd.Tagged{Values: right, Tags: s.tags}.Dots(dst[pair:], s.tagged(left, start), partners)
	})
}

func (windowSum) Forward(c *Cell) {
	s := c.Args[0].state.(*windowState)
	windowDots(c, c.Value, s.scaled, s.values)
}

func (windowSum) Backward(c *Cell) {
	keeper, left, right, m := c.Args[0], c.Args[1], c.Args[2], c.machine
	s := keeper.state.(*windowState)
	if keeper.Active {
		keeper.Sink() // so that it has its turn
		s.byScaled = extend(s.byScaled, len(s.values))
		eachLeft(c, func(pair int, start int32, partners []int32) {
			simd.Tagged{Values: s.values, Tags: s.tags}.DotsBack(c.Adjoint[pair:], s.tagged(s.byScaled, start), partners)
		})
	}
	m.scratch = resize(m.scratch, len(c.Value))
	if moves(left) {
		windowDots(c, m.scratch, s.slopes, s.values)
		sink := left.Sink()
		m.pairs.Each(func(pair, i, _ int) { sink[i] += c.Adjoint[pair] * m.scratch[pair] })
	}
	if moves(right) {
		windowDots(c, m.scratch, s.values, s.slopes)
		sink := right.Sink()
		m.pairs.Each(func(pair, _, j int) { sink[j] += c.Adjoint[pair] * m.scratch[pair] })
	}
}
