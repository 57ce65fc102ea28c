package neighbors

import (
	"math"
	"slices"
)

// A SharedSearch is scratch space for [Index.Shared].
type SharedSearch struct {
	Search
	box []float64 // of the members

	// The pool holds the eligible points near that box.
	pool    Points
	poolIDs []int32
	shares  []uint32 // each one's least squared distance from a member, over that member's reach

	distances []float64
}

// unseen is the share of a point that is near no member.
const unseen = math.MaxUint32

// Shared finds so many points, among the first limit, to serve as the neighbours of several members
// at once. Those have equal say: each puts forward its own nearest, and a point's distance from it
// counts in units of the farthest of them. The result is from near to far.
func (x *Index) Shared(s *SharedSearch, members Points, limit, count int) []int32 {
	if limit == 0 {
		return nil
	}
	members = members.padded()
	s.box = slices.Grow(s.box[:0], 2*members.Dim)[:2*members.Dim]
	members.measure(s.box)
	for each := count / 2; ; each += count / 4 {
		// A member whose reach passes the pool's margin widens it, and all start again.
		const spare = 1.5
		for widest := 0; widest >= 0; {
			x.Nearest(&s.Search, members.At(widest), limit, each)
			margin := spare * s.Reach
			s.pool, s.poolIDs = Points{members.Dim, s.pool.Data[:0]}, s.poolIDs[:0]
			s.fillPool(0, 1.001*margin+1e-300) // a little more, for the digits that keys drop
			widest = s.offerAll(members, margin)
		}
		s.keys = s.keys[:0]
		for i, share := range s.shares {
			if share != unseen {
				s.keys = append(s.keys, uint64(share)<<32|uint64(s.poolIDs[i]))
			}
		}
		if len(s.keys) >= min(count, limit) {
			break
		}
	}
	slices.Sort(s.keys)
	s.result = s.result[:0]
	for _, k := range s.keys[:min(count, len(s.keys))] {
		s.result = append(s.result, int32(k))
	}
	return s.result
}

// fillPool adds a node's eligible points that are within a squared distance of the box.
func (s *SharedSearch) fillPool(n int32, margin float64) {
	box, apart := s.tree.box(n), 0.0
	for d := 0; d < len(box); d += 2 {
		twice := twiceOutside(0, box[d]-s.box[d+1], box[d+1]-s.box[d])
		apart += twice * twice
	}
	own := s.nodes[n]
	switch {
	case apart > 4*margin:
	case own.right > 0:
		s.fillPool(n+1, margin)
		s.fillPool(own.right, margin)
	default:
		for i := own.from; i < own.to && s.ids[i] < s.limit; i++ {
			point := s.points.At(int(i))
			if boxGap(s.box, point) <= margin {
				s.pool.Data, s.poolIDs = append(s.pool.Data, point...), append(s.poolIDs, s.ids[i])
			}
		}
	}
}

// offerAll sets the shares. It returns −1, or a member that has too few points within the margin.
func (s *SharedSearch) offerAll(members Points, margin float64) int {
	n := len(s.poolIDs)
	s.shares, s.distances = slices.Grow(s.shares[:0], n)[:n], slices.Grow(s.distances[:0], n)[:n]
	s.keys = slices.Grow(s.keys[:0], n)
	for i := range s.shares {
		s.shares[i] = unseen
	}
	for m := range members.Len() {
		measureEach(s.distances, members.At(m), s.pool.Data)
		s.keys = s.keys[:keysWithin(s.keys[:n], s.distances, s.poolIDs, key(margin, math.MaxInt32))]
		if len(s.keys) < s.want {
			return m
		}
		s.prune()
		offer(s.shares, s.distances, s.poolIDs, s.bound)
	}
	return -1
}

// offer lowers the shares of the points whose keys do not pass that of a member's farthest.
//
//go:noinline
func offer(shares []uint32, distances []float64, ids []int32, farthest uint64) {
	reach := math.Float64frombits(farthest) + 1e-300
	shares, ids = shares[:len(distances)], ids[:len(distances)]
	for i, distance := range distances {
		share := math.Float32bits(float32(distance / reach))
		if key(distance, ids[i]) > farthest {
			share = unseen
		}
		shares[i] = min(shares[i], share)
	}
}
