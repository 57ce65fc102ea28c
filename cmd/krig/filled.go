package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/report"
	"github.com/krig/krig/internal/words"
)

// finish writes a filled grid, says what was done, and draws it.
func (j *filling) finish(ctx context.Context) error {
	first := slices.IndexFunc(j.results, func(r *fill.Result) bool { return r.Model != nil })
	if first < 0 {
		return fmt.Errorf("%s: %s has no observed cell", j.file.Name(), j.field.Name)
	}
	for _, r := range j.results {
		j.warn(r.Warnings...)
	}
	g, r := j.grids[first], j.results[first]
	if err := j.writeGrids(); err != nil {
		return err
	}
	if j.Save != "" {
		if err := write(j.Save, r.Save); err != nil {
			return err
		}
	}
	picture := &figure.Grid{
		Name: g.Name, Unit: j.field.Unit, Rows: g.Rows, Cols: g.Cols, Observed: g.Values, Filled: r.Values, SD: r.SD, Log: r.Model.Summary().Transform == "log",
		X: figure.Coordinate{Name: g.X.Name, Unit: j.field.X.Unit, Values: g.X.Values},
		Y: figure.Coordinate{Name: g.Y.Name, Unit: j.field.Y.Unit, Values: g.Y.Values},
	}
	if g.Time.Date {
		picture.Times = g.Time.Values
	}
	page := report.Options{Grid: picture, Units: map[string]string{g.Name: j.field.Unit}, Notes: slices.Concat(r.Warnings, r.Notes), Fill: &r.Choice}
	if r.Check.N > 0 {
		page.GridCheck = &r.Check
	}
	return cmp.Or(j.print(), j.writePlot(func(w io.Writer) error { return figure.Filled(w, j.Plot, picture) }), j.writeReport(ctx, j.app, r.Model, page))
}

// notes record the models in the file, a line for each layer.
func (j *filling) notes() map[string]string {
	notes := map[string]string{}
	for _, r := range j.results {
		if r.Model == nil {
			continue
		}
		s := r.Model.Summary()
		for key, text := range map[string]string{"kernel": s.Kernel, "mean": s.Mean, "noise": s.Noise, "transform": s.Transform, "likelihood": s.Likelihood, "check": checked(r), "notes": strings.Join(r.Notes, ". ")} {
			if text != "" {
				notes["krig_"+key] = strings.TrimPrefix(notes["krig_"+key]+"\n"+text, "\n")
			}
		}
	}
	return notes
}

func checked(r *fill.Result) string {
	if r.Check.N == 0 {
		return "none, as too few cells are observed"
	}
	return fmt.Sprintf("on %s hidden in the shape of gaps, rmse %.3g, and %.1f%% inside their 95%% intervals",
		words.Count(r.Check.N, "cell"), r.Check.RMSE, 100*r.Check.Coverage)
}

func (j *filling) print() error {
	type described struct {
		*fill.Result
		Variable string       `json:"variable"`
		Model    krig.Summary `json:"model"`
	}
	var p page
	var all []described
	for k, r := range j.results {
		if r.Model == nil {
			continue
		}
		s, name := r.Model.Summary(), j.field.Name
		if all = append(all, described{r, name, s}); len(j.results) > 1 {
			name += fmt.Sprint(", layer ", k+1)
		}
		p.line(fmt.Sprintf("%s: filled %s from %s", name, words.Count(r.Filled, "gap"), words.Count(r.Observed, "observed cell")))
		p.paragraph("kernel", rounded(s.Kernel))
		for _, sentence := range s.Terms {
			p.line("", "- "+sentence)
		}
		p.line("mean", rounded(s.Mean))
		p.line("noise", rounded(s.Noise))
		for _, note := range r.Notes {
			p.line("note", note)
		}
		if p.line("check", checked(r)); len(r.Tried) > 1 {
			p.paragraph("rmse", "crps", "kernels compared on those cells")
			for _, t := range r.Tried {
				p.line(t.RMSE, t.CRPS, t.Kernel)
			}
		}
		if k+1 < len(j.results) {
			p.line()
		}
	}
	switch {
	case j.JSON && len(j.results) > 1:
		return printJSON(os.Stdout, map[string]any{"layers": all})
	case j.JSON:
		return printJSON(os.Stdout, all[0])
	case j.Quiet:
		return nil
	}
	return p.print(besides(j.Output))
}
