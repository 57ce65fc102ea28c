package raster

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
)

func TestDatesInNames(t *testing.T) {
	for names, want := range map[string]string{
		"x_2021-02-27.tif x_2021-03-01.tif":                                           "2021-02-27 2021-03-01",
		"chirps-v2.0.2021.02.27.tif chirps-v2.0.2021.03.01.tif":                       "2021-02-27 2021-03-01",
		"MOD11.A2020366.h12v10.061.2021009123456.tif MOD11.A2021001.h12v10.061.2.tif": "2020-12-31 2021-01-01",
		"NDVI_doy2021058_aid0001.tif NDVI_doy2021060_aid0001.tif":                     "2021-02-27 2021-03-01",
		"LC08_201033_20210227_20210311_02.TIF LC08_201033_20210301_20210311_02.TIF":   "2021-02-27 2021-03-01",
		"v20200101_20210227_1000m.tif v20200101_20210301_1000m.tif":                   "2021-02-27 2021-03-01",
		"S2_20210227T103021.tif S2_20210301T060000.tif":                               "2021-02-27T10:30:21 2021-03-01T06:00:00",
		"20210227090000-MUR.nc 20210301090000-MUR.nc":                                 "2021-02-27T09:00:00 2021-03-01T09:00:00",
		"x.A2021058.0130.tif x.A2021058.1310.tif":                                     "2021-02-27T01:30:00 2021-02-27T13:10:00",
		"27-02-2021.tif 01-03-2021.tif":                                               "2021-02-27 2021-03-01",
		"rain_202102.tif rain_202103.tif":                                             "2021-02-01 2021-03-01",
		"cover_1999.tif cover_2004.tif":                                               "1999-01-01 2004-01-01",
		"day1.tif day2.tif":                                                           "",
		"01-02-2021.tif 01-03-2021.tif":                                               "could start with the day or the month",
		"2021-02-27.tif mask.tif":                                                     `"mask.tif" has none`,
	} {
		days, _, err := findDates(strings.Fields(names))
		if err != nil && want != "" {
			fails(t, err, want)
			continue
		}
		var got []string
		for _, day := range days {
			got = append(got, strings.TrimSuffix(Axis{Date: true}.format(day), "Z"))
		}
		equal(t, names, strings.Join(got, " "), want)
	}
}

// tiffBytes returns a GeoTIFF of one row in a projection, whose bands hold 10 and 11, then 20 and 21, and so on.
func tiffBytes(code int, descriptions ...string) []byte {
	h := geotiff.Header{Rows: 1, Cols: 2, Georeference: geotiff.Georeference{}.WithCRS(crs.FromCode(code)).WithTransform([6]float64{5e5, 30, 0, 5e6, 0, -30})}
	for _, d := range descriptions {
		h.Bands = append(h.Bands, geotiff.Band{Description: d, Scale: 1})
	}
	var b bytes.Buffer
	must(0, geotiff.Write(&b, h, func(band int) ([]float64, error) { return ramp(float64(10*band+10), 1, 2), nil }))
	return b.Bytes()
}

func named(name string, data []byte) *File {
	return must(Open(bytes.NewReader(data), int64(len(data)), name))
}

// days returns a file of z on two levels and two latitudes, whose values count from 0.
func days(t *testing.T, name, unit string, lat []float64, steps ...float64) *File {
	dim := fmt.Sprint("time", len(steps))
	f := fileOf(t, variableOf("z", dim+" depth2 lat2 lon1", "units", unit), holding("time", dim, steps, "units", "days since 2021-02-27"),
		holding("lat", "lat2", lat), variableOf("lon", "lon1"))
	f.name = name
	return f
}

func TestSeriesIsSortedAndAligned(t *testing.T) {
	type v = []float64
	files := []*File{days(t, "a", "K", v{1, 2}, 0, 5), days(t, "b", "kelvin", v{2, 1}, 3)}
	whole := Series(files)
	f := must(whole.Field(""))
	equal(t, "time", f.Layers[1].Values, v{feb27, feb27 + 3, feb27 + 5})
	equal(t, "values", f.Values, v{0, 1, 1, 0, 4, 5, 2, 3, 3, 2, 6, 7})

	outputs := []Output{{Name: "z", Values: f.Values}, {Name: "z_again", Values: f.Values}}
	for i, part := range whole.Parts(f) {
		out := written(t, func(w io.Writer) error { return part.File.Write(w, Target{}, part.Field, part.Share(f, outputs)) })
		equal(t, "a part", must(out.Field("z_again")).Values, must(files[i].Field("")).Values)
	}
	one := must(written(t, func(w io.Writer) error { return whole.Write(w, Target{Compress: true}, f, outputs) }).Field("z"))
	equal(t, "in one file", []any{one.Layers, one.Values}, []any{f.Layers, f.Values})
}

func TestSeriesKeepsAModelsCalendar(t *testing.T) {
	var files []*File
	for _, day := range []float64{58.25, 59} { // 29 and 30 February
		files = append(files, fileOf(t, variableOf("z", "time1 y2 x2"), holding("time", "time1", []float64{day}, "units", "days since 1971-01-01", "calendar", "360_day")))
	}
	whole := Series(files)
	f := must(whole.Field(""))
	time := written(t, func(w io.Writer) error { return whole.Write(w, Target{}, f, fill(f)) }).format.(*cfFile).Var("time")
	equal(t, "time", []any{time.Attrs.Text("calendar"), must(time.Read(nil, nil))}, []any{"360_day", []float64{418.25 * secondsPerDay, 419 * secondsPerDay}})
}

func TestWhatIsNoSeries(t *testing.T) {
	lat, tiff := []float64{1, 2}, tiffBytes(32633, "")
	for want, files := range map[string][]*File{
		"a and b both have the step 2021-02-28": {days(t, "a", "", lat, 0, 1), days(t, "b", "", lat, 1)},
		"both have the step 2021-02-27":         {days(t, "a1", "", lat, 0), days(t, "a2", "", lat, 0)},
		"its values are in degC, not K":         {days(t, "a", "K", lat, 0), days(t, "b", "degC", lat, 1)},
		"b cannot be in one series with a: it":  {days(t, "a", "", lat, 0), days(t, "b", "", []float64{3, 4}, 1)},
		"its CRS is EPSG:32634":                 {named("2021-03-01", tiff), named("2021-03-02", tiffBytes(32634, ""))},
		"both have the step 2021-03-01":         {named("red_2021-03-01", tiff), named("blue_2021-03-01", tiff)},
	} {
		_, err := Series(files).Field("")
		fails(t, err, want)
	}
}

func TestSeriesWithoutDates(t *testing.T) {
	tiff := tiffBytes(32633, "")
	f := must(Series([]*File{named("day10.tif", tiff), named("day2.tif", tiff)}).Field(""))
	equal(t, "time", f.Layers, []Axis{{Name: "time", Values: []float64{2, 10}}})
	equal(t, "notes", f.Notes, []string{"the files have no times of their own, so the steps are the numbers in their names: 2 to 10"})
}

func TestBandsAsSteps(t *testing.T) {
	file := named("in", tiffBytes(32633, "ndvi_2021-03-01", "qa_2021-03-01", "ndvi_2021-02-27", "qa_2021-02-27"))
	must(0, file.BandsAsSteps())
	f := must(file.Field(""))
	equal(t, "field", []any{f.Name, f.Layers[0].Values, f.Values}, []any{"ndvi", []float64{feb27, feb27 + 2}, []float64{30, 31, 10, 11}})

	outputs := []Output{{Name: "ndvi", Values: ramp(1, 1, 4)}, {Name: "ndvi_sd", Values: ramp(5, 1, 4)}}
	out := written(t, func(w io.Writer) error { return file.Write(w, Target{}, f, outputs) })
	var got []string
	for _, name := range out.Names() {
		got = append(got, fmt.Sprint(name, must(out.Field(name)).Values))
	}
	equal(t, "bands", got, []string{
		"ndvi_2021-03-01[3 4]", "qa_2021-03-01[20 21]", "ndvi_2021-02-27[1 2]", "qa_2021-02-27[40 41]", "ndvi_2021-03-01_sd[7 8]", "ndvi_2021-02-27_sd[5 6]",
	})

	file = named("in", tiffBytes(32633, "", "", ""))
	must(0, file.BandsAsSteps())
	equal(t, "undated", must(file.Field("")).Layers, []Axis{indexAxis("time", 3)})
	fails(t, named("in", tiffBytes(32633, "2021-03-01", "2021-03-02", "2021-03-01")).BandsAsSteps(), "bands 1 and 3 are both of 2021-03-01")
}

func TestProjectionSurvivesBothWays(t *testing.T) {
	for _, code := range []int{32633, 3413, 3857, 2263, 4269} {
		file := named("in", tiffBytes(code, "z"))
		f := must(file.Field(""))
		f.Rows, f.Y.Values, f.Values, f.georeference = 2, append(f.Y.Values, f.Y.Values[0]-30), ramp(0, 1, 4), nil
		for _, extension := range []string{".nc", ".tif"} {
			file = written(t, func(w io.Writer) error {
				return file.Write(w, Target{Extension: extension}, f, []Output{{Name: "z", Values: f.Values}})
			})
			got := must(file.Field(""))
			equal(t, extension, []any{got.crs.String(), got.X, got.Y}, []any{crs.FromCode(code).String(), f.X, f.Y})
			f = got
		}
	}
}

func TestKilometresBecomeTheProjectionsMetres(t *testing.T) {
	file := fileOf(t, variableOf("z", "y2 x2", "grid_mapping", "crs: x y"), variableOf("crs", "", "epsg_code", "EPSG:3413"),
		variableOf("x", "x2", "units", "km"), variableOf("y", "y2", "units", "km"),
		variableOf("lon", "y2 x2"), variableOf("lat", "y2 x2"))
	f := must(file.Field(""))
	out := must(written(t, func(w io.Writer) error { return file.Write(w, Target{Extension: ".tif"}, f, fill(f)) }).Field("z"))
	equal(t, "x", out.X, Axis{Name: "x", Unit: "m", Values: []float64{0, 1000}})
}

func TestOtherSystemsAreNoticed(t *testing.T) {
	in := func(code int) *Field { return must(named("in", tiffBytes(code, "z")).Field("")) }
	_, err := in(32633).Align(in(32634))
	fails(t, err, "its CRS is EPSG:32634 (WGS 84 / UTM zone 34N), not EPSG:32633")
	equal(t, "doubts", []bool{in(32633).DoubtSystem(in(23033)) != "", in(32633).DoubtSystem(in(32633)) != ""}, []bool{true, false})
}

func TestSidecars(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in.tif")
	read := func(name, text string) (*Field, error) {
		must(0, os.WriteFile(name, []byte(text), 0o600))
		file, err := OpenPath(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return file.Field(file.Names()[0])
	}
	equal(t, "alone", must(read(path, string(tiffBytes(32633, "")))).Values, []float64{10, 11})
	f := must(read(path+".aux.xml", `<PAMDataset><SRS>EPSG:4326</SRS><GeoTransform>0, 2, 0, 50, 0, -2</GeoTransform>
		<PAMRasterBand band="1"><Description>heat</Description><NoDataValue>1.0E+01</NoDataValue><Scale>2</Scale></PAMRasterBand></PAMDataset>`))
	equal(t, "auxiliary", []any{f.Name, f.Values, f.X}, []any{"heat", []float64{nan, 22}, Axis{Name: "lon", Unit: lonUnit, Values: []float64{1, 3}}})

	var mask bytes.Buffer
	must(0, geotiff.Write(&mask, geotiff.Header{Rows: 1, Cols: 2, Bands: make([]geotiff.Band, 1)}, func(int) ([]float64, error) { return []float64{255, 0}, nil }))
	equal(t, "mask", must(read(path+".msk", mask.String())).Values, []float64{nan, nan})
	_, err := read(path+".aux.xml", "<PAMDataset>")
	fails(t, err, "in.tif.aux.xml, which lies beside it")
}

func TestFilledCellsBecomeOpaque(t *testing.T) {
	in := open(t, "../../geotiff/testdata/alpha.tif")
	like := must(in.Field(""))
	if !slices.Contains(must(in.Field("band2")).Values, 0) {
		t.Fatal("the sample hides nothing")
	}
	out := written(t, func(w io.Writer) error { return in.Write(w, Target{}, like, fill(like)) })
	equal(t, "any cell is hidden", slices.Min(must(out.Field("alpha")).Values) > 0, true)
}

func gzipped(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(w.Write(data))
	must(0, w.Close())
	return b.Bytes()
}

func zippedZarr(t testing.TB) []byte {
	stores := must(zip.OpenReader("../zarr/testdata/stores.zip"))
	defer stores.Close()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	if err := w.AddFS(must(fs.Sub(stores, "xarray3"))); err != nil {
		t.Fatal(err)
	}
	must(0, w.Close())
	return b.Bytes()
}

func TestWrappedFiles(t *testing.T) {
	plain := must(os.ReadFile("testdata/packed.nc"))
	packed := gzipped(plain)
	equal(t, "recognised", []bool{Is(packed), Is(gzipped([]byte("x,y\n1,2\n")))}, []bool{true, false})
	equal(t, "gzip", must(must(Read(bytes.NewReader(packed), "in")).Field("single")), must(named("in", plain).Field("single")))
	_, err := openBytes(packed[:len(packed)-9])
	fails(t, err, "cut short")

	f := must(named("in.zip", zippedZarr(t)).Field("heat"))
	equal(t, "Zarr", []any{outline(f), f.Layers[0].Values, f.Values[:3]}, []any{"on [time lat lon] at []", []float64{feb27 + 2, feb27 + 3}, []float64{nan, 0.25, 0.5}})

	limitMemory(t, float64(len(plain)))
	_, err = openBytes(packed)
	fails(t, err, "unpack it first")
	_, err = Read(bytes.NewReader(plain), "in")
	fails(t, err, "save it as a file first")
}

func TestRefusalsNeedNoValues(t *testing.T) {
	file := fileOf(t, variableOf("z", "y2 x3"), holding("x", "x3", []float64{0, 1, 5}))
	f := must(file.Field(""))
	_, err := file.CheckWrite(Target{Extension: ".tif"}, f, []Output{{Name: "z"}})
	fails(t, err, "evenly spaced")
	_, err = file.CheckWrite(Target{}, f, []Output{{Name: "y"}})
	fails(t, err, "the name of a dimension")
	limitMemory(t, 500)
	fails(t, file.CheckSize("", 100), "cut out a part")
	equal(t, "a smaller job", file.CheckSize("", 80), nil)
}

func TestFlagOutputs(t *testing.T) {
	file := fileOf(t, variableOf("z", "y2 x2", "units", "K"))
	f := must(file.Field(""))
	outputs := []Output{{Name: "z", Values: f.Values}, {Name: "z_filled", Values: []float64{0, 1, nan, 0}, Meanings: []string{"observed", "filled"}}}
	for _, target := range []Target{{}, {Compress: true}, {Extension: ".tif"}, {Extension: ".tif", Compress: true}} {
		out := written(t, func(w io.Writer) error { return file.Write(w, target, f, outputs) })
		flags := must(out.Field("z_filled"))
		equal(t, "flags", []any{out.Candidates(), flags.Unit, describe(1, flags.flags)}, []any{[]string{"z"}, "", "1 (filled)"})
		if c, ok := out.format.(*cfFile); ok {
			equal(t, "stored", []any{c.Var("z_filled").Type, flags.Values}, []any{netcdf.Int8, outputs[1].Values})
		}
	}
}
