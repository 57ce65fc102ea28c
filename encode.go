package krig

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// encode reads a table's inputs and its noise.
func (d *dataset) encode(points Table, target string) (data space.Data, warnings []string, err error) {
	if err := points.check(); err != nil {
		return nil, nil, err
	}
	task := 0
	if target != "" {
		if task = words.Match(target, d.Targets); task < 0 {
			return nil, nil, fmt.Errorf("the model does not predict %q; %s", target, words.Hint(target, d.Targets))
		}
	}
	data = d.Space.NewData(points.Len())
	for j, in := range d.Space.Inputs {
		if len(d.Targets) > 1 && in.Name == d.Space.Task {
			floats.AddConst(float64(task), data[j])
			continue
		}
		c, err := points.Column(in.Name)
		if err != nil {
			return nil, nil, err
		}
		if in.Category() {
			var unknown []string
			if c, unknown = encode(c, in.Levels); unknown != nil && in.Name == d.Space.Task {
				return nil, nil, fmt.Errorf("column %q: no task %q; %s", c.Name, unknown[0], words.Hint(unknown[0], in.Levels))
			} else if unknown != nil {
				warnings = append(warnings, fmt.Sprintf("column %q has %s that the fit did not see, such as %q", c.Name, words.Count(len(unknown), "level"), unknown[0]))
			}
		} else if err := d.checkInput(c, in); err != nil {
			return nil, nil, err
		}
		data[j] = c.Values
	}
	warnings = append(warnings, d.strays(data)...)
	guessed, err := d.encodeNoise(points, data[d.Space.Noise()])
	if guessed && d.Exposed {
		warnings = append(warnings, fmt.Sprintf("where column %q is missing, predictions are for 1 of it", d.NoiseColumn))
	} else if guessed {
		warnings = append(warnings, fmt.Sprintf("where column %q is missing, sd_obs uses the median noise of the fit, %s", d.NoiseColumn, syntax.FormatNumber(d.UsualNoise, 3)))
	}
	return data, warnings, err
}

func (d *dataset) checkInput(c Column, in space.Input) error {
	kind := map[bool]string{false: "numbers", true: "dates"}
	switch {
	case c.Text != nil:
		return fmt.Errorf("column %q holds text, and the model was fitted to %s", c.Name, kind[in.Date])
	case c.Date != in.Date && slices.ContainsFunc(c.Values, func(v float64) bool { return !missing(v) }):
		return fmt.Errorf("column %q holds %s, and the model was fitted to %s", c.Name, kind[c.Date], kind[in.Date])
	case d.Space.Sphere != nil && in.Name == d.Space.Sphere.Lat:
		if row := slices.IndexFunc(c.Values, func(v float64) bool { return math.Abs(v) > 90 && !missing(v) }); row >= 0 {
			return fmt.Errorf("row %d, column %q: %v is not a latitude; are %s and %s swapped?", row+1, c.Name, c.Values[row], d.Space.Sphere.Lon, in.Name)
		}
	}
	return nil
}

// encodeNoise reports whether the usual noise stood in for any row's own. Where that is a share
// of the value, it is left negative: it is yet to be multiplied by the prediction.
func (d *dataset) encodeNoise(points Table, noise []float64) (guessed bool, err error) {
	floats.AddConst(d.UsualNoise, noise)
	if d.Log {
		floats.Scale(-1, noise)
	}
	if d.NoiseColumn == "" || words.Match(d.NoiseColumn, points.names()) < 0 {
		return d.NoiseColumn != "", nil
	}
	c, err := points.numbers(d.NoiseColumn)
	for row, v := range c.Values {
		switch {
		case missing(v):
			guessed = true
		case v <= 0 && d.Exposed:
			return false, exposureError(row, c)
		case v < 0:
			return false, fmt.Errorf("row %d, column %q: a noise of %v is negative", row+1, c.Name, v)
		default:
			noise[row] = v
		}
	}
	return guessed, err
}

// complete lists the rows that have all their inputs.
func (d *dataset) complete(data space.Data) []int32 {
	rows := make([]int32, 0, data.Len())
	for row := range data.Len() {
		if !slices.ContainsFunc(data[:d.Space.Y()], func(column []float64) bool { return missing(column[row]) }) {
			rows = append(rows, int32(row))
		}
	}
	return rows
}
