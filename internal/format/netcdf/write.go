package netcdf

import (
	"bufio"
	"io"
	"math"
	"slices"

	"github.com/krig/krig/internal/format/hdf5"
	"github.com/krig/krig/internal/format/slab"
)

// pieceSize bounds the bytes that Write reads at once. The larger it is, the less often a
// compressed chunk of the source has to be unpacked again.
const pieceSize = 32 << 20

// Write streams a classic file (CDF-2) if that can hold f's types and sizes, and otherwise
// does as [WriteCompressed]. The variables may come from opened files and from NewVar, and
// f.Dims need not list their dimensions. One whose Err is not nil fails the call before
// anything is written, so a caller that can do without it should leave it out.
//
// Both formats get the classic data model. "group/name" becomes "group_name", with a
// number if that is taken, and strings become characters. One dimension stays unlimited,
// if it comes first in all its variables; any other of length zero is left out, with its
// variables, which hold no values.
func Write(w io.Writer, f *File) error { return write(w, f, pieceSize) }

// WriteCompressed is like [Write], but always writes NetCDF-4, with deflate.
func WriteCompressed(w io.Writer, f *File) error {
	f, err := flatten(f)
	if err != nil {
		return err
	}
	return writeHDF5(w, f)
}

// Check reports what [Write] or [WriteCompressed] would refuse, without reading any numbers.
func Check(f *File, compressed bool) error {
	f, err := flatten(f)
	if err != nil || !compressed && fitsClassic(f) {
		return err
	}
	return hdf5.Check(asHDF5(f))
}

func writeHDF5(w io.Writer, f *File) error {
	attrs, datasets := asHDF5(f)
	return hdf5.Write(w, attrs, datasets)
}

func write(w io.Writer, f *File, pieceSize int) error {
	f, err := flatten(f)
	if err != nil {
		return err
	}
	if !fitsClassic(f) {
		return writeHDF5(w, f)
	}
	extents := make([]extent, len(f.Vars))
	for i, v := range f.Vars {
		extents[i] = extentOf(v, 0)
	}
	place(extents, len(encodeHeader(f, extents)))
	out := &dataWriter{bufio.NewWriterSize(w, 1<<16), pieceSize}
	if _, err := out.Write(encodeHeader(f, extents)); err != nil {
		return err
	}
	var recordVars []*Var
	for i, v := range f.Vars {
		if extents[i].record {
			recordVars = append(recordVars, v)
		} else if err := out.slice(v, make([]int, len(v.Dims)), v.Shape(), true); err != nil {
			return err
		}
	}
	if err := out.records(recordVars, recordSize(extents)); err != nil {
		return err
	}
	return out.Flush()
}

// fitsClassic reports whether CDF-2 can hold a file. CDF-5 could hold more, but many builds of
// GDAL do not open it.
func fitsClassic(f *File) bool {
	wide := func(a Attr) bool { return a.Type > Float64 }
	long := func(d Dim) bool { return d.Len > math.MaxInt32-3 }
	beyond := func(v *Var) bool {
		return v.Type > Float64 || slices.ContainsFunc(v.Attrs, wide) || int64(extentOf(v, 0).size) > math.MaxUint32-3
	}
	return !slices.ContainsFunc(f.Attrs, wide) && !slices.ContainsFunc(f.Dims, long) && !slices.ContainsFunc(f.Vars, beyond)
}

// place lays out the fixed variables from an offset, and then the first record.
func place(extents []extent, offset int) {
	for _, record := range []bool{false, true} {
		for i, e := range extents {
			if e.record == record {
				extents[i].begin = offset
				offset += e.size + padding(e.size)
			}
		}
	}
}

type headerWriter struct {
	b         []byte
	countSize int
}

func encodeHeader(f *File, extents []extent) []byte {
	const version = 2
	countSize, offsetSize := fieldSizes(version)
	h := &headerWriter{append([]byte(classicMagic), version), countSize}
	records := 0
	if i := slices.IndexFunc(f.Dims, func(d Dim) bool { return d.Unlimited }); i >= 0 {
		records = f.Dims[i].Len
	}
	h.count(records)
	h.list(dimTag, len(f.Dims))
	ids := map[string]int{}
	for i, dim := range f.Dims {
		ids[dim.Name] = i
		h.name(dim.Name)
		if dim.Unlimited {
			dim.Len = 0
		}
		h.count(dim.Len)
	}
	h.attrs(f.Attrs)
	h.list(varTag, len(f.Vars))
	for i, v := range f.Vars {
		h.name(v.Name)
		h.count(len(v.Dims))
		for _, dim := range v.Dims {
			h.count(ids[dim.Name])
		}
		h.attrs(v.Attrs)
		h.int(int(v.Type), 4)
		h.count(extents[i].size + padding(extents[i].size))
		h.int(extents[i].begin, offsetSize)
	}
	return h.b
}

func (h *headerWriter) int(n, size int) {
	h.b = append(h.b, bigEndian.AppendUint64(nil, uint64(n))[8-size:]...)
}

func (h *headerWriter) count(n int) { h.int(n, h.countSize) }

func (h *headerWriter) values(v Values) {
	h.count(v.Len())
	h.b = append(append(h.b, v.Bytes...), make([]byte, padding(len(v.Bytes)))...)
}

func (h *headerWriter) name(name string) { h.values(Text(name)) }

func (h *headerWriter) list(tag, n int) {
	if n == 0 {
		tag = 0
	}
	h.int(tag, 4)
	h.count(n)
}

func (h *headerWriter) attrs(attrs Attrs) {
	h.list(attrTag, len(attrs))
	for _, a := range attrs {
		h.name(a.Name)
		h.int(int(a.Type), 4)
		h.values(a.Values)
	}
}

type dataWriter struct {
	*bufio.Writer
	pieceSize int
}

// slice copies a slice of a variable, a piece at a time.
func (w *dataWriter) slice(v *Var, start, count []int, padded bool) error {
	for start, count := range slab.Pieces(start, count, max(w.pieceSize/v.Type.Size(), 1)) {
		values, err := v.ReadRaw(start, count)
		if err != nil {
			return err
		}
		if _, err := w.Write(values.Bytes); err != nil {
			return err
		}
	}
	return w.pad(v, slab.Len(count)*v.Type.Size(), padded)
}

// pad follows size bytes of a variable with fill values, up to a multiple of four.
func (w *dataWriter) pad(v *Var, size int, padded bool) error {
	if !padded || padding(size) == 0 {
		return nil
	}
	_, err := w.Write(slices.Repeat(v.fillBytes(), 3)[:padding(size)])
	return err
}

// fillBytes returns a variable's fill value, if its type is not String.
func (v *Var) fillBytes() []byte {
	if fill, _ := v.Attrs.Get("_FillValue"); fill.Type == v.Type && fill.Len() == 1 {
		return fill.Bytes
	}
	return []byte(types[v.Type].fill)
}

// records interleaves the record variables.
func (w *dataWriter) records(vars []*Var, stride int) error {
	if len(vars) == 0 {
		return nil
	}
	total, step := vars[0].Dims[0].Len, max(w.pieceSize/stride, 1)
	for first := 0; first < total; first += step {
		if n := min(step, total-first); n > 1 {
			if err := w.smallRecords(vars, first, n); err != nil {
				return err
			}
			continue
		}
		for _, v := range vars {
			start, count := v.recordSlice(first, 1)
			if err := w.slice(v, start, count, len(vars) > 1); err != nil {
				return err
			}
		}
	}
	return nil
}

// smallRecords copies n records that fit in memory together.
func (w *dataWriter) smallRecords(vars []*Var, first, n int) (err error) {
	values := make([]Values, len(vars))
	for i, v := range vars {
		if values[i], err = v.ReadRaw(v.recordSlice(first, n)); err != nil {
			return err
		}
	}
	for record := range n {
		for i, v := range vars {
			size := len(values[i].Bytes) / n
			if _, err := w.Write(values[i].Bytes[record*size:][:size]); err != nil {
				return err
			}
			if err := w.pad(v, size, len(vars) > 1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *Var) recordSlice(first, n int) (start, count []int) {
	start, count = make([]int, len(v.Dims)), v.Shape()
	start[0], count[0] = first, n
	return start, count
}
