package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Binomial counts successes in some trials. The function is the log odds of each.
var Binomial = Family{
	Name: "binomial", Link: "the log odds", Exposure: "trials", Discrete: true,
	New: func(r Row) Likelihood { return linked{binomial{r.Exposure}} },
}

// Bernoulli is one trial.
var Bernoulli = Family{
	Name: "bernoulli", Link: "the log odds", Sign: "holds only 0 and 1", Discrete: true,
	New: func(Row) Likelihood { return linked{binomial{1}} },
}

type binomial struct{ trials float64 }

func (b binomial) Check(y float64) error {
	switch {
	case checkCount(b.trials) != nil:
		return fmt.Errorf("%v is not a whole number of trials", b.trials)
	case b.trials == 1 && y != 0 && y != 1:
		return fmt.Errorf("%v is neither 0 nor 1, the outcomes of one trial", y)
	case y > b.trials:
		return fmt.Errorf("%v successes are more than the %v trials", y, b.trials)
	}
	return checkCount(y)
}

func (b binomial) Guess(y float64) float64 { return math.Log((y + 0.5) / (b.trials - y + 0.5)) }

func (b binomial) Draw(f float64, random *rand.Rand) float64 {
	return distuv.Binomial{N: b.trials, P: logistic(f), Src: random}.Rand()
}

func (b binomial) Derivatives(y, f float64) [4]float64 {
	p, ways := logistic(f), 0.0
	if y > 0 && y < b.trials {
		ways = lgamma(b.trials+1) - lgamma(y+1) - lgamma(b.trials-y+1)
	}
	variance := b.trials * p * (1 - p)
	return [4]float64{ways + y*f - b.trials*softplus(f), y - b.trials*p, -variance, -variance * (1 - 2*p)}
}

func (b binomial) moments(f float64) (mean, variance float64) {
	p := logistic(f)
	return b.trials * p, b.trials * p * (1 - p)
}

func (b binomial) cdf(y, f float64) float64 {
	y = math.Floor(y)
	switch {
	case y < 0:
		return 0
	case y >= b.trials:
		return 1
	case y == 0:
		return math.Exp(-b.trials * softplus(f))
	}
	return mathext.RegIncBeta(b.trials-y, y+1, logistic(-f))
}
