package figure

import (
	"image"
	"io"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/krig/krig/internal/figure/chart"
)

// Lengths on the page, in points. A figure is as wide as a journal's two columns.
const (
	pageWidth = 510
	tallest   = 280 // of a plotting area
	tickSize  = 7
	nameSize  = 8
	titleSize = 8.5
	tickMark  = 2.5
	barWidth  = 6
	perPixel  = 0.65 // a layer's sizes are in CSS pixels
)

var ruleColour = chart.Grey.NRGBA()

// A box is a panel's plotting area on a canvas.
type box struct {
	canvas
	chart.Panel
	left, bottom, right, top float64
}

// margins surround each plotting area. All panels have the same, so that they line up.
type margins struct{ left, bottom, right, top float64 }

func (c canvas) widest(ticks []chart.Tick) (width float64) {
	for _, t := range ticks {
		width = max(width, c.width(t.Label, tickSize))
	}
	return width
}

func (c canvas) margins(panels []chart.Panel) margins {
	m := margins{bottom: 30, right: 14, top: 8}
	for _, p := range panels {
		m.left = max(m.left, c.widest(p.Y.Ticks)+21)
		if p.Title != "" || len(legend(p)) > 0 {
			m.top = 20
		}
		if p.Scale != nil {
			m.right = max(m.right, barWidth+c.widest(p.Scale.Ticks)+15)
		}
	}
	return m
}

// write draws panels in rows. In a row of maps only the first labels its y axis and a
// colour bar is not repeated, which leaves more room for the maps.
func write(w io.Writer, path string, panels []chart.Panel, columns int) error {
	panels = panels[:min(len(panels), mostPanels)]
	face, err := typeface()
	if err != nil {
		return err
	}
	m := canvas{font: face}.margins(panels)
	lefts, rights, spare := make([]float64, columns), make([]float64, columns), float64(pageWidth)
	for j, p := range panels[:columns] {
		lefts[j], rights[j] = m.left, m.right
		if j > 0 && p.Scale != nil {
			lefts[j] = 4
		}
		if j+1 < columns && p.Scale != nil && p.Scale == panels[j+1].Scale {
			rights[j] = 4
		}
		spare -= lefts[j] + rights[j]
	}
	width, aspect := spare/float64(columns), panels[0].Aspect
	if !panels[0].Rigid && columns > 1 {
		aspect = max(aspect, 0.6)
	}
	height := min(width*aspect, tallest)
	unused := (width - height/aspect) * float64(columns)
	width = height / aspect
	pitch, rows := m.bottom+height+m.top, (len(panels)+columns-1)/columns
	c, err := newCanvas(path, pageWidth-unused, pitch*float64(rows))
	if err != nil {
		return err
	}
	for i, row := range slices.Collect(slices.Chunk(panels, columns)) {
		left, bottom := 0.0, pitch*float64(rows-1-i)+m.bottom
		for j, p := range row {
			b := box{c, p, left + lefts[j], bottom, left + lefts[j] + width, bottom + height}
			b.draw(lefts[j], rights[j] == m.right || j == len(row)-1)
			left = b.right + rights[j]
		}
	}
	return c.save(w)
}

// draw draws a panel that has a margin to its left.
func (b box) draw(margin float64, withBar bool) {
	frame := rectangle(b.left, b.bottom, b.right, b.top)
	for _, t := range b.Y.Ticks {
		b.stroke(chart.Empty.NRGBA(), 0.5, b.at(b.X.Min, t.At), b.at(b.X.Max, t.At))
	}
	if b.Scale != nil {
		b.fill(chart.Empty.NRGBA(), frame...)
	}
	for _, l := range b.Layers {
		b.layer(l)
	}
	b.stroke(ruleColour, 0.5, frame...)
	b.axisBelow()
	b.axisBeside(b.Y, b.left, -1, margin > 10)
	if margin > 10 {
		b.text(label{b.Y.Label, nameSize, 0.5, true, b.top - b.bottom + 30}, b.left-margin+8, (b.bottom+b.top)/2)
	}
	if b.Scale != nil && withBar {
		b.colourBar()
	}
	b.heading()
}

func (b box) axisBelow() {
	stride := chart.Stride(b.X, b.right-b.left, func(text string) float64 { return b.width(text, tickSize) + 6 })
	for i, t := range b.X.Ticks {
		x := float64(b.at(t.At, b.Y.Min).X)
		b.stroke(ruleColour, 0.5, point(x, b.bottom), point(x, b.bottom-tickMark))
		half := b.width(t.Label, tickSize) / 2
		if i%stride == 0 && (b.Scale == nil || x-half > b.left-4 && x+half < b.right+4) {
			b.text(label{text: t.Label, size: tickSize, align: 0.5}, x, b.bottom-8.5)
		}
	}
	b.text(label{text: b.X.Label, size: nameSize, align: 0.5, room: b.right - b.left}, (b.left+b.right)/2, b.bottom-20)
}

// axisBeside draws ticks from x to the left, for a side of −1, or to the right.
func (b box) axisBeside(a chart.Axis, x, side float64, labelled bool) {
	stride := chart.Stride(a, b.top-b.bottom, func(string) float64 { return 1.4 * tickSize })
	for i, t := range a.Ticks {
		y := b.bottom + a.Share(t.At)*(b.top-b.bottom)
		b.stroke(ruleColour, 0.5, point(x, y), point(x+side*tickMark, y))
		if labelled && i%stride == 0 {
			b.text(label{text: t.Label, size: tickSize, align: (1 - side) / 2}, x+side*(tickMark+2), y)
		}
	}
}

// colourBar points at each end beyond which there are values.
func (b box) colourBar() {
	left, right, palette := b.right+5, b.right+5+barWidth, &b.Scale.Palette
	if b.Scale.Below {
		b.bottom += barWidth
		b.fill(palette.At(0), point(left, b.bottom), point(right, b.bottom), point((left+right)/2, b.bottom-barWidth))
	}
	if b.Scale.Above {
		b.top -= barWidth
		b.fill(palette.At(1), point(left, b.top), point(right, b.top), point((left+right)/2, b.top+barWidth))
	}
	ramp := image.NewNRGBA(image.Rect(0, 0, 32, 512))
	for i := range 32 * 512 {
		ramp.SetNRGBA(i%32, i/32, palette.At(1-float64(i/32)/511))
	}
	b.DrawImage(vg.Rectangle{Min: point(left, b.bottom), Max: point(right, b.top)}, ramp)
	b.axisBeside(b.Scale.Axis, right, 1, true)
}

func legend(p chart.Panel) []chart.Layer {
	return slices.DeleteFunc(slices.Clone(p.Layers), func(l chart.Layer) bool { return l.Name == "" })
}

// heading puts the title on the left, and the legend on the right if there is room.
func (b box) heading() {
	y, right, size := b.top+8, b.right, titleSize
	if width := b.width(b.Title, size); width > right-b.left {
		size = max(6, size*(right-b.left)/width-0.01)
	}
	b.text(label{text: b.Title, size: size, room: right - b.left + 4}, b.left, y)
	const key, gap = 13, 10
	needed := b.width(b.Title, size)
	for _, l := range legend(b.Panel) {
		needed += b.width(l.Name, tickSize) + key + gap
	}
	if needed > right-b.left {
		return
	}
	for _, l := range legend(b.Panel) {
		b.text(label{text: l.Name, size: tickSize, align: 1}, right, y)
		right -= b.width(l.Name, tickSize) + key
		switch l.Kind {
		case chart.Dots:
			b.dot(l.Colour.Faded(0.9).NRGBA(), point(right+6, y), 1.6)
		case chart.Line:
			b.stroke(l.Colour.NRGBA(), l.Size*perPixel, point(right, y), point(right+10, y))
		default:
			b.fill(l.Colour.NRGBA(), rectangle(right, y-3, right+10, y+3)...)
		}
		right -= gap
	}
}
