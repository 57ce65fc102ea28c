// Package codec undoes the compression of the chunks of HDF5 and Zarr arrays. Each function is told
// how many bytes to expect, and never makes many more.
package codec

import (
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

var errLong = errors.New("it is too long")

// Room is the most that a chunk of some size may hold, given what earlier steps may have added.
func Room(size int) int { return size + size/8 + 1024 }

// Zlib undoes deflate, in zlib's wrapping.
func Zlib(b []byte, size int) ([]byte, error) {
	r, err := zlib.NewReader(bytes.NewReader(b))
	if err != nil {
		return nil, err
	}
	return unpack(r, len(b), size)
}

// Gzip undoes deflate, in gzip's wrapping.
func Gzip(b []byte, size int) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(b))
	if err != nil {
		return nil, err
	}
	return unpack(r, len(b), size)
}

// Bzip2 undoes that compression.
func Bzip2(b []byte, size int) ([]byte, error) {
	return unpack(bzip2.NewReader(bytes.NewReader(b)), len(b), size)
}

// Zstd undoes Zstandard.
func Zstd(b []byte, size int) ([]byte, error) {
	r, err := zstd.NewReader(bytes.NewReader(b), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(uint64(2*size+1<<23)))
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return unpack(r, len(b), size)
}

// LZ4 undoes a block that follows its size, as numcodecs writes it.
func LZ4(b []byte, size int) ([]byte, error) {
	if len(b) < 4 {
		return nil, io.ErrUnexpectedEOF
	}
	n := int(binary.LittleEndian.Uint32(b))
	if n > Room(size) {
		return nil, errLong
	}
	return lz4Block(b[4:], n)
}

func lz4Block(b []byte, size int) ([]byte, error) {
	const bestRatio = 255
	out := make([]byte, min(size, bestRatio*len(b)))
	n, err := lz4.UncompressBlock(b, out)
	return out[:n], err
}

// unpack reads a stream of about size bytes. It trusts that size only as far as deflate
// could reach from the packed one.
func unpack(r io.Reader, packed, size int) ([]byte, error) {
	limit := int64(Room(size))
	b := bytes.NewBuffer(make([]byte, 0, min(size, 1032*packed)+4+bytes.MinRead))
	n, err := b.ReadFrom(io.LimitReader(r, limit))
	if n == limit {
		return nil, errLong
	}
	return b.Bytes(), err
}

// Unshuffle gathers values whose first bytes were stored together, then their second, and
// so on. Any bytes left over stay at the end.
func Unshuffle(b []byte, valueSize int) []byte {
	if valueSize <= 1 || valueSize > len(b) {
		return b
	}
	out, n := make([]byte, len(b)), len(b)/valueSize
	for k := range valueSize {
		for i, x := range b[k*n:][:n] {
			out[i*valueSize+k] = x
		}
	}
	copy(out[n*valueSize:], b[n*valueSize:])
	return out
}
