package hdf5

import "github.com/krig/krig/internal/format/slab"

// btree1 visits the children of the leaves of a version 1 B-tree, each with the key to
// its left.
func (r *reader) btree1(root, keySize int, visit func(key *cursor, child int)) {
	seen := map[int]bool{}
	var descend func(address, above int)
	descend = func(address, above int) {
		c := r.block("B-tree node", address, 8)
		c.once(seen)
		c.signature("TREE")
		c.skip(1)
		level, n := c.byte(), c.int(2)
		c.require(above == undefined || level == above-1, "is on the wrong level")
		c = r.block(c.what, address+8+2*r.offsetSize, n*(keySize+r.offsetSize))
		for range n {
			if key, child := c.part("B-tree key", keySize), c.address(); level > 0 {
				descend(child, level)
			} else {
				visit(key, child)
			}
		}
	}
	descend(root, undefined)
}

// A btree2 is a version 2 B-tree. An internal node points to each child with its address,
// the count of its records and, unless it is a leaf, the total beneath it.
type btree2 struct {
	*reader
	recordSize int
	countSize  int
	totalSizes []int // by the depth of the child
	seen       map[int]bool
	visit      func(record *cursor)
}

// nodeOverhead counts a node's signature, version, type and checksum.
const nodeOverhead = 10

// btree2 visits every record of a version 2 B-tree, in order.
func (r *reader) btree2(address int, visit func(record *cursor)) {
	c := r.block("B-tree header", address, 22+r.offsetSize+r.lengthSize)
	c.signature("BTHD")
	c.trailingChecksum()
	c.version(0, 0)
	c.skip(1)
	nodeSize, recordSize, depth := c.int(4), c.int(2), c.int(2)
	c.skip(2)
	root, n := c.address(), c.int(2)
	c.require(recordSize > 0 && nodeSize >= nodeOverhead+recordSize && depth < 64, "has impossible sizes")

	// The fields are as wide as the fullest possible tree would need.
	most := (nodeSize - nodeOverhead) / recordSize
	t := btree2{r, recordSize, bytesFor(most), []int{0}, map[int]bool{}, visit}
	for d := 1; d < depth; d++ {
		records := max(nodeSize-nodeOverhead-t.pointerSize(d), 0) / (recordSize + t.pointerSize(d))
		most = min(slab.Len([]int{records + 1, most}), maxInt) + records
		t.totalSizes = append(t.totalSizes, bytesFor(most))
	}
	if root != undefined {
		t.descend(root, n, depth)
	}
}

func (t *btree2) pointerSize(depth int) int {
	if depth == 0 {
		return 0
	}
	return t.offsetSize + t.countSize + t.totalSizes[depth-1]
}

func (t *btree2) descend(address, n, depth int) {
	c := t.block("B-tree node", address, nodeOverhead+n*t.recordSize+(n+1)*t.pointerSize(depth))
	c.once(t.seen)
	if depth == 0 {
		c.signature("BTLF")
	} else {
		c.signature("BTIN")
	}
	c.trailingChecksum()
	c.skip(2)
	records := c.part(c.what, n*t.recordSize)
	for i := range n + 1 {
		if depth > 0 {
			t.descend(c.address(), c.int(t.countSize), depth-1)
			c.skip(t.totalSizes[depth-1])
		}
		if i < n {
			t.visit(records.part("B-tree record", t.recordSize))
		}
	}
}
