package report

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/score"
)

// A holdout predicts some rows of the data without them.
type holdout struct {
	*krig.Prediction
	rows []int
}

// The Vecchia solver pays for each row that it leaves out. So beyond mostLeftOut rows, a
// sample of them is held out together.
const mostLeftOut, heldTogether = 20_000, 4000

func (r *reporter) holdOut(ctx context.Context) (h holdout, err error) {
	n := len(r.y)
	h.rows = chart.Spread(n, n)
	switch {
	case n < 2:
		return h, errors.New("it needs at least two rows")
	case n <= mostLeftOut || r.summary.Solver != "vecchia":
		h.Prediction, err = r.model.LeaveOneOut(ctx)
	default:
		unknown := figure.Pick(n, min(n/20, heldTogether), r.Seed)
		known := slices.DeleteFunc(h.rows, func(row int) bool { _, found := slices.BinarySearch(unknown, row); return found })
		h.rows = unknown
		h.Prediction, err = r.model.Holdout(ctx, known, unknown)
	}
	if err != nil {
		return holdout{}, err
	}
	return h, nil
}

// A check is how a task's held-out rows were predicted.
type check struct {
	score.Scores
	rows    []int
	y, mean []float64
	// z is each measurement's place in its prediction, as the standard normal value that
	// has the same probability below it.
	z []float64
}

// check returns nil if none of the task's rows was predicted.
func (r *reporter) check(t task, h holdout) *check {
	if h.Prediction == nil {
		return nil
	}
	c := new(check)
	gaussian := r.summary.Transform == "" && r.summary.Members == nil
	for i, row := range h.rows {
		y := r.y[row]
		if _, own := slices.BinarySearch(t.rows, row); !own || !chart.Finite(h.Mean[i]+h.SDObs[i]) {
			continue
		}
		z := (y - h.Mean[i]) / max(h.SDObs[i], math.SmallestNonzeroFloat64)
		if !gaussian {
			z = normalScore(h.Prediction, i, y)
		}
		c.rows, c.y, c.mean, c.z = append(c.rows, row), append(c.y, y), append(c.mean, h.Mean[i]), append(c.z, min(farthest, max(-farthest, z)))
		c.N, c.RMSE, c.MAE, c.CRPS = c.N+1, math.Hypot(c.RMSE, y-h.Mean[i]), c.MAE+math.Abs(y-h.Mean[i]), c.CRPS+h.CRPS(i, y)
	}
	if c.N == 0 {
		return nil
	}
	n := float64(c.N)
	c.RMSE, c.MAE, c.CRPS, c.Coverage = c.RMSE/math.Sqrt(n), c.MAE/n, c.CRPS/n, c.inside(0.95)
	c.Calibration = []score.Level{{Level: 0.5, Coverage: c.inside(0.5)}}
	return c
}

// farthest is the most sds from its prediction that a measurement is drawn.
const farthest = 6

func normalScore(p *krig.Prediction, row int, y float64) float64 {
	z := 0.0
	for step := farthest / 2.0; step > 1e-3; step /= 2 {
		z += math.Copysign(step, y-p.Quantile(row, distuv.UnitNormal.CDF(z)))
	}
	return z
}

// inside returns the share of the measurements within their central intervals.
func (c *check) inside(level float64) float64 {
	count, reach := 0, distuv.UnitNormal.Quantile((1+level)/2)
	for _, z := range c.z {
		if math.Abs(z) <= reach {
			count++
		}
	}
	return float64(count) / float64(len(c.z))
}

func guide(x, y []float64) chart.Layer {
	return chart.Layer{Kind: chart.Line, Colour: chart.Grey, Size: 1, Dashed: true, Aside: true, X: x, Y: y}
}

// diagnose draws the calibration and the residuals.
func (r *reporter) diagnose(v view, t task, c *check) {
	if c == nil {
		return
	}
	shown := figure.Pick(c.N, 5000, r.Seed)
	y, mean, z := chart.Take(c.y, shown), chart.Take(c.mean, shown), chart.Take(c.z, shown)
	dots := func(x, y []float64) chart.Layer {
		l := figure.Scatter(x, y, nil)
		l.Colour = l.Colour&0xff | chart.Blue.Faded(0)
		return l
	}
	both := chart.Around("predicted", "", y, mean)
	ends := []float64{both.Min, both.Max}
	agreement := chart.Panel{Title: "Agreement", X: both, Y: both, Aspect: 1, Layers: []chart.Layer{dots(mean, y), guide(ends, ends)}}
	agreement.Y.Label = "measured"

	x, along := mean, chart.Around("predicted", "", mean)
	if len(v.axes) == 1 {
		x = chart.Take(v.axes[0].Values, chart.Take(c.rows, shown))
		along = chart.Around(r.units.Label(v.axes[0].Name), figure.Notation(v.axes[0]), x)
	}
	ends = []float64{along.Min, along.Max}
	residuals := figure.Graph("Errors, in predicted sds", along, "", dots(x, z), guide(ends, []float64{-1.96, -1.96}), guide(ends, []float64{1.96, 1.96}))
	residuals.Aspect = 1

	caption := "Each measurement of " + t.label + " is predicted without it. If the model is right, the calibration follows the diagonal, " +
		"the errors have no pattern and 95% lie between the dashes, and their spread follows the bell. Errors beyond 6 sds are drawn at 6."
	r.page.add(theChecks, picture{Task: t.number, Caption: caption, Columns: 4, Frames: still(r.calibration(c), agreement, residuals, histogram(c.z))})
}

func (r *reporter) calibration(c *check) chart.Panel {
	levels, shares := []float64{0}, []float64{0}
	for percent := 1.0; percent < 100; percent++ {
		levels, shares = append(levels, percent), append(shares, 100*c.inside(percent/100))
	}
	ends, axis := []float64{0, 100}, chart.NewAxis("interval (%)", "", 0, 100)
	p := chart.Panel{Title: "Calibration", X: axis, Y: axis, Aspect: 1, Layers: []chart.Layer{guide(ends, ends), figure.Line("", chart.Blue, levels, shares)}}
	p.Y.Label = "measurements inside (%)"
	if r.GridCheck != nil {
		gaps := chart.Layer{Kind: chart.Dots, Name: "in gaps", Colour: chart.Series(1), Size: 3.5}
		for _, l := range r.GridCheck.Calibration {
			gaps.X, gaps.Y = append(gaps.X, 100*l.Level), append(gaps.Y, 100*l.Coverage)
		}
		p.Layers = append(p.Layers, gaps)
	}
	return p
}

func histogram(z []float64) chart.Panel {
	width := 0.5
	if len(z) > 1000 {
		width = 0.25
	}
	least, most := chart.Range(z)
	reach := max(4, math.Ceil(max(-least, most))) + width/2
	edges := span(krig.Column{}, int(math.Round(2*reach/width))+1, -reach, reach).Values
	var x, heights, bell []float64
	for k, count := range stat.Histogram(nil, edges, chart.Sorted(z), nil) {
		x, heights = append(x, edges[k], edges[k+1]), append(heights, count, count)
	}
	fine := span(krig.Column{}, 121, -reach, reach).Values
	for _, v := range fine {
		bell = append(bell, float64(len(z))*width*distuv.UnitNormal.Prob(v))
	}
	bars := figure.Band("", x, make([]float64, len(x)), heights)
	bars.Colour = chart.Blue.Faded(0.45)
	_, tallest := chart.Range(heights, bell)
	return chart.Panel{
		Title: "Spread of the errors", X: chart.NewAxis("error, in predicted sds", "", -reach, reach), Y: chart.NewAxis("measurements", "", 0, 1.05*tallest),
		Aspect: 1, Layers: []chart.Layer{bars, guide(fine, bell)},
	}
}
