package fill

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/tiling"
)

// tilesAtOnce bounds the memory. Each tile can use more threads of its own.
const tilesAtOnce = 4

// A mosaic fills a grid tile by tile.
type mosaic struct {
	tiling.Tiling
	grid  *Grid
	scale scale
	out   *Field
}

// fillTiles adds to a field of zeros.
func (g *Grid) fillTiles(ctx context.Context, out *Field, c *Choice, o Options, label string) error {
	size := tiling.SizeFor(c.UsesPatterns())
	size.Cells = cmp.Or(o.tileCells, size.Cells)
	wraps := len(g.X.Values) == g.Cols && tiling.Wraps(g.X.Name, g.X.Values)
	m := mosaic{tiling.New(g.whole().To, size, wraps), g, scaleOf(c.Model), out}
	if o.Samples > 0 { // which must hang together in time too
		m.Overlap[0] = 1
	}
	// Tiles are added in turn, so that rounding does not depend on the threads.
	turns := make([]chan struct{}, m.Len()+1)
	for i := range turns {
		turns[i] = make(chan struct{})
	}
	close(turns[0])
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	o.say(fmt.Sprintf("filling%s: 0 of %d tiles done", label, m.Len()))
	threads := parallel.Threads(min(parallel.Threads(o.Fit.Threads).Count(), tilesAtOnce))
	err := threads.For(ctx, m.Len(), func(_, i int) {
		defer close(turns[i+1])
		options := TileOptions{Samples: o.Samples, Seed: o.Fit.Seed + uint64(i), Choice: c}
		filled, err := Tile(ctx, c.Model, g.window(Box(m.Window(i))), Box(m.Inside(i)), options)
		<-turns[i]
		if err != nil {
			stop(err)
			return
		}
		m.add(filled, i)
		o.say(fmt.Sprintf("filling%s: %d of %d tiles done", label, i+1, m.Len()))
	})
	if err != nil {
		return context.Cause(ctx)
	}
	return nil
}

// add blends a tile in. The samples of two tiles are independent, so their departures from
// the centre take the roots of the weights, which keeps their variance. They are added on the
// model's scale. If that has no normal distribution, the nearer tile alone gives the sample.
func (m *mosaic) add(tile *Field, number int) {
	part, ramps := Box(m.Part(number)), m.Ramps(number)
	shape := Grid{Rows: part.shape()[1], Cols: part.shape()[2]}
	for i, cell := range m.grid.cells(part) {
		at := shape.at(i)
		steps, rows, cols := ramps[0][at[0]], ramps[1][at[1]], ramps[2][at[2]]
		w := steps * rows * cols
		m.out.Values[cell] += w * tile.Values[i]
		m.out.SD[cell] += w * tile.SD[i]
		m.out.SDObs[cell] += w * tile.SDObs[i]
		if len(tile.Samples) == 0 {
			continue
		}
		if m.scale == otherScale {
			w = math.Round(steps) * math.Round(rows) * math.Round(cols)
		}
		centre := m.scale.normal(tile.Values[i], tile.SD[i], tile.SDObs[i]).centre
		for k, sample := range tile.Samples {
			if m.scale == otherScale {
				centre = sample[i]
			}
			m.out.Samples[k][cell] += w*centre + math.Sqrt(w)*(m.scale.apply(sample[i])-centre)
		}
	}
}

// finish brings the samples back to the data's units, and undoes the rounding of the observed cells.
func (f *Field) finish(g *Grid, c *Choice) {
	s := scaleOf(c.Model)
	for cell, v := range g.Values {
		kept := finite(v)
		f.Values[cell] = c.recipe.clamp(f.Values[cell])
		if kept {
			f.Values[cell] = v
		}
		for _, sample := range f.Samples {
			sample[cell] = c.recipe.clamp(s.undo(sample[cell]))
			if kept {
				sample[cell] = v
			}
		}
	}
}
