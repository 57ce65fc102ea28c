// Package space describes where a model lives: its input columns, which of them
// tells the tasks apart, and which lie on the sphere.
package space

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/heading"
)

// An Input is a column. Dates are days since 1970, and a category's values count
// its levels from 0.
type Input struct {
	Name   string   `json:"name"`
	Date   bool     `json:"date,omitempty"`
	Levels []string `json:"levels,omitempty"`
	// Named marks an input that serves only where a formula names it.
	Named bool `json:"named,omitempty"`
	// Log marks an input that kernels and functions read on its logarithm. Expressions have
	// the input itself.
	Log bool `json:"log,omitempty"`
}

// Category reports whether the input is one.
func (in Input) Category() bool { return in.Levels != nil }

// A Space is a list of inputs.
type Space struct {
	Inputs []Input `json:"inputs"`
	Task   string  `json:"task,omitempty"` // a category, each level with its own mean and noise
	Sphere *Sphere `json:"sphere,omitempty"`
	// Parts says that the tasks are the parts of one measurement. They share the kernel and the
	// noise, and are independent.
	Parts bool `json:"-"`
}

// Names lists the inputs.
func (s Space) Names() []string {
	names := make([]string, len(s.Inputs))
	for i, in := range s.Inputs {
		names[i] = in.Name
	}
	return names
}

// Index finds an input, or returns −1.
func (s Space) Index(name string) int {
	return slices.IndexFunc(s.Inputs, func(in Input) bool { return in.Name == name })
}

// Tasks names the tasks. Without a task column there is one, with no name.
func (s Space) Tasks() []string {
	if s.Task == "" {
		return []string{""}
	}
	return s.Inputs[s.Index(s.Task)].Levels
}

// Data are rows of measurements, column by column: the inputs, and then those that
// [Space.Y], [Space.Noise], [Space.Row] and [Space.Side] give the place of.
type Data [][]float64

// Y is the place of the measured values.
func (s Space) Y() int { return len(s.Inputs) }

// Noise is the place of each row's given noise, or of its exposure under a likelihood that has
// one instead.
func (s Space) Noise() int { return len(s.Inputs) + 1 }

// Row is the place of each row's number in a noise covariance matrix, or −1.
func (s Space) Row() int { return len(s.Inputs) + 2 }

// Side is the place of −1 for a value that is only known to be below Y, 1 for one above it, and
// otherwise 0.
func (s Space) Side() int { return len(s.Inputs) + 3 }

// NewData returns n rows of zeros that have no row numbers.
func (s Space) NewData(n int) Data {
	d := make(Data, s.Side()+1)
	for j := range d {
		d[j] = make([]float64, n)
	}
	d[s.Row()] = slices.Repeat([]float64{-1}, n)
	return d
}

// Len counts the rows.
func (d Data) Len() int { return len(d[0]) }

// Take returns a copy of some rows.
func (d Data) Take(rows []int32) Data {
	out := make(Data, len(d))
	for j, column := range d {
		out[j] = make([]float64, len(rows))
		for i, row := range rows {
			out[j][i] = column[row]
		}
	}
	return out
}

// Slice returns a range of rows, without copying them.
func (d Data) Slice(from, to int) Data {
	out := make(Data, len(d))
	for j := range d {
		out[j] = d[j][from:to]
	}
	return out
}

// Join returns d's rows followed by e's.
func (d Data) Join(e Data) Data {
	out := make(Data, len(d))
	for j := range d {
		out[j] = slices.Concat(d[j], e[j])
	}
	return out
}

// Sample returns at most size rows, in their order. Steps of the golden ratio spread
// them evenly, yet fall in step with no grid.
func (d Data) Sample(size int) Data {
	n := d.Len()
	if n <= size {
		return d
	}
	rows := make([]int32, size)
	for i := range rows {
		_, phase := math.Modf(float64(i) * math.Phi)
		rows[i] = int32(phase * float64(n))
	}
	slices.Sort(rows)
	return d.Take(slices.Compact(rows))
}

// EarthRadius is the mean radius, in km.
const EarthRadius = 6371.0088

// A Sphere says which inputs are longitude and latitude, in degrees, and where the
// data's centre is.
type Sphere struct {
	Lon       string  `json:"lon"`
	Lat       string  `json:"lat"`
	CentreLon float64 `json:"centre_lon"`
	CentreLat float64 `json:"centre_lat"`
	Global    bool    `json:"global,omitempty"` // the data are too widely spread to have a centre
}

func isShortLon(name string) bool {
	return slices.Contains([]string{"lon", "long", "lng", "longitude"}, strings.ToLower(name))
}

func isShortLat(name string) bool {
	return strings.EqualFold(name, "lat") || strings.EqualFold(name, "latitude")
}

// ShortNames reports whether the inputs have the names under which a length is in km even if
// it is written without a unit. Under others, such as LON_DD, it must say km.
func (s *Sphere) ShortNames() bool { return isShortLon(s.Lon) && isShortLat(s.Lat) }

// FindSphere looks for longitude and latitude among the inputs, by name. Short names come first.
func (s Space) FindSphere(d Data) *Sphere {
	find := func(is func(string) bool) int {
		return slices.IndexFunc(s.Inputs, func(in Input) bool { return !in.Category() && !in.Date && is(in.Name) })
	}
	lon, lat := find(isShortLon), find(isShortLat)
	if lon < 0 {
		lon = find(heading.IsLongitude)
	}
	if lat < 0 {
		lat = find(heading.IsLatitude)
	}
	if lon < 0 || lat < 0 {
		return nil
	}
	const degree = math.Pi / 180
	var x, y, z, plain float64
	for i, n := 0, float64(d.Len()); i < d.Len(); i++ {
		sinLon, cosLon := math.Sincos(d[lon][i] * degree)
		sinLat, cosLat := math.Sincos(d[lat][i] * degree)
		x, y, z, plain = x+cosLat*cosLon/n, y+cosLat*sinLon/n, z+sinLat/n, plain+d[lon][i]/n
	}
	centre := math.Atan2(y, x) / degree
	return &Sphere{
		Lon: s.Inputs[lon].Name, Lat: s.Inputs[lat].Name,
		CentreLon: plain + math.Remainder(centre-plain, 360), // on the data's side of 180°
		CentreLat: math.Atan2(z, math.Hypot(x, y)) / degree,
		Global:    math.Sqrt(x*x+y*y+z*z) < 0.6,
	}
}

// Describe names a row by its inputs.
func (s Space) Describe(d Data, row int) string {
	var parts []string
	for j, in := range s.Inputs {
		value := any(d[j][row])
		if level := int(d[j][row]); level >= 0 && level < len(in.Levels) {
			value = in.Levels[level]
		}
		parts = append(parts, fmt.Sprint(in.Name, " = ", value))
	}
	return strings.Join(parts, ", ")
}
