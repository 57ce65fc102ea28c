package netcdf

import (
	"fmt"
	"slices"

	"github.com/krig/krig/internal/format/hdf5"
)

// asHDF5 describes a flattened file as NetCDF-4 stores it. Each dimension becomes a dimension
// scale: its coordinate variable, or else a dataset without values.
func asHDF5(f *File) ([]hdf5.Attr, []hdf5.NewDataset) {
	var datasets []hdf5.NewDataset
	ids, scales, hasValues := map[string]int{}, map[string]int{}, map[string]bool{}
	for _, v := range f.Vars {
		hasValues[v.Name] = v.isCoordinate()
	}
	for id, dim := range f.Dims {
		ids[dim.Name] = id
		if !hasValues[dim.Name] {
			scales[dim.Name] = len(datasets)
			datasets = append(datasets, bareScale(dim, id))
		}
	}
	for i, v := range f.Vars {
		if v.isCoordinate() {
			scales[v.Name] = len(datasets) + i
		}
	}
	for _, v := range f.Vars {
		d := v.dataset()
		_, namesDimension := ids[v.Name]
		switch {
		case v.isCoordinate():
			d.Attrs = slices.Concat(scaleAttrs(v.Name, ids[v.Name]), hdf5Attrs(v.Attrs.Without("CLASS", "NAME")))
		case namesDimension:
			d.Name = nonCoordinate + v.Name
			fallthrough
		default:
			for _, dim := range v.Dims {
				d.Scales = append(d.Scales, scales[dim.Name])
			}
		}
		datasets = append(datasets, d)
	}
	return hdf5Attrs(f.Attrs), datasets
}

func (v *Var) isCoordinate() bool { return len(v.Dims) == 1 && v.Dims[0].Name == v.Name }

func (v *Var) dataset() hdf5.NewDataset {
	d := hdf5.NewDataset{Name: v.Name, Type: v.Type.hdf5(), Shape: v.Shape(), Attrs: hdf5Attrs(v.Attrs), Fill: v.fillBytes()}
	for _, dim := range v.Dims {
		d.Unlimited = append(d.Unlimited, dim.Unlimited)
	}
	d.Read = func(start, count []int) ([]byte, error) {
		values, err := v.ReadRaw(start, count)
		return values.Bytes, err
	}
	return d
}

func bareScale(dim Dim, id int) hdf5.NewDataset {
	return hdf5.NewDataset{
		Name: dim.Name, Type: Float32.hdf5(), Shape: []int{dim.Len}, Unlimited: []bool{dim.Unlimited},
		Attrs: scaleAttrs(fmt.Sprintf("%s.%10d", bareDimension, dim.Len), id),
	}
}

func scaleAttrs(name string, id int) []hdf5.Attr {
	attrs := hdf5Attrs(Attrs{
		{"CLASS", Text("DIMENSION_SCALE\x00")},
		{"NAME", Text(name + "\x00")},
		{"_Netcdf4Dimid", Numbers(Int32, float64(id))},
	})
	attrs[2].Shape = nil // a scalar
	return attrs
}

func hdf5Attrs(attrs Attrs) (converted []hdf5.Attr) {
	for _, a := range attrs {
		c := hdf5.Attr{Name: a.Name, Type: a.Type.hdf5(), Shape: []int{a.Len()}, Values: hdf5.Values{Bytes: a.Bytes}}
		if a.Type == Char {
			c.Type.Size, c.Shape = len(a.Bytes), nil
		}
		converted = append(converted, c)
	}
	return converted
}

func (t Type) hdf5() hdf5.Type {
	kind := hdf5.Uint
	switch t {
	case Char:
		kind = hdf5.FixedString
	case Float32, Float64:
		kind = hdf5.Float
	case Int8, Int16, Int32, Int64:
		kind = hdf5.Int
	}
	return hdf5.Type{Kind: kind, Size: t.Size()}
}
