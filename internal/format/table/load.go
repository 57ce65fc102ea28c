package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"

	"github.com/krig/krig/internal/memory"
)

// Limits, far above real use.
const (
	MaxBytes   = 4_000_000_000 // after decompression
	MaxLine    = 16 << 20
	MaxColumns = 20_000
)

// The bytes of memory that reading takes.
const (
	perByte = 4  // of a file: as read, as decoded, in the grid, and the garbage of those
	perCell = 24 // its end in the grid, and its value under each of two conventions
	perRow  = 16
)

var available = memory.Available

var errTooLarge = fmt.Errorf("it holds more than the limit of %d GB", MaxBytes/1_000_000_000)

// byteLimit is the size of the largest file that could be read.
func byteLimit() int64 { return int64(min(MaxBytes, available()/perByte)) }

// checkSize refuses a table of so many bytes, cells and rows if it would not fit.
func checkSize(size, cells, rows float64) error {
	switch {
	case perByte*size+perCell*cells+perRow*rows > available() && size <= MaxBytes:
		return fmt.Errorf("it is too large to read in %.2g GB of memory", available()/1e9)
	case size > MaxBytes || cells > MaxBytes:
		return errTooLarge
	}
	return nil
}

// load returns a file's bytes, decompressed.
func load(r io.Reader) ([]byte, error) {
	var size int64
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil {
			size = info.Size()
		}
	}
	data, err := readAll(r, size)
	if err != nil || !bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		return data, err
	}
	return gunzip(data)
}

// readAll reads to the end, given the likely size.
func readAll(r io.Reader, size int64) ([]byte, error) {
	if err := checkSize(float64(size), 0, 0); err != nil {
		return nil, err
	}
	// Pieces of one size leave less garbage than a buffer that doubles.
	const pieceSize = 1 << 20
	var pieces [][]byte
	total := 0.0
	for room := size + bytes.MinRead; ; room = pieceSize {
		piece := bytes.NewBuffer(make([]byte, 0, room+bytes.MinRead))
		n, err := piece.ReadFrom(io.LimitReader(r, room))
		pieces, total = append(pieces, piece.Bytes()), total+float64(n)
		err = errors.Join(err, checkSize(total, 0, 0))
		switch {
		case err != nil:
			return nil, err
		case n < room && len(pieces) == 1:
			return pieces[0], nil
		case n < room:
			return bytes.Join(pieces, nil), nil
		}
	}
}

// gunzip first measures the data and keeps none of it, so that a small file that expands
// past the limit is refused in little memory.
func gunzip(packed []byte) ([]byte, error) {
	var size int64
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		size, err = io.Copy(io.Discard, io.LimitReader(r, byteLimit()+1))
	}
	if err == nil {
		err = r.Reset(bytes.NewReader(packed))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot decompress it: %w", err)
	}
	return readAll(r, size)
}
