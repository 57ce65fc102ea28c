package zarr

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"math"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/krig/krig/internal/format/netcdf"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func store(t testing.TB, name string) fs.FS {
	stores := must(zip.OpenReader("testdata/stores.zip"))
	t.Cleanup(func() { stores.Close() })
	return must(fs.Sub(stores, name))
}

func TestEveryCodec(t *testing.T) {
	want := func(step, row, col int) float64 {
		if step == 2 && row < 10 {
			return 7
		}
		return float64((600*step+30*row+col)%97 - 5)
	}
	for name, arrays := range map[string]int{"codecs2": 20, "codecs3": 6} {
		f := must(Open(store(t, name), 1e6))
		if len(f.Vars) != arrays {
			t.Errorf("%s has %d arrays", name, len(f.Vars))
		}
		for _, v := range f.Vars {
			for _, s := range [][2][]int{{{0, 0, 0}, {3, 20, 30}}, {{1, 9, 7}, {2, 3, 11}}} {
				start, count := s[0], s[1]
				for i, got := range must(v.Read(start, count)) {
					if got != want(start[0]+i/count[1]/count[2], start[1]+i/count[2]%count[1], start[2]+i%count[2]) {
						t.Fatalf("%s/%s: value %d from %v is %v", name, v.Name, i, start, got)
					}
				}
			}
		}
	}
}

func TestXarraysConventions(t *testing.T) {
	for _, name := range []string{"xarray2", "xarray3"} {
		f := must(Open(store(t, name), 1e6))
		heat := f.Var("heat")
		limits, _ := heat.Attrs.Get("valid_range")
		got := fmt.Sprintln(heat.Dims, slices.Equal(heat.Dims, f.Var("deep/coded").Dims), must(heat.Read(nil, []int{1, 1, 3})),
			heat.Attrs.Floats("_FillValue"), f.Var("coded").Attrs.Floats("_FillValue"), limits.Type, heat.Attrs.Floats("odd"),
			f.Attrs.Text("title"), f.Attrs.Text("nested"), f.Var("label").Err() != nil)
		want := `[{time 2 false} {lat 3 false} {lon 4 false}] true [-99 1 2] [-99] [-9999] int16 [NaN] NaN is text here {"a":[1,"b"]} true` + "\n"
		if got != want {
			t.Errorf("%s:\n got %swant %s", name, got, want)
		}
	}
}

func TestFillValues(t *testing.T) {
	for value, want := range map[any]float64{"0x40490fdb": float64(float32(math.Pi)), "-Infinity": math.Inf(-1), "12": 12, nil: 0} {
		if got := (netcdf.Values{Type: netcdf.Float32, Bytes: must(fillBytes(value, netcdf.Float32))}).Floats()[0]; got != want {
			t.Errorf("%v is read as %v", value, got)
		}
	}
}

// oneArray is a store whose every likely chunk has the same bytes.
func oneArray(description, attrs, chunk []byte) fs.FS {
	files := fstest.MapFS{".zgroup": {}, "a/.zattrs": {Data: attrs}, "a/.zarray": {Data: description}}
	for _, name := range []string{"0", "0.0.0", "c/0/0/0", "c.0.0.0"} {
		files["a/"+name] = &fstest.MapFile{Data: chunk}
	}
	return files
}

func TestFaultsAreNamed(t *testing.T) {
	for want, fields := range map[string]string{
		"the type c8 is not supported":      `"dtype":"<c8","shape":[2],"chunks":[2]`,
		"the codec lzma is not supported":   `"dtype":"<f4","shape":[2],"chunks":[2],"compressor":{"id":"lzma"}`,
		"too many for this machine":         `"dtype":"<f4","shape":[1000000,1000000],"chunks":[2,2]`,
		"cannot have the shape [0]":         `"dtype":"<f4","shape":[2],"chunks":[0]`,
		"chunk [0]: it is damaged or cut s": `"dtype":"<f4","shape":[2],"chunks":[2]`,
		"a/.zarray: invalid character":      `,`,
	} {
		f, err := Open(oneArray([]byte(`{"zarr_format":2,`+fields+`}`), []byte("{}"), []byte("abc")), 1e6)
		if err == nil {
			_, err = f.Vars[0].Read(nil, nil)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// FuzzOpen also reaches every codec. The description may be of either version.
func FuzzOpen(f *testing.F) {
	for _, name := range []string{"codecs2", "codecs3", "xarray2", "xarray3"} {
		files := store(f, name)
		for _, v := range must(Open(files, 1e6)).Vars {
			first := func(names ...string) (b []byte) {
				for _, name := range names {
					if b == nil {
						b, _ = fs.ReadFile(files, path.Join(v.Name, name)) // nil if it is absent
					}
				}
				return b
			}
			attrs := first(version2Attrs)
			if attrs == nil {
				attrs = []byte("{}")
			}
			f.Add(first(version2Array, version3Node), attrs, first("0", "0.0.0", "c/0/0/0", "c.0.0.0"))
		}
	}
	f.Fuzz(func(t *testing.T, description, attrs, chunk []byte) {
		file, err := Open(oneArray(description, attrs, chunk), 1<<15)
		if err != nil {
			return
		}
		for _, v := range file.Vars {
			if values, err := v.Read(nil, nil); err == nil && len(values) != v.Len() {
				t.Fatalf("%d values for the shape %v", len(values), v.Shape())
			}
		}
	})
}
