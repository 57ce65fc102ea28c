package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/variogram"
)

type variogramCommand struct {
	Data       string   `arg:"" help:"A table or a grid; - for standard input."`
	Y          string   `name:"y" help:"Measured column (default: the model's)." placeholder:"COL"`
	X          []string `name:"x" sep:"none" help:"Coordinates (default: longitude and latitude, or x and y, or up to three numeric columns)." placeholder:"COL,…"`
	Directions string   `help:"Degrees clockwise from north, such as 0,45,90,135; or how many, from 2 to 12, to spread evenly." placeholder:"D,…"`
	Tolerance  float64  `help:"Degrees either side of a direction (default: 22.5)." placeholder:"T"`
	Bins       int      `help:"Bins of distance (default: more as the rows grow; 21 for 1,000)." placeholder:"N"`
	MaxLag     float64  `help:"Greatest distance, in km on the globe (default: a third of the data's diagonal)." placeholder:"H"`
	Robust     bool     `help:"Use the estimator of Cressie and Hawkins, which outliers move less."`
	Transform  string   `enum:",none,log" default:"" help:"log takes the logarithm first, and none does not (default: as the model)." placeholder:"log"`
	Planar     bool     `help:"Take longitude and latitude as plain numbers."`
	Rows       int      `help:"Pair up at most so many rows, at random (default: 20000)." placeholder:"N"`
	Model      string   `help:"Add what this fitted model expects." placeholder:"MODEL"`
	Output     string   `short:"o" default:"-" help:"File to write: .csv, .tsv, .jsonl or .parquet (default: standard output)." placeholder:"OUT"`
	plotFlag
	tableFlags
}

func (*variogramCommand) Help() string {
	return "It writes a row for each bin: its ends, its mean distance, its pairs and their semivariance.\n\n" + examples(
		"krig variogram soil.csv --y zinc --plot variogram.png",
		"krig variogram soil.csv --directions 0,45,90,135 --model m.krig --plot variogram.png")
}

func (c *variogramCommand) Run(ctx context.Context, a *app) error {
	format := c.Output
	if a.JSON && format == "-" {
		format = ".jsonl"
	}
	writer, err := table.WriterFor(format)
	if err != nil {
		return usageError{err}
	}
	o, err := c.options(a)
	if err != nil {
		return err
	}
	s, data, err := c.load(a, &o)
	if err != nil {
		return err
	}
	line := a.startProgress("pairing up the rows")
	v, err := variogram.Estimate(ctx, data, o)
	line.stop()
	if errors.Is(err, variogram.ErrOptions) {
		return usageError{err}
	}
	if err != nil {
		return s.locate(err)
	}
	a.warn(v.Warnings...)
	var columns []table.Column
	for _, column := range v.Table() {
		columns = append(columns, table.Column(column))
	}
	if err := write(c.Output, func(w io.Writer) error { return writer(w, columns) }); err != nil {
		return err
	}
	return c.writePlot(func(w io.Writer) error { return figure.Variogram(w, c.Plot, v, figure.Options{}) })
}

func (c *variogramCommand) options(a *app) (o variogram.Options, err error) {
	o = variogram.Options{
		Planar: c.Planar, Transform: c.Transform, Bins: c.Bins, MaxLag: c.MaxLag, Tolerance: c.Tolerance,
		Robust: c.Robust, Rows: c.Rows, Threads: a.Threads, Seed: a.Seed,
	}
	if c.Y == "" && c.Model == "" {
		return o, usagef("name the measured column with --y")
	}
	if o.Directions, err = parseDirections(c.Directions); err != nil {
		return o, err
	}
	if err := cmp.Or(c.checkPlot(), checkOutputs([]string{c.Output, c.Plot}, c.Data, c.Model)); err != nil {
		return o, err
	}
	if c.Model != "" {
		o.Model, err = a.loadModel(c.Model)
	}
	return o, err
}

// parseDirections reads a list of azimuths, or a small whole number that counts them.
func parseDirections(text string) (directions []float64, err error) {
	count, notWhole := strconv.Atoi(text)
	if text == "" || notWhole == nil && count >= 2 && count <= 12 {
		return variogram.Evenly(count), nil
	}
	for part := range strings.SplitSeq(text, ",") {
		azimuth, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil {
			return nil, usagef("--directions: expected degrees, such as 0,45,90,135, not %q", text)
		}
		directions = append(directions, azimuth)
	}
	return directions, nil
}

// load reads the table, and gives the options its own names for the columns.
func (c *variogramCommand) load(a *app, o *variogram.Options) (s source, data krig.Table, err error) {
	y, x := c.Y, strings.Split(strings.Join(c.X, ","), ",")
	if o.Model != nil {
		y = cmp.Or(y, o.Model.Summary().Y[0])
		s, data, err = a.readPoints(c.Data, c.tableFlags, o.Model, slices.Concat([]string{y}, c.X, x)...)
	} else {
		s, err = a.readTable(c.Data, c.tableFlags, slices.Concat([]string{y}, c.X, x)...)
	}
	if err != nil {
		return s, nil, err
	}
	measured, err := s.resolve(y)
	if err != nil {
		return s, nil, err
	}
	if len(measured) > 1 {
		return s, nil, usagef("--y takes one column here")
	}
	o.Y = measured[0]
	if o.X, err = s.resolve(c.X...); err != nil || o.Model != nil {
		return s, data, err
	}
	names := s.Names
	if o.X != nil {
		names = slices.Concat(measured, o.X)
	}
	data, err = s.columns(names)
	return s, data, err
}
