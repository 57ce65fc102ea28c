package raster

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/geotiff"
	"github.com/krig/krig/internal/format/netcdf"
)

// A tiffFile is a GeoTIFF. Each band is a variable, unless the bands are taken as steps.
type tiffFile struct {
	*geotiff.File
	bandNames []string
	stacks    []stack
}

// A stack is the bands of one variable.
type stack struct {
	name  string
	bands []int
	time  Axis // has a value for each band, or none
}

// openTIFF looks for sidecars unless the path is "".
func openTIFF(r io.ReaderAt, size int64, path string) (format, error) {
	file, err := geotiff.Open(r, size)
	if err != nil {
		return nil, err
	}
	if path != "" {
		for _, sidecar := range Sidecars(path) {
			if err := useSidecar(file, sidecar); err != nil {
				return nil, fmt.Errorf("%s, which lies beside it: %w", sidecar, err)
			}
		}
	}
	t, taken := &tiffFile{File: file}, map[string]bool{"": true}
	for i, b := range t.Bands {
		name := strings.TrimSpace(b.Description)
		if taken[name] {
			name = displaced(fmt.Sprint("band", i+1), nil, func(name string) bool { return taken[name] })
		}
		t.bandNames, taken[name] = append(t.bandNames, name), true
		t.stacks = append(t.stacks, stack{name: name, bands: []int{i}})
	}
	return t, nil
}

// HasBands reports whether the file is a GeoTIFF.
func (f *File) HasBands() bool {
	_, ok := f.format.(*tiffFile)
	return ok
}

// BandsAsSteps takes the bands of a GeoTIFF as steps in time. Their dates come from their
// descriptions or from GDAL's copy of a NetCDF time axis, and without any they are one step apart.
// If dates repeat, the rest of a description names the variable.
func (f *File) BandsAsSteps() error {
	t, ok := f.format.(*tiffFile)
	if !ok {
		return f.blame(errors.New("only a GeoTIFF has bands"))
	}
	var bands []int
	var descriptions []string
	for i, b := range t.Bands {
		if !b.Alpha {
			bands, descriptions = append(bands, i), append(descriptions, b.Description)
		}
	}
	days, rests, err := findDates(descriptions)
	if days == nil {
		days, rests = t.netCDFDays(bands), make([]string, len(bands))
	}
	if days == nil && err != nil {
		return f.blame(fmt.Errorf("its bands: %w", err))
	}
	if days == nil {
		t.stacks = []stack{{unnamedStack, bands, indexAxis(timeName, len(bands))}}
		return nil
	}
	return f.blame(t.stackByDate(bands, days, rests))
}

const unnamedStack = "band"

func (t *tiffFile) stackByDate(bands []int, days []float64, rests []string) error {
	if first, _ := repeated(days); first < 0 && len(slices.Compact(slices.Clone(rests))) > 1 {
		clear(rests)
	}
	t.stacks = nil
	for _, i := range sortedOrder(days) {
		name := cmp.Or(rests[i], unnamedStack)
		k := t.stackIndex(name)
		if k < 0 {
			k = len(t.stacks)
			t.stacks = append(t.stacks, stack{name: name, time: Axis{Name: timeName, Date: true}})
		}
		s := &t.stacks[k]
		if last := len(s.bands) - 1; last >= 0 && s.time.Values[last] == days[i] {
			return fmt.Errorf("bands %d and %d are both of %s", s.bands[last]+1, bands[i]+1, s.time.format(days[i]))
		}
		s.bands, s.time.Values = append(s.bands, bands[i]), append(s.time.Values, days[i])
	}
	return nil
}

// netCDFDays reads the times that gdal_translate keeps from a NetCDF file, or returns nil.
func (t *tiffFile) netCDFDays(bands []int) []float64 {
	for _, axis := range []string{"time", "valid_time", "t"} {
		var days []float64
		for _, band := range bands {
			value, err := strconv.ParseFloat(t.Bands[band].Metadata["NETCDF_DIM_"+axis], 64)
			if err == nil {
				days = append(days, value)
			}
		}
		if len(days) == len(bands) && decodeTimes(days, t.Metadata[axis+"#units"], t.Metadata[axis+"#calendar"]) {
			return days
		}
	}
	return nil
}

func (t *tiffFile) stackIndex(name string) int {
	return slices.IndexFunc(t.stacks, func(s stack) bool { return s.name == name })
}

func (t *tiffFile) extension() string { return tiffExtension }

func (t *tiffFile) attributes() (attrs netcdf.Attrs) {
	for _, name := range slices.Sorted(maps.Keys(t.Metadata)) {
		// GDAL writes VARIABLE#name for the attributes of a NetCDF file.
		if global := strings.TrimPrefix(name, "NC_GLOBAL#"); !strings.Contains(global, "#") && !strings.HasPrefix(global, "NETCDF_") {
			attrs = withText(attrs, global, t.Metadata[name])
		}
	}
	return attrs
}

func (t *tiffFile) variables() (vars []variable) {
	for _, s := range t.stacks {
		b := t.Bands[s.bands[0]]
		flags := flagsOf(bandAttrs(b))
		shape := []int{t.Rows, t.Cols}
		if len(s.bands) > 1 {
			shape = slices.Insert(shape, 0, len(s.bands))
		}
		vars = append(vars, variable{name: s.name, shape: shape, auxiliary: b.Alpha || flags != nil, flags: flags})
	}
	return vars
}

// bandAttrs returns the attributes of a flag, which GDAL writes as text such as {0,1,2}.
func bandAttrs(b geotiff.Band) netcdf.Attrs {
	attrs := withText(nil, "flag_meanings", b.Metadata["flag_meanings"])
	for _, name := range []string{"flag_values", "flag_masks"} {
		attrs = withText(attrs, name, strings.Trim(b.Metadata[name], "{}"))
	}
	return attrs
}

func (t *tiffFile) readBand(band int, dst []float64) error {
	return t.ReadMasked(band, geotiff.Window{Rows: t.Rows, Cols: t.Cols}, dst)
}

func (t *tiffFile) field(name string, missing []float64) (*Field, error) {
	s, area := t.stacks[t.stackIndex(name)], t.Rows*t.Cols
	m, located := t.Georeference.Transform()
	rotated, arrays := m[2] != 0 || m[4] != 0, len(s.bands)
	if rotated {
		arrays += 2
	}
	if err := checkSize(name, []int{t.Rows, t.Cols}, arrays); err != nil {
		return nil, err
	}
	first := t.Bands[s.bands[0]]
	f := &Field{
		Name: name, Unit: cmp.Or(first.Unit, first.Metadata["units"]), Title: first.Metadata["long_name"],
		Rows: t.Rows, Cols: t.Cols, Values: make([]float64, len(s.bands)*area),
		single: !t.double(s), flags: flagsOf(bandAttrs(first)), crs: t.Georeference.CRS(), georeference: &t.Georeference,
	}
	for k, band := range s.bands {
		b, values := t.Bands[band], f.Values[k*area:][:area]
		if err := t.readBand(band, values); err != nil {
			return nil, err
		}
		for i, v := range values {
			values[i] = finite(float64(v*b.Scale) + b.Offset)
		}
	}
	if !t.Floating {
		f.step = packedStep(first.Scale, first.Offset)
	}
	f.dropCodes(missing, first.Scale, first.Offset)
	if s.time.Values != nil {
		f.Layers = []Axis{s.time}
	}
	if s.time.Index {
		f.Notes = append(f.Notes, "the bands have no dates in their descriptions, so they are taken in order, one step apart")
	}
	switch {
	case !located:
		f.X, f.Y = indexAxis("x", t.Cols), indexAxis("y", t.Rows)
		return f, nil
	case rotated:
		f.X.Values, f.Y.Values = centres(m[:3], t.Rows, t.Cols), centres(m[3:], t.Rows, t.Cols)
	default:
		f.X.Values, f.Y.Values = centres(m[:3], 1, t.Cols), centres(m[3:], t.Rows, 1)
	}
	f.X.Name, f.X.Unit, f.Y.Name, f.Y.Unit = "x", f.crs.Symbol(), "y", f.crs.Symbol()
	if t.Georeference.Geographic() {
		f.X.Name, f.X.Unit, f.Y.Name, f.Y.Unit = lonName, lonUnit, latName, latUnit
	}
	return f, nil
}

// double reports whether a stack's values need more than a float32.
func (t *tiffFile) double(s stack) bool {
	return t.Double || slices.ContainsFunc(s.bands, func(band int) bool { return t.Bands[band].Scale != 1 || t.Bands[band].Offset != 0 })
}

// centres applies half of a transform to the middle of each cell.
func centres(m []float64, rows, cols int) []float64 {
	values := make([]float64, rows*cols)
	for i := range values {
		values[i] = m[0] + (float64(i%cols)+0.5)*m[1] + (float64(i/cols)+0.5)*m[2]
	}
	return values
}
