package raster

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/netcdf"
)

// An Array is a variable that another program holds. It is understood by the rules for a NetCDF file.
type Array struct {
	// Var gives the dimensions and attributes. Its values are not read.
	Var         *netcdf.Var
	Coordinates []*netcdf.Var
	// X, Y and Time name a coordinate or a dimension, or are "" to have it recognised.
	X, Y, Time string
}

// A Frame is a field without its values.
type Frame struct {
	*Field
	// Dims names the array's dimensions in the field's order: the layers, the rows and the columns.
	// That of the rows is "" for an array that makes only one.
	Dims []string
}

// Locate finds the array's axes.
func (a Array) Locate() (Frame, error) {
	v := *a.Var
	c, l, ok := a.layout(&v)
	if !ok { // a series, or a list of places
		v.Dims = append([]netcdf.Dim{{Len: 1}}, v.Dims...)
		c, l, ok = a.layout(&v)
	}
	if !ok {
		return Frame{}, errors.New("cannot find the axes of a grid; name them with x, y and time")
	}
	frame := Frame{Field: &Field{Name: v.Name, Rows: 1, Cols: l.dims[l.x].Len}}
	for _, d := range l.layers {
		frame.Dims = append(frame.Dims, l.dims[d].Name)
	}
	rows := ""
	if l.y >= 0 {
		rows, frame.Rows = l.dims[l.y].Name, l.dims[l.y].Len
	}
	frame.Dims = append(frame.Dims, rows, l.dims[l.x].Name)
	if err := a.readPlane(frame.Field, l); err != nil {
		return Frame{}, err
	}
	return frame, c.readLayers(frame.Field, &v, l)
}

func (a Array) layout(v *netcdf.Var) (*cfFile, layout, bool) {
	coordinates := slices.Clone(a.Coordinates)
	for _, dim := range v.Dims { // a role needs a coordinate to hold it
		bare := !slices.ContainsFunc(coordinates, func(u *netcdf.Var) bool { return u.Name == dim.Name })
		if bare && slices.Contains([]string{"", a.X, a.Y, a.Time}, dim.Name) {
			coordinates = append(coordinates, netcdf.NewVar(dim.Name, netcdf.Float64, []netcdf.Dim{dim}, nil, indexAxis("", dim.Len).Values))
		}
	}
	c := understand(&netcdf.File{Vars: coordinates})
	c.assign(a.X, roleX, roleLon)
	c.assign(a.Y, roleY, roleLat)
	c.assign(a.Time, roleTime, roleTime)
	if row := c.byName[""]; row != nil && !slices.ContainsFunc(c.located, func(u *netcdf.Var) bool { return u.Len() > 1 && c.roles[u].planar() == roleY }) {
		c.roles[row] = roleY
	} else if row != nil {
		c.roles[row] = roleX
	}
	if x, y := c.byName[a.X], c.byName[a.Y]; a.X != "" && a.Y != "" && slices.Equal(x.Dims, y.Dims) {
		c.roles[x], c.roles[y] = roleLon, roleLat // so that they make a swath; readPlane gives their names back
	}
	l, ok := c.layoutOf(v)
	return c, l, ok
}

// assign gives a role to the coordinate of some name, and takes it from the others. A coordinate
// that is known to be in degrees stays so.
func (c *cfFile) assign(name string, planar, geographic role) {
	chosen := c.byName[name]
	if name == "" || chosen == nil {
		return
	}
	for _, u := range c.Vars {
		if u != chosen && c.roles[u].planar() == planar {
			c.roles[u] = roleNone
		}
	}
	if c.roles[chosen] != geographic {
		c.roles[chosen] = planar
	}
	c.located = append([]*netcdf.Var{chosen}, c.located...)
	if len(chosen.Dims) == 1 { // it stands for its dimension
		c.byName[chosen.Dims[0].Name] = chosen
	}
}

func (a Array) readPlane(f *Field, l layout) (err error) {
	if l.lon == nil || roleOf(l.lon) == roleLon && roleOf(l.lat) == roleLat {
		return l.readPlane(f)
	}
	f.X, f.Y = Axis{Name: a.X}, Axis{Name: a.Y}
	if f.X.Values, err = decode(l.lon, packingOf(l.lon), l.stridesOf(l.lon)); err != nil {
		return err
	}
	f.Y.Values, err = decode(l.lat, packingOf(l.lat), l.stridesOf(l.lat))
	return err
}

// Match returns the layers, rows and columns of another frame that [Field.Align] would read.
func (f Frame) Match(other Frame) (layers, rows, cols []int, err error) {
	plane, err := f.matchPlane(other.Field)
	if err == nil {
		layers, err = f.matchLayers(other.Field)
	}
	if err != nil {
		return nil, nil, nil, fmt.Errorf("it is not on the array's grid: %w", err)
	}
	for row := range f.Rows {
		rows = append(rows, plane(row*f.Cols)/other.Cols)
	}
	for col := range f.Cols {
		cols = append(cols, plane(col)%other.Cols)
	}
	return layers, rows, cols, nil
}

// Decode turns a variable's stored numbers into values, in place, with NaN in the gaps. If they
// are already unpacked it only finds the gaps. It counts those that are outside the valid range.
func Decode(v *netcdf.Var, numbers []float64, unpacked bool) (invalid int) {
	p, stored := packingOf(v), numbers
	if unpacked {
		stored = make([]float64, len(numbers))
		for i, x := range numbers {
			stored[i] = (x - p.offset) / p.scale
			if !isFloat(v.Type) {
				stored[i] = math.Round(stored[i])
			}
		}
	}
	p = p.withRange(v.Attrs, stored)
	p.decodeAll(stored)
	for i, x := range stored {
		if math.IsNaN(x) {
			numbers[i] = x
		}
	}
	return p.invalid
}

// Steps returns the field's time axis, which may have no values, and whether it is the last of its layers.
func (f *Field) Steps() (time Axis, layered bool) {
	if n := len(f.Layers); n > 0 && f.Layers[n-1].Name == timeName {
		return f.Layers[n-1], true
	}
	if i := axisIndex(f.Fixed, timeName); i >= 0 && !math.IsNaN(f.Fixed[i].Values[0]) {
		return f.Fixed[i], false
	}
	return Axis{}, false
}
