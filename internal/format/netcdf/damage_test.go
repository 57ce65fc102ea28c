package netcdf

import (
	"bytes"
	"io/fs"
	"slices"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want %q", err, want)
	}
}

func TestUnsupportedVariablesAreNamed(t *testing.T) {
	f := must(openBytes(fixture("unsupported.h5")))
	if got := must(f.Var("fine").Read(nil, nil)); !slices.Equal(got, []float64{-50, -43, -36}) {
		t.Errorf("the sound variable holds %v", got)
	}
	for name, want := range map[string]string{
		"compound": "compound types",
		"ragged":   "variable-length types",
		"half":     "16-bit float",
		"szip":     "szip is not supported; convert the file with `nccopy",
		"scaled":   "scale-offset",
		"absurd":   "[1000000 1000000], is absurd",
		"outside":  "other files",
		"link":     "other files",
		"virtual":  "virtual datasets",
	} {
		_, err := f.Var(name).Read(nil, nil)
		wantError(t, err, want)
		wantError(t, f.Var(name).Err(), `variable "`+name+`"`)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		"":                      "empty",
		"C":                     "not a NetCDF file",
		"CDF,PDF\n1,2\n":        "not a NetCDF file",
		"<html>Sign in</html>":  "not a NetCDF file",
		hdf4Magic + "\x00\x10":  "HDF4",
		hdf5Magic + "\x09 ....": "unknown version 9",
		"CDF\x01\x00\x00\x00\x00\x00\x00\x00\x0a\x7f\xff\xff\xff\x7f\xff\xff\xff": "past the end",
	} {
		_, err := openBytes([]byte(content))
		wantError(t, err, want)
	}
	if Is([]byte("CDF,PDF\n")) || Is(nil) || !Is([]byte(hdf4Magic)) {
		t.Error("Is mistakes a format")
	}
}

func TestBadSlicesAreRefused(t *testing.T) {
	f := must(openBytes(fixture("seed_cdf1.nc")))
	for _, s := range [][2][]int{{{0}, nil}, {{-1, 0}, nil}, {{4, 0}, nil}, {{1, 1}, {3, 1}}, {nil, {1, -1}}} {
		_, err := f.Var("i2").Read(s[0], s[1])
		wantError(t, err, "does not lie within")
	}
	_, err := f.Var("letters").Read(nil, nil)
	wantError(t, err, "text, not numbers")
}

func seeds() (files [][]byte) {
	for _, name := range must(fs.Glob(fixtures(), "seed_*")) {
		files = append(files, fixture(name))
	}
	return files
}

func TestEveryTruncationIsNoticed(t *testing.T) {
	for _, b := range seeds() {
		for n := len(hdf5Magic); n < len(b)-3; n++ { // a classic file may lack its last padding
			if _, err := openBytes(b[:n]); err == nil {
				t.Fatalf("%q: %d bytes of %d opened", b[:4], n, len(b))
			}
		}
	}
	_, err := openBytes(fixture("earliest.h5")[:5000])
	wantError(t, err, "cut short")
}

// FuzzOpen checks that nothing panics, and that whatever can be copied can be opened again.
func FuzzOpen(f *testing.F) {
	for _, b := range seeds() {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		file, err := openBytes(b)
		if err != nil {
			return
		}
		file.Vars = slices.DeleteFunc(file.Vars, func(v *Var) bool { return v.Err() != nil || v.Len() > 1<<12 })
		var copied bytes.Buffer
		if Write(&copied, file) != nil {
			return
		}
		if _, err := openBytes(copied.Bytes()); err != nil {
			t.Fatal(err)
		}
	})
}
