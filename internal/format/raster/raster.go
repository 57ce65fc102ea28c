// Package raster gives one view of NetCDF, GeoTIFF and Zarr files, and of series of them: fields of
// decoded values, with their coordinates.
package raster

import (
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/words"
)

// A File is an open grid file. It keeps reading from its source.
type File struct {
	name   string
	format format
	closer io.Closer // may be nil
}

type format interface {
	extension() string // of the format in which it is written again
	variables() []variable
	attributes() netcdf.Attrs
	field(name string, missing []float64) (*Field, error)
}

// A variable is a gridded one.
type variable struct {
	name      string
	shape     []int
	auxiliary bool // the file says that it only serves others
	flags     []flag
}

// Name returns that of the file, for messages.
func (f *File) Name() string { return f.name }

// Close closes what [OpenPath] opened.
func (f *File) Close() error {
	if f.closer == nil {
		return nil
	}
	return f.closer.Close()
}

// A placed error already names its file.
type placed struct{ error }

func (f *File) blame(err error) error {
	if err == nil || errors.As(err, new(placed)) {
		return err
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

// Field reads a variable, in which some more values may stand for gaps. The name "" stands for the
// only candidate.
func (f *File) Field(name string, missing ...float64) (*Field, error) {
	name, err := f.resolve(name)
	if err != nil {
		return nil, f.blame(err)
	}
	field, err := f.format.field(name, missing)
	return field, f.blame(err)
}

// CheckSize refuses a variable, before it is read, if a job that needs so many bytes for each cell
// would not fit in memory.
func (f *File) CheckSize(name string, bytesPerCell int) error {
	name, err := f.resolve(name)
	if err != nil {
		return f.blame(err)
	}
	v := f.format.variables()[slices.Index(f.Names(), name)]
	return f.blame(checkBytes(name, v.shape, float64(bytesPerCell), available()))
}

// Find returns a variable's full name, given that or its name within its group, or else "".
func (f *File) Find(name string) string {
	names := f.Names()
	if i := words.Match(strings.TrimPrefix(name, "/"), names); i >= 0 {
		return names[i]
	}
	var bases []string
	for _, n := range names {
		bases = append(bases, path.Base(n))
	}
	if i := words.Match(name, bases); i >= 0 && !slices.Contains(bases[i+1:], bases[i]) {
		return names[i]
	}
	return ""
}

// SetLiteral says whether fields keep the axes as they are stored, where they would be [Field.Derived].
func (f *File) SetLiteral(literal bool) {
	switch format := f.format.(type) {
	case *cfFile:
		f.format = (&cfFile{File: format.File, literal: literal}).understood()
	case series:
		for _, member := range format {
			member.SetLiteral(literal)
		}
	}
}

func (f *File) resolve(name string) (string, error) {
	names := f.Names()
	if c, ok := f.format.(*cfFile); ok {
		for _, v := range c.Vars {
			if v.Err() != nil && (v.Name == name || len(names) == 0) {
				return "", v.Err()
			}
		}
	}
	if len(names) == 0 {
		return "", errors.New("it has no variable of numbers on a grid")
	}
	if name == "" {
		if names = f.Candidates(); len(names) > 1 {
			return "", fmt.Errorf("it has %s; %s", words.Count(len(names), "variable"), words.Hint("", names))
		}
		return names[0], nil
	}
	if found := f.Find(name); found != "" {
		return found, nil
	}
	return "", fmt.Errorf("no gridded variable %q; %s", name, words.Hint(name, names))
}
