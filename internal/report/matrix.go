package report

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/words"
)

// strengths colours covariances, from zero.
func strengths(values []float64) *chart.Scale {
	low, high := chart.Range(values)
	if low < -high/20 {
		return &chart.Scale{Axis: chart.NewAxis("", "", -high, high), Palette: chart.Diverging}
	}
	return &chart.Scale{Axis: chart.NewAxis("", "", 0, high), Palette: chart.Blues}
}

func (r *reporter) matrix(ctx context.Context, v view, t task) (chart.Panel, error) {
	rows := chart.Take(t.rows, figure.Pick(len(t.rows), 120, r.Seed))
	var points krig.Table
	for _, c := range r.inputs {
		if c.Text != nil {
			c.Text = chart.Take(c.Text, rows)
		} else {
			c.Values = chart.Take(c.Values, rows)
		}
		points = append(points, c)
	}
	c, err := r.model.Covariance(ctx, r.complete(points, t), krig.CovarianceOptions{Target: t.target, Prior: true})
	if err != nil {
		return chart.Panel{}, err
	}
	order, label := chart.Spread(len(rows), len(rows)), "rows, in order"
	if len(r.inputs) > 1 || len(v.axes) == 0 {
		order, label = chain(c), "rows, like beside like"
	}
	title := "Covariance of "
	if standardise(c) {
		title = "Correlation of "
	}
	layer := cells(c, order)
	axis := chart.NewAxis(label, "", 0.5, float64(len(rows))+0.5).Whole()
	blank := chart.Panel{X: axis, Y: axis.Reversed(), Aspect: 1, Rigid: true}
	blank.Y.Label = ""
	return figure.Map(blank, title+words.Count(len(rows), "row"), strengths(layer.Values), layer), nil
}

// standardise turns covariances into correlations, if the variances differ so much that
// only the largest would show.
func standardise(c *mat.SymDense) bool {
	sds := make([]float64, c.SymmetricDim())
	for i := range sds {
		sds[i] = math.Sqrt(c.At(i, i))
	}
	if floats.Max(sds) <= 3*floats.Min(sds) {
		return false
	}
	for i := range sds {
		for j := range i + 1 {
			c.SetSym(i, j, c.At(i, j)/sds[i]/sds[j])
		}
	}
	return true
}

// cells returns an image of a matrix, with its first row at the top.
func cells(c *mat.SymDense, order []int) chart.Layer {
	layer := chart.Layer{Kind: chart.Image, Cols: len(order)}
	for _, i := range slices.Backward(order) {
		for _, j := range order {
			layer.Values = append(layer.Values, c.At(i, j))
		}
	}
	return layer
}

// chain orders rows so that each is followed by the one most like the last few.
func chain(c *mat.SymDense) []int {
	order, pull := []int{0}, make([]float64, c.SymmetricDim())
	for len(order) < len(pull) {
		last, next := order[len(order)-1], -1
		for j := range pull {
			pull[j] = 0.7*pull[j] + c.At(last, j)/math.Sqrt(c.At(last, last)*c.At(j, j))
			if !slices.Contains(order, j) && (next < 0 || pull[j] > pull[next]) {
				next = j
			}
		}
		order = append(order, next)
	}
	return order
}

// correlations draws those between the tasks.
func (r *reporter) correlations(names []string, c *mat.SymDense) {
	if len(names) < 2 {
		return
	}
	names = names[:min(len(names), 200)]
	layer, axis := cells(c, chart.Spread(len(names), len(names))), chart.Named("", names)
	layer.Numbered = len(names) <= 8
	scale := &chart.Scale{Axis: chart.NewAxis("", "", -1, 1), Palette: chart.Diverging}
	panel := figure.Map(chart.Panel{X: axis, Y: axis.Reversed(), Aspect: 1, Rigid: true}, "Correlation", scale, layer)
	caption := "How the tasks correlate at one place, without their noise. The stronger it is, the more one tells of another."
	r.page.add(theTasks, picture{Caption: caption, Columns: 3 - min(1, len(names)/9), Frames: still(panel)})
}
