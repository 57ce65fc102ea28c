package geotiff

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/klauspost/compress/zlib"
)

// stripBytes is about the size of a strip before it is compressed.
const stripBytes = 1 << 18

// Write writes a raster of floats, whose nodata value is NaN. It asks values for the stored values
// of each band in turn, and keeps only their compressed form. A file beyond 4 GB is a BigTIFF.
func Write(w io.Writer, h Header, values func(band int) ([]float64, error)) error {
	return write(w, h, values, math.MaxUint32)
}

func write(w io.Writer, h Header, values func(band int) ([]float64, error), classicLimit uint64) error {
	if min(h.Rows, h.Cols, len(h.Bands)) < 1 || max(h.Rows, h.Cols) > math.MaxInt32 || len(h.Bands) > math.MaxUint16 {
		return fmt.Errorf("a TIFF cannot hold %d×%d×%d values", h.Rows, h.Cols, len(h.Bands))
	}
	width := 4
	if h.Double {
		width = 8
	}
	stripRows := min(max(stripBytes/(width*h.Cols), 1), h.Rows)
	d, err := h.directory(width, stripRows)
	if err != nil {
		return err
	}
	var strips [][]byte
	z := zlib.NewWriter(nil)
	for band := range h.Bands {
		v, err := values(band)
		if err != nil {
			return err
		}
		if len(v) != h.Rows*h.Cols {
			return fmt.Errorf("band %d has %d values for %d×%d cells", band+1, len(v), h.Rows, h.Cols)
		}
		for strip := range slices.Chunk(v, stripRows*h.Cols) {
			strips = append(strips, compress(z, strip, h.Cols, width))
		}
	}
	head, end := d.locate(strips, 4)
	if end > classicLimit {
		head, _ = d.locate(strips, 8)
	}
	for _, b := range append([][]byte{head}, strips...) {
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	return nil
}

// directory returns every tag but those that locate the strips.
func (h *Header) directory(width, stripRows int) (directory, error) {
	const blackIsZero = 1
	d, n := directory{}, len(h.Bands)
	maps.Copy(d, h.Georeference.tags)
	d.setIntegers(tagWidth, typeLong, uint64(h.Cols))
	d.setIntegers(tagHeight, typeLong, uint64(h.Rows))
	d.setIntegers(tagStripRows, typeLong, uint64(stripRows))
	d.setIntegers(tagSamples, typeShort, uint64(n))
	d.setIntegers(tagBits, typeShort, slices.Repeat([]uint64{8 * uint64(width)}, n)...)
	d.setIntegers(tagFormat, typeShort, slices.Repeat([]uint64{floating}, n)...)
	d.setIntegers(tagCompression, typeShort, deflate)
	d.setIntegers(tagPredictor, typeShort, floatDifferences)
	d.setIntegers(tagPhotometric, typeShort, blackIsZero)
	d.setIntegers(tagPlanar, typeShort, separatePlanes)
	if n > 1 {
		d.setIntegers(tagExtraSamples, typeShort, make([]uint64, n-1)...)
	}
	d.setText(tagNodata, "nan")
	text, err := h.formatMetadata()
	d.setText(tagMetadata, text)
	return d, err
}

// compress applies the floating-point predictor to each row of a strip, and deflates it.
func compress(z *zlib.Writer, strip []float64, cols, width int) []byte {
	var out bytes.Buffer
	z.Reset(&out)
	line := make([]byte, cols*width)
	for row := range slices.Chunk(strip, cols) {
		for i, v := range row {
			bits := math.Float64bits(v)
			if width == 4 {
				bits = uint64(math.Float32bits(float32(v)))
			}
			for plane := range width {
				line[plane*cols+i] = byte(bits >> (8 * (width - 1 - plane)))
			}
		}
		for i := len(line) - 1; i > 0; i-- {
			line[i] -= line[i-1]
		}
		_, _ = z.Write(line) // a buffer takes everything
	}
	z.Close()
	return bytes.Clone(out.Bytes())
}

// locate returns all of the file that precedes the strips, given the bytes in an offset, and the
// size of the whole.
func (d directory) locate(strips [][]byte, word int) (head []byte, end uint64) {
	kind := uint16(typeLong)
	if word == 8 {
		kind = typeLong8
	}
	offsets, sizes := make([]uint64, len(strips)), make([]uint64, len(strips))
	d.setIntegers(tagStripOffsets, kind, offsets...)
	d.setIntegers(tagStripSizes, kind, sizes...)
	end = uint64(len(d.encode(word)))
	for i, strip := range strips {
		offsets[i], sizes[i] = end, uint64(len(strip))
		end += sizes[i]
	}
	d.setIntegers(tagStripOffsets, kind, offsets...)
	d.setIntegers(tagStripSizes, kind, sizes...)
	return d.encode(word), end
}

// encode returns a file's header, its one directory, and the values too long to go in their entries.
func (d directory) encode(word int) []byte {
	b := []byte("II*\x00")
	if word == 8 {
		b = []byte("II+\x00\x08\x00\x00\x00")
	}
	b = appendInteger(b, 2*uint64(word), word)
	b = appendInteger(b, uint64(len(d)), countWidth(word))
	var long []byte
	start := len(b) + len(d)*(4+2*word) + word
	for _, tag := range slices.Sorted(maps.Keys(d)) {
		e := d[tag]
		b = le.AppendUint16(le.AppendUint16(b, tag), e.kind)
		b = appendInteger(b, uint64(len(e.data)/typeWidths[e.kind]), word)
		if len(e.data) <= word {
			b = appendInteger(append(b, e.data...), 0, word-len(e.data))
			continue
		}
		b = appendInteger(b, uint64(start+len(long)), word)
		long = appendInteger(append(long, e.data...), 0, len(e.data)%2) // values start on even bytes
	}
	return append(appendInteger(b, 0, word), long...)
}
