package netcdf

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/hdf5"
)

// scales are the dimensions of an HDF5 file. NetCDF-4 stores each as a dataset, a
// "dimension scale", to which the variables refer.
type scales struct {
	all       []*Dim
	byDataset map[int]*Dim
	byNumber  map[float64]*Dim // by NetCDF-4's own numbering
	byLength  map[lengthKey][]*Dim
	names     map[string]bool
	invented  int
}

type lengthKey struct {
	group     string
	length    int
	unlimited bool
}

func findAttr(d *hdf5.Dataset, name string) hdf5.Attr {
	if i := slices.IndexFunc(d.Attrs, func(a hdf5.Attr) bool { return a.Name == name }); i >= 0 {
		return d.Attrs[i]
	}
	return hdf5.Attr{}
}

func isScale(d *hdf5.Dataset) bool {
	return len(d.Shape) > 0 && convertAttr(findAttr(d, "CLASS")).Text() == "DIMENSION_SCALE"
}

// bareDimension starts the NAME of a scale that has no values.
const bareDimension = "This is a netCDF dimension but not a netCDF variable"

// isBareDimension reports whether a dataset stands for a dimension without coordinates.
func isBareDimension(d *hdf5.Dataset) bool {
	return isScale(d) && strings.HasPrefix(convertAttr(findAttr(d, "NAME")).Text(), bareDimension)
}

func findScales(h *hdf5.File) *scales {
	s := &scales{byDataset: map[int]*Dim{}, byNumber: map[float64]*Dim{}, byLength: map[lengthKey][]*Dim{}, names: map[string]bool{}}
	order := map[*Dim]float64{}
	for _, g := range h.Groups {
		for _, d := range g.Datasets {
			s.names[g.Path+d.Name] = true
			if !isScale(d) || s.byDataset[d.ID] != nil {
				continue
			}
			dim := s.add(g.Path+d.Name, lengthKey{g.Path, d.Shape[0], d.Unlimited(0)})
			s.byDataset[d.ID], order[dim] = dim, math.Inf(1)
			if number := convertAttr(findAttr(d, "_Netcdf4Dimid")).Floats(); len(number) == 1 {
				s.byNumber[number[0]], order[dim] = dim, number[0]
			}
		}
	}
	slices.SortStableFunc(s.all, func(a, b *Dim) int { return cmp.Compare(order[a], order[b]) })
	return s
}

func (s *scales) add(name string, key lengthKey) *Dim {
	dim := &Dim{name, key.length, key.unlimited}
	s.all, s.byLength[key] = append(s.all, dim), append(s.byLength[key], dim)
	return dim
}

// of returns the dimensions of a dataset in a group, and stretches the unlimited ones to hold it.
func (s *scales) of(group string, d *hdf5.Dataset) []*Dim {
	dims := make([]*Dim, len(d.Shape))
	for i, length := range d.Shape {
		if dim := s.declared(d, i); dim != nil && (dim.Unlimited || dim.Len == length) {
			dims[i], dim.Len = dim, max(dim.Len, length)
		}
	}
	for i, length := range d.Shape {
		if dims[i] == nil {
			dims[i] = s.guess(lengthKey{group, length, d.Unlimited(i)}, dims)
		}
	}
	return dims
}

// declared returns the dimension that the file gives to an axis of a dataset, or nil.
func (s *scales) declared(d *hdf5.Dataset, axis int) *Dim {
	if lists := findAttr(d, "DIMENSION_LIST").IDs; axis < len(lists) && len(lists[axis]) > 0 {
		return s.byDataset[lists[axis][len(lists[axis])-1]]
	}
	if axis == 0 && isScale(d) {
		return s.byDataset[d.ID]
	}
	// A scale cannot have scales, so one with several dimensions gives their numbers.
	if numbers := convertAttr(findAttr(d, "_Netcdf4Coordinates")).Floats(); axis < len(numbers) {
		return s.byNumber[numbers[axis]]
	}
	return nil
}

// guess finds a dimension for an axis that has none, as the NetCDF library does: one of
// the same length in the same group, not yet used by the variable, or else a new one.
func (s *scales) guess(key lengthKey, used []*Dim) *Dim {
	for _, dim := range s.byLength[key] {
		if dim.Len == key.length && !slices.Contains(used, dim) {
			return dim
		}
	}
	for {
		name := fmt.Sprintf("%sphony_dim_%d", key.group, s.invented)
		if s.invented++; !s.names[name] {
			return s.add(name, key)
		}
	}
}
