package figure

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"io"
	"sync"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A pdfCanvas mends gonum's, which darkens faded colours and draws images upside down.
type pdfCanvas struct {
	*vgpdf.Canvas
	widths map[int]bool // of its images
}

// undated makes the same figure the same file.
var undated = sync.OnceFunc(func() {
	fpdf.SetDefaultCreationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultModificationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultCatalogSort(true)
})

func newPDF(width, height vg.Length) pdfCanvas {
	undated()
	return pdfCanvas{vgpdf.New(width, height), map[int]bool{}}
}

func (c pdfCanvas) SetColor(colour color.Color) {
	// Passed off as premultiplied, the colour arrives unchanged.
	c.Canvas.SetColor(color.RGBA(color.NRGBAModel.Convert(colour).(color.NRGBA)))
}

func (c pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	bounds := picture.Bounds()
	width := bounds.Dx()
	for c.widths[width] { // images of one width are written in a random order, so pad with clear pixels
		width++
	}
	c.widths[width] = true
	area.Max.X += area.Size().X * vg.Length(width-bounds.Dx()) / vg.Length(bounds.Dx())
	flipped := image.NewRGBA(image.Rect(0, 0, width, bounds.Dy()))
	for y := range bounds.Dy() {
		draw.Draw(flipped, image.Rect(0, y, bounds.Dx(), y+1), picture, image.Pt(0, bounds.Dy()-1-y), draw.Src)
	}
	c.SetColor(color.Black) // or the image would be as faded as the last colour
	c.Canvas.DrawImage(area, flipped)
}

// An svgCanvas mends gonum's, which calls its PNG images JPEG, does not stretch them to
// their place, and names a font that not everyone has. Arial has the same widths.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var buffer bytes.Buffer
	if _, err := c.Canvas.WriteTo(&buffer); err != nil {
		return 0, err
	}
	text := bytes.ReplaceAll(buffer.Bytes(), []byte(`"data:image/jpg;`), []byte(`"data:image/png;`))
	text = bytes.ReplaceAll(text, []byte(`"font-family:Liberation Sans;`), []byte(`"font-family:Arial,Liberation Sans,sans-serif;`))
	text = bytes.ReplaceAll(text, []byte("<image "), []byte(`<image preserveAspectRatio="none" `))
	return bytes.NewReader(text).WriteTo(w)
}
