package neighbors

import (
	"cmp"
	"flag"
	"maps"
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
		o, _, err := Maximin(t.Context(), 2, p)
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

// scattered returns points that are random, or on a lattice with repeats if it has a side.
func scattered(n, dim, side int) Points {
	p, random := Points{dim, make([]float64, n*dim)}, rand.New(rand.NewPCG(1, 1))
	for i := range p.Data {
		p.Data[i] = random.NormFloat64()
		if side > 0 {
			p.Data[i] = float64(random.IntN(side))
		}
	}
	return p
}

func TestRegionsGiveTheOrderOfOneSweep(t *testing.T) {
	for _, p := range []Points{scattered(30_000, 2, 0), scattered(30_000, 2, 150), scattered(12_000, 1, 0), scattered(12_000, 4, 0)} {
		got, _, err := Maximin(t.Context(), 3, p)
		if err != nil {
			t.Fatal(err)
		}
		whole, _ := newTree(t.Context(), 1, p)
		s := sweep{tree: whole, clearance: slices.Repeat([]level{levelOf(math.MaxFloat64)}, p.Len()), most: make([]level, len(whole.nodes))}
		s.clearance[slices.Index(whole.ids, got.Order[0])] = levelOf(math.Inf(1))
		s.recount(0)
		for rank, id := range got.Order {
			next := s.farthest(0)
			if whole.ids[next.place] != id || next.clearance != levelOf(got.Spacing[rank]) {
				t.Fatalf("in %d dimensions, the orders part at rank %d", p.Dim, rank)
			}
			s.take(0, next.place)
		}
	}
}

func TestSharedAgainstSingleSearches(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, count := cloud(t), rapid.IntRange(4, 40).Draw(t, "count")
		limit := rapid.IntRange(0, p.Len()-1).Draw(t, "limit")
		members := p.slice(limit, min(p.Len(), limit+8))
		index, err := NewIndex(t.Context(), 1, p)
		if err != nil {
			t.Fatal(err)
		}
		shares := map[int32]float32{}
		for each := count / 2; len(shares) < min(count, limit); each += count / 4 {
			for m := range members.Len() {
				var s Search
				for _, id := range index.Nearest(&s, members.At(m), limit, each) {
					share := float32(SquaredDistance(members.At(m), p.At(int(id))) / (s.Reach + 1e-300))
					if old, seen := shares[id]; !seen || share < old {
						shares[id] = share
					}
				}
			}
		}
		want := slices.SortedFunc(maps.Keys(shares), func(a, b int32) int { return cmp.Or(cmp.Compare(shares[a], shares[b]), int(a-b)) })
		if got := index.Shared(new(SharedSearch), members, limit, count); !slices.Equal(got, want[:min(count, limit)]) {
			t.Fatalf("got %v, want the first of %v", got, want)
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
			o, _, _ = Maximin(b.Context(), 1, p)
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
