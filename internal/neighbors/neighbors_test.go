package neighbors

import (
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil { // the command line can still change it
		panic(err)
	}
}

// cloud draws points on a lattice that may be coarse, to bring ties and repeats.
func cloud(t *rapid.T) Points {
	dim, n := rapid.IntRange(1, 5).Draw(t, "dim"), rapid.IntRange(1, 200).Draw(t, "n")
	values := rapid.IntRange(0, rapid.SampledFrom([]int{0, 3, 1000}).Draw(t, "range"))
	return Points{dim, rapid.SliceOfN(rapid.Map(values, func(i int) float64 { return float64(i) }), n*dim, n*dim).Draw(t, "x")}
}

func TestMaximinAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := cloud(t)
		o, err := Maximin(t.Context(), p)
		if err != nil || len(o.Order) != p.Len() {
			t.Fatalf("ordered %d of %d: %v", len(o.Order), p.Len(), err)
		}
		clearance := slices.Repeat([]float64{math.Inf(1)}, p.Len())
		for rank, i := range o.Order {
			if most := slices.Max(clearance); clearance[i] != most || o.Spacing[rank] != most {
				t.Fatalf("point %d has clearance %v and spacing %v; the most is %v", rank, clearance[i], o.Spacing[rank], most)
			}
			for j := range clearance {
				clearance[j] = min(clearance[j], squaredDistance(p.At(int(i)), p.At(j)))
			}
			clearance[i] = -1
		}
	})
}

func TestNearestAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, m := cloud(t), rapid.IntRange(0, 40).Draw(t, "m")
		index, err := NewIndex(t.Context(), 2, p)
		if err != nil {
			t.Fatal(err)
		}
		var s Search
		for i := range p.Len() {
			var got, want []float64
			for j := range i {
				want = append(want, squaredDistance(p.At(i), p.At(j)))
			}
			slices.Sort(want)
			for _, j := range index.Nearest(&s, p.At(i), i, m) {
				if int(j) >= i {
					t.Fatalf("%d does not come before %d", j, i)
				}
				got = append(got, squaredDistance(p.At(i), p.At(int(j))))
			}
			if !slices.Equal(got, want[:min(i, m)]) {
				t.Fatalf("point %d: distances %v, want %v", i, got, want[:min(i, m)])
			}
		}
	})
}
