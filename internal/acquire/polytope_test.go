package acquire_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/acquire"
)

// Dykstra's alternating projections reach the same point by another road.
func TestProjectAgainstAlternatingProjections(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	normals := func() []float64 {
		return []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	}
	for range 50 {
		var spaces []acquire.HalfSpace
		for range 9 {
			normal := normals()
			floats.Scale(1/floats.Norm(normal, 2), normal)
			spaces = append(spaces, acquire.HalfSpace{Normal: normal, Bound: 0.3 * random.Float64()})
		}
		got := normals()
		want, pushes := slices.Clone(got), make([]float64, len(spaces))
		for range 5000 {
			for i, h := range spaces {
				push := max(0, pushes[i]+floats.Dot(h.Normal, want)-h.Bound)
				floats.AddScaled(want, pushes[i]-push, h.Normal)
				pushes[i] = push
			}
		}
		if !acquire.Project(got, spaces) || !floats.EqualApprox(got, want, 1e-8) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
	if acquire.Project([]float64{0}, []acquire.HalfSpace{{Normal: []float64{1}, Bound: -1}, {Normal: []float64{-1}, Bound: -1}}) {
		t.Error("found a point that is below −1 and above 1")
	}
}
