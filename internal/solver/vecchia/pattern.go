package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
)

// MaxLatentNeighbors is the most that [Options.Latent] uses: a byte must count them.
const MaxLatentNeighbors = math.MaxUint8

// A pattern lists each row's parents, the rows that it is conditioned on. It calls the rows
// nodes, and numbers them so that parents come first and close nodes are close in memory.
type pattern struct {
	row, node []int32 // of each node, and of each row
	width     int     // the most parents that a node has
	count     []uint8 // of each node's parents
	parents   []int32 // width for each node, from coarse to fine

	// links has an entry for each pair of a node's parents, in the order of a lower triangle:
	// the coarser one's place among the finer one's parents. If it is not among them, the one
	// nearest to it stands in; see [factor].
	links []uint8
}

func (p *pattern) parentsOf(node int) []int32 { return p.parents[node*p.width:][:p.count[node]] }

func (p *pattern) linksOf(node int) []uint8 { return p.links[node*pairsAmong(p.width):] }

func pairsAmong(count int) int { return count * (count - 1) / 2 }

// newPattern conditions each point on the m nearest before it. Its chunks have a problem for
// each node, in the nodes' order.
func newPattern(ctx context.Context, threads parallel.Threads, l *layout, m int) (*pattern, []chunk, error) {
	n, tour := len(l.Order), l.index.Tour()
	byRank := make([]int32, n*m)
	earlier := func(rank int32) []int32 { return byRank[int(rank)*m:][:min(int(rank), m)] }
	err := threads.Blocks(ctx, n, chunkSize, func(_, from, to int) {
		var search scout
		for _, rank := range tour[from:to] {
			copy(earlier(rank), search.earlier(l, rank, m))
			slices.Sort(earlier(rank))
		}
	})
	if err != nil {
		return nil, nil, err
	}

	p := &pattern{width: m, node: slices.Repeat([]int32{-1}, n), parents: make([]int32, n*m)}
	ranks, nodeOfRank := parentsFirst(tour, earlier)
	for node, rank := range ranks {
		p.row = append(p.row, l.Order[rank])
		p.node[l.Order[rank]] = int32(node)
		p.count = append(p.count, uint8(len(earlier(rank))))
		for k, parent := range earlier(rank) {
			p.parents[node*m+k] = nodeOfRank[parent]
		}
	}
	if err := p.link(ctx, threads, l.ranked.Take(ranks)); err != nil {
		return nil, nil, err
	}
	chunks, err := p.pack(ctx, threads)
	return p, chunks, err
}

// parentsFirst follows a tour, but lists a point's missing ancestors before it. It also returns
// each point's place in the list.
func parentsFirst(tour []int32, parents func(int32) []int32) (list, place []int32) {
	place = slices.Repeat([]int32{-1}, len(tour))
	var visit func(point int32)
	visit = func(point int32) {
		for _, parent := range parents(point) {
			if place[parent] < 0 {
				visit(parent)
			}
		}
		place[point] = int32(len(list))
		list = append(list, point)
	}
	for _, point := range tour {
		if place[point] < 0 {
			visit(point)
		}
	}
	return list, place
}

// children returns, for each node, where it appears in parents.
func (p *pattern) children() [][]int {
	counts, children := make([]int, len(p.row)), make([][]int, len(p.row))
	for node := range p.row {
		for _, parent := range p.parentsOf(node) {
			counts[parent]++
		}
	}
	space := make([]int, len(p.parents))
	for node, count := range counts {
		children[node], space = space[:0:count], space[count:]
	}
	for node := range p.row {
		for k, parent := range p.parentsOf(node) {
			children[parent] = append(children[parent], node*p.width+k)
		}
	}
	return children
}

// link fills in links, one finer parent at a time, as its children mostly ask for the same nodes.
func (p *pattern) link(ctx context.Context, threads parallel.Threads, points neighbors.Points) error {
	type answer struct {
		asker int32 // the node, plus 1
		place uint8
	}
	p.links = make([]uint8, len(p.row)*pairsAmong(p.width))
	children := p.children()
	known := parallel.NewLocal(threads, func() *[]answer { return new(make([]answer, len(p.row))) })
	return threads.Blocks(ctx, len(p.row), chunkSize, func(worker, from, to int) {
		answers, own := *known.Get(worker), neighbors.Points{Dim: points.Dim}
		for node := from; node < to; node++ {
			asker := int32(node + 1)
			own.Data = own.Data[:0]
			for k, parent := range p.parentsOf(node) {
				answers[parent] = answer{asker, uint8(k)}
				own.Data = append(own.Data, points.At(int(parent))...)
			}
			for _, entry := range children[node] {
				child, k := entry/p.width, entry%p.width
				links := p.linksOf(child)[pairsAmong(k):]
				for c, coarser := range p.parentsOf(child)[:k] {
					if answers[coarser].asker != asker {
						answers[coarser] = answer{asker, uint8(own.Nearest(points.At(int(coarser))))}
					}
					links[c] = answers[coarser].place
				}
			}
		}
	})
}

func (p *pattern) pack(ctx context.Context, threads parallel.Threads) ([]chunk, error) {
	packers := parallel.NewLocal(threads, func() *packer { return &packer{place: make([]int32, len(p.row))} })
	return inChunks(ctx, threads, p.row, chunkSize, func(worker int, rows []int32) chunk {
		packer := packers.Get(worker)
		for _, row := range rows {
			set := packer.next()
			for _, parent := range p.parentsOf(int(p.node[row])) {
				set = append(set, p.row[parent])
			}
			packer.add(append(set, row), 1, 1)
		}
		return packer.finish()
	})
}
