package crs

import (
	"cmp"
	"math"
	"strings"
)

// GeoKeys are the keys of a GeoTIFF, by number.
type GeoKeys struct {
	Codes   map[int]int
	Numbers map[int][]float64
	Texts   map[int]string
}

// The keys that we use.
const (
	keyModel              = 1024
	keyCitation           = 1026
	keyGeographic         = 2048
	keyGeographicCitation = 2049
	keyDatum              = 2050
	keyAngularUnit        = 2054
	keyEllipsoid          = 2056
	keySemiMajor          = 2057
	keySemiMinor          = 2058
	keyInverseFlattening  = 2059
	keyMeridian           = 2061
	keyToWGS84            = 2062
	keyProjected          = 3072
	keyProjectedCitation  = 3073
	keyProjection         = 3074
	keyMethod             = 3075
	keyLinearUnit         = 3076
	keyLinearUnitSize     = 3077
)

// Some of their values.
const (
	modelProjected, modelGeographic = 1, 2
	degree                          = 9102
	userDefined                     = 32767
	// wktPrefix marks the well-known text in a citation, for what keys cannot say.
	wktPrefix   = "ESRI PE String = "
	datumPrefix = "Datum = "
)

// paramKeys has the keys that may hold each parameter: at a natural origin, a false origin, a
// centre or a pole. Readers look in all of them.
var paramKeys = map[param][]int{
	originLat: {3081, 3085, 3089},
	originLon: {3080, 3084, 3088, 3095},
	easting:   {3082, 3086, 3090},
	northing:  {3083, 3087, 3091},
	scale:     {3092, 3093},
	parallel1: {3078},
	parallel2: {3079},
	azimuth:   {3094},
	gridAngle: {3096},
}

func (m *method) geoKey(key param) int {
	keys, isOrigin := paramKeys[key], key == originLat || key == originLon
	switch {
	case m == polar && key == originLon:
		return keys[3]
	case m == lambert2 && len(keys) > 2:
		return keys[1]
	case m.centred && m != albers && isOrigin:
		return keys[2]
	}
	return keys[0]
}

func isCode(value int) bool { return value > 0 && value < userDefined }

func (k GeoKeys) number(key int) float64 {
	if values := k.Numbers[key]; len(values) > 0 && !math.IsNaN(values[0]-values[0]) {
		return values[0]
	}
	return 0
}

// FromGeoKeys returns nil if the keys state no system.
func FromGeoKeys(k GeoKeys) *CRS {
	if code := k.Codes[keyProjected]; isCode(code) && k.Codes[keyModel] != modelGeographic {
		return FromCode(code).inUnit(k.unit())
	}
	for _, key := range []int{keyProjectedCitation, keyCitation} {
		if _, text, found := strings.Cut(k.Texts[key], wktPrefix); found && k.Codes[keyMethod] == 0 {
			if c, err := FromWKT(text); err == nil {
				return c
			}
		}
	}
	if k.Codes[keyModel] == modelGeographic {
		switch code := k.Codes[keyGeographic]; {
		case code == wgs84.code:
			return WGS84() // without unpacking the dataset
		case isCode(code):
			return FromCode(code)
		}
		return &CRS{name: "longitude and latitude", geographic: true, datum: k.datum()}
	}
	if k.Codes[keyModel] != modelProjected {
		return nil
	}
	c := &CRS{name: k.Texts[keyCitation], datum: k.datum(), unit: cmp.Or(k.unit(), 1)}
	c.method, c.params = standardised(k.projection(c.unit))
	return c
}

// inUnit returns a system with another unit of length, unless that is 0.
func (c *CRS) inUnit(metres float64) *CRS {
	if metres == 0 || c.method == nil || math.Abs(metres/c.unit-1) < 1e-9 {
		return c
	}
	c.params[easting] *= c.unit / metres
	c.params[northing] *= c.unit / metres
	c.unit, c.code, c.wkt = metres, 0, ""
	return c
}

func (k GeoKeys) unit() float64 {
	for _, u := range linearUnits {
		if u.code == k.Codes[keyLinearUnit] {
			return u.metres
		}
	}
	return max(k.number(keyLinearUnitSize), 0)
}

func (k GeoKeys) datum() datum {
	// The code of an older datum is that of its geographic system, plus 2000.
	for _, code := range []int{k.Codes[keyGeographic], k.Codes[keyDatum] - 2000} {
		if isCode(code) && FromCode(code).geographic {
			return FromCode(code).datum
		}
	}
	d := datum{semiMajor: k.number(keySemiMajor), meridian: k.number(keyMeridian), toWGS84: k.Numbers[keyToWGS84]}
	_, cited, _ := strings.Cut(k.Texts[keyGeographicCitation], datumPrefix)
	d.name, _, _ = strings.Cut(cited, "|")
	d.inverseFlattening = cmp.Or(k.number(keyInverseFlattening), inverseFlattening(d.semiMajor, k.number(keySemiMinor)))
	return d
}

func (k GeoKeys) projection(unit float64) (*method, params) {
	const utmNorth, utmSouth, zones = 16000, 16100, 60
	for first, falseNorthing := range map[int]float64{utmNorth: 0, utmSouth: 1e7} {
		if zone := k.Codes[keyProjection] - first; zone >= 1 && zone <= zones {
			return transverseMercator, params{originLon: float64(6*zone - 183), scale: 0.9996, easting: 5e5 / unit, northing: falseNorthing / unit}
		}
	}
	p := params{}
	for key, candidates := range paramKeys {
		for _, candidate := range candidates {
			if _, found := p[key]; !found && len(k.Numbers[candidate]) > 0 {
				p[key] = k.number(candidate)
			}
		}
	}
	m := findMethod(func(m *method) bool { return m.geoTIFF != 0 && m.geoTIFF == k.Codes[keyMethod] })
	if _, found := p[parallel1]; found && m == mercator1 {
		m = mercator2
	}
	return m, p
}

// GeoKeys returns the system as a GeoTIFF states it, or false if it cannot.
func (c *CRS) GeoKeys() (GeoKeys, bool) {
	k := GeoKeys{map[int]int{}, map[int][]float64{}, map[int]string{}}
	switch {
	case c.geographic:
		k.Codes[keyModel] = modelGeographic
		k.setDatum(c.datum.stated())
	case isCode(c.code):
		k.Codes[keyModel], k.Codes[keyProjected] = modelProjected, c.code
		if unit := unitOf(c.unit); unit.code != userDefined {
			k.Codes[keyLinearUnit] = unit.code
		}
	case c.method != nil && c.method.geoTIFF != 0 && !c.bound:
		k.Codes[keyModel], k.Codes[keyProjected], k.Codes[keyProjection] = modelProjected, userDefined, userDefined
		k.Codes[keyMethod], k.Codes[keyLinearUnit] = c.method.geoTIFF, unitOf(c.unit).code
		if k.Codes[keyLinearUnit] == userDefined {
			k.Numbers[keyLinearUnitSize] = []float64{c.unit}
		}
		for _, key := range c.method.params {
			k.Numbers[c.method.geoKey(key)] = []float64{c.params.value(key)}
		}
		k.Texts[keyCitation] = cmp.Or(c.name, "unnamed")
		k.setDatum(c.datum.stated())
	case c.WKT() != "":
		k.Codes[keyModel], k.Texts[keyProjectedCitation] = userDefined, wktPrefix+c.WKT()
	default:
		return k, false
	}
	return k, true
}

func (k GeoKeys) setDatum(d datum) {
	k.Codes[keyAngularUnit] = degree
	if isCode(d.code) {
		k.Codes[keyGeographic] = d.code
		return
	}
	k.Codes[keyGeographic], k.Codes[keyDatum], k.Codes[keyEllipsoid] = userDefined, userDefined, userDefined
	if d.name != "" { // by which GDAL may know it
		k.Texts[keyGeographicCitation] = "GCS Name = unknown|" + datumPrefix + d.name + "|"
	}
	k.Numbers[keySemiMajor], k.Numbers[keyMeridian] = []float64{d.semiMajor}, []float64{d.meridian}
	if d.inverseFlattening > 0 {
		k.Numbers[keyInverseFlattening] = []float64{d.inverseFlattening}
	} else {
		k.Numbers[keySemiMinor] = []float64{d.semiMajor}
	}
	if len(d.toWGS84) == 3 || len(d.toWGS84) == 7 {
		k.Numbers[keyToWGS84] = d.toWGS84
	}
}
