package hdf5

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// A Kind is a family of types.
type Kind int

// The kinds. An enumeration has that of its integers.
const (
	Unsupported Kind = iota
	Int
	Uint
	Float
	FixedString
	String
	References // a list of datasets
)

// A Type is that of stored values.
type Type struct {
	Kind Kind
	Size int // in bytes, as stored

	bigEndian   bool
	spacePadded bool
	name        string // if it is unsupported
}

// Values are a run of values.
type Values struct {
	Bytes   []byte   // numbers, big-endian; or strings of fixed length, as stored
	Strings []string // for String, and for FixedString when longer than one byte
	IDs     [][]int  // for References
}

// The classes of datatype.
const (
	integerClass   = 0
	floatClass     = 1
	stringClass    = 3
	bitFieldClass  = 4
	referenceClass = 7
	enumClass      = 8
	sequenceClass  = 9
)

var classNames = map[int]string{2: "time", 5: "opaque", 6: "compound", 7: "reference", 8: "nested enumeration", 9: "variable-length", 10: "array", 11: "complex"}

func (c *cursor) datatype() Type {
	class, flags, size := c.byte()&15, c.int(3), c.int(4)
	c.require(size > 0, "has a type of no size")
	t := Type{Size: size, name: classNames[class]}
	switch class {
	case integerClass, bitFieldClass:
		return c.integerType(flags, size)
	case floatClass:
		return c.floatType(flags, size)
	case stringClass:
		t.Kind, t.spacePadded = FixedString, flags&15 == 2
	case enumClass:
		if base, baseFlags := c.byte()&15, c.int(3); base == integerClass && c.int(4) == size {
			return c.integerType(baseFlags, size)
		}
	case sequenceClass:
		c.require(size == 8+c.r.offsetSize, "has a variable-length type of the wrong size")
		if isString := flags&15 == 1; isString {
			t.Kind = String
		} else if base, toObject := c.byte()&15, c.int(3)&15 == 0; base == referenceClass && toObject {
			t.Kind = References
		}
	}
	if t.name == "" {
		t.name = fmt.Sprintf("class %d", class)
	}
	return t
}

func (c *cursor) integerType(flags, size int) Type {
	const bigEndian, signed = 1, 8
	offset, precision := c.int(2), c.int(2)
	if offset != 0 || precision != 8*size || !slices.Contains([]int{1, 2, 4, 8}, size) {
		return Type{Size: size, name: fmt.Sprintf("%d-bit integer", precision)}
	}
	t := Type{Kind: Uint, Size: size, bigEndian: flags&bigEndian != 0}
	if flags&signed != 0 {
		t.Kind = Int
	}
	return t
}

// ieee gives the properties of IEEE floats by size: offset, precision, the place and
// width of the exponent and of the mantissa, and the bias.
var ieee = map[int]string{
	4: "\x00\x00\x20\x00\x17\x08\x00\x17\x7f\x00\x00\x00",
	8: "\x00\x00\x40\x00\x34\x0b\x00\x34\xff\x03\x00\x00",
}

func (c *cursor) floatType(flags, size int) Type {
	const bigEndian, vaxOrder = 1, 0x40
	if string(c.bytes(12)) != ieee[size] || flags&vaxOrder != 0 {
		return Type{Size: size, name: fmt.Sprintf("unusual %d-bit float", 8*size)}
	}
	return Type{Kind: Float, Size: size, bigEndian: flags&bigEndian != 0}
}

// decode turns the rest of the cursor's bytes into values, in place where it can.
func (t Type) decode(c *cursor) (v Values) {
	switch t.Kind {
	case Int, Uint, Float:
		v.Bytes = c.bytes(c.left())
		for i := 0; !t.bigEndian && t.Size > 1 && i < len(v.Bytes); i += t.Size {
			slices.Reverse(v.Bytes[i : i+t.Size])
		}
	case FixedString:
		v.Bytes = c.b[c.at:]
		for t.Size > 1 && c.left() > 0 {
			s := c.text(t.Size)
			if t.spacePadded {
				s = strings.TrimRight(s, " ")
			}
			v.Strings = append(v.Strings, s)
		}
	case String:
		for c.left() > 0 {
			v.Strings = append(v.Strings, c.sequence(1))
		}
	case References:
		for c.left() > 0 {
			v.IDs = append(v.IDs, c.references())
		}
	}
	return v
}

func (c *cursor) references() (ids []int) {
	data := c.sequence(c.r.offsetSize)
	c.spend(len(data))
	for list := (&cursor{r: c.r, what: c.what, origin: c.origin, b: []byte(data)}); list.left() > 0; {
		ids = append(ids, list.address())
	}
	return ids
}

// copied returns a cursor on a copy of the next n bytes, which decode may change.
func (c *cursor) copied(what string, n int) *cursor {
	part := c.part(what, n)
	part.b = bytes.Clone(part.b)
	return part
}

// dataspace returns a shape and its limits, which are undefined where there is none. A
// null dataspace has the shape [0].
func (c *cursor) dataspace() (shape, limits []int) {
	const null = 2
	version, rank, hasLimits := c.version(1, 2), c.byte(), c.byte()&1 != 0
	c.require(rank <= maxRank, "has too many dimensions")
	if version == 1 {
		c.skip(5)
	} else if c.byte() == null {
		return []int{0}, []int{0}
	}
	for range rank {
		shape = append(shape, c.length())
	}
	limits = slices.Clone(shape)
	for d := 0; hasLimits && d < rank; d++ {
		limits[d] = c.optional(c.r.lengthSize)
		c.require(limits[d] == undefined || limits[d] >= shape[d], "has a dimension longer than its own limit")
	}
	return shape, limits
}
