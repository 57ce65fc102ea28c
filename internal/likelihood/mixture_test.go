package likelihood

import (
	"math"
	"testing"

	"github.com/krig/krig/internal/dist"
)

func TestMixturesAgreeWithQuadrature(t *testing.T) {
	plain, log, root := BoxCox{}, BoxCox{0, 1}, BoxCox{0.5, 1}
	for _, transforms := range [][2]BoxCox{{plain, plain}, {log, log}, {plain, root}} {
		var m dist.Mixture
		m.Add(0.3, Gaussian.New(Row{Noise: 0.04, Transform: transforms[0]}).Predict(Normal{-0.5, 0.05}))
		m.Add(0.7, Gaussian.New(Row{Noise: 0.1, Transform: transforms[1]}).Predict(Normal{1, 0.06}))
		const step, y = 1e-3, 1.3
		var below, mean, square, crps float64
		for x := -5 + step/2; x < 50; x += step {
			p := math.Exp(m.LogDensity(x)) * step
			if below < 0.8 && below+p >= 0.8 {
				near(t, "a quantile", m.Quantiles(0.8)[0], x, step)
			}
			miss := below + p/2
			if x > y {
				miss--
			}
			below, mean, square, crps = below+p, mean+p*x, square+p*x*x, crps+miss*miss*step
		}
		near(t, "the mean", m.Moments().Mean, mean, 1e-5)
		near(t, "the variance", m.Moments().Variance, square-mean*mean, 1e-4)
		near(t, "the CRPS", m.CRPS(y), crps, 2e-4)
	}
}
