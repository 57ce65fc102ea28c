package geotiff

import (
	"bytes"
	"os"
	"slices"
	"testing"
)

func plainFile(h Header, values []float64) []byte {
	var b bytes.Buffer
	must(0, Write(&b, h, func(int) ([]float64, error) { return values, nil }))
	return b.Bytes()
}

func TestWorldFile(t *testing.T) {
	f := must(open(plainFile(Header{Rows: 1, Cols: 1, Bands: make([]Band, 1)}, []float64{1})))
	must(0, f.UseWorldFile([]byte("30\r\n0\r\n0\r\n-30\r\n500015\r\n4999985,0\r\n")))
	if got, _ := f.Georeference.Transform(); got != [6]float64{5e5, 30, 0, 5e6, 0, -30} {
		t.Errorf("the transform is %v", got)
	}
}

func TestCloudOptimised(t *testing.T) {
	h := Header{Rows: 3, Cols: 1100, Bands: make([]Band, 2), CloudOptimised: true}
	values := make([]float64, h.Rows*h.Cols)
	for i := range values {
		values[i] = float64(i)
	}
	data := plainFile(h, values)
	if !slices.Equal(must(must(open(data)).whole(1)), values) {
		t.Error("the values differ")
	}
	s, next, _ := openSource(bytes.NewReader(data), int64(len(data)))
	var widths []int
	var starts []uint64
	for next != 0 {
		var d directory
		d, next, _ = s.directory(next)
		m := must(newImage(s, d))
		widths, starts = append(widths, m.cols), append(starts, m.offsets[0])
		if next > m.offsets[0] {
			t.Error("a directory follows the tiles")
		}
	}
	slices.Reverse(starts)
	if !slices.Equal(widths, []int{1100, 550, 275}) || !slices.IsSorted(starts) {
		t.Errorf("images %v wide start at %v, from the smallest", widths, starts)
	}
}

func FuzzSidecar(f *testing.F) {
	f.Add([]byte(`<PAMDataset><SRS>EPSG:4326</SRS><GeoTransform>0,2,0,50,0,-2</GeoTransform><Metadata><MDI key="a">b</MDI></Metadata>` +
		`<PAMRasterBand band="2"><NoDataValue>-1</NoDataValue><ColorInterp>Alpha</ColorInterp><Scale>2</Scale></PAMRasterBand></PAMDataset>`))
	f.Add([]byte("30\n0\n0\n-30\n15\n85\n"))
	f.Add(must(os.ReadFile("testdata/alpha.tif")))
	image := plainFile(Header{Rows: 2, Cols: 2, Bands: make([]Band, 2)}, []float64{1, 2, 3, -1})
	f.Add(image)
	f.Fuzz(func(t *testing.T, data []byte) {
		file := must(open(image))
		_ = file.UseAuxiliary(data)
		_ = file.UseWorldFile(data)
		_ = file.UseMask(bytes.NewReader(data), int64(len(data)))
		values, err := file.whole(0)
		if err == nil {
			_, err = open(plainFile(file.Header, values))
			if err != nil {
				t.Fatal(err)
			}
		}
	})
}
