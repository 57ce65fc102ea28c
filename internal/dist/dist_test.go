package dist

import (
	"math"
	"testing"
)

// The closed forms must agree with integrals of the density.
func TestAgainstQuadrature(t *testing.T) {
	for _, log := range []bool{false, true} {
		m := Mixture{[]Normal{{0.3, -0.5, 0.09}, {0.7, 1, 0.25}}, log}
		const step, y = 5e-4, 1.5
		var mass, first, second, crps, belowQuantile float64
		quantile := m.Quantile(0.8)
		for x := -5 + step/2; x < 80; x += step {
			p := math.Exp(m.LogDensity(x)) * step
			gap := mass + p/2
			if x > y {
				gap--
			}
			mass, first, second, crps = mass+p, first+p*x, second+p*x*x, crps+gap*gap*step
			if x < quantile {
				belowQuantile = mass
			}
		}
		mean, sd := m.Moments()
		for name, pair := range map[string][2]float64{
			"mass": {1, mass}, "mean": {mean, first}, "sd": {sd, math.Sqrt(second - first*first)},
			"CRPS": {m.CRPS(y), crps}, "quantile": {0.8, belowQuantile},
		} {
			if !(math.Abs(pair[0]-pair[1]) < 2e-4) {
				t.Errorf("log %v: the %s is %v, and by quadrature %v", log, name, pair[0], pair[1])
			}
		}
	}
}
