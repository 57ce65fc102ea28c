// Package hdf5 reads the groups, attributes and arrays of HDF5 files: as much of the
// format as NetCDF-4 and its relatives use. It writes files of one group.
// It follows the HDF Group's "HDF5 File Format
// Specification", whose terms it keeps.
package hdf5

import (
	"errors"
	"fmt"
	"io"
)

const signature = "\x89HDF\r\n\x1a\n"

// ErrFormat is the error for a file of some other format.
var ErrFormat = errors.New("not an HDF5 file")

// A File is an open file. It is safe for concurrent use.
type File struct {
	// Groups starts with the root, and has each group before those inside it. One that
	// has several names appears under the first. Soft links are left out.
	Groups []*Group

	r          io.ReaderAt
	base, size int // addresses count from base, and size bytes follow it
	offsetSize int
	lengthSize int
	unchecked  bool // checksums are ignored, so that a fuzzer can get past them
	cache      chunkCache
}

// A Group holds datasets, in the order of their creation if the file records it, and
// otherwise by name.
type Group struct {
	Path     string // "" for the root, and otherwise like "a/b/"
	Attrs    []Attr
	Datasets []*Dataset
}

// Open reads the description of everything in a file of the given size.
func Open(r io.ReaderAt, size int64) (*File, error) {
	return (&File{r: r, size: int(size)}).open()
}

func (f *File) open() (_ *File, err error) {
	defer catch(&err)
	if !f.findSignature() {
		return nil, ErrFormat
	}
	r := f.newReader()
	r.walk("", r.superblock(), map[int]bool{})
	return f, nil
}

// findSignature moves the base past the user block, if there is one.
func (f *File) findSignature() bool {
	for at := 0; at+len(signature) <= f.size; at = max(512, 2*at) {
		if string(f.bytes("signature", at, len(signature))) == signature {
			f.base, f.size = at, f.size-at
			return true
		}
	}
	return false
}

// superblock reads the sizes of fields, and returns the address of the root group.
func (r *reader) superblock() (root int) {
	c := r.peek("superblock", 0, 256)
	c.skip(len(signature))
	version := c.version(0, 3)
	if version < 2 {
		c.skip(4)
	}
	r.offsetSize, r.lengthSize = c.fieldSize(), c.fieldSize()
	c.skip([]int{9, 13, 1, 1}[version])
	base, extension, end := c.address(), c.address(), c.address()
	if version < 2 {
		if driver := c.address(); driver != undefined {
			fail(errors.New("HDF5 files in several parts are not supported; join them with `h5repart` or `h5repack`"))
		}
		c.skip(r.lengthSize)
		root, extension = c.address(), undefined
	} else {
		root = c.address()
		c.checksum()
	}
	if end-base > r.size {
		fail(fmt.Errorf("the file is cut short: it has %d of its %d bytes; fetch it again", r.base+r.size, r.base+end-base))
	}
	if extension != undefined {
		r.readSharedTable(extension)
	}
	return root
}

// CheckSize refuses an array that is both large and out of all proportion to the file.
// What was never written takes no room, so only this keeps a few damaged bytes from
// asking for all the memory there is.
func (f *File) CheckSize(shape []int, valueSize int) error {
	const large, bestCompression = 1 << 28, 1e4
	n := 1.0
	for _, length := range shape {
		n *= float64(max(length, 1))
	}
	if n*float64(max(valueSize, 8)) > large && n*float64(valueSize) > bestCompression*float64(f.size) {
		return fmt.Errorf("its shape, %v, is absurd in a file of %d bytes: it is damaged, or was hardly written to; cut out a part with `ncks -d`", shape, f.base+f.size)
	}
	return nil
}
