package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

type fillCommand struct {
	Grid      string   `arg:"" help:"A NetCDF or GeoTIFF file; - for standard input."`
	Output    string   `short:"o" required:"" help:"File to write: .nc or .tif." placeholder:"OUT"`
	Var       string   `help:"Variable or band to fill (default: the only one)." placeholder:"NAME"`
	Mask      string   `help:"A variable, a FILE or FILE:NAME that is 0 where cells stay empty; none fills them all." placeholder:"NAME|FILE"`
	Covariate []string `sep:"none" help:"A variable, a FILE or FILE:NAME that helps to explain the mean. It may be repeated." placeholder:"NAME|FILE"`
	Each      bool     `help:"Fill each time step from its own cells alone."`
	Samples   int      `help:"Add this many whole fields that could have been measured." placeholder:"K"`
	Model     string   `help:"Use this model's parameters, in place of a fit." placeholder:"MODEL"`
	Save      string   `help:"Also write the model." placeholder:"MODEL"`
	plotFlag
	reportFlag
	modelFlags
}

func (*fillCommand) Help() string {
	return "By default the kernel is the best of a short list, and the mean is linear.\n\n" + examples(
		"krig fill sst.nc -o filled.nc",
		"krig fill chl.nc --var chlor_a --mask sea --transform log -o filled.nc --report filled.html",
		"krig fill lst.tif --covariate elevation.tif -o filled.tif --plot filled.png")
}

func (c *fillCommand) Run(ctx context.Context, a *app) error {
	o, err := c.fillOptions(a)
	if err != nil {
		return err
	}
	return a.read(c.Grid, func(r io.Reader, name string) error {
		file, err := openGrid(r, name)
		if err != nil {
			return err
		}
		job := filling{fillCommand: c, app: a, file: file}
		if job.field, err = file.Field(c.Var); err != nil {
			if c.Var == "" && len(file.Candidates()) > 1 {
				err = fmt.Errorf("%w; name one with --var", err)
			}
			return err
		}
		if err := job.fill(ctx, o); err != nil {
			return err
		}
		return job.finish(ctx)
	})
}

func (c *fillCommand) fillOptions(a *app) (o fill.Options, err error) {
	o = fill.Options{Each: c.Each, Samples: c.Samples, TimeLimit: c.TimeLimit}
	if o.Fit, err = c.options(a); err != nil {
		return o, err
	}
	inputs := []string{c.Grid, c.Model}
	for _, other := range append(slices.Clone(c.Covariate), c.Mask) {
		path, _ := splitVariable(other)
		inputs = append(inputs, path)
	}
	switch extension := strings.ToLower(filepath.Ext(c.Output)); {
	case slices.Contains([]string{".csv", ".tsv", ".jsonl", ".parquet", ".xlsx", ".png", ".gz", ".zarr"}, extension):
		return o, usagef("%s: a filled grid is written as .nc or .tif, not %s", c.Output, extension)
	case c.Samples < 0 || c.Samples > 1000:
		return o, usagef("--samples must be from 0 to 1000")
	case c.Model != "" && (c.Kernel != nil || c.Mean != nil || c.Noise != nil || c.Transform != ""):
		return o, usagef("--model has its own kernel, mean, noise and transform")
	}
	err = cmp.Or(c.addNoise(&o.Fit, source{Table: table.FromColumns("", nil), name: c.Grid}),
		c.checkPlot(), a.checkJSON(c.Output), checkOutputs([]string{c.Output, c.Save, c.Plot, c.Report}, inputs...))
	if err == nil && c.Model != "" {
		o.Model, err = a.loadModel(c.Model)
	}
	return o, err
}

// splitVariable reads FILE or FILE:NAME.
func splitVariable(text string) (path, name string) {
	if _, err := os.Stat(text); err != nil && strings.Contains(text, ":") {
		colon := strings.LastIndex(text, ":")
		return text[:colon], text[colon+1:]
	}
	return text, ""
}

// A filling is the job on one variable. Each layer other than time, such as a depth, is a
// grid of its own.
type filling struct {
	*fillCommand
	*app
	file    *raster.File
	field   *raster.Field
	grids   []fill.Grid
	results []*fill.Result
}

// other reads a variable of this file or of another, on the field's grid.
func (j *filling) other(flag, text string) (c krig.Column, err error) {
	read := func(file *raster.File, name string) error {
		field, err := file.Field(name)
		if err == nil {
			c.Name = field.Name
			c.Values, err = j.field.Align(field)
		}
		return err
	}
	path, name := splitVariable(text)
	if _, absent := os.Stat(path); words.Match(text, j.file.Names()) >= 0 || absent != nil && !strings.ContainsAny(text, "./") {
		err = read(j.file, text)
	} else {
		err = j.read(path, func(r io.Reader, path string) error {
			file, err := openGrid(r, path)
			if err != nil {
				return err
			}
			if name == "" && flag == "--mask" && words.Match("mask", file.Names()) >= 0 {
				name = "mask"
			}
			return read(file, name)
		})
		if strings.HasPrefix(c.Name, "band") || c.Name == j.field.Name { // which says nothing of what it is
			c.Name = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", flag, err)
	}
	return c, err
}

// whole returns the field as one grid, whatever its layers.
func (j *filling) whole() (g fill.Grid, err error) {
	f := j.field
	g = fill.Grid{Name: f.Name, Rows: f.Rows, Cols: f.Cols, Values: f.Values, X: column(f.X), Y: column(f.Y)}
	if n := len(f.Layers); n > 0 && f.Layers[n-1].Name == "time" {
		g.Time = column(f.Layers[n-1])
	} else if i := slices.IndexFunc(f.Fixed, func(a raster.Axis) bool { return a.Name == "time" }); i >= 0 && !math.IsNaN(f.Fixed[i].Values[0]) {
		g.Time = column(f.Fixed[i])
	}
	for _, text := range j.Covariate {
		c, err := j.other("--covariate", text)
		if err != nil {
			return g, err
		}
		g.Covariates = append(g.Covariates, c)
	}
	switch j.Mask {
	case "":
		if words.Match("mask", j.file.Names()) >= 0 && !strings.EqualFold(f.Name, "mask") {
			j.warn("the file has a variable named mask; if it is 0 where cells should stay empty, give --mask mask")
		}
	case "none":
		g.Mask = slices.Repeat([]bool{true}, f.Rows*f.Cols)
	default:
		c, err := j.other("--mask", j.Mask)
		if err != nil {
			return g, err
		}
		for _, v := range c.Values {
			g.Mask = append(g.Mask, v != 0 && !math.IsNaN(v))
		}
	}
	return g, nil
}

func column(a raster.Axis) krig.Column {
	return krig.Column{Name: a.Name, Values: a.Values, Date: a.Date}
}

// layer returns so many values from a place, unless there are only those of one step.
func layer[T any](values []T, from, count int) []T {
	if len(values) <= count {
		return values
	}
	return values[from:][:count]
}

func (j *filling) fill(ctx context.Context, o fill.Options) error {
	whole, err := j.whole()
	if err != nil {
		return err
	}
	size := whole.Rows * whole.Cols * max(1, len(whole.Time.Values))
	if size < len(whole.Values) && cmp.Or(j.Save, j.Plot, j.Report) != "" {
		j.warn("each " + j.field.Layers[0].Name + " has a model of its own; only the first is saved or drawn")
	}
	line := j.startProgress("filling")
	defer line.stop()
	o.Progress = line.set
	for from := 0; from < len(whole.Values); from += size {
		g := whole
		g.Values, g.Mask, g.Covariates = layer(g.Values, from, size), layer(g.Mask, from, size), slices.Clone(g.Covariates)
		for k, c := range g.Covariates {
			g.Covariates[k].Values = layer(c.Values, from, size)
		}
		result := emptyResult(g, o.Samples)
		if size == len(whole.Values) || slices.ContainsFunc(g.Values, func(v float64) bool { return !math.IsNaN(v) }) {
			if result, err = fill.Fill(ctx, g, o); err != nil {
				return fmt.Errorf("%s: %w", j.Grid, err)
			}
		}
		j.grids, j.results = append(j.grids, g), append(j.results, result)
	}
	return nil
}

// emptyResult stands for a layer that has no observed cell.
func emptyResult(g fill.Grid, samples int) *fill.Result {
	return &fill.Result{
		Field:  fill.Field{Values: g.Values, SD: g.Values, SDObs: g.Values, Samples: slices.Repeat([][]float64{g.Values}, samples)},
		Choice: fill.Choice{Warnings: []string{"a layer with no observed cell stays empty"}},
	}
}
