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
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/memory"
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
// a missing input has NaN.
func (m *Model) Sample(ctx context.Context, points Table, o SampleOptions) (Table, error) {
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

// draw fills some rows of each sample, from one member picked by weight.
func (m *Model) draw(ctx context.Context, samples [][]float64, rows []int32, data space.Data, o SampleOptions) error {
	randoms, left := make([]*rand.Rand, len(samples)), make([]float64, len(samples))
	for k := range randoms {
		randoms[k] = rand.New(rand.NewPCG(o.Seed, uint64(k)))
		left[k] = randoms[k].Float64()
	}
	for i, e := range m.members {
		var own []int
		for k := range left {
			if left[k] >= 0 && (left[k] < e.Weight || i == len(m.members)-1) {
				own = append(own, k)
			}
			left[k] -= e.Weight
		}
		if own == nil {
			continue
		}
		centre, departures, err := e.sampler(ctx, m.threads, data, o)
		if err != nil {
			return err
		}
		noise := e.noise(data, centre)
		if err := m.threads.For(ctx, len(own), func(_, k int) {
			values, random := make([]float64, len(rows)), randoms[own[k]]
			departures.Draw(values, random)
			for i, v := range values {
				samples[own[k]][rows[i]] = m.dataset.restore(centre[i]+v, noise[i], o.Noise, random)
			}
		}); err != nil {
			return err
		}
	}
	return nil
}

// restore turns a value of the process into a measurement, or else into its expected value.
func (d *dataset) restore(v, noise float64, measured bool, random *rand.Rand) float64 {
	if measured {
		v += math.Sqrt(noise) * random.NormFloat64()
	} else if d.Log {
		v += noise / 2
	}
	if d.Log {
		return math.Exp(v)
	}
	return v
}

// sampler returns the mean at some points, and what draws departures from it.
func (e *member) sampler(ctx context.Context, threads parallel.Threads, data space.Data, o SampleOptions) (centre []float64, s sampler.Sampler, err error) {
	if err := e.problem.On(data).Check(); err != nil {
		return nil, nil, err
	}
	var posterior solver.Posterior
	if !o.Prior || len(e.problem.Model.Basis) > 0 {
		if posterior, err = e.focused(ctx, threads, data, o.Together && !o.Prior); err != nil {
			return nil, nil, err
		}
	}
	if o.Prior {
		centre = solver.At(nil, data, e.problem.Offset)[0]
		for j, h := range solver.At(nil, data, e.problem.Model.Basis...) {
			floats.AddScaled(centre, posterior.Value().Trend.Beta[j], h)
		}
		s, err = sampler.Prior(ctx, e.problem.On(data), threads)
		return centre, s, err
	}
	moments, err := e.moments(ctx, posterior, data, nil, false)
	if err != nil {
		return nil, nil, err
	}
	s, err = sampler.Posterior(ctx, e.problem, posterior, data, threads)
	return moments[0].Mean, s, err
}

// SamplePrior draws from a kernel with no data, as [Model.Sample] does. The options need no
// Y, and their mean is zero by default. A setting that the formulas leave free takes a value
// that suits the points, and used is the kernel with those values.
func SamplePrior(ctx context.Context, points Table, model Options, o SampleOptions) (samples Table, used string, err error) {
	const y = "\x00y"
	model.Y, model.Mean = []string{y}, cmp.Or(model.Mean, mean.Zero())
	level := 0.0
	if model.Transform == "log" {
		level = 1
	}
	table := append(slices.Clip(points), Column{Name: y, Values: slices.Repeat([]float64{level}, points.Len())})
	specs, _, err := model.specs()
	if err = cmp.Or(err, table.check()); err != nil {
		return nil, "", err
	}
	if len(specs) > 1 || chooses(specs[0].Kernel) {
		return nil, "", errors.New("with no data there is nothing to choose a kernel by; give one formula")
	}
	selected, err := newSelection(table, &model, specs)
	if err != nil {
		return nil, "", err
	}
	d, err := selected.dataset()
	if err != nil {
		return nil, "", err
	}
	bound, err := d.sample().Bind(specs[0])
	if err != nil {
		return nil, "", err
	}
	if len(bound.Basis) > 0 {
		return nil, "", errors.New("with no data the mean can have no coefficients; give a number or an expr")
	}
	e := &member{Method: fit.Method{Solver: fit.Exact}, Weight: 1, spec: bound.Spell(bound.Params.Start(), cov.Stored)}
	if err := e.bind(d, d.sample()); err != nil {
		return nil, "", err
	}
	o.Prior = true
	samples, err = (&Model{dataset: d, members: []*member{e}, threads: parallel.Threads(model.Threads)}).Sample(ctx, points, o)
	return samples, bound.Spell(bound.Params.Start(), cov.Shown).Kernel.String(), err
}
