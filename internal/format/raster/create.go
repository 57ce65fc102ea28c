package raster

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

const netCDFExtension, tiffExtension = ".nc", ".tif"

var extensions = map[string]string{
	".nc": netCDFExtension, ".nc4": netCDFExtension, ".cdf": netCDFExtension, ".netcdf": netCDFExtension,
	".tif": tiffExtension, ".tiff": tiffExtension, ".geotiff": tiffExtension,
}

// IsExtension reports whether [Create] knows an extension, such as ".nc" or ".tif".
func IsExtension(extension string) bool { return extensions[strings.ToLower(extension)] != "" }

// Create writes a new file of float64 outputs, in whose values the last axis varies fastest. Axes
// named as longitude and latitude are marked so. A GeoTIFF needs two evenly spaced axes, besides any
// with one value, and is turned north up.
func Create(w io.Writer, extension string, axes []Axis, outputs []Output, notes map[string]string) error {
	if err := checkOutputs(outputs, slab.Len(shapeOf(axes))); err != nil {
		return err
	}
	switch extensions[strings.ToLower(extension)] {
	case netCDFExtension:
		return newCF(axes).finish(w, outputs, notes)
	case tiffExtension:
		return createTIFF(w, axes, outputs, notes)
	}
	return fmt.Errorf("a grid cannot be written as %q; use .nc or .tif", extension)
}

// convert writes outputs on a field's grid.
func convert(w io.Writer, extension string, like *Field, outputs []Output, notes map[string]string) error {
	if !like.Curvilinear() {
		return Create(w, extension, slices.Concat(like.Fixed, like.Layers, []Axis{like.Y, like.X}), outputs, notes)
	}
	if extensions[strings.ToLower(extension)] != netCDFExtension {
		return errors.New("a GeoTIFF cannot hold coordinates that vary from cell to cell; write a .nc file")
	}
	b := newCF(slices.Concat(like.Fixed, like.Layers))
	plane := []netcdf.Dim{{Name: "row", Len: like.Rows}, {Name: "col", Len: like.Cols}}
	b.Dims, b.coordinates = append(b.Dims, plane...), like.Y.Name+" "+like.X.Name
	b.Vars = append(b.Vars, like.Y.variable(plane), like.X.variable(plane))
	return b.finish(w, outputs, notes)
}

func shapeOf(axes []Axis) (shape []int) {
	for _, a := range axes {
		shape = append(shape, len(a.Values))
	}
	return shape
}

// A cfBuilder is a new file that so far has only coordinates.
type cfBuilder struct {
	netcdf.File
	coordinates string
}

func newCF(axes []Axis) *cfBuilder {
	b := &cfBuilder{}
	for _, a := range axes {
		dim := netcdf.Dim{Name: a.Name, Len: len(a.Values)}
		if b.Dims = append(b.Dims, dim); !a.Index {
			b.Vars = append(b.Vars, a.variable([]netcdf.Dim{dim}))
		}
	}
	return b
}

func (b *cfBuilder) finish(w io.Writer, outputs []Output, notes map[string]string) error {
	b.Attrs = withNotes(withText(nil, "Conventions", "CF-1.8"), notes)
	for _, o := range outputs {
		attrs := o.attrs(withText(nil, "coordinates", b.coordinates), netcdf.Float64)
		b.Vars = append(b.Vars, netcdf.NewVar(o.Name, netcdf.Float64, b.Dims, attrs, o.Values))
	}
	return netcdf.Write(w, &b.File)
}

func (a Axis) variable(dims []netcdf.Dim) *netcdf.Var {
	values, unit := a.Values, a.Unit
	var standard, calendar, letter string
	switch r := roleOfName(a.Name); {
	case a.Date:
		// Seconds, unlike fractions of a day, are exact for ordinary times.
		values = make([]float64, len(a.Values))
		for i, day := range a.Values {
			values[i] = math.Round(day*secondsPerDay*1000) / 1000
		}
		unit, standard, calendar = "seconds since 1970-01-01 00:00:00", "time", "proleptic_gregorian"
	case r == roleLon:
		unit, standard, letter = lonUnit, "longitude", "X"
	case r == roleLat:
		unit, standard, letter = latUnit, "latitude", "Y"
	case r == roleX:
		letter = "X"
	case r == roleY:
		letter = "Y"
	}
	attrs := withText(withText(withText(nil, "units", unit), "standard_name", standard), "calendar", calendar)
	if len(dims) == 1 {
		attrs = withText(attrs, "axis", letter)
	}
	return netcdf.NewVar(a.Name, netcdf.Float64, dims, attrs, values)
}

func createTIFF(w io.Writer, axes []Axis, outputs []Output, notes map[string]string) error {
	axes = slices.DeleteFunc(slices.Clone(axes), func(a Axis) bool { return len(a.Values) == 1 })
	if len(axes) != 2 {
		return fmt.Errorf("a GeoTIFF has two axes, but this grid has %d; write a .nc file", len(axes))
	}
	y, x, step := axes[0], axes[1], strides(shapeOf(axes))
	if roleOfName(y.Name).planar() == roleX || roleOfName(x.Name).planar() == roleY {
		y, x, step = x, y, []int{step[1], step[0]}
	}
	h := geotiff.Header{Rows: len(y.Values), Cols: len(x.Values), Double: true, Metadata: notes}
	dx, errX := x.evenStep()
	dy, errY := y.evenStep()
	if err := errors.Join(errX, errY); err != nil {
		return err
	}
	first := 0
	if dx < 0 {
		first, step[1], dx = first+(h.Cols-1)*step[1], -step[1], -dx
	}
	if dy > 0 {
		first, step[0], dy = first+(h.Rows-1)*step[0], -step[0], -dy
	}
	geographic := roleOfName(x.Name) == roleLon && roleOfName(y.Name) == roleLat
	h.Georeference = geotiff.NorthUp(slices.Min(x.Values)-dx/2, slices.Max(y.Values)-dy/2, dx, -dy, geographic)
	for _, o := range outputs {
		h.Bands = append(h.Bands, o.band(o.Name, nil))
	}
	turned := make([]float64, h.Rows*h.Cols)
	return geotiff.Write(w, h, func(band int) ([]float64, error) {
		walk([]int{0, 0}, []int{h.Rows, h.Cols}, step, func(i, at int) { turned[i] = outputs[band].Values[first+at] })
		return turned, nil
	})
}

// evenStep returns the spacing of an axis, if it is even but for rounding.
func (a Axis) evenStep() (float64, error) {
	if n := len(a.Values); n > 1 {
		step, even := (a.Values[n-1]-a.Values[0])/float64(n-1), true
		for i, v := range a.Values {
			even = even && math.Abs(v-a.Values[0]-float64(i)*step) < slack*math.Abs(step)
		}
		if even {
			return step, nil
		}
	}
	return 0, fmt.Errorf("a GeoTIFF needs evenly spaced cells, which %q does not have; write a .nc file", a.Name)
}
