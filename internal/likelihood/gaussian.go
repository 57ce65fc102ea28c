package likelihood

import (
	"math"
	"math/rand/v2"

	"github.com/krig/krig/internal/dist"
)

// Gaussian adds normal noise to the function, which describes the transformed measurement.
var Gaussian = Family{Name: "gaussian", Noisy: true, Censors: true, New: func(r Row) Likelihood { return newGaussian(r) }}

// A gaussian records any value beyond low or high as that bound.
type gaussian struct {
	noise     float64
	transform BoxCox
	low, high float64
}

func newGaussian(r Row) gaussian {
	g := gaussian{r.Noise, r.Transform, math.Inf(-1), math.Inf(1)}
	if !r.Transform.Identity() {
		g.low = 0
	}
	return g
}

func (g gaussian) Check(y float64) error   { return g.transform.check(y) }
func (g gaussian) Guess(y float64) float64 { return g.transform.Apply(y) }

// record turns a transformed value into a measurement.
func (g gaussian) record(z float64) float64 { return min(max(g.transform.Invert(z), g.low), g.high) }

func (g gaussian) Draw(f float64, random *rand.Rand) float64 {
	return g.record(f + math.Sqrt(g.noise)*random.NormFloat64())
}

func (g gaussian) Predict(f Normal) dist.Distribution { return warped{g, f} }

// Match is exact for a value, and a step of expectation propagation for a limit. A value on a
// bound is a limit too.
func (g gaussian) Match(y Measurement, b Belief) (site Normal, evidence float64) {
	switch {
	case y.Y <= g.low:
		y.Side = -1
	case y.Y >= g.high:
		y.Side = 1
	}
	z, total := g.transform.Apply(y.Y), b.Cavity.Variance+g.noise
	if y.Side == 0 {
		return Normal{z, max(g.noise, 1e-12*total)}, Normal{b.Cavity.Mean, total}.LogDensity(z) - b.siteEvidence()
	}
	inside := y.Side * (b.Cavity.Mean - z) / math.Sqrt(total)
	chance := logPhi(inside)
	hazard := math.Exp(Normal{0, 1}.LogDensity(inside) - chance)
	site = propagated(b.Cavity, -y.Side*hazard/math.Sqrt(total), hazard*(inside+hazard)/total, total)
	return site, chance - b.siteEvidence()
}

// logPhi is the logarithm of [dist.Phi], far into the lower tail.
func logPhi(z float64) float64 {
	if z > -30 {
		return math.Log(dist.Phi(z))
	}
	u := 1 / (z * z)
	return Normal{0, 1}.LogDensity(z) - math.Log(-z) + math.Log1p(-u*(1-3*u*(1-5*u)))
}
