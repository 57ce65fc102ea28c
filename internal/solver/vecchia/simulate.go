package vecchia

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A Simulator draws the function's departures from its mean at some points, in linear
// time. The points are put in maximin order after the data, and each is drawn given the
// data and the earlier points near it.
type Simulator struct {
	order []int32
	links []link // by point
}

// A link makes a departure from earlier ones and from a new standard normal.
type link struct {
	from    []int32
	weights []float64
	sd      float64
	doubt   []float64 // the weight of a standard normal for each coefficient of the trend
}

// Simulate returns a simulator of the posterior.
func (p *Posterior) Simulate(ctx context.Context, points *solver.Points) (*Simulator, error) {
	if err := p.prepare(ctx, false); err != nil {
		return nil, err
	}
	s, err := p.simulate(ctx, points)
	if err != nil {
		return nil, err
	}
	for _, i := range s.order { // the links predict the basis functions as they would the data
		for k, j := range s.links[i].from {
			floats.AddScaled(s.links[i].doubt, s.links[i].weights[k], s.links[j].doubt)
		}
	}
	for i, st := range s.links {
		for j, h := range points.Basis {
			st.doubt[j] = h[i] - st.doubt[j]
		}
		p.value.Trend.Variance(st.doubt)
	}
	return s, nil
}

// SimulatePrior returns a simulator of the kernel alone, for a problem that has no
// parameters and whose rows are the points.
func SimulatePrior(ctx context.Context, points *solver.Problem, threads parallel.Threads) (*Simulator, error) {
	unseen := &Posterior{Problem: points.On(points.Data.Slice(0, 0)), Options: Options{Threads: threads}, embedding: newEmbedding(points, nil)}
	return unseen.simulate(ctx, points.Points)
}

// simulate leaves in each link's doubt what the data alone add to the predicted basis.
func (p *Posterior) simulate(ctx context.Context, points *solver.Points) (*Simulator, error) {
	places := p.embedding.shaken(points.Data)
	own, err := newLayout(ctx, p.Threads, places)
	if err != nil {
		return nil, err
	}
	s, first, columns := &Simulator{own.Order, make([]link, points.Len())}, int32(p.Len()), points.Columns()
	if first > 0 {
		columns = space.Data(p.Columns()).Join(columns)
	}
	type scratch struct {
		*worker
		packer
	}
	workers := parallel.NewLocal(p.Threads, func() *scratch {
		return &scratch{newWorker(p.Problem, false), packer{place: make([]int32, p.Len()+points.Len())}}
	})
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if p.Threads.Blocks(ctx, points.Len(), 8*lanes, func(worker, from, to int) {
		w := workers.Get(worker)
		for _, rank := range own.index.Tour()[from:to] {
			set := w.next()
			if first > 0 {
				set, _ = p.layout.around(set, &w.search, own.ranked.At(int(rank)), p.nearest)
			}
			for _, near := range own.index.Nearest(&w.search, own.ranked.At(int(rank)), int(rank), DefaultNeighbors) {
				set = append(set, first+own.Order[near])
			}
			w.add(append(set, first+own.Order[rank]), 1, 1)
		}
		if c := w.finish(); !p.addLinks(s, w.worker, &c, columns) {
			stop(linalg.ErrSingular)
		}
	}) != nil {
		return nil, context.Cause(ctx)
	}
	return s, nil
}

func (p *Posterior) addLinks(s *Simulator, w *worker, c *chunk, columns [][]float64) bool {
	first, rows := int32(p.Len()), []sparseRow(nil)
	w.SetParams(p.at.Params)
	w.Load(graph.Rows{Columns: columns, Index: c.points})
	for slot, row := range c.points {
		if row >= first { // it is the function that is drawn, not a measurement
			w.noise.Value[slot] = 0
		}
	}
	for _, b := range c.batches {
		for jitter := max(p.at.Jitter, 100*linalg.MinPivot); !w.innovate(&b, jitter); jitter *= 100 {
			if jitter > 1e-3 {
				return false
			}
		}
		rows = new(precision).appendRows(rows, c, &b, w.rows) // for which every point is an anchor
	}
	for _, r := range rows {
		row, last := r.anchors, len(r.anchors)-1
		st := link{sd: 1 / r.weights[last], doubt: make([]float64, len(p.value.Trend.Beta))}
		data := slices.IndexFunc(row, func(j int32) bool { return j >= first })
		st.from, st.weights = make([]int32, last-data), make([]float64, last-data)
		for k, j := range row[:last] {
			weight := -r.weights[k] * st.sd
			if k >= data {
				st.from[k-data], st.weights[k-data] = j-first, weight
			}
			for b := 0; k < data && b < len(st.doubt); b++ {
				st.doubt[b] += weight * p.Points.Basis[b][j]
			}
		}
		s.links[row[last]-first] = st
	}
	return true
}

// Draw sets dst to one sample.
func (s *Simulator) Draw(dst []float64, random *rand.Rand) {
	for _, i := range s.order {
		st := &s.links[i]
		sum := st.sd * random.NormFloat64()
		for k, j := range st.from {
			sum += st.weights[k] * dst[j]
		}
		dst[i] = sum
	}
	for j := range s.links[0].doubt {
		z := random.NormFloat64()
		for i := range dst {
			dst[i] += z * s.links[i].doubt[j]
		}
	}
}

// Covariance implements [solver.Posterior]. It has the correlations of a [Simulator], and
// the variances of [Posterior.Predict].
func (p *Posterior) Covariance(ctx context.Context, points *solver.Points) (*linalg.Matrix, error) {
	s, err := p.Simulate(ctx, points)
	if err != nil {
		return nil, err
	}
	moments, err := p.Predict(ctx, points, false)
	if err != nil {
		return nil, err
	}
	// Each departure is a row of weights on the trend's normals and then the links'.
	n, k := points.Len(), len(points.Basis)
	rows, root := make([][]float64, n), linalg.NewDense(n, k+n)
	for rank, i := range s.order {
		row := make([]float64, k+rank+1)
		for at, j := range s.links[i].from {
			floats.AddScaled(row[:len(rows[j])], s.links[i].weights[at], rows[j])
		}
		row[k+rank], rows[i] = s.links[i].sd, row
	}
	for i, row := range rows {
		copy(row, s.links[i].doubt)
		floats.Scale(math.Sqrt(moments[0].Variance[i])/floats.Norm(row, 2), row)
		root.SetRow(i, row)
	}
	covariance := linalg.NewLower(n)
	return covariance, linalg.AddProduct(ctx, p.Threads, covariance, root, root, 1)
}
