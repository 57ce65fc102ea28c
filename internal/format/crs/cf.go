package crs

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

const geographicMapping = "latitude_longitude"

// cfNames has the attributes that may hold each parameter. The first is the usual one.
var cfNames = map[param][]string{
	originLat: {"latitude_of_projection_origin"},
	originLon: {"longitude_of_projection_origin", "longitude_of_central_meridian", "straight_vertical_longitude_from_pole"},
	scale:     {"scale_factor_at_projection_origin", "scale_factor_at_central_meridian"},
	easting:   {"false_easting"},
	northing:  {"false_northing"},
	height:    {"perspective_point_height"},
}

func (m *method) cfName(key param) string {
	onMeridian := slices.Contains([]string{transverseMercator.cf, lambert2.cf, albers.cf, "lambert_cylindrical_equal_area"}, m.cf)
	switch {
	case key == originLon && m == polar:
		return cfNames[key][2]
	case key == originLon && onMeridian, key == scale && m == transverseMercator:
		return cfNames[key][1]
	}
	return cfNames[key][0]
}

var codePattern = regexp.MustCompile(`(?i)^(?:.*EPSG[:/]+(?:[\d.]*[:/])?)?(\d{4,6})$`)

// FromText reads well-known text, or a code such as "EPSG:32633". It returns nil for anything else.
func FromText(text string) *CRS {
	if match := codePattern.FindStringSubmatch(strings.TrimSpace(text)); match != nil {
		code, _ := strconv.Atoi(match[1]) // it is a few digits
		return FromCode(code)
	}
	c, _ := FromWKT(text) // nil on failure
	return c
}

// FromCF reads the attributes of a grid mapping, given the metres in a unit of x and y or 0. As
// in GDAL, well-known text goes before the other attributes. It returns nil if they state nothing.
func FromCF(attrs netcdf.Attrs, unit float64) *CRS {
	var c *CRS
	for _, name := range []string{"crs_wkt", "spatial_ref", "esri_pe_string"} {
		if c == nil {
			c = FromText(attrs.Text(name))
		}
	}
	for _, name := range []string{"epsg_code", "EPSG_code", "epsg", "srid"} {
		text := attrs.Text(name)
		if code := attrs.Floats(name); len(code) == 1 {
			text = decimal(code[0])
		}
		if c == nil {
			c = FromText(text)
		}
	}
	if c == nil {
		c = fromParameters(attrs, unit)
	}
	if c != nil {
		c.mapping = attrs
	}
	return c
}

// cfNumbers returns those of the first attribute that has some, even as text.
func cfNumbers(attrs netcdf.Attrs, names ...string) (values []float64) {
	for _, name := range names {
		values = attrs.Floats(name)
		for word := range strings.FieldsSeq(strings.ReplaceAll(attrs.Text(name), ",", " ")) {
			if v, err := strconv.ParseFloat(word, 64); err == nil {
				values = append(values, v)
			}
		}
		values = slices.DeleteFunc(values, func(v float64) bool { return math.IsNaN(v - v) })
		if len(values) > 0 {
			return values
		}
	}
	return nil
}

func fromParameters(attrs netcdf.Attrs, unit float64) *CRS {
	name := strings.TrimSpace(attrs.Text("grid_mapping_name"))
	if name == "" {
		return nil
	}
	c := &CRS{name: name, geographic: name == geographicMapping, datum: cfDatum(attrs)}
	c.method = findMethod(func(m *method) bool { return strings.EqualFold(m.cf, name) })
	if c.method == nil {
		return c
	}
	c.unit, c.params = cmp.Or(unit, 1), params{}
	for key, names := range cfNames {
		if values := cfNumbers(attrs, names...); values != nil {
			c.params[key] = values[0]
		}
	}
	parallels := cfNumbers(attrs, "standard_parallel")
	if parallels == nil {
		parallels = slices.Concat(cfNumbers(attrs, "standard_parallel_1"), cfNumbers(attrs, "standard_parallel_2"))
	}
	switch {
	case len(parallels) == 0 && c.method == lambert2:
		c.method = lambert1
	case len(parallels) == 0:
	case c.method == polar:
		c.params[originLat] = math.Copysign(parallels[0], cmp.Or(c.params[originLat], parallels[0]))
		delete(c.params, scale)
	case c.method == mercator1 && parallels[0] == 0:
	case c.method == mercator1:
		c.method, c.params[parallel1] = mercator2, parallels[0]
	case slices.Contains(c.method.params, parallel2):
		c.params[parallel1], c.params[parallel2] = parallels[0], parallels[len(parallels)-1]
		if _, given := c.params[originLat]; !given && len(parallels) == 1 {
			c.params[originLat] = parallels[0]
		}
	default:
		c.params[parallel1] = parallels[0]
	}
	c.method, c.params = standardised(c.method, c.params)
	return c
}

func cfDatum(attrs netcdf.Attrs) datum {
	if name := attrs.Text("geographic_crs_name"); name != "" {
		if d, known := namedDatum(name); known {
			return d
		}
	}
	first := func(names ...string) float64 { return append(cfNumbers(attrs, names...), 0)[0] }
	d := datum{
		name: attrs.Text("horizontal_datum_name"), meridian: first("longitude_of_prime_meridian"), toWGS84: cfNumbers(attrs, "towgs84"),
		semiMajor: first("semi_major_axis", "earth_radius"),
	}
	d.inverseFlattening = cmp.Or(first("inverse_flattening"), inverseFlattening(d.semiMajor, first("semi_minor_axis")))
	const tooSmallForMetres = 10_000
	if d.semiMajor < tooSmallForMetres {
		d.semiMajor *= 1000
	}
	return d
}

func sweepsX(attrs netcdf.Attrs) bool {
	return attrs.Text("sweep_angle_axis") == "x" || attrs.Text("fixed_angle_axis") == "y"
}

func sameMapping(a, b netcdf.Attrs) bool {
	return a.Text("grid_mapping_name") == b.Text("grid_mapping_name") && a.Text("grid_mapping_name") != "" &&
		!slices.ContainsFunc(slices.Concat(a, b), func(attr netcdf.Attr) bool {
			return attr.Name != "_FillValue" && !slices.Equal(a.Floats(attr.Name), b.Floats(attr.Name))
		})
}

// CF returns the attributes of a grid mapping. A projection that CF has no name for is only in
// the well-known text.
func (c *CRS) CF() (attrs netcdf.Attrs) {
	if c.mapping != nil {
		return c.mapping.Without("_FillValue", "coordinates", "GeoTransform")
	}
	text := func(name, value string) {
		if value != "" {
			attrs = attrs.With(name, netcdf.Text(value))
		}
	}
	numbers := func(name string, values ...float64) {
		attrs = attrs.With(name, netcdf.Numbers(netcdf.Float64, values...))
	}
	switch {
	case c.geographic:
		text("grid_mapping_name", geographicMapping)
	case c.method == nil || c.method.cf == "" || c.method == lambert1 && c.params.value(scale) != 1:
	default:
		text("grid_mapping_name", c.method.cf)
		c.cfParameters(numbers)
	}
	if c.method == geostationary {
		text("sweep_angle_axis", "y")
		if strings.Contains(fold(c.wkt), "sweepx") {
			text("sweep_angle_axis", "x")
		}
	}
	if d := c.datum; d.inverseFlattening > 0 {
		numbers("semi_major_axis", d.semiMajor)
		numbers("inverse_flattening", d.inverseFlattening)
	} else if d.semiMajor > 0 {
		numbers("earth_radius", d.semiMajor)
	}
	if c.datum.meridian != 0 {
		numbers("longitude_of_prime_meridian", c.datum.meridian)
	}
	if c.datum.toWGS84 != nil {
		numbers("towgs84", c.datum.toWGS84...)
	}
	text("horizontal_datum_name", c.datum.name)
	text("crs_wkt", c.WKT())
	if c.code != 0 {
		text("srid", "urn:ogc:def:crs:EPSG::"+strconv.Itoa(c.code))
	}
	return attrs
}

func (c *CRS) cfParameters(set func(name string, values ...float64)) {
	var parallels []float64
	latitude := c.params[originLat]
	offPole := c.method == polar && math.Abs(latitude) != 90
	if offPole || c.method == lambert1 {
		parallels = append(parallels, latitude)
	}
	for _, key := range c.method.params {
		switch {
		case key == parallel1 || key == parallel2:
			parallels = append(parallels, c.params[key])
		case key == scale && parallels != nil:
		case key == originLat && offPole:
			set(c.method.cfName(key), math.Copysign(90, latitude))
		default:
			set(c.method.cfName(key), c.params.value(key))
		}
	}
	if parallels != nil {
		set("standard_parallel", parallels...)
	}
}
