package main

import (
	"context"

	"github.com/krig/krig"
)

type blockOptions struct {
	krig.BlockOptions
	By string
}

// predictBy names its columns as the command does.
func predictBy(ctx context.Context, c *call, q query[blockOptions]) (fields, error) {
	b, err := q.model().PredictBy(ctx, c.request.table(q.Points), q.Options.By, q.Options.BlockOptions)
	if err != nil {
		return nil, err
	}
	columns := krig.Table{{Name: "mean", Values: b.Mean}, {Name: "sd", Values: b.SD}, {Name: "lower", Values: b.Lower}, {Name: "upper", Values: b.Upper}}
	return fields{"groups": krig.Table{b.By}, "columns": columns, "points": b.Points, "warnings": b.Warnings}, nil
}
