package vecchia

import (
	"context"
	"math"
	"math/rand/v2"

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
	order  []int32
	links  []link  // by point
	factor *factor // nil unless the function at the rows must be drawn too
}

// A link makes a departure from earlier ones and from a new standard normal.
type link struct {
	earlier, nodes combination // of the points, and of a latent posterior's nodes
	sd             float64
	doubt          []float64 // the weight of a standard normal for each coefficient of the trend
}

// A combination is a weighted sum of some entries of a vector.
type combination struct {
	entries []int32
	weights []float64
}

func (c *combination) add(entry int32, weight float64) {
	c.entries, c.weights = append(c.entries, entry), append(c.weights, weight)
}

func (c *combination) dot(x []float64) (sum float64) {
	for k, entry := range c.entries {
		sum += c.weights[k] * x[entry]
	}
	return sum
}

// addTo adds a multiple of the weights to x.
func (c *combination) addTo(x []float64, scale float64) {
	for k, entry := range c.entries {
		x[entry] += scale * c.weights[k]
	}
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
		for k, j := range s.links[i].earlier.entries {
			floats.AddScaled(s.links[i].doubt, s.links[i].earlier.weights[k], s.links[j].doubt)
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
	unseen := &Posterior{conditioned: conditioned{Problem: points.On(points.Data.Slice(0, 0)), Options: Options{Threads: threads}, embedding: newEmbedding(points, nil, threads)}}
	return unseen.simulate(ctx, points.Points)
}

// simulate leaves in each link's doubt what the data alone add to the predicted basis.
func (p *Posterior) simulate(ctx context.Context, points *solver.Points) (*Simulator, error) {
	places := p.embedding.shaken(points.Data)
	own, err := newLayout(ctx, p.Threads, places)
	if err != nil {
		return nil, err
	}
	s, first, columns := &Simulator{own.Order, make([]link, points.Len()), p.factor}, int32(p.Len()), points.Columns()
	if first > 0 {
		columns = space.Data(p.Columns()).Join(columns)
	}
	type scratch struct {
		*worker
		packer
	}
	workers := parallel.NewLocal(p.Threads, func() *scratch {
		return &scratch{newWorker(p.Problem, p.Latent, false), packer{place: make([]int32, p.Len()+points.Len())}}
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
	first := int32(p.Len())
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
		for lane, weight := range b.weight {
			if weight > 0 {
				point := c.points[b.slots[len(b.slots)-lanes+lane]]
				s.links[point-first] = p.newLink(c.points, b.slots[lane:], w.rows[0][lane:])
			}
		}
	}
	return true
}

// newLink takes the first lane of some slots, and of their row of L⁻¹.
func (p *Posterior) newLink(points, slots []int32, row []float64) link {
	first, own := int32(p.Len()), (len(slots)-1)/lanes*lanes
	l := link{sd: 1 / row[own], doubt: make([]float64, len(p.value.Trend.Beta))}
	l.earlier = combination{make([]int32, 0, DefaultNeighbors), make([]float64, 0, DefaultNeighbors)}
	for i := 0; i < own; i += lanes {
		if slots[i] < 0 {
			continue
		}
		point, weight := points[slots[i]], -row[i]*l.sd
		if point >= first {
			l.earlier.add(point-first, weight)
			continue
		}
		if p.Latent {
			l.nodes.add(p.factor.node[point], weight)
		}
		for j := range l.doubt {
			l.doubt[j] += weight * p.data.values[j][point]
		}
	}
	return l
}

// Draw sets dst to one sample.
func (s *Simulator) Draw(dst []float64, random *rand.Rand) {
	var atNodes []float64
	if s.factor != nil {
		normals := make([]float64, len(s.factor.row))
		for i := range normals {
			normals[i] = random.NormFloat64()
		}
		atNodes = s.factor.departures(normals)
	}
	for _, i := range s.order {
		l := &s.links[i]
		dst[i] = l.sd*random.NormFloat64() + l.earlier.dot(dst) + l.nodes.dot(atNodes)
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
		for at, j := range s.links[i].earlier.entries {
			floats.AddScaled(row[:len(rows[j])], s.links[i].earlier.weights[at], rows[j])
		}
		row[k+rank], rows[i] = s.links[i].sd, row
	}
	covariance, err := s.sharedDoubt(ctx, p)
	if err != nil {
		return nil, err
	}
	scales := make([]float64, n)
	for i, row := range rows {
		copy(row, s.links[i].doubt)
		scales[i] = math.Sqrt(moments[0].Variance[i]) / math.Hypot(floats.Norm(row, 2), math.Sqrt(covariance.At(i, i)))
		floats.Scale(scales[i], row)
		root.SetRow(i, row)
		for j := 0; p.Latent && j <= i; j++ {
			covariance.Set(i, j, scales[i]*scales[j]*covariance.At(i, j))
		}
	}
	return covariance, linalg.AddProduct(ctx, p.Threads, covariance, root, root, 1)
}
