package main

import (
	"bytes"
	"context"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/variogram"
)

// estimateVariogram also draws it, if it is given the name of a figure.
func estimateVariogram(ctx context.Context, c *call, a struct {
	Table   []column
	Options variogram.Options
	Evenly  int // directions, in place of the options' own
	Model   int64
	Plot    string
}) (fields, error) {
	if a.Model != 0 {
		a.Options.Model = madeBy[*krig.Model](a.Model)
	}
	if a.Evenly > 0 {
		a.Options.Directions = variogram.Evenly(a.Evenly)
	}
	v, err := variogram.Estimate(ctx, c.request.table(a.Table), a.Options)
	if err != nil {
		return nil, err
	}
	reply := fields{"columns": v.Table(), "warnings": v.Warnings}
	if a.Plot != "" {
		var picture bytes.Buffer
		err = figure.Variogram(&picture, a.Plot, v, figure.Options{})
		reply["picture"] = picture.Bytes()
	}
	return reply, err
}
