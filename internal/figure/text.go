package figure

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/dejavu/dejavusans"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/krig/krig/internal/figure/chart"
)

var (
	typeface = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(liberationsansregular.TTF) })
	// fallback has the signs that units need, such as ⁻ and ℃, and more alphabets.
	fallback = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(dejavusans.TTF) })
)

// An UndrawnError lists the characters that are boxes in a figure that is otherwise whole.
type UndrawnError []rune

func (e UndrawnError) Error() string {
	return fmt.Sprintf("the figure's fonts lack %q, so it has boxes there; an .svg keeps every character", string(e))
}

// glyph returns the first font that has a letter, or else the main one and its box, glyph 0.
func (c canvas) glyph(letter rune) (*sfnt.Font, sfnt.GlyphIndex) {
	if index, _ := c.font.GlyphIndex(nil, letter); index != 0 {
		return c.font, index
	}
	if other, err := fallback(); err == nil {
		if index, _ := other.GlyphIndex(nil, letter); index != 0 {
			return other, index
		}
	}
	return c.font, 0
}

// inMainFont reports whether the main font has all of a text.
func (c canvas) inMainFont(text string) bool {
	return !strings.ContainsFunc(text, func(letter rune) bool {
		from, index := c.glyph(letter)
		return from != c.font || index == 0
	})
}

func face(f *sfnt.Font, size float64) font.Face {
	return font.Face{Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: vg.Length(size)}, Face: f}
}

func (c canvas) width(text string, size float64) (width float64) {
	if c.inMainFont(text) {
		main := face(c.font, size)
		return float64(main.Width(text))
	}
	for _, letter := range text {
		from, index := c.glyph(letter)
		own := face(from, size)
		if index == 0 {
			width += size // as wide as it is high, as Chinese and Japanese are
		} else {
			width += float64(own.Width(string(letter)))
		}
	}
	return width
}

// A label is a line of text.
type label struct {
	text    string
	size    float64
	align   float64 // 0 to start at its place, 1 to end there
	upright bool    // it reads upwards
	room    float64 // the width to cut it to, if any
}

// text draws a label with the middle of its height at a place.
func (c canvas) text(l label, x, y float64) {
	letters := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) { // XML cannot hold them
			return ' '
		}
		return r
	}, norm.NFC.String(l.text)))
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
	// SVG leaves the fonts to its viewer. The PNG canvas takes one font for a text, and the PDF
	// canvas knows only Windows-1252.
	if c.format == ".svg" || c.format == ".png" && c.inMainFont(string(letters)) {
		c.FillString(face(c.font, l.size), start, string(letters))
	} else {
		c.Fill(c.outline(letters, l.size, start))
	}
}

func (c canvas) outline(letters []rune, size float64, pen vg.Point) (path vg.Path) {
	const em = 1024
	at := func(p fixed.Point26_6) vg.Point {
		return pen.Add(point(float64(p.X), -float64(p.Y)).Scale(vg.Length(size / 64 / em)))
	}
	for _, letter := range letters {
		source, index := c.glyph(letter)
		if index == 0 && !slices.Contains(*c.undrawn, letter) {
			*c.undrawn = append(*c.undrawn, letter)
		}
		segments, _ := source.LoadGlyph(nil, index, fixed.I(em), nil)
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
