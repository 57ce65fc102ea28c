package patterns

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/fill/internal/plane"
)

// Each step of a place is conditioned on its others through the dense covariance W·Wᵀ + noise.
func TestLeavingOutEqualsConditioning(t *testing.T) {
	const steps, rank, places = 6, 3, 8
	random := rand.New(rand.NewPCG(1, 1))
	f, values := &factors{zeros(steps, rank), make([]float64, steps)}, zeros(steps, places)
	s := &series{Shape: plane.Shape{Rows: 1, Cols: places}, seen: zeros(steps, places), scale: 1}
	covariance := mat.NewDense(steps, steps, nil)
	for step := range steps {
		s.numbers, f.noise[step] = append(s.numbers, step), 0.1+random.Float64()
		for j := range rank {
			f.loadings[step][j] = random.NormFloat64()
		}
		for place := range places {
			s.values = append(s.values, math.NaN())
			if (step+place)%3 > 0 {
				values[step][place], s.seen[step][place] = random.NormFloat64(), 1
				s.values[step*places+place] = values[step][place]
			}
		}
	}
	w := mat.NewDense(steps, rank, slices.Concat(f.loadings...))
	covariance.Mul(w, w.T())
	p := &Patterns{
		Sightings: slices.Repeat([]float64{4}, places), Levels: make([]float64, steps),
		Expected: make([]float64, steps*places), Doubt: make([]float32, steps*places),
	}
	doubt := f.doubt(s.seen)
	for step := range steps {
		s.leaveOut(p, step, explained(f.scores(values, doubt), f.loadings[step]), values[step], f.leverage(step, doubt), f.noise[step])
		for place := range places {
			given, y := mat.DenseCopyOf(covariance), mat.NewVecDense(steps, nil)
			for other := range steps {
				noise := f.noise[other]
				if other == step || s.seen[other][place] == 0 {
					noise = 1e12
				}
				given.Set(other, other, given.At(other, other)+noise)
				y.SetVec(other, values[other][place])
			}
			var weights mat.VecDense
			_ = weights.SolveVec(given, covariance.ColView(step)) // which only warns of a poor condition
			variance := covariance.At(step, step) - mat.Dot(&weights, covariance.ColView(step))
			got, sd := p.Expected[step*places+place]-p.Levels[step], float64(p.Doubt[step*places+place])
			if math.Abs(got-mat.Dot(&weights, y)) > 1e-8 || math.Abs(sd-math.Sqrt(variance)) > 1e-5 {
				t.Errorf("step %d, place %d: got %v ± %v, want %v with a variance of %v", step, place, got, sd, mat.Dot(&weights, y), variance)
			}
		}
	}
}

func TestSmoothWeatherIsNotTakenForAPattern(t *testing.T) {
	const side, steps = 32, 8
	random := rand.New(rand.NewPCG(2, 2))
	ground := make([]float64, side*side)
	for place := range ground {
		ground[place] = random.NormFloat64()
	}
	var values, truth []float64
	for step := range steps {
		east, north := random.NormFloat64()/10, random.NormFloat64()/10
		for place, g := range ground {
			truth = append(truth, (1+float64(step)/4)*g)
			values = append(values, truth[len(truth)-1]+east*float64(place%side)+north*float64(place/side)+0.1*random.NormFloat64())
			if step == 3 && place < side*side/2 {
				values[len(values)-1] = math.NaN()
			}
		}
	}
	shape := plane.Shape{Rows: side, Cols: side}
	p, err := Learn(t.Context(), shape, values)
	if err != nil {
		t.Fatal(err)
	}
	misses := make([]float64, side*side)
	for place := range misses {
		misses[place] = p.Expected[3*side*side+place] - truth[3*side*side+place]
	}
	// What is left must be smooth enough to krige. The ground itself has slopes of 2.
	slopes, _ := shape.Roughness(misses)
	if slope, count := plane.Mean(slopes); slope > 0.2 || count < len(slopes) {
		t.Errorf("the misses have a mean slope of %v, in %d places", slope, count)
	}
}

// The open sea shows nothing of a coast that is always high, and must not be taken to deny it.
func TestAHiddenFeatureKeepsItsUsualStrength(t *testing.T) {
	const side, steps, shore = 20, 60, 8
	random := rand.New(rand.NewPCG(3, 3))
	coast := func(place int) float64 { return math.Exp(-float64(place%side) / 2) }
	var values []float64
	for step := range steps {
		level, north := random.NormFloat64()/10, random.NormFloat64()/200
		for place := range side * side {
			values = append(values, level+coast(place)+north*float64(place/side)+0.03*random.NormFloat64())
			if step%4 == 0 && place%side < shore {
				values[len(values)-1] = math.NaN()
			}
		}
	}
	p, err := Learn(t.Context(), plane.Shape{Rows: side, Cols: side}, values)
	if err != nil {
		t.Fatal(err)
	}
	for step := 0; step < steps; step += 4 {
		row := p.Expected[(step*side+side/2)*side:][:side]
		if rise := row[0] - row[side-1]; math.Abs(rise-1) > 0.15 {
			t.Errorf("at step %d the coast stands %.2f above the open sea, not 1", step, rise)
		}
	}
}
