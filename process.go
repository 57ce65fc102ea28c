package krig

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A process is one Gaussian process with its likelihood: formulas that leave nothing to fit, on a
// dataset.
type process struct {
	spec    cov.Spec
	method  solver.Method
	jitter  float64
	problem *solver.Problem
	// kept, unless nil, is the likelihood as the fit left it. The jitter is then that of the search,
	// whether it was needed or not.
	kept *solver.Value

	mutex     sync.Mutex
	posterior *method.Conditioned // made when first needed
}

func newProcess(d *dataset, sample *cov.Sample, spec cov.Spec, m solver.Method, jitter float64) (*process, error) {
	model, err := sample.Bind(spec)
	if err != nil {
		return nil, err
	}
	problem, err := solver.NewProblem(model, d.data)
	return &process{spec: spec, method: m, jitter: jitter, problem: problem}, err
}

// settle gives the process of a fit's optimum its likelihood.
func (p *process) settle(ctx context.Context, r *fit.Result, threads parallel.Threads) error {
	switch {
	case r.Kept != nil:
		p.kept, p.jitter = r.Kept, method.SearchJitter
		return nil
	case len(r.Values) == 0 || r.Stopped:
		return p.condition(ctx, math.Inf(1), threads)
	}
	return p.condition(ctx, r.NLML, threads)
}

// condition makes the posterior of a process that is not yet shared, and keeps the jitter that it
// needed. For the NLML that is expected, see [method.Condition].
func (p *process) condition(ctx context.Context, expected float64, threads parallel.Threads) (err error) {
	if p.posterior, err = method.Condition(ctx, p.problem, p.method, p.jitter, expected, threads); err == nil {
		p.jitter = p.posterior.Jitter
	}
	return err
}

// value returns the likelihood of a process that was just settled or conditioned, with the NLML of
// the measurements in their own units.
func (p *process) value() (nlml float64, trend solver.Trend) {
	if p.kept != nil {
		return p.kept.NLML + p.problem.Jacobian(nil, nil), p.kept.Trend
	}
	return p.posterior.NLML, p.posterior.Value().Trend
}

func (p *process) conditioned(ctx context.Context, threads parallel.Threads) (_ *method.Conditioned, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.posterior != nil:
	case p.kept != nil:
		p.posterior, err = method.Recall(ctx, p.problem, p.method, p.jitter, p.kept, threads)
	default:
		p.posterior, err = method.Condition(ctx, p.problem, p.method, p.jitter, math.Inf(1), threads)
	}
	return p.posterior, err
}

// focused is like conditioned, for points that may be asked about together.
func (p *process) focused(ctx context.Context, threads parallel.Threads, points space.Data, together bool) (solver.Posterior, error) {
	c, err := p.conditioned(ctx, threads)
	switch {
	case err != nil:
		return nil, err
	case together:
		return c.Focus(ctx, points)
	}
	return c.Posterior, nil
}

// A query asks about some points. For around, see [solver.Points].
type query struct {
	data, around         space.Data
	together, components bool
}

// forecast also returns the moments of each term of the kernel, if they were asked for.
func (p *process) forecast(ctx context.Context, threads parallel.Threads, q query) (f forecast, terms []solver.Moments, err error) {
	posterior, err := p.focused(ctx, threads, q.data, q.together)
	if err != nil {
		return f, nil, err
	}
	moments, err := p.moments(ctx, posterior, q)
	if err != nil {
		return f, nil, err
	}
	return forecast{Moments: moments[0], Likelihoods: p.likelihoods(q.data, moments[0].Mean)}, moments[1:], nil
}

// moments works through the points in parts, so that memory does not grow with them. Only points of
// one part can share work, so on many rows the parts are larger.
func (p *process) moments(ctx context.Context, posterior solver.Posterior, q query) ([]solver.Moments, error) {
	part := max(1<<16, p.problem.Len()/4)
	all := solver.NewMoments(len(p.problem.Parts(q.components)), q.data.Len())
	for from := 0; from < q.data.Len(); from += part {
		some := q.data.Slice(from, min(from+part, q.data.Len()))
		points := p.problem.Prepare(some)
		if q.around != nil {
			points.Around = q.around.Slice(from, from+some.Len())
		}
		moments, err := posterior.Predict(ctx, points, q.components)
		if err != nil {
			return nil, err
		}
		floats.Add(moments[0].Mean, solver.At(nil, some, p.problem.Offset)[0])
		for k := range all {
			copy(all[k].Mean[from:], moments[k].Mean)
			copy(all[k].Variance[from:], moments[k].Variance)
		}
	}
	return all, nil
}

// likelihoods returns those of new measurements where the function has some means. Under a
// transform a row's own noise depends on its value, for which the prediction stands in.
func (p *process) likelihoods(data space.Data, means []float64) likelihood.Rows {
	rows, sp := p.problem.Likelihoods(nil, data), p.problem.Space
	if p.problem.LogRatio == nil || !slices.ContainsFunc(data[sp.Noise()], func(v float64) bool { return v != 0 }) {
		return rows
	}
	data = slices.Clone(data)
	values, noise := make([]float64, data.Len()), slices.Clone(data[sp.Noise()])
	for i, mean := range means {
		values[i] = rows.Row(i).Transform.Invert(mean)
		if noise[i] < 0 { // see encodeNoise
			noise[i] *= -values[i]
		}
	}
	data[sp.Y()], data[sp.Noise()] = values, noise
	return p.problem.Likelihoods(nil, data)
}

// leaveOneOut forecasts each of the process's own rows from the others.
func (p *process) leaveOneOut(ctx context.Context, threads parallel.Threads) (forecast, error) {
	c, err := p.conditioned(ctx, threads)
	if err != nil {
		return forecast{}, err
	}
	moments, err := c.Cavities(ctx)
	return forecast{Moments: moments, Likelihoods: p.problem.Likelihoods(nil, p.problem.Data)}, err
}
