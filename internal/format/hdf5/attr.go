package hdf5

import (
	"cmp"
	"slices"

	"github.com/krig/krig/internal/format/slab"
)

// An Attr is an attribute. One of an unsupported type has no values.
type Attr struct {
	Name  string
	Type  Type
	Shape []int
	Values

	order int
}

// attrs reads an object's attributes, in the order of their creation if that is recorded.
func (r *reader) attrs(o object) (attrs []Attr) {
	for _, m := range o {
		if m.kind == attrMessage {
			attrs = append(attrs, m.open().attr(m.order))
		}
	}
	if info := o.find(attrInfoMessage); info != nil {
		attrs = append(attrs, r.denseAttrs(info)...)
	}
	slices.SortStableFunc(attrs, func(a, b Attr) int { return cmp.Compare(a.order, b.order) })
	return attrs
}

func (r *reader) denseAttrs(info *cursor) (attrs []Attr) {
	heap, index := info.denseStorage(2)
	if heap == nil {
		return nil
	}
	r.btree2(index, func(record *cursor) {
		id, flags, order := record.part("heap ID", 8), record.byte(), record.int(4)
		if flags&sharedFlag != 0 {
			attrs = append(attrs, id.sharedInHeap(attrMessage).attr(order))
		} else {
			attrs = append(attrs, heap.get(id).attr(order))
		}
	})
	return attrs
}

func (c *cursor) attr(order int) Attr {
	const sharedType, sharedSpace = 1, 2
	version, flags := c.version(1, 3), c.byte()
	nameSize, typeSize, spaceSize := c.int(2), c.int(2), c.int(2)
	if version == 3 {
		c.skip(1) // the name's character set
	}
	field := func(size int) *cursor {
		part := c.part("attribute", size)
		if version == 1 {
			c.align()
		}
		return part
	}
	name, datatype, dataspace := field(nameSize), field(typeSize), field(spaceSize)
	if version > 1 && flags&sharedType != 0 {
		datatype = datatype.shared(datatypeMessage)
	}
	if version > 1 && flags&sharedSpace != 0 {
		dataspace = dataspace.shared(dataspaceMessage)
	}
	a := Attr{Name: name.text(nameSize), Type: datatype.datatype(), order: order}
	a.Shape, _ = dataspace.dataspace()
	if a.Type.Kind != Unsupported {
		a.Values = a.Type.decode(c.copied("attribute", slab.Len([]int{slab.Len(a.Shape), a.Type.Size})))
	}
	for _, s := range a.Strings {
		c.spend(len(s))
	}
	return a
}
