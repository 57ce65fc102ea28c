package netcdf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/krig/krig/internal/format/slab"
)

func written(t *testing.T, f *File, pieceSize int) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := write(&b, f, pieceSize); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestWritesTheSameBytesAsTheNetCDFLibrary(t *testing.T) {
	for _, size := range []int{1, 24, 250, pieceSize} {
		if want := fixture("even_cdf2.nc"); !bytes.Equal(written(t, must(openBytes(want)), size), want) {
			t.Errorf("it differs, in pieces of %d bytes", size)
		}
	}
}

func compressed(t *testing.T, f *File) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := WriteCompressed(&b, f); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestCopiesKeepEveryValue(t *testing.T) {
	checkCopies(t, math.MaxInt, func(f *File) []byte { return written(t, f, 100_000) })
}

func TestCompressedCopiesKeepEveryValue(t *testing.T) {
	checkCopies(t, 100_000, func(f *File) []byte { return compressed(t, f) })
}

// checkCopies leaves out the variables with more than so many values.
func checkCopies(t *testing.T, most int, write func(*File) []byte) {
	eachFile(t, func(t *testing.T, f *File, _ reference) {
		f.Vars = slices.DeleteFunc(f.Vars, func(v *Var) bool { return v.Len() > most })
		copied := must(openBytes(write(f)))
		f.Vars = slices.DeleteFunc(f.Vars, func(v *Var) bool { return v.Len() == 0 })
		copied.Vars = slices.DeleteFunc(copied.Vars, func(v *Var) bool { return v.Len() == 0 })
		if len(copied.Vars) != len(f.Vars) || len(copied.Attrs) != len(f.Attrs) {
			t.Fatalf("%d variables and %d attributes, of %d and %d", len(copied.Vars), len(copied.Attrs), len(f.Vars), len(f.Attrs))
		}
		for i, v := range f.Vars {
			c := copied.Vars[i]
			got, want := read(t, c, nil, nil), read(t, v, nil, nil)
			if v.Type == String {
				got = Values{Strings: rows(got.Bytes, c.Dims[len(v.Dims)].Len)}
			} else if c.Type != v.Type || !slices.Equal(c.Shape(), v.Shape()) || len(c.Attrs) != len(v.Attrs) {
				t.Errorf("%s is described differently", v.Name)
			}
			if encoded(got) != encoded(want) {
				t.Errorf("%s has other values", v.Name)
			}
		}
	})
}

func rows(chars []byte, width int) (rows []string) {
	for row := range slices.Chunk(chars, width) {
		rows = append(rows, Text(string(row)).Text())
	}
	return rows
}

func TestWhatClassicLacksIsTranslated(t *testing.T) {
	f := must(openBytes(written(t, must(openBytes(fixture("netcdf4.nc"))), pieceSize)))
	got := []string{
		fmt.Sprint(f.Var("ocean_sst").Dims, f.Var("ocean_sst_2").Dims, f.Var("ocean_x").Dims),
		f.Var("ocean_sst_2").Attrs.Text("coordinates"),
		fmt.Sprint(f.Var("inner").Dims),
		fmt.Sprint(f.Var("names").Dims),
		f.Attrs.Text("ocean_title"),
		f.Attrs.Text("keywords"),
	}
	want := []string{
		"[] [{y 7 false} {ocean_x 3 false}] [{ocean_x 3 false}]",
		"ocean_x y",
		"[{station 2 false} {member 3 false}]",
		"[{time 6 true} {names_chars5 5 false}]",
		"A group",
		"sea\nice",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLegalNames(t *testing.T) {
	want := map[string]string{"a/b": "a_b_2", "a_b": "a_b", "": "_", "-x ": "_-x", "t\n\xff": "t__", "e\u0301 1": "é 1"}
	if diff := cmp.Diff(want, legalNames([]string{"a/b", "a_b", "", "-x ", "t\n\xff", "e\u0301 1"})); diff != "" {
		t.Error(diff)
	}
}

func TestVariablesFromMemory(t *testing.T) {
	dims := []Dim{{"time", 2, true}, {"x", 3, false}}
	numbers := []float64{0.4, -1.5, 1e9, -1e9, math.NaN(), 6}
	fill := Attrs{}.With("_FillValue", Numbers(Float64, -99))
	lazy := NewVarFunc("lazy", Float32, dims[1:], nil, func(start, count []int) ([]float64, error) {
		return numbers[start[0]:][:count[0]], nil
	})
	for _, size := range []int{1, pieceSize} {
		b := written(t, &File{Vars: []*Var{NewVar("v", Int16, dims, fill, numbers), lazy}}, size)
		f := must(openBytes(b))
		stored, _ := f.Var("v").Attrs.Get("_FillValue")
		got := fmt.Sprint(b[3], f.Dims, must(f.Var("v").Read(nil, nil)), stored.Type, must(f.Var("lazy").Read([]int{1}, nil)))
		if want := "2 [{time 2 true} {x 3 false}] [0 -2 32767 -32768 -99 6] int16 [-1.5 1e+09]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// A shortWriter keeps what it is first given, and then fails.
type shortWriter struct{ head []byte }

func (w *shortWriter) Write(b []byte) (int, error) {
	w.head = slices.Clone(b)
	return 0, io.ErrShortWrite
}

func TestLargeVariablesStream(t *testing.T) {
	largest := 0
	v := NewVarFunc("v", Float32, []Dim{{"y", 30_000, false}, {"x", 30_000, false}}, nil, func(_, count []int) ([]float64, error) {
		largest = max(largest, slab.Len(count))
		return make([]float64, slab.Len(count)), nil
	})
	var w shortWriter
	if err := write(&w, &File{Vars: []*Var{v}}, 1<<20); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("error %v", err)
	}
	if w.head[3] != 2 || 4*largest > 1<<20 {
		t.Errorf("version %d, in pieces of %d values", w.head[3], largest)
	}
	v.Dims[0].Len = 40_000
	if fitsClassic(&File{Vars: []*Var{v}}) {
		t.Error("CDF-2 cannot hold a variable of 4.8 GB")
	}
}

func TestWideTypesGoToNetCDF4(t *testing.T) {
	if b := written(t, must(openBytes(fixture("even_cdf5.nc"))), pieceSize); !bytes.HasPrefix(b, []byte(hdf5Magic)) {
		t.Errorf("the file starts with %q", b[:4])
	}
}

// awkward has what takes its own path through the writer of NetCDF-4: more chunks than one node of
// their index holds, a last chunk that is short, a variable that only shares a dimension's name,
// and attributes that are empty or too long for a header.
func awkward() *File {
	dims := []Dim{{"time", 33, true}, {"y", 1100, false}, {"x", 1000, false}}
	steps := &Var{Name: "steps", Type: Uint8, Dims: dims, fetch: func(start, count []int) (Values, error) {
		var b []byte
		for k := range count[0] {
			b = append(b, bytes.Repeat([]byte{byte(start[0] + k)}, count[1]*count[2])...)
		}
		return Values{Type: Uint8, Bytes: b}, nil
	}}
	return &File{
		Attrs: Attrs{{"history", Text(strings.Repeat("é", 40_000))}, {"empty", Text("")}, {"wide", Numbers(Int64, 1<<40)}},
		Vars:  []*Var{steps, NewVar("x", Float64, nil, nil, []float64{2.5})},
	}
}

func TestAwkwardNetCDF4(t *testing.T) {
	want := awkward()
	b := compressed(t, want)
	if path := os.Getenv("KRIG_KEEP"); path != "" { // for testdata/check_written.py
		if err := os.WriteFile(path, b, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	f := must(openBytes(b))
	got := fmt.Sprint(f.Dims, must(f.Var("steps").Read([]int{31, 1099, 999}, nil)), must(f.Var("x").Read(nil, nil)), f.Attrs.Floats("wide")[0] == 1<<40)
	if want := "[{time 33 true} {y 1100 false} {x 1000 false}] [31 32] [2.5] true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if f.Attrs.Text("history") != want.Attrs.Text("history") {
		t.Error("the history differs")
	}
	want.Attrs = want.Attrs.With("table", Numbers(Float64, make([]float64, 9000)...))
	wantError(t, Check(want, true), `"table" has more than 64 kB`)
}

func TestWriteRefusesBeforeItStarts(t *testing.T) {
	one := func(name string, n int) *Var {
		return NewVar(name, Float64, []Dim{{"x", n, false}}, nil, []float64{1})
	}
	for want, f := range map[string]*File{
		"two variables":    {Vars: []*Var{one("a", 1), one("a", 1)}},
		"two lengths":      {Dims: []Dim{{"x", 2, false}}, Vars: []*Var{one("a", 1)}},
		"cannot make 2":    {Vars: []*Var{one("a", 2)}},
		"it has no values": {Vars: []*Var{{Name: "a", Type: Int8}}},
		"compound":         {Vars: []*Var{must(openBytes(fixture("unsupported.h5"))).Var("compound")}},
	} {
		var b bytes.Buffer
		if err := Write(&b, f); err == nil || !strings.Contains(err.Error(), want) || b.Len() > 0 {
			t.Errorf("wrote %d bytes with error %v, want %q", b.Len(), err, want)
		}
	}
}
