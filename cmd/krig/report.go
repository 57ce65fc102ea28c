package main

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/krig/krig/internal/report"
	"github.com/krig/krig/internal/words"
)

type reportCommand struct {
	Model  string            `arg:"" help:"A model file."`
	Output string            `short:"o" required:"" help:"The HTML file to write." placeholder:"FILE"`
	Title  string            `help:"Title of the page (default: what the model predicts)." placeholder:"TEXT"`
	Units  map[string]string `mapsep:"," help:"Units for the axes and the errors, such as temp=°C,depth=m." placeholder:"COL=UNIT,…"`
}

func (*reportCommand) Help() string {
	return "The page is one file that works offline. It holds the model's data, or a sample of them.\n\n" + examples(
		"krig report rain.krig -o rain.html",
		"krig report co2.krig --title 'Mauna Loa' --units co2=ppm -o co2.html")
}

func (c *reportCommand) Run(ctx context.Context, a *app) error {
	if err := checkOutput(c.Output, c.Model); err != nil {
		return err
	}
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	summary, units := model.Summary(), map[string]string{}
	columns := slices.Concat(summary.Y, summary.X)
	for _, name := range slices.Sorted(maps.Keys(c.Units)) {
		j := words.Match(name, columns)
		if j < 0 {
			return usagef("--units: the model has no column %q; %s", name, words.Hint(name, columns))
		}
		units[columns[j]] = c.Units[name]
	}
	line := a.startProgress("drawing the report")
	defer line.stop()
	return write(c.Output, func(w io.Writer) error {
		return report.Write(ctx, w, model, report.Options{Title: c.Title, Units: units, Seed: a.Seed})
	})
}
