package figure

import (
	"image"
	"image/color"
	"image/draw"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/krig/krig/internal/figure/chart"
)

// mostShapes is the most dots that stay shapes. More would make a slow SVG or PDF, so they
// become an image.
const mostShapes = 3000

func (b box) at(x, y float64) vg.Point {
	return point(b.left+b.X.Share(x)*(b.right-b.left), b.bottom+b.Y.Share(y)*(b.top-b.bottom))
}

func (b box) area() vg.Rectangle {
	return vg.Rectangle{Min: point(b.left, b.bottom), Max: point(b.right, b.top)}
}

func (b box) layer(l chart.Layer) {
	switch l.Kind {
	case chart.Image:
		b.image(l)
	case chart.Dots:
		b.dots(l)
	default:
		for _, run := range runs(l) {
			b.run(l, run)
		}
	}
}

// runs lists the stretches of a layer that have no gap.
func runs(l chart.Layer) (all [][]int) {
	broken := true
	for i, x := range l.X {
		if !chart.Finite(x+l.Y[i]) || l.Top != nil && !chart.Finite(l.Top[i]) {
			broken = true
			continue
		}
		if broken {
			all, broken = append(all, nil), false
		}
		all[len(all)-1] = append(all[len(all)-1], i)
	}
	return all
}

func (b box) run(l chart.Layer, rows []int) {
	var lower, upper []vg.Point
	for _, i := range rows {
		if lower = append(lower, b.at(l.X[i], l.Y[i])); l.Top != nil {
			upper = append(upper, b.at(l.X[i], l.Top[i]))
		}
	}
	switch l.Kind {
	case chart.Line:
		b.stroke(l.Colour.NRGBA(), l.Size*perPixel, lower...)
	case chart.Band:
		slices.Reverse(upper)
		b.fill(l.Colour.NRGBA(), slices.Concat(lower, upper)...)
	default:
		for i := range lower {
			b.stroke(l.Colour.NRGBA(), l.Size*perPixel, lower[i], upper[i])
		}
	}
}

func (b box) dots(l chart.Layer) {
	target := b
	var picture *vgimg.Canvas
	if _, raster := b.CanvasWriterTo.(vgimg.PngCanvas); len(l.X) > mostShapes && !raster {
		size := b.area().Size()
		picture = vgimg.NewWith(vgimg.UseWH(size.X, size.Y), vgimg.UseDPI(dotsPerInch), vgimg.UseBackgroundColor(color.Transparent))
		target = box{canvas{CanvasWriterTo: vgimg.PngCanvas{Canvas: picture}}, b.Panel, 0, 0, float64(size.X), float64(size.Y)}
	}
	radius := l.Size * perPixel
	if l.Values != nil {
		radius = max(0.5, radius*min(1, (b.right-b.left)/320))
	}
	for i, x := range l.X {
		colour := l.Colour.NRGBA()
		if l.Values != nil {
			colour = b.Scale.Colour(l.Values[i])
		}
		if x >= b.X.Min && x <= b.X.Max && l.Y[i] >= b.Y.Min && l.Y[i] <= b.Y.Max && colour.A > 0 {
			target.dot(colour, target.at(x, l.Y[i]), radius)
		}
	}
	if picture != nil {
		b.DrawImage(b.area(), picture.Image())
	}
}

// image repeats each cell up to about the resolution of print, as viewers blur a small
// image that they enlarge.
func (b box) image(l chart.Layer) {
	rows := len(l.Values) / l.Cols
	repeats := func(length float64, cells int) int { return int(math.Ceil(length / 72 * dotsPerInch / float64(cells))) }
	wide, high := repeats(b.right-b.left, l.Cols), repeats(b.top-b.bottom, rows)
	picture := image.NewRGBA(image.Rect(0, 0, wide*l.Cols, high*rows))
	for i, v := range l.Values {
		colour := chart.Empty.NRGBA()
		if chart.Finite(v) {
			colour = b.Scale.Colour(v)
		}
		corner := image.Pt(i%l.Cols*wide, (rows-1-i/l.Cols)*high)
		draw.Draw(picture, image.Rectangle{corner, corner.Add(image.Pt(wide, high))}, image.NewUniform(colour), image.Point{}, draw.Src)
	}
	b.DrawImage(b.area(), picture)
}
