package raster

import (
	"fmt"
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
	literal bool // see [File.SetLiteral]
}

func openCF(r io.ReaderAt, size int64) (format, error) {
	file, err := netcdf.Open(r, size)
	if err != nil {
		return nil, err
	}
	return understand(file), nil
}

// understand applies the CF conventions to a description.
func understand(file *netcdf.File) *cfFile { return (&cfFile{File: file}).understood() }

func (c *cfFile) understood() *cfFile {
	c.byName, c.roles = map[string]*netcdf.Var{}, map[*netcdf.Var]role{}
	var spelt []*netcdf.Var // which serve only where there are no numbers
	for _, v := range c.Vars {
		c.byName[v.Name], c.roles[v] = v, roleOf(v)
		if c.literal && inRadians(v) {
			c.roles[v] = c.roles[v].planar()
		}
		if c.roles[v] != roleNone {
			c.located = append(c.located, v)
		}
		if times := timesFromText(v); times != nil {
			spelt, c.roles[times] = append(spelt, times), roleTime
		}
	}
	c.located = append(c.located, spelt...)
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
		c.gridded = append(c.gridded, variable{v.Name, v.Shape(), helpers[v] || looksAuxiliary(v), flagsOf(v.Attrs)})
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

func (c *cfFile) attributes() netcdf.Attrs { return c.Attrs }

func (c *cfFile) field(name string, missing []float64) (*Field, error) {
	v := c.byName[name]
	l, _ := c.layoutOf(v)
	arrays := 1
	if l.lon != nil && (len(l.layers) == 0 || l.repeated) {
		arrays = 3
	}
	if err := checkSize(name, v.Shape(), arrays); err != nil {
		return nil, err
	}
	f := &Field{
		Name: name, Unit: unitOf(v), Title: firstText(v.Attrs, "long_name", "standard_name"), Rows: 1, Cols: l.dims[l.x].Len,
		standardName: firstText(v.Attrs, "standard_name"), flags: flagsOf(v.Attrs),
	}
	if l.y >= 0 {
		f.Rows = l.dims[l.y].Len
	}
	if err := readValues(f, v, l.stridesOf(v), missing); err != nil {
		return nil, err
	}
	if err := l.readPlane(f); err != nil {
		return nil, err
	}
	f.crs = c.systemOf(v, f.onPlane().X.Unit)
	return f, c.readLayers(f, v, l)
}

func readValues(f *Field, v *netcdf.Var, strides []int, missing []float64) (err error) {
	f.Values, err = readStored(v, strides)
	if err != nil {
		return err
	}
	p := packingOf(v).withRange(v.Attrs, f.Values)
	p.decodeAll(f.Values)
	f.Invalid, f.single = p.invalid, p.decoded == netcdf.Float32
	if p.overruled {
		f.Notes = append(f.Notes, fmt.Sprintf("the valid range of %s is given in floats, but its values fit it only as they are stored, so it is taken that way", f.Name))
	}
	if !isFloat(v.Type) {
		f.step = packedStep(p.scale, p.offset)
	}
	f.dropCodes(missing, p.scale, p.offset)
	return nil
}

// decode returns a variable's values, each where the strides say.
func decode(v *netcdf.Var, p *packing, strides []int) ([]float64, error) {
	values, err := readStored(v, strides)
	p.decodeAll(values)
	return values, err
}

// readStored reads a variable a piece at a time, and puts each number where the strides say.
func readStored(v *netcdf.Var, strides []int) ([]float64, error) {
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
		walk(start, count, strides, func(i, at int) { values[at] = stored[i] })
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
