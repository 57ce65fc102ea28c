// Package fit finds a model's parameters, and for auto and search its formula.
//
// It minimises the negative log marginal likelihood plus the priors' penalty. A global
// search runs on a cheap approximation, and its best optima are polished on ever
// dearer ones. Effort is counted in modelled work, never on a clock, so the result
// does not depend on the machine or on the number of threads.
package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/space"
)

// A Job is data, and how to fit them.
type Job struct {
	Sample *cov.Sample
	Data   space.Data
	Method Method
	// MoveSites optimises any inducing points.
	MoveSites bool
	Threads   parallel.Threads
	Seed      uint64
	// Progress, unless nil, hears of each evaluation. Calls do not overlap.
	Progress func(Progress)

	mutex       sync.Mutex
	evaluations int
}

// Progress tells how a fit is going.
type Progress struct {
	Evaluations int
	// NLML is that of the best parameters so far, which Best spells out. Early on it is
	// an estimate.
	NLML float64
	Best func() cov.Spec
}

// A Result is a fitted model.
type Result struct {
	*cov.Model
	Values   []float64
	Method   Method
	NLML     float64
	Evidence float64 // its logarithm, by Laplace's approximation

	// Intervals holds a 95% interval for each parameter. It is zero for the weights of
	// fields, and nil if the fit was cut short.
	Intervals  [][2]float64
	Optima     []Optimum   // best first
	Candidates []Candidate // the formulas that were compared, best first
	Warnings   []string
	Stopped    bool // whether the context ended first

	leeway float64 // how far NLML may be from that of a solver made at Values
}

// An Optimum is a local one, and how far its objective is behind the best.
type Optimum struct {
	Values []float64
	Behind float64
}

// An effort says how hard to try.
type effort struct {
	work  float64 // for the global search, in seconds of one modelled core
	steps int     // the most evaluations in one local search
	draft bool    // whether the parameters need only be good enough to rank formulas
	close bool    // whether the ranking is a close call
}

// A run is the fit of one formula.
type run struct {
	*Job
	effort
	threads parallel.Threads
	spec    cov.Spec
	problem *solver.Problem
	jitter  float64

	featureWork float64         // the operations in a step of the features solver
	sites       space.Data      // inducing points that were optimised
	sparse      *vecchia.Solver // the last that was made on all the rows

	best struct { // guarded by the job's mutex
		stage       *stage
		values      []float64
		value, nlml float64
		likelihood  solver.Value
	}
}

// SearchJitter steadies the likelihood while parameters move.
const SearchJitter = 1e-10

// Fit fits one formula. If ctx ends, it returns the best fit so far.
func (j *Job) Fit(ctx context.Context, spec cov.Spec) (*Result, error) {
	return j.fit(ctx, spec, effort{work: j.budget(6), steps: 200}, j.Threads)
}

// budget scales an effort down for small data, whose users expect an answer at once.
func (j *Job) budget(most float64) float64 {
	return most * min(1, max(0.25, float64(j.Data.Len())/800))
}

func (j *Job) fit(ctx context.Context, spec cov.Spec, e effort, threads parallel.Threads) (*Result, error) {
	model, err := j.Sample.Bind(spec)
	if err != nil {
		return nil, err
	}
	r := &run{Job: j, effort: e, threads: threads, spec: spec, jitter: SearchJitter}
	if r.problem, err = solver.NewProblem(model, j.Data); err != nil {
		return nil, err
	}
	r.best.values, r.best.nlml = model.Params.Start(), math.Inf(1)
	result := &Result{Model: model}
	if result.Method, err = r.firstMethod(); err != nil {
		return nil, err
	}
	for {
		if err = r.solve(ctx, result); !errors.Is(err, linalg.ErrSingular) || r.jitter > 1e-5 {
			break
		}
		r.jitter *= 100
	}
	if cause := context.Cause(ctx); cause != nil && (errors.Is(err, cause) || errors.Is(err, ctx.Err())) {
		return &Result{Model: model, Method: result.Method, Values: r.best.values, NLML: r.best.nlml, Evidence: -r.best.nlml, Stopped: true}, nil
	}
	return result, err
}

func (r *run) solve(ctx context.Context, result *Result) error {
	result.Warnings, result.Optima = nil, nil
	rungs, values := r.ladder(result.Method), r.problem.Params.Start()
	st, err := r.newStage(ctx, rungs[0], values)
	if err != nil {
		return err
	}
	optima, st, err := r.explore(ctx, st)
	if err != nil {
		return err
	}
	for _, o := range optima {
		result.Optima = append(result.Optima, Optimum{o.values, (o.value - optima[0].value) / st.share})
	}
	rival, err := r.rival(ctx, st, optima)
	if err != nil {
		return err
	}
	first := result.Method.rung(0)
	if err := r.checkMethod(ctx, result, optima[0].values); err != nil {
		return err
	}
	// A poor approximation can mistake the noise for 0, where it has no slope to come back by.
	for i, p := range r.problem.Params {
		if p.Role == hyper.Noise && result.Method.rung(0) != first {
			optima[0].values[i] = p.Bounds.Clamp(max(optima[0].values[i], p.Draws.Low))
		}
	}
	top, curved, err := r.climb(ctx, r.ladder(result.Method), st, optima)
	if err != nil {
		return err
	}
	if r.MoveSites && result.Method.Solver == Inducing && !r.draft {
		if err := r.moveSites(ctx, &result.Method, top.values); err != nil {
			return err
		}
		r.sites = result.Method.Sites
		final := result.Method.rung(r.Data.Len())
		if top, _, err = r.climb(ctx, []rung{final}, cmp.Or(r.best.stage, st), []point{top}); err != nil {
			return err
		}
	}
	result.Values, result.Optima[0].Values = top.values, top.values
	if err := r.assess(ctx, result, curved, top); err != nil {
		return err
	}
	result.Warnings = append(result.Warnings, rival...)
	return nil
}

// report notes an evaluation.
func (r *run) report(st *stage, values []float64, value float64, likelihood solver.Value) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.evaluations++
	if r.best.stage != st || value < r.best.value {
		r.best.stage, r.best.values, r.best.value, r.best.nlml = st, values, value, st.whole*likelihood.NLML
		r.best.likelihood = likelihood
	}
	if r.Progress != nil {
		r.Progress(Progress{r.evaluations, r.best.nlml, func() cov.Spec { return r.problem.Spell(r.best.values, cov.Shown) }})
	}
}
