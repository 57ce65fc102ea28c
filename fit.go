package krig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/effort"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/structure"
	"github.com/krig/krig/internal/words"
)

// Fit fits a model to a table. Rows with missing values are left out, and the model's
// warnings count them.
//
// If ctx ends during the search, Fit returns the best model so far and no error, and
// [Summary].Stopped says so. That takes one more pass over the data.
func Fit(ctx context.Context, table Table, o Options) (*Model, error) {
	requests, err := o.requests()
	if err = cmp.Or(err, table.check()); err != nil {
		return nil, err
	}
	selected, err := newSelection(table, &o, requests)
	if err != nil {
		return nil, err
	}
	d, err := selected.dataset()
	if err != nil {
		return nil, err
	}
	for _, r := range requests {
		if err := d.checkRequest(r); err != nil {
			return nil, err
		}
	}
	m, err := d.fit(ctx, requests, o)
	if err != nil {
		return nil, err
	}
	m.summary.Warnings = append(slices.Clip(selected.warnings), m.summary.Warnings...)
	return m, nil
}

// fit settles which rows to use and whether they have parts, and fits the members.
func (d dataset) fit(ctx context.Context, requests []request, o Options) (*Model, error) {
	if err := d.checkSplit(requests, o.Solver); err != nil {
		return nil, err
	}
	choices, err := d.findCircle(requests, o.Solver)
	if err != nil {
		return nil, err
	}
	warnings := d.prepareFor(requests)
	requests[0].mayDrop = len(requests) == 1 && d.splitting() == nil
	m, err := d.stacked().fitMembers(ctx, requests, o)
	var blunders structure.Blunders
	if errors.As(err, &blunders) {
		warnings = append(warnings, fmt.Sprintf("left out %s, far too wild to be noise: %s; --likelihood student keeps such rows",
			words.Count(len(blunders), "suspect row"), d.nameMisses(blunders)))
		d.keep(slices.DeleteFunc(graph.Range(nil, 0, d.data.Len()), func(row int32) bool {
			return slices.ContainsFunc(blunders, func(b fit.Miss) bool { return b.Row == int(row) })
		}))
		requests[0].mayDrop = false
		m, err = d.fitMembers(ctx, requests, o)
	}
	if err != nil {
		return nil, err
	}
	m = d.whole(m)
	m.summary.Warnings = append(warnings, m.summary.Warnings...)
	m.summary.Choices = slices.Concat(choices, d.describeClasses(), m.summary.Choices)
	return m, nil
}

// fitMembers reads only the options on how to fit.
func (d *dataset) fitMembers(ctx context.Context, requests []request, o Options) (*Model, error) {
	job := &fit.Job{
		Sample: d.sample(), Data: d.data, Method: solver.Method{Solver: cmp.Or(o.Solver, method.Auto), Neighbors: o.Neighbors, Rank: o.Inducing},
		MovePoints: o.OptimizeInducing, Threads: parallel.Threads(o.Threads), Seed: o.Seed, Progress: throttled(o.Progress),
	}
	if err := method.CheckAsked(job.Method, d.data.Len()); err != nil {
		return nil, err
	}
	m := &Model{dataset: d, threads: job.Threads}
	var summaries []Summary
	var weights []float64
	fits := map[string][]*fit.Result{} // of each written formula
	for i, r := range requests {
		share, stop := shareOfTime(ctx, len(requests)-i)
		summary, err := m.addMember(share, job, r, fits)
		stop()
		if errors.Is(err, linalg.ErrSingular) {
			err = fmt.Errorf("%w or not finite; allow some noise, or check the formula's expressions", err)
		}
		if err != nil {
			return nil, err
		}
		summaries, weights = append(summaries, summary), append(weights, r.weight)
	}
	m.weigh(summaries, weights, o.FitWeights)
	return m, nil
}

// prepareFor drops copies of rows where a kernel chooses. A written one gets the data as they
// are, and a warning if they plainly call for more.
func (d *dataset) prepareFor(requests []request) (warnings []string) {
	chosen := !slices.ContainsFunc(requests, func(r request) bool { return !chooses(r.Kernel) })
	if originals := d.originals(); len(originals) < d.data.Len() {
		copies := words.Count(d.data.Len()-len(originals), "row")
		if chosen {
			d.keep(originals)
			return []string{fmt.Sprintf("left out %s copied exactly from others, which would pass for a lack of noise; a written --kernel keeps them", copies)}
		}
		if requests[0].Noise.Get("sd") == nil && requests[0].Family().Noisy {
			warnings = append(warnings, fmt.Sprintf("%s copied exactly from others will pass for a lack of noise; the kernel auto leaves them out", copies))
		}
	}
	if r := requests[0]; !chosen && r.Likelihood == nil && r.Transform == nil {
		const enough = 5000
		family, reason := structure.Plainly(d.Space, d.data.Sample(enough))
		if period, sign := structure.Direction(d.Targets[0], d.Space, d.data.Sample(enough)); period > 0 && d.Space.Task == "" {
			family, reason = fmt.Sprintf("angle(period=%.6g)", period), sign
		}
		if family != "" {
			warnings = append(warnings, fmt.Sprintf("%s %s, and the model is gaussian; try --likelihood '%s'", strings.Join(d.Targets, ", "), reason, family))
		}
	}
	return warnings
}

// shareOfTime gives one of so many fits its part of the time that is left.
func shareOfTime(ctx context.Context, fits int) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/time.Duration(fits))
	}
	return context.WithCancel(ctx)
}

func throttled(report func(Progress)) func(fit.Progress) {
	if report == nil {
		return nil
	}
	var last time.Time
	return func(p fit.Progress) {
		if time.Since(last) > 200*time.Millisecond {
			best := p.Best()
			report(Progress{p.Evaluations, best.Pipe().String(), best.Noise.Get("sd").String(), p.NLML})
			last = time.Now()
		}
	}
}

// addMember chooses or fits a formula, and draws what predictions are to average over.
func (m *Model) addMember(ctx context.Context, job *fit.Job, r request, fits map[string][]*fit.Result) (Summary, error) {
	choice, err := m.choose(ctx, job, r, fits)
	if err != nil {
		return Summary{}, err
	}
	best, e := choice.Best, &member{asked: r}
	if e.mode, err = m.fitted(job, best, best.Values); err != nil {
		return Summary{}, err
	}
	if err := e.mode.settle(context.WithoutCancel(ctx), best, m.threads); err != nil {
		return Summary{}, err
	}
	if r.average && !best.Stopped {
		if err := m.average(ctx, job, e, choice); ctx.Err() != nil {
			best.Stopped, e.draws = true, nil
		} else if err != nil {
			return Summary{}, err
		}
	}
	m.members = append(m.members, e)
	return m.summarise(context.WithoutCancel(ctx), e, choice)
}

func (m *Model) choose(ctx context.Context, job *fit.Job, r request, fits map[string][]*fit.Result) (*structure.Choice, error) {
	switch {
	case !chooses(r.Kernel) && effort.IsOneStart(ctx):
		best, err := job.Fit(ctx, r.written(), fit.OneStart)
		return &structure.Choice{Best: best}, err
	case !chooses(r.Kernel):
		best, err := fitWritten(ctx, job, r.written(), fits)
		return &structure.Choice{Best: best}, err
	case r.Kernel.Text == "search":
		return structure.Search(ctx, job, r.written(), r.open(m.dataset))
	}
	return structure.Auto(ctx, job, r.written(), r.open(m.dataset))
}

// fitWritten fits a formula, and adds that to its fits. One that a mixture repeats takes another
// optimum each time, for as long as there is one.
func fitWritten(ctx context.Context, job *fit.Job, spec cov.Spec, fits map[string][]*fit.Result) (r *fit.Result, err error) {
	key := fmt.Sprint(spec.Pipe(), spec.Mean, spec.Noise)
	taken := fits[key]
	if taken == nil || spec.Kernel.Find("custom") != nil { // whose text does not tell one from another
		r, err = job.Fit(ctx, spec, fit.Thorough)
	} else {
		r, err = job.Another(ctx, spec, taken)
	}
	if r == nil && err == nil {
		again := *taken[0]
		again.Warnings = []string{"the search found no further optimum of this formula, so it repeats the best"}
		return &again, nil
	}
	fits[key] = append(taken, r)
	return r, err
}

// fitted returns a result's process at some values. From here on it is its formulas, just as it
// is once saved and loaded.
func (m *Model) fitted(job *fit.Job, r *fit.Result, values []float64) (*process, error) {
	return newProcess(m.dataset, job.Sample, r.Spell(values, cov.Stored), r.Method, 0)
}

func (m *Model) average(ctx context.Context, job *fit.Job, e *member, choice *structure.Choice) error {
	results, weights := choice.Averaged()
	draws, err := job.Average(ctx, results, weights)
	if err != nil || len(draws) == 1 {
		return err
	}
	for _, draw := range draws {
		p, err := m.fitted(job, draw.Result, draw.Values)
		if err != nil {
			return err
		}
		p.jitter = method.SearchJitter // under which it was drawn
		e.draws = append(e.draws, weighted{p, draw.Weight})
	}
	return nil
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
		m.members[i].weight, summaries[i].Weight, summaries[i].PriorWeight = w, w, prior[i]/floats.Sum(prior)
	}
	if len(summaries) == 1 {
		return
	}
	m.summary.NLML, m.summary.Evidence, m.summary.Members, m.summary.Warnings = nlml, total, summaries, nil
	for i, s := range summaries {
		m.summary.Stopped = m.summary.Stopped || s.Stopped
		for _, w := range s.Warnings {
			m.summary.Warnings = append(m.summary.Warnings, fmt.Sprintf("member %d: %s", i+1, w))
		}
	}
}
