package hdf5

import (
	"slices"

	"github.com/krig/krig/internal/format/slab"
)

// An indexReader gathers the places of a dataset's chunks.
type indexReader struct {
	*reader
	*chunks
	found map[int]chunk
}

func (s *chunks) readIndex() (_ map[int]chunk, err error) {
	defer catch(&err)
	x := &indexReader{s.dataset.file.newReader(), s, map[int]chunk{}}
	if s.indexAddress == undefined {
		return x.found, nil
	}
	switch s.indexKind {
	case btree1Index:
		x.btree1(s.indexAddress, 16+8*len(s.shape), x.addBtree1Entry)
	case singleIndex:
		x.found[0] = s.single
	case implicitIndex:
		x.addImplicit()
	case fixedArrayIndex:
		x.fixedArray(s.indexAddress, x.addArrayEntry)
	case extensibleArrayIndex:
		x.extensibleArray(s.indexAddress, x.addArrayEntry)
	case btree2Index:
		x.btree2(s.indexAddress, x.addBtree2Record)
	}
	return x.found, nil
}

// add records the chunk at a cell of the grid. A dataset that shrank may have some beyond.
func (x *indexReader) add(cell []int, stored chunk) {
	for d, i := range cell {
		if i >= x.grid[d] {
			return
		}
	}
	position := slab.In(x.grid, nil).Offset(cell)
	if _, twice := x.found[position]; twice {
		x.damaged("chunk index", x.indexAddress, "lists a chunk twice")
	}
	x.found[position] = stored
}

func (x *indexReader) addBtree1Entry(key *cursor, address int) {
	stored, cell := chunk{address, key.int(4), key.uint(4)}, make([]int, len(x.shape))
	for d, n := range x.shape {
		corner := key.int(8)
		key.require(corner%n == 0, "has a chunk out of line")
		key.require(x.dataset.Unlimited(d) || corner <= x.dataset.limits[d], "has a chunk outside its dataset")
		cell[d] = corner / n
	}
	x.add(cell, stored)
}

func (x *indexReader) addBtree2Record(record *cursor) {
	stored, cell := x.entry(record.part(record.what, record.left()-8*len(x.shape))), make([]int, len(x.shape))
	for d := range cell {
		cell[d] = record.int(8)
	}
	x.add(cell, stored)
}

// entry reads an address and, if the chunk is filtered, the size and mask that follow.
func (x *indexReader) entry(c *cursor) chunk {
	stored := chunk{address: c.address(), size: x.chunkSize}
	if stored.address != undefined && c.left() > 0 {
		stored.size, stored.skipped = c.int(c.left()-4), c.uint(4)
	}
	return stored
}

func (x *indexReader) addArrayEntry(i int, c *cursor) {
	if stored := x.entry(c); stored.address != undefined {
		x.add(x.cellOf(i), stored)
	}
}

// addImplicit records chunks that simply follow each other.
func (x *indexReader) addImplicit() {
	size, n := x.chunkSize, 1
	for d := range x.shape {
		n = slab.Len([]int{n, x.mostChunks(d)})
	}
	x.checkRange("dataset", x.indexAddress, slab.Len([]int{n, size}))
	for i := range n {
		x.add(x.cellOf(i), chunk{address: x.indexAddress + i*size, size: size})
	}
}

// cellOf returns the cell for a position in an array. Arrays span the largest grid that
// the dataset may reach, and its unlimited dimension, wherever that is, varies slowest.
func (x *indexReader) cellOf(i int) []int {
	cell, slowest := make([]int, len(x.shape)), max(slices.Index(x.dataset.limits, undefined), 0)
	for d := len(cell) - 1; d >= 0; d-- {
		if n := x.mostChunks(d); d != slowest {
			cell[d], i = i%n, i/n
		}
	}
	cell[slowest] = i
	return cell
}

func (x *indexReader) mostChunks(d int) int { return max(ceilDiv(x.dataset.limits[d], x.shape[d]), 1) }
