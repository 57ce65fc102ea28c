package main

import (
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/safefile"
)

// toFolder reports whether each grid is written again under its own name.
func (c *fillCommand) toFolder() bool {
	info, err := os.Stat(c.Output)
	return err == nil && info.IsDir() || c.Output != "" && os.IsPathSeparator(c.Output[len(c.Output)-1])
}

// outputPaths returns the one output, or one for each grid.
func (c *fillCommand) outputPaths() (paths []string) {
	if !c.toFolder() {
		return []string{c.Output}
	}
	for _, grid := range c.Grids {
		paths = append(paths, filepath.Join(c.Output, raster.PlainName(grid)))
	}
	return paths
}

// checkPaths makes sure that every output can be written, and that none is an input or another output.
func (c *fillCommand) checkPaths(inputs []string) error {
	if !c.toFolder() {
		return checkOutputs([]string{c.Output, c.Save, c.Plot, c.Report}, inputs...)
	}
	var infos []fs.FileInfo
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil {
			infos = append(infos, info)
		}
	}
	origins := map[string]string{filepath.Clean(c.Save): "--save", filepath.Clean(c.Plot): "--plot", filepath.Clean(c.Report): "--report"}
	for i, path := range c.outputPaths() {
		if c.Grids[i] == "-" {
			return usagef("standard input has no name to be written under in %s", c.Output)
		}
		if origin, taken := origins[path]; taken {
			return usagef("%s and %s would both be written to %s", origin, c.Grids[i], path)
		}
		origins[path] = c.Grids[i]
		if err := safefile.Check(path, infos...); err != nil {
			return err
		}
	}
	return checkOutputs([]string{c.Save, c.Plot, c.Report}, inputs...)
}

// makeFolder makes the output's, if it is new, and returns a function that removes what is still empty of it.
func (c *fillCommand) makeFolder() (tidy func(), err error) {
	var made []string
	for folder := filepath.Clean(c.Output); c.toFolder() && folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Lstat(folder); err == nil {
			break
		}
		made = append(made, folder)
	}
	if made != nil {
		err = os.MkdirAll(c.Output, 0o777)
	}
	return func() {
		for _, folder := range made {
			_ = os.Remove(folder) // which fails if anything is in it
		}
	}, err
}

// eachOutput visits the files to write, each with the part of the field that goes into it.
func (j *filling) eachOutput(visit func(path string, t raster.Target, part raster.Part) error) error {
	parts := []raster.Part{{File: j.file, Field: j.field}}
	if j.toFolder() {
		parts = j.file.Parts(j.field)
	}
	notes := j.notes()
	notes["history"] = j.history(os.Args[1:])
	for i, path := range j.outputPaths() {
		t := raster.Target{Compress: j.Compress, Notes: notes}
		if !j.toFolder() {
			t.Extension = filepath.Ext(path)
		}
		if err := visit(path, t, parts[i]); err != nil {
			return err
		}
	}
	return nil
}

// checkOutput refuses, before the work, what could not be written after it.
func (j *filling) checkOutput() error {
	return j.eachOutput(func(path string, t raster.Target, part raster.Part) error {
		losses, err := part.File.CheckWrite(t, part.Field, part.Share(j.field, j.outputs()))
		if err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
		j.warn(losses...)
		for _, old := range raster.Sidecars(path) {
			if strings.HasPrefix(old, path+".") && !isStdout(path) {
				j.warn(fmt.Sprintf("GDAL will apply %s to the new %s; remove it if it is from an older file", old, path))
			}
		}
		return nil
	})
}

func (j *filling) writeGrids() error {
	outputs := j.outputs()
	return j.eachOutput(func(path string, t raster.Target, part raster.Part) error {
		return write(path, func(w io.Writer) error { return part.File.Write(w, t, part.Field, part.Share(j.field, outputs)) })
	})
}

// outputs have no values until there are results.
func (j *filling) outputs() []raster.Output {
	name := j.field.Name
	output := func(suffix, title string, of func(*fill.Result) []float64) raster.Output {
		o := raster.Output{Name: name + suffix, Title: title}
		for i, r := range j.results {
			if i == 0 {
				o.Values = slices.Clip(of(r))
			} else {
				o.Values = append(o.Values, of(r)...)
			}
		}
		return o
	}
	all := []raster.Output{
		output("", j.field.Title, func(r *fill.Result) []float64 { return r.Values }),
		output("_sd", "standard deviation of the underlying field about "+name, func(r *fill.Result) []float64 { return r.SD }),
		output("_sd_obs", "standard deviation of a new measurement about "+name, func(r *fill.Result) []float64 { return r.SDObs }),
	}
	for k := range j.Samples {
		all = append(all, output(fmt.Sprint("_sample", k+1), "a field that could have been measured", func(r *fill.Result) []float64 { return r.Samples[k] }))
	}
	return append(all, raster.Output{
		Name: name + "_filled", Title: "whether " + name + " was filled", Meanings: []string{"observed", "filled"},
		Values: wereFilled(j.field.Values, all[0].Values),
	})
}

// wereFilled is 1 in the gaps that now have a value, 0 in observed cells, and NaN in those that stay empty.
func wereFilled(before, after []float64) []float64 {
	flags := slices.Clone(after)
	for cell, v := range after {
		switch {
		case math.IsNaN(v):
		case math.IsNaN(before[cell]):
			flags[cell] = 1
		default:
			flags[cell] = 0
		}
	}
	return flags
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// history returns the command for a shell. It has no date, and none of the flags that leave the
// values as they are, so that the same job gives the same bytes.
func (c *fillCommand) history(args []string) string {
	const mostGrids = 12
	skipped := map[string]bool{}
	for i := 1; len(c.Grids) > mostGrids && i < len(c.Grids)-1; i++ {
		skipped[c.Grids[i]] = true
	}
	line := []string{"krig"}
	for i := 0; i < len(args); i++ {
		arg := args[i]
		flag, _, hasValue := strings.Cut(arg, "=")
		switch {
		case slices.Contains([]string{"-o", "--output", "--threads", "--save", "--plot", "--report"}, flag):
			if !hasValue {
				i++
			}
		case slices.Contains([]string{"-q", "--quiet", "--json", "-o" + c.Output}, flag):
		case skipped[arg]:
			line = append(line, "...")
		case plainWord.MatchString(arg):
			line = append(line, arg)
		default:
			line = append(line, "'"+strings.ReplaceAll(arg, "'", `'\''`)+"'")
		}
	}
	return strings.Join(slices.CompactFunc(line, func(a, b string) bool { return a == "..." && b == "..." }), " ")
}
