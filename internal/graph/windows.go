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
// Each coordinate gets a vector with a ring of entries for each level, in which a function's entry
// is its number modulo the ring's length. Two coordinates that share any function of a level then
// agree on the entries of all theirs, so the kernel is one dot product over the levels that they
// share. Variances are computed for each finest cell, and not for each point.
func (w *Windows) Kernel(a, b *Node) *Node {
	g := a.graph
	if w.keeper == nil {
		fixed := windowKeeper{w, Compile(w.Variance)}
		var op Op = fixed
		if w.Variance.free {
			op = freeWindowKeeper{fixed}
		}
		w.keeper = g.Node(fmt.Sprint("windows ", len(g.nodes)), Scalar, op)
	}
	places := func(u *Node) *Node { return g.Node("window places", Slot, windowPlaces{}, w.keeper, u.Slots()) }
	return g.Node("window sum", Pair, windowSum{w}, w.keeper, places(a), places(b))
}

// A windowState is what one machine has met since its parameters were set.
type windowState struct {
	*Windows
	ring, size int // the lengths of a ring and of a vector
	inner      *Machine

	// A place is a distinct coordinate. It has a cell at each level, and these vectors.
	places                   map[uint64]int
	coordinates, cells       []float64
	finest                   []int     // where its finest cell's variances start
	values, scaled, byScaled []float64 // scaled is times the variances

	// A finest cell has a vector of variances.
	starts    map[uint64]int
	described [][]float64
	variances []float64

	index   []int32
	scratch []float64
}

// A windowKeeper holds the state. As a scalar it starts afresh with the parameters, and is the last
// to carry slopes back to them.
type windowKeeper struct {
	*Windows
	variance *Program
}

type freeWindowKeeper struct{ windowKeeper }

func (freeWindowKeeper) readsParameters() {}

func (k windowKeeper) Forward(c *Cell) {
	if c.state == nil {
		ring := simd.Pad(2*k.Width - 1)
		c.state = &windowState{
			Windows: k.Windows, ring: ring, size: ring * k.Levels, inner: k.variance.NewMachine(c.Active),
			places: map[uint64]int{}, starts: map[uint64]int{}, described: make([][]float64, 2), scratch: make([]float64, 2*k.Width),
		}
	}
	s := c.state.(*windowState)
	clear(s.places)
	clear(s.starts)
	s.finest = s.finest[:0]
	for _, list := range []*[]float64{&s.coordinates, &s.cells, &s.values, &s.scaled, &s.byScaled, &s.described[0], &s.described[1], &s.variances} {
		*list = (*list)[:0]
	}
	s.inner.SetParams(c.machine.params)
}

func (windowKeeper) Backward(c *Cell) {
	s := c.state.(*windowState)
	s.load(0)
	byVariances := s.inner.Cell(s.Variance).Sink()
	for place := range len(s.byScaled) / s.size {
		simd.AddMul(byVariances[s.finest[place]:][:s.size], s.vector(s.byScaled, place), s.vector(s.values, place))
	}
	s.byScaled = s.byScaled[:0]
	s.inner.BackToParams(c.machine.gradient)
}

func (s *windowState) vector(all []float64, place int) []float64 { return all[place*s.size:][:s.size] }

// extend pads a list with zeros to a length.
func extend(list []float64, n int) []float64 {
	before := len(list)
	list = slices.Grow(list, n-before)[:n]
	clear(list[before:])
	return list
}

// load computes the variances from one entry on.
func (s *windowState) load(from int) {
	s.index = Range(s.index, from, len(s.described[0]))
	s.inner.Load(Rows{s.described, s.index})
}

// entry returns that of the function that has a cell's number.
func (s *windowState) entry(cell float64) int {
	ring := float64(s.ring)
	return min(max(int(cell-ring*math.Floor(cell/ring)), 0), s.ring-1) // even if the cell is not finite
}

// place returns that of a coordinate, and adds it if it is new.
func (s *windowState) place(u float64) int {
	place, known := s.places[math.Float64bits(u)]
	if known {
		return place
	}
	place = len(s.places)
	s.places[math.Float64bits(u)] = place
	s.coordinates = append(s.coordinates, u)
	for level := range s.Levels {
		s.cells = append(s.cells, s.Cell(level, u))
	}
	s.values = extend(s.values, (place+1)*s.size)
	s.arrange(s.vector(s.values, place), place, s.scratch[:s.Width])
	s.finest = append(s.finest, s.start(s.cells[place*s.Levels:]))
	return place
}

// arrange puts a place's values or slopes into a vector of zeros. Which it is depends on the half
// of the scratch space that is given.
func (s *windowState) arrange(vector []float64, place int, half []float64) {
	for level, cell := range s.cells[place*s.Levels:][:s.Levels] {
		s.At(level, s.coordinates[place], s.scratch[:s.Width], s.scratch[s.Width:])
		ring, entry := vector[level*s.ring:][:s.ring], s.entry(cell)
		for _, v := range half {
			ring[entry] = v
			if entry == 0 {
				entry = s.ring
			}
			entry--
		}
	}
}

// start returns where the variances for some cells begin, and describes them if they are new.
func (s *windowState) start(cells []float64) int {
	finest := math.Float64bits(cells[s.Levels-1])
	start, known := s.starts[finest]
	if known {
		return start
	}
	start = len(s.described[0])
	s.starts[finest] = start
	for level, cell := range cells {
		own := s.entry(cell)
		for entry := range s.ring {
			back := min((own-entry+s.ring)%s.ring, s.Width-1) // entries further back have no value
			first, second := s.Describe(level, cell-float64(back))
			s.described[0], s.described[1] = append(s.described[0], first), append(s.described[1], second)
		}
	}
	return start
}

// scale catches up with the new places.
func (s *windowState) scale() {
	if len(s.variances) < len(s.described[0]) {
		s.load(len(s.variances))
		s.variances = append(s.variances, s.inner.Cell(s.Variance).Value...)
	}
	done := len(s.scaled) / s.size
	s.scaled = slices.Grow(s.scaled, len(s.values)-len(s.scaled))[:len(s.values)]
	for place := done; place < len(s.finest); place++ {
		simd.Mul(s.vector(s.scaled, place), s.vector(s.values, place), s.variances[s.finest[place]:][:s.size])
	}
}

// shared returns the length of the rings of the levels at which two places share a function.
func (s *windowState) shared(a, b int) int {
	levels, width := s.Levels, float64(s.Width)
	for levels > 0 && !(math.Abs(s.cells[a*s.Levels+levels-1]-s.cells[b*s.Levels+levels-1]) < width) {
		levels--
	}
	return levels * s.ring
}

// windowPlaces turns coordinates into places. Its adjoint is that of the coordinates, and its state
// a vector for each slot: the slopes times the variances.
type windowPlaces struct{}

func (windowPlaces) Forward(c *Cell) {
	s, coordinates := c.Args[0].state.(*windowState), c.Args[1]
	for i, u := range coordinates.Value {
		c.Value[i] = float64(s.place(u))
	}
	s.scale()
	if !coordinates.Active {
		return
	}
	slopes, _ := c.state.([]float64)
	slopes = extend(slopes[:0], len(c.Value)*s.size)
	for i, place := range c.Value {
		vector := s.vector(slopes, i)
		s.arrange(vector, int(place), s.scratch[s.Width:])
		simd.Mul(vector, vector, s.variances[s.finest[int(place)]:][:s.size])
	}
	c.state = slopes
}

func (windowPlaces) Backward(c *Cell) { c.Args[1].addScaled(c.Adjoint, 1) }

type windowSum struct{ *Windows }

func (windowSum) reads(*Cell) []*Cell { return nil }

// weight is a few nodes' worth for each level, and more for long rings.
func (w windowSum) weight() int { return w.Levels * (8 + w.Width/2) }

func (windowSum) Forward(c *Cell) {
	s, left, right := c.Args[0].state.(*windowState), c.Args[1].Value, c.Args[2].Value
	c.machine.pairs.Each(func(pair, i, j int) {
		a, b := int(left[i]), int(right[j])
		n := s.shared(a, b)
		c.Value[pair] = simd.Dot(s.scaled[a*s.size:][:n], s.values[b*s.size:][:n])
	})
}

func (windowSum) Backward(c *Cell) {
	keeper, left, right := c.Args[0], c.Args[1], c.Args[2]
	s := keeper.state.(*windowState)
	if keeper.Active {
		keeper.Sink() // so that it has its turn
		s.byScaled = extend(s.byScaled, len(s.values))
		c.machine.pairs.Each(func(pair, i, j int) {
			a, b := int(left.Value[i]), int(right.Value[j])
			n := s.shared(a, b)
			simd.AddScaled(s.byScaled[a*s.size:][:n], s.values[b*s.size:][:n], c.Adjoint[pair])
		})
	}
	move := func(own, other *Cell, i, j int, weight float64) {
		if own.Args[1].Active {
			b := int(other.Value[j])
			n := s.shared(int(own.Value[i]), b)
			own.Sink()[i] += weight * simd.Dot(own.state.([]float64)[i*s.size:][:n], s.values[b*s.size:][:n])
		}
	}
	if left.Args[1].Active || right.Args[1].Active {
		c.machine.pairs.Each(func(pair, i, j int) {
			move(left, right, i, j, c.Adjoint[pair])
			move(right, left, j, i, c.Adjoint[pair])
		})
	}
}
