package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/format/table"
)

type fillCommand struct {
	Grids     []string `arg:"" name:"grid" sep:"none" help:"A NetCDF or GeoTIFF file or a Zarr store; - for standard input. Several are one series."`
	Output    string   `short:"o" required:"" help:"File to write: .nc or .tif; or DIR/ to write each grid there under its own name." placeholder:"OUT"`
	Var       string   `help:"Variable or band to fill (default: the only one)." placeholder:"NAME"`
	Bands     string   `enum:",time" default:"" help:"Take a GeoTIFF's bands as steps in time." placeholder:"time"`
	Keep      []string `sep:"none" help:"Make gaps of the cells that fail a condition, such as 'quality_level>=4'. It may be repeated." placeholder:"CONDITION"`
	Missing   string   `help:"More values that mark a gap, such as -9999." placeholder:"NUMBER,…"`
	Mask      string   `help:"A variable, a FILE or FILE:NAME that is 0 where cells stay empty, or a condition on one; none fills them all." placeholder:"NAME|FILE"`
	Covariate []string `sep:"none" help:"A variable, a FILE or FILE:NAME that helps to explain the mean. It may be repeated." placeholder:"NAME|FILE"`
	Each      bool     `help:"Fill each time step from its own cells alone."`
	Samples   int      `help:"Add this many whole fields that could have been measured." placeholder:"K"`
	Model     string   `help:"Use this model's parameters, in place of a fit." placeholder:"MODEL"`
	Save      string   `help:"Also write the model." placeholder:"MODEL"`
	Compress  bool     `help:"Write NetCDF-4 with deflate, or a cloud-optimised GeoTIFF."`
	plotFlag
	reportFlag
	modelFlags
}

func (*fillCommand) Help() string {
	return "By default it chooses a kernel, learns the patterns of a series, and calibrates the sds on cells that it hides.\n\n" + examples(
		"krig fill sst.nc -o filled.nc",
		"krig fill chl.nc --var chlor_a --mask sea --transform log -o filled.nc --report filled.html",
		"krig fill days/*.nc --keep 'quality_level>=4' --compress -o filled/",
		"krig fill lst.tif --covariate elevation.tif -o filled.tif --plot filled.png")
}

func (c *fillCommand) Run(ctx context.Context, a *app) error {
	o, err := c.fillOptions(a)
	if err != nil {
		return err
	}
	job := filling{fillCommand: c, app: a}
	if err := job.parseFlags(); err != nil {
		return usageError{err}
	}
	tidy, err := c.makeFolder()
	defer tidy()
	if err != nil {
		return err
	}
	if err := c.checkPaths(job.inputPaths()); err != nil {
		return err
	}
	defer job.close()
	if err := job.open(); err != nil {
		return err
	}
	if err := job.readField(o.Model); err != nil {
		return err
	}
	if err := job.checkOutput(); err != nil {
		return err
	}
	if err := job.fill(ctx, o); err != nil {
		return err
	}
	return job.finish(ctx)
}

func (c *fillCommand) fillOptions(a *app) (o fill.Options, err error) {
	o = fill.Options{Each: c.Each, Samples: c.Samples, TimeLimit: c.TimeLimit}
	if o.Fit, err = c.options(a); err != nil {
		return o, err
	}
	switch extension := strings.ToLower(filepath.Ext(c.Output)); {
	case !c.toFolder() && slices.Contains([]string{".csv", ".tsv", ".jsonl", ".parquet", ".xlsx", ".png", ".gz", ".bz2", ".zip", ".zarr"}, extension):
		return o, usagef("%s: a filled grid is written as .nc or .tif, not %s", c.Output, extension)
	case c.Samples < 0 || c.Samples > 1000:
		return o, usagef("--samples must be from 0 to 1000")
	case c.Model != "" && (c.Kernel != nil || c.Mean != nil || c.Noise != nil || c.Transform != "" || c.Likelihood != ""):
		return o, usagef("--model has its own kernel, mean, noise, likelihood and transform")
	}
	err = cmp.Or(c.addNoise(&o.Fit, source{Table: table.FromColumns("", nil), name: c.Grids[0]}),
		c.checkPlot(), a.checkJSON(c.Output))
	if err == nil && c.Model != "" {
		err = a.read(c.Model, func(r io.Reader, name string) error {
			if o.Choice, err = fill.Load(r, krig.LoadOptions{Threads: a.Threads}); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			o.Model = o.Choice.Model
			return nil
		})
	}
	return o, err
}

// A filling is the job on one variable. Each layer other than time, such as a depth, is a
// grid of its own.
type filling struct {
	*fillCommand
	*app

	codes      []float64          // of --missing
	conditions []raster.Condition // of --keep
	inside     []raster.Condition // of --mask, if it is a condition

	files   []*raster.File
	file    *raster.File // all of them as one
	field   *raster.Field
	grids   []fill.Grid
	results []*fill.Result
}

func (j *filling) parseFlags() (err error) {
	var others []string
	j.codes, others = parseCodes(j.Missing)
	if others != nil {
		return fmt.Errorf("--missing: %q is not a number", others[0])
	}
	for _, text := range j.Keep {
		conditions, err := raster.ParseConditions(text)
		if err != nil {
			return fmt.Errorf("--keep: %w", err)
		}
		j.conditions = append(j.conditions, conditions...)
	}
	j.inside, err = j.maskConditions()
	if err != nil {
		return fmt.Errorf("--mask: %w", err)
	}
	return nil
}

// inputPaths lists all that may be read.
func (j *filling) inputPaths() []string {
	paths := append(slices.Clone(j.Grids), j.Model)
	others := append(slices.Clone(j.Covariate), j.Mask)
	for _, c := range slices.Concat(j.conditions, j.inside) {
		others = append(others, c.Variable)
	}
	for _, other := range others {
		path, _ := splitVariable(other)
		paths = append(paths, path)
	}
	return paths
}

func (j *filling) close() {
	for _, file := range j.files {
		_ = file.Close() // it was only read
	}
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
				return fmt.Errorf("%s: %w", j.file.Name(), err)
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
