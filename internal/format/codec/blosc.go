package codec

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/klauspost/compress/s2"
)

// The flags of a Blosc header. Its top three bits name the compression.
const (
	byteShuffled = 0x01
	copied       = 0x02
	bitShuffled  = 0x04
	neverSplit   = 0x10
)

const bloscHeaderSize = 16

var errBlosc = errors.New("it is not valid Blosc")

var bloscCodecs = [8]func(b []byte, size int) ([]byte, error){bloscLZ, lz4Block, snappy, Zlib, Zstd}

// A bloscChunk is a header, the offset of each block, and the blocks.
type bloscChunk struct {
	data                        []byte
	flags, valueSize, blockSize int
}

// Blosc undoes the chunk format of Blosc 1.
func Blosc(b []byte, size int) ([]byte, error) {
	const newestVersion = 2
	if len(b) < bloscHeaderSize {
		return nil, errBlosc
	}
	c := bloscChunk{data: b, flags: int(b[2]), valueSize: int(b[3])}
	total := c.number(4)
	c.blockSize = c.number(8)
	switch {
	case b[0] > newestVersion:
		return nil, fmt.Errorf("version %d of Blosc's format is not supported", b[0])
	case total > Room(size):
		return nil, errLong
	case c.flags&copied != 0 && total <= len(b)-bloscHeaderSize:
		return b[bloscHeaderSize:][:total], nil
	case c.flags&copied != 0 || c.valueSize == 0 || c.blockSize <= 0 || bloscCodecs[c.flags>>5] == nil:
		return nil, errBlosc
	}
	var out []byte
	for i := 0; len(out) < total; i++ {
		block, err := c.block(c.number(bloscHeaderSize+4*i), min(c.blockSize, total-len(out)))
		if err != nil {
			return nil, err
		}
		out = append(out, block...)
	}
	return out, nil
}

// number returns the one at an offset, or −1 if that is outside the chunk.
func (c bloscChunk) number(at int) int {
	if at < 0 || at > len(c.data)-4 {
		return -1
	}
	return int(binary.LittleEndian.Uint32(c.data[at:]))
}

// block unpacks the one at an offset. A whole one may be split into a part for each byte of a value.
func (c bloscChunk) block(at, size int) (out []byte, err error) {
	const mostParts, leastPart = 16, 128
	parts := 1
	if c.flags&neverSplit == 0 && size == c.blockSize && c.valueSize <= mostParts && size/c.valueSize >= leastPart {
		parts = c.valueSize
	}
	for range parts {
		stored := c.number(at)
		if stored < 0 || stored > len(c.data)-at-4 {
			return nil, errBlosc
		}
		part := c.data[at+4:][:stored]
		at += 4 + stored
		if stored != size/parts {
			part, err = bloscCodecs[c.flags>>5](part, size/parts)
		}
		if err != nil {
			return nil, err
		}
		out = append(out, part...)
	}
	switch {
	case len(out) != size:
		return nil, errBlosc
	case c.flags&byteShuffled != 0:
		return Unshuffle(out, c.valueSize), nil
	case c.flags&bitShuffled != 0:
		return unshuffleBits(out, c.valueSize), nil
	}
	return out, nil
}

// unshuffleBits is like [Unshuffle] for bits. Blosc shuffles them only for a multiple of eight values.
func unshuffleBits(b []byte, valueSize int) []byte {
	n := len(b) / valueSize
	if n%8 != 0 {
		return b
	}
	out := make([]byte, len(b))
	for bit := range 8 * valueSize {
		plane := b[bit*n/8:]
		for i := range n {
			out[i*valueSize+bit/8] |= (plane[i/8] >> (i % 8) & 1) << (bit % 8)
		}
	}
	copy(out[n*valueSize:], b[n*valueSize:])
	return out
}

func snappy(b []byte, size int) ([]byte, error) {
	n, err := s2.DecodedLen(b)
	if err != nil || n != size {
		return nil, errBlosc
	}
	return s2.Decode(nil, b)
}

// bloscLZ undoes Blosc's own compression. The top three bits of a control byte are zero before
// literal bytes, and otherwise start the length of a copy of earlier ones. The rest start its distance.
func bloscLZ(b []byte, size int) (out []byte, err error) {
	const longCopy, farCopy = 7, 31<<8 | 255
	next := func() int {
		if len(b) == 0 {
			err = errBlosc
			return 0
		}
		x := b[0]
		b = b[1:]
		return int(x)
	}
	for control := next() & 31; err == nil; control = next() {
		length, low := control>>5, control&31
		if length == 0 {
			for range low + 1 {
				out = append(out, byte(next()))
			}
		} else {
			for more := length == longCopy; more; {
				extra := next()
				length, more = length+extra, extra == 255
			}
			distance := low<<8 | next()
			if distance == farCopy {
				distance += next()<<8 | next()
			}
			if distance >= len(out) || len(out)+length+2 > size {
				return nil, errBlosc
			}
			for range length + 2 {
				out = append(out, out[len(out)-1-distance])
			}
		}
		if len(b) == 0 {
			break
		}
	}
	return out, err
}
