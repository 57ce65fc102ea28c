package figure

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/krig/krig/internal/figure/chart"
)

// Only gonum/plot's canvases are used. Its top package would link twelve fonts, and parse
// them whenever the program starts.

const dotsPerInch = 300

// Check refuses a path whose extension names no format that a figure can have.
func Check(path string) error {
	switch extension(path) {
	case ".png", ".svg", ".pdf":
		return nil
	}
	return fmt.Errorf("%s: the name of a figure must end in .png, .svg or .pdf", path)
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

var typeface = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(liberationsansregular.TTF) })

// A canvas is a page, measured in points from its bottom left.
type canvas struct {
	vg.CanvasWriterTo
	font *sfnt.Font
	// outlines says to draw text as shapes, as the PDF canvas knows only Windows-1252.
	outlines bool
}

func newCanvas(path string, width, height float64) (c canvas, err error) {
	if err := Check(path); err != nil {
		return c, err
	}
	switch w, h := vg.Length(width), vg.Length(height); extension(path) {
	case ".png":
		c.CanvasWriterTo = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(dotsPerInch))}
	case ".svg":
		c.CanvasWriterTo = svgCanvas{vgsvg.New(w, h)}
	default:
		c.CanvasWriterTo, c.outlines = newPDF(w, h), true
	}
	c.fill(color.White, rectangle(0, 0, width, height)...)
	c.font, err = typeface()
	return c, err
}

func (c canvas) save(w io.Writer) error {
	_, err := c.WriteTo(w)
	return err
}

func point(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} }

func rectangle(left, bottom, right, top float64) []vg.Point {
	return []vg.Point{point(left, bottom), point(right, bottom), point(right, top), point(left, top), point(left, bottom)}
}

func through(points []vg.Point) (path vg.Path) {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
	return path
}

func (c canvas) fill(colour color.Color, points ...vg.Point) {
	c.SetColor(colour)
	c.Fill(append(through(points), vg.PathComp{Type: vg.CloseComp}))
}

func (c canvas) stroke(colour color.Color, width float64, points ...vg.Point) {
	c.SetColor(colour)
	c.SetLineWidth(vg.Length(width))
	c.Stroke(through(points))
}

func (c canvas) dot(colour color.Color, centre vg.Point, radius float64) {
	var path vg.Path
	path.Move(centre.Add(point(radius, 0)))
	path.Arc(centre, vg.Length(radius), 0, 2*math.Pi)
	path.Close()
	c.SetColor(colour)
	c.Fill(path)
}

// A label is a line of text.
type label struct {
	text    string
	size    float64
	align   float64 // 0 to start at its place, 1 to end there
	upright bool    // it reads upwards
	room    float64 // the width to cut it to, if any
}

func (c canvas) face(size float64) font.Face {
	return font.Face{Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: vg.Length(size)}, Face: c.font}
}

func (c canvas) width(text string, size float64) float64 {
	face := c.face(size)
	return float64(face.Width(text))
}

// text draws a label with the middle of its height at a place.
func (c canvas) text(l label, x, y float64) {
	letters := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) { // XML cannot hold them
			return ' '
		}
		return r
	}, l.text))
	letters = letters[:min(len(letters), 300)]
	for l.room > 0 && len(letters) > 1 && c.width(string(letters), l.size) > l.room {
		letters = append(letters[:len(letters)-2], '…')
	}
	if len(letters) == 0 {
		return
	}
	c.Push()
	defer c.Pop()
	c.SetColor(chart.Ink.NRGBA())
	c.Translate(point(x, y))
	if l.upright {
		c.Rotate(math.Pi / 2)
	}
	start := point(-l.align*c.width(string(letters), l.size), -0.35*l.size)
	if c.outlines {
		c.Fill(c.outline(letters, l.size, start))
	} else {
		c.FillString(c.face(l.size), start, string(letters))
	}
}

func (c canvas) outline(letters []rune, size float64, pen vg.Point) (path vg.Path) {
	const em = 1024
	at := func(p fixed.Point26_6) vg.Point {
		return pen.Add(point(float64(p.X), -float64(p.Y)).Scale(vg.Length(size / 64 / em)))
	}
	for _, letter := range letters {
		glyph, _ := c.font.GlyphIndex(nil, letter) // an unknown letter is drawn as a box
		segments, _ := c.font.LoadGlyph(nil, glyph, fixed.I(em), nil)
		var last vg.Point
		for _, s := range segments {
			from := last
			switch last = at(s.Args[0]); s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(last)
			case sfnt.SegmentOpLineTo:
				path.Line(last)
			default: // TrueType's curves are quadratic, and PDF's are cubic
				control := last
				last = at(s.Args[1])
				path.CubeTo(from.Add(control.Scale(2)).Scale(1./3), last.Add(control.Scale(2)).Scale(1./3), last)
			}
		}
		pen.X += vg.Length(c.width(string(letter), size))
	}
	return path
}
