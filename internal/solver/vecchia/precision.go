package vecchia

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
)

// A precision is BᵀB for a sparse B, of which it keeps the rows that touch an anchor.
// The last entry of each row is on the diagonal.
type precision struct {
	first   int32 // the first anchor
	rows    [][]int32
	weights [][]float64
	own     []int // the anchors' own rows, in maximin order
}

// jointPrecision returns nil if a factorisation fails.
func (p *Posterior) jointPrecision(ctx context.Context, all space.Data, columns [][]float64) (*precision, error) {
	q := &precision{first: int32(p.Len())}
	joint, err := newLayout(ctx, p.Threads, p.embedding.shaken(all))
	if err != nil {
		return nil, err
	}
	// A long scale under a short one screens poorly, and few sets touch an anchor, so these
	// get more neighbours than the likelihood's.
	m := max(p.Neighbors, 4*min(p.Neighbors, DefaultNeighbors)-1)
	chunks, err := joint.plan(ctx, p.Threads, m, everyRank, func(rows []int32) bool { return slices.Max(rows) >= q.first })
	if err != nil {
		return nil, err
	}
	parts := make([]precision, len(chunks))
	workers := parallel.NewLocal(p.Threads, func() *worker { return newWorker(p.Problem, false) })
	if err := p.Threads.For(ctx, len(chunks), func(worker, i int) {
		w := workers.Get(worker)
		w.SetParams(p.at.Params)
		w.Load(graph.Rows{Columns: columns, Index: chunks[i].points})
		for _, b := range chunks[i].batches {
			if w.innovate(&b, max(p.at.Jitter, 100*linalg.MinPivot)) {
				parts[i].add(&chunks[i], &b, w.b)
			}
		}
	}); err != nil {
		return nil, err
	}
	ownRow := map[int32]int{}
	for _, part := range parts {
		for i, row := range part.rows {
			if row[len(row)-1] >= q.first {
				ownRow[row[len(row)-1]] = len(q.rows) + i
			}
		}
		q.rows, q.weights = append(q.rows, part.rows...), append(q.weights, part.weights...)
	}
	for _, point := range joint.Order {
		if i, ok := ownRow[point]; ok {
			q.own = append(q.own, i)
		} else if point >= q.first {
			return nil, nil
		}
	}
	return q, nil
}

func (q *precision) add(c *chunk, b *batch, weights []float64) {
	for lane, used := range b.weight {
		row, values := make([]int32, 0, b.order()), make([]float64, 0, b.order())
		for i := lane; i < len(b.slots); i += lanes {
			if b.slots[i] >= 0 {
				row, values = append(row, c.points[b.slots[i]]), append(values, weights[i])
			}
		}
		if used > 0 {
			q.rows, q.weights = append(q.rows, row), append(q.weights, values)
		}
	}
}

// times returns the anchors' part of BᵀB·x.
func (q *precision) times(x []float64) []float64 {
	out := make([]float64, len(x))
	for i, row := range q.rows {
		sum, weights := 0.0, q.weights[i][:len(row)]
		for k, j := range row {
			sum += weights[k] * x[j]
		}
		for k, j := range row {
			out[j] += weights[k] * sum
		}
	}
	return out[q.first:]
}

// precondition solves with the anchors' own rows of B, and with their transpose.
func (q *precision) precondition(r []float64) []float64 {
	x := append(make([]float64, q.first), r...)
	for _, i := range slices.Backward(q.own) {
		row, weights, last := q.rows[i], q.weights[i], len(q.rows[i])-1
		x[row[last]] /= weights[last]
		for k, j := range row[:last] {
			x[j] -= weights[k] * x[row[last]]
		}
	}
	clear(x[:q.first])
	for _, i := range q.own {
		row, weights, last := q.rows[i], q.weights[i], len(q.rows[i])-1
		for k, j := range row[:last] {
			x[row[last]] -= weights[k] * x[j]
		}
		x[row[last]] /= weights[last]
	}
	return x[q.first:]
}

// impute returns the data's values followed by the anchors' conditional means, found
// by conjugate gradients.
func (q *precision) impute(ctx context.Context, values []float64, count int) []float64 {
	x, padded := append(slices.Clone(values), make([]float64, count)...), make([]float64, len(values)+count)
	direction, r := padded[q.first:], q.times(x)
	floats.Scale(-1, r)
	var start, before float64
	for step := 0; step < 500 && ctx.Err() == nil; step++ {
		z := q.precondition(r)
		size := floats.Dot(r, z)
		if start = max(start, size); size <= 1e-14*start {
			break
		}
		if step > 0 {
			floats.Scale(size/before, direction)
		}
		floats.Add(direction, z)
		moved := q.times(padded)
		length := size / floats.Dot(direction, moved)
		floats.AddScaled(x[q.first:], length, direction)
		floats.AddScaled(r, -length, moved)
		before = size
	}
	return x
}
