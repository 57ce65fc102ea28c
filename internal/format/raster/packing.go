package raster

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// staleAttrs describe how a variable was stored, or the values that it used to hold.
var staleAttrs = []string{
	"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "valid_range", "valid_min", "valid_max",
	"unpacked_valid_range", "actual_range", "least_significant_digit", "_ChunkSizes",
}

// A packing says what a variable's stored numbers stand for.
type packing struct {
	stored        netcdf.Type
	modulus       float64 // added to negative numbers that are meant as unsigned
	missing       []float64
	low, high     float64 // the valid range, as stored
	scale, offset float64
	// decoded is the type in which xarray does the arithmetic, so that our values equal its own.
	decoded netcdf.Type

	overruled bool // a valid range in floats was taken as stored
	invalid   int  // the numbers that were decoded as gaps only for their range
}

func isFloat(t netcdf.Type) bool { return t == netcdf.Float32 || t == netcdf.Float64 }

// numbers returns an attribute's values, even if it holds them as text.
func numbers(attrs netcdf.Attrs, name string) ([]float64, netcdf.Type) {
	values, _ := attrs.Get(name)
	if spelt := parseNumbers(values.Text()); spelt != nil {
		return spelt, netcdf.Float64
	}
	if values.Len() == 0 || !values.Type.Numeric() {
		return nil, netcdf.Unsupported
	}
	return values.Floats(), values.Type
}

// parseNumbers reads text such as "0, 100", or returns nil.
func parseNumbers(text string) (values []float64) {
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		v, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return nil
		}
		values = append(values, v)
	}
	return values
}

// packingOf leaves out the valid range, which coordinates often outgrow when a file is cut or shifted.
func packingOf(v *netcdf.Var) *packing {
	p := &packing{stored: v.Type, scale: 1, low: -math.MaxFloat64, high: math.MaxFloat64, decoded: netcdf.Float64}
	if strings.EqualFold(v.Attrs.Text("_Unsigned"), "true") && !isFloat(v.Type) {
		p.modulus = math.Ldexp(1, 8*v.Type.Size())
	}
	fill, _ := numbers(v.Attrs, "_FillValue")
	if fill == nil && v.Type.Size() > 1 && p.modulus == 0 {
		fill = []float64{v.Type.DefaultFill()}
	}
	missing, _ := numbers(v.Attrs, "missing_value")
	for _, x := range append(fill, missing...) {
		p.missing = append(p.missing, p.asStored(x))
	}
	scale, scaleType := numbers(v.Attrs, "scale_factor")
	offset, offsetType := numbers(v.Attrs, "add_offset")
	single := v.Type == netcdf.Float32 || v.Type.Size() <= 2
	if scale != nil {
		p.scale, single = scale[0], scaleType == netcdf.Float32
	}
	if offset != nil {
		p.offset = offset[0]
		single = scaleType == netcdf.Float32 && offsetType == scaleType && v.Type != netcdf.Int32 && v.Type != netcdf.Uint32
	}
	if single {
		p.decoded = netcdf.Float32
	}
	return p
}

// asStored returns the number that the variable would hold for an attribute's value.
func (p *packing) asStored(x float64) float64 {
	if p.stored == netcdf.Float32 && math.Abs(x) <= math.MaxFloat32 {
		return float64(float32(x))
	}
	if x < 0 {
		return x + p.modulus
	}
	return x
}

// withRange adds the valid range, given the stored numbers.
//
// Limits are as stored, except that CF has floats on packed integers in unpacked units. Many files
// ignore that, so such limits are taken as stored if they then admit nearly as many values. Distinct
// values are counted, as a code for gaps is one of them however many cells it fills.
func (p *packing) withRange(attrs netcdf.Attrs, stored []float64) *packing {
	const nearly = 0.9
	unpacked, literal := p.limited(attrs, true), p.limited(attrs, false)
	whole := literal.low == math.Trunc(literal.low) && literal.high == math.Trunc(literal.high)
	if !whole || unpacked.low == literal.low && unpacked.high == literal.high {
		return unpacked
	}
	const enough = 1 << 16 // all that an int16 has
	distinct := map[float64]bool{}
	for i := 0; i < len(stored) && len(distinct) < enough; i++ {
		if !math.IsNaN(stored[i]) {
			distinct[stored[i]] = true
		}
	}
	admitted := func(q packing) (n float64) {
		for x := range distinct {
			if !math.IsNaN(q.decode(x)) {
				n++
			}
		}
		return n
	}
	n, others := admitted(*literal), admitted(*unpacked)
	if n == others || n < nearly*others {
		return unpacked
	}
	literal.overruled = true
	return literal
}

// limited returns a copy with the valid range, on one reading of limits that are floats.
func (p packing) limited(attrs netcdf.Attrs, floatsUnpacked bool) *packing {
	low, high := p.low, p.high
	limit := func(name string, i int, upper bool) {
		values, t := numbers(attrs, name)
		if i >= len(values) || math.IsNaN(values[i]) {
			return
		}
		x := p.asStored(values[i])
		if floatsUnpacked && isFloat(t) && !isFloat(p.stored) && (p.scale != 1 || p.offset != 0) {
			x, upper = math.Round((values[i]-p.offset)/p.scale), upper == (p.scale > 0)
		}
		if upper {
			high = min(high, x)
		} else {
			low = max(low, x)
		}
	}
	limit("valid_min", 0, false)
	limit("valid_max", 0, true)
	limit("valid_range", 0, false)
	limit("valid_range", 1, true)
	if low < high {
		p.low, p.high = low, high
	}
	return &p
}

func (p *packing) decodeAll(numbers []float64) {
	for i, x := range numbers {
		numbers[i] = p.decode(x)
	}
}

// packedStep returns the difference between the values of two integers in a row, or 0 if they are not packed.
func packedStep(scale, offset float64) float64 {
	if scale == 1 && offset == 0 {
		return 0
	}
	return math.Abs(scale)
}

func (p *packing) decode(x float64) float64 {
	if x < 0 {
		x += p.modulus
	}
	if math.IsNaN(x-x) || slices.Contains(p.missing, x) {
		return math.NaN()
	}
	if x < p.low || x > p.high {
		p.invalid++
		return math.NaN()
	}
	// The conversions keep the product from being fused with the sum.
	if p.decoded == netcdf.Float32 {
		return finite(float64(float32(float32(x)*float32(p.scale)) + float32(p.offset)))
	}
	return finite(float64(x*p.scale) + p.offset)
}

func finite(x float64) float64 {
	if math.IsInf(x, 0) {
		return math.NaN()
	}
	return x
}
