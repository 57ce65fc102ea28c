// Package latent solves a model whose likelihood is not normal. It gives each row a site, a
// normal stand-in for its likelihood, and moves the sites until they agree with the posterior
// that a [solver.Smoother] makes of them.
//
// The evidence is that of the sites, plus a term for each row. A concave likelihood gets it by
// Laplace's method, and any other by its own rule for matching sites. Predictions always come
// from matched sites, as the mode of a skewed posterior is not its mean.
package latent

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// An Inner solver is one that can smooth.
type Inner interface {
	solver.Solver
	solver.Smoother
}

// A Solver starts each evaluation from the sites of the last.
type Solver struct {
	*solver.Problem
	Inner   Inner
	remake  func(context.Context, *solver.Problem) (solver.Solver, error)
	threads parallel.Threads

	beliefs []likelihood.Belief
	slopes  [][]float64 // of the last gradient's NLML, in each free column of the likelihood
}

// New wraps a solver. Remake must return one like it, for another problem on the same rows. The
// new solver starts from the sites of an earlier one, if that has as many rows.
func New(p *solver.Problem, inner Inner, o solver.Options, remake func(context.Context, *solver.Problem) (solver.Solver, error)) *Solver {
	s := &Solver{Problem: p, Inner: inner, remake: remake, threads: o.Threads}
	if after, ok := o.After.(*Solver); ok && after.Len() == p.Len() {
		s.beliefs = after.beliefs
	}
	return s
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver {
	c := *s
	c.Inner, c.threads = s.Inner.Clone(threads).(Inner), threads
	return &c
}

// A pass is one evaluation.
type pass struct {
	*Solver
	at      solver.Setting
	rows    likelihood.Rows
	of      func(row int) likelihood.Likelihood
	beliefs []likelihood.Belief
}

func (s *Solver) newPass(at solver.Setting, warm bool) *pass {
	p := &pass{Solver: s, at: at, rows: s.Likelihoods(at.Params, s.Data), beliefs: slices.Clone(s.beliefs)}
	if p.of = p.rows.Each(); warm && p.beliefs != nil {
		return p
	}
	p.beliefs = make([]likelihood.Belief, s.Len())
	spread := floats.Max(s.Spread)
	for i := range p.beliefs {
		vague := likelihood.Normal{Mean: p.of(i).Guess(p.measurement(i).Y), Variance: spread * spread}
		p.beliefs[i] = likelihood.Belief{Cavity: vague, Site: vague}
	}
	return p
}

func (p *pass) measurement(row int) likelihood.Measurement {
	return likelihood.Measurement{Y: p.Data[p.Space.Y()][row], Side: p.Data[p.Space.Side()][row]}
}

func (p *pass) concave() bool {
	_, ok := p.of(0).(likelihood.Concave)
	return ok
}

// each returns a value for each row. If ctx ends they are left at 0, and the next smoothing says
// so.
func (p *pass) each(ctx context.Context, value func(row int) float64) []float64 {
	values := make([]float64, p.Len())
	_ = p.threads.Blocks(ctx, len(values), 2048, func(_, from, to int) {
		for i := from; i < to; i++ {
			values[i] = value(i)
		}
	})
	return values
}

func sitesOf(beliefs []likelihood.Belief) solver.Sites {
	sites := solver.Sites{Y: make([]float64, len(beliefs)), Variance: make([]float64, len(beliefs))}
	for i, b := range beliefs {
		sites.Y[i], sites.Variance[i] = b.Site.Mean, b.Site.Variance
	}
	return sites
}

func (p *pass) smooth(ctx context.Context, sites solver.Sites, precisions bool, gradient []float64) (solver.Smoothed, error) {
	if err := ctx.Err(); err != nil {
		return solver.Smoothed{}, err
	}
	if total := floats.Sum(sites.Y) + floats.Sum(sites.Variance); math.IsNaN(total - total) {
		return solver.Smoothed{}, linalg.ErrSingular
	}
	return p.Inner.Smooth(ctx, p.at, sites, precisions, gradient)
}

// Evaluate implements [solver.Solver].
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (value solver.Value, err error) {
	p := s.newPass(at, true)
	if p.concave() {
		value, err = p.laplace(ctx, searchTolerance, gradient)
	} else {
		value, err = p.match(ctx, searchTolerance, gradient)
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return solver.Value{}, err
	}
	if math.IsNaN(value.NLML - value.NLML) {
		return solver.Value{}, linalg.ErrSingular
	}
	s.beliefs = p.beliefs
	value.Quadratic = float64(s.Len()) // no common scale of the amplitudes is known to fit better
	return value, nil
}

// Sites have settled once a row's posterior moves by less than this, in squared standard
// deviations. One more step follows.
const (
	searchTolerance = 1e-5
	finalTolerance  = 1e-8
	mostSteps       = 100
)

// differentiate adds to gradient what comes through the likelihood's own parameters. Term gives a
// row's log evidence under a likelihood, with the posterior held still.
func (p *pass) differentiate(ctx context.Context, gradient []float64, term func(row int, l likelihood.Likelihood) float64) {
	const step = 1e-5
	slopes := make([][]float64, len(p.Likelihood))
	for c, node := range p.Likelihood {
		if !node.Free() {
			continue
		}
		size := func(v float64) float64 {
			if c == likelihood.PowerColumn {
				return step
			}
			return step * v
		}
		moved := func(side float64) func(int) likelihood.Likelihood {
			rows := likelihood.Rows{Family: p.rows.Family, Columns: slices.Clone(p.rows.Columns)}
			rows.Columns[c] = nil
			for _, v := range p.rows.Columns[c] {
				rows.Columns[c] = append(rows.Columns[c], v+side*size(v))
			}
			return rows.Each()
		}
		below, above := moved(-1), moved(1)
		slopes[c] = p.each(ctx, func(i int) float64 { return (term(i, below(i)) - term(i, above(i))) / (2 * size(p.rows.Value(c, i))) })
		solver.PullBack(gradient, p.at.Params, p.Data, node, slopes[c])
	}
	p.slopes = slopes
}

// Linearised returns the normal problem that the last evaluation ended on. If that had a
// gradient, the differences of scores are each row's own slopes in the likelihood's parameters.
func (s *Solver) Linearised() (sites *solver.Problem, scores func(params []float64) []float64) {
	slopes := s.slopes
	return s.OnSites(sitesOf(s.beliefs)), func(params []float64) []float64 {
		total := make([]float64, s.Len())
		for c, slope := range slopes {
			if slope != nil {
				own := solver.At(params, s.Data, s.Likelihood[c])[0]
				floats.Mul(own, slope)
				floats.Add(total, own)
			}
		}
		return total
	}
}

// A Posterior is that of some sites, with the evidence of the rows that they stand for.
type Posterior struct {
	solver.Posterior
	Sites *solver.Problem
	NLML  float64
}

// Condition implements [solver.Solver]. Earlier evaluations leave no trace in it.
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	p := s.newPass(at, false)
	settle := p.match
	if p.concave() {
		settle = p.laplace
	}
	value, err := settle(ctx, finalTolerance, nil)
	if err == nil && p.concave() {
		err = p.matchFromMode(ctx)
	}
	if err != nil {
		return nil, err
	}
	out := &Posterior{Sites: s.OnSites(sitesOf(p.beliefs)), NLML: value.NLML}
	inner, err := s.remake(ctx, out.Sites)
	if err != nil {
		return nil, err
	}
	out.Posterior, err = inner.Condition(ctx, at)
	return out, err
}
