package graph

import (
	"fmt"

	"github.com/krig/krig/internal/simd"
)

// A Series is Σₖ wₖ·Π cos(Modes[k][d]·θ_d), for angles θ at each point.
type Series struct {
	Modes   [][]int
	Weights []float64 // if nil, the weights are the parameters from First on
	First   int
}

// At returns the series at the given angles. The name must be the series' own. It
// is one op however many modes there are, and stores nothing per mode.
func (s *Series) At(name string, angles ...*Node) *Node {
	var args []*Node
	for _, a := range angles {
		args = append(args, a.Cos().As(Point))
	}
	var op Op = fixedSeries{s}
	if s.Weights == nil {
		op = freeSeries{fixedSeries{s}}
	}
	return angles[0].graph.Node(fmt.Sprint("series ", name), Point, op, args...)
}

type (
	fixedSeries struct{ *Series }
	freeSeries  struct{ fixedSeries }
)

func (freeSeries) readsParameters() {}

// seriesBlock is how many points are worked on at a time, to stay in the cache.
const seriesBlock = 256

// harmonics holds cos(mθ) = Tₘ(cos θ), or Tₘ's slope, by axis and m.
type harmonics [][][]float64

// chebyshev returns T₀ to T_top at u. With slopes of the T given, it returns their
// derivatives instead.
func chebyshev(dst [][]float64, u, ones []float64, top int, slopesOf [][]float64) [][]float64 {
	for len(dst) <= max(top, 1) {
		dst = append(dst, nil)
	}
	for m := range dst {
		t := resize(dst[m], len(u))
		switch dst[m] = t; {
		case m == 0 && slopesOf != nil:
			clear(t)
		case m == 0, m == 1 && slopesOf != nil:
			copy(t, ones)
		case m == 1:
			copy(t, u)
		default:
			simd.Mul(t, u, dst[m-1])
			if slopesOf != nil {
				simd.Add(t, t, slopesOf[m-1])
			}
			simd.Add(t, t, t)
			simd.AddScaled(t, dst[m-2], -1)
		}
	}
	return dst
}

type seriesState struct {
	top           []int
	table         harmonics
	slopes        [][]float64
	inner, common []float64
}

// blocks calls f for each block of points, with the harmonics ready.
func (s fixedSeries) blocks(c *Cell, f func(st *seriesState, from, to int)) {
	if c.state == nil {
		st := &seriesState{top: make([]int, len(c.Args)), table: make(harmonics, len(c.Args))}
		for _, mode := range s.Modes {
			for d, m := range mode {
				st.top[d] = max(st.top[d], m)
			}
		}
		c.state = st
	}
	st := c.state.(*seriesState)
	for from := 0; from < len(c.Value); from += seriesBlock {
		to := min(from+seriesBlock, len(c.Value))
		st.inner, st.common = resize(st.inner, to-from), resize(st.common, to-from)
		for d, a := range c.Args {
			st.table[d] = chebyshev(st.table[d], a.Value[from:to], c.ones(), st.top[d], nil)
		}
		f(st, from, to)
	}
}

// runs calls f for each run of modes that differ along the last axis alone.
func (s fixedSeries) runs(f func(from, to int)) {
	from := 0
	for k := 1; k <= len(s.Modes); k++ {
		same := k < len(s.Modes)
		for d := 0; same && d < len(s.Modes[k])-1; d++ {
			same = s.Modes[k][d] == s.Modes[from][d]
		}
		if !same {
			f(from, k)
			from = k
		}
	}
}

// multiply scales v by a mode's harmonics along all axes but the last.
func (h harmonics) multiply(v []float64, mode []int) {
	for d, m := range mode[:len(mode)-1] {
		simd.Mul(v, v, h[d][m])
	}
}

// addTo adds the series to dst.
func (s fixedSeries) addTo(dst []float64, c *Cell, st *seriesState) {
	weights, last := s.Weights, len(c.Args)-1
	if weights == nil {
		weights = c.machine.params[s.First:]
	}
	s.runs(func(from, to int) {
		clear(st.inner)
		for k := from; k < to; k++ {
			simd.AddScaled(st.inner, st.table[last][s.Modes[k][last]], weights[k])
		}
		st.table.multiply(st.inner, s.Modes[from])
		simd.Add(dst, dst, st.inner)
	})
}

func (s fixedSeries) Forward(c *Cell) {
	clear(c.Value)
	s.blocks(c, func(st *seriesState, from, to int) { s.addTo(c.Value[from:to], c, st) })
}

func (s fixedSeries) Backward(c *Cell) {
	last := len(c.Args) - 1
	s.blocks(c, func(st *seriesState, from, to int) {
		adjoint := c.Adjoint[from:to]
		if s.Weights == nil {
			s.runs(func(first, end int) {
				copy(st.common, adjoint)
				st.table.multiply(st.common, s.Modes[first])
				for k := first; k < end; k++ {
					c.machine.gradient[s.First+k] += simd.Dot(st.common, st.table[last][s.Modes[k][last]])
				}
			})
		}
		for d, a := range c.Args {
			if a.Active {
				values := st.table[d]
				st.slopes = chebyshev(st.slopes[:0], a.Value[from:to], c.ones(), st.top[d], values)
				st.table[d] = st.slopes
				clear(st.common)
				s.addTo(st.common, c, st)
				simd.AddMul(a.Sink()[from:to], adjoint, st.common)
				st.table[d] = values
			}
		}
	})
}
