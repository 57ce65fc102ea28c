package main

import (
	"cmp"
	"context"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/raster"
)

// A variable is a DataArray or one of its coordinates, as NetCDF would describe it.
type variable struct {
	Name   string
	Type   string // as numpy names it
	Dims   []netcdf.Dim
	Values part
	Attrs  []struct {
		Name, Type, Text string
		Values           part
	}
}

// storedType takes a type that NetCDF lacks as float64.
func storedType(name string) netcdf.Type {
	for t := netcdf.Int8; t <= netcdf.Uint64; t++ {
		if t.String() == name {
			return t
		}
	}
	return netcdf.Float64
}

func (v variable) parse(c *call) *netcdf.Var {
	var attrs netcdf.Attrs
	for _, a := range v.Attrs {
		values := netcdf.Text(a.Text)
		if a.Values != 0 {
			values = netcdf.Numbers(storedType(a.Type), c.request.floats(a.Values)...)
		}
		attrs = attrs.With(a.Name, values)
	}
	return netcdf.NewVar(v.Name, storedType(v.Type), v.Dims, attrs, c.request.floats(v.Values))
}

// An array is a [raster.Array] with its coordinates in the request.
type array struct {
	Var         variable
	Coordinates []variable
	X, Y, Time  string
}

func (a array) locate(c *call) (raster.Frame, error) {
	out := raster.Array{Var: a.Var.parse(c), X: a.X, Y: a.Y, Time: a.Time}
	for _, v := range a.Coordinates {
		out.Coordinates = append(out.Coordinates, v.parse(c))
	}
	return out.Locate()
}

// locateArray makes a [raster.Frame].
func locateArray(_ context.Context, c *call, a struct{ Array array }) (fields, error) {
	frame, err := a.Array.locate(c)
	if err != nil {
		return nil, err
	}
	c.made = frame
	axis := func(a raster.Axis) fields {
		return fields{"name": cmp.Or(a.Name, "row"), "values": a.Values, "date": a.Date}
	}
	time, steps := frame.Steps()
	reply := fields{"dims": frame.Dims, "x": axis(frame.X), "y": axis(frame.Y), "steps": steps}
	if time.Values != nil {
		reply["time"] = axis(time)
	}
	return reply, nil
}

func alignArray(_ context.Context, c *call, a struct {
	Frame int64
	Array array
}) (fields, error) {
	other, err := a.Array.locate(c)
	if err != nil {
		return nil, err
	}
	layers, rows, cols, err := madeBy[raster.Frame](a.Frame).Match(other)
	return fields{"dims": other.Dims, "layers": layers, "rows": rows, "cols": cols}, err
}

func decodeArray(_ context.Context, c *call, a struct {
	Var      variable
	Numbers  part
	Unpacked bool
}) (fields, error) {
	values := c.request.floats(a.Numbers)
	invalid := raster.Decode(a.Var.parse(c), values, a.Unpacked)
	return fields{"values": values, "invalid": invalid}, nil
}
