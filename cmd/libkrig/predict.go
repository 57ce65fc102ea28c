package main

import (
	"bytes"
	"context"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/report"
	"github.com/krig/krig/score"
)

// A query asks a model about some points.
type query[Options any] struct {
	Model   int64
	Points  []column
	Options Options
}

func (q query[Options]) model() *krig.Model { return madeBy[*krig.Model](q.Model) }

type predictOptions struct {
	krig.PredictOptions
	Level float64 // of an interval, or 0 for none
}

// predict names its columns as the command does.
func predict(ctx context.Context, c *call, q query[predictOptions]) (fields, error) {
	p, err := q.model().Predict(ctx, c.request.table(q.Points), q.Options.PredictOptions)
	if err != nil {
		return nil, err
	}
	out := krig.Table{{Name: "mean", Values: p.Mean}, {Name: "sd", Values: p.SD}, {Name: "sd_obs", Values: p.SDObs}}
	add := func(name string, values []float64) { out = append(out, krig.Column{Name: name, Values: values}) }
	if level := q.Options.Level; level > 0 {
		add("lower", quantiles(p, (1-level)/2))
		add("upper", quantiles(p, (1+level)/2))
	}
	for _, part := range p.Components {
		add("mean_"+part.Name, part.Mean)
		add("sd_"+part.Name, part.SD)
	}
	for _, local := range p.Local {
		add("local_"+local.Name, local.Values)
	}
	for _, slope := range p.Gradient {
		add("dmean_"+slope.Name, slope.Values)
	}
	return fields{"columns": out, "warnings": p.Warnings}, nil
}

func quantiles(p *krig.Prediction, probability float64) []float64 {
	values := make([]float64, len(p.Mean))
	for row := range values {
		values[row] = p.Quantile(row, probability)
	}
	return values
}

func covariance(ctx context.Context, c *call, q query[krig.CovarianceOptions]) (fields, error) {
	matrix, err := q.model().Covariance(ctx, c.request.table(q.Points), q.Options)
	if err != nil {
		return nil, err
	}
	n := matrix.SymmetricDim()
	entries := make([]float64, n*n)
	for i := range entries {
		entries[i] = matrix.At(i/n, i%n)
	}
	return fields{"entries": entries}, nil
}

func sample(ctx context.Context, c *call, q query[krig.SampleOptions]) (fields, error) {
	samples, err := q.model().Sample(ctx, c.request.table(q.Points), q.Options)
	return fields{"columns": samples}, err
}

func crossValidate(ctx context.Context, c *call, q query[score.Options]) (fields, error) {
	q.Options.Data = c.request.table(q.Points)
	scores, err := score.CrossValidate(ctx, q.model(), q.Options)
	return fields{"scores": scores}, err
}

func writeReport(ctx context.Context, _ *call, q query[report.Options]) (fields, error) {
	var page bytes.Buffer
	err := report.Write(ctx, &page, q.model(), q.Options)
	return fields{"page": page.Bytes()}, err
}
