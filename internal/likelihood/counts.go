package likelihood

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/hyper"
)

// Counts is the negative binomial, whose variance is mean + mean²/dispersion. The function is as
// for [Poisson], which is its limit for a large dispersion.
var Counts = Family{
	Name: "counts", Link: "the log rate", Sign: "holds counts", Exposure: "exposure", Discrete: true,
	Settings: []Setting{{
		Name: "dispersion", Start: 5, Valid: hyper.Range{Low: 1e-6, High: 1e9},
		Bounds: hyper.Range{Low: 0.01, High: 1e5}, Likely: hyper.Range{Low: 0.3, High: 300},
	}},
	New: func(r Row) Likelihood { return linked{counts{poisson{math.Log(r.Exposure)}, r.Settings[0]}} },
}

type counts struct {
	poisson
	dispersion float64
}

func (c counts) Draw(f float64, random *rand.Rand) float64 {
	luck := distuv.Gamma{Alpha: c.dispersion, Beta: c.dispersion, Src: random}.Rand()
	return c.poisson.Draw(f+math.Log(luck), random)
}

// logOdds are those of the trial that the count is the successes of.
func (c counts) logOdds(f float64) float64 { return f + c.logExposure - math.Log(c.dispersion) }

func (c counts) Derivatives(y, f float64) [4]float64 {
	odds, trials := c.logOdds(f), y+c.dispersion
	p, ways := logistic(odds), lgamma(trials)-lgamma(c.dispersion)-lgamma(y+1)
	variance := trials * p * logistic(-odds)
	return [4]float64{ways + y*odds - trials*softplus(odds), y - trials*p, -variance, -variance * (1 - 2*p)}
}

func (c counts) moments(f float64) (mean, variance float64) {
	mean = c.mean(f)
	return mean, mean + mean*mean/c.dispersion
}

func (c counts) cdf(y, f float64) float64 {
	const fewTerms = 40 // a sum of so many is quicker than the beta function
	odds := c.logOdds(f)
	if y > fewTerms {
		return mathext.RegIncBeta(c.dispersion, math.Floor(y)+1, logistic(-odds))
	}
	p, term, sum := logistic(odds), math.Exp(-c.dispersion*softplus(odds)), 0.0
	for k := 0.0; k <= y; k++ {
		sum += term
		term *= p * (k + c.dispersion) / (k + 1)
	}
	return sum
}
