package vecchia

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/space"
)

// A precision is BᵀB for a sparse B, with a column for each of the data and then each anchor.
// It keeps the anchors' columns, and the product of the others with some values.
type precision struct {
	first  int32       // the first anchor
	values [][]float64 // at the data

	anchors int
	blocks  []block  // those that touch an anchor
	owners  []*block // those with an anchor among their members, in the order of their turns
}

// A block is the rows of B for the members of one problem.
type block struct {
	anchors []int32 // the neighbours that are anchors, and then such members
	rows    []blockRow
}

// A blockRow conditions a member on the points before it.
type blockRow struct {
	weights []float64 // of the anchors up to the member, padded to whole groups
	known   []float64 // the data's part of its product with each of the values
	own     int       // the member's place among the anchors, or −1
}

// jointPrecision returns nil if a factorisation fails.
func (p *Posterior) jointPrecision(ctx context.Context, all space.Data, columns [][]float64) (*precision, error) {
	q := &precision{first: int32(p.Len()), values: p.data.values, anchors: all.Len() - p.Len()}
	points := p.embedding.shaken(all)
	anchors, err := p.newPlaces(ctx, neighbors.Points{Dim: points.Dim, Data: slices.Clone(points.Data[p.Len()*points.Dim:])})
	if err != nil {
		return nil, err
	}
	joint, err := newLayout(ctx, p.Threads, points)
	if err != nil {
		return nil, err
	}
	// A long scale under a short one screens poorly, and few sets touch an anchor, so these
	// get more neighbours than the likelihood's.
	m := max(p.Neighbors, 4*min(p.Neighbors, DefaultNeighbors)-1)
	sharing := Sharing{1, m}
	if m >= 48 && inputs(p.Problem) <= 3 {
		sharing = inSupernodes(m)
	}
	chunks, order, err := joint.plan(ctx, p.Threads, sharing, picker{everyRank, q.first, anchors})
	if err != nil {
		return nil, err
	}
	parts := make([][]block, len(chunks))
	workers := parallel.NewLocal(p.Threads, func() *blockWorker { return &blockWorker{worker: newWorker(p.Problem, p.Latent, false), precision: q} })
	err = p.Threads.For(ctx, len(chunks), func(worker, i int) {
		w := workers.Get(worker)
		w.SetParams(p.at.Params)
		w.Load(graph.Rows{Columns: columns, Index: chunks[i].points})
		for _, b := range chunks[i].batches {
			parts[i] = w.appendBlocks(parts[i], chunks[i].points, &b, max(p.at.Jitter, 100*linalg.MinPivot))
		}
	})
	if err != nil {
		return nil, err
	}
	q.blocks = slices.Concat(parts...)
	if !q.findOwners(joint, order) {
		return nil, nil
	}
	return q, nil
}

// findOwners reports whether every anchor has a row of its own.
func (q *precision) findOwners(joint *layout, order []int32) bool {
	owner := make([]*block, q.anchors)
	for i, b := range q.blocks {
		for _, row := range b.rows {
			if row.own >= 0 {
				owner[b.anchors[row.own]] = &q.blocks[i]
			}
		}
	}
	for _, rank := range order {
		if point := joint.Order[rank]; point >= q.first {
			q.owners = append(q.owners, owner[point-q.first])
		}
	}
	q.owners = slices.Compact(q.owners)
	return !slices.Contains(q.owners, nil)
}

// A blockWorker makes blocks on one thread.
type blockWorker struct {
	*worker
	*precision
	white  [][]float64 // L⁻¹ times each of the values, with 0 at the anchors
	corner []float64   // L from the first anchor on
}

// appendBlocks adds a block for each problem of a batch, or none if it cannot be factorised.
func (w *blockWorker) appendBlocks(blocks []block, points []int32, b *batch, jitter float64) []block {
	start := w.anchorsLast(points, b)
	w.covariances(b)
	w.factorise(b, b.order(), jitter)
	if !w.sound(b) {
		return blocks
	}
	w.white = resize(w.white, len(w.values))
	for j, values := range w.values {
		w.white[j] = resize(w.white[j], len(b.slots))
		for i, slot := range b.slots {
			w.white[j][i] = 0
			if slot >= 0 && points[slot] < w.first {
				w.white[j][i] = values[points[slot]]
			}
		}
		simd.LaneSolve(w.white[j], w.l)
	}
	w.corner = w.corner[:0]
	for i := start; i < b.order(); i++ {
		w.corner = append(w.corner, w.l[simd.LaneRow(i)+start*lanes:simd.LaneRow(i+1)]...)
	}
	w.invertMembers(w.corner, b.order()-start, b.members)
	for lane, weight := range b.weight {
		if weight > 0 {
			blocks = append(blocks, w.block(points, b, start, lane))
		}
	}
	return blocks
}

// anchorsLast moves the neighbours that are anchors to just before the members, so that their
// weights come from a small corner of the factor. It returns an even place where that starts.
func (w *blockWorker) anchorsLast(points []int32, b *batch) (start int) {
	count := b.order() - b.members
	start = count
	for lane := range lanes {
		end := count
		for i := count - 1; i >= 0; i-- {
			if slot := b.slots[i*lanes+lane]; slot >= 0 && points[slot] >= w.first {
				end--
				b.slots[i*lanes+lane], b.slots[end*lanes+lane] = b.slots[end*lanes+lane], slot
			}
		}
		start = min(start, end)
	}
	return start - start%2
}

func (w *blockWorker) block(points []int32, b *batch, start, lane int) (out block) {
	var places []int // of the anchors, in the rows of the corner's inverse
	for i := start; i < b.order(); i++ {
		slot, member := b.slots[i*lanes+lane], i-(b.order()-b.members)
		if slot < 0 {
			continue
		}
		row := blockRow{own: -1}
		if points[slot] >= w.first {
			row.own = len(places)
			out.anchors, places = append(out.anchors, points[slot]-w.first), append(places, (i-start)*lanes+lane)
		}
		if member < 0 || places == nil {
			continue
		}
		padded := simd.Pad(len(places))
		numbers := make([]float64, padded+len(w.white))
		row.weights, row.known = numbers[:padded], numbers[padded:]
		for k, place := range places {
			row.weights[k] = w.rows[member][place]
		}
		for j, white := range w.white {
			row.known[j] = white[i*lanes+lane]
		}
		out.rows = append(out.rows, row)
	}
	return out
}

// take returns x at the block's anchors, padded to whole groups. It reuses dst.
func (b *block) take(dst, x []float64) []float64 {
	dst = resize(dst, simd.Pad(len(b.anchors)))
	graph.Gather(dst, x, b.anchors)
	clear(dst[len(b.anchors):])
	return dst
}

// put is the reverse of take.
func (b *block) put(x, local []float64) {
	for k, anchor := range b.anchors {
		x[anchor] = local[k]
	}
}

func (r *blockRow) dot(local []float64) float64 { return simd.Dot(r.weights, local[:len(r.weights)]) }

func (r *blockRow) addTo(local []float64, scale float64) {
	simd.AddScaled(local[:len(r.weights)], r.weights, scale)
}

// transposed returns the anchors' part of Bᵀ·u, for a u that may depend on x at each block's anchors.
func (q *precision) transposed(x []float64, u func(row *blockRow, local []float64) float64) []float64 {
	out := make([]float64, q.anchors)
	var local, sums []float64
	for _, b := range q.blocks {
		local, sums = b.take(local, x), b.take(sums, out)
		for i := range b.rows {
			b.rows[i].addTo(sums, u(&b.rows[i], local))
		}
		b.put(out, sums)
	}
	return out
}

// precondition solves with the transpose of the anchors' own rows of B, and then with those rows.
func (q *precision) precondition(r []float64) []float64 {
	x := slices.Clone(r)
	var local []float64
	for _, b := range slices.Backward(q.owners) {
		local = b.take(local, x)
		for i := len(b.rows) - 1; i >= 0; i-- {
			if row := &b.rows[i]; row.own >= 0 {
				solved := local[row.own] / row.weights[row.own]
				row.addTo(local, -solved)
				local[row.own] = solved
			}
		}
		b.put(x, local)
	}
	for _, b := range q.owners {
		local = b.take(local, x)
		for i := range b.rows {
			if row := &b.rows[i]; row.own >= 0 {
				right := local[row.own]
				local[row.own] = 0
				local[row.own] = (right - row.dot(local)) / row.weights[row.own]
				x[b.anchors[row.own]] = local[row.own]
			}
		}
	}
	return x
}

// impute returns one of the values at the data, followed by the anchors' conditional means.
// It finds those by conjugate gradients.
func (q *precision) impute(ctx context.Context, j int) []float64 {
	x, direction := make([]float64, q.anchors), make([]float64, q.anchors)
	r := q.transposed(x, func(row *blockRow, _ []float64) float64 { return -row.known[j] })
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
		moved := q.transposed(direction, (*blockRow).dot)
		length := size / floats.Dot(direction, moved)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(r, -length, moved)
		before = size
	}
	return slices.Concat(q.values[j], x)
}
