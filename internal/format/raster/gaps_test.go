package raster

import (
	"slices"
	"strings"
	"testing"

	"github.com/krig/krig/internal/format/netcdf"
)

// row returns a field of one row.
func row(name string, values []float64, attrs ...string) *Field {
	return &Field{
		Name: name, Rows: 1, Cols: len(values), X: indexAxis("x", len(values)), Y: indexAxis("y", 1),
		Values: values, flags: flagsOf(variableOf("", "", attrs...).Attrs),
	}
}

// ramp returns n values that rise evenly from one.
func ramp(from, step float64, n int) (values []float64) {
	for i := range n {
		values = append(values, from+step*float64(i))
	}
	return values
}

func TestConditions(t *testing.T) {
	levels := row("q", []float64{0, 1, 2, 5, nan}, "flag_values", "0 1 2 5", "flag_meanings", "none bad fair best")
	bits := row("q", []float64{0, 1, 2, 3, -32768}, "flag_masks", "1 2", "flag_meanings", "land cloud")
	tenths := row("q", []float64{0, float64(float32(0.1)), 0.2, 1, 2})
	tenths.single = true
	for text, c := range map[string]struct {
		field *Field
		want  string
	}{
		"q>=2":        {levels, "00110"},
		" q < 2 ":     {levels, "11000"},
		"q!=1":        {levels, "10110"},
		"q=0|5":       {levels, "10010"},
		"q>bad":       {levels, "00110"},
		"q==bad|best": {levels, "01010"},
		"q!=cloud":    {bits, "11001"},
		"q&0b11==3":   {bits, "00010"},
		"q & 32768>0": {bits, "00001"},
		"q<=0.1":      {tenths, "11000"},
		"q>-1e3":      {tenths, "11111"},
	} {
		got := ""
		for _, v := range must(must(ParseConditions(text))[0].Test(c.field)).Values {
			got += string(rune('0' + int(v)))
		}
		equal(t, text, got, c.want)
	}
	equal(t, "joined", len(must(ParseConditions("a>1 and b<2, c.nc:d==3 && e!=4"))), 4)
	for text, want := range map[string]string{"q": "expected a condition", "1<q<3": "expected", "q>1|2": "one value", "q==": "one value", "q&x==1": "whole number"} {
		_, err := ParseConditions(text)
		fails(t, err, want)
	}
	_, err := must(ParseConditions("q==bset"))[0].Test(levels)
	fails(t, err, `did you mean "best"?`)
}

func TestFlagMasks(t *testing.T) {
	type v = []float64
	for name, c := range map[string]struct {
		values, mask v
		attrs        []string
		want         []bool
	}{
		"sea is 1":  {v{7, nan, nan, nan}, v{1, 1, 2, 2}, []string{"flag_values", "1 2", "flag_meanings", "water land"}, []bool{true, true, false, false}},
		"land is 2": {v{nan, nan, 7, nan}, v{1, 1, 2, 2}, []string{"flag_values", "1 2", "flag_meanings", "water land"}, []bool{false, false, true, true}},
		"sea is 0":  {v{7, nan, nan, nan}, v{0, 0, 1, 1}, []string{"flag_values", "0 1", "flag_meanings", "sea land"}, []bool{true, true, false, false}},
		"land is 0": {v{0, 0, 7, nan}, v{0, 0, 1, 1}, []string{"flag_values", "0 1", "flag_meanings", "land sea"}, []bool{false, false, true, true}},
		"bits":      {v{7, nan, 8, nan}, v{1, 2, 5, nan}, []string{"flag_masks", "1 2 4", "flag_meanings", "water land lake"}, []bool{true, false, true, false}},
		"no flags":  {v{7, nan, nan, nan}, v{0, 0, 1, nan}, nil, []bool{false, false, true, false}},
	} {
		got, note, err := row("z", c.values).Mask(row("m", c.mask, c.attrs...))
		equal(t, name, got, c.want)
		if err != nil || (note == "") != (c.attrs == nil) {
			t.Errorf("%s: the note %q and the error %v", name, note, err)
		}
	}
	_, _, err := row("z", v{7, 7}).Mask(row("m", v{1, 2}, "flag_values", "1 2", "flag_meanings", "water land"))
	fails(t, err, "from water, land, as in --mask 'm==water'")
	_, note, _ := row("z", v{7, nan}).Mask(row("m", v{1, 2}))
	equal(t, "a mask without a 0", strings.Contains(note, "keeps no cell empty"), true)
}

func TestUndeclaredCodes(t *testing.T) {
	sea := ramp(12, 0.1, 80)
	for name, c := range map[string]struct {
		values []float64
		want   []Code
	}{
		"clean":       {sea, nil},
		"one -9999":   {append(ramp(12, 0.1, 80), -9999), []Code{{-9999, 1}}},
		"one outlier": {append(ramp(12, 0.1, 80), 73.2), nil},
		"land":        {slices.Concat(sea, make([]float64, 30)), []Code{{0, 30}}},
		"both ends":   {slices.Concat(sea, []float64{-999, -888, -888, -888, 1e20}), []Code{{-999, 1}, {-888, 3}, {1e20, 1}}},
		"dry days":    {slices.Concat(ramp(0.1, 0.1, 80), make([]float64, 300)), nil},
		"few values":  {slices.Repeat([]float64{1, 2, 3, 4, 5, -999}, 20), []Code{{-999, 20}}},
		"copies":      {slices.Repeat([]float64{1.5, 1.63, 1.64, 1.68, 1.76, 1.8, 1.86, 2.45, 2.53, 2.6, 2.75, 2.8, 2.97}, 3), nil},
		"classes":     {slices.Repeat([]float64{1, 2, 3, 99}, 20), nil},
	} {
		equal(t, name, row("z", c.values).Codes(nil), c.want)
	}
	f := row("z", slices.Concat(sea, make([]float64, 30)))
	equal(t, "under a mask", f.Codes(slices.Concat(slices.Repeat([]bool{true}, 80), make([]bool, 30))), nil)
	equal(t, "warning", f.DoubtCodes(nil), "z is exactly 0 in 30 cells, far from its other values; if that marks a gap, give --missing=0")
}

func packedVar(values []float64, scale, offset float64, limits ...float64) *netcdf.Var {
	attrs := netcdf.Attrs{}.With("scale_factor", netcdf.Numbers(netcdf.Float32, scale)).With("add_offset", netcdf.Numbers(netcdf.Float32, offset))
	if limits != nil {
		attrs = attrs.With("valid_range", netcdf.Numbers(netcdf.Float32, limits...))
	}
	return netcdf.NewVar("z", netcdf.Int16, []netcdf.Dim{{Name: "y", Len: 2}, {Name: "x", Len: len(values) / 2}}, attrs, values)
}

func TestMissingValuesInEitherUnit(t *testing.T) {
	file := fileOf(t, packedVar([]float64{-9999, 1, 2, -9999}, 0.01, 273.15))
	for _, code := range []float64{-9999, 173.16} {
		equal(t, "gaps", must(file.Field("", code)).Coded, 2)
	}
	equal(t, "a neighbour", must(file.Field("", 173.17)).Coded, 0)
}

func TestFloatRangeOnPackedValues(t *testing.T) {
	cloudy := slices.Concat(ramp(200, 10, 60), slices.Repeat([]float64{8900}, 140))
	for name, c := range map[string]struct {
		v       *netcdf.Var
		invalid int
	}{
		"unpacked":                {packedVar(cloudy, 0.01, 10, 11, 30), 140},
		"stored":                  {packedVar(cloudy, 0.01, 10, 100, 2000), 140},
		"stored, and admits all":  {packedVar(cloudy, 0.0001, 0, 0, 8000), 140},
		"unpacked, and mostly 0s": {packedVar(slices.Concat(make([]float64, 140), ramp(0, 10, 60)), 0.01, 0, 0, 100), 0},
	} {
		equal(t, name, must(fileOf(t, c.v).Field("")).Invalid, c.invalid)
	}
}

func TestQualityWarning(t *testing.T) {
	z := holding("z", "y2 x2", []float64{nan, 1, 2, 3})
	for want, quality := range map[string]*netcdf.Var{
		"1 observed cell of z as bad, and they are used; --keep 'quality_level>=2'": variableOf("quality_level", "y2 x2", "flag_values", "0 1 2 3", "flag_meanings", "no_data bad_data good best"),
		"--keep 'state<=2'":         variableOf("state", "y2 x2", "flag_values", "0 1 2 3", "flag_meanings", "clear cloud_free snow cloudy"),
		"--keep 'flags!=cloud'":     variableOf("flags", "y2 x2", "flag_masks", "1 2", "flag_meanings", "day cloud"),
		"qual_sst runs from 1 to 3": variableOf("qual_sst", "y2 x2"),
		"":                          variableOf("qc", "y2 x2", "flag_values", "0 1 2 3", "flag_meanings", "bad fair good best"),
	} {
		file := fileOf(t, z, quality)
		if got := file.DoubtQuality(must(file.Field("z"))); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// FuzzText covers what is read from names and from the command line.
func FuzzText(f *testing.F) {
	f.Add("x.A2021060.1230.tif", "x_2021-03-02T06:00:00Z.tif")
	f.Add("qa&0x8==0 and q>=best", "day as %Y%m%d.%f")
	f.Add("01-13-2021", "202103")
	f.Fuzz(func(t *testing.T, a, b string) {
		if days, rests, _ := findDates([]string{a, b}); days != nil && (days[0] == days[1] || len(rests) != 2) {
			t.Fatalf("the dates %v", days)
		}
		findNumbers([]string{a, b})
		decodeTimes(parseNumbers(a), b, "360_day")
		conditions, _ := ParseConditions(a)
		for _, c := range conditions {
			_, _ = c.Test(row("q", []float64{0, 1, nan}, "flag_values", "0 1", "flag_meanings", b))
		}
	})
}
