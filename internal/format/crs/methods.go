package crs

import (
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"
)

// A param is a parameter of a projection.
type param int

// Angles are in degrees, the false origin is in the system's unit, and the height is in metres.
const (
	originLat param = iota
	originLon
	parallel1
	parallel2
	azimuth
	gridAngle
	scale
	easting
	northing
	height
)

type params map[param]float64

// value returns a parameter, or what it is when left out.
func (p params) value(key param) float64 {
	v, given := p[key]
	if !given && key == scale {
		return 1
	}
	return v
}

// comparable returns the parameters in the one form that equal projections share.
func (p params) comparable(unit float64) params {
	q := maps.Clone(p)
	q[scale] = p.value(scale)
	q[originLon] = math.Mod(p[originLon]+720, 360)
	q[easting], q[northing] = p[easting]*unit, p[northing]*unit
	q[parallel1], q[parallel2] = min(p[parallel1], p[parallel2]), max(p[parallel1], p[parallel2])
	if _, two := p[parallel2]; !two {
		q[parallel1] = p[parallel1]
	}
	return q
}

// paramNames has each parameter's names: first in WKT 1, then for a projection that has a centre,
// and then as EPSG and ESRI have them.
var paramNames = map[param][]string{
	originLat: {"latitude_of_origin", "latitude_of_center", "Latitude of natural origin", "Latitude of false origin", "Latitude of projection centre", "Latitude of standard parallel"},
	originLon: {"central_meridian", "longitude_of_center", "Longitude of natural origin", "Longitude of false origin", "Longitude of projection centre", "Longitude of origin"},
	parallel1: {"standard_parallel_1", "standard_parallel_1", "Latitude of 1st standard parallel"},
	parallel2: {"standard_parallel_2", "standard_parallel_2", "Latitude of 2nd standard parallel"},
	azimuth:   {"azimuth", "azimuth", "Azimuth of initial line", "Azimuth at projection centre"},
	gridAngle: {"rectified_grid_angle", "rectified_grid_angle", "Angle from Rectified to Skew Grid"},
	scale:     {"scale_factor", "scale_factor", "Scale factor at natural origin", "Scale factor on initial line", "Scale factor at projection centre"},
	easting:   {"false_easting", "false_easting", "Easting at false origin", "Easting at projection centre"},
	northing:  {"false_northing", "false_northing", "Northing at false origin", "Northing at projection centre"},
	height:    {"satellite_height", "satellite_height", "Height"},
}

// A method is a kind of projection.
type method struct {
	wkt     string // its name in WKT 1
	cf      string // its grid_mapping_name, if it has one
	geoTIFF int    // its ProjCoordTransGeoKey, or 0
	centred bool   // its origin is called a centre
	params  []param
	aliases []string // its names with EPSG and ESRI
}

var (
	meridianOnly = []param{originLon, easting, northing}
	plain        = []param{originLat, originLon, easting, northing}
	scaled       = []param{originLat, originLon, scale, easting, northing}
	cylinder     = []param{parallel1, originLon, easting, northing}
	cone         = []param{originLat, originLon, parallel1, parallel2, easting, northing}
	oblique      = []param{originLat, originLon, azimuth, gridAngle, scale, easting, northing}

	transverseMercator = &method{"Transverse_Mercator", "transverse_mercator", 1, false, scaled, []string{"Gauss_Kruger"}}
	mercator1          = &method{"Mercator_1SP", "mercator", 7, false, []param{originLon, scale, easting, northing}, []string{"Mercator (variant A)"}}
	mercator2          = &method{"Mercator_2SP", "mercator", 7, false, cylinder, []string{"Mercator (variant B)", "Mercator"}}
	lambert1           = &method{"Lambert_Conformal_Conic_1SP", "lambert_conformal_conic", 9, false, scaled, []string{"Lambert Conic Conformal (1SP)"}}
	lambert2           = &method{"Lambert_Conformal_Conic_2SP", "lambert_conformal_conic", 8, false, cone, []string{"Lambert Conic Conformal (2SP)"}}
	albers             = &method{"Albers_Conic_Equal_Area", "albers_conical_equal_area", 11, true, cone, []string{"Albers Equal Area", "Albers"}}
	// The origin of polar is the latitude at which its scale holds.
	polar         = &method{"Polar_Stereographic", "polar_stereographic", 15, false, scaled, []string{"Polar Stereographic (variant A)", "Polar Stereographic (variant B)"}}
	stereographic = &method{"Stereographic", "stereographic", 14, false, scaled, nil}
	geostationary = &method{"Geostationary_Satellite", "geostationary", 0, false, []param{originLon, height, easting, northing}, []string{"Geostationary Satellite (Sweep X)", "Geostationary Satellite (Sweep Y)"}}

	// Of two that share a name or a number, the first is found.
	methods = []*method{
		transverseMercator, mercator1, mercator2, lambert2, lambert1, albers, polar, stereographic, geostationary,
		{"Lambert_Azimuthal_Equal_Area", "lambert_azimuthal_equal_area", 10, true, plain, nil},
		{"Azimuthal_Equidistant", "azimuthal_equidistant", 12, true, plain, []string{"Modified Azimuthal Equidistant"}},
		{"Orthographic", "orthographic", 21, false, plain, nil},
		{"Sinusoidal", "sinusoidal", 24, true, meridianOnly, nil},
		{"Cylindrical_Equal_Area", "lambert_cylindrical_equal_area", 28, false, cylinder, []string{"Lambert Cylindrical Equal Area", "Behrmann"}},
		{"Hotine_Oblique_Mercator", "", 3, true, oblique, []string{"Hotine Oblique Mercator (variant A)"}},
		{"Hotine_Oblique_Mercator_Azimuth_Center", "", 9815, true, oblique, []string{"Hotine Oblique Mercator (variant B)"}},
		{"Equidistant_Conic", "", 13, true, cone, nil},
		{"Oblique_Stereographic", "", 16, false, scaled, []string{"Double_Stereographic"}},
		{"Equirectangular", "", 17, false, []param{originLat, originLon, parallel1, easting, northing}, []string{"Equidistant Cylindrical"}},
		{"Cassini_Soldner", "", 18, false, plain, []string{"Cassini"}},
		{"Gnomonic", "", 19, false, plain, nil},
		{"Miller_Cylindrical", "", 20, true, plain, nil},
		{"Polyconic", "", 22, false, plain, []string{"American Polyconic"}},
		{"Robinson", "", 23, true, meridianOnly, nil},
		{"Transverse_Mercator_South_Orientated", "", 27, false, scaled, nil},
	}
)

// standardised brings a projection that has two forms to one, and supplies what it may leave out.
func standardised(m *method, p params) (*method, params) {
	if m == stereographic && math.Abs(p[originLat]) == 90 {
		m = polar
	}
	if _, given := p[gridAngle]; !given && m != nil && slices.Contains(m.params, gridAngle) {
		p[gridAngle] = p[azimuth]
	}
	return m, p
}

func findMethod(is func(*method) bool) *method {
	i := slices.IndexFunc(methods, is)
	if i < 0 {
		return nil
	}
	return methods[i]
}

// fold leaves of a name only its letters and digits, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func among(name string, names ...string) bool {
	name = fold(name)
	return slices.ContainsFunc(names, func(other string) bool { return fold(other) == name })
}
