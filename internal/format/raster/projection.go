package raster

import (
	"fmt"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/format/netcdf"
)

// systemOf returns the one that a variable's grid_mapping states, given the unit of its x, or nil.
func (c *cfFile) systemOf(v *netcdf.Var, unit string) *crs.CRS {
	// The long form is "name: x y other_name: lat lon".
	short := *v
	short.Attrs = withText(nil, "grid_mapping", strings.ReplaceAll(v.Attrs.Text("grid_mapping"), ":", " "))
	mappings := c.references(&short, "grid_mapping")
	if mappings == nil { // xarray often drops the attribute, and keeps the variable
		mappings = slices.DeleteFunc(slices.Clone(c.Vars), func(u *netcdf.Var) bool {
			return firstText(u.Attrs, "grid_mapping_name", "crs_wkt", "spatial_ref") == ""
		})
		if len(mappings) != 1 {
			return nil
		}
	}
	return crs.FromCF(mappings[0].Attrs, crs.Metres(unit))
}

// onPlane returns a field on the axes of its projection, if it has those besides its longitudes and latitudes.
func (f *Field) onPlane() *Field {
	if f.plane == nil {
		return f
	}
	on := *f
	on.X, on.Y, on.plane = f.plane[0], f.plane[1], nil
	return &on
}

// agreement compares the systems in which two fields' cells are matched.
func (f *Field) agreement(other *Field) crs.Agreement {
	switch {
	case f.X.Index || other.X.Index:
		return crs.Same
	case f.Geographic() && other.Geographic() && (!f.crs.Geographic() || !other.crs.Geographic()):
		return crs.Same // whatever their projections
	}
	return crs.Compare(f.crs, other.crs)
}

// DoubtSystem returns a warning if another field's cells may not be quite where f's are, or else "".
// [Field.Align] refuses one whose cells are surely elsewhere.
func (f *Field) DoubtSystem(other *Field) string {
	if f.agreement(other) != crs.Doubtful {
		return ""
	}
	return fmt.Sprintf("its CRS, %v, may differ from that of %s, %v, if only in the datum; cells are matched by their numbers", other.crs, f.Name, f.crs)
}
