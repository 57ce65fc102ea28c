package raster

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
)

func (n newFile) header(rows, cols int) geotiff.Header {
	metadata := map[string]string{}
	for _, a := range withNotes(n.attrs.Without("Conventions"), n.Notes) {
		if a.Type == netcdf.Char || a.Type == netcdf.String {
			metadata[a.Name] = a.Text()
		}
	}
	return geotiff.Header{Rows: rows, Cols: cols, Double: !n.like.single, Metadata: metadata, CloudOptimised: n.Compress}
}

// planTIFF turns two evenly spaced axes north up.
func (n newFile) planTIFF() (p plan, err error) {
	axes := slices.DeleteFunc(slices.Clone(n.axes), func(a Axis) bool { return len(a.Values) == 1 })
	if len(axes) != 2 {
		return p, fmt.Errorf("a GeoTIFF has two axes, but this grid has %d; write a .nc file", len(axes))
	}
	y, x, step := axes[0], axes[1], strides(shapeOf(axes))
	if roleOfName(y.Name).planar() == roleX || roleOfName(x.Name).planar() == roleY {
		y, x, step = x, y, []int{step[1], step[0]}
	}
	dx, errX := x.evenStep()
	dy, errY := y.evenStep()
	if err := errors.Join(errX, errY); err != nil {
		return p, err
	}
	h, first := n.header(len(y.Values), len(x.Values)), 0
	if dx < 0 {
		first, step[1], dx = first+(h.Cols-1)*step[1], -step[1], -dx
	}
	if dy > 0 {
		first, step[0], dy = first+(h.Rows-1)*step[0], -step[0], -dy
	}
	system, scale := n.planeSystem(x, y)
	west, north := slices.Min(x.Values)-dx/2, slices.Max(y.Values)-dy/2
	h.Georeference = h.Georeference.WithTransform([6]float64{scale * west, scale * dx, 0, scale * north, 0, scale * dy})
	if system != nil {
		h.Georeference = h.Georeference.WithCRS(system)
	}
	if system != nil && h.Georeference.CRS() == nil {
		p.losses = []string{fmt.Sprintf("a GeoTIFF cannot state the projection %v; a .nc file would keep it", system)}
	}
	for _, o := range n.outputs {
		h.Bands = append(h.Bands, o.band(o.Name, nil))
	}
	p.write = func(w io.Writer) error {
		turned := make([]float64, h.Rows*h.Cols)
		return geotiff.Write(w, h, func(band int) ([]float64, error) {
			walk([]int{0, 0}, []int{h.Rows, h.Cols}, step, func(i, at int) { turned[i] = n.outputs[band].Values[first+at] })
			return turned, nil
		})
	}
	return p, h.Check()
}

// planBands gathers a series of GeoTIFFs in one, with a band for each step of each output.
func (n newFile) planBands() (plan, error) {
	h := n.header(n.like.Rows, n.like.Cols)
	h.Georeference = *n.like.georeference
	time, _ := n.like.Steps()
	for _, o := range n.outputs {
		for _, t := range time.Values {
			h.Bands = append(h.Bands, o.band(o.Name+"_"+time.format(t), nil))
		}
	}
	area, steps := h.Rows*h.Cols, len(time.Values)
	return plan{write: func(w io.Writer) error {
		return geotiff.Write(w, h, func(band int) ([]float64, error) {
			return n.outputs[band/steps].Values[band%steps*area:][:area], nil
		})
	}}, h.Check()
}

// evenStep returns the spacing of an axis, if it is even but for rounding.
func (a Axis) evenStep() (float64, error) {
	if n := len(a.Values); n > 1 {
		step, even := (a.Values[n-1]-a.Values[0])/float64(n-1), true
		for i, v := range a.Values {
			even = even && math.Abs(v-a.Values[0]-float64(i)*step) < slack*math.Abs(step)
		}
		if even {
			return step, nil
		}
	}
	return 0, fmt.Errorf("a GeoTIFF needs evenly spaced cells, which %q does not have; write a .nc file", a.Name)
}
