package geotiff

import "math"

// A Georeference places a raster on the Earth. One that was read from a file is written again tag
// for tag, with its projection, control points and credits.
type Georeference struct {
	transform  [6]float64
	known      bool
	geographic bool
	unit       string
	tags       directory
}

var keptTags = []uint16{
	tagPixelScale, tagTiepoints, tagTransformation, tagGeoKeys, tagGeoDoubles, tagGeoText, tagRPC,
	tagDescription, tagDate, tagArtist, tagCopyright,
}

// The GeoKeys that we use, and their values.
const (
	keyModel, modelGeographic             = 1024, 2
	keyRaster, pixelIsArea, pixelIsPoint  = 1025, 1, 2
	keyDatum, wgs84                       = 2048, 4326
	keyAngularUnit, degree, degreeAnyForm = 2054, 9102, 9122
	keyLinearUnit                         = 3076
)

var linearUnits = map[uint64]string{9001: "m", 9002: "ft", 9003: "US_survey_foot", 9036: "km"}

// NorthUp returns the georeference of a raster with the given outer corner and size of a cell. If
// geographic, these are degrees on WGS 84 (EPSG:4326); otherwise the projection is left unstated.
func NorthUp(west, north, width, height float64, geographic bool) Georeference {
	d := directory{}
	d.setDoubles(tagPixelScale, width, height, 0)
	d.setDoubles(tagTiepoints, 0, 0, 0, west, north, 0)
	if geographic {
		d.setIntegers(tagGeoKeys, typeShort,
			1, 1, 0, 3, // the version, and the number of keys
			keyModel, 0, 1, modelGeographic,
			keyRaster, 0, 1, pixelIsArea,
			keyDatum, 0, 1, wgs84)
	}
	return readGeoreference(d)
}

// Transform returns t such that the point c cells across and r down from the raster's outer corner
// is at x = t[0] + c·t[1] + r·t[2] and y = t[3] + c·t[4] + r·t[5], if the file says so much.
func (g Georeference) Transform() (t [6]float64, ok bool) { return g.transform, g.known }

// Geographic reports whether x and y are longitude and latitude in degrees.
func (g Georeference) Geographic() bool { return g.geographic }

// Unit returns that of projected coordinates, or "" if it is not stated.
func (g Georeference) Unit() string { return g.unit }

func readGeoreference(d directory) Georeference {
	g := Georeference{tags: directory{}}
	for _, tag := range keptTags {
		if e := d[tag]; len(e.data) > 0 {
			g.tags[tag] = e
		}
	}
	keys := map[uint64]uint64{keyAngularUnit: degree}
	// Each key is a name, a place (0 if the value is here), a count and a value.
	for list, i := d.integers(tagGeoKeys), 4; i+4 <= len(list); i += 4 {
		if list[i+1] == 0 {
			keys[list[i]] = list[i+3]
		}
	}
	g.geographic = keys[keyModel] == modelGeographic && (keys[keyAngularUnit] == degree || keys[keyAngularUnit] == degreeAnyForm)
	g.unit = linearUnits[keys[keyLinearUnit]]
	t, ok := readTransform(d)
	if keys[keyRaster] == pixelIsPoint {
		t[0] -= (t[1] + t[2]) / 2
		t[3] -= (t[4] + t[5]) / 2
	}
	if area := t[1]*t[5] - t[2]*t[4]; ok && area != 0 && math.Abs(area+t[0]+t[3]) <= math.MaxFloat64 {
		g.transform, g.known = t, true
	}
	return g
}

func readTransform(d directory) (t [6]float64, ok bool) {
	scale, tie, m := d.doubles(tagPixelScale), d.doubles(tagTiepoints), d.doubles(tagTransformation)
	if len(scale) >= 2 && len(tie) >= 6 && scale[0] != 0 && scale[1] != 0 {
		dx, dy := scale[0], -math.Abs(scale[1]) // as in GDAL, north is up whatever the sign
		return [6]float64{tie[3] - tie[0]*dx, dx, 0, tie[4] - tie[1]*dy, 0, dy}, true
	}
	if len(m) == 16 {
		return [6]float64{m[3], m[0], m[1], m[7], m[4], m[5]}, true
	}
	return t, false
}
