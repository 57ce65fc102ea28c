package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/heldout"
)

// A bin is some held-out labels that were given like probabilities.
type bin struct {
	predicted, observed float64 // the share of 1s
	reach               float64 // two sds of the observed share, if the probabilities are right
}

// byProbability lists the checked rows from the least probable.
func (c *check) byProbability() []int {
	order := chart.Spread(c.N, c.N)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.mean[a], c.mean[b]) })
	return order
}

// bins hold equal numbers of rows.
func (c *check) bins() (bins []bin) {
	const most, fewestRows = 10, 20
	order, count := c.byProbability(), min(most, max(1, c.N/fewestRows))
	for k := range count {
		rows := order[k*c.N/count : (k+1)*c.N/count]
		p := chart.Take(c.mean, rows)
		variance := floats.Sum(p) - floats.Dot(p, p)
		bins = append(bins, bin{stat.Mean(p, nil), stat.Mean(chart.Take(c.y, rows), nil), 2 * math.Sqrt(variance) / float64(len(rows))})
	}
	return bins
}

// labelCards take the place of the error and the intervals, which say little of two labels.
func (c *check) labelCards() []card {
	common := stat.Mean(c.y, nil)
	loss := card{Name: "Cross-validated log loss", Value: chart.Format(c.NLPD, 3)}
	loss.Remark = fmt.Sprintf("One probability for all rows scores %s. Brier score %s", chart.Format(stat.Entropy([]float64{common, 1 - common}), 3), chart.Format(c.RMSE*c.RMSE, 3))
	if auc := heldout.AUC(c.mean, c.y); chart.Finite(auc) {
		loss.Remark += ", AUC " + chart.Format(auc, 3)
	}
	loss.Remark += "."

	// The slack is that of the intervals' verdict: chance, or else two points.
	bins, gap, slack := c.bins(), 0.0, 0.0
	for _, b := range bins {
		gap += math.Abs(b.observed-b.predicted) / float64(len(bins))
		slack += max(0.02, b.reach) / float64(len(bins))
	}
	reliable := card{Name: "Gap between probabilities and outcomes", Value: percent(gap), Tone: "good", Remark: "The probabilities can be trusted."}
	switch {
	case gap > slack:
		reliable.Tone, reliable.Remark = "poor", "The labels come at other rates than the model gives them."
	case len(bins) < 3:
		reliable.Tone, reliable.Remark = "", "There are too few measurements to judge the probabilities."
	}
	return []card{loss, reliable}
}

// unitSquare is a graph of one share against another, with its diagonal.
func unitSquare(title, across, up string, layers ...chart.Layer) chart.Panel {
	ends := []float64{0, 1}
	return chart.Panel{Title: title, X: chart.Around(across, "", ends), Y: chart.Around(up, "", ends), Aspect: 1, Layers: append(layers, guide(ends, ends))}
}

func (c *check) reliability(title string) chart.Panel {
	chance := chart.Layer{Kind: chart.Bars, Colour: chart.Blue.Faded(0.25), Size: 6}
	dots := chart.Layer{Kind: chart.Dots, Colour: chart.Blue, Size: 3.5}
	for _, b := range c.bins() {
		dots.X, dots.Y = append(dots.X, b.predicted), append(dots.Y, b.observed)
		chance.Y, chance.Top = append(chance.Y, max(0, b.predicted-b.reach)), append(chance.Top, min(1, b.predicted+b.reach))
	}
	chance.X = dots.X
	return unitSquare(title, "predicted probability", "share of measurements", chance, dots)
}

// diagnoseLabels draws the reliability curve and the ROC curve.
func (r *reporter) diagnoseLabels(t task, c *check) {
	panels := []chart.Panel{c.reliability("Reliability")}
	if ones := floats.Sum(c.y); ones > 0 && ones < float64(c.N) {
		order := c.byProbability()
		outcomes := make([]bool, c.N)
		for i, row := range order {
			outcomes[i] = c.y[row] == 1
		}
		hits, alarms, _ := stat.ROC(nil, chart.Take(c.mean, order), outcomes, nil)
		knots := chart.Spread(len(hits), 500)
		curve := figure.Line("", chart.Blue, chart.Take(alarms, knots), chart.Take(hits, knots))
		panels = append(panels, unitSquare("ROC curve", "false positive rate", "true positive rate", curve))
	}
	caption := "The " + r.quantity.Axis(t.label) + ", for each measurement without it. Each dot is a group of like probabilities; " +
		"if they are right, 19 dots in 20 lie within their bars. The further the ROC curve bows from the diagonal, the better the labels are told apart."
	r.page.add(theChecks, picture{Task: t.number, Caption: caption, Columns: 3, Frames: still(panels...)})
}
