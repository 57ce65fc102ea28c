package vecchia

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/survey"
)

// anchors are unmeasured points that fill the gaps in the data. Inside a wide gap the
// nearest rows all lie on one side and screen off little. So the anchors and the data
// go into one maximin ordering, and the sparse precision of that gives each anchor's
// mean given all the data. Where they lie depends on the data alone.
type anchors struct {
	pool  known // the data, and then the anchors
	first int32
	count int
	index *neighbors.Index
}

const (
	anchorsPerPoint = 12
	maxAnchorDim    = 4
)

// near appends the anchors that a point is conditioned on.
func (a *anchors) near(set []int32, s *neighbors.Search, q []float64) []int32 {
	if a == nil || a.count == 0 {
		return set
	}
	for _, id := range a.index.Nearest(s, q, a.count, anchorsPerPoint) {
		set = append(set, a.first+id)
	}
	return set
}

func (p *Posterior) newAnchors(ctx context.Context) (*anchors, error) {
	a := &anchors{pool: p.data, first: int32(p.Len())}
	if p.nearest >= p.Len() {
		return a, nil
	}
	sites, err := p.findGaps(ctx)
	if err != nil || sites == nil || sites.Len() == 0 {
		return a, err
	}
	if a.index, err = neighbors.NewIndex(ctx, p.Threads, p.embedding.place(sites)); err != nil {
		return nil, err
	}
	a.count = sites.Len()
	a.pool = known{space.Data(p.data.columns).Join(p.Prepare(sites).Columns()), nil}
	precision, err := p.jointPrecision(ctx, p.Data.Join(sites), a.pool.columns)
	if err != nil {
		return nil, err
	}
	if precision == nil { // the model is not defined in the gaps
		return &anchors{pool: p.data}, nil
	}
	a.pool.values = make([][]float64, len(p.data.values))
	return a, p.Threads.For(ctx, len(a.pool.values), func(_, j int) {
		a.pool.values[j] = precision.impute(ctx, p.data.values[j], a.count)
	})
}

// findGaps spreads candidates over the data's box, and keeps an even spread of those
// that are well clear of the data.
func (p *Posterior) findGaps(ctx context.Context) (space.Data, error) {
	sites := p.candidates(min(max(p.Len(), 2000), 200_000))
	if sites == nil {
		return nil, nil
	}
	places, clearance := p.embedding.place(sites), make([]float64, sites.Len())
	searches := parallel.NewLocal(p.Threads, func() *neighbors.Search { return new(neighbors.Search) })
	if err := p.Threads.Blocks(ctx, sites.Len(), 1024, func(worker, from, to int) {
		for s, i := searches.Get(worker), from; i < to; i++ {
			p.layout.index.Nearest(s, places.At(i), p.Len(), 1)
			clearance[i] = s.Distances[0]
		}
	}); err != nil {
		return nil, err
	}
	// The spacing of the coarsest eighth of the data is a few times their usual one.
	ordering, err := neighbors.Extend(ctx, places, clearance, p.layout.Spacing[p.Len()/8+1]+1e-10*p.embedding.size*p.embedding.size)
	return sites.Take(ordering.Order[:min(len(ordering.Order), p.Len()/2)]), err
}

// candidates returns a low-discrepancy sequence in the box of the inputs, or nil if
// they are too many for that to fill it. An input with few values keeps to those.
func (p *Posterior) candidates(count int) space.Data {
	sample, sites := p.Data.Sample(4096), p.Space.NewData(count)
	steps := []float64{math.Phi, math.Sqrt2, math.Sqrt(3), math.Sqrt(7), math.Sqrt(11)}
	for j, in := range p.Space.Inputs {
		axis := survey.Measure(sample[j], 1)
		spread := p.Used[j] && !in.Category() && axis.Distinct > 12
		if spread && len(steps) == 5-maxAnchorDim {
			return nil
		}
		for i := range count {
			if sites[j][i] = sample[j][int(uniform(i+j*count)*float64(sample.Len()))]; spread {
				_, share := math.Modf(float64(i+1) * steps[0])
				sites[j][i] = axis.Low + share*axis.Extent()
			}
		}
		if spread {
			steps = steps[1:]
		}
	}
	sites[p.Space.Noise()] = slices.Repeat([]float64{survey.Median(sample[p.Space.Noise()])}, count)
	return sites
}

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
	m := max(p.Neighbors, 4*min(p.Neighbors, DefaultNeighbors))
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
