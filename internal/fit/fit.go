// Package fit finds the parameters of one formula, and draws them from their posterior.
//
// It minimises the negative log marginal likelihood plus the prior's penalty. A global search
// runs on a cheap approximation, and its best optima are polished on ever dearer ones, by steps
// that start from those of Fisher scoring. Effort is counted in modelled work, never on a clock,
// so the result does not depend on the machine or on the number of threads.
package fit

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A Job is data, and how to fit them.
type Job struct {
	Sample *cov.Sample
	Data   space.Data
	Method solver.Method // as it was asked for
	// MovePoints optimises any inducing points.
	MovePoints bool
	Threads    parallel.Threads
	Seed       uint64
	// Progress, unless nil, hears of each evaluation. Calls do not overlap.
	Progress func(Progress)

	mutex       sync.Mutex
	evaluations int
	held        *cluster.Held // once the job has gone to a cluster
}

// Within returns the job, or if it has more rows than given, one like it on a sample of them.
func (j *Job) Within(rows int) *Job {
	if j.Data.Len() <= rows {
		return j
	}
	return &Job{Sample: j.Sample, Data: j.Data.Sample(rows), Method: j.Method, Threads: j.Threads, Seed: j.Seed, Progress: j.Progress}
}

// Progress tells how a fit is going.
type Progress struct {
	Evaluations int
	// NLML is that of the best parameters so far, which Best spells out. Early on it is
	// an estimate.
	NLML float64
	Best func() cov.Spec
}

// An Effort says how to try.
type Effort struct {
	// Work is for the global search, in seconds of one modelled core. With none, the fit is a
	// descent from the start.
	Work float64
	// Rough asks only for an evidence that is good enough to rank formulas by.
	Rough bool
	// Shrink asks for a prior that favours simple metrics.
	Shrink bool
	// From, unless nil, has a start for each parameter, in place of the formula's.
	From []float64
}

// Thorough is the effort for a formula that the user wrote.
var Thorough = Effort{Work: 6}

// OneStart has work for the first local search alone, which runs on the cheapest approximation.
var OneStart = Effort{Work: 1e-9}

// WellKnown is the number of rows above which a start that was fitted to them all is worth more
// than a global search on a few.
const WellKnown = 5000

// A Result is a fitted model.
type Result struct {
	*cov.Model
	Estimate
}

// An Estimate is what a fit found.
type Estimate struct {
	Values []float64
	Beta   []float64 // the mean's coefficients
	Prior  hyper.Set // whose fields may have learnt from the data
	Shrunk bool
	Method solver.Method
	NLML   float64
	// Kept, unless nil, is the solver's last value, which is too dear to work out again.
	Kept        *solver.Value
	Evidence    float64     // its logarithm, by Laplace's approximation
	Information [][]float64 // Fisher's, in the search variables

	// Intervals holds a 95% interval for each parameter. It is nil if the fit was cut short.
	Intervals [][2]float64
	Optima    []Optimum // best first
	Warnings  []string
	Stopped   bool // whether the context ended first
}

// An Optimum is a local one, and how far its objective is behind the best.
type Optimum struct {
	Values []float64
	Behind float64
}

// A fitter fits one formula.
type fitter struct {
	job *Job
	Effort
	threads parallel.Threads
	spec    cov.Spec
	problem *solver.Problem
	prior   hyper.Prior
	jitter  float64
	learnt  bool          // whether the fields' priors have been
	lender  solver.Solver // the last that was made on all the rows

	// The lowest point of the latest stage, which the job's mutex guards.
	lowest      point
	lowestStage *stage
}

// Fit fits one formula. If ctx ends, it returns the best fit so far.
func (j *Job) Fit(ctx context.Context, spec cov.Spec, e Effort) (*Result, error) {
	return j.fit(ctx, spec, e, j.Threads)
}

func (j *Job) fit(ctx context.Context, spec cov.Spec, e Effort, threads parallel.Threads) (*Result, error) {
	model, err := j.Sample.Bind(spec)
	if err != nil {
		return nil, err
	}
	for i, start := range e.From {
		model.Params[i].Start, model.Params[i].Given = start, true
	}
	// Users of small data expect an answer at once.
	e.Work *= min(1, max(0.25, float64(j.Data.Len())/800))
	f, err := j.newFitter(model, e, threads)
	if err != nil {
		return nil, err
	}
	f.spec = spec
	chosen, err := method.Choose(f.problem, j.Method, e.Rough)
	if err != nil {
		return nil, err
	}
	estimate, err := f.estimate(ctx, chosen)
	for errors.Is(err, linalg.ErrSingular) && f.jitter < 1e-5 {
		f.jitter *= 100
		estimate, err = f.estimate(ctx, chosen)
	}
	if cause := context.Cause(ctx); cause != nil && (errors.Is(err, cause) || errors.Is(err, ctx.Err())) {
		nlml := f.lowest.likelihood.NLML
		estimate, err = Estimate{Values: f.lowest.values, Method: chosen, NLML: nlml, Evidence: -nlml, Stopped: true}, nil
	}
	estimate.Prior, estimate.Shrunk = model.Params, e.Shrink
	return &Result{model, estimate}, err
}

func (j *Job) newFitter(model *cov.Model, e Effort, threads parallel.Threads) (*fitter, error) {
	problem, err := solver.NewProblem(model, j.Data)
	if err != nil {
		return nil, err
	}
	f := &fitter{job: j, Effort: e, threads: threads, problem: problem, prior: model.Params.Prior(e.Shrink), jitter: method.SearchJitter}
	f.lowest = point{values: model.Params.Start(), likelihood: solver.Value{NLML: math.Inf(1)}}
	return f, nil
}

// estimate explores, verifies the method, polishes, and assesses.
func (f *fitter) estimate(ctx context.Context, m solver.Method) (e Estimate, err error) {
	st, err := f.newStage(ctx, f.schedule(m)[0], f.problem.Params.Start())
	if err != nil {
		return e, err
	}
	optima, st, err := f.explore(ctx, st)
	if err != nil {
		return e, err
	}
	for _, o := range optima {
		e.Optima = append(e.Optima, Optimum{o.values, (o.value - optima[0].value) / st.share})
	}
	var rival []string
	if e.Method = m; !f.Rough {
		if rival, err = f.rival(ctx, st, optima); err != nil {
			return e, err
		}
		if err := f.verify(ctx, &e, st, optima[0].values); err != nil {
			return e, err
		}
	}
	best, st, err := f.refine(ctx, f.schedule(e.Method), st, optima)
	if err == nil && f.job.MovePoints && !f.Rough {
		best, st, err = f.movePoints(ctx, &e.Method, st, best)
	}
	if err != nil {
		return e, err
	}
	e.Values, e.Optima[0].Values = best.values, best.values
	err = f.assess(ctx, &e, st, best)
	e.Warnings = append(e.Warnings, rival...)
	return e, err
}

func (f *fitter) schedule(m solver.Method) []method.Approximation {
	return method.Schedule(f.problem, m, f.job.Method, f.Work > 0)
}

func (f *fitter) at(values []float64) solver.Setting {
	return solver.Setting{Params: values, Jitter: f.jitter}
}

// verify may change the method. A poor approximation can mistake the noise for 0, where it has
// no slope to come back by, so then the values get some again.
func (f *fitter) verify(ctx context.Context, e *Estimate, st *stage, values []float64) error {
	if e.Method.Neighbors > 0 && st.whole == 1 { // one ordering then serves the trial, and the next stage
		if _, err := f.newStage(ctx, st.Approximation, values); err != nil {
			return err
		}
	}
	trial := method.Trial{Problem: f.problem, Asked: f.job.Method, At: f.at(values), Threads: f.threads, After: f.lender}
	better, warning, err := trial.Verify(ctx, e.Method)
	if warning != "" {
		e.Warnings = append(e.Warnings, warning)
	}
	changed := !method.Whole(f.problem, better).Same(method.Whole(f.problem, e.Method))
	for i, p := range f.problem.Params {
		if changed && p.Role == hyper.Noise {
			values[i] = p.Bounds.Clamp(max(values[i], p.Draws.Low))
		}
	}
	e.Method = better
	return err
}

func (f *fitter) movePoints(ctx context.Context, m *solver.Method, st *stage, best point) (point, *stage, error) {
	moved, has, err := method.MovePoints(ctx, st.solver, f.problem, *m, f.at(best.values), f.threads)
	if !has || err != nil {
		return best, st, err
	}
	*m = moved
	return f.refine(ctx, []method.Approximation{method.Whole(f.problem, moved)}, st, []point{best})
}

// report notes an evaluation.
func (f *fitter) report(st *stage, p point) {
	f.job.mutex.Lock()
	defer f.job.mutex.Unlock()
	f.job.evaluations++
	if f.lowestStage != st || p.value < f.lowest.value {
		f.lowestStage, f.lowest = st, p
		f.lowest.likelihood.NLML *= st.whole
	}
	if f.job.Progress != nil {
		f.job.Progress(Progress{f.job.evaluations, f.lowest.likelihood.NLML, func() cov.Spec { return f.problem.Spell(f.lowest.values, cov.Shown) }})
	}
}
