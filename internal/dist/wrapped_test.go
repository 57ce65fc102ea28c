package dist

import (
	"math"
	"testing"
)

// The density of a wrapped normal is also a Fourier series, which is summed here over a fine grid.
func TestWrappedAgreesWithItsFourierSeries(t *testing.T) {
	const steps, y = 720, 170.0
	for _, sd := range []float64{8, 70, 360} {
		w := Wrapped{Mean: 350, SD: sd, Period: 360}
		m := Mixture{Weights: []float64{1}, Parts: []Distribution{w}}
		var places, masses []float64
		below := 0.0
		for i := range steps {
			away, density := (float64(i)+0.5)*360/steps-180, 1.0
			for k := 1.0; k < 80; k++ {
				density += 2 * math.Exp(-(k*sd*math.Pi/180)*(k*sd*math.Pi/180)/2) * math.Cos(k*away*math.Pi/180)
			}
			places, masses, below = append(places, 350+away), append(masses, density/steps), below+density/steps
			edge := 350 + away + 180.0/steps
			if got := math.Exp(w.LogDensity(away - 10)); math.Abs(got-density/360) > 1e-9 || math.Abs(w.CDF(edge)-below) > 1e-4 {
				t.Fatalf("sd %v: at %v the density is %v and the CDF %v; want %v and %v", sd, away, got, w.CDF(edge), density/360, below)
			}
		}
		crps := 0.0
		for i, a := range places {
			crps += masses[i] * math.Abs(math.Remainder(a-y, 360))
			for j, b := range places {
				crps -= masses[i] * masses[j] * math.Abs(math.Remainder(a-b, 360)) / 2
			}
		}
		if got := m.CRPS(y); math.Abs(got-crps) > 0.01 {
			t.Errorf("sd %v: the CRPS is %v, want %v", sd, got, crps)
		}
		for _, p := range []float64{0.025, 0.5, 0.8} {
			if q := m.Quantiles(p)[0]; math.Abs(w.CDF(q)-p) > 1e-6 {
				t.Errorf("sd %v: the quantile for %v has %v below it", sd, p, w.CDF(q))
			}
		}
	}
}
