package hdf5

import (
	"fmt"
	"slices"
)

// sequenceSize is that of a value of variable length: a count, and a place in the global heap.
const sequenceSize = 16

func typeHead(class, version, flags, size int) []byte {
	return le.AppendUint32(le.AppendUint32(nil, uint32(class|version<<4|flags<<8)), uint32(size))
}

// encode returns the datatype message of little-endian numbers, or of a string of fixed length.
func (t Type) encode() []byte {
	const signed, impliedBit = 0x08, 0x20
	switch t.Kind {
	case FixedString:
		return typeHead(stringClass, 1, 0, max(t.Size, 1))
	case Float:
		signBit := 8*t.Size - 1
		return append(typeHead(floatClass, 1, impliedBit|signBit<<8, t.Size), ieee[t.Size]...)
	case Int:
		return append(typeHead(integerClass, 1, signed, t.Size), 0, 0, byte(8*t.Size), 0)
	}
	return append(typeHead(integerClass, 1, 0, t.Size), 0, 0, byte(8*t.Size), 0)
}

// littleEndian returns a copy of big-endian values.
func (t Type) littleEndian(b []byte) []byte {
	b = slices.Clone(b)
	if t.Kind != FixedString {
		for value := range slices.Chunk(b, t.Size) {
			slices.Reverse(value)
		}
	}
	return b
}

func encodeDataspace(shape []int, unlimited []bool) []byte {
	const version, hasLimits, scalar, simple = 2, 1, 0, 1
	if len(shape) == 0 {
		return []byte{version, 0, 0, scalar}
	}
	limits := slices.Clone(shape)
	for d, grows := range unlimited {
		if grows {
			limits[d] = undefined
		}
	}
	return appendLongs([]byte{version, byte(len(shape)), hasLimits, simple}, slices.Concat(shape, limits)...)
}

func encodeAttribute(name string, datatype, dataspace, data []byte) []byte {
	const version, utf8 = 3, 1
	b := []byte{version, 0}
	for _, size := range []int{len(name) + 1, len(datatype), len(dataspace)} {
		b = le.AppendUint16(b, uint16(size))
	}
	return slices.Concat(b, []byte{utf8}, []byte(name), []byte{0}, datatype, dataspace, data)
}

func (f *writer) attribute(a Attr) []byte {
	const nullSpace, utf8String = "\x02\x00\x00\x02", 0x101
	space := encodeDataspace(a.Shape, nil)
	if len(a.Bytes) == 0 {
		space = []byte(nullSpace)
	}
	b := encodeAttribute(a.Name, a.Type.encode(), space, a.Type.littleEndian(a.Bytes))
	switch {
	case len(b) <= maxMessageSize:
	case a.Type.Kind == FixedString: // a long history, say, which the heap has room for
		datatype := append(typeHead(sequenceClass, 1, utf8String, sequenceSize), Type{Kind: Uint, Size: 1}.encode()...)
		return encodeAttribute(a.Name, datatype, space, f.inHeap(a.Bytes, len(a.Bytes)))
	default:
		f.err = fmt.Errorf("the attribute %q has more than 64 kB of numbers; remove it with `ncatted`", a.Name)
	}
	return b
}

var referenceType = typeHead(referenceClass, 1, 0, 8)

// dimensionList is the attribute that leads from a dataset to its scales.
func (f *writer) dimensionList(scales []int) []byte {
	var data []byte
	for _, scale := range scales {
		data = append(data, f.inHeap(appendLongs(nil, f.headerAddresses[scale]), 1)...)
	}
	datatype := append(typeHead(sequenceClass, 1, 0, sequenceSize), referenceType...)
	return encodeAttribute("DIMENSION_LIST", datatype, encodeDataspace([]int{len(scales)}, nil), data)
}

// referenceList is the attribute that leads from a scale to its datasets.
func (f *writer) referenceList(users []scaleUser) []byte {
	const compoundClass, members, size = 6, 2, 12
	var data []byte
	for _, u := range users {
		data = le.AppendUint32(appendLongs(data, f.headerAddresses[u.dataset]), uint32(u.dim))
	}
	// Each member is a name, an offset and a type.
	datatype := slices.Concat(typeHead(compoundClass, 3, members, size),
		[]byte("dataset\x00\x00"), referenceType,
		[]byte("dimension\x00\x08"), Type{Kind: Int, Size: 4}.encode())
	return encodeAttribute("REFERENCE_LIST", datatype, encodeDataspace([]int{len(users)}, nil), data)
}
