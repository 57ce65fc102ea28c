package raster

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/geotiff"
)

// A tiffFile is a GeoTIFF, each of whose bands is a variable.
type tiffFile struct {
	*geotiff.File
	names []string
}

func openTIFF(r io.ReaderAt, size int64) (format, error) {
	file, err := geotiff.Open(r, size)
	if err != nil {
		return nil, err
	}
	t, taken := &tiffFile{File: file}, map[string]bool{"": true}
	for i, b := range t.Bands {
		name := strings.TrimSpace(b.Description)
		if taken[name] {
			name = displaced(fmt.Sprint("band", i+1), nil, func(name string) bool { return taken[name] })
		}
		t.names, taken[name] = append(t.names, name), true
	}
	return t, nil
}

func (t *tiffFile) extension() string { return tiffExtension }
func (t *tiffFile) omitted() []string { return nil }

func (t *tiffFile) variables() (vars []variable) {
	for i, name := range t.names {
		vars = append(vars, variable{name, t.Bands[i].Alpha})
	}
	return vars
}

func (t *tiffFile) readBand(band int, dst []float64) error {
	return t.ReadMasked(band, geotiff.Window{Rows: t.Rows, Cols: t.Cols}, dst)
}

func (t *tiffFile) field(name string) (*Field, error) {
	m, located := t.Georeference.Transform()
	rotated, arrays := m[2] != 0 || m[4] != 0, 1
	if rotated {
		arrays = 3
	}
	if err := checkSize(name, []int{t.Rows, t.Cols}, arrays); err != nil {
		return nil, err
	}
	band := slices.Index(t.names, name)
	b := t.Bands[band]
	f := &Field{
		Name: name, Unit: cmp.Or(b.Unit, b.Metadata["units"]), Title: b.Metadata["long_name"],
		Rows: t.Rows, Cols: t.Cols, Values: make([]float64, t.Rows*t.Cols),
	}
	if err := t.readBand(band, f.Values); err != nil {
		return nil, err
	}
	for i, v := range f.Values {
		f.Values[i] = finite(float64(v*b.Scale) + b.Offset)
	}
	switch {
	case !located:
		f.X, f.Y = indexAxis("x", t.Cols), indexAxis("y", t.Rows)
		return f, nil
	case rotated:
		f.X.Values, f.Y.Values = centres(m[:3], t.Rows, t.Cols), centres(m[3:], t.Rows, t.Cols)
	default:
		f.X.Values, f.Y.Values = centres(m[:3], 1, t.Cols), centres(m[3:], t.Rows, 1)
	}
	f.X.Name, f.X.Unit, f.Y.Name, f.Y.Unit = "x", t.Georeference.Unit(), "y", t.Georeference.Unit()
	if t.Georeference.Geographic() {
		f.X.Name, f.X.Unit, f.Y.Name, f.Y.Unit = lonName, lonUnit, latName, latUnit
	}
	return f, nil
}

// centres applies half of a transform to the middle of each cell.
func centres(m []float64, rows, cols int) []float64 {
	values := make([]float64, rows*cols)
	for i := range values {
		values[i] = m[0] + (float64(i%cols)+0.5)*m[1] + (float64(i/cols)+0.5)*m[2]
	}
	return values
}

func (t *tiffFile) write(w io.Writer, like *Field, outputs []Output, notes map[string]string) error {
	if like.cells() != t.Rows*t.Cols {
		return fmt.Errorf("the field %q is not this file's", like.Name)
	}
	h, own := t.Header, slices.Index(t.names, like.Name)
	h.Bands, h.Metadata = slices.Clone(h.Bands), map[string]string{}
	h.Double = h.Double || h.Bands[own].Scale != 1 || h.Bands[own].Offset != 0
	maps.Copy(h.Metadata, t.Metadata)
	maps.Copy(h.Metadata, notes)
	for i, name := range t.names {
		if i != own && hasOutput(outputs, name) {
			h.Bands[i].Description = displaced(name, outputs, func(name string) bool { return slices.Contains(t.names, name) })
		} else if b := &h.Bands[i]; b.Alpha && b.Description == "" {
			b.Description = "alpha"
		}
	}
	given := map[int][]float64{}
	for _, o := range outputs {
		if o.Name == like.Name {
			given[own], h.Bands[own] = o.Values, o.band(h.Bands[own].Description, h.Bands[own].Metadata)
		} else {
			given[len(h.Bands)] = o.Values
			h.Bands = append(h.Bands, o.band(o.Name, nil))
		}
	}
	var copied []float64
	return geotiff.Write(w, h, func(band int) ([]float64, error) {
		if values, ok := given[band]; ok {
			return values, nil
		}
		if copied == nil {
			copied = make([]float64, t.Rows*t.Cols)
		}
		return copied, t.readBand(band, copied)
	})
}

// band describes an output, with as much of some older metadata as still holds.
func (o Output) band(description string, old map[string]string) geotiff.Band {
	b := geotiff.Band{Description: description, Unit: o.Unit, Scale: 1, Metadata: map[string]string{}}
	for name, text := range old {
		if !strings.HasPrefix(name, "STATISTICS_") && !slices.Contains(staleAttrs, name) {
			b.Metadata[name] = text
		}
	}
	if o.Title != "" {
		b.Metadata["long_name"] = o.Title
	}
	return b
}
