package neighbors

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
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
				clearance[j] = min(clearance[j], SquaredDistance(p.At(int(i)), p.At(j)))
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
				want = append(want, SquaredDistance(p.At(i), p.At(j)))
			}
			slices.Sort(want)
			for _, j := range index.NearestWithin(&s, p.At(i), i, m, []float64{math.Inf(1), 2, s.Reach}[i%3]) {
				if int(j) >= i {
					t.Fatalf("%d does not come before %d", j, i)
				}
				got = append(got, SquaredDistance(p.At(i), p.At(int(j))))
			}
			if slices.Sort(got); !floats.EqualApprox(got, want[:min(i, m)], 1e-6) {
				t.Fatalf("point %d: distances %v, want %v", i, got, want[:min(i, m)])
			}
		}
	})
}

func BenchmarkNeighbors(b *testing.B) {
	p, random := Points{3, make([]float64, 300_000)}, rand.New(rand.NewPCG(1, 1))
	for i := range p.Len() {
		copy(p.At(i), []float64{random.Float64(), random.Float64(), 1e-4 * random.Float64()})
	}
	var o Ordering
	var index *Index
	b.Run("order", func(b *testing.B) {
		for b.Loop() {
			o, _ = Maximin(b.Context(), p)
		}
	})
	p = p.Take(o.Order)
	b.Run("index", func(b *testing.B) {
		for b.Loop() {
			index, _ = NewIndex(b.Context(), 1, p)
		}
	})
	b.Run("search", func(b *testing.B) {
		for s := new(Search); b.Loop(); {
			for _, rank := range index.Tour() {
				index.Nearest(s, p.At(int(rank)), int(rank), 59)
			}
		}
	})
}
