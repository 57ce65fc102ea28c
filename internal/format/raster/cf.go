package raster

import (
	"io"
	"path"
	"slices"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
)

// A cfFile is a NetCDF file, understood by the CF conventions.
type cfFile struct {
	*netcdf.File
	byName  map[string]*netcdf.Var
	roles   map[*netcdf.Var]role
	located []*netcdf.Var // the variables with a role
	gridded []variable
}

func openCF(r io.ReaderAt, size int64) (format, error) {
	file, err := netcdf.Open(r, size)
	if err != nil {
		return nil, err
	}
	return understand(file), nil
}

// understand applies the CF conventions to a description.
func understand(file *netcdf.File) *cfFile {
	c := &cfFile{File: file, byName: map[string]*netcdf.Var{}, roles: map[*netcdf.Var]role{}}
	for _, v := range c.Vars {
		if c.byName[v.Name], c.roles[v] = v, roleOf(v); c.roles[v] != roleNone {
			c.located = append(c.located, v)
		}
	}
	c.listGridded()
	return c
}

func (c *cfFile) listGridded() {
	bounds := c.referred("bounds", "climatology")
	helpers := c.referred("coordinates", "ancillary_variables", "cell_measures", "formula_terms")
	var unlocated []int
	for _, v := range c.Vars {
		l, ok := c.layoutOf(v)
		if !ok || bounds[v] || c.roles[v] == roleLon || c.roles[v] == roleLat || hasBoundsName(v) {
			continue
		}
		if !l.located() {
			unlocated = append(unlocated, len(c.gridded))
		}
		c.gridded = append(c.gridded, variable{v.Name, helpers[v] || looksAuxiliary(v)})
	}
	// Beside grids with coordinates, arrays without are palettes, calibrations and the like.
	if len(unlocated) < len(c.gridded) {
		for _, i := range unlocated {
			c.gridded[i].auxiliary = true
		}
	}
}

func hasBoundsName(v *netcdf.Var) bool {
	return slices.Contains([]string{"bnds", "nbnds", "bounds", "nv"}, path.Base(v.Dims[len(v.Dims)-1].Name))
}

// referred returns the variables that others name in any of the attributes.
func (c *cfFile) referred(attrs ...string) map[*netcdf.Var]bool {
	set := map[*netcdf.Var]bool{}
	for _, v := range c.Vars {
		for _, attr := range attrs {
			for _, u := range c.references(v, attr) {
				set[u] = set[u] || u != v
			}
		}
	}
	return set
}

func (c *cfFile) extension() string     { return netCDFExtension }
func (c *cfFile) variables() []variable { return c.gridded }

func (c *cfFile) omitted() (names []string) {
	for _, v := range c.Vars {
		if v.Err() != nil {
			names = append(names, v.Name)
		}
	}
	return names
}

func (c *cfFile) field(name string) (f *Field, err error) {
	v := c.byName[name]
	l, _ := c.layoutOf(v)
	arrays := 1
	if l.lon != nil && len(l.layers) == 0 {
		arrays = 3
	}
	if err := checkSize(name, v.Shape(), arrays); err != nil {
		return nil, err
	}
	f = &Field{Name: name, Unit: unitOf(v), Title: firstText(v.Attrs, "long_name", "standard_name"), Rows: 1, Cols: l.dims[l.x].Len}
	if l.y >= 0 {
		f.Rows = l.dims[l.y].Len
	}
	packing := packingOf(v).withRange(v.Attrs)
	if f.Values, err = decode(v, packing, l.stridesOf(v)); err != nil {
		return nil, err
	}
	f.Invalid = packing.invalid
	if err := l.readPlane(f); err != nil {
		return nil, err
	}
	return f, c.readLayers(f, v, l)
}

// decode reads a variable a piece at a time, and puts each value where the strides say.
func decode(v *netcdf.Var, p *packing, strides []int) ([]float64, error) {
	if err := v.Err(); err != nil {
		return nil, err
	}
	values := make([]float64, v.Len())
	// With few pieces, a large compressed chunk is not unpacked many times.
	for start, count := range slab.Pieces(make([]int, len(v.Dims)), v.Shape(), max(1<<20, len(values)/16)) {
		stored, err := v.Read(start, count)
		if err != nil {
			return nil, err
		}
		walk(start, count, strides, func(i, at int) { values[at] = p.decode(stored[i]) })
	}
	return values, nil
}

// walk visits a slice in order, with each value's place in it and in an array of the given strides.
func walk(start, count, strides []int, visit func(i, at int)) {
	if len(count) == 0 {
		visit(0, 0)
		return
	}
	i, last := 0, len(count)-1
	for index := range slab.Indices(count[:last]) {
		at := start[last] * strides[last]
		for d, k := range index {
			at += (start[d] + k) * strides[d]
		}
		for range count[last] {
			visit(i, at)
			i, at = i+1, at+strides[last]
		}
	}
}

func (l *layout) readPlane(f *Field) (err error) {
	if l.lon != nil {
		f.X, f.Y = Axis{Name: lonName, Unit: lonUnit}, Axis{Name: latName, Unit: latUnit}
		if f.X.Values, err = decode(l.lon, packingOf(l.lon), l.stridesOf(l.lon)); err != nil {
			return err
		}
		if f.Y.Values, err = decode(l.lat, packingOf(l.lat), l.stridesOf(l.lat)); err != nil {
			return err
		}
		tidySwath(f.X.Values, f.Y.Values)
		return nil
	}
	if f.X, err = l.dims[l.x].axis(l.x == l.time()); err != nil {
		return err
	}
	f.Y, err = l.dims[l.y].axis(l.y == l.time())
	// A name alone would make others take these for degrees.
	if f.X.Unit != lonUnit && roleOfName(f.X.Name) == roleLon {
		f.X.Name = "x"
	}
	if f.Y.Unit != latUnit && roleOfName(f.Y.Name) == roleLat {
		f.Y.Name = "y"
	}
	return err
}

// readLayers also reads the coordinates that have one value.
func (c *cfFile) readLayers(f *Field, v *netcdf.Var, l layout) error {
	for _, d := range l.layers {
		a, err := l.dims[d].axis(d == l.time())
		if err != nil {
			return err
		}
		f.Layers = append(f.Layers, a)
	}
	var fixed []dimension
	for d, dim := range l.dims {
		if dim.Len == 1 && d != l.x && d != l.y && dim.coordinate != nil {
			fixed = append(fixed, dim)
		}
	}
	for _, u := range c.coordinatesOf(v) {
		if u.Len() == 1 && (len(u.Dims) == 0 || c.roles[u] == roleTime) && c.roles[u] != roleLon && c.roles[u] != roleLat {
			fixed = append(fixed, dimension{netcdf.Dim{Name: u.Name, Len: 1}, u, c.roles[u]})
		}
	}
	for i, dim := range fixed {
		if slices.ContainsFunc(fixed[:i], func(d dimension) bool { return d.coordinate == dim.coordinate }) {
			continue
		}
		a, err := dim.axis(dim.role == roleTime && !f.hasAxis(timeName))
		if err != nil {
			return err
		}
		if !f.hasAxis(a.Name) {
			f.Fixed = append(f.Fixed, a)
		}
	}
	return nil
}

func (f *Field) hasAxis(name string) bool {
	return axisIndex(slices.Concat(f.Layers, f.Fixed, []Axis{f.X, f.Y}), name) >= 0
}

func axisIndex(axes []Axis, name string) int {
	return slices.IndexFunc(axes, func(a Axis) bool { return a.Name == name })
}

func (d dimension) axis(isTime bool) (a Axis, err error) {
	if u := d.coordinate; u == nil {
		a = indexAxis(path.Base(d.Name), d.Len)
	} else {
		a = Axis{Name: path.Base(u.Name), Unit: unitOf(u)}
		if a.Values, err = decode(u, packingOf(u), strides(u.Shape())); err != nil {
			return a, err
		}
		if a.Date = decodeTimes(a.Values, a.Unit, u.Attrs.Text("calendar")); a.Date {
			a.Unit = ""
		}
	}
	switch {
	case isTime:
		a.Name = timeName
	case d.role == roleLon:
		a.Name, a.Unit = lonName, lonUnit
		unwrap(a.Values)
	case d.role == roleLat:
		a.Name, a.Unit = latName, latUnit
	}
	return a, nil
}
