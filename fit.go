package krig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
)

// Fit fits a model to a table. Rows with missing values are left out, and the model's
// warnings count them.
//
// If ctx ends during the search, Fit returns the best model so far, with a warning and
// no error. That takes one more pass over the data.
func Fit(ctx context.Context, table Table, o Options) (*Model, error) {
	specs, weights, err := o.specs()
	if err = cmp.Or(err, table.check()); err != nil {
		return nil, err
	}
	selected, err := newSelection(table, &o, specs)
	if err != nil {
		return nil, err
	}
	d, err := selected.dataset()
	if err != nil {
		return nil, err
	}
	job := &fit.Job{
		Sample: d.sample(), Data: d.data, Method: fit.Method{Solver: cmp.Or(o.Solver, fit.Auto), Neighbors: o.Neighbors, Rank: o.Inducing},
		MoveSites: o.OptimizeInducing, Threads: parallel.Threads(o.Threads), Seed: o.Seed, Progress: throttled(o.Progress, d.jacobian()),
	}
	if err := job.Method.Check(d.data.Len()); err != nil {
		return nil, err
	}
	if o.NoiseCovariance != nil && o.Solver == fit.Inducing {
		return nil, errors.New("the inducing solver cannot take a noise covariance")
	}
	m, err := d.fit(ctx, job, specs, weights, o.FitWeights)
	if err != nil {
		return nil, err
	}
	m.summary.Warnings = append(slices.Clip(selected.warnings), m.summary.Warnings...)
	return m, nil
}

func (d *dataset) fit(ctx context.Context, job *fit.Job, specs []cov.Spec, weights []float64, fitWeights bool) (*Model, error) {
	m := &Model{dataset: d, threads: job.Threads}
	var summaries []Summary
	for i, spec := range specs {
		share, stop := shareOfTime(ctx, len(specs)-i)
		summary, err := m.addMember(share, job, spec)
		stop()
		if errors.Is(err, linalg.ErrSingular) {
			err = fmt.Errorf("%w or not finite; allow some noise, or check the formula's expressions", err)
		}
		if err != nil {
			return nil, err
		}
		summaries = append(summaries, summary)
	}
	m.weigh(summaries, weights, fitWeights)
	return m, nil
}

// shareOfTime gives one of so many fits its part of the time that is left.
func shareOfTime(ctx context.Context, fits int) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/time.Duration(fits))
	}
	return context.WithCancel(ctx)
}

func throttled(report func(Progress), jacobian float64) func(fit.Progress) {
	if report == nil {
		return nil
	}
	var last time.Time
	return func(p fit.Progress) {
		if time.Since(last) > 200*time.Millisecond {
			best := p.Best()
			report(Progress{p.Evaluations, best.Kernel.String(), best.Noise.Get("sd").String(), p.NLML + jacobian})
			last = time.Now()
		}
	}
}

func (m *Model) addMember(ctx context.Context, job *fit.Job, spec cov.Spec) (Summary, error) {
	run := job.Fit
	if chooses(spec.Kernel) {
		if run = job.Auto; spec.Kernel.Text == "search" {
			run = job.Search
		}
	}
	result, err := run(ctx, spec)
	if err != nil {
		return Summary{}, err
	}
	// From here on the model is its formulas, just as it is once saved and loaded.
	fitted := &member{spec: result.Spell(result.Values, cov.Stored), given: spec, Method: result.Method}
	if err := fitted.bind(m.dataset, job.Sample); err != nil {
		return Summary{}, err
	}
	if fitted.posterior, fitted.Jitter, err = fitted.Condition(context.WithoutCancel(ctx), fitted.problem, 0, m.threads, result); err != nil {
		return Summary{}, err
	}
	m.members = append(m.members, fitted)
	return m.summarise(fitted, result), nil
}

// weigh gives the members their posterior weights, and the model its summary.
func (m *Model) weigh(summaries []Summary, prior []float64, fitPrior bool) {
	posterior := make([]float64, len(prior))
	combine := func(of func(Summary) float64) float64 {
		for i, s := range summaries {
			posterior[i] = math.Log(prior[i]/floats.Sum(prior)) + of(s)
		}
		total := floats.LogSumExp(posterior)
		for i := range posterior {
			posterior[i] = math.Exp(posterior[i] - total)
		}
		return total
	}
	evidence := func(s Summary) float64 { return s.Evidence }
	// Plain maximum likelihood would give one member all the weight, so each has one
	// imagined win: a Dirichlet(2) prior.
	for step := 0; fitPrior && step < 100; step++ {
		combine(evidence)
		for i, w := range posterior {
			prior[i] = 1 + w
		}
	}
	nlml, total := -combine(func(s Summary) float64 { return -s.NLML }), combine(evidence)
	m.summary = summaries[floats.MaxIdx(posterior)]
	for i, w := range posterior {
		m.members[i].Weight, summaries[i].Weight, summaries[i].PriorWeight = w, w, prior[i]/floats.Sum(prior)
	}
	if len(summaries) == 1 {
		return
	}
	m.summary.NLML, m.summary.Evidence, m.summary.Members, m.summary.Warnings = nlml, total, summaries, nil
	for i, s := range summaries {
		for _, w := range s.Warnings {
			m.summary.Warnings = append(m.summary.Warnings, fmt.Sprintf("member %d: %s", i+1, w))
		}
	}
}
