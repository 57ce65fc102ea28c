package netcdf

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/krig/krig/internal/realdata"
)

// A reference is what a peer read from a file; testdata/make_digests.py records it.
type reference struct {
	Attrs, Names, Dims string
	Vars               []struct {
		Name, Summary string
		Dims          []string
		Slices        [][2][]int
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var fixtures = sync.OnceValue(func() fs.FS { return must(zip.OpenReader("../hdf5/testdata/fixtures.zip")) })

func fixture(name string) []byte { return must(fs.ReadFile(fixtures(), name)) }

func openBytes(b []byte) (*File, error) { return Open(bytes.NewReader(b), int64(len(b))) }

// eachFile runs a test on every fixture and every real file.
func eachFile(t *testing.T, test func(*testing.T, *File, reference)) {
	for _, set := range []string{"fixtures", "real"} {
		var references map[string]reference
		if err := json.Unmarshal(must(os.ReadFile("testdata/"+set+".json")), &references); err != nil {
			t.Fatal(err)
		}
		for name, want := range references {
			t.Run(name, func(t *testing.T) {
				var b []byte
				if set == "real" {
					b = must(os.ReadFile(realdata.Path(t, name)))
				} else {
					b = fixture(name)
				}
				f, err := openBytes(b)
				if err != nil || !Is(b[:min(len(b), 4096)]) {
					t.Fatalf("not recognised: %v", err)
				}
				test(t, f, want)
			})
		}
	}
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:12] }

func encoded(v Values) string { return string(v.Bytes) + strings.Join(v.Strings, "\n") }

func attrsDigest(attrs Attrs, sorted bool) string {
	if attrs = slices.Clone(attrs); sorted {
		slices.SortFunc(attrs, func(a, b Attr) int { return strings.Compare(a.Name, b.Name) })
	}
	var all strings.Builder
	for _, a := range attrs {
		text := encoded(a.Values)
		if a.Type == Char {
			text = a.Text()
		}
		fmt.Fprintf(&all, "%s=%s;", a.Name, text)
	}
	return digest(all.String())
}

func read(t *testing.T, v *Var, start, count []int) Values {
	t.Helper()
	values, err := v.ReadRaw(start, count)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func dimNames(v *Var) (names []string) {
	for _, dim := range v.Dims {
		names = append(names, dim.Name)
	}
	return names
}

func TestReadsAsPeersDo(t *testing.T) {
	eachFile(t, func(t *testing.T, f *File, want reference) {
		plain := want.Dims == "" // read by h5py, which knows no dimensions and no order
		var names []string
		for _, v := range f.Vars {
			names = append(names, v.Name)
		}
		if plain {
			slices.Sort(names)
		} else if got := fmt.Sprint(f.Dims); got != want.Dims {
			t.Errorf("dimensions %s, want %s", got, want.Dims)
		}
		if digest(strings.Join(names, " ")) != want.Names {
			t.Fatalf("wrong variables: %.500s", strings.Join(names, " "))
		}
		if attrsDigest(f.Attrs, plain) != want.Attrs {
			t.Error("the file's attributes differ")
		}
		for _, w := range want.Vars {
			v, parts := f.Var(w.Name), ""
			for _, s := range w.Slices {
				parts += encoded(read(t, v, s[0], s[1]))
			}
			got := fmt.Sprint(v.Type, v.Shape(), " ", attrsDigest(v.Attrs, plain), " ", digest(encoded(read(t, v, nil, nil))), " ", digest(parts))
			if got != w.Summary {
				t.Errorf("%s: type, shape, attributes, values and slices are\n%s, want\n%s", w.Name, got, w.Summary)
			}
			if !plain && !slices.Equal(dimNames(v), w.Dims) {
				t.Errorf("%s: dimensions %v, want %v", w.Name, dimNames(v), w.Dims)
			}
		}
	})
}

// pick slices an array the slow and obvious way.
func pick(all []byte, shape, start, count []int) (part []byte) {
	if len(shape) == 0 {
		return all
	}
	step := len(all) / shape[0]
	if len(shape) == 1 {
		return all[start[0]*step:][:count[0]*step]
	}
	for i := range count[0] {
		part = append(part, pick(all[(start[0]+i)*step:][:step], shape[1:], start[1:], count[1:])...)
	}
	return part
}

func TestSlicesAreSlicesOfTheWhole(t *testing.T) {
	eachFile(t, func(t *testing.T, f *File, want reference) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, w := range want.Vars {
			v := f.Var(w.Name)
			all, shape := read(t, v, nil, nil).Bytes, v.Shape()
			for i := 0; i < 25 && len(all) > 0; i++ {
				start, count := make([]int, len(shape)), v.Shape()
				for d, n := range shape {
					if rng.IntN(4) > 0 {
						start[d] = rng.IntN(n)
						count[d] = 1 + rng.IntN(n-start[d])
					}
				}
				if !bytes.Equal(read(t, v, start, count).Bytes, pick(all, shape, start, count)) {
					t.Fatalf("%s: %v values from %v differ", v.Name, count, start)
				}
			}
		}
	})
}

func TestNumbersOfEveryType(t *testing.T) {
	f := must(openBytes(fixture("seed_cdf5.nc")))
	for name, want := range map[string]string{
		"i1": "[-128 0 1 125 127]",
		"u1": "[0 0 1 253 255]",
		"i2": "[-32768 0 1 32765 32767]",
		"u2": "[0 0 1 65533 65535]",
		"i4": "[-2.147483648e+09 0 1 2.147483645e+09 2.147483647e+09]",
		"u4": "[0 0 1 4.294967293e+09 4.294967295e+09]",
		"i8": "[-9.223372036854776e+18 0 1 9.223372036854776e+18 9.223372036854776e+18]",
		"u8": "[0 0 1 1.8446744073709552e+19 1.8446744073709552e+19]",
		"f4": "[-Inf -0 0.3333333432674408 NaN 3.4028234663852886e+38]",
		"f8": "[-Inf -0 0.3333333333333333 NaN 1.7976931348623157e+308]",
	} {
		v := f.Var(name)
		numbers := must(v.Read(nil, []int{1, 5}))
		if got := fmt.Sprint(numbers); got != want {
			t.Errorf("%s reads as %s, want %s", name, got, want)
		}
		if got := fmt.Sprint(Numbers(v.Type, numbers...).Floats()); got != want {
			t.Errorf("%s is stored as %s, want %s", name, got, want)
		}
	}
}

func TestDefaultFills(t *testing.T) {
	// From netCDF4.default_fillvals.
	for kind, want := range map[Type]float64{
		Int8: -127, Uint8: 255, Int16: -32767, Uint16: 65535, Int32: -2147483647, Uint32: 4294967295,
		Int64: -9223372036854775806, Uint64: 18446744073709551614, Float32: 9.969209968386869e+36, Float64: 9.969209968386869e+36,
	} {
		if got := kind.DefaultFill(); got != want {
			t.Errorf("%v: got %v, want %v", kind, got, want)
		}
	}
}

func TestInventedDimensions(t *testing.T) {
	f := must(openBytes(fixture("seed_extensible.h5")))
	if got := fmt.Sprint(f.Var("d").Dims); got != "[{phony_dim_0 3 true} {x 4 false}]" {
		t.Errorf("with one scale: %s", got)
	}
	f = must(openBytes(fixture("latest.h5")))
	if a, b := dimNames(f.Var("contiguous")), dimNames(f.Var("single")); !slices.Equal(a, b) {
		t.Errorf("arrays of one shape have %v and %v", a, b)
	}
	if square := dimNames(f.Var("holes")); square[0] == square[1] {
		t.Errorf("a square array has %v", square)
	}
}

func TestStreamedFileCountsItsRecords(t *testing.T) {
	b := fixture("seed_cdf2.nc")
	copy(b[4:], "\xff\xff\xff\xff")
	if got := must(openBytes(b)).Var("f8").Shape(); !slices.Equal(got, []int{3, 5}) {
		t.Errorf("shape %v", got)
	}
}

func TestConcurrentReads(t *testing.T) {
	want := must(must(openBytes(fixture("netcdf4.nc"))).Var("zlib").Read(nil, nil))
	v := must(openBytes(fixture("netcdf4.nc"))).Var("zlib")
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if got, err := v.Read(nil, nil); !slices.Equal(got, want) {
				t.Errorf("values differ: %v", err)
			}
		})
	}
	group.Wait()
}
