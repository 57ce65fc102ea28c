package geotiff

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/realdata"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func open(data []byte) (*File, error) { return Open(bytes.NewReader(data), int64(len(data))) }

func digest(values []float64) string {
	var b []byte
	for _, v := range values {
		if math.IsNaN(v) {
			v = math.Inf(1)
		}
		b = le.AppendUint64(b, math.Float64bits(v))
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(b))
}

func (f *File) whole(band int) ([]float64, error) {
	values := make([]float64, f.Rows*f.Cols)
	return values, f.ReadMasked(band, Window{Rows: f.Rows, Cols: f.Cols}, values)
}

func TestReadsAsRasterio(t *testing.T) {
	var files []struct {
		Name             string
		Real, Geographic bool
		Transform        [6]float64
		Bands            []Band
		Reads            []struct {
			Box            [5]int
			Stored, Masked string
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/reference.json")), &files); err != nil {
		t.Fatal(err)
	}
	for _, want := range files {
		t.Run(want.Name, func(t *testing.T) {
			path := filepath.Join("testdata", want.Name)
			if want.Real {
				path = realdata.Path(t, want.Name)
			}
			f := must(open(must(os.ReadFile(path))))
			if got, _ := f.Georeference.Transform(); got != want.Transform || f.Georeference.Geographic() != want.Geographic {
				t.Errorf("transform %v, geographic %v; want %v, %v", got, f.Georeference.Geographic(), want.Transform, want.Geographic)
			}
			if diff := cmp.Diff(want.Bands, f.Bands, cmpopts.IgnoreFields(Band{}, "Metadata", "Alpha")); diff != "" {
				t.Error(diff)
			}
			for _, r := range want.Reads {
				band, w := r.Box[0], Window{r.Box[1], r.Box[2], r.Box[3], r.Box[4]}
				values := make([]float64, w.Rows*w.Cols)
				if err := f.Read(band, w, values); err != nil || digest(values) != r.Stored {
					t.Errorf("stored values of %v differ (%v)", r.Box, err)
				}
				if err := f.ReadMasked(band, w, values); err != nil || digest(values) != r.Masked {
					t.Errorf("masked values of %v differ (%v)", r.Box, err)
				}
			}
		})
	}
}

func samples() []string { return must(filepath.Glob("testdata/*.tif")) }

func TestWriteKeepsEverything(t *testing.T) {
	for _, path := range samples() {
		for magic, limit := range map[string]uint64{"II*": math.MaxUint32, "II+": 100} {
			f := must(open(must(os.ReadFile(path))))
			f.Metadata = map[string]string{"note": `rbf(x) <"&amp;">`}
			var out bytes.Buffer
			if err := write(&out, f.Header, f.whole, limit); err != nil || !strings.HasPrefix(out.String(), magic) {
				t.Fatalf("%s: starts with %.3q, want %q (%v)", path, out.String(), magic, err)
			}
			g := must(open(out.Bytes()))
			if diff := cmp.Diff(f.Header, g.Header, cmp.AllowUnexported(Georeference{}, entry{}), cmpopts.IgnoreUnexported(crs.CRS{}), cmpopts.IgnoreFields(Band{}, "Alpha")); diff != "" {
				t.Errorf("%s: %s", path, diff)
			}
			for band := range f.Bands {
				if digest(must(f.whole(band))) != digest(must(g.whole(band))) {
					t.Errorf("%s: band %d changed", path, band)
				}
			}
		}
	}
}

func TestWriteSeveralStrips(t *testing.T) {
	h := Header{Rows: 301, Cols: 500, Bands: []Band{{Scale: 1}}, Georeference: Georeference{}.WithCRS(crs.WGS84()).WithTransform([6]float64{-10, 0.5, 0, 50, 0, -0.25})}
	values := make([]float64, h.Rows*h.Cols)
	for i := range values {
		values[i] = float64(i)
	}
	var out bytes.Buffer
	if err := Write(&out, h, func(int) ([]float64, error) { return values, nil }); err != nil {
		t.Fatal(err)
	}
	f := must(open(out.Bytes()))
	if len(f.image.sizes) != 3 || digest(must(f.whole(0))) != digest(values) {
		t.Errorf("%d strips, or the values changed", len(f.image.sizes))
	}
	if got, _ := f.Georeference.Transform(); got != [6]float64{-10, 0.5, 0, 50, 0, -0.25} || !f.Georeference.Geographic() {
		t.Errorf("georeference %v", f.Georeference)
	}
}

func TestRefusesJPEG(t *testing.T) {
	_, err := open(must(os.ReadFile(realdata.Path(t, "formats/geotiff/goes.tif"))))
	if err == nil || !strings.Contains(err.Error(), "JPEG compression is not supported; convert the file with `gdal_translate") {
		t.Error(err)
	}
}

func TestRefusesBadHeaders(t *testing.T) {
	for want, tags := range map[string]map[uint16]uint64{
		"too few to hold":      {tagWidth: 1e6},
		"but it lists 1":       {tagHeight: 2e9},
		"this machine's":       {tagWidth: 2e9, tagHeight: 2e9, tagStripRows: 2e9},
		"declares 0×2×1":       {tagHeight: 0},
		"in blocks of 0×2":     {tagStripRows: 0},
		"LERC compression":     {tagCompression: 34887},
		"complex":              {tagFormat: 6},
		"16-bit":               {tagBits: 16},
		"predictor 9":          {tagPredictor: 9},
		"no full-resolution":   {tagSubfile: 1},
		"nodata value \"abc\"": {tagNodata: 0x636261},
	} {
		p := (&Header{Rows: 2, Cols: 2, Bands: []Band{{Scale: 1}}}).page(1)
		p.blocks = [][]byte{make([]byte, 16)}
		for tag, v := range tags {
			p.tags.setIntegers(tag, typeLong, v)
		}
		parts, _ := layOut([]*page{p}, 4)
		head := parts[0]
		if _, err := open(append(head, make([]byte, 16)...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", tags, err, want)
		}
	}
}

// readAll reads the corner of some bands, and returns their digests.
func readAll(data []byte) (sum string, err error) {
	f, err := open(data)
	if err != nil {
		return "", err
	}
	w := Window{Rows: min(f.Rows, 100), Cols: min(f.Cols, 100)}
	values := make([]float64, w.Rows*w.Cols)
	for band := range min(len(f.Bands), 4) {
		if err := f.ReadMasked(band, w, values); err != nil {
			return "", err
		}
		sum += digest(values)
	}
	return sum, nil
}

func TestCutFilesNeverGiveOtherValues(t *testing.T) {
	for _, path := range samples() {
		data := must(os.ReadFile(path))
		want := must(readAll(data))
		for n := 0; n < len(data); n += 23 {
			if got, err := readAll(data[:n]); err == nil && got != want {
				t.Fatalf("%s cut to %d bytes reads differently, with no error", path, n)
			}
		}
	}
}

func TestChangedBytesNeverPanic(t *testing.T) {
	for _, name := range []string{"masked_with_overviews", "twelve_bits", "float32_chunky_big_endian", "float64_bigtiff_big_endian"} {
		data, refused := must(os.ReadFile("testdata/"+name+".tif")), 0
		for i, old := range data[:300] {
			for _, data[i] = range []byte{0, 0xff, old + 1} {
				if _, err := readAll(data); err != nil {
					refused++
				}
			}
			data[i] = old
		}
		if refused == 0 {
			t.Errorf("%s: no change was refused", name)
		}
	}
}

func TestChecksumIsTested(t *testing.T) {
	data := must(os.ReadFile("testdata/described.tif"))
	m := must(open(data)).image
	data[m.offsets[0]+m.sizes[0]-1]++
	if _, err := readAll(data); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Error(err)
	}
}

func TestWindowOutsideImage(t *testing.T) {
	f := must(open(must(os.ReadFile("testdata/sparse.tif"))))
	for _, w := range []Window{{-1, 0, 1, 1}, {f.Rows, 0, 1, 1}, {0, f.Cols, 1, 1}, {0, 0, 2, 2}} {
		if f.Read(0, w, make([]float64, 1)) == nil {
			t.Errorf("%v was read", w)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, path := range samples() {
		f.Add(must(os.ReadFile(path)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _ = readAll(data)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<30 {
			t.Errorf("%d bytes of file took %d of memory", len(data), used)
		}
	})
}
