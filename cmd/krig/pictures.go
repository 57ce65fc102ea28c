package main

import (
	"context"
	"errors"
	"io"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/report"
)

type plotFlag struct {
	Plot string `help:"Also draw the main figure: .png, .svg or .pdf." placeholder:"FILE"`
}

func (f plotFlag) checkPlot() error {
	if f.Plot == "" {
		return nil
	}
	if err := figure.Check(f.Plot); err != nil {
		return usagef("--plot: %w", err)
	}
	return nil
}

func (f plotFlag) writePlot(draw func(io.Writer) error) error {
	if f.Plot == "" {
		return nil
	}
	return write(f.Plot, func(w io.Writer) error {
		err := draw(w)
		if errors.As(err, new(figure.UndrawnError)) {
			printWarning(f.Plot + ": " + err.Error())
			return nil
		}
		return err
	})
}

type reportFlag struct {
	Report string `help:"Also write a page of pictures and checks." placeholder:"FILE.html"`
}

func (f reportFlag) writeReport(ctx context.Context, a *app, model *krig.Model, o report.Options) error {
	if f.Report == "" {
		return nil
	}
	line := a.startProgress("writing the report")
	defer line.stop()
	o.Seed = a.Seed
	return write(f.Report, func(w io.Writer) error { return report.Write(ctx, w, model, o) })
}
