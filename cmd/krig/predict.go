package main

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/predicted"
	"github.com/krig/krig/internal/words"
)

type predictCommand struct {
	Model  string `arg:"" help:"A model file."`
	Points string `arg:"" optional:"" help:"A table with the model's inputs."`
	pointFlags
	Level      float64   `default:"0.95" help:"Probability that a new measurement lies between lower and upper."`
	Components bool      `help:"Add the mean and sd of each term of a sum, or of each member of a mixture."`
	Local      bool      `help:"Add the local value of each parameter that varies with position."`
	Gradient   bool      `help:"Add the slope of the mean in each input."`
	Quantiles  []float64 `help:"Add the value that a new measurement stays within, for each probability." placeholder:"P"`
	Above      *float64  `help:"Add the probability that a new measurement exceeds this." placeholder:"Y"`
	By         string    `help:"Write one row for each value of this column: the mean of the function over its points." placeholder:"COL"`
}

func (*predictCommand) Help() string {
	return examples(
		"krig predict m.krig points.csv -o out.csv",
		"krig predict m.krig cells.csv --by field",
		"krig predict m.krig --grid 'lon=-10..5:151,lat=35..45:101' -o map.nc --plot map.png")
}

func (c *predictCommand) Run(ctx context.Context, a *app) error {
	if !(c.Level > 0 && c.Level < 1) {
		return usagef("--level must be between 0 and 1, such as 0.95")
	}
	for i, p := range c.Quantiles {
		if !(p > 0 && p < 1) || slices.Contains(c.Quantiles[:i], p) {
			return usagef("--quantiles takes distinct probabilities between 0 and 1, such as 0.025,0.5")
		}
	}
	if c.Above != nil && math.IsNaN(*c.Above-*c.Above) {
		return usagef("--above must be a finite number")
	}
	if err := c.check(a, c.Model, c.Points); err != nil {
		return err
	}
	if err := c.checkBy(); err != nil {
		return err
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	at, err := c.points(a, c.Points, model)
	if err != nil {
		return err
	}
	if c.By != "" {
		return c.predictBy(ctx, a, model, at)
	}
	var predictions []*krig.Prediction
	line := a.startProgress("predicting at " + words.Count(at.Len(), "point"))
	for _, target := range model.Summary().Y {
		p, failure := model.Predict(ctx, at.Table, krig.PredictOptions{Target: target, Components: c.Components, Local: c.Local, Gradient: c.Gradient})
		predictions, err = append(predictions, p), cmp.Or(err, failure)
	}
	if line.stop(); err != nil {
		return at.source.locate(err)
	}
	results, err := c.columns(a, model.Summary().Y, predictions)
	if err != nil {
		return usageError{err}
	}
	if err := c.write(a, at, results); err != nil {
		return err
	}
	return c.writePlot(func(w io.Writer) error {
		return figure.Prediction(w, c.Plot, model, at.Table, predictions, figure.Options{Level: c.Level, Above: c.Above})
	})
}

func (c *predictCommand) columns(a *app, targets []string, predictions []*krig.Prediction) (results []table.Column, err error) {
	for t, p := range predictions {
		columns, err := predicted.Columns(p, predicted.Options{Level: c.Level, Quantiles: c.Quantiles, Above: c.Above})
		if err != nil {
			return nil, err
		}
		for _, column := range columns {
			if len(targets) > 1 {
				column.Name = targets[t] + "_" + column.Name
			}
			results = append(results, table.Column(column))
		}
		if a.warn(p.Warnings...); c.Local && p.Local == nil {
			a.warn("--local adds nothing, as no parameter of this model varies with position")
		}
	}
	return results, nil
}
