package raster

import (
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// A dimension is one of a variable's, with what the file says of it.
type dimension struct {
	netcdf.Dim
	coordinate *netcdf.Var // may be nil
	role       role
}

// A layout says how a variable's dimensions make a field. The numbers are places in dims.
type layout struct {
	dims     []dimension
	x, y     int // y is −1 for a list of places, which makes one row
	layers   []int
	lon, lat *netcdf.Var // if they vary from cell to cell
	repeated bool        // lon and lat are given at every step, as WRF has them
}

// layoutOf reports false for a variable that is not on a grid.
func (c *cfFile) layoutOf(v *netcdf.Var) (l layout, ok bool) {
	if !v.Type.Numeric() || len(v.Dims) < 2 || v.Len() < 2 {
		return l, false
	}
	coordinates := c.coordinatesOf(v)
	for _, dim := range v.Dims {
		if l.find(dim.Name) >= 0 {
			return l, false
		}
		l.dims = append(l.dims, c.describe(dim, coordinates))
	}
	l.x, l.y = l.withRole(roleLon), l.withRole(roleLat)
	if (l.x < 0 || l.y < 0) && !c.findSwath(&l, coordinates) && !l.findPlane() {
		return l, false
	}
	for d, dim := range l.dims {
		if d != l.x && d != l.y && dim.Len > 1 {
			l.layers = append(l.layers, d)
		}
	}
	if t := slices.Index(l.layers, l.time()); t >= 0 {
		l.layers = append(slices.Delete(l.layers, t, t+1), l.time())
	}
	return l, true
}

// coordinatesOf lists the variables that may locate v: those it names, then any that sound right.
func (c *cfFile) coordinatesOf(v *netcdf.Var) []*netcdf.Var {
	return slices.DeleteFunc(append(c.references(v, "coordinates"), c.located...), func(u *netcdf.Var) bool {
		return u == v || !u.Type.Numeric() || u.Len() == 0
	})
}

// references returns the variables that an attribute names, in v's group or in those above.
func (c *cfFile) references(v *netcdf.Var, attr string) (vars []*netcdf.Var) {
	for _, name := range strings.Fields(strings.ReplaceAll(v.Attrs.Text(attr), ",", " ")) {
		for group := "/" + v.Name; group != "/"; {
			if group = path.Dir(group); path.IsAbs(name) {
				group = "/"
			}
			if u := c.byName[path.Join(group, name)[1:]]; u != nil {
				vars = append(vars, u)
				break
			}
		}
	}
	return vars
}

// describe finds a dimension's coordinate: its namesake, or else another variable along it alone.
func (c *cfFile) describe(dim netcdf.Dim, coordinates []*netcdf.Var) dimension {
	along := func(u *netcdf.Var) bool {
		return u != nil && u.Type.Numeric() && len(u.Dims) == 1 && u.Dims[0].Name == dim.Name && u.Dims[0].Len == dim.Len
	}
	d := dimension{Dim: dim, role: roleOfName(dim.Name).planar()}
	if own := c.byName[dim.Name]; along(own) {
		d.coordinate, d.role = own, c.roles[own]
	}
	for _, u := range coordinates {
		r := c.roles[u]
		if along(u) && (d.coordinate == nil || (r == roleLon || r == roleLat) && r.planar() == d.role) {
			d.coordinate, d.role = u, r
		}
	}
	for _, u := range coordinates {
		if d.role != roleLon && d.role != roleLat && d.betterTime(u) {
			d.coordinate, d.role = u, roleTime
		}
	}
	return d
}

func (l *layout) find(name string) int {
	return slices.IndexFunc(l.dims, func(d dimension) bool { return d.Name == name })
}

func (l *layout) withRole(r role) int {
	return slices.IndexFunc(l.dims, func(d dimension) bool { return d.role == r })
}

// time returns the dimension that counts as time, or −1. One with several steps comes first.
func (l *layout) time() int {
	best, most := -1, 0
	for d, dim := range l.dims {
		score := 2 * min(dim.Len, 2)
		if path.Base(dim.Name) == timeName {
			score++
		}
		if dim.role == roleTime && score > most {
			best, most = d, score
		}
	}
	return best
}

// spanned returns the dimensions along which u varies, or nil if any is not in the layout.
func (l *layout) spanned(u *netcdf.Var) (dims []int) {
	for _, dim := range u.Dims {
		if d := l.find(dim.Name); dim.Len > 1 {
			if d < 0 || l.dims[d].Len != dim.Len || slices.Contains(dims, d) {
				return nil
			}
			dims = append(dims, d)
		}
	}
	slices.Sort(dims)
	return dims
}

// findSwath looks for longitudes and latitudes that share their dimensions.
func (c *cfFile) findSwath(l *layout, coordinates []*netcdf.Var) bool {
	for _, lon := range coordinates {
		all := l.spanned(lon)
		dims := slices.Clone(all)
		if len(all) == 3 && !c.literal {
			dims = slices.DeleteFunc(dims, func(d int) bool { return d == l.time() })
		}
		if c.roles[lon] != roleLon || len(dims) == 0 || len(dims) > 2 || len(dims) == 1 && dims[0] == l.time() {
			continue
		}
		for _, lat := range coordinates {
			if c.roles[lat] != roleLat || !slices.Equal(l.spanned(lat), all) {
				continue
			}
			l.lon, l.lat, l.repeated = lon, lat, len(dims) < len(all)
			l.y, l.x = -1, dims[len(dims)-1]
			if len(dims) == 2 {
				l.y = dims[0]
			}
			return true
		}
	}
	return false
}

// findPlane takes the dimensions marked x and y, then the last ones, and time only as a last resort.
func (l *layout) findPlane() bool {
	l.x, l.y = max(l.withRole(roleLon), l.withRole(roleX)), max(l.withRole(roleLat), l.withRole(roleY))
	for _, allowTime := range []bool{false, true} {
		for d, dim := range slices.Backward(l.dims) {
			switch {
			case dim.Len == 1 || d == l.x || d == l.y || dim.role == roleTime && !allowTime:
			case l.x < 0:
				l.x = d
			case l.y < 0:
				l.y = d
			}
		}
	}
	return l.x >= 0 && l.y >= 0
}

// located reports whether the file gives coordinates for the plane.
func (l *layout) located() bool {
	return l.lon != nil || l.dims[l.x].coordinate != nil && l.dims[l.y].coordinate != nil
}

// stridesOf returns how far a step along each of u's dimensions moves in a field's values.
func (l *layout) stridesOf(u *netcdf.Var) []int {
	byName, n := map[string]int{}, 1
	for _, d := range slices.Backward(append(slices.Clone(l.layers), l.y, l.x)) {
		if d >= 0 {
			byName[l.dims[d].Name], n = n, n*l.dims[d].Len
		}
	}
	s := make([]int, len(u.Dims))
	for d, dim := range u.Dims {
		s[d] = byName[dim.Name]
	}
	return s
}
