// Package zarr reads Zarr stores, of versions 2 and 3, as the NetCDF files that they stand for. It
// knows the conventions with which xarray and GDAL name dimensions and fill values.
package zarr

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// Limits on a store's description.
const (
	maxDocumentBytes = 16 << 20
	maxNodes         = 10_000
	maxDepth         = 16
	maxRank          = 32
)

// The documents that make a folder a group or an array.
const (
	version3Node  = "zarr.json"
	version2Group = ".zgroup"
	version2Array = ".zarray"
	version2Attrs = ".zattrs"
)

// Is reports whether a folder is a Zarr group or array.
func Is(store fs.FS) bool { return isNode(store, ".") }

func isNode(store fs.FS, folder string) bool {
	return slices.ContainsFunc([]string{version3Node, version2Group, version2Array}, func(name string) bool {
		_, err := fs.Stat(store, path.Join(folder, name))
		return err == nil
	})
}

// Open reads a store's description. Its variables keep reading from it. One that takes more than
// maxBytes cannot be read: absent chunks take no room, so a few bytes can declare any size.
func Open(store fs.FS, maxBytes float64) (*netcdf.File, error) {
	if !Is(store) {
		return nil, errors.New("not a Zarr store: it has no zarr.json, .zgroup or .zarray")
	}
	r := &reader{store: store, maxBytes: maxBytes, lengths: map[string]int{}}
	if err := r.walk(".", 0); err != nil {
		return nil, err
	}
	return &r.file, nil
}

type reader struct {
	store    fs.FS
	maxBytes float64
	file     netcdf.File
	lengths  map[string]int // of the dimensions
	nodes    int
}

// walk adds a node. A group's arrays go before its groups, which may use their dimensions.
func (r *reader) walk(folder string, depth int) error {
	n, err := r.readNode(folder)
	if err != nil {
		return err
	}
	if n.isArray() { // the whole store is one
		r.addArray(folder, n)
		return nil
	}
	if depth > maxDepth {
		return fmt.Errorf("its groups are nested more than %d deep", maxDepth)
	}
	for _, a := range n.attrs(netcdf.Unsupported) {
		r.file.Attrs = append(r.file.Attrs, netcdf.Attr{Name: path.Join(folder, a.Name), Values: a.Values})
	}
	groups, err := r.addArrays(folder)
	for _, group := range groups {
		if err == nil {
			err = r.walk(group, depth+1)
		}
	}
	return err
}

// addArrays adds those of a group, and returns the groups in it.
func (r *reader) addArrays(folder string) (groups []string, err error) {
	entries, err := fs.ReadDir(r.store, folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		member := path.Join(folder, entry.Name())
		if entry.Type().IsRegular() || path.Base(member) != entry.Name() || !isNode(r.store, member) {
			continue
		}
		r.nodes++
		if r.nodes > maxNodes {
			return nil, fmt.Errorf("it has more than %d arrays and groups", maxNodes)
		}
		n, err := r.readNode(member)
		switch {
		case err != nil:
			return nil, err
		case n.isArray():
			r.addArray(member, n)
		default:
			groups = append(groups, member)
		}
	}
	return groups, nil
}

func (r *reader) addArray(folder string, n *node) {
	name := folder
	if name == "." {
		name = "value"
	}
	a, err := n.array(r.maxBytes)
	if err != nil {
		r.file.Vars = append(r.file.Vars, netcdf.Unreadable(name, err))
		return
	}
	a.store, a.folder = r.store, folder
	var dims []netcdf.Dim
	for i, dim := range n.dimensionNames() {
		dims = append(dims, r.dimension(path.Dir(folder), dim, n.Shape[i]))
	}
	r.file.Vars = append(r.file.Vars, netcdf.NewRawVar(name, a.valueType, dims, n.variableAttrs(a), a.read))
}

// dimension finds the one of a name and length in a group or above it, or else makes it.
func (r *reader) dimension(group, name string, length int) netcdf.Dim {
	name = strings.ReplaceAll(name, "/", "_")
	for above := group; ; above = path.Dir(above) {
		if known, found := r.lengths[path.Join(above, name)]; found && known == length {
			return netcdf.Dim{Name: path.Join(above, name), Len: length}
		}
		if above == "." {
			break
		}
	}
	if _, taken := r.lengths[path.Join(group, name)]; taken {
		return r.dimension(group, fmt.Sprint(name, "_", length), length)
	}
	dim := netcdf.Dim{Name: path.Join(group, name), Len: length}
	r.file.Dims, r.lengths[dim.Name] = append(r.file.Dims, dim), length
	return dim
}

// readFile returns nil for a file that is absent.
func readFile(store fs.FS, name string, limit int) ([]byte, error) {
	info, err := fs.Stat(store, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a plain file", name)
	case info.Size() < 0 || info.Size() > int64(limit):
		return nil, fmt.Errorf("%s has %d bytes, which is more than the %d that it may", name, info.Size(), limit)
	}
	file, err := store.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	b := make([]byte, info.Size())
	_, err = io.ReadFull(file, b)
	return b, err
}
