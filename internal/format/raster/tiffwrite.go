package raster

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/geotiff"
)

// A source is the step of an output that a band is written from.
type source struct{ output, step int }

func (t *tiffFile) plan(target Target, like *Field, outputs []Output) (plan, error) {
	own := t.stacks[t.stackIndex(like.Name)]
	if like.cells() != len(own.bands)*t.Rows*t.Cols {
		return plan{}, fmt.Errorf("the field %q is not this file's", like.Name)
	}
	h := t.Header
	h.Double, h.CloudOptimised, h.Metadata = t.double(own), target.Compress, map[string]string{}
	maps.Copy(h.Metadata, t.Metadata)
	for name, text := range target.Notes {
		h.Metadata[name] = extended(name, h.Metadata[name], text)
	}
	var sources map[int]source
	h.Bands, sources = t.bandsWith(own, outputs)
	area := t.Rows * t.Cols
	write := func(w io.Writer) error {
		copied := make([]float64, area)
		return geotiff.Write(w, h, func(band int) ([]float64, error) {
			if s, given := sources[band]; given {
				return outputs[s.output].Values[s.step*area:][:area], nil
			}
			err := t.readBand(band, copied)
			if t.Bands[band].Alpha {
				reveal(copied, like.Name, outputs)
			}
			return copied, err
		})
	}
	return plan{write: write}, h.Check()
}

// bandsWith returns the file's bands followed by those of the outputs, each in the order of the stack's own.
func (t *tiffFile) bandsWith(own stack, outputs []Output) ([]geotiff.Band, map[int]source) {
	bands, sources, added := slices.Clone(t.Bands), map[int]source{}, map[string]bool{}
	for i, o := range outputs {
		for _, step := range sortedOrder(own.bands) {
			band := own.bands[step]
			if o.Name == own.name {
				bands[band], sources[band] = o.band(bands[band].Description, bands[band].Metadata), source{i, step}
				continue
			}
			name := o.Name
			if own.time.Values != nil {
				name = t.bandNames[band] + strings.TrimPrefix(o.Name, own.name)
			}
			sources[len(bands)], added[name] = source{i, step}, true
			bands = append(bands, o.band(name, nil))
		}
	}
	for i, name := range t.bandNames {
		if added[name] {
			bands[i].Description = displaced(name, nil, func(name string) bool { return added[name] || slices.Contains(t.bandNames, name) })
		} else if bands[i].Alpha {
			bands[i].Description = cmp.Or(bands[i].Description, "alpha")
		}
	}
	return bands, sources
}

// reveal makes an alpha band opaque wherever the output of some name now has a value.
func reveal(alpha []float64, name string, outputs []Output) {
	opaque := 0.0
	for _, a := range alpha {
		if a > opaque {
			opaque = a
		}
	}
	for _, o := range outputs {
		for cell := 0; o.Name == name && cell < len(o.Values); cell++ {
			if i := cell % len(alpha); !math.IsNaN(o.Values[cell]) && !(alpha[i] > 0) {
				alpha[i] = opaque
			}
		}
	}
}

// band describes an output, with as much of some older metadata as still holds.
func (o Output) band(description string, old map[string]string) geotiff.Band {
	b := geotiff.Band{Description: description, Unit: o.Unit, Scale: 1, Metadata: map[string]string{}}
	for name, text := range old {
		if !strings.HasPrefix(name, "STATISTICS_") && !slices.Contains(staleAttrs, name) {
			b.Metadata[name] = text
		}
	}
	if o.Title != "" {
		b.Metadata["long_name"] = o.Title
	}
	if o.Meanings != nil {
		values := strings.Trim(fmt.Sprint(indexAxis("", len(o.Meanings)).Values), "[]")
		b.Metadata["flag_values"] = "{" + strings.ReplaceAll(values, " ", ",") + "}"
		b.Metadata["flag_meanings"] = strings.Join(o.Meanings, " ")
	}
	return b
}
