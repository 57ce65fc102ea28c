package survey

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPeakOfUnevenTimes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var times, cycle, noise []float64
	for range 300 {
		x, e := 1e6+100*random.Float64(), random.NormFloat64()
		times, noise, cycle = append(times, x), append(noise, e), append(cycle, x/3+math.Sin(2*math.Pi*x/3.7)+0.5*e)
	}
	if peak := Peaks(times, cycle)[0]; math.Abs(peak.Period-3.7) > 0.01 || peak.Contrast < 20 {
		t.Errorf("the cycle gave %+v", peak)
	}
	if peak := Peaks(times, noise)[0]; peak.Contrast > 20 {
		t.Errorf("noise gave %+v", peak)
	}
	if nugget, _ := Variogram([][]float64{times}, cycle); math.Abs(nugget-0.5) > 0.1 {
		t.Errorf("the nugget is %v", nugget)
	}
}
