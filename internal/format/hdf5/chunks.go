package hdf5

import (
	"sync"

	"github.com/krig/krig/internal/format/slab"
)

// The kinds of index to a dataset's chunks.
const (
	btree1Index = iota
	singleIndex
	implicitIndex
	fixedArrayIndex
	extensibleArrayIndex
	btree2Index
)

// chunks is the storage of a dataset that is cut into equal boxes. Those at the edges
// are stored whole, though they overhang.
type chunks struct {
	dataset    *Dataset
	shape      []int // of one chunk
	chunkSize  int   // its bytes, unpacked
	grid       []int // the number of chunks along each dimension
	filters    []filter
	plainEdges bool // overhanging chunks skip the filters

	indexKind, indexAddress int
	single                  chunk
	index                   func() (map[int]chunk, error) // by position in the grid
}

// A chunk is where one is stored.
type chunk struct {
	address, size int
	skipped       uint64 // a bit for each filter
}

func (d *Dataset) newChunks() *chunks {
	s := &chunks{dataset: d}
	s.index = sync.OnceValues(s.readIndex)
	return s
}

func (d *Dataset) readChunkedLayout(c *cursor, version int) *chunks {
	const plainEdges, singleIsFiltered = 1, 2
	s := d.newChunks()
	if version == 3 {
		rank := c.byte() - 1
		s.indexAddress = c.address()
		s.readShape(c, rank, 4)
		return s
	}
	flags := c.byte()
	s.readShape(c, c.byte()-1, c.byte())
	s.plainEdges, s.indexKind, s.single.size = flags&plainEdges != 0, c.byte(), s.chunkSize
	switch s.indexKind {
	case singleIndex:
		if flags&singleIsFiltered != 0 {
			s.single.size, s.single.skipped = c.length(), c.uint(4)
		}
	case fixedArrayIndex: // This and the next two repeat what the index itself says.
		c.skip(1)
	case extensibleArrayIndex:
		c.skip(5)
	case btree2Index:
		c.skip(6)
	default:
		c.require(s.indexKind == implicitIndex, "has an unknown kind of chunk index")
	}
	s.indexAddress = c.address()
	s.single.address = s.indexAddress
	return s
}

func (s *chunks) readShape(c *cursor, rank, fieldSize int) {
	d := s.dataset
	c.require(rank == len(d.Shape) && rank > 0, "has chunks of the wrong rank")
	for _, length := range d.Shape {
		n := c.int(fieldSize)
		c.require(n > 0, "has empty chunks")
		s.shape, s.grid = append(s.shape, n), append(s.grid, ceilDiv(length, n))
	}
	c.require(c.int(fieldSize) == d.Type.Size, "has chunks of the wrong type")
	c.require(d.file.CheckSize(s.shape, d.Type.Size) == nil, "has absurdly large chunks")
	s.chunkSize = slab.Len(s.shape) * d.Type.Size
}

// read copies into out the part of a slice that lies in each chunk.
func (s *chunks) read(out []byte, start, count []int) {
	index, err := s.index()
	if err != nil {
		fail(err)
	}
	if len(index) < slab.Len(s.grid) {
		slab.Fill(out, s.dataset.fill)
	}
	rank := len(start)
	first, touched := make([]int, rank), make([]int, rank)
	for d, n := range s.shape {
		first[d] = start[d] / n
		touched[d] = ceilDiv(start[d]+count[d], n) - first[d]
	}
	inChunk, inSlice, common := make([]int, rank), make([]int, rank), make([]int, rank)
	for step := range slab.Indices(touched) {
		stored, ok := index[slab.In(s.grid, first).Offset(step)]
		if !ok {
			continue
		}
		for d, n := range s.shape {
			corner := (first[d] + step[d]) * n
			low, high := max(corner, start[d]), min(corner+n, start[d]+count[d])
			inChunk[d], inSlice[d], common[d] = low-corner, low-start[d], high-low
			if s.plainEdges && corner+n > s.dataset.Shape[d] {
				stored.skipped = ^uint64(0)
			}
		}
		slab.Copy(out, s.load(stored), s.dataset.Type.Size, slab.Runs(common, slab.In(s.shape, inChunk), slab.In(count, inSlice)))
	}
}

// load returns a chunk's bytes, which must not be changed.
func (s *chunks) load(stored chunk) []byte {
	f, key := s.dataset.file, chunkKey{s, stored.address}
	if b := f.cache.get(key); b != nil {
		return b
	}
	b := f.bytes("chunk", stored.address, stored.size)
	for i := len(s.filters) - 1; i >= 0; i-- {
		if stored.skipped>>i&1 != 0 {
			continue
		}
		var err error
		if b, err = s.filters[i].undo(b, s.chunkSize); err != nil {
			f.damaged("chunk", stored.address, "cannot be unpacked (%v)", err)
		}
	}
	if len(b) != s.chunkSize {
		f.damaged("chunk", stored.address, "holds %d bytes instead of %d", len(b), s.chunkSize)
	}
	f.cache.put(key, b)
	return b
}
