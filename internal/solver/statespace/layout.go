package statespace

import (
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/special"
)

const (
	// maxStates keeps a segment's matrices within a few GB. A periodic kernel reaches it at a
	// length of 0.015.
	maxStates = 1024
	// fewStates is the most for which plain loops beat vector instructions.
	fewStates = 4
)

// A layout lists the states at some parameters. A block has a copy of its states for the cosine
// of each wave of its cycles, and one for the sine, since cos(a − b) = cos a·cos b + sin a·sin b.
type layout struct {
	states []state
	shears []shear
	waves  []wave
	width  int // of a vector of states, with its padding
	series special.Harmonics
}

type state struct {
	read, write *graph.Node
	rate        int
	term        int
	wave        int
	sine        bool
}

type shear struct{ to, from, rate int }

// A wave has a whole multiple of the frequency of each of a block's cycles.
type wave struct {
	cycles  []cov.Cycle
	orders  []int
	weight  float64
	byShape []float64 // the slopes of the weight in the cycles' shapes
}

// level reports whether the wave is the constant 1.
func (w wave) level() bool { return !slices.ContainsFunc(w.orders, func(k int) bool { return k != 0 }) }

// arrange lays out the blocks that matter from some time on. It reports false if their states are
// too many.
func (l *layout) arrange(p *program, value func(*graph.Node) float64, earliest float64) bool {
	l.states, l.shears, l.waves = l.states[:0], l.shears[:0], l.waves[:0]
	for _, block := range p.model.StateSpace.Blocks {
		if earliest >= block.Before {
			continue
		}
		waves := []wave{{cycles: block.Cycles, weight: 1}}
		for _, cycle := range block.Cycles {
			if cycle.Harmonics == 0 {
				l.series.SetPeriodic(value(cycle.Shape))
			} else {
				l.series.SetPowerLaw(value(cycle.Shape), cycle.Harmonics)
			}
			if len(waves)*len(l.series.Weights) > maxStates {
				return false
			}
			waves = modulate(waves, l.series)
		}
		for _, w := range waves {
			l.add(p, block, false)
			if !w.level() {
				l.add(p, block, true)
			}
			l.waves = append(l.waves, w)
		}
	}
	l.width = len(l.states)
	if l.width > fewStates {
		l.width = simd.Pad(l.width)
	}
	return len(l.states) <= maxStates
}

// add copies a block for the next wave.
func (l *layout) add(p *program, block cov.Block, sine bool) {
	first := len(l.states)
	for _, s := range block.States {
		l.states = append(l.states, state{s.Read, s.Write, p.rate(s.Rate), block.Term, len(l.waves), sine})
	}
	for _, s := range block.Shears {
		l.shears = append(l.shears, shear{first + s.To, first + s.From, p.rate(s.Rate)})
	}
}

// modulate multiplies waves by a cycle: cos a·cos b = (cos(a + b) + cos(a − b))/2.
func modulate(waves []wave, cycle special.Harmonics) []wave {
	product := make([]wave, 0, len(waves)*len(cycle.Weights))
	for _, w := range waves {
		for k, weight := range cycle.Weights {
			if weight == 0 {
				continue
			}
			orders := []int{k, -k}
			if k == 0 || w.level() {
				orders = orders[:1]
			}
			share := 1 / float64(len(orders))
			for _, order := range orders {
				byShape := make([]float64, 0, len(w.byShape)+1)
				for _, slope := range w.byShape {
					byShape = append(byShape, slope*weight*share)
				}
				byShape = append(byShape, w.weight*cycle.Slopes[k]*share)
				product = append(product, wave{w.cycles, append(slices.Clip(w.orders), order), w.weight * weight * share, byShape})
			}
		}
	}
	return product
}

// square is the size of a matrix of the states.
func (l *layout) square() int { return len(l.states) * l.width }

// segmentRows returns how many of n rows to work on at once: few enough for their matrices to stay
// in the cache, and enough for the checkpoints between them to take little memory.
func (l *layout) segmentRows(n int) int {
	const cache, checkpoints = 1 << 17, 1 << 25 // numbers
	square := max(1, l.square())
	return simd.Pad(max(min(cache/square, 512), 128, n/(checkpoints/square)))
}
