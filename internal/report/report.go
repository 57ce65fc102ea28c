// Package report writes one HTML page that shows a model and checks it. The page holds
// all that it needs, and its policy forbids the network.
package report

import (
	"context"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/score"
)

// Options say what goes on the page besides the model. The zero value will do.
type Options struct {
	Title string            // by default the targets' names
	Units map[string]string // by column name
	Seed  uint64
	Notes []string

	// Grid is what the model filled. The maps then show it, in place of predictions.
	Grid *figure.Grid
	// GridCheck scores the fill on observed cells that were hidden in the shape of gaps.
	GridCheck *score.Scores
	// Fill adds the patterns that filled the Grid, and that check by step and by depth.
	Fill *fill.Choice
}

// A reporter builds a page.
type reporter struct {
	Options
	model   *krig.Model
	summary krig.Summary
	units   figure.Units

	inputs   krig.Table // of the data, without the one that tells the tasks apart
	typical  []int      // for each input, a row with a typical value
	quantity figure.Quantity
	y        []float64 // as that quantity
	given    []float64 // as they were given
	origins  []krig.Row
	censored []int
	tasks    []task
	taskName string // of the column that a long table's tasks are in

	relevance []krig.Relevance // nil unless there are many inputs
	filled    chart.Panel      // a map of the Grid, if there is one
	page      page
}

// A task is one of the things that a model predicts. Each has its own pictures.
type task struct {
	number      int // from 1, or 0 if it is the only one
	name, label string
	target      string
	rows        []int // of the model's data
}

// mostTasks limits the tasks that have pictures.
const mostTasks = 12

// Write writes the report of a model.
func Write(ctx context.Context, w io.Writer, m *krig.Model, o Options) error {
	r := &reporter{Options: o, model: m, summary: m.Summary(), units: o.Units}
	names, correlation := m.TaskCorrelation()
	r.findTasks(names)
	for _, c := range r.inputs {
		r.typical = append(r.typical, typical(c))
	}
	r.describe()
	if err := r.draw(ctx, names, correlation); err != nil {
		return err
	}
	r.tabulate()
	return r.page.write(w)
}

func (r *reporter) findTasks(names []string) {
	r.inputs, r.given = r.model.Data()
	r.quantity, r.origins, r.censored = figure.QuantityOf(r.model), r.model.Rows(), figure.Censored(r.model)
	r.y = r.quantity.Data(r.model)
	label := func(target string) string { return r.quantity.Label(r.units, target) }
	first := r.summary.Y[0]
	if names == nil {
		r.tasks = []task{{name: first, label: label(first), target: first, rows: chart.Spread(len(r.y), len(r.y))}}
		return
	}
	stacked, j := len(r.summary.Y) > 1, 0
	if stacked {
		j = len(r.inputs) - 1
	}
	column := r.inputs[j]
	r.inputs = slices.Delete(r.inputs, j, j+1)
	for k, name := range names[:min(len(names), mostTasks)] {
		t := task{number: k + 1, name: name, label: label(name), target: name}
		if !stacked {
			r.taskName, t.target, t.label = column.Name, first, label(first)+" for "+name
		}
		for row, level := range column.Text {
			if level == name {
				t.rows = append(t.rows, row)
			}
		}
		r.tasks, r.page.Tasks = append(r.tasks, t), append(r.page.Tasks, name)
	}
	if len(names) > mostTasks {
		r.page.Notes = append(r.page.Notes, fmt.Sprintf("Only the first %d of the %d tasks are drawn.", mostTasks, len(names)))
	}
}

// draw adds the pictures. One that the model cannot give, as where a formula is not
// finite, leaves a note.
func (r *reporter) draw(ctx context.Context, names []string, correlation *mat.SymDense) error {
	try := func(what string, err error) {
		if note := fmt.Sprintf("There is no %s: %v.", what, err); err != nil && !slices.Contains(r.page.Notes, note) {
			r.page.Notes = append(r.page.Notes, note)
		}
	}
	if err := r.filledGrid(); err != nil {
		return err
	}
	if r.Fill != nil {
		r.gapChecks()
		try("picture of the patterns", r.patterns())
	}
	held, err := r.holdOut(ctx)
	try("cross-validation", err)
	try("measure of the rows' spacing", r.warnOfSpacing(ctx))
	try("ranking of the inputs", r.rank(ctx))
	v := r.newView()
	v.budget = r.affordable(held)
	if len(r.summary.Labels) > 2 {
		r.drawClasses(ctx, v, held, try)
		return ctx.Err()
	}
	for _, t := range r.tasks {
		c := r.check(t, held)
		r.headline(t, c)
		if v.partial {
			try("picture of each input's effect", r.effects(ctx, v, t))
		}
		try("picture of the series", r.series(ctx, t))
		try("picture of the prediction", r.surface(ctx, v, t, c))
		if !v.partial {
			try("picture of each input's effect", r.effects(ctx, v, t))
		}
		try("variogram", r.variogram(ctx, v, t))
		try("picture of the kernel", r.kernel(ctx, v, t))
		r.diagnose(v, t, c)
	}
	r.correlations(names, correlation)
	return ctx.Err()
}

// filledGrid shows the grid that was filled, if there is one.
func (r *reporter) filledGrid() error {
	if r.Grid == nil {
		return nil
	}
	const mostSteps, mostPixels = 36, 700_000
	frames, err := r.Grid.Frames(mostSteps, mostPixels)
	if err != nil {
		return err
	}
	caption := "The grid before and after filling. Grey cells are empty."
	if steps := r.Grid.Steps(); steps > len(frames) {
		caption += fmt.Sprintf(" The slider shows %d of the %d steps.", len(frames), steps)
	}
	if len(frames[0].Panels[0].Layers[0].Values) < r.Grid.Rows*r.Grid.Cols {
		caption += fmt.Sprintf(" The maps are thinned from %d by %d cells.", r.Grid.Cols, r.Grid.Rows)
	}
	r.filled = frames[len(frames)/2].Panels[1]
	columns := 3
	if r.filled.Aspect < 0.6 {
		columns = 2
	}
	r.page.add(theModel, picture{Caption: caption, Columns: columns, Frames: frames})
	return nil
}
