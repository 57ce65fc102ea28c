package report

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/words"
)

// classes draws each one's probability over a view.
func (s *surface) classes() {
	frames, caption, columns := s.frames(), "The probability of each class.", 1
	for stop, p := range s.predictions {
		if len(s.axes) == 1 {
			x := s.points[stop][0].Values
			frames[stop].Panels = []chart.Panel{figure.ClassCurves("", s.blank.X, x, p, chart.Spread(len(x), len(x)))}
			continue
		}
		rows := s.measured(stop)
		frames[stop].Panels = figure.ClassMaps(s.blank, p, s.field, chart.Take(s.plane.X.Values, rows), chart.Take(s.plane.Y.Values, rows), chart.Take(s.y, rows))
		caption, columns = "The probability of each class. Dots mark where it was found, unless they would hide the map.", 3
	}
	s.page.add(theModel, picture{Caption: caption + s.held(s.view), Columns: columns, Frames: frames})
}

// drawClasses takes the place of a task's pictures and checks.
func (r *reporter) drawClasses(ctx context.Context, v view, h holdout, try func(string, error)) {
	t := r.tasks[0]
	try("picture of the prediction", r.surface(ctx, v, t, nil))
	try("picture of the kernel", r.kernel(ctx, v, t))

	each := make([]check, len(r.summary.Labels)) // against the rest
	var loss, hits float64
	for _, part := range h.parts {
		for i, row := range part.Rows {
			if row < 0 || !chart.Finite(part.Mean[i]) {
				continue
			}
			loss -= part.LogDensity(i, r.y[row])
			hits += indicator(part.Mean[i] == r.y[row])
			for k, c := range part.Classes {
				each[k].add(c, i, int(r.y[row]) == k)
			}
		}
	}
	if each[0].N == 0 {
		return
	}
	n, commonest := float64(each[0].N), 0.0
	var shares []float64
	var panels []chart.Panel
	for k, c := range each {
		shares = append(shares, stat.Mean(c.y, nil))
		commonest = math.Max(commonest, shares[k])
		panels = append(panels, c.reliability(r.summary.Labels[k]))
	}
	r.page.Headlines = append(r.page.Headlines, headline{
		Cards: []card{
			{Name: "Cross-validated log loss", Value: chart.Format(loss/n, 3), Remark: fmt.Sprintf("The same probabilities for all rows score %s.", chart.Format(stat.Entropy(shares), 3))},
			{Name: "In their most probable class", Value: percent(hits / n), Remark: fmt.Sprintf("The commonest class has %s of the rows.", percent(commonest))},
		},
		Method: "From " + words.Count(each[0].N, "measurement") + ", each predicted without its place, with the parameters as fitted.",
	})
	caption := "The reliability of each class's probability, for each measurement without it. Each dot is a group of like probabilities; " +
		"if they are right, 19 dots in 20 lie within their bars."
	r.page.add(theChecks, picture{Caption: caption, Columns: min(4, len(panels)), Frames: still(panels[:min(len(panels), mostTasks)]...)})
}

// add counts a row of a class's probabilities.
func (c *check) add(chances krig.Column, row int, found bool) {
	c.N++
	c.mean, c.y = append(c.mean, chances.Values[row]), append(c.y, indicator(found))
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
