package figure

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/likelihood"
)

// A Quantity is what the pictures of a model show. Mostly that is the measurement itself. For two
// labels it is the probability of one, and for counts with an exposure it is their rate.
type Quantity struct {
	Binary bool
	Per    string       // the column of exposures or trials
	Above  *float64     // a value whose chance of being exceeded is shown too
	Circle *krig.Circle // the range that directions are drawn in

	one   string // the label that 1 stands for
	share bool   // whether it lies between 0 and 1
}

// QuantityOf returns a model's. That of nil is the plain one.
func QuantityOf(m *krig.Model) (q Quantity) {
	if m == nil {
		return q
	}
	s := m.Summary()
	q.Per, q.one = s.ExposureColumn, "1"
	if s.Labels != nil {
		q.one = s.Labels[1]
	}
	if s.Circle != nil {
		_, y := m.Data()
		q.Circle = shownCircle(y, *s.Circle)
	}
	name, _, _ := strings.Cut(s.Likelihood, "(")
	switch likelihood.Find(name) {
	case &likelihood.Bernoulli:
		q.Binary, q.share = true, true
	case &likelihood.Binomial:
		q.share = true
	case &likelihood.Zeros:
		q.Above = new(float64)
	}
	return q
}

// Label names the quantity of a target.
func (q Quantity) Label(units Units, target string) string {
	if q.Per != "" {
		return units.Label(target) + " / " + units.Label(q.Per)
	}
	return units.Label(target)
}

// Axis is the label of a graph's y axis.
func (q Quantity) Axis(label string) string {
	if q.Binary {
		return "probability that " + label + " is " + q.one
	}
	return label
}

// Titles are those of maps of the data, the mean and the sd.
func (q Quantity) Titles(label string) (data, mean, sd string) {
	if q.Binary {
		return "Measured: 1 where " + label + " is " + q.one, "Probability that " + label + " is " + q.one, "Uncertainty: sd of the probability"
	}
	return "Measured " + label, "Mean of " + label, "Uncertainty: sd of " + label
}

// Scale colours values of the quantity. A probability's has its whole range.
func (q Quantity) Scale(lists ...[]float64) *chart.Scale {
	if q.Binary {
		return chart.NewScale(chart.Viridis, []float64{0, 1})
	}
	if scale := q.circularScale(lists); scale != nil {
		return scale
	}
	return chart.NewScale(chart.Viridis, lists...)
}

// Data returns the model's measurements as the quantity.
func (q Quantity) Data(m *krig.Model) []float64 {
	_, y := m.Data()
	for i, row := range m.Rows() {
		y[i] /= row.Exposure
	}
	return q.Wrap(y)
}

// exposures returns those of some points, or nil if they are all 1.
func (q Quantity) exposures(points krig.Table) []float64 {
	c, err := points.Column(q.Per)
	if q.Per == "" || err != nil {
		return nil
	}
	exposures := slices.Clone(c.Values)
	for row, v := range exposures {
		if !chart.Finite(v) {
			exposures[row] = 1
		}
	}
	return exposures
}

// Rates returns the mean and sd of a prediction for one unit of each of its exposures.
func (q Quantity) Rates(p *krig.Prediction, exposures []float64) *krig.Prediction {
	if q.Per == "" || exposures == nil {
		return p
	}
	return &krig.Prediction{Mean: over(p.Mean, exposures), SD: over(p.SD, exposures)}
}

func over(values, exposures []float64) []float64 {
	return floats.DivTo(make([]float64, len(values)), values, exposures)
}

// OfMean reports whether bands are for the mean. One for a label would run from 0 to 1, and one
// for a count would depend on its exposure.
func (q Quantity) OfMean() bool { return q.Binary || q.Per != "" }

// Holds says what a band of some percent holds.
func (q Quantity) Holds(percent string) string {
	switch {
	case q.Binary:
		return percent + "% interval of the probability"
	case q.OfMean():
		return percent + "% interval of the rate"
	}
	return percent + "% of new measurements"
}

// Interval returns the ends of a band at some rows. That of a mean is from the beta or lognormal
// distribution that has its sd.
func (q Quantity) Interval(p *krig.Prediction, rows []int, level float64) (low, high []float64) {
	if !q.OfMean() {
		return Interval(p.Quantile, rows, level)
	}
	return Interval(func(row int, probability float64) float64 {
		mean, variance := p.Mean[row], p.SD[row]*p.SD[row]
		const least, most = 0.01, 1e6 // trials that a beta may stand for, if its quantile is to converge
		switch {
		case !(mean > 0 && variance > 0) || q.share && mean >= 1:
			return mean
		case q.share:
			size := min(max(mean*(1-mean)/variance-1, least), most)
			return distuv.Beta{Alpha: mean * size, Beta: (1 - mean) * size}.Quantile(probability)
		}
		spread := math.Log1p(variance / (mean * mean))
		return distuv.LogNormal{Mu: math.Log(mean) - spread/2, Sigma: math.Sqrt(spread)}.Quantile(probability)
	}, rows, level)
}

// Chances returns the probability that a new measurement exceeds Above, at each row.
func (q Quantity) Chances(p *krig.Prediction) []float64 {
	chances := make([]float64, len(p.Mean))
	for row := range chances {
		chances[row] = p.Above(row, *q.Above)
	}
	return chances
}

func (q Quantity) chanceTitle(label string) string {
	return "Chance that " + label + " is above " + chart.Format(*q.Above, 6)
}

// ChanceMap shows a layer of [Quantity.Chances].
func (q Quantity) ChanceMap(blank chart.Panel, label string, chances chart.Layer) chart.Panel {
	return Map(blank, q.chanceTitle(label), chart.NewScale(chart.Blues, []float64{0, 1}), chances)
}

// ChanceGraph shows [Quantity.Chances] along an axis.
func (q Quantity) ChanceGraph(along chart.Axis, label string, x, chances []float64) chart.Panel {
	p := Graph(q.chanceTitle(label), along, "", Line("", chart.Blue, x, chances))
	p.Y, p.Aspect = chart.Around("probability", "", []float64{0, 1}), 0.2
	return p
}

// Measurements returns dots as [Measured] does, and those that are censored in colours of their
// own. For censored, see [krig.Row].
func Measurements(along chart.Axis, x, y []float64, censored []int) (layers []chart.Layer) {
	for k, kind := range []struct {
		side int
		name string
	}{{0, ""}, {-1, "below this limit"}, {1, "above this limit"}} {
		rows := slices.DeleteFunc(chart.Spread(len(x), len(x)), func(row int) bool { return censored[row] != kind.side })
		l := Measured(along, chart.Take(x, rows), chart.Take(y, rows))
		if kind.side != 0 {
			l.Name, l.Colour, l.Size = kind.name, chart.Series(k+2), layers[0].Size
		}
		if kind.side == 0 || len(l.X) > 0 {
			layers = append(layers, l)
		}
	}
	return layers
}

// Censored returns [krig.Row].Censored for each row of a model's data.
func Censored(m *krig.Model) (sides []int) {
	for _, row := range m.Rows() {
		sides = append(sides, row.Censored)
	}
	return sides
}
