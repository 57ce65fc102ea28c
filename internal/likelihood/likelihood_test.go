package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/dist"
)

// examples are rows of each family. Every one goes through the whole suite.
var examples = map[string][]Row{
	"gaussian":  {{Noise: 0.3}, {Noise: 0.1, Transform: BoxCox{0, 1}}, {Noise: 0.4, Transform: BoxCox{0.3, 4}}},
	"student":   {{Noise: 0.3, Settings: [2]float64{7}}},
	"zeros":     {{Noise: 0.5, Transform: BoxCox{0.5, 0.4}}},
	"bounded":   {{Noise: 0.2, Settings: [2]float64{0, 1}}},
	"bernoulli": {{}},
	"binomial":  {{Exposure: 12}, {Exposure: 900}},
	"counts":    {{Exposure: 2, Settings: [2]float64{0.7}}, {Exposure: 300, Settings: [2]float64{40}}},
	"poisson":   {{Exposure: 1}, {Exposure: 500}},
	"classes":   {{}},
	"angle":     {{Noise: 0.3, Settings: [2]float64{360}}},
	"gamma":     {{Settings: [2]float64{1.5}}, {Settings: [2]float64{200}}},
}

func forEach(t *testing.T, check func(t *testing.T, family *Family, l Likelihood, f Normal, draws []float64)) {
	for _, family := range families {
		if examples[family.Name] == nil {
			t.Errorf("%s has no example", family.Name)
		}
		for i, row := range examples[family.Name] {
			for _, f := range []Normal{{0.4, 0.02}, {-0.3, 0.6}} {
				t.Run(fmt.Sprint(family.Name, i, f), func(t *testing.T) {
					l, random, draws := family.New(row), rand.New(rand.NewPCG(1, 2)), make([]float64, 30_000)
					for k := range draws {
						draws[k] = l.Draw(f.Mean+math.Sqrt(f.Variance)*random.NormFloat64(), random)
					}
					slices.Sort(draws)
					check(t, family, l, f, draws)
				})
			}
		}
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, and should be %v", what, got, want)
	}
}

func alone(family *Family, d dist.Distribution) dist.Mixture {
	return dist.Mixture{Weights: []float64{1}, Parts: []dist.Distribution{d}, Discrete: family.Discrete}
}

func TestPredictionsAgreeWithDraws(t *testing.T) {
	forEach(t, func(t *testing.T, family *Family, l Likelihood, f Normal, draws []float64) {
		d, n := alone(family, l.Predict(f)), float64(len(draws))
		mean, sd := stat.MeanStdDev(draws, nil)
		near(t, "the mean", d.Moments().Mean, mean, 0.025*sd)
		near(t, "the sd", math.Sqrt(d.Moments().Variance), sd, 0.05*sd)
		for _, p := range []float64{0.01, 0.2, 0.5, 0.9, 0.99} {
			q := d.Quantiles(p)[0]
			below, _ := slices.BinarySearch(draws, q)
			within, _ := slices.BinarySearch(draws, math.Nextafter(q, math.Inf(1)))
			if slack := 4 * math.Sqrt(p*(1-p)/n); float64(below)/n > p+slack || float64(within)/n < p-slack || l.Check(q) != nil {
				t.Errorf("the quantile for %v is %v, with %d draws below it and %d within", p, q, below, within)
			}
		}
		y, crps := draws[len(draws)*4/5], 0.0
		for i, x := range draws {
			crps += math.Abs(x-y)/n - x*(2*float64(i)+1-n)/(n*n)
		}
		near(t, "the CRPS", d.CRPS(y), crps, 0.015*sd)
	})
}

func TestTheLatentVarianceIsThatOfTheExpectedValue(t *testing.T) {
	forEach(t, func(t *testing.T, _ *Family, l Likelihood, f Normal, _ []float64) {
		var expected, weights []float64
		for u := -8.0; u < 8; u += 0.05 {
			expected = append(expected, l.Predict(Normal{Mean: f.Mean + u*math.Sqrt(f.Variance)}).Moments().Mean)
			weights = append(weights, math.Exp(-u*u/2))
		}
		want := stat.PopVariance(expected, weights)
		near(t, "the latent variance", l.Predict(f).Moments().Latent, want, 0.01*want)
	})
}

func TestDensitiesAddUpToTheDistributionFunction(t *testing.T) {
	forEach(t, func(t *testing.T, family *Family, l Likelihood, f Normal, draws []float64) {
		d := l.Predict(f)
		low, high, total := draws[0], draws[len(draws)-1], 0.0
		if family.Discrete {
			for y := 0.0; y <= high; y++ {
				total += math.Exp(d.LogDensity(y))
			}
			near(t, "the probability of the values drawn", total, d.CDF(high), 2e-5)
			near(t, "the whole probability", total, 1, 5e-4)
			return
		}
		const steps = 4000
		for k := range steps { // closer together at the low end, where a density may be unbounded
			u := (float64(k) + 0.5) / steps
			total += math.Exp(d.LogDensity(low+(high-low)*u*u)) * (high - low) * 2 * u / steps
		}
		near(t, "the density's integral", total, d.CDF(high-1e-12)-d.CDF(low), 2e-4)
		near(t, "the whole probability", d.CDF(high)-d.CDF(low-1e-12), 1, 5e-4)
	})
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	forEach(t, func(t *testing.T, _ *Family, l Likelihood, f Normal, draws []float64) {
		concave, ok := l.(Concave)
		if !ok {
			return
		}
		const step = 1e-5
		y := draws[len(draws)*2/3]
		here, above, below := concave.Derivatives(y, f.Mean), concave.Derivatives(y, f.Mean+step), concave.Derivatives(y, f.Mean-step)
		for k := range 3 {
			near(t, fmt.Sprint("derivative ", k+1), here[k+1], (above[k]-below[k])/(2*step), 1e-6*(1+math.Abs(here[k+1])))
		}
	})
}

// A site of expectation propagation gives the moments that the likelihood would, and one of
// variational Bayes a lower bound on the evidence.
func TestSitesStandInForTheLikelihood(t *testing.T) {
	forEach(t, func(t *testing.T, family *Family, l Likelihood, f Normal, draws []float64) {
		for _, y := range []float64{draws[len(draws)/20], draws[len(draws)*9/10]} {
			var values, weights []float64
			for u := -8.0; u < 8; u += 0.002 {
				values = append(values, f.Mean+u*math.Sqrt(f.Variance))
				weights = append(weights, math.Exp(l.Predict(Normal{Mean: values[len(values)-1]}).LogDensity(y)-u*u/2))
			}
			mean, variance := stat.PopMeanVariance(values, weights)
			b, evidence := Belief{f, Normal{0, 1}}, 0.0
			for range 30 {
				b.Site, evidence = l.Match(Measurement{Y: y}, b)
			}
			if family != &Student {
				near(t, "the mean", b.Posterior().Mean, mean, 1e-4)
				near(t, "the variance", b.Posterior().Variance, variance, 1e-3*variance)
				continue
			}
			near(t, "the mean", b.Posterior().Mean, mean, 0.15*math.Sqrt(variance))
			near(t, "the bound's slack", l.Predict(f).LogDensity(y)-evidence-b.siteEvidence(), 0.06, 0.06)
		}
	})
}

func TestALimitFarInTheTailHasAFiniteSite(t *testing.T) {
	for _, side := range []float64{-1, 1} {
		site, evidence := Gaussian.New(Row{Noise: 1e-4}).Match(Measurement{80, side}, Belief{Normal{0, 1}, Normal{0, 1}})
		if math.IsNaN(site.Mean-site.Mean+evidence-evidence) || !(site.Variance > 0) {
			t.Errorf("side %v gives the site %v and the evidence %v", side, site, evidence)
		}
	}
}
