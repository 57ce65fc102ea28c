package structure

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/krig/krig/internal/space"
)

func TestWhatIsTakenForADirection(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	anywhere := func(float64) float64 { return 360 * random.Float64() }
	north := func(float64) float64 { return math.Mod(360+5*random.NormFloat64(), 360) }
	for _, c := range []struct {
		name   string
		y      func(x float64) float64
		period float64
	}{
		{"y", north, 360},
		{"y", func(x float64) float64 { return north(x) - 180 }, 360},
		{"Wind direction (deg)", anywhere, 360},
		{"wdir_10m", anywhere, 360},
		{"WD", anywhere, 360},
		{"heading", func(x float64) float64 { return anywhere(x) * math.Pi / 180 }, 2 * math.Pi},
		{"y", anywhere, 0},
		{"y", func(x float64) float64 { return 360 * x }, 0},
		{"y", func(x float64) float64 { return 5 + 340*math.Round(x) + random.Float64() }, 0},
		{"nadir", anywhere, 0},
		{"bearing_temp", anywhere, 0},
		{"direction", func(x float64) float64 { return 90 + 60*x }, 0},
		{"direction", func(x float64) float64 { return 900 * x }, 0},
	} {
		sp := space.Space{Inputs: []space.Input{{Name: "x"}}}
		data := sp.NewData(100)
		for i := range data.Len() {
			data[0][i] = float64(i) / 99
			data[sp.Y()][i] = c.y(data[0][i])
		}
		if period, _ := Direction(c.name, sp, data); period != c.period {
			t.Errorf("%s, which begins %.3g, has the period %v; want %v", c.name, data[sp.Y()][:3], period, c.period)
		}
	}
}
