package figure

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"

	"golang.org/x/image/font/sfnt"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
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

// A canvas is a page, measured in points from its bottom left.
type canvas struct {
	vg.CanvasWriterTo
	font    *sfnt.Font
	format  string        // the file's extension
	undrawn *UndrawnError // so far
}

func newCanvas(path string, width, height float64) (c canvas, err error) {
	if err := Check(path); err != nil {
		return c, err
	}
	c.format, c.undrawn = extension(path), new(UndrawnError)
	switch w, h := vg.Length(width), vg.Length(height); c.format {
	case ".png":
		c.CanvasWriterTo = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(dotsPerInch))}
	case ".svg":
		c.CanvasWriterTo = svgCanvas{vgsvg.New(w, h)}
	default:
		c.CanvasWriterTo = newPDF(w, h)
	}
	c.fill(color.White, rectangle(0, 0, width, height)...)
	c.font, err = typeface()
	return c, err
}

// save writes the page, and then returns any [UndrawnError].
func (c canvas) save(w io.Writer) error {
	_, err := c.WriteTo(w)
	if err == nil && len(*c.undrawn) > 0 {
		return *c.undrawn
	}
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
