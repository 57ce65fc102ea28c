package plane

import (
	"math"
	"testing"
)

func TestRecursionsEqualDirectSums(t *testing.T) {
	s, values := Shape{Rows: 7, Cols: 9}, make([]float64, 63)
	for cell := range values {
		values[cell] = math.Sin(float64(cell * cell))
		if cell%9 > 3 && cell > 20 {
			values[cell] = math.NaN()
		}
	}
	mean, _ := Mean(values)
	smooth, distances := s.Smooth(values, 2, 0.3), s.Distances(func(cell int) bool { return !math.IsNaN(values[cell]) })
	for cell := range values {
		sum, weight, nearest := 0.3*mean, 0.3, math.Inf(1)
		for other, v := range values {
			if !math.IsNaN(v) {
				d := math.Abs(float64(cell/9-other/9)) + math.Abs(float64(cell%9-other%9))
				sum, weight, nearest = sum+v*math.Exp(-d/2), weight+math.Exp(-d/2), min(nearest, d)
			}
		}
		if math.Abs(smooth[cell]-sum/weight) > 1e-12 || float64(distances[cell]) != nearest {
			t.Errorf("cell %d has %v at a distance of %d, want %v at %v", cell, smooth[cell], distances[cell], sum/weight, nearest)
		}
	}
}
