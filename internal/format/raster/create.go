package raster

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

// A newFile is one that is made from nothing but outputs and their axes.
type newFile struct {
	Target
	axes    []Axis // the last varies fastest
	outputs []Output
	like    *Field // lends its projection and its precision
	attrs   netcdf.Attrs
}

// Create writes a new file of float64 outputs, in whose values the last axis varies fastest. Axes
// named as longitude and latitude are marked so. A GeoTIFF needs two evenly spaced axes, besides any
// with one value, and is turned north up.
func Create(w io.Writer, extension string, axes []Axis, outputs []Output, notes map[string]string) error {
	if err := cmp.Or(checkValues(outputs, slab.Len(shapeOf(axes))), checkNames(outputs)); err != nil {
		return err
	}
	p, err := planNew(extension, axes, outputs, notes)
	if err != nil {
		return err
	}
	return p.write(w)
}

// CheckAxes reports whether [Create] can write a grid with these axes.
func CheckAxes(extension string, axes []Axis) error {
	_, err := planNew(extension, axes, []Output{{Name: "value"}}, nil)
	return err
}

func planNew(extension string, axes []Axis, outputs []Output, notes map[string]string) (plan, error) {
	n := newFile{Target: Target{Notes: notes}, axes: axes, outputs: outputs, like: &Field{}}
	switch extensions[strings.ToLower(extension)] {
	case netCDFExtension:
		return n.planCF(n.coordinates())
	case tiffExtension:
		return n.planTIFF()
	}
	return plan{}, fmt.Errorf("a grid cannot be written as %q; use .nc or .tif", extension)
}

// convert plans a new file of outputs on a field's grid, given the global attributes of its source.
func convert(t Target, like *Field, outputs []Output, attrs netcdf.Attrs) (plan, error) {
	n := newFile{Target: t, outputs: outputs, like: like, attrs: attrs}
	on := like.onPlane()
	n.axes = slices.Concat(like.Fixed, like.Layers, []Axis{on.Y, on.X})
	switch {
	case t.Extension == tiffExtension && like.georeference != nil:
		return n.planBands()
	case t.Extension == tiffExtension && on.Curvilinear():
		return plan{}, errors.New("a GeoTIFF cannot hold coordinates that vary from cell to cell; write a .nc file")
	case t.Extension == tiffExtension:
		return n.planTIFF()
	case !like.Curvilinear():
		return n.planCF(n.coordinates())
	}
	if on.Curvilinear() {
		n.axes = append(n.axes[:len(n.axes)-2], indexAxis("row", like.Rows), indexAxis("col", like.Cols))
	}
	file := n.coordinates()
	plane := file.Dims[len(file.Dims)-2:]
	file.Vars = append(file.Vars, like.Y.variable(plane), like.X.variable(plane))
	return n.planCF(file)
}

func shapeOf(axes []Axis) (shape []int) {
	for _, a := range axes {
		shape = append(shape, len(a.Values))
	}
	return shape
}

// coordinates returns a file that so far has only those.
func (n newFile) coordinates() *netcdf.File {
	file := &netcdf.File{}
	projected := n.like.crs.Unit() > 0
	for i, a := range n.axes {
		dim := netcdf.Dim{Name: a.Name, Len: len(a.Values)}
		file.Dims = append(file.Dims, dim)
		if a.Index {
			continue
		}
		v := a.variable([]netcdf.Dim{dim})
		if last := len(n.axes) - 1; projected && i >= last-1 && a.Name != lonName && a.Name != latName {
			v.Attrs = withText(v.Attrs, "standard_name", [2]string{"projection_x_coordinate", "projection_y_coordinate"}[last-i])
		}
		file.Vars = append(file.Vars, v)
	}
	return file
}

func (n newFile) planCF(file *netcdf.File) (plan, error) {
	file.Attrs = withNotes(withText(n.attrs, "Conventions", "CF-1.8"), n.Notes)
	var shared netcdf.Attrs
	if n.like.Curvilinear() {
		shared = withText(shared, "coordinates", n.like.Y.Name+" "+n.like.X.Name)
	}
	if n.like.crs != nil {
		name := displaced("crs", n.outputs, func(name string) bool { return axisIndex(n.axes, name) >= 0 })
		file.Vars = append(file.Vars, netcdf.NewVar(name, netcdf.Int32, nil, n.like.crs.CF(), []float64{0}))
		shared = withText(shared, "grid_mapping", name)
	}
	t := netcdf.Float64
	if n.like.single {
		t = netcdf.Float32
	}
	for _, o := range n.outputs {
		attrs := shared
		if o.Name == n.like.Name {
			attrs = withAncillaries(withText(attrs, "standard_name", n.like.standardName), n.outputs, o.Name)
		}
		o.Name = path.Base(o.Name) // a new file has no groups
		file.Vars = append(file.Vars, o.variable(t, file.Dims, attrs, strides(shapeOf(n.axes))))
	}
	return planNetCDF(file, n.Compress)
}

func (a Axis) variable(dims []netcdf.Dim) *netcdf.Var {
	values, unit := a.Values, a.Unit
	var standard, calendar, letter string
	switch r := roleOfName(a.Name); {
	case a.Date:
		// Seconds, unlike fractions of a day, are exact for ordinary times.
		values = make([]float64, len(a.Values))
		for i, day := range a.Values {
			if year, isModel := modelYears[a.Calendar]; isModel {
				day = year.days(day)
			}
			values[i] = math.Round(day*secondsPerDay*1000) / 1000
		}
		unit, standard, calendar = "seconds since 1970-01-01 00:00:00", "time", cmp.Or(a.Calendar, "proleptic_gregorian")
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

// planeSystem returns the system of two axes, and what turns their values into its unit.
func (n newFile) planeSystem(x, y Axis) (system *crs.CRS, scale float64) {
	system = n.like.crs
	geographic := roleOfName(x.Name) == roleLon && roleOfName(y.Name) == roleLat
	switch {
	case geographic && !system.Geographic():
		return crs.WGS84(), 1
	case !geographic && (x.Index || y.Index || system.Geographic()):
		return nil, 1
	case system.Unit() == 0:
		return system, 1
	case system.Height() > 0 && radianUnit.MatchString(x.Unit):
		return system, system.Height() / system.Unit()
	}
	return system, cmp.Or(crs.Metres(x.Unit)/system.Unit(), 1)
}
