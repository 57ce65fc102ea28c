package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/hyper"
)

// Gamma is positive, with the variance mean²/shape. The function is the logarithm of its mean.
var Gamma = Family{
	Name: "gamma", Link: "the log mean",
	Settings: []Setting{{
		Name: "shape", Start: 5, Valid: hyper.Range{Low: 1e-3, High: 1e9},
		Bounds: hyper.Range{Low: 0.05, High: 1e6}, Likely: hyper.Range{Low: 0.5, High: 1000},
	}},
	New: func(r Row) Likelihood { return linked{gamma{r.Settings[0]}} },
}

type gamma struct{ shape float64 }

func (gamma) Check(y float64) error {
	if y <= 0 {
		return fmt.Errorf("%v is not positive, as the likelihood gamma needs; the likelihood zeros allows 0", y)
	}
	return nil
}

func (gamma) Guess(y float64) float64 { return math.Log(y) }

func (g gamma) Draw(f float64, random *rand.Rand) float64 {
	return math.Exp(f) * distuv.Gamma{Alpha: g.shape, Beta: g.shape, Src: random}.Rand()
}

func (g gamma) Derivatives(y, f float64) [4]float64 {
	x := g.shape * y * math.Exp(-f)
	return [4]float64{g.shape*(math.Log(g.shape*y)-f) - x - math.Log(y) - lgamma(g.shape), x - g.shape, -x, x}
}

func (g gamma) moments(f float64) (mean, variance float64) {
	mean = math.Exp(f)
	return mean, mean * mean / g.shape
}

func (g gamma) cdf(y, f float64) float64 {
	if y <= 0 {
		return 0
	}
	return mathext.GammaIncReg(g.shape, min(g.shape*y*math.Exp(-f), 1e300))
}
