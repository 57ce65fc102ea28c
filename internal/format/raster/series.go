package raster

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/format/slab"
	"github.com/krig/krig/internal/words"
)

// A series is files on one grid, which hold different steps. It has the variables of the first.
type series []*File

// A Part is one file's share of a field.
type Part struct {
	File *File
	// Field is the file's own, without values.
	Field *Field

	steps []int         // the place in the series of each of its own
	plane func(int) int // from a cell of the series's plane to its own; nil if it is the whole field
	total int           // the steps in the series
}

// Series joins files along time, in the order of their dates. It does not close them.
func Series(files []*File) *File {
	if len(files) == 1 {
		return files[0]
	}
	return &File{name: fmt.Sprintf("%s and %s", files[0].name, words.Count(len(files)-1, "more file")), format: series(files)}
}

// Parts returns each file's share of one of its fields, in the order in which the files were given.
func (f *File) Parts(field *Field) []Part {
	if field.parts == nil {
		return []Part{{File: f, Field: field}}
	}
	return field.parts
}

// Share returns the part's cells of outputs for the whole series, under the names that they have in its file.
func (p Part) Share(like *Field, outputs []Output) []Output {
	if p.plane == nil {
		return outputs
	}
	outputs = slices.Clone(outputs)
	for i, o := range outputs {
		outputs[i].Name = p.Field.Name + o.Name[min(len(like.Name), len(o.Name)):]
		if o.Values != nil {
			outputs[i].Values = make([]float64, p.Field.cells())
			p.eachCell(func(own, whole int) { outputs[i].Values[own] = o.Values[whole] })
		}
	}
	return outputs
}

func (p Part) eachCell(visit func(own, whole int)) {
	area := p.Field.Rows * p.Field.Cols
	for layer := range p.Field.cells() / area {
		whole := layer/len(p.steps)*p.total + p.steps[layer%len(p.steps)]
		for cell := range area {
			visit(layer*area+p.plane(cell), whole*area+cell)
		}
	}
}

func (s series) extension() string { return s[0].format.extension() }

func (s series) variables() []variable {
	vars := slices.Clone(s[0].format.variables())
	for i, v := range vars {
		vars[i].shape = append([]int{len(s)}, v.shape...) // if the files are alike
	}
	return vars
}

// attributes are those that all the files share.
func (s series) attributes() netcdf.Attrs {
	shared := slices.Clone(s[0].format.attributes())
	for _, f := range s[1:] {
		attrs := f.format.attributes()
		shared = slices.DeleteFunc(shared, func(a netcdf.Attr) bool {
			other, found := attrs.Get(a.Name)
			return !found || !bytes.Equal(other.Bytes, a.Bytes) || !slices.Equal(other.Strings, a.Strings)
		})
	}
	return shared
}

// nameIn returns a variable's name in one of the files. Bands may be described differently in each.
func (s series) nameIn(f *File, name string) string {
	first, own := s[0].Names(), f.Names()
	i := slices.Index(first, name)
	if f.HasBands() && len(own) == len(first) && !slices.Contains(own, name) && !slices.Contains(first, own[i]) {
		return own[i]
	}
	return name
}

func (s series) field(name string, missing []float64) (*Field, error) {
	parts := make([]Part, len(s))
	for i, file := range s {
		field, err := file.Field(s.nameIn(file, name), missing...)
		if err != nil {
			return nil, placed{err}
		}
		parts[i] = Part{File: file, Field: field}
		parts[i].plane, err = parts[0].Field.matchStep(field)
		if err != nil {
			return nil, placed{fmt.Errorf("%s cannot be in one series with %s: %w", file.name, s[0].name, err)}
		}
	}
	time, note, err := arrange(parts)
	if err != nil {
		return nil, placed{err}
	}
	f := *parts[0].Field
	f.Layers, f.parts, f.Invalid, f.Coded, f.Notes = append(slices.Clone(f.otherLayers()), time), parts, 0, 0, note
	f.Fixed = slices.DeleteFunc(slices.Clone(f.Fixed), func(a Axis) bool {
		return a.Name == timeName || slices.ContainsFunc(parts, func(p Part) bool { return !slices.ContainsFunc(p.Field.Fixed, a.equal) })
	})
	if err := checkSize(name, []int{f.cells()}, 1); err != nil {
		return nil, err
	}
	f.Values = make([]float64, f.cells())
	for _, p := range parts {
		p.eachCell(func(own, whole int) { f.Values[whole] = p.Field.Values[own] })
		f.Invalid, f.Coded, f.single = f.Invalid+p.Field.Invalid, f.Coded+p.Field.Coded, f.single && p.Field.single
		f.Notes = append(f.Notes, p.Field.Notes...)
		if doubt := f.DoubtSystem(p.Field); doubt != "" {
			f.Notes = append(f.Notes, p.File.name+": "+doubt)
		}
		p.Field.Values = nil
	}
	return &f, nil
}

// otherLayers are those besides time.
func (f *Field) otherLayers() []Axis {
	if _, layered := f.Steps(); layered {
		return f.Layers[:len(f.Layers)-1]
	}
	return f.Layers
}

func (a Axis) equal(b Axis) bool { return a.Name == b.Name && slices.Equal(a.Values, b.Values) }

// matchStep is like matchPlane, for a field that has to have the very same cells.
func (f *Field) matchStep(other *Field) (func(int) int, error) {
	switch {
	case f.Rows != other.Rows || f.Cols != other.Cols:
		return nil, fmt.Errorf("it has %d×%d cells, not %d×%d", other.Rows, other.Cols, f.Rows, f.Cols)
	case f.Unit != "" && other.Unit != "" && !sameUnit(f.Unit, other.Unit):
		return nil, fmt.Errorf("its values are in %s, not %s", other.Unit, f.Unit)
	case !slices.EqualFunc(f.otherLayers(), other.otherLayers(), Axis.equal) || slab.Len(shapeOf(other.Layers)) == 0:
		return nil, errors.New("its axes differ in more than time")
	}
	for _, a := range f.Fixed {
		i := axisIndex(other.Fixed, a.Name)
		if i >= 0 && levelName.MatchString(a.Name) && !a.equal(other.Fixed[i]) {
			return nil, fmt.Errorf("it is at %s = %s, not %s", a.Name, a.format(other.Fixed[i].Values[0]), a.format(a.Values[0]))
		}
	}
	return f.matchPlane(other)
}

// arrange returns the time axis of a series, and gives each part its steps along it.
func arrange(parts []Part) (time Axis, notes []string, err error) {
	var owners []int
	for i, p := range parts {
		own, _ := p.Field.Steps()
		owners = append(owners, slices.Repeat([]int{i}, max(len(own.Values), 1))...)
	}
	time, origin, err := findTimes(parts, len(owners))
	if err != nil {
		return time, nil, err
	}
	if first, second := repeated(time.Values); first >= 0 {
		return time, nil, fmt.Errorf("%s and %s both have the step %s", parts[owners[first]].File.name, parts[owners[second]].File.name, time.format(time.Values[first]))
	}
	places := make([]int, len(owners))
	for place, i := range sortedOrder(time.Values) {
		places[i] = place
	}
	for i, owner := range owners {
		parts[owner].steps, parts[owner].total = append(parts[owner].steps, places[i]), len(owners)
	}
	time.Name, time.Values = timeName, slices.Sorted(slices.Values(time.Values))
	if origin != "" {
		notes = []string{fmt.Sprintf("the files have no times of their own, so the steps are %s: %s to %s", origin, time.format(time.Values[0]), time.format(time.Values[len(owners)-1]))}
	}
	return time, notes, nil
}

// dateAttrs are those in which products without a time axis give their start.
var dateAttrs = []string{"time_coverage_start", "start_time", "start_date", "RANGEBEGINNINGDATE", "DATE_ACQUIRED", "PRODUCT_START_TIME", "ACQUISITIONDATETIME", "date"}

// findTimes returns that of each step of each part in turn, and says where they are from unless it is the files' coordinates.
func findTimes(parts []Part, steps int) (time Axis, origin string, err error) {
	own, err := ownTimes(parts)
	differ := own.Values != nil && slices.Min(own.Values) < slices.Max(own.Values)
	switch {
	case differ:
		return own, "", nil
	case steps > len(parts) && err != nil:
		return time, "", err
	case steps > len(parts):
		return indexAxis(timeName, steps), "counted in the order given", nil
	}
	paths, names, attrs := make([]string, steps), make([]string, steps), make([]string, steps)
	for i, p := range parts {
		paths[i], names[i] = p.File.name, filepath.Base(p.File.name)
		attrs[i] = firstText(p.File.format.attributes(), dateAttrs...)
	}
	for k, texts := range [][]string{names, attrs, paths} {
		days, _, failure := findDates(texts)
		if days != nil {
			return Axis{Values: days, Date: true}, "dated by their " + []string{"names", "attributes", "folders"}[k], nil
		}
		if err == nil && k == 0 {
			err = failure
		}
	}
	if err != nil || own.Date {
		return own, "", err // the dates are all one, which arrange refuses
	}
	if numbers := findNumbers(paths); numbers != nil {
		return Axis{Values: numbers}, "the numbers in their names", nil
	}
	if stamps := yearFirst.stamps(names[0]); stamps != nil {
		return Axis{Values: slices.Repeat([]float64{stamps[0].day}, steps), Date: true}, "", nil // likewise
	}
	return indexAxis(timeName, steps), "counted in the order given", nil
}

// ownTimes joins the parts' time coordinates. There are none if any part lacks them, and then an error if another has them.
func ownTimes(parts []Part) (all Axis, err error) {
	with, without := -1, -1
	for i, p := range parts {
		time, _ := p.Field.Steps()
		known := time.Values != nil && !time.Index && !slices.ContainsFunc(time.Values, math.IsNaN)
		switch {
		case known && with < 0:
			with, all = i, Axis{Unit: time.Unit, Date: time.Date, Calendar: time.Calendar, Values: slices.Clone(time.Values)}
		case known && time.Date == all.Date && time.Unit == all.Unit && time.Calendar == all.Calendar:
			all.Values = append(all.Values, time.Values...)
		default:
			without = i
		}
	}
	if with >= 0 && without >= 0 {
		return Axis{}, fmt.Errorf("%s has no times that go with those of %s", parts[without].File.name, parts[with].File.name)
	}
	return all, nil
}
