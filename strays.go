package krig

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// farWidths is how many widths of the data a point must lie beyond them to draw a warning.
// Forecasts and the margins of maps stay within that, and a wrong unit or column seldom does.
const farWidths = 1

// An extent is the range of an input in the data.
type extent struct {
	low, high float64
	wraps     bool // it is a longitude
}

func (d *dataset) extent(j int) extent {
	sphere := d.Space.Sphere
	return extent{floats.Min(d.data[j]), floats.Max(d.data[j]), sphere != nil && sphere.Lon == d.Space.Inputs[j].Name}
}

// beyond returns how many widths a value lies outside the extent, and NaN for a missing one.
func (e extent) beyond(v float64) float64 {
	offset := v - (e.low+e.high)/2
	if e.wraps {
		offset = math.Remainder(offset, 360)
	}
	return math.Abs(offset)/(e.high-e.low) - 0.5
}

// strays warns of points far outside the data, which are mostly a slip.
func (d *dataset) strays(points space.Data) (warnings []string) {
	if len(d.data) == 0 || d.data.Len() == 0 {
		return nil
	}
	if plane := d.Space.Roles().Plane; plane != nil && d.swapped(points, plane[0], plane[1]) {
		names := d.Space.Names()
		return []string{fmt.Sprintf("the points lie outside the data, and would lie inside with %s and %s swapped", names[plane[0]], names[plane[1]])}
	}
	for j, in := range d.Space.Inputs {
		e := d.extent(j)
		if in.Category() || e.low == e.high {
			continue
		}
		far := floats.Count(func(v float64) bool { return e.beyond(v) > farWidths && !missing(v) }, points[j])
		if far > 0 {
			warnings = append(warnings, fmt.Sprintf("column %q has %s far outside the data, which run from %s to %s",
				in.Name, words.Count(far, "point"), sayValue(in, e.low), sayValue(in, e.high)))
		}
	}
	return warnings
}

// swapped reports whether no point is among the data, and most would be if a map's two
// coordinates changed places.
func (d *dataset) swapped(points space.Data, east, north int) bool {
	across, along := d.extent(east), d.extent(north)
	const margin = 0.25 // of a width: points are often a little outside the data
	inside := func(x, y float64) bool { return across.beyond(x) <= margin && along.beyond(y) <= margin }
	ifSwapped := 0
	for row := range points.Len() {
		if inside(points[east][row], points[north][row]) {
			return false
		}
		if inside(points[north][row], points[east][row]) {
			ifSwapped++
		}
	}
	return 2*ifSwapped > points.Len()
}

func sayValue(in space.Input, v float64) string {
	if in.Date {
		return time.Unix(int64(v*86400), 0).UTC().Format(time.DateOnly)
	}
	return syntax.FormatNumber(v, 6)
}
