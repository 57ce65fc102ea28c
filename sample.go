package krig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/sampler"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/mean"
)

// SampleOptions say what to draw.
type SampleOptions struct {
	N    int // the number of samples; 0 is 1
	Seed uint64
	// Prior draws from the fitted kernel about the fitted mean, as if there were no data.
	Prior bool
	// Noise draws new measurements, in place of the underlying function.
	Noise bool
	// Together is as in [PredictOptions].
	Together bool
}

// Sample draws the function jointly at the rows of a table. The columns are named sample1,
// sample2 and so on; several measured columns are drawn together, as Cd_sample1. A row with
// a missing input has NaN. A model of classes draws each label's probability, as p_oak_sample1, or
// with Noise the labels themselves.
func (m *Model) Sample(ctx context.Context, points Table, o SampleOptions) (Table, error) {
	if m.parts != nil {
		return m.dataset.splitting().sample(ctx, m, points, o)
	}
	d, count := m.dataset, cmp.Or(o.N, 1)
	if need := 24 * float64(count) * float64(points.Len()+10) * float64(len(d.Targets)); count < 0 || need > memory.Available() {
		return nil, fmt.Errorf("%d samples at %s are out of reach; draw from 1 to as many as fit in memory", count, words.Count(points.Len(), "row"))
	}
	data := d.Space.NewData(0)
	for _, target := range d.Targets {
		part, _, err := d.encode(points, target)
		if err != nil {
			return nil, err
		}
		data = data.Join(part)
	}
	samples := make([][]float64, count)
	for k := range samples {
		samples[k] = slices.Repeat([]float64{math.NaN()}, data.Len())
	}
	if rows := d.complete(data); len(rows) > 0 {
		if err := m.draw(ctx, samples, rows, data.Take(rows), o); err != nil {
			return nil, err
		}
	}
	var out Table
	for t, target := range d.Targets {
		for k, sample := range samples {
			name := fmt.Sprint("sample", k+1)
			if len(d.Targets) > 1 {
				name = target + "_" + name
			}
			out = append(out, Column{Name: name, Values: slices.Clip(sample[t*points.Len():][:points.Len()])})
		}
	}
	return out, nil
}

// draw fills some rows of each sample, from one process picked by weight.
func (m *Model) draw(ctx context.Context, samples [][]float64, rows []int32, data space.Data, o SampleOptions) error {
	randoms, left := make([]*rand.Rand, len(samples)), make([]float64, len(samples))
	for k := range randoms {
		randoms[k] = rand.New(rand.NewPCG(o.Seed, uint64(k)))
		left[k] = randoms[k].Float64()
	}
	processes := m.processes()
	for i, e := range processes {
		var own []int
		for k := range left {
			if left[k] >= 0 && (left[k] < e.weight || i == len(processes)-1) {
				own = append(own, k)
			}
			left[k] -= e.weight
		}
		if own == nil {
			continue
		}
		centre, departures, err := e.sampler(ctx, m.threads, data, o)
		if err != nil {
			return err
		}
		of := e.likelihoods(data, centre).Each()
		if err := m.threads.For(ctx, len(own), func(_, k int) {
			values, random := make([]float64, len(rows)), randoms[own[k]]
			departures.Draw(values, random)
			for i, v := range values {
				samples[own[k]][rows[i]] = restore(of(i), centre[i]+v, o.Noise, random)
			}
		}); err != nil {
			return err
		}
	}
	return nil
}

// restore turns a value of the function into a measurement, or else into its expected value.
func restore(l likelihood.Likelihood, f float64, measured bool, random *rand.Rand) float64 {
	switch {
	case missing(f):
		return math.NaN()
	case measured:
		return l.Draw(f, random)
	}
	return expected(l, f)
}

func expected(l likelihood.Likelihood, f float64) float64 {
	return l.Predict(likelihood.Normal{Mean: f}).Moments().Mean
}

// sampler returns the mean at some points, and what draws departures from it.
func (p *process) sampler(ctx context.Context, threads parallel.Threads, data space.Data, o SampleOptions) (centre []float64, s sampler.Sampler, err error) {
	if err := p.problem.On(data).Check(); err != nil {
		return nil, nil, err
	}
	if o.Prior {
		if centre, err = p.priorMean(ctx, threads, data); err != nil {
			return nil, nil, err
		}
		s, err = sampler.Prior(ctx, p.problem.On(data), threads)
		return centre, s, err
	}
	posterior, err := p.focused(ctx, threads, data, o.Together)
	if err != nil {
		return nil, nil, err
	}
	moments, err := p.moments(ctx, posterior, query{data: data})
	if err != nil {
		return nil, nil, err
	}
	s, err = sampler.Posterior(ctx, p.posterior.Normal, posterior, data, threads)
	return moments[0].Mean, s, err
}

// priorMean returns the fitted mean function at some points.
func (p *process) priorMean(ctx context.Context, threads parallel.Threads, data space.Data) ([]float64, error) {
	values := solver.At(nil, data, p.problem.Offset)[0]
	if len(p.problem.Model.Basis) == 0 {
		return values, nil
	}
	posterior, err := p.conditioned(ctx, threads)
	if err != nil {
		return nil, err
	}
	for j, h := range solver.At(nil, data, p.problem.Model.Basis...) {
		floats.AddScaled(values, posterior.Value().Trend.Beta[j], h)
	}
	return values, nil
}

// SamplePrior draws from a kernel with no data, as [Model.Sample] does. The options need no
// Y, and their mean is zero by default. A setting that the formulas leave free takes a value
// that suits the points, and used is the kernel with those values.
func SamplePrior(ctx context.Context, points Table, model Options, o SampleOptions) (samples Table, used string, err error) {
	const y = "\x00y"
	model.Y, model.Mean = []string{y}, cmp.Or(model.Mean, mean.Zero())
	level := 0.0
	if model.Transform != "" && model.Transform != "none" {
		level = 1
	}
	table := append(slices.Clip(points), Column{Name: y, Values: slices.Repeat([]float64{level}, points.Len())})
	requests, err := model.requests()
	if err = cmp.Or(err, table.check()); err != nil {
		return nil, "", err
	}
	if len(requests) > 1 || chooses(requests[0].Kernel) {
		return nil, "", errors.New("with no data there is nothing to choose a kernel by; give one formula")
	}
	if family := requests[0].Family(); family.Split {
		return nil, "", fmt.Errorf("the likelihood %s needs a fitted model to draw from", family.Name)
	}
	selected, err := newSelection(table, &model, requests)
	if err != nil {
		return nil, "", err
	}
	d, err := selected.dataset()
	if err != nil {
		return nil, "", err
	}
	bound, err := d.sample().Bind(requests[0].Spec)
	if err != nil {
		return nil, "", err
	}
	if len(bound.Basis) > 0 {
		return nil, "", errors.New("with no data the mean can have no coefficients; give a number or an expr")
	}
	p, err := newProcess(d, d.sample(), bound.Spell(bound.Params.Start(), cov.Stored), method.Dense(), 0)
	if err != nil {
		return nil, "", err
	}
	o.Prior = true
	samples, err = (&Model{dataset: d, members: []*member{{mode: p, weight: 1}}, threads: parallel.Threads(model.Threads)}).Sample(ctx, points, o)
	return samples, d.shownKernel(bound.Spell(bound.Params.Start(), cov.Shown)).String(), err
}
