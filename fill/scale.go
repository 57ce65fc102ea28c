package fill

import (
	"errors"
	"math"
	"strings"

	"github.com/krig/krig"
)

// A scale is that on which a model's predictions are normal.
type scale int

const (
	plainScale scale = iota
	logScale
	otherScale // there is none, or none that this package knows
)

func scaleOf(m *krig.Model) scale {
	s := m.Summary()
	return scaleNamed(s.Transform, s.Likelihood)
}

func scaleNamed(transform, likelihood string) scale {
	switch {
	case likelihood != "" && likelihood != "gaussian":
		return otherScale
	case transform == "" || transform == "none":
		return plainScale
	case transform == "log":
		return logScale
	}
	return otherScale
}

// apply returns NaN for a value that has no logarithm.
func (s scale) apply(v float64) float64 {
	switch {
	case s != logScale:
		return v
	case v > 0:
		return math.Log(v)
	}
	return math.NaN()
}

func (s scale) undo(v float64) float64 {
	if s == logScale {
		return math.Exp(v)
	}
	return v
}

// A normal is a cell's prediction on a scale. Its sds are of the field, and of a new measurement.
type normal struct {
	centre, sd, sdObs float64
	// unseen is the part of sd that comes of having seldom seen the place. The check has few such
	// places, so it is not calibrated.
	unseen float64
}

// normal returns the prediction that has some moments in the data's units.
func (s scale) normal(mean, sd, sdObs float64) normal {
	if s != logScale {
		return normal{mean, sd, sdObs, 0}
	}
	variance := func(sd float64) float64 { return math.Log1p(sd * sd / (mean * mean)) }
	return normal{math.Log(mean) - variance(sdObs)/2, math.Sqrt(variance(sd)), math.Sqrt(variance(sdObs)), 0}
}

// moments is the inverse of [scale.normal].
func (s scale) moments(n normal) (mean, sd, sdObs float64) {
	if s != logScale {
		return n.centre, n.sd, n.sdObs
	}
	mean = math.Exp(n.centre + n.sdObs*n.sdObs/2)
	return mean, mean * math.Sqrt(math.Expm1(n.sd*n.sd)), mean * math.Sqrt(math.Expm1(n.sdObs*n.sdObs))
}

// bounds returns those that the observed values suggest: 0 if none is negative, and then 1 for
// fractions, or 100 for percentages that reach it.
func bounds(least, most float64) (low, high float64) {
	switch {
	case least < 0:
		return -math.MaxFloat64, math.MaxFloat64
	case most <= 1:
		return 0, 1
	case most == 100:
		return 0, 100
	}
	return 0, math.MaxFloat64
}

// logGain returns the nats that each difference between neighbouring cells gains if it is taken
// between logarithms, as a Laplace variable on either scale. It is large where high values are rough.
func logGain(blocks []block) float64 {
	var plain, logs, jacobian, pairs float64
	for _, b := range blocks {
		for cell := 1; cell < len(b.Values); cell++ {
			u, v := b.Values[cell-1], b.Values[cell]
			if cell%b.Cols > 0 && finite(u+v) {
				plain += math.Abs(u - v)
				logs += math.Abs(math.Log(u / v))
				jacobian += math.Log(u*v) / 2
				pairs++
			}
		}
	}
	return math.Log(plain/logs) - jacobian/pairs
}

// checkLikelihood refuses a model whose values cannot be added and subtracted, as a fill's are.
func checkLikelihood(m *krig.Model) error {
	switch name, _, _ := strings.Cut(m.Summary().Likelihood, "("); name {
	case "classes":
		return errors.New("a grid of classes cannot be filled; fit it, and predict on its grid")
	case "angle":
		return errors.New("a grid of directions cannot be filled; fill its east and north components, or fit it and predict on its grid")
	}
	return nil
}
