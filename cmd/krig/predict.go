package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

type predictCommand struct {
	Model      string  `arg:"" help:"A model file."`
	Points     string  `arg:"" optional:"" help:"A table with the model's inputs."`
	Grid       string  `help:"Points on a grid, in place of a table: 'x=0..10:101,y=3'." placeholder:"GRID"`
	Output     string  `short:"o" default:"-" help:"File to write: .csv, .tsv, .jsonl or .parquet (default: standard output)." placeholder:"OUT"`
	Level      float64 `default:"0.95" help:"Probability that a new measurement lies between lower and upper."`
	Components bool    `help:"Add the mean and sd of each term of a sum, or of each member of a mixture."`
	Local      bool    `help:"Add the local value of each parameter that varies with position."`
	tableFlags
}

func (c *predictCommand) Run(ctx context.Context, a *app) error {
	format := c.Output
	if a.JSON && format == "-" {
		format = ".jsonl"
	}
	writer, err := table.WriterFor(format)
	switch {
	case err != nil:
		return usageError{err}
	case (c.Points == "") == (c.Grid == ""):
		return usagef("give either a table of points or --grid")
	case !(c.Level > 0 && c.Level < 1):
		return usagef("--level must be between 0 and 1, such as 0.95")
	}
	if err := checkOutput(c.Output, c.Model, c.Points); err != nil {
		return err
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	s, points, given, err := c.points(a, model)
	if err != nil {
		return err
	}
	line := a.startProgress("predicting at " + words.Count(points.Len(), "point"))
	results, warnings, err := c.predict(ctx, model, points)
	if line.stop(); err != nil {
		return s.locate(err)
	}
	a.warn(warnings...)
	return write(c.Output, func(w io.Writer) error { return writer(w, a.beside(given, results)) })
}

// points returns the columns that the model reads, and those that are written again.
func (c *predictCommand) points(a *app, model *krig.Model) (s source, points krig.Table, given []table.Column, err error) {
	if c.Grid != "" {
		points, err = parseGrid(c.Grid, model.Summary().X)
		for _, column := range points {
			given = append(given, table.Column(column))
		}
		return s, points, given, err
	}
	if s, points, err = a.readPoints(c.Points, c.tableFlags, model); err == nil {
		for j := range s.Names {
			given = append(given, s.Echo(j))
		}
	}
	return s, points, given, err
}

func (c *predictCommand) predict(ctx context.Context, model *krig.Model, points krig.Table) (results []table.Column, warnings []string, err error) {
	targets := model.Summary().Y
	for _, target := range targets {
		p, err := model.Predict(ctx, points, krig.PredictOptions{Target: target, Components: c.Components, Local: c.Local})
		if err != nil {
			return nil, nil, err
		}
		add := func(name string, values []float64) {
			if len(targets) > 1 {
				name = target + "_" + name
			}
			results = append(results, table.Column{Name: name, Values: values})
		}
		lower, upper := make([]float64, points.Len()), make([]float64, points.Len())
		for row := range lower {
			lower[row], upper[row] = p.Quantile(row, (1-c.Level)/2), p.Quantile(row, (1+c.Level)/2)
		}
		add("mean", p.Mean)
		add("sd", p.SD)
		add("sd_obs", p.SDObs)
		add("lower", lower)
		add("upper", upper)
		for _, component := range p.Components {
			add("mean_"+component.Name, component.Mean)
			add("sd_"+component.Name, component.SD)
		}
		for _, local := range p.Local {
			add("local_"+local.Name, local.Values)
		}
		if warnings = append(warnings, p.Warnings...); c.Local && p.Local == nil {
			warnings = append(warnings, "--local adds nothing, as no parameter of this model varies with position")
		}
	}
	return results, warnings, nil
}

// beside puts results after the given columns, and renames any of those that would share
// a name.
func (a *app) beside(given, results []table.Column) []table.Column {
	all := slices.Concat(given, results)
	for j, c := range given {
		taken := func(from int) bool {
			return slices.ContainsFunc(slices.Concat(all[from:j], all[j+1:]), func(other table.Column) bool { return other.Name == all[j].Name })
		}
		if !taken(j) {
			continue
		}
		for taken(0) {
			all[j].Name += "_in"
		}
		a.warn(fmt.Sprintf("column %q of the points is written as %q", c.Name, all[j].Name))
	}
	return all
}
