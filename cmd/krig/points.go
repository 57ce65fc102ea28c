package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/format/table"
)

// pointFlags are for the commands that write results beside some points.
type pointFlags struct {
	Grid   string `help:"Points on a grid, in place of a table: 'x=0..10:101,y=3'." placeholder:"GRID"`
	Ahead  *int   `help:"The next steps of a series, at its own spacing, in place of a table." placeholder:"N"`
	Output string `short:"o" default:"-" help:"File to write: .csv, .tsv, .jsonl or .parquet, or with --grid .nc or .tif (default: standard output)." placeholder:"OUT"`
	plotFlag
	tableFlags

	format string // a name with the extension of the table to write, or "" for a grid's file
}

// points are those of a table or of a grid.
type points struct {
	krig.Table // the columns that a model reads
	source     source
	axes       []axis
	labels     []string // of the model, which a grid holds as numbers
}

func (f *pointFlags) check(a *app, model, points string) error {
	format := f.Output
	if a.JSON && format == "-" {
		format = ".jsonl"
	}
	if f.Ahead != nil && points+f.Grid != "" {
		return usagef("--ahead takes the place of a table of points or --grid")
	}
	if f.Ahead == nil && (points == "") == (f.Grid == "") {
		return usagef("give either a table of points or --grid, or for a series --ahead")
	}
	if f.Grid == "" || !raster.IsExtension(filepath.Ext(format)) {
		if _, err := table.WriterFor(format); err != nil {
			return usageError{err}
		}
		f.format = format
	}
	return cmp.Or(f.checkPlot(), checkOutputs([]string{f.Output, f.Plot}, model, points))
}

// points reads those for a model, or with none all the columns.
func (f *pointFlags) points(a *app, path string, model *krig.Model) (at points, err error) {
	switch {
	case f.Ahead != nil:
		return ahead(model, *f.Ahead)
	case f.Grid != "":
		var needed []string
		if model != nil {
			needed, at.labels = model.Summary().X, model.Summary().Labels
		}
		at.axes, err = parseGrid(f.Grid, needed)
		if err == nil && f.format == "" {
			err = checkGrid(filepath.Ext(f.Output), at.axes)
		}
		at.Table = gridPoints(at.axes)
	case model != nil:
		at.source, at.Table, err = a.readPoints(path, f.tableFlags, model)
	default:
		if at.source, err = a.readTable(path, f.tableFlags); err == nil {
			at.Table, err = at.source.columns(at.source.Names)
		}
	}
	return at, err
}

func (f *pointFlags) write(a *app, at points, results []table.Column) error {
	if f.format == "" {
		return write(f.Output, func(w io.Writer) error { return createGrid(w, filepath.Ext(f.Output), at.axes, at.labels, results) })
	}
	var given []table.Column
	for j := 0; f.Ahead == nil && at.axes == nil && j < len(at.source.Names); j++ {
		given = append(given, at.source.Echo(j))
	}
	for j := 0; (f.Ahead != nil || at.axes != nil) && j < len(at.Table); j++ {
		given = append(given, table.Column(at.Table[j]))
	}
	writer, err := at.source.WriterFor(f.format, nil)
	if err != nil {
		return err
	}
	return write(f.Output, func(w io.Writer) error { return writer(w, a.beside(given, results)) })
}

// beside puts results after the given columns, and renames any of those that would share
// a name.
func (a *app) beside(given, results []table.Column) []table.Column {
	all := slices.Concat(given, results)
	uses := map[string]int{}
	for _, c := range all {
		uses[c.Name]++
	}
	for j, c := range given {
		if uses[c.Name] == 1 {
			continue
		}
		for uses[all[j].Name] > 0 {
			all[j].Name += "_in"
		}
		uses[c.Name]--
		uses[all[j].Name]++
		a.warn(fmt.Sprintf("column %q of the points is written as %q", c.Name, all[j].Name))
	}
	return all
}
