package geotiff

import (
	"maps"
	"math"

	"github.com/krig/krig/internal/format/crs"
)

// A Georeference places a raster on the Earth. One that was read from a file is written again tag
// for tag, with its projection, control points and credits.
type Georeference struct {
	transform  [6]float64
	known      bool
	geographic bool
	system     *crs.CRS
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
	keyAngularUnit, degree, degreeAnyForm = 2054, 9102, 9122
)

// WithTransform returns a copy that has another [Georeference.Transform].
func (g Georeference) WithTransform(t [6]float64) Georeference {
	d := directory{}
	maps.Copy(d, g.tags)
	if readGeoKeys(d).Codes[keyRaster] == pixelIsPoint {
		t[0] += (t[1] + t[2]) / 2
		t[3] += (t[4] + t[5]) / 2
	}
	for _, tag := range []uint16{tagPixelScale, tagTiepoints, tagTransformation} {
		delete(d, tag)
	}
	if northUp := t[2] == 0 && t[4] == 0 && t[5] < 0; northUp {
		d.setDoubles(tagPixelScale, t[1], -t[5], 0)
		d.setDoubles(tagTiepoints, 0, 0, 0, t[0], t[3], 0)
	} else {
		d.setDoubles(tagTransformation, t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1)
	}
	return readGeoreference(d)
}

// WithCRS returns a copy in another system, if a GeoTIFF can state that. The numbers stay.
func (g Georeference) WithCRS(system *crs.CRS) Georeference {
	keys, ok := system.GeoKeys()
	if !ok {
		return g
	}
	d := directory{}
	maps.Copy(d, g.tags)
	keys.Codes[keyRaster] = max(readGeoKeys(d).Codes[keyRaster], pixelIsArea)
	d.setGeoKeys(keys)
	return readGeoreference(d)
}

// Transform returns t such that the point c cells across and r down from the raster's outer corner
// is at x = t[0] + c·t[1] + r·t[2] and y = t[3] + c·t[4] + r·t[5], if the file says so much.
func (g Georeference) Transform() (t [6]float64, ok bool) { return g.transform, g.known }

// Geographic reports whether x and y are longitude and latitude in degrees.
func (g Georeference) Geographic() bool { return g.geographic }

// CRS returns the coordinate reference system, or nil if none is stated.
func (g Georeference) CRS() *crs.CRS { return g.system }

func readGeoreference(d directory) Georeference {
	g := Georeference{tags: directory{}}
	for _, tag := range keptTags {
		if e := d[tag]; len(e.data) > 0 {
			g.tags[tag] = e
		}
	}
	keys := readGeoKeys(d)
	unit := keys.Codes[keyAngularUnit]
	g.geographic = keys.Codes[keyModel] == modelGeographic && (unit == 0 || unit == degree || unit == degreeAnyForm)
	g.system = crs.FromGeoKeys(keys)
	t, ok := readTransform(d)
	if keys.Codes[keyRaster] == pixelIsPoint {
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
