package solver

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// A Dense computes blocks of a kernel's matrix, and carries weights on them back to
// the parameters.
type Dense struct {
	problem *Problem
	threads parallel.Threads
	workers parallel.Local[denseWorker]
}

type denseWorker struct {
	*graph.Machine
	rows, cols, slots []int32
	pairs             simd.Pairs
}

// NewDense returns a Dense for one goroutine, which may use more. One that gives gradients
// computes the whole kernel alone, and not its terms.
func (p *Problem) NewDense(threads parallel.Threads, gradients bool) *Dense {
	program := p.Program
	if gradients {
		program = program.Only(p.Cov, p.Noise, p.Residual)
	}
	return &Dense{p, threads, parallel.NewLocal(threads, func() *denseWorker {
		return &denseWorker{Machine: program.NewMachine(gradients)}
	})}
}

// A Block is the pairs of two sets of points. If they are one set, it is the tiles
// that touch the lower triangle.
type Block struct {
	Params     []float64
	Rows, Cols *Points
}

const (
	side   = linalg.Side
	groups = side / simd.Lanes
	// patch is the side of the square that is loaded at once.
	patch = 8 * side
)

// patches calls visit for each square of the block, with its points loaded.
func (d *Dense) patches(ctx context.Context, b Block, visit func(w *denseWorker, task, top, left int)) error {
	across := (b.Cols.Len() + patch - 1) / patch
	return d.threads.For(ctx, b.tasks(), func(worker, task int) {
		top, left := task/across*patch, task%across*patch
		if b.Rows == b.Cols && left > top {
			return
		}
		w := d.workers.Get(worker)
		w.rows = graph.Range(w.rows, top, min(top+patch, b.Rows.Len()))
		w.cols = graph.Range(w.cols, left, min(left+patch, b.Cols.Len()))
		// Rows fill whole strips, and then each column fills a group.
		w.slots = graph.Range(w.slots, 0, len(w.rows))
		for len(w.slots)%side != 0 {
			w.slots = append(w.slots, 0)
		}
		for j := range len(w.cols) * simd.Lanes {
			w.slots = append(w.slots, int32(len(w.rows)+j/simd.Lanes))
		}
		w.SetParams(b.Params)
		w.Load(graph.Rows{Columns: b.Rows.Columns(), Index: w.rows}, graph.Rows{Columns: b.Cols.Columns(), Index: w.cols})
		w.Select(w.slots)
		visit(w, task, top, left)
	})
}

func (b Block) tasks() int {
	return ((b.Rows.Len() + patch - 1) / patch) * ((b.Cols.Len() + patch - 1) / patch)
}

// tiles computes each tile of the loaded square, and calls visit with its place and
// its size without padding.
func (w *denseWorker) tiles(b Block, top, left int, visit func(i, j, rows, cols int)) {
	first := len(w.slots)/simd.Lanes - len(w.cols)
	for i := 0; i < len(w.rows); i += side {
		for j := 0; j < len(w.cols) && (b.Rows != b.Cols || left+j <= top+i); j += side {
			cols := min(side, len(w.cols)-j)
			w.pairs.Reset()
			for k := range cols {
				w.pairs.Add(first+j+k, i/simd.Lanes, i/simd.Lanes+groups)
			}
			w.Pair(&w.pairs)
			visit(top+i, left+j, min(side, len(w.rows)-i), cols)
		}
	}
}

func clearPadding(tile []float64, rows int) {
	for j := 0; rows < side && j < len(tile); j += side {
		clear(tile[j+rows : j+side])
	}
}

// Fill sets dst to a pair node's values.
func (d *Dense) Fill(ctx context.Context, dst *linalg.Matrix, node *graph.Node, b Block) error {
	return d.patches(ctx, b, func(w *denseWorker, _, top, left int) {
		w.tiles(b, top, left, func(i, j, rows, _ int) {
			tile := dst.Tile(i, j)
			clear(tile[copy(tile, w.Cell(node).Value):])
			clearPadding(tile, rows)
		})
	})
}

// Contract adds the slopes of Σ weight·Cov to gradient. The function weigh sets the
// weights of the tile at (i, j), column after column, for as many columns as fit.
func (d *Dense) Contract(ctx context.Context, gradient []float64, b Block, weigh func(weights []float64, i, j int)) error {
	if !d.problem.Cov.Free() {
		return nil
	}
	shares := make([][]float64, b.tasks()) // added in order, whichever thread made them
	err := d.patches(ctx, b, func(w *denseWorker, task, top, left int) {
		w.tiles(b, top, left, func(i, j, rows, _ int) {
			weights := w.Cell(d.problem.Cov).Seed()
			weigh(weights, i, j)
			clearPadding(weights, rows)
			w.BackToSlots()
		})
		shares[task] = make([]float64, len(gradient))
		w.BackToPoints()
		w.BackToParams(shares[task])
	})
	addShares(gradient, shares)
	return err
}

func addShares(gradient []float64, shares [][]float64) {
	for _, share := range shares {
		if share != nil {
			floats.Add(gradient, share)
		}
	}
}

const diagonalBatch = 512

// diagonals calls visit for each batch of points, each paired with itself.
func (d *Dense) diagonals(ctx context.Context, params []float64, p *Points, visit func(w *denseWorker, from, to int)) error {
	return d.threads.Blocks(ctx, p.Len(), diagonalBatch, func(worker, from, to int) {
		w := d.workers.Get(worker)
		w.rows, w.slots = graph.Range(w.rows, from, to), graph.Range(w.slots, 0, simd.Pad(to-from))
		w.pairs.Reset()
		for g := range len(w.slots) / simd.Lanes {
			w.pairs.Add(g, g, g+1)
		}
		w.SetParams(params)
		w.Load(graph.Rows{Columns: p.Columns(), Index: w.rows})
		w.Select(w.slots)
		w.Pair(&w.pairs)
		visit(w, from, to)
	})
}

// Diagonal sets dst to a pair node's value between each point and itself.
func (d *Dense) Diagonal(ctx context.Context, dst []float64, node *graph.Node, params []float64, p *Points) error {
	return d.diagonals(ctx, params, p, func(w *denseWorker, from, to int) { copy(dst[from:to], w.Cell(node).Value) })
}

// RowWeights are the slopes of an objective in each row's own values. Any may be nil.
type RowWeights struct{ Variance, Noise, Residual []float64 }

// ContractRows adds to gradient what comes through each row's own values.
func (d *Dense) ContractRows(ctx context.Context, gradient, params []float64, p *Points, by RowWeights) error {
	shares := make([][]float64, p.Len()/diagonalBatch+1)
	err := d.diagonals(ctx, params, p, func(w *denseWorker, from, to int) {
		add := func(node *graph.Node, weights []float64) {
			if weights != nil && node.Free() {
				floats.Add(w.Cell(node).Sink()[:to-from], weights[from:to])
			}
		}
		add(d.problem.Cov, by.Variance)
		add(d.problem.Noise, by.Noise)
		add(d.problem.Residual, by.Residual)
		shares[from/diagonalBatch] = make([]float64, len(gradient))
		w.BackToPoints()
		w.BackToParams(shares[from/diagonalBatch])
	})
	addShares(gradient, shares)
	return err
}
