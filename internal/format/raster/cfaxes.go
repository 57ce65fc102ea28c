package raster

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// readPlane prefers longitude and latitude. It keeps a projection's own axes beside them.
func (l *layout) readPlane(f *Field) error {
	if l.y >= 0 {
		if err := l.readOwnAxes(f); err != nil {
			return err
		}
	}
	if l.lon == nil {
		f.Derived = f.Geographic() && inRadians(l.dims[l.x].coordinate)
		return nil
	}
	lon, err := readDegrees(l.lon, roleLon, l.stridesOf(l.lon))
	if err != nil {
		return err
	}
	lat, err := readDegrees(l.lat, roleLat, l.stridesOf(l.lat))
	if err != nil {
		return err
	}
	area := f.Rows * f.Cols
	if !repeats(lon, area) || !repeats(lat, area) {
		f.Notes = append(f.Notes, l.lon.Name+" and "+l.lat.Name+" move from step to step, so cells are placed by their row and column")
		return nil
	}
	if l.y >= 0 && !f.X.Index && !f.Y.Index {
		f.plane = []Axis{f.X, f.Y}
	}
	f.X = Axis{Name: lonName, Unit: lonUnit, Values: slices.Clone(lon[:area])}
	f.Y = Axis{Name: latName, Unit: latUnit, Values: slices.Clone(lat[:area])}
	f.Derived = l.repeated || inRadians(l.lon)
	tidySwath(f.X.Values, f.Y.Values)
	return nil
}

// repeats reports whether values are their first n over and over.
func repeats(values []float64, n int) bool {
	return slices.EqualFunc(values[n:], values[:len(values)-n], func(a, b float64) bool { return cmp.Compare(a, b) == 0 })
}

// readDegrees reads a coordinate, and converts it if it is a longitude or latitude in radians.
func readDegrees(u *netcdf.Var, r role, strides []int) ([]float64, error) {
	values, err := decode(u, packingOf(u), strides)
	if r != roleLon && r != roleLat || !inRadians(u) {
		return values, err
	}
	for i, v := range values {
		values[i] = v * 180 / math.Pi
		if r == roleLat && float32(math.Abs(v)) == math.Pi/2 { // which rounds to beyond the pole
			values[i] = math.Copysign(90, v)
		}
	}
	return values, err
}

func (l *layout) readOwnAxes(f *Field) (err error) {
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
	// Of two times, the first is the field's own, and that is not the start of a forecast.
	for i, dim := range slices.Backward(fixed) {
		if isReferenceTime(dim.coordinate) {
			fixed = append(slices.Delete(fixed, i, i+1), dim)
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
		if a.Values, err = readDegrees(u, d.role, strides(u.Shape())); err != nil {
			return a, err
		}
		calendar := strings.ToLower(firstText(u.Attrs, "calendar"))
		a.Date = decodeTimes(a.Values, a.Unit, calendar)
		if a.Date {
			a.Unit = ""
		}
		if _, isModel := modelYears[calendar]; isModel && a.Date {
			a.Calendar = calendar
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
