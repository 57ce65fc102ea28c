package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/krig/krig/score"
)

type scoreCommand struct {
	Model string `arg:"" help:"A model file."`
	Test  string `arg:"" help:"A table with the model's inputs and measurements."`
	tableFlags
}

func (*scoreCommand) Help() string {
	return examples("krig score m.krig test.csv", "krig score m.krig truth.nc --json")
}

func (c *scoreCommand) Run(ctx context.Context, a *app) error {
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	s, points, err := a.readMeasurements(c.Test, c.tableFlags, model)
	if err != nil {
		return err
	}
	line := a.startProgress("predicting")
	scores, err := score.Test(ctx, model, points)
	if line.stop(); err != nil {
		return s.locate(err)
	}
	return a.printScores(scores)
}

type cvCommand struct {
	Model  string   `arg:"" help:"A model file."`
	Scheme string   `enum:",loo,kfold,blocks,forward" default:"" help:"loo (leave one out; the default), kfold (the default with --folds), blocks (in space) or forward (in time)." placeholder:"NAME"`
	Folds  int      `help:"Number of folds (default: 5)." placeholder:"K"`
	Along  []string `help:"Inputs that blocks are cut along, or the one that orders time." placeholder:"COL"`
}

func (*cvCommand) Help() string {
	return examples("krig cv m.krig", "krig cv m.krig --scheme blocks --folds 10")
}

func (c *cvCommand) Run(ctx context.Context, a *app) error {
	o := score.Options{Scheme: score.Scheme(c.Scheme), Folds: c.Folds, Along: c.Along, Seed: a.Seed}
	if o.Scheme == "" && c.Folds != 0 {
		o.Scheme = score.KFold
	}
	if c.Along != nil && o.Scheme != score.Blocks && o.Scheme != score.Forward {
		return usagef("--along needs --scheme blocks or --scheme forward")
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	line := a.startProgress("cross-validating")
	scores, err := score.CrossValidate(ctx, model, o)
	if line.stop(); err != nil {
		return err
	}
	return a.printScores(scores)
}

func (a *app) printScores(total score.Scores) error {
	if a.warn(total.Warnings...); a.JSON {
		return printJSON(os.Stdout, total)
	}
	var p page
	all, names := []score.Scores{total}, []any{""}
	if total.Targets != nil { // their units differ, so the total says little
		all = nil
		for _, name := range slices.Sorted(maps.Keys(total.Targets)) {
			all, names = append(all, total.Targets[name]), append(names, name)
		}
		p.line(names...)
	}
	row := func(name string, of func(score.Scores) any) {
		cells := []any{name}
		for _, s := range all {
			cells = append(cells, of(s))
		}
		p.line(cells...)
	}
	row("n", func(s score.Scores) any { return s.N })
	row("rmse", func(s score.Scores) any { return s.RMSE })
	row("mae", func(s score.Scores) any { return s.MAE })
	row("crps", func(s score.Scores) any { return s.CRPS })
	row("nlpd", func(s score.Scores) any { return s.NLPD })
	row("interval", func(s score.Scores) any { return s.Interval })
	row("coverage", func(s score.Scores) any { return s.Coverage })
	p.paragraph("interval", "share of measurements inside")
	for k, level := range total.Calibration {
		row(fmt.Sprintf("%.0f%%", 100*level.Level), func(s score.Scores) any { return fmt.Sprintf("%.1f%%", 100*s.Calibration[k].Coverage) })
	}
	return p.print(os.Stdout)
}
