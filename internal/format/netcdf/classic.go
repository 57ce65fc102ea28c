package netcdf

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/krig/krig/internal/format/slab"
)

// The tags of the lists in a classic header.
const (
	dimTag  = 10
	varTag  = 11
	attrTag = 12
)

// maxRank is the most dimensions that the format allows a variable.
const maxRank = 1024

// A headerReader reads a classic header. After its first error it returns zeros.
type headerReader struct {
	r         *bufio.Reader
	at, size  int
	countSize int // bytes in a count
	err       error
}

// An extent is where a variable lies in a classic file.
type extent struct {
	begin  int
	size   int // in bytes, without padding; of one record, if it has them
	record bool
}

func openClassic(r io.ReaderAt, size int64, version byte) (*File, error) {
	countSize, offsetSize := fieldSizes(version)
	h := &headerReader{r: bufio.NewReader(io.NewSectionReader(r, 0, size)), size: int(size), countSize: countSize}
	h.bytes(4)
	records := h.uint(countSize)
	f := &File{Dims: h.dims(), Attrs: h.attrs()}
	var extents []extent
	for n := h.list(varTag); n > 0 && h.err == nil; n-- {
		v := h.variable(f.Dims)
		h.uint(countSize) // its size, which overflows in large files
		f.Vars, extents = append(f.Vars, v), append(extents, extentOf(v, h.int(offsetSize)))
	}
	if h.err != nil {
		return nil, h.err
	}
	stride := recordSize(extents)
	if streamed := records == math.MaxUint64>>(64-8*countSize); streamed {
		records = uint64(recordsThatFit(extents, stride, h.size))
	}
	f.eachDim(func(d *Dim) {
		if d.Unlimited {
			d.Len = int(min(records, math.MaxInt))
		}
	})
	for i, v := range f.Vars {
		e := extents[i]
		if err := e.check(v, stride, h.at, h.size); err != nil {
			return nil, err
		}
		v.fetch = e.fetcher(r, v.Type, v.Shape(), stride)
	}
	return f, nil
}

// fieldSizes returns the bytes in a count and in an offset, for a version of the format.
func fieldSizes(version byte) (count, offset int) {
	switch version {
	case 1:
		return 4, 4
	case 2:
		return 4, 8
	}
	return 8, 8
}

func padding(n int) int { return -n & 3 }

func extentOf(v *Var, begin int) extent {
	shape, record := v.Shape(), len(v.Dims) > 0 && v.Dims[0].Unlimited
	if record {
		shape[0] = 1
	}
	return extent{begin, slab.Len(append(shape, v.Type.Size())), record}
}

// recordSize returns the distance between records. A lone record variable is not padded.
func recordSize(extents []extent) int {
	const tooLarge = math.MaxInt / 4
	n, last, total := 0, 0, 0
	for _, e := range extents {
		if e.record {
			n, last = n+1, min(e.size, tooLarge)
			total = min(total+last+padding(last), tooLarge)
		}
	}
	if n == 1 {
		return last
	}
	return total
}

func recordsThatFit(extents []extent, stride, fileSize int) int {
	for _, e := range extents {
		if e.record {
			return max(fileSize-e.begin, 0) / stride
		}
	}
	return 0
}

// check makes sure that a variable lies between the header and the end of the file.
func (e extent) check(v *Var, stride, headerSize, fileSize int) error {
	if v.Len() == 0 {
		return nil
	}
	end := float64(e.begin) + float64(e.size)
	if e.record {
		end += float64(v.Dims[0].Len-1) * float64(stride)
	}
	switch {
	case e.begin < headerSize:
		return v.blame(errors.New("it starts inside the header: the file is damaged"))
	case end > float64(fileSize):
		return v.blame(fmt.Errorf("it ends at byte %.15g, but the file has %d: it is cut short or damaged; fetch it again", end, fileSize))
	}
	return nil
}

func (e extent) fetcher(r io.ReaderAt, t Type, shape []int, stride int) func(start, count []int) (Values, error) {
	return func(start, count []int) (Values, error) {
		values := Values{Type: t, Bytes: make([]byte, slab.Len(count)*t.Size())}
		for run := range slab.Runs(count, slab.In(shape, start), slab.In(count, nil)) {
			from, rest := run.From*t.Size(), values.Bytes[run.To*t.Size():][:run.Len*t.Size()]
			for len(rest) > 0 {
				record, within := from/e.size, from%e.size
				n := min(len(rest), e.size-within)
				if got, err := r.ReadAt(rest[:n], int64(e.begin+record*stride+within)); got < n {
					return Values{}, err
				}
				from, rest = from+n, rest[n:]
			}
		}
		return values, nil
	}
}

func (h *headerReader) fail(format string, args ...any) {
	if h.err == nil {
		h.err = fmt.Errorf("the NetCDF header is cut short or damaged near byte %d: %s; fetch the file again", h.at, fmt.Sprintf(format, args...))
	}
}

// bytes reads n bytes and their padding.
func (h *headerReader) bytes(n int) []byte {
	if n > h.size-h.at-padding(n) {
		h.fail("it runs past the end of the file")
	}
	if h.err != nil {
		return nil
	}
	b := make([]byte, n+padding(n))
	_, h.err = io.ReadFull(h.r, b)
	h.at += len(b)
	return b[:n]
}

func (h *headerReader) uint(size int) (n uint64) {
	for _, b := range h.bytes(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (h *headerReader) int(size int) int { return int(min(h.uint(size), math.MaxInt)) }

func (h *headerReader) count() int { return h.int(h.countSize) }

func (h *headerReader) name() string {
	name := Values{Type: Char, Bytes: h.bytes(h.count())}.Text()
	if name == "" {
		h.fail("a name is empty")
	}
	return name
}

// list reads the start of a list, and returns its length.
func (h *headerReader) list(tag int) int {
	got, n := h.int(4), h.count()
	if got != tag && (got != 0 || n != 0) {
		h.fail("a list has tag %d instead of %d", got, tag)
	}
	return n
}

func (h *headerReader) valueType() Type {
	t := h.int(4)
	if t < int(Int8) || t > int(Uint64) {
		h.fail("there is no type %d", t)
		return Int8
	}
	return Type(t)
}

func (h *headerReader) dims() (dims []Dim) {
	for n := h.list(dimTag); n > 0 && h.err == nil; n-- {
		name, length := h.name(), h.count()
		dims = append(dims, Dim{name, length, length == 0})
	}
	return dims
}

func (h *headerReader) attrs() (attrs Attrs) {
	for n := h.list(attrTag); n > 0 && h.err == nil; n-- {
		name, t := h.name(), h.valueType()
		attrs = append(attrs, Attr{name, Values{Type: t, Bytes: h.bytes(slab.Len([]int{h.count(), t.Size()}))}})
	}
	return attrs
}

func (h *headerReader) variable(dims []Dim) *Var {
	v := &Var{Name: h.name()}
	rank := h.count()
	if rank > maxRank {
		h.fail("variable %q has %d dimensions", v.Name, rank)
	}
	for i := 0; i < rank && h.err == nil; i++ {
		if id := h.count(); id >= len(dims) || i > 0 && dims[id].Unlimited {
			h.fail("variable %q cannot have dimension %d", v.Name, id)
		} else {
			v.Dims = append(v.Dims, dims[id])
		}
	}
	v.Attrs, v.Type = h.attrs(), h.valueType()
	return v
}
