package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/krig/krig"
)

type updateCommand struct {
	Model  string `arg:"" help:"A model file."`
	Data   string `arg:"" help:"A table of new rows."`
	Refit  bool   `help:"Fit the parameters again, on all the rows."`
	Output string `short:"o" required:"" help:"Model file to write, which may be the same one." placeholder:"MODEL"`
	tableFlags
}

func (*updateCommand) Help() string {
	return examples("krig update m.krig today.csv -o m.krig", "krig update m.krig today.csv --refit -o new.krig")
}

func (c *updateCommand) Run(ctx context.Context, a *app) error {
	if err := cmp.Or(a.checkJSON(c.Output), checkOutput(c.Output, c.Data)); err != nil {
		return err
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	s, rows, err := a.readMeasurements(c.Data, c.tableFlags, model)
	if err != nil {
		return err
	}
	line := a.startProgress("adding the rows")
	if model, err = model.Update(ctx, rows); err == nil && c.Refit {
		a.warn(leftOut(model.Summary().Warnings)...)
		model, err = model.Refit(ctx, krig.RefitOptions{Seed: a.Seed, Progress: line.fitting})
	}
	if line.stop(); err != nil {
		return s.locate(err)
	}
	return a.save(model, c.Output, false)
}

// leftOut picks the warnings that a new fit would not make stale.
func leftOut(warnings []string) []string {
	return slices.DeleteFunc(warnings, func(w string) bool { return !strings.HasPrefix(w, "left out") })
}
