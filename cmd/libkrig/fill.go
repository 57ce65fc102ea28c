package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
)

// A grid is a [fill.Grid] with its arrays in the request.
type grid struct {
	Name         string
	Rows, Cols   int
	Values, Mask part
	Axes         [3]column // x, y and time
	Covariates   []column
}

func (g grid) parse(c *call) fill.Grid {
	axes := c.request.table(g.Axes[:])
	out := fill.Grid{
		Name: g.Name, Rows: g.Rows, Cols: g.Cols, Values: c.request.floats(g.Values),
		X: axes[0], Y: axes[1], Time: axes[2], Covariates: c.request.table(g.Covariates),
	}
	for _, v := range c.request.floats(g.Mask) {
		out.Mask = append(out.Mask, v != 0)
	}
	return out
}

type fillOptions struct {
	Fit     options
	Model   int64 // or 0
	Each    bool
	Samples int
}

func (o fillOptions) parse(c *call) (out fill.Options, err error) {
	out = fill.Options{TimeLimit: o.Fit.duration(), Each: o.Each, Samples: o.Samples}
	if o.Model != 0 {
		out.Choice = choiceOf(o.Model)
	}
	out.Fit, err = o.Fit.parse(c)
	return out, err
}

// choiceOf returns the model that an earlier call made, with all that a fill chose beside it.
func choiceOf(id int64) *fill.Choice {
	return cmp.Or(find(id).choice, &fill.Choice{Model: madeBy[*krig.Model](id)})
}

func (c *call) keepChoice(choice fill.Choice) fields {
	c.made, c.choice = choice.Model, &choice
	return fields{"summary": choice.Model.Summary(), "check": choice.Check, "warnings": choice.Warnings, "notes": choice.Notes}
}

func layers(f *fill.Field) (t krig.Table) {
	for _, values := range slices.Concat([][]float64{f.Values, f.SD, f.SDObs}, f.Samples) {
		t = append(t, krig.Column{Values: values})
	}
	return t
}

func fillGrid(ctx context.Context, c *call, a struct {
	Grid    grid
	Options fillOptions
}) (fields, error) {
	o, err := a.Options.parse(c)
	if err != nil {
		return nil, err
	}
	r, err := fill.Fill(ctx, a.Grid.parse(c), o)
	if err != nil {
		return nil, err
	}
	reply := c.keepChoice(r.Choice)
	reply["layers"] = layers(&r.Field)
	return reply, nil
}

func surveyChunk(_ context.Context, c *call, a struct {
	Grid     grid
	From, To float64
	Seed     uint64
}) (fields, error) {
	survey, err := fill.Survey(a.Grid.parse(c), a.From, a.To, a.Seed)
	return fields{"survey": survey}, err
}

func chooseModel(ctx context.Context, c *call, a struct {
	Survey  []column
	Steps   bool
	Options fillOptions
}) (fields, error) {
	o, err := a.Options.parse(c)
	if err != nil {
		return nil, err
	}
	choice, err := fill.Choose(ctx, c.request.table(a.Survey), a.Steps, o)
	if err != nil {
		return nil, err
	}
	return c.keepChoice(choice), nil
}

func fillTile(ctx context.Context, c *call, a struct {
	Model int64
	Grid  grid
	Part  fill.Box
}) (fields, error) {
	choice := choiceOf(a.Model)
	field, err := fill.Tile(ctx, choice.Model, a.Grid.parse(c), a.Part, fill.TileOptions{Choice: choice})
	if err != nil {
		return nil, err
	}
	return fields{"layers": layers(field)}, nil
}
