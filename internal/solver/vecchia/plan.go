package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/graph"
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
	ordering, index, err := neighbors.Maximin(ctx, threads, p)
	if err != nil {
		return nil, err
	}
	return &layout{ordering, p.Take(ordering.Order), index}, nil
}

// A chunk is some small problems that lie close together, and so share most of
// their points.
type chunk struct {
	points  []int32 // the rows that they use
	batches []batch
}

// A batch is a problem in each lane: a list of points, of which the last few are its
// members. Each of those is conditioned on all before it. Lists are padded with −1.
type batch struct {
	slots   []int32 // places in the chunk's points
	members int
	weight  [lanes]float64
}

func (b *batch) order() int { return len(b.slots) / lanes }

// chunkSize is the number of terms in a chunk.
const chunkSize = 256

// A packer builds chunks.
type packer struct {
	search neighbors.Search
	place  []int32 // of each row in the chunk that is being built, plus 1
	chunk  chunk

	sets    [lanes][]int32 // the rows of the problems that wait for a batch
	waiting int
	batch   batch
}

// next returns space for the rows of a problem.
func (p *packer) next() []int32 { return p.sets[p.waiting][:0] }

func (p *packer) add(set []int32, members int, weight float64) {
	p.sets[p.waiting], p.batch.members, p.batch.weight[p.waiting] = set, members, weight
	if p.waiting++; p.waiting == lanes {
		p.pack()
	}
}

// pack makes a batch of the waiting problems. Padding goes before the members.
func (p *packer) pack() {
	b, order := p.batch, 0
	for _, set := range p.sets[:p.waiting] {
		order = max(order, wholeBlocks(len(set)))
	}
	b.slots = slices.Repeat([]int32{-1}, order*lanes)
	for lane := range lanes {
		set := p.sets[min(lane, p.waiting-1)]
		for i, row := range set {
			if i >= len(set)-b.members {
				i += order - len(set)
			}
			if row >= 0 {
				b.slots[i*lanes+lane] = p.local(row)
			}
		}
	}
	p.chunk.batches, p.batch, p.waiting = append(p.chunk.batches, b), batch{}, 0
}

func (p *packer) local(row int32) int32 {
	if p.place[row] == 0 {
		p.chunk.points = append(p.chunk.points, row)
		p.place[row] = int32(len(p.chunk.points))
	}
	return p.place[row] - 1
}

func (p *packer) finish() chunk {
	if p.waiting > 0 {
		p.pack()
	}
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

// A picker says which problems are wanted: those to whose rank it gives some weight, and
// which use a row from the least on.
type picker struct {
	weigh  func(rank int32) float64
	least  int32
	places places // where those rows are
}

func (p picker) keeps(rows []int32) bool { return p.least == 0 || slices.Max(rows) >= p.least }

// plan conditions each point on its nearest among those before it. It also returns the
// ranks in the order of their turns.
func (l *layout) plan(ctx context.Context, threads parallel.Threads, s Sharing, pick picker) (chunks []chunk, order []int32, err error) {
	if s.Members > 1 {
		return l.planSupernodes(ctx, threads, s, pick)
	}
	ranks := slices.DeleteFunc(slices.Clone(l.index.Tour()), func(rank int32) bool { return pick.weigh(rank) == 0 })
	packers := parallel.NewLocal(threads, func() *packer { return &packer{place: make([]int32, len(l.Order))} })
	chunks, err = inChunks(ctx, threads, ranks, chunkSize, func(worker int, ranks []int32) chunk {
		p, search := packers.Get(worker), scout{}
		for _, rank := range ranks {
			set := p.next()
			for _, near := range search.earlier(l, rank, s.Neighbors) {
				set = append(set, l.Order[near])
			}
			if set = append(set, l.Order[rank]); pick.keeps(set) {
				p.add(set, 1, pick.weigh(rank))
			}
		}
		return p.finish()
	})
	return chunks, graph.Range(nil, 0, len(l.Order)), err
}

// inChunks packs so many problems at a time, and drops the chunks that come out empty.
func inChunks[T any](ctx context.Context, threads parallel.Threads, problems []T, size int, pack func(worker int, problems []T) chunk) ([]chunk, error) {
	chunks := make([]chunk, (len(problems)+size-1)/size)
	err := threads.Blocks(ctx, len(problems), size, func(worker, from, to int) { chunks[from/size] = pack(worker, problems[from:to]) })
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
