package raster

import (
	"slices"
	"testing"
)

// grid returns a field whose values count from 0.
func grid(lon, lat []float64, days ...float64) *Field {
	f := &Field{Name: "z", Rows: len(lat), Cols: len(lon), X: Axis{Name: "lon", Values: lon}, Y: Axis{Name: "lat", Values: lat}}
	if days != nil {
		f.Layers = []Axis{{Name: "time", Date: true, Values: days}}
	}
	f.Values = indexAxis("", f.cells()).Values
	return f
}

func TestAlign(t *testing.T) {
	type v = []float64
	f := grid(v{-90, 0}, v{1, 2}, 10, 11)
	bare := &Field{Rows: 2, Cols: 2, X: indexAxis("x", 2), Y: indexAxis("y", 2), Values: v{7, 8, 9, 6}}
	for name, c := range map[string]struct {
		other *Field
		want  v
	}{
		"itself":         {f, f.Values},
		"flipped":        {grid(v{-90, 0}, v{2.0001, 0.9999}), v{2, 3, 0, 1}},
		"0 to 360":       {grid(v{0.0001, 90, 180, 270}, v{1, 2}), v{3, 0, 7, 4}},
		"more days":      {grid(v{-90, 0}, v{1, 2}, 11, 9, 10), v{8, 9, 10, 11, 0, 1, 2, 3}},
		"no coordinates": {bare, bare.Values},
	} {
		equal(t, name, must(f.Align(c.other)), c.want)
	}
	projected := grid(v{-90, 0}, v{1, 2})
	projected.X.Name, projected.Y.Name = "x", "y"
	for want, other := range map[string]*Field{
		"no cell at lat = 1, among its 2 from 0.5 to 1.5": grid(v{-90, 0}, v{0.5, 1.5}),
		"no cell at time = 1970-01-12":                    grid(v{-90, 0}, v{1, 2}, 9, 10),
		"it is on x and y, not lon and lat":               projected,
		"it has 3×4 cells, not 2×2":                       must(open(t, "bare.nc").Field("")),
	} {
		_, err := f.Align(other)
		fails(t, err, want)
	}
	single := grid(v{-90, 0}, v{1, 2})
	_, err := single.Align(f)
	fails(t, err, `it also varies along "time"`)
	single.Fixed = []Axis{{Name: "time", Values: v{11}}}
	equal(t, "one day", must(single.Align(f)), v{4, 5, 6, 7})
}

func TestAlignWithinAFile(t *testing.T) {
	file := open(t, "shuffled.nc")
	heat := must(file.Field("heat"))
	equal(t, "mask", must(heat.Align(must(file.Field("landmask")))), indexAxis("", 12).Values)
	equal(t, "covariate", must(heat.Align(must(file.Field("spread")))), slices.Repeat(indexAxis("", 24).Values, 5))
}

func TestAlignSwaths(t *testing.T) {
	f, other := must(open(t, "swath.nc").Field("")), must(open(t, "swath.nc").Field(""))
	for _, v := range [][]float64{other.X.Values, other.Y.Values, other.Values} {
		copy(v, slices.Concat(v[8:], v[4:8], v[:4]))
	}
	equal(t, "flipped", must(f.Align(other)), f.Values)
	other.Y.Values[5] += 0.3
	_, err := f.Align(other)
	fails(t, err, "its cells are at other values")
}
