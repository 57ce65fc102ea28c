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

// A precision is BᵀB for a sparse B, with a column for each of the data and then each anchor.
// It keeps the anchors' columns, and the product of the others with some values.
type precision struct {
	first  int32       // the first anchor
	values [][]float64 // at the data

	rows []sparseRow // those that touch an anchor
	own  []int       // the anchors' own rows, in the order of their turns
}

// A sparseRow conditions a point on others. If that is an anchor, it is the last entry.
type sparseRow struct {
	point   int32
	anchors []int32
	weights []float64
	known   []float64 // the data's part of its product with each of the values
}

// jointPrecision returns nil if a factorisation fails.
func (p *Posterior) jointPrecision(ctx context.Context, all space.Data, columns [][]float64) (*precision, error) {
	q := &precision{first: int32(p.Len()), values: p.data.values}
	joint, err := newLayout(ctx, p.Threads, p.embedding.shaken(all))
	if err != nil {
		return nil, err
	}
	// A long scale under a short one screens poorly, and few sets touch an anchor, so these
	// get more neighbours than the likelihood's.
	m := max(p.Neighbors, 4*min(p.Neighbors, DefaultNeighbors)-1)
	sharing := Sharing{1, m}
	if m >= 48 && inputs(p.Problem) <= 3 {
		sharing = inTeams(m)
	}
	chunks, order, err := joint.plan(ctx, p.Threads, sharing, picker{everyRank, q.first})
	if err != nil {
		return nil, err
	}
	parts := make([][]sparseRow, len(chunks))
	workers := parallel.NewLocal(p.Threads, func() *worker { return newWorker(p.Problem, p.Latent, false) })
	if err := p.Threads.For(ctx, len(chunks), func(worker, i int) {
		w := workers.Get(worker)
		w.SetParams(p.at.Params)
		w.Load(graph.Rows{Columns: columns, Index: chunks[i].points})
		for _, b := range chunks[i].batches {
			if w.innovate(&b, max(p.at.Jitter, 100*linalg.MinPivot)) {
				parts[i] = q.appendRows(parts[i], &chunks[i], &b, w.rows)
			}
		}
	}); err != nil {
		return nil, err
	}
	q.rows = slices.Concat(parts...)
	ownRow := slices.Repeat([]int{-1}, all.Len())
	for i, row := range q.rows {
		ownRow[row.point] = i
	}
	for _, rank := range order {
		if point := joint.Order[rank]; point >= q.first {
			q.own = append(q.own, ownRow[point])
		}
	}
	if slices.Contains(q.own, -1) {
		return nil, nil
	}
	return q, nil
}

// appendRows takes a batch's from [worker.innovate].
func (q *precision) appendRows(rows []sparseRow, c *chunk, b *batch, weights [][]float64) []sparseRow {
	for lane, used := range b.weight {
		var data, anchors []int32
		var dataPlaces, anchorPlaces []int
		for i := lane; i < len(b.slots) && used > 0; i += lanes {
			if b.slots[i] < 0 {
				continue
			}
			point, member := c.points[b.slots[i]], i/lanes-(b.order()-b.members)
			if point < q.first {
				data, dataPlaces = append(data, point), append(dataPlaces, i)
			} else {
				anchors, anchorPlaces = append(anchors, point-q.first), append(anchorPlaces, i)
			}
			if member < 0 || anchors == nil {
				continue
			}
			row := sparseRow{point, anchors, make([]float64, len(anchors)), make([]float64, len(q.values))}
			for k, place := range anchorPlaces {
				row.weights[k] = weights[member][place]
			}
			for j, values := range q.values {
				for k, place := range dataPlaces {
					row.known[j] += weights[member][place] * values[data[k]]
				}
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// times returns the anchors' part of BᵀB·x, where x is 0 at the data.
func (q *precision) times(x []float64) []float64 {
	out := make([]float64, len(x))
	for _, row := range q.rows {
		row.addTo(out, len(row.anchors), row.dot(x, len(row.anchors)))
	}
	return out
}

// dot returns the product of x with the row's first so many entries.
func (r *sparseRow) dot(x []float64, count int) (sum float64) {
	for k, weight := range r.weights[:count] {
		sum += weight * x[r.anchors[k]]
	}
	return sum
}

// addTo adds a multiple of those entries to x.
func (r *sparseRow) addTo(x []float64, count int, scale float64) {
	for k, weight := range r.weights[:count] {
		x[r.anchors[k]] += scale * weight
	}
}

// precondition solves with the anchors' own rows of B, and with their transpose.
func (q *precision) precondition(r []float64) []float64 {
	x := slices.Clone(r)
	for _, i := range slices.Backward(q.own) {
		row, last := &q.rows[i], len(q.rows[i].anchors)-1
		x[row.anchors[last]] /= row.weights[last]
		row.addTo(x, last, -x[row.anchors[last]])
	}
	for _, i := range q.own {
		row, last := &q.rows[i], len(q.rows[i].anchors)-1
		x[row.anchors[last]] = (x[row.anchors[last]] - row.dot(x, last)) / row.weights[last]
	}
	return x
}

// impute returns one of the values at the data, followed by the anchors' conditional means.
// It finds those by conjugate gradients.
func (q *precision) impute(ctx context.Context, j int) []float64 {
	x, direction, r := make([]float64, len(q.own)), make([]float64, len(q.own)), make([]float64, len(q.own))
	for _, row := range q.rows {
		row.addTo(r, len(row.anchors), -row.known[j])
	}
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
		moved := q.times(direction)
		length := size / floats.Dot(direction, moved)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(r, -length, moved)
		before = size
	}
	return slices.Concat(q.values[j], x)
}
