package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

const lanes = simd.Lanes

// A layout is points in maximin order, ready to be searched.
type layout struct {
	neighbors.Ordering
	ranked neighbors.Points
	index  *neighbors.Index
}

func newLayout(ctx context.Context, threads parallel.Threads, p neighbors.Points) (*layout, error) {
	ordering, err := neighbors.Maximin(ctx, p)
	if err != nil {
		return nil, err
	}
	l := &layout{Ordering: ordering, ranked: p.Take(ordering.Order)}
	l.index, err = neighbors.NewIndex(ctx, threads, l.ranked)
	return l, err
}

// A chunk is some small problems that lie close together, and so share most of
// their points.
type chunk struct {
	points  []int32 // the rows that they use
	batches []batch
}

// A batch is a problem in each lane: a list of points, of which the last is
// conditioned on the others. Lists are padded with −1.
type batch struct {
	slots  []int32 // places in the chunk's points
	weight [lanes]float64
}

func (b *batch) order() int { return len(b.slots) / lanes }

// chunkSize is the number of problems in a chunk.
const chunkSize = 256

// A packer builds chunks.
type packer struct {
	search neighbors.Search
	place  []int32 // of each row in the chunk that is being built, plus 1
	sets   [lanes][]int32
	chunk  chunk
}

// pack adds the first count sets to the chunk as a batch of at least the given order.
// Padding goes before the last point of each.
func (p *packer) pack(count, order int, weight [lanes]float64) {
	b := batch{slices.Repeat([]int32{-1}, order*lanes), weight}
	for lane := range lanes {
		set := p.sets[min(lane, count-1)]
		for i, row := range set {
			if i == len(set)-1 {
				i = order - 1
			}
			if row >= 0 {
				b.slots[i*lanes+lane] = p.local(row)
			}
		}
	}
	p.chunk.batches = append(p.chunk.batches, b)
}

func (p *packer) local(row int32) int32 {
	if p.place[row] == 0 {
		p.chunk.points = append(p.chunk.points, row)
		p.place[row] = int32(len(p.chunk.points))
	}
	return p.place[row] - 1
}

func (p *packer) finish() chunk {
	c := p.chunk
	for _, row := range c.points {
		p.place[row] = 0
	}
	p.chunk = chunk{}
	return c
}

func wholeBlocks(n int) int { return (n + simd.LaneBlock - 1) / simd.LaneBlock * simd.LaneBlock }

// A scout finds the neighbours of one point after another along a tour. The last one's
// reach, for their two ranks, is a good guess of the next one's.
type scout struct {
	neighbors.Search
	spacing float64
}

// earlier returns the ranks of the m nearest points before one in the order.
func (s *scout) earlier(l *layout, rank int32, m int) []int32 {
	guess := 1.5 * s.Reach * (l.Spacing[rank] / s.spacing)
	if s.spacing = l.Spacing[rank]; !(guess > 0) {
		guess = math.Inf(1)
	}
	return l.index.NearestWithin(&s.Search, l.ranked.At(int(rank)), int(rank), m, guess)
}

// around appends the rows that a place is conditioned on: so many of the nearest, and a
// few at each coarser spacing. It returns the squared reach of the nearest.
func (l *layout) around(set []int32, s *neighbors.Search, place []float64, nearest int) (_ []int32, reach float64) {
	add := func(limit, count int) {
		found := len(set)
		for _, rank := range l.index.Nearest(s, place, limit, count) {
			if row := l.Order[rank]; !slices.Contains(set[:found], row) {
				set = append(set, row)
			}
		}
	}
	n := len(l.Order)
	add(n, nearest)
	reach = s.Reach
	const perLevel, thinning = 8, 6
	for limit := n / thinning; limit >= perLevel && nearest < n; limit /= thinning {
		add(limit, perLevel)
	}
	return set, reach
}

// plan conditions each point on its m nearest among those before it in the order. A
// problem is left out if weigh, given its rank, returns 0, or if keep refuses its rows.
func (l *layout) plan(ctx context.Context, threads parallel.Threads, m int, weigh func(rank int32) float64, keep func(rows []int32) bool) ([]chunk, error) {
	ranks := slices.DeleteFunc(slices.Clone(l.index.Tour()), func(rank int32) bool { return weigh(rank) == 0 })
	chunks := make([]chunk, (len(ranks)+chunkSize-1)/chunkSize)
	packers := parallel.NewLocal(threads, func() *packer { return &packer{place: make([]int32, len(l.Order))} })
	err := threads.Blocks(ctx, len(ranks), chunkSize, func(worker, from, to int) {
		p, s, count, longest := packers.Get(worker), scout{}, 0, 0
		var weight [lanes]float64
		for i, rank := range ranks[from:to] {
			set := p.sets[count][:0]
			for _, near := range s.earlier(l, rank, m) {
				set = append(set, l.Order[near])
			}
			if p.sets[count] = append(set, l.Order[rank]); keep == nil || keep(p.sets[count]) {
				weight[count], longest = weigh(rank), max(longest, len(set)+1)
				count++
			}
			if count == lanes || count > 0 && from+i == to-1 {
				p.pack(count, wholeBlocks(longest), weight)
				count, longest, weight = 0, 0, [lanes]float64{}
			}
		}
		chunks[from/chunkSize] = p.finish()
	})
	return slices.DeleteFunc(chunks, func(c chunk) bool { return c.batches == nil }), err
}

func everyRank(int32) float64 { return 1 }

// thinned returns weights under which about so many of n terms estimate the sum of
// all. A term's chance falls as 1/√rank, as the few early ones carry all that is known
// of the long scales.
func thinned(n, terms int) func(rank int32) float64 {
	if terms >= n {
		return everyRank
	}
	// The first `certain` terms are all kept; then 2·√(certain·n) − certain = terms.
	root := math.Sqrt(float64(n)) - math.Sqrt(float64(n-terms))
	return func(rank int32) float64 {
		chance := min(1, root/math.Sqrt(float64(rank)+1))
		if uniform(int(rank)) >= chance {
			return 0
		}
		return 1 / chance
	}
}
