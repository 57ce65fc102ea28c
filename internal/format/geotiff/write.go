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

const (
	// stripBytes is about the size of a strip before it is compressed.
	stripBytes = 1 << 18
	// tileSide is GDAL's choice for a cloud-optimised file, and a tile's side is a multiple of tileStep.
	tileSide, tileStep = 512, 16
)

// A page is one image of a file that is being written: the whole raster, or an overview.
type page struct {
	tags                 directory
	step                 int // it has every so many cells
	rows, cols           int
	blockRows, blockCols int
	tiled                bool
	blocks               [][]byte
}

// Write writes a raster of floats, whose nodata value is NaN. It asks values for the stored values
// of each band in turn, and keeps only their compressed form. A file beyond 4 GB is a BigTIFF.
func Write(w io.Writer, h Header, values func(band int) ([]float64, error)) error {
	return write(w, h, values, math.MaxUint32)
}

// Check reports whether [Write] would take a header.
func (h *Header) Check() error {
	if min(h.Rows, h.Cols, len(h.Bands)) < 1 || max(h.Rows, h.Cols) > math.MaxInt32 || len(h.Bands) > math.MaxUint16 {
		return fmt.Errorf("a TIFF cannot hold %d×%d×%d values", h.Rows, h.Cols, len(h.Bands))
	}
	return nil
}

func write(w io.Writer, h Header, values func(band int) ([]float64, error), classicLimit uint64) error {
	if err := h.Check(); err != nil {
		return err
	}
	pages, err := h.pages()
	if err != nil {
		return err
	}
	z := zlib.NewWriter(nil)
	for band := range h.Bands {
		v, err := values(band)
		if err != nil {
			return err
		}
		if len(v) != h.Rows*h.Cols {
			return fmt.Errorf("band %d has %d values for %d×%d cells", band+1, len(v), h.Rows, h.Cols)
		}
		for _, p := range pages {
			p.addBand(z, v, &h)
		}
	}
	parts, size := layOut(pages, 4)
	if size > classicLimit {
		parts, _ = layOut(pages, 8)
	}
	for _, b := range parts {
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	return nil
}

// width returns the bytes in a value.
func (h *Header) width() int {
	if h.Double {
		return 8
	}
	return 4
}

// pages returns the raster and, if it is cloud-optimised, overviews down to the size of one tile.
func (h *Header) pages() ([]*page, error) {
	pages := []*page{h.page(1)}
	for last := pages[0]; h.CloudOptimised && max(last.rows, last.cols) > tileSide; {
		const overview = 1
		last = h.page(2 * last.step)
		last.tags.setIntegers(tagSubfile, typeLong, overview)
		pages = append(pages, last)
	}
	maps.Copy(pages[0].tags, h.Georeference.tags)
	text, err := h.formatMetadata()
	pages[0].tags.setText(tagMetadata, text)
	return pages, err
}

// page returns one without blocks, and without the tags that locate them.
func (h *Header) page(step int) *page {
	const blackIsZero = 1
	d, n := directory{}, len(h.Bands)
	p := &page{tags: d, step: step, rows: (h.Rows + step - 1) / step, cols: (h.Cols + step - 1) / step, tiled: h.CloudOptimised}
	if p.tiled {
		side := min(tileSide, (max(h.Rows, h.Cols)+tileStep-1)/tileStep*tileStep)
		p.blockRows, p.blockCols = side, side
		d.setIntegers(tagTileWidth, typeLong, uint64(side))
		d.setIntegers(tagTileHeight, typeLong, uint64(side))
	} else {
		p.blockRows, p.blockCols = min(max(stripBytes/(h.width()*h.Cols), 1), h.Rows), h.Cols
		d.setIntegers(tagStripRows, typeLong, uint64(p.blockRows))
	}
	d.setIntegers(tagWidth, typeLong, uint64(p.cols))
	d.setIntegers(tagHeight, typeLong, uint64(p.rows))
	d.setIntegers(tagSamples, typeShort, uint64(n))
	d.setIntegers(tagBits, typeShort, slices.Repeat([]uint64{8 * uint64(h.width())}, n)...)
	d.setIntegers(tagFormat, typeShort, slices.Repeat([]uint64{floating}, n)...)
	d.setIntegers(tagCompression, typeShort, deflate)
	d.setIntegers(tagPredictor, typeShort, floatDifferences)
	d.setIntegers(tagPhotometric, typeShort, blackIsZero)
	d.setIntegers(tagPlanar, typeShort, separatePlanes)
	if n > 1 {
		d.setIntegers(tagExtraSamples, typeShort, make([]uint64, n-1)...)
	}
	d.setText(tagNodata, "nan")
	return p
}

// addBand cuts a band into blocks. An overview takes the nearest cell, as a mean of flags is no flag.
func (p *page) addBand(z *zlib.Writer, values []float64, h *Header) {
	row, line := make([]float64, p.blockCols), make([]byte, p.blockCols*h.width())
	for top := 0; top < p.rows; top += p.blockRows {
		end := top + p.blockRows
		if !p.tiled { // tiles are padded, but the last strip is not
			end = min(end, p.rows)
		}
		for left := 0; left < p.cols; left += p.blockCols {
			var out bytes.Buffer
			z.Reset(&out)
			for r := top; r < end; r++ {
				clear(row)
				for c := left; r < p.rows && c < min(left+p.blockCols, p.cols); c++ {
					row[c-left] = values[nearest(r, p.rows, h.Rows)*h.Cols+nearest(c, p.cols, h.Cols)]
				}
				predict(line, row)
				_, _ = z.Write(line) // a buffer takes everything
			}
			z.Close()
			p.blocks = append(p.blocks, bytes.Clone(out.Bytes()))
		}
	}
}

// nearest returns the cell, of so many, that lies under the centre of the i-th of n.
func nearest(i, n, cells int) int {
	if n == cells {
		return i
	}
	return (2*i + 1) * cells / (2 * n)
}

// predict applies the floating-point predictor to a row.
func predict(line []byte, row []float64) {
	width := len(line) / len(row)
	for i, v := range row {
		bits := math.Float64bits(v)
		if width == 4 {
			bits = uint64(math.Float32bits(float32(v)))
		}
		for plane := range width {
			line[plane*len(row)+i] = byte(bits >> (8 * (width - 1 - plane)))
		}
	}
	for i := len(line) - 1; i > 0; i-- {
		line[i] -= line[i-1]
	}
}

// cloudLayout follows the first bytes of a cloud-optimised file, and tells GDAL that it is one.
// Each block then has its size before it, and its last four bytes again after it.
const cloudLayout = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n" +
	"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "

// layOut returns the parts of a file and their size, given the bytes in an offset. All the
// directories come first, and then the blocks, from the smallest overview up.
func layOut(pages []*page, word int) (parts [][]byte, size uint64) {
	kind := uint16(typeLong)
	if word == 8 {
		kind = typeLong8
	}
	locate := func(p *page, offsets, sizes []uint64) {
		tags := [2]uint16{tagStripOffsets, tagStripSizes}
		if p.tiled {
			tags = [2]uint16{tagTileOffsets, tagTileSizes}
		}
		p.tags.setIntegers(tags[0], kind, offsets...)
		p.tags.setIntegers(tags[1], kind, sizes...)
	}
	for _, p := range pages {
		locate(p, make([]uint64, len(p.blocks)), make([]uint64, len(p.blocks)))
	}
	size = uint64(len(encodeHead(pages, word)))
	add := func(b []byte) { parts, size = append(parts, b), size+uint64(len(b)) }
	for _, p := range slices.Backward(pages) {
		var offsets, sizes []uint64
		for _, block := range p.blocks {
			if p.tiled {
				add(le.AppendUint32(nil, uint32(len(block))))
			}
			offsets, sizes = append(offsets, size), append(sizes, uint64(len(block)))
			add(block)
			if p.tiled {
				add(block[len(block)-4:])
			}
		}
		locate(p, offsets, sizes)
	}
	return slices.Insert(parts, 0, encodeHead(pages, word)), size
}

// encodeHead returns all of a file that precedes the blocks.
func encodeHead(pages []*page, word int) []byte {
	b := []byte("II*\x00")
	if word == 8 {
		b = []byte("II+\x00\x08\x00\x00\x00")
	}
	var notice []byte
	if pages[0].tiled {
		notice = fmt.Appendf(nil, "GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s", len(cloudLayout), cloudLayout)
		notice = appendInteger(notice, 0, len(notice)%2)
	}
	b = append(appendInteger(b, uint64(2*word+len(notice)), word), notice...)
	for i, p := range pages {
		b = p.tags.appendTo(b, word, i == len(pages)-1)
	}
	return b
}

// appendTo adds a directory to a file, and then the values too long to go in their entries.
func (d directory) appendTo(b []byte, word int, last bool) []byte {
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
	next := start + len(long)
	if last {
		next = 0
	}
	return append(appendInteger(b, uint64(next), word), long...)
}
