package statespace

import (
	"math"

	"github.com/krig/krig/internal/graph"
)

// slopes are those of NLML in a segment's form.
type slopes struct {
	read, write []float64 // a vector of states for each row
	decay       []float64 // in each state's rate
	slide       []float64 // in each shear's rate
	noise       []float64 // for each row
	residual    []float64
	precision   []float64 // the diagonal of K⁻¹, which comes with them
}

// differentiate is the filter in reverse mode, for a segment that has the history of one column.
// The slope of NLML in the explained covariance S is (μ·μᵀ − N)/2, so the smoother gives it all.
func (g *segment) differentiate(future summary, by *slopes) {
	n := len(g.states)
	by.read, by.write = resize(by.read, len(g.read)), resize(by.write, len(g.read))
	by.noise, by.residual, by.precision = resize(by.noise, g.rows), resize(by.residual, g.rows), resize(by.precision, g.rows)
	by.decay, by.slide = resize(by.decay, n), resize(by.slide, len(g.shears))
	clear(by.decay)
	clear(by.slide)
	slope := g.mean(future, 0)[:n]
	for i := g.rows - 1; i >= 0; i-- {
		read, write, decay, cross := g.vector(g.read, i)[:n], g.vector(g.write, i)[:n], g.vector(g.decay, i)[:n], g.vector(g.cross, i)[:n]
		byRead, byWrite := g.vector(by.read, i)[:n], g.vector(by.write, i)[:n]
		past := g.before(i)
		mean := g.mean(past, 0)[:n]

		copy(byWrite, slope)
		pull := g.absorb(future, i)[:n]
		alpha := g.alpha[0]
		byVariance := (g.precision - alpha*alpha) / 2
		byDiagonal := byVariance * (1 + g.jitter)
		by.noise[i], by.residual[i], by.precision[i] = byDiagonal, alpha, g.precision

		moved, spread, smoothed, shared := g.scratch[1], g.scratch[2], g.scratch[3], g.scratch[4]
		for j, p := range read {
			byCross := alpha*byWrite[j] - pull[j]
			moved[j] = decay[j] * byCross
			byWrite[j] = byCross + byDiagonal*p
		}
		g.product(spread, past, moved)
		g.product(smoothed, past, g.mean(future, 0))
		g.dots(shared, future, past)
		lag := g.lag[i]
		for j, q := range write {
			byRead[j] = byDiagonal*q - 2*byVariance*(q-cross[j]) - decay[j]*(spread[j]+alpha*mean[j])
			smoothed[j] += mean[j]
			by.decay[j] -= lag * (slope[j]*smoothed[j] - shared[j])
		}
		for k, h := range g.shears {
			if rate := g.rates[h.rate]; rate.Free() {
				bySlide := slope[h.to]*smoothed[h.from] - dot(g.vector(future, h.to), g.vector(past, h.from))
				by.slide[k] += bySlide * (lag*g.decays[h.rate][i] - g.slides[h.rate][i]) / g.value(rate)
			}
		}
		g.unshear(future, i)
	}
}

// add adds to the slope in a scalar node.
func (g *segment) add(n *graph.Node, slope float64) {
	if n.Free() {
		g.machine.Cell(n).Sink()[0] += slope
	}
}

// addRows adds a multiple of each row's slope to that in a scalar or point node.
func (g *segment) addRows(n *graph.Node, slopes []float64, scale float64) {
	if !n.Free() {
		return
	}
	_, step := g.column(n)
	sink := g.machine.Cell(n).Sink()
	for i, v := range slopes {
		sink[i*step] += scale * v
	}
}

// carryBack takes the slopes in the states to the nodes that they were loaded from.
func (g *segment) carryBack(by *slopes) {
	for k, h := range g.shears {
		g.add(g.rates[h.rate], by.slide[k])
	}
	for j, s := range g.states {
		g.add(g.rates[s.rate], by.decay[j])
		w := g.waves[s.wave]
		g.gather(s.read, by.read[j:], g.swing(s), 1)
		byWeight := g.gather(s.write, by.write[j:], g.swing(s), w.weight)
		byFrequency := math.NaN()
		for c, cycle := range w.cycles {
			g.add(cycle.Shape, byWeight*w.byShape[c])
			if !cycle.Period.Free() || w.orders[c] == 0 {
				continue
			}
			if math.IsNaN(byFrequency) {
				byFrequency = g.byFrequency(j, by)
			}
			period := g.value(cycle.Period)
			g.add(cycle.Period, -byFrequency*2*math.Pi*float64(w.orders[c])/(period*period))
		}
	}
}

// gather undoes [scatter]. It adds to the slopes in the node, and returns that in the scale.
func (g *segment) gather(n *graph.Node, slopes, swing []float64, scale float64) (byScale float64) {
	if n.IsZero() {
		return 0
	}
	values, step := g.column(n)
	if step == 0 {
		sum := 0.0
		for i, v := range swing {
			sum += slopes[i*g.width] * v
		}
		g.add(n, sum*scale)
		return sum * values[0]
	}
	var sink []float64
	if n.Free() {
		sink = g.machine.Cell(n).Sink()
	}
	for i, v := range swing {
		slope := slopes[i*g.width] * v
		byScale += slope * values[i]
		if sink != nil {
			sink[i] += slope * scale
		}
	}
	return byScale
}

// byFrequency returns the slope in the frequency of a state's wave, through that state.
func (g *segment) byFrequency(j int, by *slopes) (slope float64) {
	s := g.states[j]
	turned, sign := g.phasors[s.wave].sin, -1.0
	if s.sine {
		turned, sign = g.phasors[s.wave].cos, 1
	}
	reads, readStep := g.column(s.read)
	writes, writeStep := g.column(s.write)
	weight := g.waves[s.wave].weight
	for i, t := range g.time {
		k := i*g.width + j
		slope += (by.read[k]*reads[i*readStep] + by.write[k]*writes[i*writeStep]*weight) * turned[i] * (t - g.centre)
	}
	return sign * slope
}
