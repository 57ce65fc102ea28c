package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/krig/krig/internal/dist"
)

// A response is a distribution whose mean grows with the function, through a log or a logit
// link. Quadrature makes a [Likelihood] of it.
type response interface {
	Concave
	Check(y float64) error
	Guess(y float64) float64
	Draw(f float64, random *rand.Rand) float64
	moments(f float64) (mean, variance float64)
	cdf(y, f float64) float64
}

type linked struct{ response }

// widestStep is the spacing at which the trapezoid rule still has six digits for either link.
const widestStep = 0.7

// trapezoid visits evenly spaced points on both sides of the centre of a bell-shaped integrand,
// outwards, for five standard deviations and then until visit reports that little is left. It
// returns the spacing.
func trapezoid(bell Normal, visit func(f float64) (little bool)) float64 {
	const mostSteps = 400
	sd := math.Sqrt(bell.Variance)
	step := max(min(0.8*sd, widestStep), 8*sd/mostSteps)
	for _, direction := range []float64{-1, 1} {
		for k := range mostSteps {
			away := (float64(k) + 0.5) * step
			if visit(bell.Mean+direction*away) && away > 5*sd {
				break
			}
		}
	}
	return step
}

// tilt multiplies a normal by the likelihood. It returns the moments of the product, and the
// logarithm of its integral.
func (l linked) tilt(y float64, prior Normal) (tilted Normal, logTotal float64) {
	mode := Normal{Mean: prior.Mean}
	for range 100 { // Newton's method
		d := l.Derivatives(y, mode.Mean)
		mode.Variance = 1 / (1/prior.Variance - d[2])
		step := mode.Variance * (d[1] - (mode.Mean-prior.Mean)/prior.Variance)
		mode.Mean += min(max(step, -1), 1)
		if step*step < 1e-3*mode.Variance {
			break
		}
	}
	logProduct := func(f float64) float64 {
		return l.Derivatives(y, f)[0] - (f-prior.Mean)*(f-prior.Mean)/(2*prior.Variance)
	}
	peak := logProduct(mode.Mean)
	var total, first, second float64
	step := trapezoid(mode, func(f float64) bool {
		weight, away := math.Exp(logProduct(f)-peak), f-mode.Mean
		total, first, second = total+weight, first+weight*away, second+weight*away*away
		return weight < 1e-7
	})
	first, second = first/total, second/total
	return Normal{mode.Mean + first, second - first*first}, peak + math.Log(total*step/math.Sqrt(2*math.Pi*prior.Variance))
}

// certain is a variance of the function that is as good as none.
const certain = 1e-8

// Match is a step of expectation propagation.
func (l linked) Match(y Measurement, b Belief) (site Normal, evidence float64) {
	cavity := b.Cavity
	if cavity.Variance < 1e4*certain { // the moments would differ from the cavity's by little more than their error
		d := l.Derivatives(y.Y, cavity.Mean)
		return propagated(Normal{Mean: cavity.Mean}, -d[1], -d[2], 1), d[0] - b.siteEvidence()
	}
	tilted, logTotal := l.tilt(y.Y, cavity)
	slope, curvature := (cavity.Mean-tilted.Mean)/cavity.Variance, (1-tilted.Variance/cavity.Variance)/cavity.Variance
	return propagated(cavity, slope, curvature, 1+cavity.Variance), logTotal - b.siteEvidence()
}

func (l linked) Predict(f Normal) dist.Distribution { return compound{l, f} }

// A compound distribution is a response's, averaged over the function.
type compound struct {
	linked
	f Normal
}

func (c compound) Moments() dist.Moments {
	centre, variance := c.moments(c.f.Mean)
	if c.f.Variance < certain {
		return dist.Moments{Mean: centre, Variance: variance}
	}
	var total, first, second, noise float64
	trapezoid(c.f, func(f float64) bool {
		weight := math.Exp(-(f - c.f.Mean) * (f - c.f.Mean) / (2 * c.f.Variance))
		mean, variance := c.moments(min(f, 300))
		square := weight * (mean - centre) * (mean - centre)
		total, first, second, noise = total+weight, first+weight*(mean-centre), second+square, noise+weight*variance
		return square <= 1e-7*second
	})
	latent := max(0, second/total-first*first/(total*total))
	return dist.Moments{Mean: centre + first/total, Latent: latent, Variance: latent + noise/total}
}

func (c compound) LogDensity(y float64) float64 {
	switch {
	case c.Check(y) != nil:
		return math.Inf(-1)
	case c.f.Variance < certain:
		return c.Derivatives(y, c.f.Mean)[0]
	}
	_, logTotal := c.tilt(y, c.f)
	return logTotal
}

// edge describes the step from 1 to 0 that the chance of staying within y takes, as the function
// grows.
func (l linked) edge(y float64) Normal {
	at := l.Guess(y)
	return Normal{at, 1 / max(-l.Derivatives(y, at)[2], 1)}
}

// CDF integrates a normal step in closed form, and what the true step differs by, which is a
// bell, by quadrature. That serves whether the function or the response is the narrower.
func (c compound) CDF(y float64) float64 {
	if c.f.Variance < certain || c.cdf(y, -math.MaxFloat32) == c.cdf(y, 300) { // or y is outside the support
		return c.cdf(y, c.f.Mean)
	}
	edge, rest := c.edge(y), 0.0
	width, peak := math.Sqrt(edge.Variance), 1/math.Sqrt(2*math.Pi*c.f.Variance)
	step := trapezoid(Belief{c.f, edge}.Posterior(), func(f float64) bool {
		part := math.Exp(-(f-c.f.Mean)*(f-c.f.Mean)/(2*c.f.Variance)) * (c.cdf(y, f) - dist.Phi((edge.Mean-f)/width))
		rest += part
		return math.Abs(part) < 1e-7
	})
	return dist.Phi((edge.Mean-c.f.Mean)/math.Sqrt(edge.Variance+c.f.Variance)) + rest*step*peak
}

func (c compound) Around(p float64) (low, high float64) {
	const margin = 0.15 // in standard deviations
	typical, _ := c.moments(c.f.Mean)
	sd, z := math.Sqrt(c.f.Variance+c.edge(typical).Variance), min(max(dist.Probit(p), -30), 30)
	low, _ = c.moments(c.f.Mean + (z-margin)*sd)
	high, _ = c.moments(min(c.f.Mean+(z+margin)*sd, 300))
	return min(low, high*(1-1e-9)), high
}

// checkCount refuses what is not a count.
func checkCount(y float64) error {
	if y < 0 || y != math.Floor(y) {
		return fmt.Errorf("%v is not a count, which is a whole number from 0 up", y)
	}
	return nil
}

// softplus is log(1 + exp x).
func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
