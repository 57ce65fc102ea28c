package report

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/heldout"
	"github.com/krig/krig/score"
)

// A holdout predicts some rows of the data without them.
type holdout struct {
	parts    []heldout.Part
	together bool // whether places have several rows
}

// The Vecchia solver pays for each row that it leaves out, and every solver for each fold of
// places with several rows. So beyond mostLeftOut rows, a sample of places is held out at once.
const mostLeftOut, heldTogether = 20_000, 4000

func (r *reporter) holdOut(ctx context.Context) (h holdout, err error) {
	n := len(r.y)
	inputs, _ := r.model.Data()
	places := heldout.Places(inputs)
	h.together = len(places) < n
	switch {
	case n < 2:
		return h, errors.New("it needs at least two rows")
	case n <= mostLeftOut || r.summary.Solver != "vecchia" && !h.together:
		h.parts, err = heldout.Each(ctx, r.model, places, r.Seed)
		return h, err
	}
	count := max(1, min(n/20, heldTogether)*len(places)/n)
	part, err := heldout.Without(ctx, r.model, n, slices.Concat(chart.Take(places, figure.Pick(len(places), count, r.Seed))...))
	if err == nil {
		h.parts = []heldout.Part{part}
	}
	return h, err
}

// warnOfSpacing leaves a filled grid to its own check.
func (r *reporter) warnOfSpacing(ctx context.Context) error {
	if r.Grid != nil {
		return nil
	}
	spacing, err := heldout.MeasureSpacing(ctx, r.inputs)
	if spacing.Flatters() {
		r.page.Warnings = append(r.page.Warnings, capital(spacing.Warning()))
	}
	return err
}

// A check is how a task's held-out rows were predicted. Its coverages have their ties prorated.
type check struct {
	score.Scores
	together bool
	rows     []int
	y, mean  []float64 // as the pictures' quantity
	ranks    []heldout.Rank
	// z is each measurement's place in its prediction, as the standard normal value that has the
	// same probability below it. Ties are broken at random: these are randomised quantile residuals.
	z []float64
}

// check returns nil if none of the task's rows was predicted.
func (r *reporter) check(t task, h holdout) *check {
	c, random := &check{together: h.together}, rand.New(rand.NewPCG(r.Seed, 2))
	for _, part := range h.parts {
		for i, row := range part.Rows {
			_, own := slices.BinarySearch(t.rows, row)
			if own && chart.Finite(part.Mean[i]+part.SDObs[i]) {
				r.checkRow(c, part, i, random.Float64())
			}
		}
	}
	if c.N == c.Censored {
		return nil
	}
	n := float64(c.N - c.Censored)
	c.RMSE, c.MAE, c.CRPS, c.NLPD, c.Coverage = c.RMSE/math.Sqrt(n), c.MAE/n, c.CRPS/n, c.NLPD/n, c.inside(0.95)
	c.Calibration = []score.Level{{Level: 0.5, Coverage: c.inside(0.5)}}
	return c
}

// farthest is the most sds from its prediction that a measurement is drawn.
const farthest = 6

// checkRow adds one of a part's rows. The uniform number breaks its tie, if it has one.
func (r *reporter) checkRow(c *check, part heldout.Part, i int, uniform float64) {
	row := part.Rows[i]
	y := r.given[row]
	rank := heldout.RankOf(part.Prediction, i, y, r.censored[row])
	z := dist.Probit(rank.Below + uniform*rank.Chance())
	c.rows, c.ranks, c.z = append(c.rows, row), append(c.ranks, rank), append(c.z, min(farthest, max(-farthest, z)))
	shown, mean, miss := r.y[row], part.Mean[i]/r.origins[row].Exposure, y-part.Mean[i]
	if circle := r.quantity.Circle; circle != nil { // the shorter way round
		mean, miss = circle.Wrap(mean), math.Remainder(miss, circle.Period)
		shown = mean + miss
	}
	c.y, c.mean = append(c.y, shown), append(c.mean, mean)
	c.N++
	if rank.Tied() {
		c.Ties++
	}
	if r.censored[row] != 0 {
		c.Censored++
		return
	}
	c.RMSE = math.Hypot(c.RMSE, miss)
	c.MAE += math.Abs(miss)
	c.CRPS += part.CRPS(i, y)
	c.NLPD -= part.LogDensity(i, y)
}

// inside returns the share of the measurements within their central intervals.
func (c *check) inside(level float64) (share float64) {
	for _, rank := range c.ranks {
		share += rank.Prorated(level)
	}
	return share / float64(c.N)
}

func guide(x, y []float64) chart.Layer {
	return chart.Layer{Kind: chart.Line, Colour: chart.Grey, Size: 1, Dashed: true, Aside: true, X: x, Y: y}
}

// diagnose draws the calibration and the residuals.
func (r *reporter) diagnose(v view, t task, c *check) {
	if c == nil {
		return
	}
	if r.quantity.Binary {
		r.diagnoseLabels(t, c)
		return
	}
	shown := figure.Pick(c.N, 5000, r.Seed)
	y, mean, z := chart.Take(c.y, shown), chart.Take(c.mean, shown), chart.Take(c.z, shown)
	censored := chart.Take(r.censored, chart.Take(c.rows, shown))
	dots := func(along chart.Axis, x, y []float64) []chart.Layer {
		layers := figure.Measurements(along, x, y, censored)
		layers[0].Colour = layers[0].Colour&0xff | chart.Blue.Faded(0)
		for k := range layers {
			layers[k].Name = ""
		}
		return layers
	}
	both := chart.Around("predicted", "", y, mean)
	ends := []float64{both.Min, both.Max}
	agreement := chart.Panel{Title: "Agreement", X: both, Y: both, Aspect: 1, Layers: append(dots(both, mean, y), guide(ends, ends))}
	agreement.Y.Label = "measured"

	x, along := mean, chart.Around("predicted", "", mean)
	if len(v.axes) == 1 {
		x = chart.Take(v.axes[0].Values, chart.Take(c.rows, shown))
		along = chart.Around(r.units.Label(v.axes[0].Name), figure.Notation(v.axes[0]), x)
	}
	ends = []float64{along.Min, along.Max}
	residuals := figure.Graph("Errors, in predicted sds", along, "", append(dots(along, x, z), guide(ends, []float64{-1.96, -1.96}), guide(ends, []float64{1.96, 1.96}))...)
	residuals.Aspect = 1

	caption := "Each measurement of " + t.label + " is predicted without it. If the model is right, the calibration follows the diagonal, " +
		"the errors have no pattern and 95% lie between the dashes, and their spread follows the bell. Errors beyond 6 sds are drawn at 6."
	if c.Ties > 0 {
		caption += " An error is the normal value that ranks as the measurement does in its prediction, with ties broken at random (a randomised PIT)."
	}
	if c.Censored > 0 {
		caption += " Pink dots are values below a limit, and light blue ones above."
	}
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
