package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/report"
	"github.com/krig/krig/internal/syntax"
)

type fitCommand struct {
	Data   string   `arg:"" help:"A table (delimited text, .xlsx or Parquet, perhaps gzipped) or a grid (NetCDF or GeoTIFF); - for standard input."`
	Y      []string `name:"y" required:"" sep:"none" help:"Column to predict. Several are fitted together." placeholder:"COL,…"`
	X      []string `name:"x" sep:"none" help:"Input columns; log(COL) models one on its logarithm (default: all other numeric and date columns)." placeholder:"COL,…"`
	Task   string   `help:"Column that tells apart the tasks of a long table." placeholder:"COL"`
	Output string   `short:"o" required:"" help:"Model file to write; - for standard output." placeholder:"MODEL"`
	reportFlag
	modelFlags
	tableFlags
}

type modelFlags struct {
	Kernel           []string      `group:"Model" sep:"none" help:"A formula, auto (the default) or search. Repeat it for a mixture." placeholder:"FORMULA"`
	Mean             []string      `group:"Model" sep:"none" help:"zero, constant (the default, unless auto finds a trend), linear, poly(2), basis(…) or expr(\"…\"). Once, or once for each kernel." placeholder:"M"`
	Noise            []string      `group:"Model" sep:"none" help:"Its sd: fit (the default), a number, a column or a function such as field(). Once, or once for each kernel." placeholder:"N"`
	Weights          string        `group:"Model" help:"Prior weights of a mixture: equal (the default), fit, or a number for each kernel." placeholder:"W,…"`
	Likelihood       string        `group:"Model" help:"gaussian, student, bernoulli, classes, binomial(trials=COL), counts(exposure=COL), poisson, gamma, zeros, bounded(0, 1) or angle(period=360) (default: chosen under auto, else gaussian)." placeholder:"L"`
	Transform        string        `group:"Model" help:"none, log, boxcox or boxcox(0.5); results stay in the original units (default: chosen under auto, else none)." placeholder:"T"`
	Average          *bool         `group:"Model" negatable:"" help:"Average predictions over the parameters (default: under auto and search)."`
	Planar           bool          `group:"Model" help:"Take longitude and latitude as plain numbers."`
	Solver           string        `group:"Model" default:"auto" help:"auto, exact, vecchia, inducing, features or statespace."`
	Neighbors        *int          `group:"Model" help:"Neighbours for vecchia (default: 30 or more, as the kernel needs)." placeholder:"M"`
	Inducing         *int          `group:"Model" help:"Inducing points (default: 500), or Fourier features (default: 1000)." placeholder:"M"`
	OptimizeInducing bool          `group:"Model" help:"Move the inducing points to where they serve best."`
	TimeLimit        time.Duration `group:"Model" help:"Stop searching after this long, and keep the best fit so far." placeholder:"30s"`
}

// perMember returns a flag's value for member i.
func perMember(values []string, i int, fallback string) string {
	if len(values) == 0 {
		return fallback
	}
	return values[min(i, len(values)-1)]
}

// options reads all the flags but the noise, which may name a column.
func (f *modelFlags) options(a *app) (o krig.Options, err error) {
	o = krig.Options{Likelihood: f.Likelihood, Transform: f.Transform, Average: f.Average, Planar: f.Planar, Solver: f.Solver, Threads: a.Threads, Seed: a.Seed}
	if err := cmp.Or(checkFormula("--likelihood", f.Likelihood, cov.CheckLikelihood), checkFormula("--transform", f.Transform, cov.CheckTransform)); err != nil {
		return o, err
	}
	if !slices.Contains(krig.Solvers(), f.Solver) {
		return o, usagef("--solver must be one of %s, not %q", strings.Join(krig.Solvers(), ", "), f.Solver)
	}
	o.Mixture = make([]krig.Member, max(1, len(f.Kernel)))
	if f.Neighbors != nil {
		if o.Neighbors = *f.Neighbors; o.Neighbors < 1 {
			return o, usagef("--neighbors must be at least 1")
		}
	}
	if o.OptimizeInducing = f.OptimizeInducing; f.Inducing != nil {
		if o.Inducing = *f.Inducing; o.Inducing < 1 {
			return o, usagef("--inducing must be at least 1")
		}
	}
	if f.TimeLimit < 0 {
		return o, usagef("--time-limit cannot be negative")
	}
	for _, count := range []int{len(f.Mean), len(f.Noise)} {
		if count > 1 && count != len(o.Mixture) {
			return o, usagef("give --mean and --noise once, or once for each --kernel")
		}
	}
	for i := range o.Mixture {
		if o.Mixture[i].Kernel, err = formula.Kernel(perMember(f.Kernel, i, "auto")); err != nil {
			return o, usagef("--kernel: %w", err)
		}
		if f.Mean == nil {
			continue
		}
		if o.Mixture[i].Mean, err = formula.Mean(perMember(f.Mean, i, "")); err != nil {
			return o, usagef("--mean: %w", err)
		}
	}
	if o.FitWeights = f.Weights == "fit"; o.FitWeights || cmp.Or(f.Weights, "equal") == "equal" {
		return o, nil
	}
	weights := strings.Split(f.Weights, ",")
	for i, text := range weights {
		w, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || !(w > 0) || len(weights) != len(o.Mixture) {
			return o, usagef("--weights takes equal, fit, or a positive number for each --kernel")
		}
		o.Mixture[i].Weight = w
	}
	return o, nil
}

func checkFormula(flag, text string, check func(*syntax.Node) error) error {
	if text == "" || text == "auto" {
		return nil
	}
	n, err := syntax.Parse(text)
	if err == nil {
		err = check(n)
	}
	if err != nil {
		return usagef("%s: %w", flag, err)
	}
	return nil
}

func (f *modelFlags) addNoise(o *krig.Options, s source) (err error) {
	for i := range o.Mixture {
		text := perMember(f.Noise, i, "fit")
		_, notNumber := strconv.ParseFloat(text, 64)
		if j := s.Find(strings.Trim(text, "`")); j >= 0 && text != "fit" && notNumber != nil {
			if len(slices.Compact(slices.Clone(f.Noise))) > 1 {
				return usagef("--noise: a column is the noise of all the members, so give it alone")
			}
			o.NoiseColumn = s.Names[j]
		} else if o.Mixture[i].Noise, err = formula.Noise(text); err != nil {
			if !strings.ContainsAny(text, "(~") {
				_, err = s.resolve(text)
				return fmt.Errorf("--noise: %w", err)
			}
			return usagef("--noise: %w", err)
		}
	}
	return nil
}

// mentions lists the words of the formulas that could be columns, and those of them that
// name tasks.
func (f *modelFlags) mentions() (names, tasks []string) {
	for _, text := range slices.Concat(f.Kernel, f.Mean, f.Noise, []string{"auto | " + f.Likelihood}) {
		if n, err := syntax.Parse(text); err == nil {
			names = append(names, cov.Columns(n)...)
			if spec, err := (cov.Spec{Kernel: n}).Piped(); err == nil && spec.ExposureColumn() != "" {
				names = append(names, spec.ExposureColumn())
			}
			if call := n.Find("tasks"); call != nil {
				tasks = append(tasks, cov.Columns(call)...)
			}
		}
	}
	return names, tasks
}

func (c *fitCommand) load(a *app, o *krig.Options) (s source, data krig.Table, err error) {
	names, tasks := c.mentions()
	expected := slices.Concat(c.Y, c.X, strings.Split(strings.Join(slices.Concat(c.Y, c.X), ","), ","), names)
	if s, err = a.readTable(c.Data, c.tableFlags, expected...); err != nil {
		return s, nil, err
	}
	var errs [4]error
	o.Y, errs[0] = s.resolve(c.Y...)
	var inputs []string
	o.X, inputs, errs[1] = s.resolveInputs(c.X)
	errs[2] = c.addNoise(o, s)
	if o.Task = c.Task; c.Task != "" {
		_, errs[3] = s.resolve(c.Task)
		tasks = append(tasks, c.Task)
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return s, nil, err
	}
	if names = slices.Concat(o.Y, inputs, names, tasks, []string{o.NoiseColumn}); o.X == nil {
		names = s.offered(o.Mixture, names)
	}
	data, err = s.columns(names, tasks...)
	if err == nil && o.X != nil {
		data = append(data, s.spare(names)...)
	}
	return s, data, err
}

func (c *fitCommand) Run(ctx context.Context, a *app) error {
	o, err := c.options(a)
	if err != nil {
		return err
	}
	if err := cmp.Or(a.checkJSON(c.Output), checkOutputs([]string{c.Output, c.Report}, c.Data)); err != nil {
		return err
	}
	search := ctx
	if c.TimeLimit > 0 {
		var stop context.CancelFunc
		search, stop = context.WithTimeout(ctx, c.TimeLimit)
		defer stop()
	}
	s, data, err := c.load(a, &o)
	if err != nil {
		return err
	}
	if errors.Is(ctx.Err(), context.Canceled) { // there is no fit yet to keep
		return ctx.Err()
	}
	line := a.startProgress("fitting")
	o.Progress = line.fitting
	model, err := krig.Fit(search, data, o)
	if line.stop(); err != nil {
		return s.locate(err)
	}
	if err := a.save(model, c.Output, slices.Contains(c.Kernel, "search")); err != nil {
		return err
	}
	return c.writeReport(ctx, a, model, report.Options{})
}

func (*fitCommand) Help() string {
	return examples(
		"krig fit data.csv --y temp -o m.krig",
		"krig fit rain.csv --y mm --x lon,lat --kernel 'matern32(length=field())' -o m.krig --report m.html",
		"krig fit soil.xlsx --y Cd,Ni,Zn --transform log -o m.krig")
}

// save writes a model and describes it; for history, see [describe].
func (a *app) save(model *krig.Model, path string, history bool) error {
	summary := model.Summary()
	a.warn(summary.Warnings...)
	if err := write(path, model.Save); err != nil {
		return err
	}
	switch {
	case a.JSON:
		return printJSON(os.Stdout, summary)
	case a.Quiet:
		return nil
	}
	return describe(besides(path), summary, history, nil)
}
