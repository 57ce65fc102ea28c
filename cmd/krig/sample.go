package main

import (
	"context"
	"io"
	"os"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

type sampleCommand struct {
	Model  string `arg:"" optional:"" help:"A model file, unless --kernel is given."`
	Points string `arg:"" optional:"" help:"A table with the inputs."`
	pointFlags
	Count    int    `short:"n" default:"1" help:"Number of samples." placeholder:"K"`
	Prior    bool   `help:"Draw from the fitted kernel and mean, as if there were no data."`
	Measured bool   `help:"Draw new measurements, noise included."`
	Kernel   string `help:"Draw from this formula, with no model and no data." placeholder:"FORMULA"`
	Planar   bool   `help:"With --kernel, take longitude and latitude as plain numbers."`
}

func (*sampleCommand) Help() string {
	return examples(
		"krig sample m.krig points.csv -n 100 -o samples.csv",
		"krig sample --kernel 'matern32(length=2, sd=1)' --grid 'x=0..10:201' -n 5 --plot prior.png")
}

func (c *sampleCommand) Run(ctx context.Context, a *app) (err error) {
	if c.Kernel != "" && c.Points == "" {
		c.Model, c.Points = "", c.Model
	}
	switch {
	case (c.Kernel == "") == (c.Model == ""):
		return usagef("give either a model or --kernel")
	case c.Count < 1 || c.Count > table.MaxColumns/2:
		return usagef("-n must be from 1 to %d", table.MaxColumns/2)
	case c.Kernel != "" && c.Measured:
		return usagef("--measured needs a model, which knows the noise")
	}
	if err := c.check(a, c.Model, c.Points); err != nil {
		return err
	}
	var model *krig.Model
	if c.Model != "" {
		if model, err = a.loadModel(c.Model); err != nil {
			return err
		}
	}
	at, err := c.points(a, c.Points, model)
	if err != nil {
		return err
	}
	line := a.startProgress("sampling at " + words.Count(at.Len(), "point"))
	samples, err := c.draw(ctx, a, model, at.Table)
	if line.stop(); err != nil {
		return at.source.locate(err)
	}
	var results []table.Column
	for _, sample := range samples {
		results = append(results, table.Column(sample))
	}
	if err := c.write(a, at, results); err != nil {
		return err
	}
	return c.writePlot(func(w io.Writer) error { return figure.Samples(w, c.Plot, model, at.Table, samples, figure.Options{}) })
}

func (c *sampleCommand) draw(ctx context.Context, a *app, model *krig.Model, points krig.Table) (krig.Table, error) {
	o := krig.SampleOptions{N: c.Count, Seed: a.Seed, Prior: c.Prior, Noise: c.Measured}
	if model != nil {
		return model.Sample(ctx, points, o)
	}
	k, err := formula.Kernel(c.Kernel)
	if err != nil {
		return nil, usagef("--kernel: %w", err)
	}
	samples, used, err := krig.SamplePrior(ctx, points, krig.Options{Kernel: k, Planar: c.Planar, Threads: a.Threads}, o)
	if err == nil && !a.Quiet {
		_, err = io.WriteString(os.Stderr, "kernel  "+printable(rounded(used))+"\n")
	}
	return samples, err
}
