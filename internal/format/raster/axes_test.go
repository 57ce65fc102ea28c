package raster

import (
	"math"
	"slices"
	"testing"

	"github.com/krig/krig/internal/format/netcdf"
)

// feb27 is 27 February 2021, in days since 1970.
const feb27 = 18685

// holding is like variableOf, with these values as float64.
func holding(name, dims string, values []float64, attrs ...string) *netcdf.Var {
	v := variableOf(name, dims, attrs...)
	return netcdf.NewVar(name, netcdf.Float64, v.Dims, v.Attrs, values)
}

func TestTimeAxes(t *testing.T) {
	type v = []float64
	const dated = "days since 2021-02-27"
	reference := holding("time", "", v{0}, "units", dated, "standard_name", "forecast_reference_time")
	spelt := variableOf("Times", "step2")
	spelt = netcdf.NewRawVar("Times", netcdf.Char, append(spelt.Dims, netcdf.Dim{Name: "n", Len: 19}), nil, func(_, _ []int) ([]byte, error) {
		return []byte("2021-02-27_00:00:002021-03-01_12:00:00"), nil
	})
	for name, coordinates := range map[string][]*netcdf.Var{
		"valid_time": {holding("step", "step2", v{0, 60}, "units", "hours"), reference, holding("valid_time", "step2", v{0, 2.5}, "units", dated)},
		"one run":    {holding("step", "step2", v{0, 60}, "units", "hours"), holding("valid_time", "run1 step2", v{0, 2.5}, "units", dated)},
		"several runs": {
			holding("step", "step2", v{-1, 1.5}, "units", dated, "standard_name", "forecast_reference_time"),
			holding("valid_time", "step2", v{0, 2.5}, "units", dated),
		},
		"CDO":     {holding("step", "step2", v{20210227, 20210301.5}, "units", "day as %Y%m%d.%f")},
		"digits":  {holding("step", "step2", v{2021022700, 2021030112}, "units", "YYYYMMDDHH")},
		"as text": {spelt},
	} {
		f := must(fileOf(t, append(coordinates, variableOf("z", "step2 y2 x3", "coordinates", "time valid_time"))...).Field("z"))
		equal(t, name, f.Layers, []Axis{{Name: "time", Date: true, Values: v{feb27, feb27 + 2.5}}})
	}
	f := must(fileOf(t, reference, holding("valid_time", "", v{3}, "units", dated), variableOf("z", "y2 x3", "coordinates", "time valid_time")).Field(""))
	time, _ := f.Steps()
	equal(t, "one step of a forecast", time.Values, v{feb27 + 3})

	months := v{202102, 202201.5}
	decodeTimes(months, "month as %Y%m.%f", "")
	equal(t, "months", months, v{feb27 - 26, feb27 + 308 + 15.5})
}

func TestCoordinatesGivenAtEveryStep(t *testing.T) {
	const dims = "Time2 south_north2 west_east2"
	lon, lat := []float64{10, 11, 10.5, 11.5}, []float64{45, 45, 46, 46}
	read := func(lons []float64) *File {
		return fileOf(t, variableOf("z", dims), holding("XLONG", dims, lons, "units", "degree_east"), holding("XLAT", dims, slices.Repeat(lat, 2), "units", "degree_north"))
	}
	file := read(slices.Repeat(lon, 2))
	f := must(file.Field(""))
	equal(t, "layout", outline(f), "on [time lat lon] at []")
	equal(t, "places", [][]float64{f.X.Values, f.Y.Values}, [][]float64{lon, lat})
	file.SetLiteral(true)
	equal(t, "literal layout", outline(must(file.Field(""))), "on [time south_north west_east] at []")

	moving := must(read(slices.Concat(lon, lat)).Field(""))
	equal(t, "a moving nest", outline(moving), "on [time south_north west_east] at []")
	equal(t, "notes", len(moving.Notes), 1)
}

func TestRadians(t *testing.T) {
	lon, lat := []float64{0, math.Pi / 2, math.Pi}, []float64{-math.Pi / 4, 0, float64(float32(math.Pi / 2))}
	for name, vars := range map[string][]*netcdf.Var{
		"axes": {variableOf("z", "j3 i3"), holding("i", "i3", lon, "units", "radian", "standard_name", "longitude"), holding("lat", "j3", lat, "units", "rad")},
		"mesh": {variableOf("z", "time2 n3"), holding("lonCell", "n3", lon, "units", "rad"), holding("latCell", "n3", lat, "units", "rad")},
	} {
		f := must(fileOf(t, vars...).Field(""))
		equal(t, name, []Axis{f.X, f.Y}, []Axis{{Name: "lon", Unit: lonUnit, Values: []float64{0, 90, 180}}, {Name: "lat", Unit: latUnit, Values: []float64{-45, 0, 90}}})
		equal(t, name+" derived", f.Derived, true)
	}
}

func TestFindInGroups(t *testing.T) {
	file := &File{format: understand(&netcdf.File{Vars: []*netcdf.Var{variableOf("sea/sst", "y2 x2"), variableOf("sea/wind", "y2 x2"), variableOf("air/wind", "y2 x2")}})}
	for name, want := range map[string]string{"sst": "sea/sst", "SST": "sea/sst", "/air/wind": "air/wind", "wind": ""} {
		equal(t, name, file.Find(name), want)
	}
}
