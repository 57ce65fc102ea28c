package likelihood

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Poisson counts independent events. The function is the logarithm of their rate for each unit
// of exposure.
var Poisson = Family{
	Name: "poisson", Link: "the log rate", Exposure: "exposure", Discrete: true,
	New: func(r Row) Likelihood { return linked{poisson{math.Log(r.Exposure)}} },
}

type poisson struct{ logExposure float64 }

func (poisson) Check(y float64) error     { return checkCount(y) }
func (p poisson) Guess(y float64) float64 { return math.Log(y+0.5) - p.logExposure }
func (p poisson) mean(f float64) float64  { return math.Exp(f + p.logExposure) }

func (p poisson) Draw(f float64, random *rand.Rand) float64 {
	return distuv.Poisson{Lambda: min(p.mean(f), 1e15), Src: random}.Rand()
}

func (p poisson) Derivatives(y, f float64) [4]float64 {
	mean := p.mean(f)
	return [4]float64{y*(f+p.logExposure) - mean - lgamma(y+1), y - mean, -mean, -mean}
}

func (p poisson) moments(f float64) (mean, variance float64) { return p.mean(f), p.mean(f) }

func (p poisson) cdf(y, f float64) float64 {
	if y < 0 {
		return 0
	}
	return mathext.GammaIncRegComp(math.Floor(y)+1, p.mean(f))
}
