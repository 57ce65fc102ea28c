package hdf5

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
)

// A NewDataset is an array to write.
type NewDataset struct {
	Name      string
	Type      Type
	Shape     []int
	Unlimited []bool // for each dimension
	Attrs     []Attr
	Fill      []byte // one value, big-endian; may be nil
	// Scales has, for each dimension, the place of its dimension scale among the file's
	// datasets. It is nil if there are none.
	Scales []int
	// Read gives a slice of the values, big-endian. If it is nil, none are stored.
	Read func(start, count []int) ([]byte, error)
}

const (
	maxRank        = 32
	maxMessageSize = math.MaxUint16
	superblockSize = 48
)

var le = binary.LittleEndian

// A writer lays out a file. Headers refer to each other, but their sizes do not depend on
// those addresses, so a first pass finds the addresses and a second one uses them.
type writer struct {
	attrs    []Attr
	datasets []NewDataset
	stored   []storage

	heap                  [][]byte // the objects of the global heap
	heapAddress           int
	rootAddress, fileSize int
	headerAddresses       []int
	dataAddresses         []int
	err                   error
}

// Write writes a file of one group, in the format of HDF5 1.8, with the order of creation
// recorded as NetCDF-4 needs. Large arrays are shuffled and deflated, and are held in that
// form until all have been read. Attributes may be numbers, or a FixedString whose Size is
// its length.
func Write(w io.Writer, attrs []Attr, datasets []NewDataset) error {
	if err := Check(attrs, datasets); err != nil {
		return err
	}
	f := newWriter(attrs, datasets)
	for i, d := range datasets {
		if err := f.stored[i].load(d); err != nil {
			return err
		}
	}
	f.metadata()
	out := bufio.NewWriterSize(w, 1<<16)
	_, _ = out.Write(f.metadata()) // Flush reports any error
	for i, s := range f.stored {
		index, _ := s.index(f.dataAddresses[i])
		_, _ = out.Write(index)
		for _, c := range s.chunks {
			_, _ = out.Write(c.data)
		}
	}
	return out.Flush()
}

// Check reports what [Write] would refuse, without reading any values.
func Check(attrs []Attr, datasets []NewDataset) error {
	for _, d := range datasets {
		if len(d.Shape) > maxRank {
			return fmt.Errorf("%q has %d dimensions, and HDF5 allows %d", d.Name, len(d.Shape), maxRank)
		}
	}
	f := newWriter(attrs, datasets)
	f.metadata()
	return f.err
}

func newWriter(attrs []Attr, datasets []NewDataset) *writer {
	n := len(datasets)
	f := &writer{attrs: attrs, datasets: datasets, headerAddresses: make([]int, n), dataAddresses: make([]int, n)}
	for _, d := range datasets {
		f.stored = append(f.stored, planStorage(d))
	}
	return f
}

// metadata returns all that precedes the values, and updates the addresses.
func (f *writer) metadata() []byte {
	f.heap = nil
	f.rootAddress = superblockSize
	body := f.rootHeader()
	users := f.scaleUsers()
	for i := range f.datasets {
		header := f.datasetHeader(i, users[i])
		f.headerAddresses[i] = superblockSize + len(body)
		body = append(body, header...)
	}
	f.heapAddress = superblockSize + len(body)
	body = append(body, f.globalHeap()...)
	f.fileSize = superblockSize + len(body)
	for i, s := range f.stored {
		f.dataAddresses[i] = f.fileSize
		f.fileSize += s.size()
	}
	const version, fieldSize = 2, 8
	head := append([]byte(signature), version, fieldSize, fieldSize, 0)
	head = appendLongs(head, 0, undefined, f.fileSize, f.rootAddress)
	return append(withChecksum(head), body...)
}

func appendLongs(b []byte, values ...int) []byte {
	for _, v := range values {
		b = le.AppendUint64(b, uint64(v))
	}
	return b
}

func withChecksum(b []byte) []byte { return le.AppendUint32(b, lookup3(b)) }

// A header is the messages of an object that is being written.
type header struct {
	messages []byte
	attrs    int
}

// add appends a message. Only attributes have an order.
func (h *header) add(kind int, body []byte) {
	order := 0
	if kind == attrMessage {
		order = h.attrs
		h.attrs++
	}
	h.messages = le.AppendUint16(append(h.messages, byte(kind)), uint16(len(body)))
	h.messages = le.AppendUint16(append(h.messages, 0), uint16(order))
	h.messages = append(h.messages, body...)
}

// trackedAndIndexed says of links or attributes that their order of creation is kept.
const trackedAndIndexed = 3

func (f *writer) finish(h *header, attrs []Attr) []byte {
	for _, a := range attrs {
		h.add(attrMessage, f.attribute(a))
	}
	if h.attrs >= math.MaxUint16 {
		f.err = fmt.Errorf("%d attributes are more than HDF5 can keep in order", h.attrs)
	}
	info := le.AppendUint16([]byte{0, trackedAndIndexed}, uint16(h.attrs))
	h.add(attrInfoMessage, appendLongs(info, undefined, undefined, undefined))
	const version, fourByteSize = 2, 2
	b := append([]byte("OHDR"), version, fourByteSize|trackedAndIndexed<<2)
	b = le.AppendUint32(b, uint32(len(h.messages)))
	return withChecksum(append(b, h.messages...))
}

func (f *writer) rootHeader() []byte {
	const groupInfoMessage = 0x0a
	const twoByteLength, hasOrder, hasCharset, utf8 = 0x01, 0x04, 0x10, 1
	h := &header{}
	h.add(linkInfoMessage, appendLongs([]byte{0, trackedAndIndexed}, len(f.datasets), undefined, undefined, undefined))
	h.add(groupInfoMessage, []byte{0, 0})
	for i, d := range f.datasets {
		link := appendLongs([]byte{1, twoByteLength | hasOrder | hasCharset}, i)
		link = le.AppendUint16(append(link, utf8), uint16(len(d.Name)))
		h.add(linkMessage, appendLongs(append(link, d.Name...), f.headerAddresses[i]))
	}
	return f.finish(h, f.attrs)
}

// A scaleUser is a dimension of a dataset that a scale is attached to.
type scaleUser struct{ dataset, dim int }

func (f *writer) scaleUsers() [][]scaleUser {
	users := make([][]scaleUser, len(f.datasets))
	for i, d := range f.datasets {
		for dim, scale := range d.Scales {
			users[scale] = append(users[scale], scaleUser{i, dim})
		}
	}
	return users
}

func (f *writer) datasetHeader(i int, users []scaleUser) []byte {
	d, s, h := f.datasets[i], f.stored[i], &header{}
	h.add(dataspaceMessage, encodeDataspace(d.Shape, d.Unlimited))
	h.add(datatypeMessage, d.Type.encode())
	h.add(fillMessage, s.fillMessage(d))
	if s.chunkShape != nil {
		h.add(filtersMessage, s.filtersMessage())
	}
	h.add(layoutMessage, s.layoutMessage(f.dataAddresses[i]))
	if d.Scales != nil {
		h.add(attrMessage, f.dimensionList(d.Scales))
	}
	// Readers of NetCDF do without this list, so one that is too long is left out.
	if list := f.referenceList(users); users != nil && len(list) <= maxMessageSize {
		h.add(attrMessage, list)
	}
	return f.finish(h, d.Attrs)
}

// inHeap stores a value of variable length, and returns what stands for it.
func (f *writer) inHeap(data []byte, items int) []byte {
	f.heap = append(f.heap, data)
	id := appendLongs(le.AppendUint32(nil, uint32(items)), f.heapAddress)
	return le.AppendUint32(id, uint32(len(f.heap)))
}

func (f *writer) globalHeap() []byte {
	const leastSize, headSize = 4096, 16
	if len(f.heap) == 0 {
		return nil
	}
	if len(f.heap) > math.MaxUint16 {
		f.err = fmt.Errorf("%d datasets are too many for one HDF5 group", len(f.datasets))
	}
	var objects []byte
	for i, data := range f.heap {
		objects = appendLongs(objects, i+1, len(data)) // the index is followed by zeros
		objects = append(append(objects, data...), make([]byte, -len(data)&7)...)
	}
	size := max(leastSize, 2*headSize+len(objects))
	b := appendLongs([]byte("GCOL\x01\x00\x00\x00"), size)
	b = append(b, objects...)
	b = appendLongs(b, 0, size-len(b)) // the free space
	return append(b, make([]byte, size-len(b))...)
}
