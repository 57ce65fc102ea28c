package chart

import (
	"fmt"
	"image/color"
	"math"
)

// A Colour is written 0xRRGGBBAA.
type Colour uint32

// The colours of lines, bands and dots.
const (
	Ink   Colour = 0x23272eff
	Grey  Colour = 0x8a919cff
	Blue  Colour = 0x1f63a8ff
	Empty Colour = 0xeceef1ff // behind a map
)

// Series returns the colour of the kth of several lines. They stay apart for readers with
// the common kinds of colour blindness.
func Series(k int) Colour {
	colours := [...]Colour{Blue, 0xd9730dff, 0x12997aff, 0xb4589bff, 0x5fb0e0ff, 0x7a6a2bff}
	return colours[k%len(colours)]
}

// Faded returns the colour with an opacity from 0 to 1.
func (c Colour) Faded(opacity float64) Colour { return c&^0xff | Colour(255*opacity) }

// NRGBA converts the colour.
func (c Colour) NRGBA() color.NRGBA {
	return color.NRGBA{uint8(c >> 24), uint8(c >> 16), uint8(c >> 8), uint8(c)}
}

// MarshalText writes the colour as CSS does.
func (c Colour) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "#%08x", uint32(c)), nil }

// A Palette is evenly spaced colours, written 0xRRGGBB, to interpolate between.
type Palette [17]uint32

// The palettes are perceptually uniform. Viridis and Magma, which here runs from light to
// dark, sample the public-domain maps of Smith, van der Walt and Firing. Blues falls evenly
// in Oklab lightness, and so does Diverging, to blue on one side and red on the other. Hues
// goes once round the Oklab hues, at one lightness and chroma.
var (
	Viridis = Palette{
		0x440154, 0x48186a, 0x472d7b, 0x424086, 0x3b528b, 0x33638d, 0x2c728e, 0x26828e, 0x21918c,
		0x1fa088, 0x28ae80, 0x3fbc73, 0x5ec962, 0x84d44b, 0xaddc30, 0xd8e219, 0xfde725,
	}
	Magma = Palette{
		0xfcfdbf, 0xfde3a5, 0xfec88c, 0xfeac76, 0xfd9266, 0xf8765c, 0xee5b5e, 0xdc4869, 0xc73d73,
		0xae347b, 0x962c80, 0x802582, 0x681c81, 0x51127c, 0x38106c, 0x21114e, 0x0e0b2b,
	}
	Blues = Palette{
		0xfafafa, 0xe1eef6, 0xc8e3f3, 0xb0d6ef, 0x99caeb, 0x83bde6, 0x6eafe0, 0x5ba2d9, 0x4a94d0,
		0x3b86c7, 0x2f78bc, 0x256ab0, 0x1d5ca2, 0x184f94, 0x154384, 0x123773, 0x102b61,
	}
	Diverging = Palette{
		0x17498f, 0x225ea9, 0x3274bf, 0x498bd0, 0x64a2de, 0x84b8e8, 0xa8ceef, 0xcee3f3, 0xf7f7f7,
		0xf3dace, 0xedbda9, 0xe4a088, 0xd7846b, 0xc76953, 0xb4503f, 0x9d3931, 0x832625,
	}
	Hues = Palette{
		0xe68581, 0xe28b63, 0xd6954a, 0xc1a141, 0xa5ac4d, 0x83b567, 0x5abb87, 0x2fbda8, 0x15bac6,
		0x3ab4dd, 0x63aaec, 0x88a0f0, 0xa796e9, 0xc18dd8, 0xd586bf, 0xe183a1, 0xe68581,
	}
)

// At returns the colour a share of the way along.
func (p *Palette) At(share float64) color.NRGBA {
	place := min(1, max(0, share)) * float64(len(p)-1)
	k := min(int(place), len(p)-2)
	mix := func(shift int) uint8 {
		from, to := float64(uint8(p[k]>>shift)), float64(uint8(p[k+1]>>shift))
		return uint8(math.Round(from + (to-from)*(place-float64(k))))
	}
	return color.NRGBA{mix(16), mix(8), mix(0), 255}
}

// A Scale turns values into colours.
type Scale struct {
	Axis
	Palette Palette `json:"palette"`
	// Below and Above say that some values lie beyond that end.
	Below bool `json:"below"`
	Above bool `json:"above"`
}

// NewScale spans the bulk of each list. A diverging palette is centred on 0.
func NewScale(palette Palette, lists ...[]float64) *Scale {
	var ends []float64
	for _, values := range lists {
		ends = append(ends, bulk(values)...)
	}
	low, high := Range(ends)
	if palette == Diverging {
		high = max(-low, high)
		low = -high
	}
	least, most := Range(lists...)
	return &Scale{NewAxis("", "", low, high), palette, least < low, most > high}
}

// bulk returns the ends of the values, less any few extremes that would wash out the rest.
func bulk(values []float64) []float64 {
	sorted := Sorted(values)
	if len(sorted) == 0 {
		return nil
	}
	last, tail := len(sorted)-1, len(sorted)/200
	ends, inner := []float64{sorted[0], sorted[last]}, []float64{sorted[tail], sorted[last-tail]}
	for k, v := range inner {
		if spread := inner[1] - inner[0]; spread > 0 && math.Abs(ends[k]-v) > spread/10 {
			ends[k] = v
		}
	}
	return ends
}

// Uncertainty returns a scale for standard deviations. It is logarithmic if most of them
// would otherwise look alike, unless most are all but zero.
func Uncertainty(lists ...[]float64) *Scale {
	s, sorted := NewScale(Magma, lists...), Sorted(lists[0])
	if len(sorted) == 0 {
		return s
	}
	if median, floor := sorted[len(sorted)/2], s.Max/200; median > floor && s.Share(median) < 0.1 && s.Max > 10*s.Min {
		s.Below, s.Min = s.Below || s.Min < floor, max(s.Min, floor)
		return s.ByRatio()
	}
	return s
}

// ByRatio makes the scale logarithmic if it spans more than a factor of ten.
func (s *Scale) ByRatio() *Scale {
	if s.Min > 0 && s.Max > 10*s.Min {
		s.Axis = NewAxis(s.Label, Logarithmic, s.Min, s.Max)
	}
	return s
}

// Colour returns a value's colour, which for a gap is transparent.
func (s *Scale) Colour(v float64) color.NRGBA {
	if !Finite(v) {
		return color.NRGBA{}
	}
	return s.Palette.At(s.Share(max(v, s.Min)))
}
