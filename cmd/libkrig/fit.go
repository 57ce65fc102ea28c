package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
)

// options are [krig.Options] with formulas as text.
type options struct {
	krig.Options
	Members []struct {
		Kernel, Mean, Noise string
		Weight              float64
	}
	Covariance part    // of the noise, row by row
	TimeLimit  float64 // in seconds
	Report     bool    // whether to post progress
}

func (o options) parse(c *call) (out krig.Options, err error) {
	out = o.Options
	for _, m := range o.Members {
		member := krig.Member{Weight: m.Weight}
		if member.Kernel, err = formula.Kernel(m.Kernel); err != nil {
			return out, fmt.Errorf("kernel: %w", err)
		}
		if member.Mean, err = formula.Mean(m.Mean); err != nil && m.Mean != "" { // which leaves it to the job
			return out, fmt.Errorf("mean: %w", err)
		}
		if member.Noise, err = formula.Noise(m.Noise); err != nil {
			return out, fmt.Errorf("noise: %w", err)
		}
		out.Mixture = append(out.Mixture, member)
	}
	if entries := c.request.floats(o.Covariance); len(entries) > 0 {
		out.NoiseCovariance = mat.NewSymDense(int(math.Sqrt(float64(len(entries)))), entries)
	}
	if o.Report {
		out.Progress = func(p krig.Progress) {
			c.post("progress", fields{"evaluations": p.Evaluations, "kernel": p.Kernel, "noise": p.Noise, "nlml": []float64{p.NLML}})
		}
	}
	return out, nil
}

// duration is the time limit, or 0.
func (o options) duration() time.Duration {
	const century = 3e9 // a Duration holds little more
	return time.Duration(math.Ceil(min(o.TimeLimit, century) * float64(time.Second)))
}

func (o options) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.TimeLimit > 0 {
		return context.WithTimeout(ctx, o.duration())
	}
	return context.WithCancel(ctx)
}

// keep makes a model what the call made, and describes it.
func (c *call) keep(m *krig.Model, err error) (fields, error) {
	if err != nil {
		return nil, err
	}
	c.made = m
	return fields{"summary": m.Summary()}, nil
}

func fitModel(ctx context.Context, c *call, a struct {
	Table   []column
	Options options
}) (fields, error) {
	o, err := a.Options.parse(c)
	if err != nil {
		return nil, err
	}
	o.X = slices.DeleteFunc(o.X, a.Options.isExposure)
	ctx, stop := a.Options.limit(ctx)
	defer stop()
	return c.keep(krig.Fit(ctx, c.request.table(a.Table), o))
}

// isExposure reports whether a column holds a likelihood's exposures or trials. Python names all
// of its columns as inputs, and that one is none.
func (o options) isExposure(column string) bool {
	formulas := []string{"auto | " + o.Likelihood}
	for _, m := range o.Members {
		formulas = append(formulas, m.Kernel)
	}
	return slices.ContainsFunc(formulas, func(text string) bool {
		n, err := syntax.Parse(text)
		if err != nil {
			return false
		}
		spec, err := cov.Spec{Kernel: n}.Piped()
		return err == nil && spec.ExposureColumn() == column
	})
}

func updateModel(ctx context.Context, c *call, a struct {
	Model int64
	Table []column
}) (fields, error) {
	return c.keep(madeBy[*krig.Model](a.Model).Update(ctx, c.request.table(a.Table)))
}

func refitModel(ctx context.Context, c *call, a struct {
	Model   int64
	Options options
}) (fields, error) {
	ctx, stop := a.Options.limit(ctx)
	defer stop()
	return c.keep(madeBy[*krig.Model](a.Model).Refit(ctx, krig.RefitOptions{Seed: a.Options.Seed}))
}

func loadModel(_ context.Context, c *call, a struct {
	Packed  part
	Threads int
}) (fields, error) {
	choice, err := fill.Load(bytes.NewReader(c.request[a.Packed]), krig.LoadOptions{Threads: a.Threads})
	if err != nil {
		return nil, err
	}
	c.choice = choice
	return c.keep(choice.Model, nil)
}

func saveModel(_ context.Context, _ *call, a struct{ Model int64 }) (fields, error) {
	var file bytes.Buffer
	err := choiceOf(a.Model).Save(&file)
	return fields{"packed": file.Bytes()}, err
}
