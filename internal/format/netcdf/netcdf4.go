package netcdf

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/hdf5"
	"github.com/krig/krig/internal/format/slab"
)

// nonCoordinate marks a variable that has a dimension's name without being its coordinates.
const nonCoordinate = "_nc4_non_coord_"

func openHDF5(r io.ReaderAt, size int64) (*File, error) {
	h, err := hdf5.Open(r, size)
	if errors.Is(err, hdf5.ErrFormat) {
		return nil, errors.New("not a NetCDF file: it starts with neither the classic signature nor that of HDF5")
	} else if err != nil {
		return nil, err
	}
	f, dims := &File{}, findScales(h)
	var datasets []*hdf5.Dataset
	var axes [][]*Dim
	for _, g := range h.Groups {
		f.Attrs = append(f.Attrs, convertAttrs(g.Path, g.Attrs).Without(prefixed(g.Path, bookkeeping)...)...)
		for _, d := range g.Datasets {
			if !isBareDimension(d) {
				f.Vars = append(f.Vars, describe(g.Path, d))
				datasets, axes = append(datasets, d), append(axes, dims.of(g.Path, d))
			}
		}
	}
	// Only now are the lengths of unlimited dimensions known.
	f.Dims = copyDims(dims.all)
	for i, v := range f.Vars {
		v.Dims = copyDims(axes[i])
		if v.err == nil {
			v.err = h.CheckSize(v.Shape(), datasets[i].Type.Size)
		}
		v.fetch = fetcher(*v, datasets[i])
	}
	return f, nil
}

func prefixed(prefix string, names []string) (all []string) {
	for _, name := range names {
		all = append(all, prefix+name)
	}
	return all
}

func copyDims(dims []*Dim) (copies []Dim) {
	for _, dim := range dims {
		copies = append(copies, *dim)
	}
	return copies
}

// describe returns a dataset as a variable, without its dimensions.
func describe(path string, d *hdf5.Dataset) *Var {
	v := &Var{Name: path + strings.TrimPrefix(d.Name, nonCoordinate), Type: typeOf(d.Type), err: d.Err}
	v.Attrs = convertAttrs("", d.Attrs).Without(bookkeeping...)
	if isScale(d) {
		v.Attrs = v.Attrs.Without("CLASS", "NAME")
	}
	return v
}

func typeOf(t hdf5.Type) Type {
	switch t.Kind {
	case hdf5.Int:
		return [...]Type{1: Int8, 2: Int16, 4: Int32, 8: Int64}[t.Size]
	case hdf5.Uint:
		return [...]Type{1: Uint8, 2: Uint16, 4: Uint32, 8: Uint64}[t.Size]
	case hdf5.Float:
		return [...]Type{4: Float32, 8: Float64}[t.Size]
	case hdf5.FixedString, hdf5.String:
		if t.Size == 1 {
			return Char
		}
		return String
	}
	return Unsupported
}

func convertValues(t Type, values hdf5.Values) Values {
	if t == String {
		return Values{Type: t, Strings: values.Strings}
	}
	return Values{Type: t, Bytes: values.Bytes}
}

func convertAttrs(prefix string, attrs []hdf5.Attr) (converted Attrs) {
	for _, a := range attrs {
		converted = append(converted, Attr{prefix + a.Name, convertAttr(a)})
	}
	return converted
}

func convertAttr(a hdf5.Attr) Values {
	values := convertValues(typeOf(a.Type), a.Values)
	if a.Type.Kind == hdf5.FixedString && values.Type == String && len(a.Strings) <= 1 {
		return Text(values.Text())
	}
	return values
}

// fetcher reads a variable from its dataset. That may stop short of the end of an
// unlimited dimension, and the rest is then the fill value.
func fetcher(v Var, d *hdf5.Dataset) func(start, count []int) (Values, error) {
	return func(start, count []int) (Values, error) {
		from, have := slices.Clone(start), slices.Clone(count)
		for i, length := range d.Shape {
			from[i] = min(start[i], length)
			have[i] = min(count[i], length-from[i])
		}
		stored, err := d.Read(from, have)
		if err != nil || slices.Equal(have, count) {
			return convertValues(v.Type, stored), err
		}
		values, runs := Values{Type: v.Type}, slab.Runs(have, slab.In(have, nil), slab.In(count, nil))
		if v.Type == String {
			values.Strings = slices.Repeat([]string{v.Attrs.Text("_FillValue")}, slab.Len(count))
			slab.Copy(values.Strings, stored.Strings, 1, runs)
		} else {
			values.Bytes = slices.Repeat(v.fillBytes(), slab.Len(count))
			slab.Copy(values.Bytes, stored.Bytes, v.Type.Size(), runs)
		}
		return values, nil
	}
}
