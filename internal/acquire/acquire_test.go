package acquire

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// logTail integrates tᵖ·φ(t − z) over 0 < t < width, with the factor φ(z) kept apart.
func logTail(z, p, width float64) float64 {
	f := func(t float64) float64 { return math.Pow(t, p) * math.Exp(z*t-t*t/2) }
	return math.Log(quad.Fixed(f, 0, min(width, 12+max(z, 0), 60/max(-z, 1)), 200, nil, 0)) - z*z/2 - math.Log(2*math.Pi)/2
}

func TestGainsAgainstQuadrature(t *testing.T) {
	for _, z := range []float64{4, 0.5, 0, -0.1, -3, -10, -24.99, -25.01, -40, -1000} {
		for name, pair := range map[string][2]float64{
			"excess": {LogExcess(3*z, 3), math.Log(3) + logTail(z, 1, 99)},
			"above":  {LogBetween(3*z, 3, 0, math.Inf(1)), logTail(z, 0, 99)},
			"below":  {LogBetween(-3*z, 3, math.Inf(-1), 0), logTail(z, 0, 99)},
			"within": {LogBetween(1+3*z, 3, 1, 1.03), logTail(z, 0, 0.01)},
		} {
			if !(math.Abs(pair[0]-pair[1]) < 1e-9) {
				t.Errorf("%s at z = %v: got %v, want %v", name, z, pair[0], pair[1])
			}
		}
	}
}

func TestGainsWithoutDoubt(t *testing.T) {
	got := []float64{LogExcess(1, 0), LogExcess(0, 0), LogBetween(1, 0, 0, 2), LogBetween(3, 0, 0, 2), LogRise([]Line{{1, 2}, {0, 2}})}
	if never := math.Inf(-1); !slices.Equal(got, []float64{0, never, 0, never, never}) {
		t.Errorf("got %v", got)
	}
}

func TestRiseAgainstQuadrature(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := 2; n < 40; n += 3 {
		lines := make([]Line, n)
		for i := range lines { // some share a slope
			lines[i] = Line{random.NormFloat64(), math.Round(4*random.NormFloat64()) / 4}
		}
		highest := func(z float64) (top float64) {
			top = math.Inf(-1)
			for _, l := range lines {
				top = max(top, l.Level+l.Slope*z)
			}
			return top
		}
		want := -highest(0)
		for z := -9.0; z < 9; z += 1e-3 {
			want += 1e-3 * highest(z) * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
		}
		if got := math.Exp(LogRise(lines)); !(math.Abs(got-want) < 1e-6) {
			t.Errorf("%d lines: got %v, want %v", n, got, want)
		}
	}
}

func TestClimb(t *testing.T) {
	top := []float64{0.3, 0.62, 1.2, 0.5, 0.41} // beyond a wall, and off an axis that is not free
	c := &Climber{At: []float64{0.5, 0.4, 0.8, 3, 0.2}, Rating: math.Inf(-1)}
	err := Climb([]*Climber{c}, []int{0, 1, 2, 4}, func(trials [][]float64) (ratings []float64, _ error) {
		for _, x := range trials {
			d := floats.SubTo(make([]float64, len(x)), x, top)
			ratings = append(ratings, -floats.Dot(d, d)-30*d[4]*d[4]-d[0]*d[1])
		}
		return ratings, nil
	})
	if want := []float64{0.3, 0.62, 1, 3, 0.41}; err != nil || !floats.EqualApprox(c.At, want, 3e-4) {
		t.Errorf("got %v and %v, want %v", c.At, err, want)
	}
}
