package statespace

import (
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A segment holds the state-space form of some consecutive rows, and what the filter finds there.
// It is for one goroutine, and reuses its memory.
type segment struct {
	*program
	layout
	machine *graph.Machine
	centre  float64 // the time at which all waves have a phase of 0
	jitter  float64

	rows  int
	index []int32
	time  []float64
	asked []bool
	// These have a number for each row.
	lag, noise []float64
	values     [][]float64 // the columns that are filtered
	decays     [][]float64 // by rate
	slides     [][]float64 // the multiples of the shears, by rate
	phasors    []phasor    // by wave
	ones       []float64
	// These have a vector of states for each row.
	read, write, decay []float64

	found
	scratch [6][]float64 // vectors of states
}

// A phasor is the cosine and sine of an angle for each row.
type phasor struct{ cos, sin []float64 }

func (p *program) newSegment(s *series, gradients bool) *segment {
	centre := s.time[0]/2 + s.time[s.len()-1]/2
	return &segment{program: p, machine: p.NewMachine(gradients), centre: centre}
}

// resize returns n numbers, reusing those of v.
func resize[T any](v []T, n int) []T { return slices.Grow(v[:0], n)[:n] }

func (g *segment) value(n *graph.Node) float64 { return g.machine.Cell(n).Value[0] }

// column returns a node's values, and the step from one row's to the next, which is 0 for a scalar.
func (g *segment) column(n *graph.Node) (values []float64, step int) {
	return g.machine.Cell(n).Value, int(n.Shape() - graph.Scalar)
}

// set prepares for rows that are no earlier than some time. It reports false if the states would
// be too many.
func (g *segment) set(at solver.Setting, earliest float64) bool {
	g.machine.SetParams(at.Params)
	g.jitter = at.Jitter
	before := len(g.states)
	if !g.arrange(g.program, g.value, earliest) {
		g.states = g.states[:0]
		return false
	}
	if len(g.states) != before { // the padding has moved, and must be zeros
		g.read, g.write, g.decay, g.cross = nil, nil, nil, nil
		for i := range g.scratch {
			g.scratch[i] = make([]float64, g.width)
		}
	}
	return true
}

// load takes some rows of a series, which follow a given time. The columns to filter are then the
// basis and the residual.
func (g *segment) load(s *series, part span, previous float64) {
	g.rows, g.time, g.asked = part.to-part.from, s.time[part.from:part.to], nil
	if s.asked != nil {
		g.asked = s.asked[part.from:part.to]
	}
	g.index = graph.Range(g.index, part.from, part.to)
	g.machine.Load(graph.Rows{Columns: s.columns, Index: g.index})
	g.noise, g.values = g.machine.Cell(g.model.Noise).Value[:g.rows], g.values[:0]
	for _, h := range s.basis {
		g.values = append(g.values, h[part.from:part.to])
	}
	if s.residual != nil {
		g.values = append(g.values, s.residual[part.from:part.to])
	} else {
		g.values = append(g.values, g.machine.Cell(g.model.Residual).Value[:g.rows])
	}

	g.lag = resize(g.lag, simd.Pad(g.rows))
	for i, t := range g.time {
		g.lag[i], previous = max(t-previous, 0), t
	}
	g.loadRates()
	g.loadWaves()
	g.loadStates()
}

func (g *segment) loadRates() {
	g.decays, g.slides = resize(g.decays, len(g.rates)), resize(g.slides, len(g.rates))
	for r, node := range g.rates {
		rate := g.value(node)
		g.decays[r] = resize(g.decays[r], len(g.lag))
		simd.Affine(g.decays[r], g.lag, -rate, 0)
		simd.Exp(g.decays[r], g.decays[r])
		if !slices.ContainsFunc(g.shears, func(s shear) bool { return s.rate == r }) {
			continue
		}
		slides := g.slides[r][:0]
		slides = append(slides, g.lag...)
		for i := 0; rate > 0 && i < g.rows; i++ {
			if i > 0 && g.lag[i] == g.lag[i-1] {
				slides[i] = slides[i-1]
			} else {
				slides[i] = -math.Expm1(-rate*g.lag[i]) / rate
			}
		}
		g.slides[r] = slides
	}
}

func (p *phasor) resize(n int) { p.cos, p.sin = resize(p.cos, n), resize(p.sin, n) }

// setProduct adds the angles of a and b, neither of which is p.
func (p *phasor) setProduct(a, b phasor) {
	p.resize(len(a.cos))
	simd.Mul(p.cos, a.sin, b.sin)
	simd.Affine(p.cos, p.cos, -1, 0)
	simd.AddMul(p.cos, a.cos, b.cos)
	simd.Mul(p.sin, a.sin, b.cos)
	simd.AddMul(p.sin, a.cos, b.sin)
}

func (g *segment) frequency(w wave) (radians float64) {
	for c, order := range w.orders {
		radians += 2 * math.Pi * float64(order) / g.value(w.cycles[c].Period)
	}
	return radians
}

// loadWaves takes sines only for the first harmonic of a lone cycle. Each later one is the one
// before it, turned by the first.
func (g *segment) loadWaves() {
	g.phasors = resize(g.phasors, len(g.waves))
	for j, w := range g.waves {
		p := &g.phasors[j]
		switch {
		case w.level():
			if len(g.ones) < g.rows {
				g.ones = slices.Repeat([]float64{1}, g.rows)
			}
		case len(w.orders) == 1 && w.orders[0] > 1:
			p.setProduct(g.phasors[j-1], g.phasors[j+1-w.orders[0]])
		default:
			p.resize(len(g.lag))
			frequency := g.frequency(w)
			for i, t := range g.time {
				p.sin[i], p.cos[i] = math.Sincos(frequency * (t - g.centre))
			}
		}
	}
}

// swing returns the state's cosine or sine for each row.
func (g *segment) swing(s state) []float64 {
	switch {
	case s.sine:
		return g.phasors[s.wave].sin[:g.rows]
	case g.waves[s.wave].level():
		return g.ones[:g.rows]
	}
	return g.phasors[s.wave].cos[:g.rows]
}

func (g *segment) loadStates() {
	width, size := g.width, g.rows*g.width
	g.read, g.write, g.decay = resize(g.read, size), resize(g.write, size), resize(g.decay, size)
	for j, s := range g.states {
		swing := g.swing(s)
		reads, step := g.column(s.read)
		scatter(g.read[j:], width, swing, reads, step, 1)
		writes, step := g.column(s.write)
		scatter(g.write[j:], width, swing, writes, step, g.waves[s.wave].weight)
		scatter(g.decay[j:], width, g.decays[s.rate][:g.rows], one, 0, 1)
	}
}

// scatter sets every so many elements of dst to scale·a·b, where b has the given step.
func scatter(dst []float64, stride int, a, b []float64, step int, scale float64) {
	if step == 0 {
		scale *= b[0]
		for i, v := range a {
			dst[i*stride] = scale * v
		}
		return
	}
	for i, v := range a {
		dst[i*stride] = scale * v * b[i]
	}
}

// vector returns row i of some vectors of states.
func (g *segment) vector(all []float64, i int) []float64 { return all[i*g.width:][:g.width] }

var one = []float64{1}
