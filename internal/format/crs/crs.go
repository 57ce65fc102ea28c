// Package crs translates a coordinate reference system between the ways in which files state
// one: an EPSG code, well-known text (WKT), GeoTIFF's keys and CF's grid mappings. It never
// moves a point.
package crs

import (
	"bytes"
	"cmp"
	_ "embed" // for the EPSG dataset
	"fmt"
	"math"
	"strconv"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/krig/krig/internal/format/netcdf"
)

// A CRS is a coordinate reference system. A nil one is unstated.
type CRS struct {
	name       string
	code       int // EPSG's, or 0
	geographic bool
	method     *method // nil if it is geographic, or not among the methods
	params     params
	unit       float64 // metres in a unit of x and y
	datum      datum

	// The system as it was read, which may say more than the fields above.
	wkt     string
	bound   bool // that text has a shift of the datum, which is nowhere else
	mapping netcdf.Attrs
}

// A datum is the geographic system under a projection.
type datum struct {
	name                         string
	code                         int     // EPSG's, of the geographic system, or 0
	semiMajor, inverseFlattening float64 // a sphere has no flattening, and an unstated datum no axis
	meridian                     float64 // degrees east of Greenwich
	toWGS84                      []float64
}

var wgs84 = datum{name: "WGS_1984", code: 4326, semiMajor: 6378137, inverseFlattening: 298.257223563}

// WGS84 returns longitude and latitude on WGS 84.
func WGS84() *CRS { return &CRS{name: "WGS 84", code: wgs84.code, geographic: true, datum: wgs84} }

// stated returns the datum, or as GDAL does WGS 84 if the file gave none.
func (d datum) stated() datum {
	if d.semiMajor > 0 {
		return d
	}
	return wgs84
}

func inverseFlattening(semiMajor, semiMinor float64) float64 {
	if semiMinor <= 0 || semiMinor >= semiMajor {
		return 0
	}
	return semiMajor / (semiMajor - semiMinor)
}

// packedEPSG is the EPSG Geodetic Parameter Dataset, version 12.029, which belongs to the
// International Association of Oil & Gas Producers. make_epsg.py writes it.
//
//go:embed epsg.txt.zst
var packedEPSG []byte

var epsgText = sync.OnceValue(func() []byte {
	r, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)) // the option is valid
	defer r.Close()
	text, _ := r.DecodeAll(packedEPSG, nil) // the tests read it
	return text
})

// FromCode returns the system with an EPSG code. Of one newer than our copy of the dataset,
// only the code is known.
func FromCode(code int) *CRS {
	_, rest, _ := bytes.Cut(epsgText(), fmt.Appendf(nil, "\n%d ", code))
	line, _, _ := bytes.Cut(rest, []byte("\n"))
	c, err := FromWKT(string(line))
	if err != nil {
		return &CRS{code: code}
	}
	return c
}

// namedDatum returns the geographic system that has a name in the EPSG dataset, if there is one.
func namedDatum(name string) (datum, bool) {
	before, _, found := bytes.Cut(epsgText(), []byte(" GEOGCS["+quote(name)))
	if !found {
		return datum{}, false
	}
	code, _ := strconv.Atoi(string(before[bytes.LastIndexByte(before, '\n')+1:])) // it starts the line
	return FromCode(code).datum, true
}

// Geographic reports whether x and y are longitude and latitude.
func (c *CRS) Geographic() bool { return c != nil && c.geographic }

// Unit returns the metres in a unit of a projection's x and y, or 0 if that is not known.
func (c *CRS) Unit() float64 {
	if c == nil {
		return 0
	}
	return c.unit
}

// Height returns that of a geostationary satellite in metres, which turns its angles of view
// into x and y. It is 0 for other systems.
func (c *CRS) Height() float64 {
	if c == nil {
		return 0
	}
	return c.params[height]
}

func (c *CRS) String() string {
	switch {
	case c.code != 0 && c.name != "":
		return fmt.Sprintf("EPSG:%d (%s)", c.code, c.name)
	case c.code != 0:
		return fmt.Sprint("EPSG:", c.code)
	case c.method != nil:
		return fmt.Sprintf("%s about %.8g, %.8g", c.method.wkt, c.params[originLon], c.params[originLat])
	}
	return cmp.Or(c.name, "an unnamed system")
}

// An Agreement says whether the same numbers are the same place in two systems.
type Agreement int

// The degrees of agreement.
const (
	Same Agreement = iota
	// Doubtful is for two datums, which can be some hundreds of metres apart, and for systems
	// that cannot be compared.
	Doubtful
	Different
)

// Compare tells how two systems agree. One that is unstated agrees with any.
func Compare(a, b *CRS) Agreement {
	switch {
	case a == nil || b == nil, a.code != 0 && a.code == b.code, a.wkt != "" && a.wkt == b.wkt:
		return Same
	case a.geographic && b.geographic:
		return compareDatums(a.datum, b.datum)
	case a.method != nil && b.method != nil:
		return compareProjections(a, b)
	case a.mapping != nil && b.mapping != nil && sameMapping(a.mapping, b.mapping):
		return Same
	case a.code != 0 && b.code != 0:
		return Different
	}
	return Doubtful
}

func compareProjections(a, b *CRS) Agreement {
	switch {
	case a.method != b.method && a.method.cf != "" && a.method.cf == b.method.cf:
		return Doubtful // two forms of one projection
	case a.method != b.method:
		return Different
	}
	p, q := a.params.comparable(a.unit), b.params.comparable(b.unit)
	for _, key := range a.method.params {
		// Parameters are often stored as float32, or with a few digits.
		if math.Abs(p[key]-q[key]) > 1e-6*max(1, math.Abs(p[key])) {
			return Different
		}
	}
	return compareDatums(a.datum, b.datum)
}

func compareDatums(a, b datum) Agreement {
	const metre, flattening = 1, 1e-3 // so that GRS 80 is WGS 84
	switch {
	case a.semiMajor == 0 || b.semiMajor == 0:
		return Same
	case math.Abs(a.meridian-b.meridian) > 1e-6:
		return Different
	case math.Abs(a.semiMajor-b.semiMajor) > metre || math.Abs(a.inverseFlattening-b.inverseFlattening) > flattening:
		return Doubtful
	}
	return Same
}
