package slab

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestLenSaturates(t *testing.T) {
	if got := Len([]int{math.MaxInt / 2, 3}); got != math.MaxInt {
		t.Errorf("too many values: got %d", got)
	}
	if got := Len([]int{math.MaxInt / 2, 3, 0}); got != 0 {
		t.Errorf("no values: got %d", got)
	}
}

func TestPiecesAndRunsCoverASliceInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 5), 0, 4).Draw(t, "shape")
		var start, count []int
		for d, n := range shape {
			start = append(start, rapid.IntRange(0, n).Draw(t, "start"))
			count = append(count, rapid.IntRange(0, n-start[d]).Draw(t, "count"))
		}
		var got, want []int
		for i := range Len(shape) {
			inside := true
			for d, rest := len(shape)-1, i; d >= 0; d, rest = d-1, rest/shape[d] {
				inside = inside && rest%shape[d] >= start[d] && rest%shape[d] < start[d]+count[d]
			}
			if inside {
				want = append(want, i)
			}
		}
		limit := rapid.IntRange(1, 30).Draw(t, "limit")
		for start, count := range Pieces(start, count, limit) {
			if Len(count) > limit {
				t.Fatalf("a piece of %v", count)
			}
			for run := range Runs(count, In(shape, start), In(count, nil)) {
				for i := range run.Len {
					got = append(got, run.From+i)
				}
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
