package crs

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/netcdf"
)

// A reference is one system as GDAL and PROJ spell it: in WKT 1, WKT 2 and ESRI's, and as a grid mapping.
type reference struct {
	Name  string
	Unit  float64
	Texts []string
	CF    map[string]any
}

func references(t testing.TB) (all []reference) {
	text, err := os.ReadFile("testdata/reference.json")
	if err == nil {
		err = json.Unmarshal(text, &all)
	}
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func (r reference) attrs() (attrs netcdf.Attrs) {
	for name, value := range r.CF {
		switch v := value.(type) {
		case string:
			attrs = attrs.With(name, netcdf.Text(v))
		case float64:
			attrs = attrs.With(name, netcdf.Numbers(netcdf.Float64, v))
		case []any:
			attrs = attrs.With(name, netcdf.Numbers(netcdf.Float64, v[0].(float64), v[1].(float64)))
		}
	}
	return attrs
}

func TestEverySpellingIsTheSameSystem(t *testing.T) {
	all := references(t)
	for i, r := range all {
		want := FromText(r.Texts[0])
		spellings := map[string]*CRS{"WKT 2": FromText(r.Texts[1]), "ESRI": FromText(r.Texts[2]), "CF": FromCF(r.attrs(), r.Unit)}
		keys, _ := spellings["CF"].GeoKeys()
		spellings["our keys"], spellings["our WKT"] = FromGeoKeys(keys), FromText(spellings["CF"].WKT())
		if strings.HasPrefix(r.Name, "EPSG") {
			spellings["code"] = FromText(r.Name)
		}
		for name, got := range spellings {
			// ESRI has only one Mercator.
			if got == nil || Compare(got, want) != Same && (name != "ESRI" || want.method != mercator1) {
				t.Errorf("%s in %s: %+v, want %+v", r.Name, name, got, want)
			}
		}
		for _, other := range all[:i] {
			if Compare(spellings["CF"], FromText(other.Texts[0])) == Same {
				t.Errorf("%s passes for %s", r.Name, other.Name)
			}
		}
	}
}

func TestGridMappingsAreAsPROJWritesThem(t *testing.T) {
	for _, r := range references(t) {
		want := r.attrs()
		for _, a := range FromText(r.Texts[0]).CF() {
			near := func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(y) }
			_, known := want.Get(a.Name)
			if a.Name == "grid_mapping_name" && a.Text() != want.Text(a.Name) || known && !slices.EqualFunc(a.Floats(), want.Floats(a.Name), near) {
				t.Errorf("%s: %s is %v%s", r.Name, a.Name, a.Floats(), a.Text())
			}
		}
	}
}

func TestCompare(t *testing.T) {
	utmByKeys := FromGeoKeys(GeoKeys{Codes: map[int]int{keyModel: modelProjected, keyProjected: userDefined, keyProjection: 16133, keyGeographic: 4326}})
	for _, c := range []struct {
		a, b *CRS
		want Agreement
	}{
		{FromCode(32633), FromCode(32634), Different},
		{FromCode(32633), FromCode(32733), Different},
		{FromCode(3857), FromCode(3395), Different},
		{FromCode(32633), FromCode(23033), Doubtful},
		{FromCode(32633), FromCode(25833), Same},
		{FromCode(32733), utmByKeys, Same},
		{FromText("urn:ogc:def:crs:EPSG::4326"), WGS84(), Same},
		{FromCode(4230), WGS84(), Doubtful},
		{FromCode(1), nil, Same},
	} {
		if got := Compare(c.a, c.b); got != c.want {
			t.Errorf("%v and %v: %v, want %v", c.a, c.b, got, c.want)
		}
	}
}

func TestARotatedPoleHasNoKeys(t *testing.T) {
	attrs := netcdf.Attrs{}.With("grid_mapping_name", netcdf.Text("rotated_latitude_longitude"))
	if _, ok := FromCF(attrs, 0).GeoKeys(); ok {
		t.Error("a GeoTIFF would state some other system")
	}
}

// FuzzFromWKT also checks that every form of what is read can be written, and read again.
func FuzzFromWKT(f *testing.F) {
	for _, r := range references(f) {
		for _, text := range r.Texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := FromWKT(text)
		if err != nil {
			return
		}
		keys, ok := c.GeoKeys()
		if !ok {
			t.Fatal("it has no keys")
		}
		Compare(c, FromGeoKeys(keys))
		if again := FromCF(c.CF(), c.Unit()); again == nil || Compare(c, again) != Same {
			t.Fatalf("%v became %v", c, again)
		}
		if bare := FromCF(c.CF().Without("crs_wkt", "srid"), c.Unit()); bare != nil {
			Compare(c, FromText(bare.WKT()))
		}
	})
}
