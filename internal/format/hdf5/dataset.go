package hdf5

import (
	"errors"
	"fmt"

	"github.com/krig/krig/internal/format/slab"
)

// A Dataset is an array whose last dimension varies fastest.
type Dataset struct {
	Name  string
	ID    int // by which references know it
	Type  Type
	Shape []int
	Attrs []Attr
	Err   error // why it cannot be read, if its description shows that

	file    *File
	limits  []int
	fill    []byte // one value, or nil for zeros
	compact []byte // the values, if they lie in the header
	address int    // of the values, if they are contiguous
	chunks  *chunks
}

// Unlimited reports whether a dimension may grow without end.
func (d *Dataset) Unlimited(dim int) bool { return d.limits[dim] == undefined }

func (r *reader) readDataset(name string, address int, o object) *Dataset {
	d := &Dataset{Name: name, ID: address, Attrs: r.attrs(o), file: r.File, address: undefined}
	datatype, dataspace := o.find(datatypeMessage), o.find(dataspaceMessage)
	if datatype == nil || dataspace == nil {
		r.damaged("dataset", address, "lacks a type or a shape")
	}
	d.Type = datatype.datatype()
	d.Shape, d.limits = dataspace.dataspace()
	switch {
	case d.Type.Kind == Unsupported || d.Type.Kind == References:
		d.Err = fmt.Errorf("%s types are not supported; save what you need as plain numbers, with xarray or h5py", d.Type.name)
	case o.find(externalFilesMessage) != nil:
		d.Err = errors.New("values kept in other files are not supported; convert the file with `nccopy`")
	default:
		d.Err = r.CheckSize(d.Shape, d.Type.Size)
	}
	if d.Err == nil {
		d.Err = d.readStorage(o)
	}
	return d
}

func (d *Dataset) readStorage(o object) (err error) {
	defer catch(&err)
	d.readFill(o)
	size := slab.Len([]int{slab.Len(d.Shape), d.Type.Size})
	d.readLayout(o.find(layoutMessage), size)
	if d.address != undefined {
		d.file.checkRange("dataset", d.address, size)
	}
	if c := o.find(filtersMessage); c != nil && d.chunks != nil {
		d.chunks.filters = c.filters()
	}
	return nil
}

func (d *Dataset) readFill(o object) {
	c := o.find(fillMessage)
	if c == nil {
		c = o.find(oldFillMessage)
	} else if !c.fillIsDefined() {
		return
	}
	if c == nil {
		return
	}
	if size := c.optional(4); size > 0 {
		c.require(size == d.Type.Size, "has a fill value of the wrong size")
		d.fill = c.bytes(size)
	}
}

func (c *cursor) fillIsDefined() bool {
	if c.version(1, 3) == 3 {
		return c.byte()&0x20 != 0
	}
	c.skip(2)
	return c.byte() != 0
}

// The classes of layout.
const (
	compactLayout = iota
	contiguousLayout
	chunkedLayout
	virtualLayout
)

func (d *Dataset) readLayout(c *cursor, size int) {
	version := c.version(1, 5)
	if version < 3 {
		d.readOldLayout(c, size)
		return
	}
	switch class := c.byte(); class {
	case compactLayout:
		c.require(c.int(2) == size, "has the wrong size for its dataset")
		d.compact = c.bytes(size)
	case contiguousLayout:
		d.address = c.address()
		c.require(c.length() == size || d.address == undefined, "has the wrong size for its dataset")
	case chunkedLayout:
		d.chunks = d.readChunkedLayout(c, version)
	default:
		c.require(class == virtualLayout, "has an unknown layout")
		fail(errors.New("virtual datasets are not supported; convert the file with `nccopy`"))
	}
}

// readOldLayout reads versions 1 and 2, which state a shape whatever the class.
func (d *Dataset) readOldLayout(c *cursor, size int) {
	rank, class := c.byte()-1, c.byte()
	c.skip(5)
	switch class {
	case contiguousLayout:
		d.address = c.address()
	case chunkedLayout:
		d.chunks = d.newChunks()
		d.chunks.indexAddress = c.address()
		d.chunks.readShape(c, rank, 4)
	default:
		c.skip(4 * (rank + 1))
		c.require(class == compactLayout && c.int(4) == size, "has an unknown layout")
		d.compact = c.bytes(size)
	}
}

// Read returns count values along each dimension, from start.
func (d *Dataset) Read(start, count []int) (_ Values, err error) {
	if d.Err != nil {
		return Values{}, d.Err
	}
	if err := slab.Check(d.Shape, start, count); err != nil || slab.Len(count) == 0 {
		return Values{}, err
	}
	defer catch(&err)
	size := d.Type.Size
	out := make([]byte, slab.Len(count)*size)
	from, to := slab.In(d.Shape, start), slab.In(count, nil)
	switch {
	case d.chunks != nil:
		d.chunks.read(out, start, count)
	case d.compact != nil:
		slab.Copy(out, d.compact, size, slab.Runs(count, from, to))
	case d.address != undefined:
		for run := range slab.Runs(count, from, to) {
			d.file.readInto(out[run.To*size:][:run.Len*size], d.address+run.From*size)
		}
	default:
		slab.Fill(out, d.fill)
	}
	r := d.file.newReader()
	r.budget = 2 * d.file.size // strings may take up all of the file
	return d.Type.decode(&cursor{r: r, what: "dataset", origin: d.ID, b: out}), nil
}
