package structure

import (
	"math"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/syntax"
)

// What each departure from the simplest model costs, in log odds. A parameter's own cost is in
// the evidence; these say how often real data have the feature at all.
const (
	stretchCost = 0.5 // most maps are stretched a little, and few so that it matters
	tiltCost    = 0.5 // on top of the stretch
	rbfCost     = 1   // measurements are seldom infinitely smooth, though simulations are
	termCost    = 1.5 // for each term after the first, which the first can half imitate
	fieldCost   = 2   // its evidence is rough, and errs on the generous side
	studentCost = 2   // a few wild rows are common, but one stray row is not yet a heavy tail
	// Bounds other than 0 to 1 or to 100 are more often ties than limits.
	oddBoundsCost = 6
	// All costs double over so many rows. Approximate likelihoods err in proportion to the rows,
	// and a gain of a thousandth of a nat in each is not worth a slower model.
	costDoubles = 1500
)

// naturalSpread is the sd of log y from which positive values are as likely as not to be positive
// by nature. Values that vary little for their size may as well be degrees Celsius, and a
// transform that the data cannot judge would only bend their extrapolation.
const naturalSpread = 0.3

// prior returns the log odds of a model against the simplest.
func (c *comparison) prior(spec cov.Spec) float64 {
	cost := termCost * float64(len(terms(spec.Kernel))-1)
	for _, formula := range []*syntax.Node{spec.Kernel, spec.Noise} {
		formula.Walk(func(n *syntax.Node) {
			if n.Kind == syntax.Call && n.Text == "field" {
				cost += fieldCost
			}
		})
	}
	if first := terms(spec.Kernel)[0]; smoothnessOf(first) >= 0 {
		cost += c.shapeCost(first)
	}
	if c.open.Likelihood {
		switch spec.Family() {
		case &likelihood.Student:
			cost += studentCost
		case &likelihood.Bounded:
			if !naturalBounds(spec.Likelihood.Get("low").Value, spec.Likelihood.Get("high").Value) {
				cost += oddBoundsCost
			}
		}
	}
	if c.open.Transform && spec.Transform != nil {
		cost += 2 * math.Log(naturalSpread/min(max(c.values.logSpread, 1e-9), naturalSpread))
	}
	return -cost * (1 + float64(c.Data.Len())/costDoubles)
}

func (c *comparison) shapeCost(radial *syntax.Node) (cost float64) {
	if radial.Text == "rbf" {
		cost += rbfCost
	}
	switch metricOf(radial) {
	case "full":
		cost += stretchCost + tiltCost
	case "ard":
		if len(radial.Args) > 1 {
			cost += stretchCost
		}
	}
	return cost
}

func naturalBounds(low, high float64) bool {
	return low == 0 && (high == 1 || high == 100) || low == -1 && high == 1
}
