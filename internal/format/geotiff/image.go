package geotiff

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/krig/krig/internal/memory"
)

// Values of the SampleFormat, Predictor and PlanarConfiguration tags.
const (
	unsigned, signed, floating    = 1, 2, 3
	differences, floatDifferences = 2, 3
	separatePlanes                = 2
)

// An image is a raster cut into blocks: tiles, or strips as wide as itself.
type image struct {
	*source
	rows, cols, bands       int
	blockRows, blockCols    int
	tiled                   bool
	interleaved             int // the bands in one block: all of them, or 1
	bits, format, predictor int
	codec                   codec
	offsets, sizes          []uint64
}

func newImage(s *source, d directory) (m *image, err error) {
	m = &image{source: s}
	if m.codec, err = findCodec(d.integer(tagCompression, 1)); err != nil {
		return nil, err
	}
	if err := m.readEncoding(d); err != nil {
		return nil, err
	}
	if err := m.readLayout(d); err != nil {
		return nil, err
	}
	return m, m.checkBlocks()
}

func (m *image) readEncoding(d directory) error {
	const yCbCr, plain = 6, "-ot Float32 -co COMPRESS=DEFLATE"
	m.bits, m.format, m.predictor = int(d.integer(tagBits, 1)), int(d.integer(tagFormat, unsigned)), 1
	if c := d.integer(tagCompression, 1); c != 1 && c != packBits {
		m.predictor = int(d.integer(tagPredictor, 1))
	}
	whole := slices.Contains([]int{8, 16, 32, 64}, m.bits)
	switch {
	case len(slices.Compact(d.integers(tagBits))) > 1 || len(slices.Compact(d.integers(tagFormat))) > 1:
		return unsupported("a mixture of sample types", plain)
	case m.format < unsigned || m.format > floating:
		return unsupported("a complex or undefined sample type", plain)
	case m.format == floating && m.bits < 32, !whole && (m.format != unsigned || m.bits < 1 || m.bits > 15):
		return unsupported(fmt.Sprintf("this %d-bit sample type", m.bits), plain)
	case m.predictor < 1 || m.predictor > floatDifferences || m.predictor > 1 && !whole:
		return unsupported(fmt.Sprint("predictor ", m.predictor), plain)
	case d.integer(tagPhotometric, 1) == yCbCr:
		return unsupported("YCbCr colour", plain)
	case d.integer(tagFillOrder, 1) != 1:
		return unsupported("a reversed bit order", plain)
	}
	return nil
}

func (m *image) readLayout(d directory) error {
	rows, cols, bands := d.integer(tagHeight, 0), d.integer(tagWidth, 0), d.integer(tagSamples, 1)
	blockRows, blockCols := min(d.integer(tagStripRows, rows), rows), cols
	m.offsets, m.sizes = d.integers(tagStripOffsets), d.integers(tagStripSizes)
	if _, m.tiled = d[tagTileWidth]; m.tiled {
		blockRows, blockCols = d.integer(tagTileHeight, 0), d.integer(tagTileWidth, 0)
		m.offsets, m.sizes = d.integers(tagTileOffsets), d.integers(tagTileSizes)
	}
	if min(rows, cols, bands, blockRows, blockCols) == 0 || max(rows, cols, blockRows, blockCols) > math.MaxInt32 || bands > math.MaxUint16 {
		return damaged("it declares %d×%d×%d values in blocks of %d×%d", rows, cols, bands, blockRows, blockCols)
	}
	m.rows, m.cols, m.bands, m.blockRows, m.blockCols = int(rows), int(cols), int(bands), int(blockRows), int(blockCols)
	if m.interleaved = m.bands; d.integer(tagPlanar, 1) == separatePlanes {
		m.interleaved = 1
	}
	return nil
}

func (m *image) across() int   { return (m.cols + m.blockCols - 1) / m.blockCols }
func (m *image) down() int     { return (m.rows + m.blockRows - 1) / m.blockRows }
func (m *image) rowBytes() int { return (m.blockCols*m.interleaved*m.bits + 7) / 8 }

// blockBytes is the size of a block once expanded. Tiles are padded, but the last strip is not.
func (m *image) blockBytes(block int) int {
	if m.tiled {
		return m.blockRows * m.rowBytes()
	}
	return min(m.blockRows, m.rows-block%m.down()*m.blockRows) * m.rowBytes()
}

func (m *image) checkBlocks() error {
	count := float64(m.across()) * float64(m.down()) * float64(m.bands/m.interleaved)
	if listed := min(len(m.offsets), len(m.sizes)); float64(listed) < count {
		return damaged("%d×%d cells need %.0f blocks, but it lists %d", m.rows, m.cols, count, listed)
	}
	if bytes := float64(m.blockRows) * float64(m.rowBytes()); bytes > memory.Available()/2 {
		return fmt.Errorf("it declares blocks of %.3g GB, too large for this machine's memory", bytes/1e9)
	}
	for i, size := range m.sizes[:int(count)] {
		if size == 0 && m.offsets[i] == 0 {
			continue // sparse
		}
		if err := m.check(m.offsets[i], size); err != nil {
			return err
		}
		if float64(m.blockBytes(i)) > m.codec.ratio*float64(size) {
			return damaged("block %d has %d bytes, too few to hold %d", i, size, m.blockBytes(i))
		}
	}
	return nil
}

// scan passes the rows of a window to use, a block's width at a time, with their places in the window.
func (m *image) scan(band int, w Window, blank float64, use func(at int, values []float64)) error {
	var data, scratch []byte
	in, values := bufio.NewReader(nil), make([]float64, min(m.blockCols, w.Cols))
	for top := w.Row - w.Row%m.blockRows; top < w.Row+w.Rows; top += m.blockRows {
		for left := w.Col - w.Col%m.blockCols; left < w.Col+w.Cols; left += m.blockCols {
			block := (band/m.interleaved*m.down()+top/m.blockRows)*m.across() + left/m.blockCols
			first := max(left, w.Col)
			run, sparse := values[:min(left+m.blockCols, w.Col+w.Cols)-first], m.sizes[block] == 0
			if sparse {
				for i := range run {
					run[i] = blank
				}
			} else {
				data, scratch = resize(data, m.blockBytes(block)), resize(scratch, m.rowBytes())
				in.Reset(io.NewSectionReader(m.source, int64(m.offsets[block]), int64(m.sizes[block])))
				if err := m.codec.expand(data, in); err != nil {
					return damaged("block %d: %w", block, err)
				}
			}
			for row := max(top, w.Row); row < min(top+m.blockRows, w.Row+w.Rows); row++ {
				if !sparse {
					line := m.restore(data[(row-top)*m.rowBytes():][:m.rowBytes()], scratch)
					m.convert(run, line, (first-left)*m.interleaved+band%m.interleaved)
				}
				use((row-w.Row)*w.Cols+first-w.Col, run)
			}
		}
	}
	return nil
}

func resize(b []byte, n int) []byte { return slices.Grow(b[:0], n)[:n] }

// restore undoes the predictor on one row of a block, and returns it in little-endian order.
func (m *image) restore(row, scratch []byte) []byte {
	width := m.bits / 8
	if m.predictor == floatDifferences {
		// The row holds differences of bytes: all the most significant first, in any byte order.
		for i := m.interleaved; i < len(row); i++ {
			row[i] += row[i-m.interleaved]
		}
		n := len(row) / width
		for plane := range width {
			for i, b := range row[plane*n:][:n] {
				scratch[i*width+width-1-plane] = b
			}
		}
		return scratch
	}
	m.swap(row, width)
	if m.predictor == differences {
		step := m.interleaved * width
		for i := step; i < len(row); i += width {
			appendInteger(row[:i], load(row[i:], width)+load(row[i-step:], width), width)
		}
	}
	return row
}

// convert reads one band's samples from a restored row, starting at the given one.
func (m *image) convert(dst []float64, row []byte, sample int) {
	for i := range dst {
		var v uint64
		if at := (sample + i*m.interleaved) * m.bits; m.bits%8 == 0 {
			v = load(row[at/8:], m.bits/8)
		} else {
			for bit := at; bit < at+m.bits; bit++ {
				v = v<<1 | uint64(row[bit/8]>>(7-bit%8)&1)
			}
		}
		switch {
		case m.format == unsigned:
			dst[i] = float64(v)
		case m.format == signed:
			dst[i] = float64(int64(v<<(64-m.bits)) >> (64 - m.bits))
		case m.bits == 32:
			dst[i] = float64(math.Float32frombits(uint32(v)))
		default:
			dst[i] = math.Float64frombits(v)
		}
	}
}
