// Package vecchia solves a model in linear time. It puts the points in maximin order
// and conditions each on its nearest neighbours among those before it, measured in
// the kernel's own space; see also [Share]. The small problems are factorised eight at a time, one in
// each vector lane.
package vecchia

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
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
	Terms int
	// Singly forbids supernodes, so that other numbers of neighbours compute the same terms.
	Singly  bool
	Threads parallel.Threads
	// Latent approximates the function itself and not its noisy values, which is slower but stays
	// accurate under any noise. [Solver.Smooth] needs it. All terms are then computed, singly.
	Latent bool
	// After, unless nil, is an earlier solver of the same rows. It lends its mean's
	// coefficients, and its ordering and neighbours too if they still suit.
	After *Solver
	// Known, unless nil, is the likelihood at the one setting that the solver will be conditioned
	// on. It then needs no neighbours for its rows.
	Known *solver.Value
}

// A Solver keeps the neighbours that it found when it was made.
type Solver struct {
	*solver.Problem
	Options
	embedding *embedding
	layout    *layout
	chunks    []chunk
	shards    *shards  // nil unless a cluster makes the passes
	pattern   *pattern // nil unless the solver is latent

	smoother *smoother // made when first needed
	workers  parallel.Local[likelihoodWorker]
	beta     []float64 // from the last evaluation
	last     float64   // its NLML, or NaN
}

// New finds neighbours at some values of the parameters.
func New(ctx context.Context, p *solver.Problem, params []float64, o Options) (*Solver, error) {
	s := &Solver{Problem: p, Options: o, beta: make([]float64, len(p.Points.Basis)), last: math.NaN()}
	s.After = nil
	if o.After != nil && len(o.After.beta) == len(s.beta) {
		s.Recall(o.After.Memory())
	}
	if err := s.arrange(ctx, params, o.After); err != nil {
		return nil, err
	}
	return s.Clone(o.Threads).(*Solver), nil
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver {
	c := *s
	c.Threads, c.smoother = threads, nil
	c.workers = parallel.NewLocal(threads, func() *likelihoodWorker { return &likelihoodWorker{worker: newWorker(s.Problem, s.Latent, true)} })
	return &c
}

// Evaluate implements [solver.Solver]. The mean's coefficients are known only after a
// pass over the data, so a pass starts from the last ones and corrects its value. If
// they moved enough to spoil the gradient, it runs again.
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	if s.Latent {
		smoothed, err := s.smoothOwn(ctx, at, false, gradient)
		return smoothed.Value, err
	}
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
			tolerance = min(tolerance, max(1e-3, 1e-6*total.rows, 0.01*math.Abs(value.NLML-before)))
		}
		first := gradient != nil && math.IsNaN(s.last)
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

// Condition implements [solver.Solver].
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	if s.Latent {
		return s.conditionLatent(ctx, at)
	}
	value, err := s.value(ctx, at)
	if err != nil {
		return nil, err
	}
	p := s.newPosterior(at, value)
	_, residual := s.Own(at.Params, s.Points)
	for j, beta := range value.Trend.Beta {
		floats.AddScaled(residual, -beta, s.Points.Basis[j])
	}
	p.data = known{s.Columns(), append(slices.Clone(s.Points.Basis), residual)}
	return p, nil
}

// value returns the likelihood, with no trace of earlier evaluations.
func (s *Solver) value(ctx context.Context, at solver.Setting) (solver.Value, error) {
	if s.Known != nil {
		return *s.Known, nil
	}
	s.beta, s.last = make([]float64, len(s.beta)), math.NaN()
	return s.Evaluate(ctx, at, nil)
}

func (s *Solver) newPosterior(at solver.Setting, value solver.Value) *Posterior {
	return &Posterior{conditioned: conditioned{Problem: s.Problem, Options: s.Options, embedding: s.embedding, layout: s.layout, at: at, value: value}}
}
