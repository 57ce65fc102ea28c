package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/krig/krig"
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
	Scheme string   `enum:",loo,rows,kfold,blocks,forward" default:"" help:"loo (each place in turn; the default), rows (each row, though its replicates stay), kfold (the default with --folds), blocks (in space) or forward (in time)." placeholder:"NAME"`
	Folds  int      `help:"Number of folds (default: 5)." placeholder:"K"`
	Along  []string `help:"Inputs that blocks are cut along, or the one that orders time." placeholder:"COL"`
	Group  []string `help:"Hold out together the rows that agree in these columns, such as a drill hole or a cruise." placeholder:"COL"`
	Data   string   `help:"The table that was fitted, if the model lacks a column of --group." placeholder:"FILE"`
	tableFlags
}

func (*cvCommand) Help() string {
	return examples("krig cv m.krig", "krig cv m.krig --scheme blocks --folds 10", "krig cv m.krig --group hole")
}

func (c *cvCommand) Run(ctx context.Context, a *app) error {
	o := score.Options{Scheme: score.Scheme(c.Scheme), Folds: c.Folds, Along: c.Along, Seed: a.Seed, Group: c.Group}
	if o.Scheme == "" && c.Folds != 0 {
		o.Scheme = score.KFold
	}
	if c.Along != nil && o.Scheme != score.Blocks && o.Scheme != score.Forward {
		return usagef("--along needs --scheme blocks or --scheme forward")
	}
	if c.Data != "" && c.Group == nil {
		return usagef("--data needs --group")
	}
	if c.Group != nil && o.Scheme == score.Rows {
		return usagef("--scheme rows holds out no groups")
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	var s source
	if c.Data != "" {
		if s, o.Data, err = c.readGroups(a, model); err != nil {
			return err
		}
	}
	line := a.startProgress("cross-validating")
	scores, err := score.CrossValidate(ctx, model, o)
	if line.stop(); err != nil {
		return s.locate(err)
	}
	return a.printScores(scores)
}

// readGroups reads the inputs too, which show whether the table is the one that was fitted.
func (c *cvCommand) readGroups(a *app, model *krig.Model) (source, krig.Table, error) {
	s, data, err := a.readPoints(c.Data, c.tableFlags, model)
	if err != nil {
		return s, nil, err
	}
	for _, name := range c.Group {
		if _, err := s.resolve(name); err != nil {
			return s, nil, err
		}
		if _, err := data.Column(name); err != nil {
			data = append(data, krig.Column(s.Labels(s.Find(name))))
		}
	}
	return s, data, nil
}

// spare returns, as text, the first few columns that a fit does not name. The model notes which
// of their rows agree, for cv --group.
func (s source) spare(names []string) (spare krig.Table) {
	const mostColumns, mostRows = 24, 200_000 // more would slow the reading of a large table
	named := s.places(names)
	for j, name := range s.Names {
		unique := slices.Index(s.Names, name) == j && !slices.Contains(s.Names[j+1:], name)
		if len(spare) < mostColumns && s.Len() <= mostRows && unique && !named[j] && !s.Absorbed(j) {
			spare = append(spare, krig.Column{Name: name, Text: s.Labels(j).Text})
		}
	}
	return spare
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
	if total.Accuracy != nil {
		p.line("log_loss", *total.LogLoss)
		p.line("brier", *total.Brier)
		p.line("accuracy", *total.Accuracy)
		return p.print(os.Stdout)
	}
	row("rmse", func(s score.Scores) any { return s.RMSE })
	row("mae", func(s score.Scores) any { return s.MAE })
	row("crps", func(s score.Scores) any { return s.CRPS })
	row("nlpd", func(s score.Scores) any { return s.NLPD })
	row("interval", func(s score.Scores) any { return s.Interval })
	row("coverage", func(s score.Scores) any { return s.Coverage })
	if total.LogLoss != nil {
		row("log_loss", func(s score.Scores) any { return optional(s.LogLoss) })
		row("brier", func(s score.Scores) any { return optional(s.Brier) })
		row("auc", func(s score.Scores) any { return optional(s.AUC) })
		return p.print(os.Stdout) // the intervals of a label say little
	}
	shares := func(heading string, of func(score.Scores, score.Level) float64) {
		p.paragraph("interval", heading)
		for k, level := range total.Calibration {
			row(fmt.Sprintf("%.0f%%", 100*level.Level), func(s score.Scores) any { return fmt.Sprintf("%.1f%%", 100*of(s, s.Calibration[k])) })
		}
	}
	shares("share of measurements inside", func(_ score.Scores, l score.Level) float64 { return l.Coverage })
	if total.Ties > 0 {
		shares("with ties at its ends prorated, which should match it", func(s score.Scores, l score.Level) float64 {
			if s.Ties == 0 {
				return l.Coverage
			}
			return l.Prorated
		})
	}
	return p.print(os.Stdout)
}

func optional(v *float64) any {
	if v == nil {
		return "none"
	}
	return *v
}
