// Package geotiff reads and writes georeferenced TIFF rasters, with GDAL's extensions for missing
// values and band metadata.
package geotiff

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Header describes a raster.
type Header struct {
	Rows, Cols int
	Bands      []Band
	// Double tells whether the stored values need more than a float32.
	Double       bool
	Georeference Georeference
	Metadata     map[string]string
	// CloudOptimised asks [Write] for tiles and overviews.
	CloudOptimised bool
}

// A Band is one layer of a raster. A stored value v stands for v·Scale + Offset.
type Band struct {
	Description, Unit string
	Scale, Offset     float64
	Metadata          map[string]string
	// Alpha marks the band that only says which cells of the others have a value.
	Alpha bool
}

// A Window is a rectangle of cells.
type Window struct{ Row, Col, Rows, Cols int }

// A File is the first full-resolution image of a TIFF file. It is safe for concurrent use.
type File struct {
	Header
	// Floating tells whether the stored values are floats.
	Floating bool

	image  *image
	nodata []float64 // for each band; NaN if there is none
	blank  float64   // the value of cells in blocks that were never written
	mask   *image    // is 0 in gaps, with one band or one for each; may be nil
}

// Is reports whether a file that starts with head is a TIFF or a BigTIFF.
func Is(head []byte) bool {
	return len(head) >= 4 && slices.Contains([]string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, string(head[:4]))
}

// Open reads a file's description, and checks that its blocks can hold what it declares.
func Open(r io.ReaderAt, size int64) (*File, error) {
	src, first, err := openSource(r, size)
	if err != nil {
		return nil, err
	}
	main, mask, err := src.findImages(first)
	if err != nil {
		return nil, err
	}
	f := &File{}
	if f.image, err = newImage(src, main); err != nil {
		return nil, err
	}
	f.Rows, f.Cols = f.image.rows, f.image.cols
	f.Double = f.image.bits == 64 || f.image.bits == 32 && f.image.format != floating
	f.Floating = f.image.format == floating
	f.Georeference = readGeoreference(main)
	f.Bands = slices.Repeat([]Band{{Scale: 1}}, f.image.bands)
	f.findAlpha(main)
	if err := errors.Join(f.readMetadata(main.text(tagMetadata)), f.readNodata(main.text(tagNodata))); err != nil {
		return nil, err
	}
	if err := f.readMask(mask); err != nil {
		return nil, fmt.Errorf("its mask: %w", err)
	}
	return f, nil
}

func (f *File) readNodata(text string) (err error) {
	nodata := math.NaN()
	if strings.TrimSpace(text) != "" {
		nodata, err = f.parseNodata(text)
		f.blank = nodata
	}
	f.nodata = slices.Repeat([]float64{nodata}, len(f.Bands))
	return err
}

func (f *File) parseNodata(text string) (float64, error) {
	text = strings.TrimSpace(text)
	// C libraries also spell NaN and infinity "-nan" and "1.#QNAN".
	if strings.Contains(strings.ToLower(text), "nan") || strings.Contains(text, "#") {
		return math.NaN(), nil
	}
	nodata, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, fmt.Errorf("its nodata value %.40q is not a number", text)
	}
	if f.image.format == floating && f.image.bits == 32 && math.Abs(nodata) <= math.MaxFloat32 {
		nodata = float64(float32(nodata))
	}
	return nodata, nil
}

// findAlpha reads the ExtraSamples tag, which describes the last bands.
func (f *File) findAlpha(main directory) {
	const associatedAlpha, unassociatedAlpha = 1, 2
	extra := main.integers(tagExtraSamples)
	for i, kind := range extra {
		if band := len(f.Bands) - len(extra) + i; band > 0 {
			f.Bands[band].Alpha = kind == associatedAlpha || kind == unassociatedAlpha
		}
	}
}

func (f *File) readMask(mask directory) (err error) {
	if mask == nil {
		return nil
	}
	if f.mask, err = newImage(f.image.source, mask); err == nil && (f.mask.rows != f.Rows || f.mask.cols != f.Cols) {
		return damaged("it differs in size from the image")
	}
	return err
}

// Read fills dst, row by row, with the stored values in a window of a band, counted from 0.
func (f *File) Read(band int, w Window, dst []float64) error {
	if band < 0 || band >= len(f.Bands) || min(w.Row, w.Col, w.Rows, w.Cols) < 0 ||
		w.Rows > f.Rows-w.Row || w.Cols > f.Cols-w.Col || len(dst) != w.Rows*w.Cols {
		return fmt.Errorf("window %v of band %d is outside the image, or does not have %d cells", w, band+1, len(dst))
	}
	return f.image.scan(band, w, f.blank, func(at int, values []float64) { copy(dst[at:], values) })
}

// ReadMasked is like [File.Read], with NaN for nodata and for cells that the file's mask hides.
func (f *File) ReadMasked(band int, w Window, dst []float64) error {
	if err := f.Read(band, w, dst); err != nil {
		return err
	}
	// The largest float32 is a common nodata, and is often written with too few digits.
	nodata := f.nodata[band]
	huge := math.Abs(nodata) > 1e38
	for i, v := range dst {
		if v == nodata || huge && math.Abs(v/nodata-1) < 1e-5 {
			dst[i] = math.NaN()
		}
	}
	hide := func(at int, values []float64) {
		for i, v := range values {
			if !(v > 0) {
				dst[at+i] = math.NaN()
			}
		}
	}
	alpha := slices.IndexFunc(f.Bands, func(b Band) bool { return b.Alpha })
	switch {
	case f.Bands[band].Alpha:
	case f.mask != nil:
		return f.mask.scan(min(band, f.mask.bands-1), w, 0, hide)
	case alpha >= 0:
		return f.image.scan(alpha, w, 0, hide)
	}
	return nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the file is damaged or cut short: "+format, args...)
}
