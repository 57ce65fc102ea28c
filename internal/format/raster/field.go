package raster

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/memory"
)

// The names of the axes that have a known meaning.
const (
	lonName, latName, timeName = "lon", "lat", "time"
	lonUnit, latUnit           = "degrees_east", "degrees_north"
)

// A Field is one variable on its grid.
type Field struct {
	Name, Unit, Title string
	Rows, Cols        int
	// X has Cols values and Y has Rows, or else both have one for each cell of a layer: see
	// [Field.Place]. They are named "lon" and "lat" if they are geographic.
	X, Y Axis
	// Layers are the other dimensions, with "time" last.
	Layers []Axis
	// Fixed are the coordinates that have only one value, such as the time of a single image.
	Fixed []Axis
	// Values are in the order [layers…][row][col], with NaN in gaps.
	Values []float64
	// Invalid counts the gaps that hold a number outside the variable's valid range.
	Invalid int
	// Coded counts the gaps that [Field.Drop] made.
	Coded int
	// Derived tells that X and Y were in radians, or were given again at every step.
	Derived bool
	// Notes say what had to be decided in reading it.
	Notes []string

	standardName string
	single       bool    // a float32 holds its values
	step         float64 // between its values if they were packed, or 0
	flags        []flag
	crs          *crs.CRS
	plane        []Axis                // x and y of its projection, if X and Y have taken their place
	georeference *geotiff.Georeference // if it is from a GeoTIFF
	parts        []Part                // if it is from a series
}

// An Axis holds the coordinates of cell centres, with NaN where they are unknown.
type Axis struct {
	Name, Unit string
	Values     []float64
	// Date tells that the values are days since 1970-01-01 UTC.
	Date bool
	// Calendar is that of the file, if it is a model's, such as noleap.
	Calendar string
	// Index tells that the file gives no coordinates, so that the values count from 0.
	Index bool
}

func indexAxis(name string, n int) Axis {
	a := Axis{Name: name, Values: make([]float64, n), Index: true}
	for i := range a.Values {
		a.Values[i] = float64(i)
	}
	return a
}

// Geographic reports whether X and Y are longitude and latitude.
func (f *Field) Geographic() bool { return f.X.Name == lonName && f.Y.Name == latName }

// Curvilinear reports whether X and Y have a value for each cell of a layer, as on a swath.
func (f *Field) Curvilinear() bool { return len(f.X.Values) != f.Cols || len(f.Y.Values) != f.Rows }

// Place returns the coordinates of a cell, given its index in Values.
func (f *Field) Place(cell int) (x, y float64) {
	if cell %= f.Rows * f.Cols; f.Curvilinear() {
		return f.X.Values[cell], f.Y.Values[cell]
	}
	return f.X.Values[cell%f.Cols], f.Y.Values[cell/f.Cols]
}

func (f *Field) cells() int {
	n := f.Rows * f.Cols
	for _, a := range f.Layers {
		n *= len(a.Values)
	}
	return n
}

// available is a variable so that the fuzzer can have less.
var available = memory.Available

// checkSize refuses so many arrays of a shape as would not leave half the memory free.
func checkSize(name string, shape []int, arrays int) error {
	return checkBytes(name, shape, 8*float64(arrays), available()/2)
}

func checkBytes(name string, shape []int, bytesPerCell, limit float64) error {
	need := bytesPerCell
	for _, n := range shape {
		need *= float64(n)
	}
	if need > limit {
		return fmt.Errorf("%q has the shape %v, which needs %.3g GB of this machine's %.3g; cut out a part with `ncks -d` or `gdal_translate -srcwin`",
			name, shape, need/1e9, available()/1e9)
	}
	return nil
}

// unwrap removes the jump from a row of longitudes that crosses the end of its range.
func unwrap(lon []float64) {
	if slices.IsSorted(lon) || slices.IsSortedFunc(lon, func(a, b float64) int { return cmp.Compare(b, a) }) {
		return
	}
	last := math.NaN()
	for i, v := range lon {
		if turns := math.Round((last - v) / 360); !math.IsNaN(turns) {
			lon[i] += 360 * turns
		}
		if !math.IsNaN(v) {
			last = lon[i]
		}
	}
}

// tidySwath forgets impossible positions, and moves the jump in longitude out of the swath if it can.
func tidySwath(lon, lat []float64) {
	for i := range lon {
		if !(math.Abs(lon[i]) <= 720 && math.Abs(lat[i]) <= 90.001) {
			lon[i], lat[i] = math.NaN(), math.NaN()
		}
	}
	span := func(move func(float64) float64) float64 {
		west, east := math.Inf(1), math.Inf(-1)
		for _, v := range lon {
			if !math.IsNaN(v) {
				west, east = min(west, move(v)), max(east, move(v))
			}
		}
		return east - west
	}
	if span(func(v float64) float64 { return v }) < 350 {
		return
	}
	for _, west := range []float64{0, -180} {
		if move := func(v float64) float64 { return wrap(v, west) }; span(move) < 350 {
			for i, v := range lon {
				lon[i] = move(v)
			}
			return
		}
	}
}

// wrap returns the same longitude in [west, west+360).
func wrap(lon, west float64) float64 { return lon - 360*math.Floor((lon-west)/360) }

// strides returns how far apart neighbours are along each dimension of an array.
func strides(shape []int) []int {
	s, n := make([]int, len(shape)), 1
	for d := len(shape) - 1; d >= 0; d-- {
		s[d], n = n, n*shape[d]
	}
	return s
}
