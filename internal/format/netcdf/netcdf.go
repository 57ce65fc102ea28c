// Package netcdf reads NetCDF files, classic (CDF-1, 2 and 5) and NetCDF-4, and writes
// CDF-2 and NetCDF-4. It gives values as they are stored: scales, fill values and the other
// conventions are the caller's to apply.
package netcdf

import (
	"bytes"
	"errors"
	"io"
)

const (
	classicMagic = "CDF"
	hdf4Magic    = "\x0e\x03\x13\x01"
	hdf5Magic    = "\x89HDF\r\n\x1a\n"
)

// A File is the description of a data set; its variables fetch their values on demand.
// Groups are flattened: whatever lies in one is named "group/name".
type File struct {
	Dims  []Dim
	Attrs Attrs
	Vars  []*Var
}

// A Dim is a dimension. Variables share one by giving it the same name.
type Dim struct {
	Name      string
	Len       int
	Unlimited bool
}

// Is reports whether a file that starts with head is one for Open, if only to be told how
// to convert it. Eight bytes are enough, unless an HDF5 file has a user block, which is
// usually of 512 to 4,096 bytes. Open looks past a block of any size.
func Is(head []byte) bool {
	for at := 0; at < len(head); at = max(512, 2*at) {
		if bytes.HasPrefix(head[at:], []byte(hdf5Magic)) {
			return true
		}
	}
	return isClassic(head) || bytes.HasPrefix(head, []byte(hdf4Magic))
}

func isClassic(head []byte) bool {
	return len(head) > 3 && string(head[:3]) == classicMagic && (head[3] == 1 || head[3] == 2 || head[3] == 5)
}

// Open reads the description of a file of the given size. Its variables keep reading from
// r, and are safe for concurrent use. Errors do not name the file.
func Open(r io.ReaderAt, size int64) (*File, error) {
	head := make([]byte, 4)
	if n, err := r.ReadAt(head, 0); n < len(head) && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch {
	case size == 0:
		return nil, errors.New("the file is empty")
	case isClassic(head):
		return openClassic(r, size, head[3])
	case string(head) == hdf4Magic:
		return nil, errors.New("HDF4 files are not supported; convert this one with `h4tonccf` or `gdal_translate -of netCDF`")
	}
	return openHDF5(r, size)
}

// Var returns the variable of that name, or nil.
func (f *File) Var(name string) *Var {
	for _, v := range f.Vars {
		if v.Name == name {
			return v
		}
	}
	return nil
}
