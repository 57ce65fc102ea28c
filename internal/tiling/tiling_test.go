package tiling

import (
	"math"
	"testing"
)

func TestWeightsSumToOneInEveryCell(t *testing.T) {
	shape := [3]int{7, 50, 120}
	for _, wraps := range []bool{false, true} {
		tiles := New(shape, Size{Cells: 3000, Steps: 3, Halo: [3]int{1, 5, 5}}, wraps)
		tiles.Overlap[0] = 1
		sums := map[[3]int]float64{}
		for tile := range tiles.Len() {
			part, window, ramps := tiles.Part(tile), tiles.Window(tile), tiles.Ramps(tile)
			if window.From[2]+tiles.Inside(tile).From[2] != part.From[2] || window.To[2]-window.From[2] > shape[2] {
				t.Errorf("the part %v is misplaced in the window %v", part, window)
			}
			for i, u := range ramps[0] {
				for j, v := range ramps[1] {
					for k, w := range ramps[2] {
						sums[[3]int{part.From[0] + i, part.From[1] + j, (part.From[2] + k + shape[2]) % shape[2]}] += u * v * w
					}
				}
			}
		}
		if tiles.Len() < 12 || len(sums) != shape[0]*shape[1]*shape[2] {
			t.Fatalf("%d tiles cover %d cells", tiles.Len(), len(sums))
		}
		for cell, sum := range sums {
			if math.Abs(sum-1) > 1e-12 {
				t.Fatalf("the weights at %v sum to %v", cell, sum)
			}
		}
	}
}
