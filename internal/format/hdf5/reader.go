package hdf5

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
)

const (
	undefined = -1               // an address or length with every bit set
	maxInt    = math.MaxInt >> 8 // the largest number read, so that sums do not overflow
	maxBlock  = 1 << 28          // the most bytes in one structure, other than data
)

// A failure carries an error up to the exported function at work, as a panic. Nearly
// every field of the format can be wrong, and checking each in line would bury the rest.
type failure struct{ err error }

func fail(err error) { panic(failure{err}) }

func catch(err *error) {
	switch p := recover().(type) {
	case nil:
	case failure:
		*err = p.err
	default:
		panic(p)
	}
}

func (f *File) damaged(what string, address int, format string, args ...any) {
	fail(fmt.Errorf("the file is damaged: the %s at byte %d %s; fetch it again", what, f.base+address, fmt.Sprintf(format, args...)))
}

func (f *File) checkRange(what string, address, n int) {
	if address < 0 || n < 0 || n > f.size-address {
		f.damaged(what, address, "does not fit in the file")
	}
}

func (f *File) bytes(what string, address, n int) []byte {
	f.checkRange(what, address, n)
	b := make([]byte, n)
	f.readInto(b, address)
	return b
}

func (f *File) readInto(b []byte, address int) {
	if n, err := f.r.ReadAt(b, int64(f.base+address)); n < len(b) {
		fail(fmt.Errorf("reading byte %d: %w", f.base+address+n, err))
	}
}

// A reader follows the file's structures during one call. A sound file has each read about
// once, so a budget of bytes stops any whose structures overlap or repeat.
type reader struct {
	*File
	budget       int
	objects      map[int]object
	collections  map[int]map[int]string // of the global heap
	sharedTables []sharedTable
}

func (f *File) newReader() *reader {
	return &reader{File: f, budget: 16*min(f.size, 1<<26) + 1<<22, objects: map[int]object{}, collections: map[int]map[int]string{}}
}

// block reads n bytes of a structure.
func (r *reader) block(what string, address, n int) *cursor {
	r.checkRange(what, address, n)
	c := &cursor{r: r, what: what, origin: address}
	c.require(n <= maxBlock, "is absurdly large")
	c.spend(n)
	c.b = r.bytes(what, address, n)
	return c
}

// peek reads the start of a structure whose size is not yet known: up to n bytes.
func (r *reader) peek(what string, address, n int) *cursor {
	return r.block(what, address, min(n, r.size-address))
}

// A cursor reads the little-endian fields of a structure in turn.
type cursor struct {
	r      *reader
	what   string
	origin int // the structure's address
	b      []byte
	at     int
}

func (c *cursor) require(ok bool, otherwise string) {
	if !ok {
		c.r.damaged(c.what, c.origin, "%s", otherwise)
	}
}

func (c *cursor) spend(n int) {
	c.r.budget -= n
	c.require(c.r.budget >= 0, "is one of more structures than the file has room for")
}

// once fails if the structure was met before.
func (c *cursor) once(seen map[int]bool) {
	c.require(!seen[c.origin], "is part of a loop")
	seen[c.origin] = true
}

func (c *cursor) left() int { return len(c.b) - c.at }

func (c *cursor) bytes(n int) []byte {
	c.require(n >= 0 && n <= c.left(), "ends too soon")
	c.at += n
	return c.b[c.at-n : c.at : c.at]
}

func (c *cursor) skip(n int) { c.bytes(n) }

// align skips to a multiple of 8 bytes.
func (c *cursor) align() { c.skip(min(-c.at&7, c.left())) }

// part reads n bytes as a structure of their own.
func (c *cursor) part(what string, n int) *cursor {
	return &cursor{r: c.r, what: what, origin: c.origin + c.at, b: c.bytes(n)}
}

// again returns a new cursor at the start of the structure.
func (c *cursor) again() *cursor {
	c.spend(len(c.b))
	return &cursor{r: c.r, what: c.what, origin: c.origin, b: c.b}
}

func (c *cursor) uint(size int) (n uint64) {
	c.require(size <= 8, "has a number of more than 8 bytes")
	for i, b := range c.bytes(size) {
		n |= uint64(b) << (8 * i)
	}
	return n
}

func (c *cursor) int(size int) int {
	n := c.uint(size)
	c.require(n <= maxInt, "has an absurdly large number")
	return int(n)
}

func (c *cursor) byte() int { return c.int(1) }

// optional reads a number that may be undefined.
func (c *cursor) optional(size int) int {
	if c.uint(size) == math.MaxUint64>>(64-8*size) {
		return undefined
	}
	c.at -= size
	return c.int(size)
}

func (c *cursor) address() int { return c.optional(c.r.offsetSize) }

func (c *cursor) length() int { return c.int(c.r.lengthSize) }

// text reads n bytes, and returns those before the first NUL.
func (c *cursor) text(n int) string {
	text, _, _ := bytes.Cut(c.bytes(n), []byte{0})
	return string(text)
}

func (c *cursor) fieldSize() int {
	size := c.byte()
	c.require(size == 2 || size == 4 || size == 8, "has addresses or lengths that are not of 2, 4 or 8 bytes")
	return size
}

// log2 returns the exponent of a field that must be a power of two.
func (c *cursor) log2(n int) int {
	c.require(n > 0 && n&(n-1) == 0, "has a size that is not a power of two")
	return bits.Len(uint(n)) - 1
}

func (c *cursor) signature(want string) {
	c.require(string(c.bytes(len(want))) == want, "lacks its signature")
}

func (c *cursor) version(lowest, highest int) int {
	version := c.byte()
	if version < lowest || version > highest {
		fail(fmt.Errorf("the %s at byte %d has the unknown version %d: the file is damaged, or so new that it needs converting with `nccopy`", c.what, c.r.base+c.origin, version))
	}
	return version
}

// checksum reads the checksum of all that came before it.
func (c *cursor) checksum() {
	covered := c.b[:c.at]
	c.verify(c.uint(4), covered)
}

// trailingChecksum checks the last four bytes against the others, and removes them.
func (c *cursor) trailingChecksum() {
	at := c.at
	c.skip(c.left() - 4)
	c.checksum()
	c.b, c.at = c.b[:len(c.b)-4], at
}

func (c *cursor) verify(sum uint64, covered []byte) {
	c.require(c.r.unchecked || uint32(sum) == lookup3(covered), "fails its checksum")
}

// bytesFor returns how many bytes the format gives to a count of up to n.
func bytesFor(n int) int { return (bits.Len(uint(n)|1) + 7) / 8 }

func ceilDiv(a, b int) int { return (a + b - 1) / b }
