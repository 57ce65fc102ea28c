package main

import (
	"context"
	"io"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// checkBy refuses the flags that are about single points.
func (c *predictCommand) checkBy() error {
	switch {
	case c.By == "":
		return nil
	case c.Components || c.Local || c.Gradient || c.Quantiles != nil || c.Above != nil || c.Plot != "":
		return usagef("--by gives only the mean, its sd and its interval; leave out the flags that are about single points")
	case c.format == "":
		return usagef("--by writes a table, not a grid")
	}
	return nil
}

// predictBy writes a row for each group of the points.
func (c *predictCommand) predictBy(ctx context.Context, a *app, model *krig.Model, at points) error {
	by, err := at.groups(c.By)
	if err != nil {
		return err
	}
	var given, results []table.Column
	var sizes []float64
	targets := model.Summary().Y
	for _, target := range targets {
		line := a.startProgress("averaging over " + words.Count(at.Len(), "point"))
		b, err := model.PredictBy(ctx, at.Table, by, krig.BlockOptions{Target: target, Level: c.Level})
		if line.stop(); err != nil {
			return at.source.locate(err)
		}
		a.warn(b.Warnings...)
		prefix := ""
		if len(targets) > 1 {
			prefix = target + "_"
		}
		results = append(results,
			table.Column{Name: prefix + "mean", Values: b.Mean}, table.Column{Name: prefix + "sd", Values: b.SD},
			table.Column{Name: prefix + "lower", Values: b.Lower}, table.Column{Name: prefix + "upper", Values: b.Upper})
		given, sizes = []table.Column{table.Column(b.By)}, nil
		for _, n := range b.Points {
			sizes = append(sizes, float64(n))
		}
	}
	results = append(results, table.Column{Name: "points", Values: sizes})
	writer, err := table.WriterFor(c.format)
	if err != nil {
		return err
	}
	return write(c.Output, func(w io.Writer) error { return writer(w, a.beside(given, results)) })
}

// groups gives the points the column that groups them, if they lack it, and returns its name.
// Its cells stay as they were spelt, so that field 007 is not field 7.
func (at *points) groups(name string) (string, error) {
	own, err := at.Column(name)
	if err == nil || at.source.Table == nil {
		return own.Name, err
	}
	j := at.source.Find(name)
	if j < 0 {
		_, err := at.source.resolve(name)
		return "", err
	}
	column := at.source.Labels(j)
	at.Table = append(at.Table, krig.Column(column))
	return column.Name, nil
}
