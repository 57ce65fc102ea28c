package fill

import (
	"context"
	"fmt"
	"math"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/parallel"
)

// The most cells in the core of a tile, the steps that it may always have,
// and the most tiles in hand at once.
const (
	tileCells   = 1 << 18
	tileSteps   = 12
	tilesAtOnce = 8
)

// How far a tile's part reaches beyond its core, and its window beyond its part.
var (
	overlap = [3]int{0, 8, 8}
	halo    = [3]int{3, 96, 96}
)

// partition cuts the grid into boxes of at most so many cells and steps, with at least so
// many across.
func (g *Grid) partition(cells, steps, across int) (boxes []Box) {
	parts := func(length, most int) int { return (length + most - 1) / most }
	steps = max(steps, cells/(g.Rows*g.Cols))
	shape, counts := g.whole().To, [3]int{parts(g.steps(), steps)}
	area := cells / parts(g.steps(), counts[0])
	counts[1] = parts(g.Rows, max(int(math.Sqrt(float64(area))), area/g.Cols))
	counts[2] = max(across, parts(g.Cols, area/parts(g.Rows, counts[1])))
	for i := range counts[0] * counts[1] * counts[2] {
		var b Box
		for axis, k := range [3]int{i / counts[2] / counts[1], i / counts[2] % counts[1], i % counts[2]} {
			b.From[axis], b.To[axis] = k*shape[axis]/counts[axis], (k+1)*shape[axis]/counts[axis]
		}
		boxes = append(boxes, b)
	}
	return boxes
}

// A mosaic fills a grid tile by tile.
type mosaic struct {
	Options
	grid    *Grid
	model   *krig.Model
	out     *Field
	wraps   bool
	overlap [3]int
}

// fillTiles adds to a field of zeros.
func (g *Grid) fillTiles(ctx context.Context, out *Field, m *krig.Model, o Options, label string) error {
	mo, across := mosaic{o, g, m, out, g.wraps() && g.Cols > 100, overlap}, 1
	if mo.wraps {
		across = 3
	}
	if o.Samples > 0 { // which must hang together in time too
		mo.overlap[0] = 1
	}
	cores := g.partition(o.cellsInTile(), tileSteps, across)
	// Tiles are added in turn, so that rounding does not depend on the threads.
	turns := make([]chan struct{}, len(cores)+1)
	for i := range turns {
		turns[i] = make(chan struct{})
	}
	close(turns[0])
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	o.say(fmt.Sprintf("filling%s: 0 of %d tiles done", label, len(cores)))
	if parallel.Threads(min(parallel.Threads(o.Fit.Threads).Count(), tilesAtOnce)).For(ctx, len(cores), func(_, i int) {
		defer close(turns[i+1])
		part := mo.grow(cores[i], mo.overlap)
		filled, err := mo.tile(ctx, part, o.Fit.Seed+uint64(i))
		if <-turns[i]; err != nil {
			stop(err)
			return
		}
		mo.add(filled, cores[i], part)
		o.say(fmt.Sprintf("filling%s: %d of %d tiles done", label, i+1, len(cores)))
	}) != nil {
		return context.Cause(ctx)
	}
	return nil
}

// grow widens a box as far as the grid allows.
func (m *mosaic) grow(b Box, by [3]int) Box {
	for axis, length := range m.grid.whole().To {
		if axis == 2 && m.wraps {
			reach := min(by[axis], (length-b.shape()[axis])/2)
			b.From[axis], b.To[axis] = b.From[axis]-reach, b.To[axis]+reach
		} else {
			b.From[axis], b.To[axis] = max(b.From[axis]-by[axis], 0), min(b.To[axis]+by[axis], length)
		}
	}
	return b
}

func (m *mosaic) tile(ctx context.Context, part Box, seed uint64) (*Field, error) {
	window := m.grow(part, halo)
	for axis, from := range window.From {
		part.From[axis], part.To[axis] = part.From[axis]-from, part.To[axis]-from
	}
	return Tile(ctx, m.model, m.grid.window(window), part, TileOptions{m.Samples, seed})
}

// ramps returns a tile's weights along each axis. Those of neighbours sum to 1.
func (m *mosaic) ramps(core, part Box) (ramps [3][]float64) {
	for axis := range ramps {
		width := float64(2 * m.overlap[axis])
		for i := part.From[axis]; i < part.To[axis]; i++ {
			w := 1.0
			if part.From[axis] < core.From[axis] {
				w = min(w, 0.5+(float64(i-core.From[axis])+0.5)/width)
			}
			if part.To[axis] > core.To[axis] {
				w = min(w, 0.5+(float64(core.To[axis]-i)-0.5)/width)
			}
			ramps[axis] = append(ramps[axis], w)
		}
	}
	return ramps
}

// add blends a tile in. The samples of two tiles are independent, so their departures from
// the mean take the roots of the weights, which keeps their variance. Under a transform
// samples are blended as logarithms.
func (m *mosaic) add(tile *Field, core, part Box) {
	ramps, shape, log := m.ramps(core, part), Grid{Rows: part.shape()[1], Cols: part.shape()[2]}, m.logarithm()
	for i, cell := range m.grid.cells(part) {
		at := shape.at(i)
		w, centre := ramps[0][at[0]]*ramps[1][at[1]]*ramps[2][at[2]], tile.Values[i]
		m.out.Values[cell] += w * centre
		m.out.SD[cell] += w * tile.SD[i]
		m.out.SDObs[cell] += w * tile.SDObs[i]
		if log && len(tile.Samples) > 0 {
			centre = math.Log(centre) - math.Log1p(tile.SDObs[i]*tile.SDObs[i]/(centre*centre))/2
		}
		for k, sample := range tile.Samples {
			v := sample[i]
			if log {
				v = math.Log(v)
			}
			m.out.Samples[k][cell] += w*centre + math.Sqrt(w)*(v-centre)
		}
	}
}

// finish undoes the logarithm of the samples, and the rounding of the observed cells.
func (f *Field) finish(g *Grid, log bool) {
	for cell, v := range g.Values {
		kept := finite(v)
		if kept {
			f.Values[cell] = v
		}
		for _, sample := range f.Samples {
			if kept {
				sample[cell] = v
			} else if log {
				sample[cell] = math.Exp(sample[cell])
			}
		}
	}
}
