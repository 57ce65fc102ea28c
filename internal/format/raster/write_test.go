package raster

import (
	"io"
	"math"
	"slices"
	"testing"
)

// fill returns outputs with the gaps of a field set to 1, and its cells' numbers beside them.
func fill(f *Field) []Output {
	values := slices.Clone(f.Values)
	for i, v := range values {
		if math.IsNaN(v) {
			values[i] = 1
		}
	}
	return []Output{{Name: f.Name, Values: values}, {Name: f.Name + "_sd", Title: "spread", Values: indexAxis("", len(values)).Values}}
}

func TestWriteChangesOnlyTheOutputs(t *testing.T) {
	for _, name := range []string{"packed.nc", "shuffled.nc", "swath.nc", "bare.nc", describedTIFF, rotatedTIFF} {
		in := open(t, name)
		for _, variable := range in.Candidates() {
			like := must(in.Field(variable))
			outputs := fill(like)
			out := written(t, func(w io.Writer) error { return in.Write(w, Target{}, like, outputs) })
			equal(t, name+" candidates", out.Candidates(), in.Candidates())
			for _, other := range in.Names() {
				want := must(in.Field(other))
				if other == variable {
					want.Values, want.Invalid = outputs[0].Values, 0
				}
				equal(t, name+" "+other, must(out.Field(other)), want)
			}
			like.Name, like.Title, like.Values, like.Invalid = outputs[1].Name, outputs[1].Title, outputs[1].Values, 0
			equal(t, name+" "+like.Name, must(out.Field(like.Name)), like)
		}
	}
}

func TestWriteAttributes(t *testing.T) {
	in := open(t, "shuffled.nc")
	like, notes := must(in.Field("")), map[string]string{"history": "filled", "model": "rbf()"}
	out := written(t, func(w io.Writer) error { return in.Write(w, Target{Notes: notes}, like, fill(like)) }).format.(*cfFile)
	equal(t, "attributes", []string{
		out.Attrs.Text("history"), out.Attrs.Text("model"), out.Var("heat").Attrs.Text("ancillary_variables"), out.Var("heat_sd").Attrs.Text("grid_mapping"),
	}, []string{"made up\nfilled", "rbf()", "spread heat_sd", "crs"})

	in = open(t, rotatedTIFF)
	like = must(in.Field(""))
	tiff := written(t, func(w io.Writer) error { return in.Write(w, Target{Notes: notes}, like, fill(like)) }).format.(*tiffFile)
	equal(t, "metadata", tiff.Metadata, notes)
}

func TestWriteKeepsANamesake(t *testing.T) {
	for name, pair := range map[string][2]string{"packed.nc": {"single", "double"}, describedTIFF: {"wind", "heat <&> °"}} {
		in := open(t, name)
		like := must(in.Field(pair[0]))
		out := written(t, func(w io.Writer) error {
			return in.Write(w, Target{}, like, []Output{{Name: pair[1], Values: like.Values}})
		})
		equal(t, name, must(out.Field(pair[1]+"_in")).Values, must(in.Field(pair[1])).Values)
		equal(t, name, must(out.Field(pair[1])).Values, like.Values)
	}
}

func TestCreate(t *testing.T) {
	lon, lat := Axis{Name: "longitude", Values: []float64{5, 4, 3}}, Axis{Name: "latitude", Values: []float64{10, 12}}
	day := Axis{Name: "day", Date: true, Values: []float64{18000.25}}
	outputs := []Output{{Name: "mean", Unit: "K", Values: []float64{0.1, 1, 2, nan, 4, 5}}}
	create := func(extension string) *Field {
		return must(written(t, func(w io.Writer) error { return Create(w, extension, []Axis{lon, day, lat}, outputs, nil) }).Field(""))
	}
	want := &Field{
		Name: "mean", Unit: "K", Rows: 2, Cols: 3, Values: []float64{0.1, 2, 4, 1, nan, 5},
		X: Axis{Name: "lon", Unit: lonUnit, Values: lon.Values}, Y: Axis{Name: "lat", Unit: latUnit, Values: lat.Values},
		Fixed: []Axis{{Name: "time", Date: true, Values: day.Values}},
	}
	equal(t, "NetCDF", create(".NC"), want)
	want.X.Values, want.Y.Values, want.Fixed, want.Values = []float64{3, 4, 5}, []float64{12, 10}, nil, []float64{5, nan, 1, 4, 2, 0.1}
	equal(t, "GeoTIFF", create(".tif"), want)

	fails(t, Create(io.Discard, ".png", []Axis{lon, lat}, outputs, nil), "use .nc or .tif")
	fails(t, Create(io.Discard, ".nc", []Axis{lon}, outputs, nil), "6 values for 3 cells")
	fails(t, Create(io.Discard, ".tif", []Axis{indexAxis("x", 6)}, outputs, nil), "this grid has 1")
	fails(t, Create(io.Discard, ".tif", []Axis{{Name: "x", Values: []float64{0, 1, 3}}, lat}, outputs, nil), `which "x" does not have`)
}

func TestConvert(t *testing.T) {
	for name, extension := range map[string]string{"packed.nc": ".tiff", describedTIFF: ".nc"} {
		in := open(t, name)
		like := must(in.Field(in.Names()[0]))
		out := written(t, func(w io.Writer) error {
			return in.Write(w, Target{Extension: extension}, like, []Output{{Name: like.Name, Values: like.Values}})
		})
		equal(t, name, must(out.Field("")), like)
		equal(t, name, out.format.extension(), extensions[extension])
	}
	in := open(t, rotatedTIFF)
	like := must(in.Field(""))
	out := written(t, func(w io.Writer) error { return in.Write(w, Target{Extension: ".nc"}, like, fill(like)) })
	equal(t, "rotated", must(out.Field("x")).Values, like.X.Values)
	in = open(t, "swath.nc")
	like = must(in.Field(""))
	fails(t, in.Write(io.Discard, Target{Extension: ".tif"}, like, fill(like)), "write a .nc file")
}
