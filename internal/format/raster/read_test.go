package raster

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/realdata"
)

const describedTIFF, rotatedTIFF = "../../geotiff/testdata/described.tif", "../../geotiff/testdata/point_rotated.tif"

var nan = math.NaN()

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func openBytes(data []byte) (*File, error) {
	return Open(bytes.NewReader(data), int64(len(data)), "grid")
}

// open takes a name in testdata, or one with a folder among the real data.
func open(t *testing.T, name string) *File {
	t.Helper()
	path := filepath.Join("testdata", name)
	if strings.Contains(name, "/") && name[0] != '.' {
		path = realdata.Path(t, name)
	}
	return must(openBytes(must(os.ReadFile(path))))
}

func written(t *testing.T, write func(io.Writer) error) *File {
	t.Helper()
	var out bytes.Buffer
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return must(openBytes(out.Bytes()))
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty(), cmpopts.IgnoreUnexported(Field{})); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func fails(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %q", err, want)
	}
}

func reference[T any](t *testing.T, name string) (rows []T) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile("testdata/"+name)), &rows); err != nil {
		t.Fatal(err)
	}
	return rows
}

func digest(values []float64) string {
	b := make([]byte, 0, 8*len(values))
	for _, v := range values {
		if math.IsNaN(v) {
			v = math.Inf(1)
		}
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(b))
}

func moments(values []float64) [2]float64 {
	n, sum := float64(len(values)), 0.0
	for i, v := range values {
		if !math.IsNaN(v) {
			sum += v * float64(i+1) / n
		}
	}
	return [2]float64{n, sum / n}
}

func TestDecodesAsXarrayAndRasterio(t *testing.T) {
	type field struct {
		File, Name, Values string
		Axes               [][2]float64
	}
	for _, want := range reference[field](t, "fields.json") {
		t.Run(want.File+"/"+want.Name, func(t *testing.T) {
			f := must(open(t, want.File).Field(want.Name))
			got := field{want.File, f.Name, digest(f.Values), nil}
			for _, a := range append(f.Layers, f.Y, f.X) {
				got.Axes = append(got.Axes, moments(a.Values))
			}
			if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-11, 0)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestCandidatesAndAxes(t *testing.T) {
	for file, want := range map[string]string{
		"shuffled.nc":                              "[heat] on [depth time lat lon] at [member]",
		"swath.nc":                                 "[glow] on [lat lon] at []",
		"bare.nc":                                  "[z] on [a b] at []",
		describedTIFF:                              "[heat <&> ° wind] on [lat lon] at []",
		rotatedTIFF:                                "[band1] on [y x] at []",
		"../../geotiff/testdata/alpha.tif":         "[band1] on [lat lon] at []",
		"alboran/sst.nc":                           "[SST] on [time lat lon] at []",
		"formats/netcdf/reduced.nc":                "[sst anom ice] on [lat lon] at [time zlev]",
		"formats/netcdf/basin_mask.nc":             "[basin] on [Z lat lon] at []",
		"formats/netcdf/chl_bering_0_360.nc":       "[chlor_a] on [lat lon] at [altitude time]",
		"formats/netcdf/lcc_km.nc":                 "[prcp] on [y x] at [time]",
		"formats/netcdf/modis_swath.nc":            "[sea_surface_temperature] on [lat lon] at [time]",
		"formats/netcdf/sub.nc":                    "[u v] on [level time lat lon] at []",
		"formats/geotiff/elev_vinschgau.tif":       "[band1] on [y x] at []",
		"formats/geotiff/sent2_L2A_2024-08-24.tif": "[B02 B03 B04 B08] on [lat lon] at []",
	} {
		t.Run(file, func(t *testing.T) {
			g := open(t, file)
			equal(t, "summary", fmt.Sprint(g.Candidates(), " ", outline(must(g.Field(g.Candidates()[0])))), want)
		})
	}
}

func outline(f *Field) string {
	names := func(axes []Axis) (names []string) {
		for _, a := range axes {
			names = append(names, a.Name)
		}
		return names
	}
	return fmt.Sprintf("on %v at %v", names(slices.Concat(f.Layers, []Axis{f.Y, f.X})), names(f.Fixed))
}

// variableOf makes a variable that counts from 0, given dimensions such as "y3 x4" and pairs of attributes.
func variableOf(name, dims string, attrs ...string) *netcdf.Var {
	var shape []netcdf.Dim
	var list netcdf.Attrs
	n := 1
	for _, dim := range strings.Fields(dims) {
		length := int(dim[len(dim)-1] - '0')
		shape, n = append(shape, netcdf.Dim{Name: dim[:len(dim)-1], Len: length}), n*length
	}
	for pair := range slices.Chunk(attrs, 2) {
		list = withText(list, pair[0], pair[1])
	}
	return netcdf.NewVar(name, netcdf.Int16, shape, list, indexAxis("", n).Values)
}

func fileOf(t *testing.T, vars ...*netcdf.Var) *File {
	t.Helper()
	return written(t, func(w io.Writer) error { return netcdf.Write(w, &netcdf.File{Vars: vars}) })
}

func TestOddLayouts(t *testing.T) {
	v := variableOf
	for want, vars := range map[string][]*netcdf.Var{
		"2×3 on [energy y x] at []":   {v("z", "x3 y2 energy4")},
		"3×4 on [time a b] at []":     {v("z", "a3 b4 time2")},
		"2×3 on [time a] at []":       {v("z", "a3 time2")},
		"1×3 on [time lat lon] at []": {v("z", "time2 site3"), v("lon", "site3"), v("lat", "site3")},
		"1×4 on [time lat lon] at []": {v("z", "time2 lat1 lon4"), v("lon", "lon4"), v("lat", "lat1")},
		"3×2 on [lat lon] at []":      {v("z", "i2 j3"), v("Longitude", "i2"), v("Latitude", "j3")},
		"2×3 on [y x] at []":          {v("z", "lat2 lon3"), v("lon", "lon3", "units", "km"), v("lat", "lat2", "units", "km")},
		"2×3 on [p q] at []": {
			v("z", "q3 p2"), v("p", "p2", "units", "degrees", "standard_name", "grid_latitude"), v("q", "q3", "axis", "X"),
		},
		"2×3 on [lat lon] at [time]": {
			v("z", "lat2 lon3"), v("lon", "lon3"), v("lat", "lat2"), v("t", "t1", "units", "days since 2000-1-1"), v("table", "rgb3 n8"),
		},
	} {
		f := must(fileOf(t, vars...).Field(""))
		equal(t, "layout", fmt.Sprintf("%d×%d %s", f.Rows, f.Cols, outline(f)), want)
	}
}

func TestValidRangeInUnpackedUnits(t *testing.T) {
	v := variableOf("z", "y2 x3", "missing_value", "2")
	v.Attrs = v.Attrs.With("scale_factor", netcdf.Numbers(netcdf.Float64, -10)).With("valid_range", netcdf.Numbers(netcdf.Float32, -40, -10))
	equal(t, "values", must(fileOf(t, v).Field("")).Values, []float64{nan, -10, nan, -30, -40, nan})
}

func TestUnwrap(t *testing.T) {
	for _, c := range [][2][]float64{
		{{350, 355, 0, 5}, {350, 355, 360, 365}},
		{{-170, nan, 170, 160}, {-170, nan, -190, -200}},
		{{0, 200, 359}, {0, 200, 359}},
	} {
		unwrap(c[0])
		equal(t, "longitudes", c[0], c[1])
	}
}

func TestTimes(t *testing.T) {
	type instant struct {
		Unit, Calendar string
		Value, Days    float64
	}
	for _, c := range append(reference[instant](t, "times.json"),
		instant{"Months since 1970-1", "", 14.5, 365 + 59 + 15.5},
		instant{"years since 1970", "", 2, 730},
		instant{"s since 19700102 00:00:00 UTC", "", 43200, 1.5},
		instant{"days since 1970-01-01 00:00:00 0:00", "", 3, 3},
	) {
		// A model's month is stretched over the real one, which moves a date by less than a day.
		values, tolerance := []float64{c.Value}, 1e-8
		if c.Calendar == "360_day" && strings.HasPrefix(c.Unit, "days") {
			tolerance = 0.6
		}
		if !decodeTimes(values, c.Unit, c.Calendar) || math.Abs(values[0]-c.Days) > tolerance {
			t.Errorf("%v: got %v", c, values[0])
		}
	}
	for _, unit := range []string{"days", "metres since 2000-01-01", "days since launch", "days since 2000-13-01"} {
		if decodeTimes(nil, unit, "") {
			t.Errorf("%q was taken for dates", unit)
		}
	}
}

func TestModelCalendarsRunForwards(t *testing.T) {
	for calendar := range modelYears {
		values := indexAxis("", 6000).Values
		decodeTimes(values, "hours since 1999-12-20", calendar)
		for i := 1; i < len(values); i++ {
			if hours := 24 * (values[i] - values[i-1]); hours < 0.9 || hours > 1.1 {
				t.Fatalf("%s: hour %d lasts %v", calendar, i, hours)
			}
		}
	}
}

func TestErrors(t *testing.T) {
	_, err := open(t, "packed.nc").Field("")
	fails(t, err, "grid: it has 6 variables; choose from single, double,")
	_, err = open(t, "packed.nc").Field("singel")
	fails(t, err, `grid: no gridded variable "singel"; did you mean "single"?`)
	_, err = fileOf(t, variableOf("z", "x3")).Field("")
	fails(t, err, "no variable of numbers on a grid")
	_, err = openBytes([]byte("x,y\n1,2\n"))
	fails(t, err, "grid: not a NetCDF or GeoTIFF file")
	_, err = openBytes(nil)
	fails(t, err, "empty")
	limitMemory(t, 100)
	for _, name := range []string{"bare.nc", rotatedTIFF} {
		_, err = open(t, name).Field("")
		fails(t, err, "cut out a part")
	}
}

func limitMemory(t testing.TB, bytes float64) {
	old := available
	available = func() float64 { return bytes }
	t.Cleanup(func() { available = old })
}

func FuzzField(f *testing.F) {
	for _, name := range []string{"packed.nc", "shuffled.nc", "swath.nc", describedTIFF, rotatedTIFF} {
		f.Add(must(os.ReadFile(filepath.Join("testdata", name))))
	}
	f.Add(gzipped(tiffBytes(3413, "a_2021-03-01", "a_2021-03-02")))
	f.Add(zippedZarr(f))
	limitMemory(f, 1<<22)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := openBytes(data)
		if err != nil {
			return
		}
		if len(data)%2 == 0 {
			_ = file.BandsAsSteps()
		}
		for _, name := range file.Names()[:min(len(file.Names()), 8)] {
			field, err := file.Field(name)
			if err != nil {
				continue
			}
			if len(field.Values) != field.cells() {
				t.Fatalf("%q has %d values for %d cells", name, len(field.Values), field.cells())
			}
			if _, err := field.Align(field); err != nil {
				t.Fatal(err)
			}
			field.DoubtCodes(nil)
			file.DoubtQuality(field)
			for _, extension := range []string{".nc", ".tif"} {
				_ = file.Write(io.Discard, Target{Extension: extension, Compress: len(data)%3 == 0}, field, []Output{{Name: name, Values: field.Values}})
			}
		}
	})
}
