package raster

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// A role is what a coordinate measures.
type role int

const (
	roleNone role = iota
	roleLon
	roleLat
	roleX
	roleY
	roleTime
)

var (
	compassUnit = regexp.MustCompile(`^(?:decimal)?(?:deg|degrees?|°)(e|east|n|north)$`)
	angleUnit   = regexp.MustCompile(`^(?:(?:decimal|arc|angular)?(?:deg|degs|degrees?|°))?$`)
	radianUnit  = regexp.MustCompile(`(?i)^rad(?:ians?)?(?:[ _]?(?:east|north))?$`)
	separators  = strings.NewReplacer(" ", "", "_", "", "-", "", ".", "")

	rolesByName = map[string]role{
		"lon": roleLon, "long": roleLon, "lng": roleLon, "lons": roleLon, "longitude": roleLon, "nav_lon": roleLon,
		"lat": roleLat, "lats": roleLat, "latitude": roleLat, "nav_lat": roleLat,
		"x": roleX, "easting": roleX, "rlon": roleX, "projection_x_coordinate": roleX, "grid_longitude": roleX,
		"y": roleY, "northing": roleY, "rlat": roleY, "projection_y_coordinate": roleY, "grid_latitude": roleY,
		"t": roleTime, "time": roleTime,
	}

	// rolesInRadians are the names that ICON and MPAS give to the centres of cells.
	rolesInRadians = map[string]role{"clon": roleLon, "loncell": roleLon, "clat": roleLat, "latcell": roleLat}

	levelName = regexp.MustCompile(`(?i)^(z|z?lev|plev|level|depth|height|altitude|pressure(_level)?|isobaricInhPa)$`)

	auxiliaryWord = regexp.MustCompile(`^(.*mask|.*flags?|quality|qual|qc|qa|err|errors?|unc|uncertainty|sd|std|stdev|stddev|` +
		`rmsd|rmse|bias|sses|dtime|nobs|samples?\d*|alpha|palette)$`)
	auxiliaryStandardName = regexp.MustCompile(`(_mask|_flag|standard_error|number_of_observations|detection_minimum|^cell_area)$`)
)

func roleOfName(name string) role { return rolesByName[strings.ToLower(path.Base(name))] }

// roleOf trusts a variable's unit first, then its standard name, its name and its axis attribute.
func roleOf(v *netcdf.Var) role {
	unit := separators.Replace(strings.ToLower(unitOf(v)))
	standard := roleOfName(v.Attrs.Text("standard_name"))
	if m := compassUnit.FindStringSubmatch(unit); m != nil && standard != roleX && standard != roleY {
		return map[byte]role{'e': roleLon, 'n': roleLat}[m[1][0]]
	}
	if strings.Contains(unit, "since") || isDateUnit(unitOf(v)) {
		return roleTime
	}
	if r := rolesInRadians[strings.ToLower(path.Base(v.Name))]; r != roleNone && inRadians(v) {
		return r
	}
	for _, r := range []role{standard, roleOfName(v.Name), roleOfName(v.Attrs.Text("axis"))} {
		if (r == roleLon || r == roleLat) && !angleUnit.MatchString(unit) && !inRadians(v) {
			return r.planar()
		}
		if r != roleNone {
			return r
		}
	}
	return roleNone
}

// planar returns the direction of a role on a map.
func (r role) planar() role {
	switch r {
	case roleLon:
		return roleX
	case roleLat:
		return roleY
	}
	return r
}

func unitOf(v *netcdf.Var) string {
	return firstText(v.Attrs, "units", "unit", "Units", "Unit", "UNITS")
}

func inRadians(v *netcdf.Var) bool { return v != nil && radianUnit.MatchString(unitOf(v)) }

// unitSpellings brings the usual ways to write a temperature to one.
var unitSpellings = strings.NewReplacer("degrees", "", "degree", "", "deg", "", "°", "", "kelvin", "k", "celsius", "c", "**", "", "^", "", " ", "", "_", "")

func sameUnit(a, b string) bool {
	return unitSpellings.Replace(strings.ToLower(a)) == unitSpellings.Replace(strings.ToLower(b))
}

func firstText(attrs netcdf.Attrs, names ...string) string {
	for _, name := range names {
		if text := strings.TrimSpace(attrs.Text(name)); text != "" {
			return text
		}
	}
	return ""
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToLower(path.Base(name)), func(r rune) bool { return strings.ContainsRune(separatorRunes, r) })
}

// soundsAuxiliary reports whether a name has a word such as "mask" or "error".
func soundsAuxiliary(name string) bool {
	return slices.ContainsFunc(wordsOf(name), auxiliaryWord.MatchString)
}

// looksAuxiliary reports whether a variable's attributes make it a flag, an error or a time.
func looksAuxiliary(v *netcdf.Var) bool {
	return strings.Contains(unitOf(v), " since ") ||
		slices.ContainsFunc(v.Attrs, func(a netcdf.Attr) bool { return strings.HasPrefix(a.Name, "flag_") }) ||
		auxiliaryStandardName.MatchString(strings.TrimSpace(v.Attrs.Text("standard_name")))
}
