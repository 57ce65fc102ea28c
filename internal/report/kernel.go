package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/space"
)

const kmPerDegree = space.EarthRadius * math.Pi / 180

// A direction is an input along which to move away from the typical point.
type direction struct {
	krig.Column
	name, unit    string
	centre, scale float64 // scale is the units in a step of 1 in the column
	limit, reach  float64 // in the column's units: the furthest to go, and as far as is worth drawing
}

// kernel draws how correlation falls with distance, and the covariance of some rows.
func (r *reporter) kernel(ctx context.Context, v view, t task) error {
	directions := r.directions(v)
	for i := range directions {
		if err := r.findReach(ctx, &directions[i], t); err != nil {
			return err
		}
	}
	groups := slices.Collect(slices.Chunk(directions, 1))
	if v.isSpace() { // the two share a unit, and so a panel
		groups = slices.Replace(groups, 0, 2, directions[:2])
		x, y := &directions[0], &directions[1]
		reach := max(x.reach*x.scale, y.reach*y.scale)
		x.reach, y.reach = min(reach/x.scale, x.limit), min(reach/y.scale, y.limit)
	}
	var panels []chart.Panel
	var failure error
	add := func(p chart.Panel, err error) { panels, failure = append(panels, p), cmp.Or(failure, err) }
	for k, group := range groups {
		if add(r.profiles(ctx, group, t, 1)); k == 0 && len(r.summary.Terms) > 1 {
			add(r.profiles(ctx, group, t, 1./16))
		}
	}
	if len(v.axes) == 2 && !v.partial {
		add(r.footprint(ctx, v, directions[0], directions[1], t))
	}
	if len(t.rows) > 1 {
		add(r.matrix(ctx, v, t))
	}
	if failure != nil || panels == nil {
		return failure
	}
	columns := 3
	if len(panels) == 4 {
		columns = 4
	}
	caption := "What the model assumes before it sees the values: how the function at a point in the middle of the data correlates with its surroundings, and how the rows covary."
	r.page.add(theKernel, picture{Task: t.number, Caption: caption, Columns: columns, Frames: still(panels...)})
	return nil
}

// isSpace reports whether the view is a map with one measure of distance.
func (v view) isSpace() bool {
	return len(v.axes) == 2 && !v.partial && (v.plane.Globe || v.plane.Scattered().Blank.Rigid)
}

func (r *reporter) directions(v view) (all []direction) {
	columns := slices.Clone(v.axes)
	if c, err := r.inputs.Column(v.slider.Name); err == nil && v.slider.Values != nil {
		columns = append(columns, c)
	}
	for _, c := range columns {
		low, high := chart.Range(c.Values)
		d := direction{Column: c, name: "along " + c.Name, unit: r.units[c.Name], centre: c.Values[typical(c)], scale: 1, limit: high - low}
		if d.limit == 0 {
			d.limit = 1
		}
		if c.Date {
			d.unit = "days"
		}
		all = append(all, d)
	}
	if v.plane.Globe {
		east, north := &all[0], &all[1]
		low, high := chart.Range(v.plane.X.Values)
		east.name, east.centre, east.limit = "east", v.plane.Original((low+high)/2), min(high-low, 90)
		east.unit, north.unit = "km", "km"
		east.scale, north.scale = kmPerDegree*max(0.01, math.Cos(north.centre*math.Pi/180)), kmPerDegree
		north.name, north.limit = "north", min(north.limit, max(1e-3, 90-math.Abs(north.centre)))
	}
	return all
}

// correlation returns the kernel's, between the centre and points so far from it in
// each direction.
func (r *reporter) correlation(ctx context.Context, t task, directions []direction, lags ...[]float64) (values []float64, err error) {
	const batch = 63 // each call makes a whole matrix
	for from := 0; from < len(lags[0]); from += batch {
		var points krig.Table
		for j, d := range directions {
			d.Values = append([]float64{0}, lags[j][from:min(from+batch, len(lags[j]))]...)
			floats.AddConst(d.centre, d.Values)
			points = append(points, d.Column)
		}
		c, err := r.model.Covariance(ctx, r.complete(points, t), krig.CovarianceOptions{Target: t.target, Prior: true})
		if err != nil {
			return nil, err
		}
		for i := 1; i < points.Len(); i++ {
			values = append(values, c.At(0, i)/math.Sqrt(c.At(0, 0))/math.Sqrt(c.At(i, i)))
		}
	}
	return values, nil
}

// findReach finds how far the correlation stays clear of zero.
func (r *reporter) findReach(ctx context.Context, d *direction, t task) error {
	lags := floats.LogSpan(make([]float64, 120), d.limit/1e4, d.limit)
	values, err := r.correlation(ctx, t, []direction{*d}, lags)
	last := 0
	for i, v := range values {
		if math.Abs(v) > 0.05 {
			last = i
		}
	}
	if d.reach = min(d.limit, 1.3*lags[last]); d.Date && d.reach > 1500 {
		d.unit, d.scale = "years", 1/365.25
	} else if d.Date && d.reach < 2 {
		d.unit, d.scale = "hours", 24
	}
	return err
}

// profiles draws the correlation in directions that share a unit, to a share of their reach.
func (r *reporter) profiles(ctx context.Context, group []direction, t task, share float64) (chart.Panel, error) {
	var lines []chart.Layer
	var heights []float64
	furthest := 0.0
	for k, d := range group {
		lags := floats.Span(make([]float64, 500), 0, share*d.reach)
		values, err := r.correlation(ctx, t, []direction{d}, lags)
		if err != nil {
			return chart.Panel{}, err
		}
		floats.Scale(d.scale, lags)
		lines, heights, furthest = append(lines, figure.Line(d.name, chart.Series(k), lags, values)), append(heights, values...), max(furthest, floats.Max(lags))
	}
	p := figure.Graph("Close up", chart.NewAxis(figure.Units{"distance": group[0].unit}.Label("distance"), "", 0, furthest), "", lines...)
	if p.Aspect = 0.9; share == 1 {
		p.Title, p.Y = "Correlation", chart.Around("", "", []float64{0, 1}, heights)
	}
	if len(group) == 1 {
		p.Title, p.Layers[0].Name = p.Title+" "+group[0].name, ""
	} else if share < 1 {
		p.Layers[0].Name, p.Layers[1].Name = "", ""
	}
	return p, nil
}

// footprint maps the correlation about the centre.
func (r *reporter) footprint(ctx context.Context, v view, x, y direction, t task) (chart.Panel, error) {
	axis := func(d direction) chart.Axis {
		return chart.NewAxis(figure.Units{d.name: d.unit}.Label(d.name), "", -d.reach*d.scale, d.reach*d.scale)
	}
	blank := chart.Panel{X: axis(x), Y: axis(y), Aspect: 1}
	if aspect := blank.Y.Max / blank.X.Max; v.isSpace() && max(aspect, 1/aspect) < 5 {
		blank.Aspect, blank.Rigid = aspect, true
	}
	const side = 81 // odd, so that a cell lies on the centre
	var across, up []float64
	for i := range side * side {
		across, up = append(across, x.reach*float64(2*(i%side)+1-side)/side), append(up, y.reach*float64(2*(i/side)+1-side)/side)
	}
	values, err := r.correlation(ctx, t, []direction{x, y}, across, up)
	layer := chart.Layer{Kind: chart.Image, Cols: side, Values: values, Smooth: true}
	return figure.Map(blank, "Correlation on the map", strengths(values), layer), err
}
