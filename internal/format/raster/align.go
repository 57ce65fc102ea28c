package raster

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/crs"
	"github.com/krig/krig/internal/format/slab"
	"github.com/krig/krig/internal/format/table"
)

// slack is the part of a cell by which coordinates may differ, as those stored in float32 do.
const slack = 0.05

// Align returns another field's values in f's cell order. If it has no layers they cover one layer,
// so that cell i has values[i%len(values)]. The other field may run the other way along an axis,
// start at another longitude or cover more, but it must have a cell wherever f has one.
func (f *Field) Align(other *Field) ([]float64, error) {
	plane, err := f.matchPlane(other)
	var layers []int
	if err == nil {
		layers, err = f.matchLayers(other)
	}
	if err != nil {
		return nil, fmt.Errorf("%q is not on the grid of %q: %w", other.Name, f.Name, err)
	}
	n := f.Rows * f.Cols
	values := make([]float64, len(layers)*n)
	for i := range values {
		values[i] = other.Values[layers[i/n]*other.Rows*other.Cols+plane(i%n)]
	}
	return values, nil
}

// matchPlane returns a function from a cell of a layer to the same cell in the other field.
func (f *Field) matchPlane(other *Field) (func(int) int, error) {
	if f.Geographic() != other.Geographic() {
		f, other = f.onPlane(), other.onPlane()
	}
	if f.agreement(other) == crs.Different {
		return nil, fmt.Errorf("its CRS is %v, not %v; reproject it with `gdalwarp`", other.crs, f.crs)
	}
	unlocated := f.X.Index && f.Y.Index || other.X.Index && other.Y.Index
	if !unlocated && f.Geographic() != other.Geographic() {
		return nil, fmt.Errorf("it is on %s and %s, not %s and %s; reproject it", other.X.Name, other.Y.Name, f.X.Name, f.Y.Name)
	}
	if unlocated || f.Curvilinear() || other.Curvilinear() {
		if f.Rows != other.Rows || f.Cols != other.Cols {
			return nil, fmt.Errorf("it has %d×%d cells, not %d×%d", other.Rows, other.Cols, f.Rows, f.Cols)
		}
		same := func(i int) int { return i }
		flipped := func(i int) int { return (f.Rows-1-i/f.Cols)*f.Cols + i%f.Cols }
		for _, to := range []func(int) int{same, flipped} {
			if unlocated || f.samePlaces(other, to) {
				return to, nil
			}
		}
		return nil, fmt.Errorf("its cells are at other values of %s and %s; regrid it", other.X.Name, other.Y.Name)
	}
	cols, err := matchAxis(f.X, other.X)
	if err != nil {
		return nil, err
	}
	rows, err := matchAxis(f.Y, other.Y)
	return func(i int) int { return rows[i/f.Cols]*other.Cols + cols[i%f.Cols] }, err
}

// samePlaces allows each cell some slack by the distance to the next. Unknown places match any.
func (f *Field) samePlaces(other *Field, to func(int) int) bool {
	distance := func(i int, g *Field, j int) float64 {
		x, y := f.Place(i)
		u, v := g.Place(j)
		if f.Geographic() {
			u = wrap(u, x-180)
		}
		return math.Hypot(x-u, y-v)
	}
	for i := range f.Rows * f.Cols {
		next := i + 1
		if next%f.Cols == 0 {
			next = max(i-1, 0)
		}
		if distance(i, other, to(i)) > slack*distance(i, f, next) {
			return false
		}
	}
	return true
}

// matchLayers returns the other field's layer for each of f's, or just one if it has no layers.
func (f *Field) matchLayers(other *Field) (layers []int, err error) {
	if len(other.Layers) == 0 {
		return []int{0}, nil
	}
	axes := slices.Concat(f.Fixed, f.Layers)
	own, places := make([]int, len(other.Layers)), make([][]int, len(other.Layers))
	for k, b := range other.Layers {
		if own[k] = axisIndex(axes, b.Name); own[k] < 0 {
			return nil, fmt.Errorf("it also varies along %q", b.Name)
		}
		if places[k], err = matchAxis(axes[own[k]], b); err != nil {
			return nil, err
		}
	}
	for index := range slab.Indices(shapeOf(axes)) {
		layer := 0
		for k, b := range other.Layers {
			layer = layer*len(b.Values) + places[k][index[own[k]]]
		}
		layers = append(layers, layer)
	}
	return layers, nil
}

// matchAxis finds each of a's values in b.
func matchAxis(a, b Axis) ([]int, error) {
	if a.Index || b.Index || slices.EqualFunc(a.Values, b.Values, func(u, v float64) bool { return cmp.Compare(u, v) == 0 }) {
		if len(a.Values) != len(b.Values) {
			return nil, fmt.Errorf("it has %d steps along %s, not %d", len(b.Values), b.Name, len(a.Values))
		}
		return sortedOrder(make([]int, len(b.Values))), nil // 0, 1, 2 and so on
	}
	order := sortedOrder(b.Values)
	places, tolerance := make([]int, len(a.Values)), slack*min(a.leastStep(), b.leastStep())
	if math.IsInf(tolerance, 0) {
		tolerance = 1e-6 * math.Abs(a.Values[0])
	}
	for i, v := range a.Values {
		if a.Name == lonName {
			v = wrap(v, b.Values[order[0]]-tolerance)
		}
		k, _ := slices.BinarySearchFunc(order, v-tolerance, func(j int, v float64) int { return cmp.Compare(b.Values[j], v) })
		if k == len(order) || !(b.Values[order[k]] <= v+tolerance) {
			return nil, fmt.Errorf("it has no cell at %s = %s, among its %d from %s to %s; regrid it", a.Name, a.format(a.Values[i]),
				len(order), b.format(b.Values[0]), b.format(b.Values[len(order)-1]))
		}
		places[i] = order[k]
	}
	return places, nil
}

func (a Axis) leastStep() float64 {
	least := math.Inf(1)
	for i := 1; i < len(a.Values); i++ {
		if step := math.Abs(a.Values[i] - a.Values[i-1]); step > 0 {
			least = min(least, step)
		}
	}
	return least
}

func (a Axis) format(v float64) string {
	if a.Date {
		return table.FormatDate(v, v != math.Floor(v))
	}
	return fmt.Sprintf("%.8g", v)
}
