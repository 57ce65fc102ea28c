package main

import (
	"bytes"
	"context"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/predicted"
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
	predicted.Options
}

func predict(ctx context.Context, c *call, q query[predictOptions]) (fields, error) {
	p, err := q.model().Predict(ctx, c.request.table(q.Points), q.Options.PredictOptions)
	if err != nil {
		return nil, err
	}
	columns, err := predicted.Columns(p, q.Options.Options)
	return fields{"columns": columns, "warnings": p.Warnings}, err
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
