package raster

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/krig/krig/internal/words"
)

const netCDFExtension, tiffExtension = ".nc", ".tif"

var extensions = map[string]string{
	".nc": netCDFExtension, ".nc4": netCDFExtension, ".cdf": netCDFExtension, ".netcdf": netCDFExtension,
	".tif": tiffExtension, ".tiff": tiffExtension, ".geotiff": tiffExtension,
}

// IsExtension reports whether an extension, such as ".nc" or ".tif", names a format that can be written.
func IsExtension(extension string) bool { return extensions[strings.ToLower(extension)] != "" }

// An Output is a variable to write.
type Output struct {
	Name, Title string
	// Unit may be left out beside a field that has the same one.
	Unit   string
	Values []float64
	// Meanings makes it a flag, whose values count from 0.
	Meanings []string
}

// A Target says how to write a file.
type Target struct {
	// Extension names the format. One that [IsExtension] does not know keeps that of the source.
	Extension string
	// Compress asks for NetCDF-4 with deflate, or for a cloud-optimised GeoTIFF.
	Compress bool
	// Notes become global attributes, or GDAL metadata. One called history is added to what was there.
	Notes map[string]string
}

// A plan is a file that can be written. Making one does not look at the values of its outputs.
type plan struct {
	write  func(io.Writer) error
	losses []string // what the file will lack
}

// A rewriter is a format that can write itself again, with outputs among its variables.
type rewriter interface {
	plan(t Target, like *Field, outputs []Output) (plan, error)
}

// Write writes outputs that are in the cell order of like, which is one of the file's fields.
//
// In the file's own format it writes the whole file again. An output with like's name replaces it.
// The others go beside it, and a variable that had such a name becomes NAME_in. In the other format,
// and for a series, it writes only the outputs, their coordinates and their projection.
func (f *File) Write(w io.Writer, t Target, like *Field, outputs []Output) error {
	if err := checkValues(outputs, like.cells()); err != nil {
		return err
	}
	p, err := f.plan(t, like, outputs)
	if err != nil {
		return err
	}
	return f.blame(p.write(w))
}

// CheckWrite reports what [File.Write] would refuse, and says what it would lose. The outputs need
// no values, so it can be asked before they are worked out.
func (f *File) CheckWrite(t Target, like *Field, outputs []Output) (losses []string, err error) {
	p, err := f.plan(t, like, outputs)
	return p.losses, err
}

func (f *File) plan(t Target, like *Field, outputs []Output) (plan, error) {
	if !slices.Contains(f.Names(), like.Name) {
		return plan{}, f.blame(fmt.Errorf("no gridded variable %q", like.Name))
	}
	if err := checkNames(outputs); err != nil {
		return plan{}, err
	}
	outputs = withUnit(outputs, like.Unit)
	t.Extension = cmp.Or(extensions[strings.ToLower(t.Extension)], f.format.extension())
	if own, ok := f.format.(rewriter); ok && t.Extension == f.format.extension() {
		p, err := own.plan(t, like, outputs)
		return p, f.blame(err)
	}
	p, err := convert(t, like, outputs, f.format.attributes())
	if others := slices.DeleteFunc(f.Names(), func(name string) bool { return name == like.Name }); len(others) > 0 {
		p.losses = append(p.losses, fmt.Sprintf("the output lacks the other variables, such as %s; -o DIR/ writes each file again whole", others[0]))
	}
	return p, err
}

func withUnit(outputs []Output, unit string) []Output {
	outputs = slices.Clone(outputs)
	for i, o := range outputs {
		if o.Unit == "" && o.Meanings == nil {
			outputs[i].Unit = unit
		}
	}
	return outputs
}

func checkValues(outputs []Output, cells int) error {
	for _, o := range outputs {
		if len(o.Values) != cells {
			return fmt.Errorf("output %q has %s for %s", o.Name, words.Count(len(o.Values), "value"), words.Count(cells, "cell"))
		}
	}
	return nil
}

func checkNames(outputs []Output) error {
	for i, o := range outputs {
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

// extended returns the text of a note, given what the file had under that name.
func extended(name, old, text string) string {
	if name == "history" && old != "" {
		return old + "\n" + text
	}
	return text
}
