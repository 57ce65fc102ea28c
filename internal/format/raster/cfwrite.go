package raster

import (
	"fmt"
	"io"
	"maps"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

func (c *cfFile) plan(t Target, like *Field, outputs []Output) (plan, error) {
	original := c.byName[like.Name]
	if original.Len() != like.cells() {
		return plan{}, fmt.Errorf("the field %q is not this file's", like.Name)
	}
	for _, o := range outputs {
		if slices.ContainsFunc(c.Dims, func(d netcdf.Dim) bool { return d.Name == o.Name }) {
			return plan{}, fmt.Errorf("the output %q has the name of a dimension", o.Name)
		}
	}
	out := &netcdf.File{Dims: c.Dims, Attrs: withNotes(c.Attrs, t.Notes)}
	var omitted []string
	for _, v := range c.Vars {
		if v.Err() != nil {
			omitted = append(omitted, v.Name)
		} else if v != original || !hasOutput(outputs, v.Name) {
			out.Vars = append(out.Vars, c.kept(v, outputs))
		}
		if v == original {
			out.Vars = append(out.Vars, c.outputVars(v, outputs)...)
		}
	}
	p, err := planNetCDF(out, t.Compress)
	if omitted != nil {
		p.losses = []string{"the output lacks what could not be read: " + strings.Join(omitted, ", ")}
	}
	return p, err
}

func planNetCDF(file *netcdf.File, compress bool) (plan, error) {
	write := netcdf.Write
	if compress {
		write = netcdf.WriteCompressed
	}
	return plan{write: func(w io.Writer) error { return write(w, file) }}, netcdf.Check(file, compress)
}

// kept returns a variable as it is to be copied.
func (c *cfFile) kept(original *netcdf.Var, outputs []Output) *netcdf.Var {
	v := *original
	if hasOutput(outputs, v.Name) {
		v.Name = displaced(v.Name, outputs, func(name string) bool { return c.byName[name] != nil })
	}
	// NaN hides no integer, and would hide one once converted to the variable's type.
	if fill := v.Attrs.Floats("_FillValue"); len(fill) == 1 && math.IsNaN(fill[0]) && !isFloat(v.Type) {
		v.Attrs = v.Attrs.Without("_FillValue")
	}
	return &v
}

func (c *cfFile) outputVars(like *netcdf.Var, outputs []Output) (vars []*netcdf.Var) {
	l, _ := c.layoutOf(like)
	t, strides := packingOf(like).decoded, l.stridesOf(like)
	shared := slices.DeleteFunc(slices.Clone(like.Attrs), func(a netcdf.Attr) bool {
		return a.Name != "coordinates" && a.Name != "grid_mapping"
	})
	for _, o := range outputs {
		attrs := shared
		if o.Name == like.Name {
			attrs = withAncillaries(like.Attrs.Without(staleAttrs...), outputs, like.Name)
		}
		vars = append(vars, o.variable(t, like.Dims, attrs, strides))
	}
	return vars
}

// withAncillaries links a variable to the outputs beside it.
func withAncillaries(attrs netcdf.Attrs, outputs []Output, name string) netcdf.Attrs {
	const key = "ancillary_variables"
	names := strings.Fields(attrs.Text(key))
	for _, o := range outputs {
		if other := path.Base(o.Name); o.Name != name && !slices.Contains(names, other) && !strings.Contains(other, " ") {
			names = append(names, other)
		}
	}
	return withText(attrs, key, strings.Join(names, " "))
}

// variable stores an output in a type of floats, unless it is a flag. The strides lead from its dimensions to its values.
func (o Output) variable(t netcdf.Type, dims []netcdf.Dim, attrs netcdf.Attrs, strides []int) *netcdf.Var {
	attrs = withText(withText(attrs, "long_name", o.Title), "units", o.Unit)
	if o.Meanings != nil {
		t = netcdf.Int8
		attrs = attrs.With("flag_values", netcdf.Numbers(t, indexAxis("", len(o.Meanings)).Values...))
		attrs = withText(attrs, "flag_meanings", strings.Join(o.Meanings, " "))
	}
	attrs = attrs.With("_FillValue", netcdf.Numbers(t, math.NaN()))
	return netcdf.NewVarFunc(o.Name, t, dims, attrs, func(start, count []int) ([]float64, error) {
		values := make([]float64, slab.Len(count))
		walk(start, count, strides, func(i, at int) { values[i] = o.Values[at] })
		return values, nil
	})
}

func withText(attrs netcdf.Attrs, name, text string) netcdf.Attrs {
	if text == "" {
		return attrs
	}
	return attrs.With(name, netcdf.Text(text))
}

// withNotes sets attributes, except that history grows by a line.
func withNotes(attrs netcdf.Attrs, notes map[string]string) netcdf.Attrs {
	for _, name := range slices.Sorted(maps.Keys(notes)) {
		attrs = withText(attrs, name, extended(name, attrs.Text(name), notes[name]))
	}
	return attrs
}
