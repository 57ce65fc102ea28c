package hdf5

import (
	"errors"
	"sort"
)

// localHeap returns the names of a group in the original format.
func (r *reader) localHeap(address int) []byte {
	c := r.block("local heap", address, 8+2*r.lengthSize+r.offsetSize)
	c.signature("HEAP")
	c.skip(4)
	size := c.length()
	c.skip(r.lengthSize)
	return r.block(c.what, c.address(), size).b
}

// sequence reads a value of variable length, and returns its bytes from the global heap.
func (c *cursor) sequence(itemSize int) string {
	n, address, index := c.int(4), c.address(), c.int(4)
	if n == 0 || address == 0 {
		return ""
	}
	data := c.r.collection(address)[index]
	c.require(n <= len(data)/itemSize, "refers to something that the global heap lacks")
	return data[:n*itemSize]
}

// collection returns the objects in one part of the global heap.
func (r *reader) collection(address int) map[int]string {
	if objects, ok := r.collections[address]; ok {
		return objects
	}
	head := r.block("global heap", address, 8+r.lengthSize)
	head.signature("GCOL")
	head.skip(4)
	c, objects := r.block(head.what, address, head.length()), map[int]string{}
	c.skip(head.at)
	for c.align(); c.left() >= 16; c.align() {
		index := c.int(2)
		if index == 0 { // the free space
			break
		}
		c.skip(6)
		size := c.length()
		c.align()
		objects[index] = string(c.bytes(size))
	}
	r.collections[address] = objects
	return objects
}

// A fractalHeap holds the links or attributes of an object that has many. Its blocks form
// a table in which, after the first two rows, each row's are twice as large as the last.
// Those too large to be direct are such tables themselves.
type fractalHeap struct {
	*reader
	width, startSize, maxDirectSize int
	firstRowBits                    int // log₂ of the bytes in the first row
	placeSize, sizeSize             int // bytes in the two fields of an ID
	checksummed                     bool
	blocks                          []heapBlock
	huge                            map[int][2]int // the address and size for each key
}

type heapBlock struct {
	place int // in the heap's own space
	*cursor
}

func (r *reader) fractalHeap(address int) *fractalHeap {
	c := r.peek("fractal heap", address, 256)
	c.signature("FRHP")
	c.version(0, 0)
	c.skip(2)
	if filtered := c.int(2) > 0; filtered {
		fail(errors.New("groups with compressed links are not supported; convert the file with `nccopy`"))
	}
	h := &fractalHeap{reader: r, checksummed: c.byte()&2 != 0}
	maxManaged := c.int(4)
	c.skip(r.lengthSize)
	hugeIndex := c.address()
	c.skip(9*r.lengthSize + r.offsetSize)
	h.width, h.startSize, h.maxDirectSize = c.int(2), c.length(), c.length()
	spaceBits := c.int(2)
	c.skip(2)
	root, rows := c.address(), c.int(2)
	c.checksum()

	h.firstRowBits = c.log2(h.width) + c.log2(h.startSize)
	h.placeSize, h.sizeSize = ceilDiv(spaceBits, 8), min(ceilDiv(c.log2(h.maxDirectSize), 8), bytesFor(maxManaged))
	c.require(h.firstRowBits+rows < 56, "is absurdly large")
	h.readHugeIndex(hugeIndex)
	if rows > 0 {
		h.readIndirect(root, 0, rows)
	} else if root != undefined {
		h.readDirect(root, 0, h.startSize)
	}
	return h
}

func (h *fractalHeap) readHugeIndex(address int) {
	if address == undefined {
		return
	}
	h.huge = map[int][2]int{}
	h.btree2(address, func(record *cursor) {
		if extent := [2]int{record.address(), record.length()}; record.left() > 0 {
			h.huge[record.length()] = extent
		}
	})
}

func (h *fractalHeap) readDirect(address, place, size int) {
	c := h.block("heap block", address, size)
	c.signature("FHDB")
	c.skip(1 + h.offsetSize)
	c.require(c.int(h.placeSize) == place, "is out of place")
	if h.checksummed {
		sum := c.uint(4)
		clear(c.b[c.at-4 : c.at])
		c.verify(sum, c.b)
	}
	h.blocks = append(h.blocks, heapBlock{place, c})
}

func (h *fractalHeap) readIndirect(address, place, rows int) {
	c := h.block("heap block", address, 9+h.placeSize+(1+rows*h.width)*h.offsetSize)
	c.signature("FHIB")
	c.trailingChecksum()
	c.skip(1 + h.offsetSize)
	c.require(c.int(h.placeSize) == place, "is out of place")
	for i := range rows * h.width {
		size := h.startSize << max(i/h.width-1, 0)
		switch child := c.address(); {
		case child == undefined:
		case size <= h.maxDirectSize:
			h.readDirect(child, place, size)
		default:
			childRows := c.log2(size) - h.firstRowBits + 1
			c.require(childRows < rows, "is part of a loop")
			h.readIndirect(child, place, childRows)
		}
		place += size
	}
}

// get returns the object that has an ID.
func (h *fractalHeap) get(id *cursor) *cursor {
	const huge, tiny = 1, 2
	switch first := id.byte(); first >> 4 {
	case tiny:
		return id.part("heap object", first&15+1)
	case huge:
		if id.left() >= h.offsetSize+h.lengthSize {
			return h.block("heap object", id.address(), id.length())
		}
		extent, ok := h.huge[id.int(min(id.left(), 8))]
		id.require(ok, "is not in its heap")
		return h.block("heap object", extent[0], extent[1])
	}
	place, size := id.int(h.placeSize), id.int(h.sizeSize)
	i := sort.Search(len(h.blocks), func(i int) bool { return h.blocks[i].place > place }) - 1
	id.require(i >= 0, "is not in its heap")
	id.spend(size)
	block := h.blocks[i]
	block.at = 0
	block.skip(place - block.place)
	return block.part("heap object", size)
}
