package geotiff

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
)

// The tags that we use.
const (
	tagSubfile        = 254
	tagWidth          = 256
	tagHeight         = 257
	tagBits           = 258
	tagCompression    = 259
	tagPhotometric    = 262
	tagFillOrder      = 266
	tagDescription    = 270
	tagStripOffsets   = 273
	tagSamples        = 277
	tagStripRows      = 278
	tagStripSizes     = 279
	tagPlanar         = 284
	tagDate           = 306
	tagArtist         = 315
	tagPredictor      = 317
	tagTileWidth      = 322
	tagTileHeight     = 323
	tagTileOffsets    = 324
	tagTileSizes      = 325
	tagExtraSamples   = 338
	tagFormat         = 339
	tagCopyright      = 33432
	tagPixelScale     = 33550
	tagTiepoints      = 33922
	tagTransformation = 34264
	tagGeoKeys        = 34735
	tagGeoDoubles     = 34736
	tagGeoText        = 34737
	tagMetadata       = 42112
	tagNodata         = 42113
	tagRPC            = 50844
)

// The types of a tag's values that we use.
const (
	typeByte   = 1
	typeText   = 2
	typeShort  = 3
	typeLong   = 4
	typeDouble = 12
	typeLong8  = 16
)

var typeWidths = map[uint16]int{typeByte: 1, typeText: 1, typeShort: 2, typeLong: 4, typeDouble: 8, typeLong8: 8}

var le = binary.LittleEndian

// An entry holds a tag's values, little-endian whatever the file's order.
type entry struct {
	kind uint16
	data []byte
}

// A directory holds the tags of one image.
type directory map[uint16]entry

func (d directory) integers(tag uint16) []uint64 {
	e, ok := d[tag]
	if !ok || e.kind == typeText || e.kind == typeDouble {
		return nil
	}
	width := typeWidths[e.kind]
	values := make([]uint64, len(e.data)/width)
	for i := range values {
		values[i] = load(e.data[i*width:], width)
	}
	return values
}

func (d directory) integer(tag uint16, fallback uint64) uint64 {
	if values := d.integers(tag); len(values) > 0 {
		return values[0]
	}
	return fallback
}

func (d directory) doubles(tag uint16) (values []float64) {
	if e := d[tag]; e.kind == typeDouble {
		for b := range slices.Chunk(e.data, 8) {
			values = append(values, math.Float64frombits(le.Uint64(b)))
		}
	}
	return values
}

func (d directory) text(tag uint16) string {
	text, _, _ := strings.Cut(string(d[tag].data), "\x00")
	return text
}

func (d directory) setIntegers(tag, kind uint16, values ...uint64) {
	var data []byte
	for _, v := range values {
		data = appendInteger(data, v, typeWidths[kind])
	}
	d[tag] = entry{kind, data}
}

func (d directory) setDoubles(tag uint16, values ...float64) {
	var data []byte
	for _, v := range values {
		data = le.AppendUint64(data, math.Float64bits(v))
	}
	d[tag] = entry{typeDouble, data}
}

func (d directory) setText(tag uint16, text string) { d[tag] = entry{typeText, []byte(text + "\x00")} }

// load reads a little-endian integer of 1, 2, 4 or 8 bytes.
func load(b []byte, width int) uint64 {
	switch width {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(le.Uint16(b))
	case 4:
		return uint64(le.Uint32(b))
	}
	return le.Uint64(b)
}

func appendInteger(b []byte, v uint64, width int) []byte {
	for i := range width {
		b = append(b, byte(v>>(8*i)))
	}
	return b
}

// A source is a file, with the conventions that its first bytes declare.
type source struct {
	io.ReaderAt
	size      uint64
	bigEndian bool
	word      int // the bytes in an offset: 4, or 8 in a BigTIFF
}

// openSource also returns the offset of the first directory.
func openSource(r io.ReaderAt, size int64) (*source, uint64, error) {
	s := &source{ReaderAt: r, size: uint64(max(size, 0)), word: 4}
	head, err := s.read(0, 16)
	if err != nil {
		return nil, 0, err
	}
	if !Is(head) {
		return nil, 0, errors.New("not a TIFF file")
	}
	if s.bigEndian = head[0] == 'M'; s.number(head[2:4]) == '+' {
		s.word = 8
	}
	return s, s.number(head[s.word : 2*s.word]), nil
}

func (s *source) check(offset, n uint64) error {
	if offset > s.size || n > s.size-offset {
		return damaged("it has %d bytes, but refers to %d from byte %d", s.size, n, offset)
	}
	return nil
}

func (s *source) read(offset, n uint64) ([]byte, error) {
	if err := s.check(offset, n); err != nil {
		return nil, err
	}
	b := make([]byte, n)
	if _, err := io.ReadFull(io.NewSectionReader(s, int64(offset), int64(n)), b); err != nil {
		return nil, err
	}
	return b, nil
}

// swap makes values of the given width little-endian, in place.
func (s *source) swap(b []byte, width int) []byte {
	if s.bigEndian && width > 1 {
		for value := range slices.Chunk(b, width) {
			slices.Reverse(value)
		}
	}
	return b
}

func (s *source) number(b []byte) uint64 { return load(s.swap(slices.Clone(b), len(b)), len(b)) }

// countWidth is the size of the number of entries that starts a directory.
func countWidth(word int) int {
	if word == 8 {
		return 8
	}
	return 2
}

// directory reads the one at an offset, and returns the offset of the next.
func (s *source) directory(offset uint64) (d directory, next uint64, err error) {
	b, err := s.read(offset, uint64(countWidth(s.word)))
	if err != nil {
		return nil, 0, err
	}
	count, size := min(s.number(b), s.size), 4+2*s.word
	if b, err = s.read(offset+uint64(len(b)), count*uint64(size)+uint64(s.word)); err != nil {
		return nil, 0, err
	}
	d = directory{}
	var total uint64
	for ; len(b) > s.word; b = b[size:] {
		tag, kind := uint16(s.number(b[:2])), uint16(s.number(b[2:4]))
		width, ok := typeWidths[kind]
		if !ok {
			continue
		}
		n, data := min(s.number(b[4:4+s.word]), s.size)*uint64(width), b[4+s.word:size]
		if total += n; total > 2*s.size {
			return nil, 0, damaged("tag %d is larger than the file", tag)
		}
		if n > uint64(s.word) {
			if data, err = s.read(s.number(data), n); err != nil {
				return nil, 0, err
			}
		}
		d[tag] = entry{kind, s.swap(data[:n], width)}
	}
	return d, s.number(b), nil
}

// findImages returns the first image that is neither an overview nor a mask, and its mask if any.
func (s *source) findImages(offset uint64) (main, mask directory, err error) {
	const overview, isMask, limit = 1, 4, 64 // the limit also ends a chain that loops
	for i := 0; offset != 0 && i < limit && mask == nil; i++ {
		var d directory
		if d, offset, err = s.directory(offset); err != nil {
			return nil, nil, err
		}
		switch role := d.integer(tagSubfile, 0) & (overview | isMask); {
		case role == 0 && main != nil:
			return main, nil, nil
		case role == 0:
			main = d
		case role == isMask && main != nil:
			mask = d
		}
	}
	if main == nil {
		return nil, nil, damaged("it has no full-resolution image")
	}
	return main, mask, nil
}
