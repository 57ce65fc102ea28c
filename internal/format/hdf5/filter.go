package hdf5

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/krig/krig/internal/format/codec"
)

// The filters that can be undone.
const (
	deflateFilter  = 1
	shuffleFilter  = 2
	fletcherFilter = 3
	bzip2Filter    = 307
	lzfFilter      = 32000
	bloscFilter    = 32001
	zstdFilter     = 32015
)

var otherFilters = map[int]string{
	4: "szip", 5: "n-bit", 6: "scale-offset", 32004: "LZ4",
	32008: "bitshuffle", 32013: "ZFP", 32017: "SZ", 32026: "Blosc2",
}

// A filter is a step that each chunk went through on its way to the file.
type filter struct {
	id        int
	valueSize int // for the shuffle
}

func (c *cursor) filters() (filters []filter) {
	const firstNamed = 256
	version, n := c.version(1, 2), c.byte()
	c.require(n <= 32, "has too many filters")
	if version == 1 {
		c.skip(6)
	}
	for range n {
		f, nameSize := filter{id: c.int(2)}, 0
		if version == 1 || f.id >= firstNamed {
			nameSize = c.int(2)
		}
		c.skip(2)
		settings := c.int(2)
		c.skip(nameSize)
		if values := c.part(c.what, 4*settings); f.id == shuffleFilter && settings > 0 {
			f.valueSize = values.int(4)
		}
		if version == 1 {
			c.align()
		}
		f.checkSupport()
		filters = append(filters, f)
	}
	return filters
}

func (f filter) checkSupport() {
	switch f.id {
	case deflateFilter, shuffleFilter, fletcherFilter, bzip2Filter, lzfFilter, bloscFilter, zstdFilter:
		return
	}
	name, known := otherFilters[f.id]
	if !known {
		name = fmt.Sprintf("filter %d", f.id)
	}
	fail(fmt.Errorf("compression with %s is not supported; convert the file with `nccopy -F none` or `h5repack -f NONE`", name))
}

// undo reverses the filter, on a chunk that has size bytes once all are undone.
func (f filter) undo(b []byte, size int) ([]byte, error) {
	switch f.id {
	case shuffleFilter:
		return codec.Unshuffle(b, f.valueSize), nil
	case fletcherFilter:
		return checkFletcher(b)
	case bzip2Filter:
		return codec.Bzip2(b, size)
	case lzfFilter:
		return unpackLZF(b, size)
	case bloscFilter:
		return codec.Blosc(b, size)
	case zstdFilter:
		return codec.Zstd(b, size)
	}
	return codec.Zlib(b, size)
}

// unpackLZF undoes h5py's own compression. The top three bits of a byte are zero before
// literal bytes, and otherwise give the length of a copy of earlier ones.
func unpackLZF(b []byte, size int) (out []byte, err error) {
	broken := errors.New("it is not valid LZF")
	for len(b) > 1 && len(out) < codec.Room(size) {
		n, low := int(b[0]>>5), int(b[0]&31)
		if b = b[1:]; n == 0 {
			if low >= len(b) {
				return nil, broken
			}
			out, b = append(out, b[:low+1]...), b[low+1:]
			continue
		}
		if n == 7 {
			n, b = n+int(b[0]), b[1:]
		}
		if len(b) == 0 || low<<8+int(b[0]) >= len(out) {
			return nil, broken
		}
		for range n + 2 {
			out = append(out, out[len(out)-1-low<<8-int(b[0])])
		}
		b = b[1:]
	}
	if len(b) > 0 {
		return nil, broken
	}
	return out, nil
}

func checkFletcher(b []byte) ([]byte, error) {
	if n := len(b) - 4; n >= 0 {
		stored, sum := binary.LittleEndian.Uint32(b[n:]), fletcher32(b[:n])
		// Early versions of the library swapped the bytes of each half.
		if stored == sum || stored == bits.RotateLeft32(bits.ReverseBytes32(sum), 16) {
			return b[:n], nil
		}
	}
	return nil, errors.New("it fails its Fletcher-32 checksum")
}
