package vecchia

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A Posterior predicts each point on its own, so no answer depends on which other
// points are asked for. A point is conditioned on the data near it, on a few more at
// each coarser spacing, and on the [anchors] near it. Its variance counts the data
// alone, so that it errs on the wide side.
type Posterior struct {
	*solver.Problem
	Options
	embedding *embedding
	layout    *layout
	at        solver.Setting
	value     solver.Value
	data      known

	mutex   sync.Mutex // guards the rest, which is made when first needed
	nearest int
	anchors *anchors
}

// known holds points to condition on.
type known struct {
	columns [][]float64
	values  [][]float64 // the basis functions, and then the residual about the trend
}

// Value implements [solver.Posterior].
func (p *Posterior) Value() solver.Value { return p.value }

// A query asks for moments at points.
type query struct {
	points  *solver.Points
	parts   []*graph.Node
	nearest int
	anchors *anchors // or nil
	without []int32  // for each point a row to leave out, or nil
}

// Predict implements [solver.Posterior].
func (p *Posterior) Predict(ctx context.Context, points *solver.Points, components bool) ([]solver.Moments, error) {
	if err := p.prepare(ctx, true); err != nil {
		return nil, err
	}
	return p.answer(ctx, query{points: points, parts: p.Parts(components), nearest: p.nearest, anchors: p.anchors})
}

// LeaveOneOut implements [solver.Posterior]. The trend stays as it is.
func (p *Posterior) LeaveOneOut(ctx context.Context) (solver.Moments, error) {
	if err := p.prepare(ctx, false); err != nil {
		return solver.Moments{}, err
	}
	all, err := p.answer(ctx, query{points: p.Points, parts: p.Parts(false), nearest: p.nearest, without: graph.Range(nil, 0, p.Len())})
	if err != nil {
		return solver.Moments{}, err
	}
	noise, _ := p.Own(p.at.Params, p.Points)
	for i, v := range noise {
		all[0].Variance[i] += v
	}
	return all[0], nil
}

func (p *Posterior) prepare(ctx context.Context, withAnchors bool) (err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.nearest == 0 {
		if p.nearest, err = p.chooseNearest(ctx); err != nil {
			return err
		}
	}
	if withAnchors && p.anchors == nil {
		p.anchors, err = p.newAnchors(ctx)
	}
	return err
}

// chooseNearest doubles the neighbours for as long as that takes a fair share off the
// variance at some rows left out. High noise and many inputs both call for more.
func (p *Posterior) chooseNearest(ctx context.Context) (int, error) {
	q := query{parts: p.Parts(false), nearest: p.Neighbors}
	for i := range min(p.Len(), 128) {
		q.without = append(q.without, int32(uniform(i)*float64(p.Len())))
	}
	q.points = p.Prepare(p.Data.Take(q.without))
	var before []float64
	for ; q.nearest < p.Len()-1 && q.nearest <= 8*DefaultNeighbors; q.nearest *= 2 {
		all, err := p.answer(ctx, q)
		if err != nil {
			return 0, err
		}
		gain := 0.0
		for i, v := range before {
			gain += (v - all[0].Variance[i]) / (v + 1e-300) / float64(len(before))
		}
		if before != nil && gain < 0.02 || 2*q.nearest > 8*DefaultNeighbors {
			return q.nearest, nil
		}
		before = all[0].Variance
	}
	return q.nearest + 1, nil
}

// A predictor answers part of a query on one thread.
type predictor struct {
	*Posterior
	query
	*worker
	packer
	pool   known
	places neighbors.Points
	out    []solver.Moments
	values [][]float64 // of the pool, at the chunk's points
	u      [][lanes]float64
}

func (p *Posterior) answer(ctx context.Context, q query) ([]solver.Moments, error) {
	pool, out := p.data, solver.NewMoments(len(q.parts), q.points.Len())
	if q.anchors != nil {
		pool = q.anchors.pool
	}
	around := q.points.Around
	if around == nil {
		around = q.points.Data
	}
	places := p.embedding.place(around)
	predictors := parallel.NewLocal(p.Threads, func() *predictor {
		return &predictor{
			Posterior: p, query: q, worker: newWorker(p.Problem, false), pool: pool, places: places, out: out,
			packer: packer{place: make([]int32, len(pool.values[0]))},
		}
	})
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if p.Threads.Blocks(ctx, q.points.Len(), 8*lanes, func(worker, from, to int) {
		if !predictors.Get(worker).run(from, to) {
			stop(linalg.ErrSingular)
		}
	}) != nil {
		return nil, context.Cause(ctx)
	}
	return out, nil
}

// around appends the rows that a place is conditioned on: so many of the nearest, and a
// few at each coarser spacing.
func (l *layout) around(set []int32, s *neighbors.Search, place []float64, nearest int) []int32 {
	add := func(limit, count int) {
		found := len(set)
		for _, rank := range l.index.Nearest(s, place, limit, count) {
			if row := l.Order[rank]; !slices.Contains(set[:found], row) {
				set = append(set, row)
			}
		}
	}
	n := len(l.Order)
	add(n, nearest)
	const perLevel, thinning = 8, 6
	for limit := n / thinning; limit >= perLevel && nearest < n; limit /= thinning {
		add(limit, perLevel)
	}
	return set
}

func (p *predictor) run(from, to int) bool {
	var observed []int // for each batch, how many slots are for data
	for first := from; first < to; first += lanes {
		count, data, order := min(lanes, to-first), 0, 0
		for lane := range count {
			p.sets[lane] = p.layout.around(p.sets[lane][:0], &p.search, p.places.At(first+lane), p.query.nearest)
			if p.without != nil {
				p.sets[lane] = slices.DeleteFunc(p.sets[lane], func(row int32) bool { return row == p.without[first+lane] })
			}
			data = max(data, len(p.sets[lane]))
		}
		for lane, set := range p.sets[:count] {
			for len(set) < data {
				set = append(set, -1)
			}
			set = p.query.anchors.near(set, &p.search, p.places.At(first+lane))
			p.sets[lane], order = append(set, -1), max(order, len(set), 1)
		}
		p.pack(count, wholeBlocks(order)+1, [lanes]float64{})
		observed = append(observed, data)
	}
	c := p.finish()
	p.SetParams(p.at.Params)
	p.Load(graph.Rows{Columns: p.pool.columns, Index: c.points}, graph.Rows{Columns: p.points.Columns(), Index: graph.Range(nil, from, to)})
	p.values = resize(p.values, len(p.pool.values))
	for j, all := range p.pool.values {
		p.values[j] = resize(p.values[j], len(c.points)+1)
		graph.Gather(p.values[j], all, c.points)
	}
	for i := range c.batches {
		b, first := &c.batches[i], from+i*lanes
		for lane := range lanes {
			b.slots[len(b.slots)-lanes+lane] = int32(len(c.points) + min(first+lane, to-1) - from)
		}
		p.covariances(b)
		if !p.steady(b) {
			return false
		}
		for part := range p.parts {
			p.moments(part, observed[i], first, min(lanes, to-first))
		}
	}
	return true
}

// steady factorises all but the last point. A set that is larger than the likelihood's
// may need more jitter than that did, which only its own lane gets.
func (p *predictor) steady(b *batch) bool {
	p.factorise(b, b.order()-1, p.at.Jitter)
	for jitter := max(p.at.Jitter, 1e-12); jitter < 1e-2; jitter *= 100 {
		sound := true
		for lane, precision := range p.l[len(p.l)-lanes:] {
			if math.IsNaN(precision - precision) {
				sound = false
				for i := range b.order() - 1 {
					p.diagonal[i*lanes+lane] += 100 * jitter * p.cov.Value[simd.LaneRow(i+1)-lanes+lane]
				}
			}
		}
		if sound {
			return true
		}
		simd.LaneCholesky(p.l, p.cov.Value[:len(p.l)], p.diagonal)
	}
	return false
}

func (p *predictor) moments(part, observed, first, count int) {
	k, trend := len(p.values)-1, p.value.Trend
	row := p.Cell(p.parts[part]).Value[len(p.l):]
	copy(p.b, row)
	simd.LaneSolve(p.b, p.l)
	explained := simd.LaneDot(p.b[:observed*lanes], p.b[:observed*lanes])
	simd.LaneSolveTransposed(p.b, p.l)
	p.u = resize(p.u, k+1)
	for j, values := range p.values {
		graph.Gather(p.v, values, p.slots[:len(p.v)])
		p.u[j] = simd.LaneDot(p.b, p.v)
	}
	u := p.v[:0]
	for lane := range count {
		mean := p.u[k][lane]
		u = u[:0]
		for j, h := range p.points.Basis {
			if u = append(u, -p.u[j][lane]); part == 0 {
				u[j] += h[first+lane]
				mean += h[first+lane] * trend.Beta[j]
			}
		}
		p.out[part].Mean[first+lane] = mean
		p.out[part].Variance[first+lane] = max(0, row[len(p.b)+lane]-explained[lane]) + trend.Variance(u)
	}
}
