package likelihood

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/hyper"
)

// fewestDegrees is the least df that a fit may choose, which keeps the variance finite. Moments
// count a written df as no less.
const fewestDegrees = 2.5

// Student adds noise with the tails of Student's t. The model's noise is its scale.
var Student = Family{
	Name: "student", Sign: "has outliers", Noisy: true,
	Settings: []Setting{{
		Name: "df", Start: 4, Valid: hyper.Range{Low: 1, High: 1e6},
		Bounds: hyper.Range{Low: fewestDegrees, High: 200}, Likely: hyper.Range{Low: 3, High: 10},
	}},
	New: func(r Row) Likelihood { return student{newGaussian(r), r.Settings[0]} },
}

// A student is a gaussian whose precision has a factor with a gamma distribution.
type student struct {
	gaussian
	df float64
}

func (s student) Draw(f float64, random *rand.Rand) float64 {
	return s.record(distuv.StudentsT{Mu: f, Sigma: math.Sqrt(s.noise), Nu: s.df, Src: random}.Rand())
}

// Match is a step of variational Bayes: the factor takes its expected value. Laplace's method and
// expectation propagation both fail on an outlier, where the logarithm is not concave.
func (s student) Match(y Measurement, b Belief) (site Normal, evidence float64) {
	z, f := s.transform.Apply(y.Y), b.Posterior()
	noise := max(s.noise, 1e-12*b.Cavity.Variance)
	square := (z-f.Mean)*(z-f.Mean) + f.Variance
	bound := lgamma((s.df+1)/2) - lgamma(s.df/2) - math.Log(math.Pi*s.df*noise)/2 - (s.df+1)/2*math.Log1p(square/(s.df*noise))
	standIn := b.Site.LogDensity(f.Mean) - f.Variance/(2*b.Site.Variance)
	return Normal{z, (s.df*noise + square) / (s.df + 1)}, bound - standIn
}

func (s student) Predict(f Normal) dist.Distribution { return heavyTailed{s, f} }

type heavyTailed struct {
	student
	f Normal
}

// scaled returns the distribution for one factor of the noise's variance.
func (h heavyTailed) scaled(factor float64) warped {
	w := warped{h.gaussian, h.f}
	w.noise *= factor
	return w
}

// Moments are those under normal noise of the same variance. Without a transform that is exact,
// and with one it keeps them finite.
func (h heavyTailed) Moments() dist.Moments {
	df := max(h.df, fewestDegrees)
	return h.scaled(df / (df - 2)).Moments()
}

// factors visits factors of the variance, evenly spaced in their logarithm, with the logarithms
// of their probabilities. It leaves out those that are less likely than the floor.
func (h heavyTailed) factors(floor float64, visit func(factor, logWeight float64)) {
	shape := h.df / 2
	step := min(0.8, 0.9/math.Sqrt(shape))
	peak := shape*math.Log(shape) - lgamma(shape) + math.Log(step)
	for _, direction := range []float64{-step, step} {
		for u := direction / 2; ; u += direction {
			precision := math.Exp(u)
			logWeight := peak + shape*(u-precision)
			if !(logWeight > floor) {
				break
			}
			visit(1/precision, logWeight)
		}
	}
}

// negligible is the logarithm of a probability that can be left out.
const negligible = -13

func (h heavyTailed) CDF(y float64) float64 {
	if y < h.low {
		return 0
	}
	miss, below, total := h.transform.Apply(y)-h.f.Mean, 0.0, 0.0
	h.factors(negligible, func(factor, logWeight float64) {
		weight := math.Exp(logWeight)
		below += weight * dist.Phi(miss/math.Sqrt(h.f.Variance+factor*h.noise+1e-300))
		total += weight
	})
	return below / total
}

func (h heavyTailed) LogDensity(y float64) float64 {
	if y < h.low || y == h.low && h.transform.Power == 0 {
		return math.Inf(-1)
	}
	miss := h.transform.Apply(y) - h.f.Mean
	farOut := min(h.df/2*math.Log1p(miss*miss/(h.df*h.noise+1e-300)), 700) // only large factors explain an outlier
	var logs []float64
	h.factors(negligible-farOut, func(factor, logWeight float64) { logs = append(logs, logWeight+h.scaled(factor).LogDensity(y)) })
	return floats.LogSumExp(logs)
}

func (h heavyTailed) Around(p float64) (low, high float64) {
	a, _ := h.scaled(1).Around(p)
	b, _ := h.scaled(4).Around(p)
	return min(a, b), max(a, b)
}

func lgamma(x float64) float64 {
	v, _ := math.Lgamma(x)
	return v
}
