package netcdf

import (
	"encoding/binary"
	"math"
	"strings"
)

// A Type is that of stored values. The numbers are the format's own.
type Type uint8

// The types. Unsupported stands for compound, opaque and ragged ones.
const (
	Unsupported Type = iota
	Int8
	Char
	Int16
	Int32
	Float32
	Float64
	Uint8
	Uint16
	Uint32
	Int64
	Uint64
	String
)

var types = [...]struct {
	name string
	size int
	fill string
}{
	Unsupported: {"unsupported", 0, ""},
	Int8:        {"int8", 1, "\x81"},
	Char:        {"char", 1, "\x00"},
	Int16:       {"int16", 2, "\x80\x01"},
	Int32:       {"int32", 4, "\x80\x00\x00\x01"},
	Float32:     {"float32", 4, "\x7c\xf0\x00\x00"},
	Float64:     {"float64", 8, "\x47\x9e\x00\x00\x00\x00\x00\x00"},
	Uint8:       {"uint8", 1, "\xff"},
	Uint16:      {"uint16", 2, "\xff\xff"},
	Uint32:      {"uint32", 4, "\xff\xff\xff\xff"},
	Int64:       {"int64", 8, "\x80\x00\x00\x00\x00\x00\x00\x02"},
	Uint64:      {"uint64", 8, "\xff\xff\xff\xff\xff\xff\xff\xfe"},
	String:      {"string", 0, ""},
}

var bigEndian = binary.BigEndian

func (t Type) String() string { return types[t].name }

// Size returns the bytes in one value, or 0 if that is not fixed.
func (t Type) Size() int { return types[t].size }

// Numeric reports whether values of the type are numbers.
func (t Type) Numeric() bool { return t != Char && t.Size() > 0 }

// DefaultFill returns what a numeric variable without a _FillValue holds where nothing
// was written.
func (t Type) DefaultFill() float64 { return t.decode([]byte(types[t].fill)) }

func (t Type) decode(b []byte) float64 {
	switch t {
	case Int8:
		return float64(int8(b[0]))
	case Uint8:
		return float64(b[0])
	case Int16:
		return float64(int16(bigEndian.Uint16(b)))
	case Uint16:
		return float64(bigEndian.Uint16(b))
	case Int32:
		return float64(int32(bigEndian.Uint32(b)))
	case Uint32:
		return float64(bigEndian.Uint32(b))
	case Int64:
		return float64(int64(bigEndian.Uint64(b)))
	case Uint64:
		return float64(bigEndian.Uint64(b))
	case Float32:
		return float64(math.Float32frombits(bigEndian.Uint32(b)))
	case Float64:
		return math.Float64frombits(bigEndian.Uint64(b))
	}
	return math.NaN()
}

func (t Type) encode(b []byte, x float64) []byte {
	var bits uint64
	switch {
	case t == Float32:
		bits = uint64(math.Float32bits(float32(x)))
	case t == Float64:
		bits = math.Float64bits(x)
	case math.IsNaN(x):
		return append(b, types[t].fill...)
	default:
		bits = t.nearestInteger(x)
	}
	for shift := 8 * (t.Size() - 1); shift >= 0; shift -= 8 {
		b = append(b, byte(bits>>shift))
	}
	return b
}

// nearestInteger returns the bits of the integer of type t that is nearest to x.
func (t Type) nearestInteger(x float64) uint64 {
	lowest, highest := 0.0, uint64(math.MaxUint64)>>(64-8*t.Size())
	if t == Int8 || t == Int16 || t == Int32 || t == Int64 {
		highest >>= 1
		lowest = -float64(highest + 1)
	}
	switch x = max(math.Round(x), lowest); {
	case x >= float64(highest):
		return highest
	case x < 0:
		return uint64(int64(x))
	}
	return uint64(x)
}

// Values are a run of stored values, held without loss.
type Values struct {
	Type    Type
	Bytes   []byte   // big-endian, for every type but String
	Strings []string // for String
}

// Numbers stores numbers as a numeric type. For an integer type they are rounded and held
// to its range, and NaN becomes its default fill value.
func Numbers(t Type, numbers ...float64) Values {
	b := make([]byte, 0, len(numbers)*t.Size())
	for _, x := range numbers {
		b = t.encode(b, x)
	}
	return Values{Type: t, Bytes: b}
}

// Text stores text as characters.
func Text(text string) Values { return Values{Type: Char, Bytes: []byte(text)} }

// Len returns the number of values.
func (v Values) Len() int {
	if size := v.Type.Size(); size > 0 {
		return len(v.Bytes) / size
	}
	return len(v.Strings)
}

// Floats returns the values as numbers, or nil if they are not numeric.
func (v Values) Floats() []float64 {
	if !v.Type.Numeric() {
		return nil
	}
	floats, size := make([]float64, v.Len()), v.Type.Size()
	for i := range floats {
		floats[i] = v.Type.decode(v.Bytes[i*size:])
	}
	return floats
}

// Text returns characters without their trailing NULs, or strings one to a line. For
// numbers it returns "".
func (v Values) Text() string {
	if v.Type == Char {
		return strings.TrimRight(string(v.Bytes), "\x00")
	}
	return strings.Join(v.Strings, "\n")
}
