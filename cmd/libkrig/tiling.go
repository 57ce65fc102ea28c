package main

import (
	"context"

	"github.com/krig/krig/internal/tiling"
)

// cutGrid describes the tiles that a model fills, or with none the chunks to survey.
func cutGrid(_ context.Context, c *call, a struct {
	Shape [3]int
	Model int64
	X     column // if it has a value for each column
}) (fields, error) {
	t := tiling.ForSurvey(a.Shape)
	if a.Model != 0 {
		wraps := tiling.Wraps(a.X.Name, c.request.floats(a.X.Values))
		t = tiling.New(a.Shape, tiling.SizeFor(choiceOf(a.Model).UsesPatterns()), wraps)
	}
	var axes []fields
	stride := t.Len()
	for axis, count := range t.Counts {
		stride /= count
		span := func(b tiling.Box) [2]int { return [2]int{b.From[axis], b.To[axis]} }
		var tiles []fields
		for k := range count {
			i := k * stride
			tiles = append(tiles, fields{"core": span(t.Core(i)), "part": span(t.Part(i)), "window": span(t.Window(i)), "ramp": t.Ramps(i)[axis]})
		}
		margin := 0
		if count > 1 {
			margin = t.Overlap[axis]
		}
		axes = append(axes, fields{"tiles": tiles, "margin": margin})
	}
	return fields{"axes": axes, "wraps": t.Wraps}, nil
}

func guessLand(_ context.Context, c *call, a struct {
	Places, Ever int
	Observed     part
}) (fields, error) {
	land, warnings := tiling.GuessLand(a.Places, a.Ever, c.request.floats(a.Observed))
	return fields{"land": land, "warnings": warnings}, nil
}
