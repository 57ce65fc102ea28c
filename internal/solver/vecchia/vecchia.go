// Package vecchia solves a model in linear time. It puts the points in maximin order
// and conditions each on its nearest neighbours among those before it, measured in
// the kernel's own space. The small problems are factorised eight at a time, one in
// each vector lane.
package vecchia

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// The default and the greatest number of neighbours.
const (
	DefaultNeighbors = 30
	MaxNeighbors     = 2000
)

// Options say how to approximate.
type Options struct {
	Neighbors int
	// Terms, unless 0, is about how many terms of the likelihood are computed. They
	// are weighted to estimate the whole.
	Terms   int
	Threads parallel.Threads
}

// A Solver keeps the neighbours that it found when it was made.
type Solver struct {
	*solver.Problem
	Options
	embedding *embedding
	layout    *layout
	chunks    []chunk
	shards    *shards // nil unless a cluster makes the passes

	workers parallel.Local[likelihoodWorker]
	beta    []float64 // from the last evaluation
	last    float64   // its NLML, or NaN
}

// New finds neighbours at some values of the parameters.
func New(ctx context.Context, p *solver.Problem, params []float64, o Options) (*Solver, error) {
	s := &Solver{Problem: p, Options: o, embedding: newEmbedding(p, params), beta: make([]float64, len(p.Points.Basis)), last: math.NaN()}
	var err error
	if s.layout, err = newLayout(ctx, o.Threads, s.embedding.shaken(p.Data)); err != nil {
		return nil, err
	}
	s.chunks, err = s.layout.plan(ctx, o.Threads, o.Neighbors, thinned(s.Len(), cmp.Or(o.Terms, s.Len())), nil)
	return s.Clone(o.Threads).(*Solver), err
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver {
	c := *s
	c.Threads = threads
	c.workers = parallel.NewLocal(threads, func() *likelihoodWorker { return &likelihoodWorker{worker: newWorker(s.Problem, true)} })
	return &c
}

// Evaluate implements [solver.Solver]. The mean's coefficients are known only after a
// pass over the data, so a pass starts from the last ones and corrects its value. If
// they moved enough to spoil the gradient, it runs again.
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	before := s.last
	for pass := 1; ; pass++ {
		total, err := s.pass(ctx, at, gradient != nil)
		if err != nil {
			return solver.Value{}, err
		}
		k := len(s.beta)
		trend, explained := solver.NewTrend(total.gram[:k], total.gram[k][:k])
		floats.Add(trend.Beta, s.beta)
		value := solver.NewValue(total.rows, total.logDet, total.gram[k][k]-explained, trend)
		if math.IsNaN(value.NLML - value.NLML) {
			return solver.Value{}, linalg.ErrSingular
		}
		tolerance := 1e3 * value.Quadratic
		if gradient != nil && !math.IsNaN(before) {
			tolerance = min(tolerance, max(1e-3, 0.01*math.Abs(value.NLML-before)))
		}
		first := k > 0 && math.IsNaN(s.last)
		if s.beta, s.last = trend.Beta, value.NLML; explained <= tolerance && !first || k == 0 || pass == 3 {
			copy(gradient, total.gradient)
			return value, nil
		}
	}
}

// sums are what some terms add to the likelihood.
type sums struct {
	rows, logDet float64
	gram         [][]float64 // of the standardised basis functions and then residuals
	gradient     []float64
	singular     bool
}

func newSums(basis, params int) sums {
	s := sums{gram: make([][]float64, basis+1), gradient: make([]float64, params)}
	for i := range s.gram {
		s.gram[i] = make([]float64, i+1)
	}
	return s
}

func (s *Solver) pass(ctx context.Context, at solver.Setting, gradient bool) (sums, error) {
	groups, err := s.groupSums(ctx, at, gradient)
	if err != nil {
		return sums{}, err
	}
	return s.add(groups, at), nil
}

// localSums returns the sums of each group of chunks.
func (s *Solver) localSums(ctx context.Context, at solver.Setting, gradient bool) (groups []sums, err error) {
	shares := make([]sums, len(s.chunks)) // added in order, whichever thread made them
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if s.Threads.For(ctx, len(s.chunks), func(worker, i int) {
		if shares[i] = s.workers.Get(worker).run(s, &s.chunks[i], at, gradient); shares[i].singular {
			stop(linalg.ErrSingular)
		}
	}) != nil {
		return nil, context.Cause(ctx)
	}
	for group := range slices.Chunk(shares, groupSize) {
		groups = append(groups, s.add(group, at))
	}
	return groups, nil
}

func (s *Solver) add(shares []sums, at solver.Setting) sums {
	total := newSums(len(s.beta), len(at.Params))
	for _, share := range shares {
		total.rows, total.logDet = total.rows+share.rows, total.logDet+share.logDet
		floats.Add(total.gradient, share.gradient)
		for i, row := range share.gram {
			floats.Add(total.gram[i], row)
		}
	}
	return total
}

type likelihoodWorker struct {
	*worker
	values [][]float64 // the basis functions and then the residual, at the chunk's points
	errors [][lanes]float64
}

func (w *likelihoodWorker) run(s *Solver, c *chunk, at solver.Setting, gradient bool) sums {
	k := len(s.beta)
	out := newSums(k, len(at.Params))
	w.SetParams(at.Params)
	w.Load(graph.Rows{Columns: s.Columns(), Index: c.points})
	w.values, w.errors = resize(w.values, k+1), resize(w.errors, k+1)
	w.values[k] = append(w.values[k][:0], w.residual.Value[:len(c.points)]...)
	for j, h := range s.Points.Basis {
		w.values[j] = resize(w.values[j], len(c.points))
		graph.Gather(w.values[j], h, c.points)
		floats.AddScaled(w.values[k], -s.beta[j], w.values[j])
	}
	for i := range c.batches {
		b := &c.batches[i]
		if out.singular = !w.innovate(b, at.Jitter); out.singular {
			break
		}
		for j, values := range w.values {
			graph.Gather(w.v, values, w.slots)
			w.errors[j] = simd.LaneDot(w.b, w.v)
		}
		for lane, weight := range b.weight {
			out.rows += weight
			out.logDet -= 2 * weight * math.Log(w.b[len(w.b)-lanes+lane])
			for j, row := range out.gram {
				for l := range row {
					row[l] += weight * w.errors[j][lane] * w.errors[l][lane]
				}
			}
		}
		if gradient {
			w.back(b, w.errors[k], at.Jitter)
		}
	}
	w.BackToParams(out.gradient)
	return out
}

// back carries the slopes of a batch's terms to its points, given the residuals in v.
// With z = bᵀr the standardised error and A a problem's covariance, a term changes by
// bᵀ·dA·c + z·bᵀdr, where c = (1 − z²)/2·b − z·(the neighbours' own A⁻¹r).
func (w *likelihoodWorker) back(b *batch, z [lanes]float64, jitter float64) {
	c, last := w.v, len(w.v)-lanes
	simd.LaneSolve(c, w.l)
	var push [lanes]float64
	for lane, weight := range b.weight {
		push[lane] = weight * z[lane]
		c[last+lane] = weight * (1 - z[lane]*z[lane]) / 2
	}
	for i := range c[:last] {
		c[i] *= -push[i%lanes]
	}
	simd.LaneSolveTransposed(c, w.l)

	if w.residual.Active {
		sink := w.residual.Sink()
		for i, slot := range w.slots {
			sink[slot] += push[i%lanes] * w.b[i]
		}
	}
	if w.noise.Active {
		sink := w.noise.Sink()
		for i, slot := range w.slots {
			sink[slot] += w.b[i] * c[i] * (1 + jitter)
		}
	}
	if w.cov.Active {
		weights := w.cov.Seed()
		simd.LaneRankTwo(weights, w.b, c)
		for i := range b.order() {
			diagonal := weights[simd.LaneRow(i+1)-lanes:][:lanes]
			simd.AddScaled(diagonal, diagonal, jitter)
		}
		w.BackToPoints()
	}
}

// Condition implements [solver.Solver].
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	s.beta, s.last = make([]float64, len(s.beta)), math.NaN() // so that earlier calls leave no trace
	value, err := s.Evaluate(ctx, at, nil)
	if err != nil {
		return nil, err
	}
	p := &Posterior{Problem: s.Problem, Options: s.Options, embedding: s.embedding, layout: s.layout, at: at, value: value}
	_, residual := s.Own(at.Params, s.Points)
	for j, beta := range value.Trend.Beta {
		floats.AddScaled(residual, -beta, s.Points.Basis[j])
	}
	p.data = known{s.Columns(), append(slices.Clone(s.Points.Basis), residual)}
	return p, nil
}
