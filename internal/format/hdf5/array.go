package hdf5

import "github.com/krig/krig/internal/format/slab"

// An array is a fixed or extensible array of entries. A data block with more of them than
// fit on a page keeps them in pages that follow it, and a bitmap says which were written.
type array struct {
	*reader
	entrySize, pageLen int
	visit              func(i int, entry *cursor)
}

// arrayHeader reads the fields that both kinds of array start with.
func (r *reader) arrayHeader(signature string, address, size int, visit func(int, *cursor)) (*array, *cursor) {
	c := r.block("chunk index", address, size)
	c.signature(signature)
	c.trailingChecksum()
	c.version(0, 0)
	c.skip(1)
	a := &array{reader: r, entrySize: c.byte(), visit: visit}
	c.require(a.entrySize > 0, "has empty entries")
	return a, c
}

// exponent reads a byte, and returns two to that power.
func (c *cursor) exponent() int {
	n := c.byte()
	c.require(n <= 30, "has absurdly large pages")
	return 1 << n
}

// open reads a block that has size bytes between its prefix and its checksum.
func (a *array) open(signature string, address, size int) *cursor {
	c := a.block("chunk index", address, 10+a.offsetSize+size)
	c.signature(signature)
	c.trailingChecksum()
	c.skip(2 + a.offsetSize)
	return c
}

func (a *array) entries(c *cursor, first, n int) {
	for i := range n {
		a.visit(first+i, c.part(c.what, a.entrySize))
	}
}

// pages visits the n entries that follow a data block, whose first page has the given bit.
func (a *array) pages(block *cursor, first, n int, bitmap []byte, bit int) {
	address := block.origin + len(block.b) + 4
	for done := 0; done < n; done, bit = done+a.pageLen, bit+1 {
		length := min(a.pageLen, n-done)
		size := length*a.entrySize + 4
		if bitmap[bit/8]&(0x80>>(bit%8)) != 0 {
			c := a.block(block.what, address, size)
			c.trailingChecksum()
			a.entries(c, first+done, length)
		}
		address += size
	}
}

func (r *reader) fixedArray(address int, visit func(int, *cursor)) {
	a, c := r.arrayHeader("FAHD", address, 12+r.lengthSize+r.offsetSize, visit)
	a.pageLen = c.exponent()
	switch n, data := c.length(), c.address(); {
	case data == undefined:
	case n <= a.pageLen:
		a.entries(a.open("FADB", data, n*a.entrySize), 0, n)
	default:
		block := a.open("FADB", data, ceilDiv(ceilDiv(n, a.pageLen), 8))
		a.pages(block, 0, n, block.bytes(block.left()), 0)
	}
}

// An extensibleArray keeps its first entries in its index block, and the rest in tiers of
// data blocks. From tier to tier, their length and their number double by turns. The index
// block points to the data blocks of the first tiers, and to a secondary block for each other.
type extensibleArray struct {
	*array
	positionSize int // bytes in which a block states its position
}

func (r *reader) extensibleArray(address int, visit func(int, *cursor)) {
	base, c := r.arrayHeader("EAHD", address, 16+6*r.lengthSize+r.offsetSize, visit)
	lengthBits, inIndex, minLen, minPointers := c.byte(), c.byte(), c.byte(), c.byte()
	a := extensibleArray{base, ceilDiv(lengthBits, 8)}
	a.pageLen = c.exponent()
	c.skip(6 * r.lengthSize)
	tiers, directTiers := 1+lengthBits-c.log2(minLen), 2*c.log2(minPointers)
	c.require(lengthBits <= 60 && tiers >= directTiers, "has impossible sizes")
	if address = c.address(); address == undefined {
		return
	}
	c = a.open("EAIB", address, inIndex*a.entrySize+(2*(minPointers-1)+tiers-directTiers)*r.offsetSize)
	a.entries(c, 0, inIndex)
	for tier, first := 0, inIndex; tier < tiers; tier++ {
		blocks, length := 1<<(tier/2), minLen<<((tier+1)/2)
		if tier < directTiers {
			c.require(length <= a.pageLen, "has pages without a bitmap")
			a.dataBlocks(c, first, blocks, length, nil)
		} else if secondary := c.address(); secondary != undefined {
			a.secondaryBlock(secondary, first, blocks, length)
		}
		first += blocks * length
	}
}

func (a extensibleArray) secondaryBlock(address, first, blocks, length int) {
	bitmapSize := 0
	if length > a.pageLen {
		bitmapSize = min(slab.Len([]int{blocks, ceilDiv(length/a.pageLen, 8)}), maxInt)
	}
	c := a.open("EASB", address, a.positionSize+bitmapSize+blocks*a.offsetSize)
	c.skip(a.positionSize)
	a.dataBlocks(c, first, blocks, length, c.bytes(bitmapSize))
}

// dataBlocks visits the entries of one tier, whose addresses come next in c.
func (a extensibleArray) dataBlocks(c *cursor, first, blocks, length int, bitmap []byte) {
	for i := range blocks {
		switch address := c.address(); {
		case address == undefined:
		case length > a.pageLen:
			a.pages(a.open("EADB", address, a.positionSize), first+i*length, length, bitmap, i*(length/a.pageLen))
		default:
			block := a.open("EADB", address, a.positionSize+length*a.entrySize)
			block.skip(a.positionSize)
			a.entries(block, first+i*length, length)
		}
	}
}
