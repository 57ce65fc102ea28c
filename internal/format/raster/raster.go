// Package raster gives one view of NetCDF and GeoTIFF files: fields of decoded values, with their
// coordinates.
package raster

import (
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/words"
)

// A File is an open grid file. It keeps reading from its source.
type File struct {
	name   string
	format format
}

type format interface {
	extension() string
	variables() []variable
	omitted() []string
	field(name string) (*Field, error)
	write(w io.Writer, like *Field, outputs []Output, notes map[string]string) error
}

// A variable is a gridded one.
type variable struct {
	name      string
	auxiliary bool // the file says that it only serves others
}

// An Output is a variable to write.
type Output struct {
	Name, Title string
	// Unit may be left out beside a field that has the same one.
	Unit   string
	Values []float64
}

// Is reports whether a file that starts with head is a grid. Eight bytes are usually enough, and
// 8,192 also find an HDF5 file behind a user block.
func Is(head []byte) bool { return geotiff.Is(head) || netcdf.Is(head) }

// Open reads a file's description. The name is only for errors.
func Open(r io.ReaderAt, size int64, name string) (*File, error) {
	f, head := &File{name: name}, make([]byte, 8192)
	n, err := r.ReadAt(head, 0)
	switch head = head[:n]; {
	case err != nil && !errors.Is(err, io.EOF):
	case n == 0:
		err = errors.New("the file is empty")
	case geotiff.Is(head):
		f.format, err = openTIFF(r, size)
	case netcdf.Is(head):
		f.format, err = openCF(r, size)
	default:
		err = errors.New("not a NetCDF or GeoTIFF file")
	}
	if err != nil {
		return nil, f.blame(err)
	}
	return f, nil
}

func (f *File) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.name, err)
}

// Names lists the gridded variables, or the bands: by description, or else band1, band2 and so on.
func (f *File) Names() (names []string) {
	for _, v := range f.format.variables() {
		names = append(names, v.name)
	}
	return names
}

// Candidates lists those of [File.Names] that look like measurements, rather than masks, flags or
// errors of others. If none does, it lists them all.
func (f *File) Candidates() (names []string) {
	for _, v := range f.format.variables() {
		if !v.auxiliary && !soundsAuxiliary(v.name) {
			names = append(names, v.name)
		}
	}
	if names == nil {
		return f.Names()
	}
	return names
}

// Omitted lists the variables that cannot be read, and that [File.Write] therefore leaves out.
func (f *File) Omitted() []string { return f.format.omitted() }

// Field reads a variable. The name "" stands for the only candidate.
func (f *File) Field(name string) (*Field, error) {
	name, err := f.resolve(name)
	if err != nil {
		return nil, f.blame(err)
	}
	field, err := f.format.field(name)
	return field, f.blame(err)
}

func (f *File) resolve(name string) (string, error) {
	names := f.Names()
	if len(names) == 0 {
		return "", errors.New("it has no variable of numbers on a grid")
	}
	if name == "" {
		if names = f.Candidates(); len(names) > 1 {
			return "", fmt.Errorf("it has %s; %s", words.Count(len(names), "variable"), words.Hint("", names))
		}
		return names[0], nil
	}
	if i := words.Match(name, names); i >= 0 {
		return names[i], nil
	}
	if inGroups := slices.DeleteFunc(slices.Clone(names), func(n string) bool { return path.Base(n) != name }); len(inGroups) == 1 {
		return inGroups[0], nil
	}
	return "", fmt.Errorf("no gridded variable %q; %s", name, words.Hint(name, names))
}

// Write writes the file again in its own format, with outputs in the cell order of like, which is
// one of its fields. An output with like's name replaces it. The others go beside it, and a variable
// that had such a name becomes NAME_in. Notes become global attributes, or GDAL metadata.
func (f *File) Write(w io.Writer, like *Field, outputs []Output, notes map[string]string) error {
	if !slices.Contains(f.Names(), like.Name) {
		return f.blame(fmt.Errorf("no gridded variable %q", like.Name))
	}
	if err := checkOutputs(outputs, like.cells()); err != nil {
		return err
	}
	return f.blame(f.format.write(w, like, withUnit(outputs, like.Unit), notes))
}

// WriteAs is like [File.Write], unless the extension names the other format. It then writes only
// the outputs and their coordinates, as [Create] does.
func (f *File) WriteAs(w io.Writer, extension string, like *Field, outputs []Output, notes map[string]string) error {
	if !IsExtension(extension) || extensions[strings.ToLower(extension)] == f.format.extension() {
		return f.Write(w, like, outputs, notes)
	}
	return convert(w, extension, like, withUnit(outputs, like.Unit), notes)
}

func withUnit(outputs []Output, unit string) []Output {
	outputs = slices.Clone(outputs)
	for i := range outputs {
		if outputs[i].Unit == "" {
			outputs[i].Unit = unit
		}
	}
	return outputs
}

func checkOutputs(outputs []Output, cells int) error {
	for i, o := range outputs {
		if len(o.Values) != cells {
			return fmt.Errorf("output %q has %s for %s", o.Name, words.Count(len(o.Values), "value"), words.Count(cells, "cell"))
		}
		if o.Name == "" || hasOutput(outputs[:i], o.Name) {
			return fmt.Errorf("output %d needs a name of its own, not %q", i+1, o.Name)
		}
	}
	return nil
}

func hasOutput(outputs []Output, name string) bool {
	return slices.ContainsFunc(outputs, func(o Output) bool { return o.Name == name })
}

// displaced returns the name for a variable whose own goes to an output.
func displaced(name string, outputs []Output, taken func(string) bool) string {
	for taken(name) || hasOutput(outputs, name) {
		name += "_in"
	}
	return name
}
