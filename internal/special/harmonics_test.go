package special

import (
	"math"
	"testing"
)

func TestHarmonicsSumToThePeriodicKernel(t *testing.T) {
	var h Harmonics
	for _, length := range []float64{0.02, 0.3, 1, 100} {
		h.SetPeriodic(length)
		for _, angle := range []float64{0, 0.01, 1, 3} {
			exponent := -2 * math.Pow(math.Sin(angle/2)/length, 2)
			want := math.Exp(exponent)
			got, _, byLength := h.Sum(math.Cos(angle))
			if math.Abs(got-want) > 1e-12 || math.Abs(byLength*length+2*exponent*want) > 1e-10 {
				t.Errorf("at length %v and angle %v the sum is %v, not %v, with the slope %v", length, angle, got, want, byLength)
			}
		}
	}
}
