package variogram

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

// A survey is the rows that are paired up.
type survey struct {
	table     krig.Table
	y         string
	x         []string
	transform string
	unit      string
	sphere    bool

	rows     []int            // of the table
	places   neighbors.Points // on the sphere, in three dimensions and in km
	values   []float64
	warnings []string
}

func (s *survey) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func newSurvey(table krig.Table, o *Options) (*survey, error) {
	s := &survey{table: table, y: o.Y, transform: o.Transform}
	offered := table
	if o.Model != nil {
		summary := o.Model.Summary()
		s.y = cmp.Or(s.y, summary.Y[0])
		if s.transform == "" && summary.Transform == "log" {
			s.transform = "log"
			s.warn("the variogram is of the logarithm, as the model is; --transform none keeps the values as they are")
		}
		offered = slices.DeleteFunc(slices.Clone(table), func(c krig.Column) bool { return words.Match(c.Name, summary.X) < 0 })
	}
	if s.transform == "none" {
		s.transform = ""
	}
	y, err := numbers(table, s.y)
	if err != nil {
		return nil, err
	}
	s.y = y.Name
	coordinates, err := s.coordinates(offered, o.X)
	if err != nil {
		return nil, err
	}
	if err := s.pickRows(append(krig.Table{y}, coordinates...), o); err != nil {
		return nil, err
	}
	for _, row := range s.rows {
		v := y.Values[row]
		if s.transform == "log" && v <= 0 {
			return nil, fmt.Errorf("row %d, column %q: %v has no logarithm", row+1, y.Name, v)
		}
		s.values = append(s.values, s.transformed(v))
	}
	s.place(coordinates, o.Planar)
	return s, nil
}

func (s *survey) transformed(v float64) float64 {
	if s.transform == "log" {
		return math.Log(v)
	}
	return v
}

func numbers(table krig.Table, name string) (krig.Column, error) {
	c, err := table.Column(name)
	switch {
	case err != nil:
		return c, err
	case c.Text != nil:
		return c, fmt.Errorf("column %q holds text, where numbers are needed", c.Name)
	case c.Len() != table.Len():
		return c, fmt.Errorf("column %q has %s, and the table has %d", c.Name, words.Count(c.Len(), "row"), table.Len())
	}
	return c, nil
}

// coordinates returns the columns that are named, or else picks some of those on offer.
func (s *survey) coordinates(offered krig.Table, names []string) (columns krig.Table, err error) {
	if len(names) == 0 {
		if names, err = s.usualCoordinates(offered); err != nil {
			return nil, err
		}
	}
	for _, name := range names {
		c, err := numbers(s.table, name)
		if err != nil {
			return nil, err
		}
		if c.Name == s.y || slices.Contains(s.x, c.Name) {
			return nil, optionsf("column %q is named twice", c.Name)
		}
		columns, s.x = append(columns, c), append(s.x, c.Name)
	}
	return columns, nil
}

// mapNames are the usual names of a map's coordinates, east and then north.
var mapNames = [][]string{{"x", "y"}, {"easting", "northing"}, {"east", "north"}}

func (s *survey) usualCoordinates(offered krig.Table) ([]string, error) {
	offered = slices.DeleteFunc(slices.Clone(offered), func(c krig.Column) bool { return c.Text != nil || c.Name == s.y })
	var names []string
	for _, c := range offered {
		names = append(names, c.Name)
	}
	pairs := mapNames
	if sphere := findSphere(offered); sphere != nil {
		pairs = [][]string{{sphere.Lon, sphere.Lat}}
	}
	for _, pair := range pairs {
		if words.Match(pair[0], names) < 0 || words.Match(pair[1], names) < 0 {
			continue
		}
		if len(names) > 2 {
			s.warn("distances are over %s and %s alone; --x names other coordinates", pair[0], pair[1])
		}
		return pair, nil
	}
	switch {
	case len(names) == 0:
		return nil, errors.New("the table has no numeric or date column to take as a coordinate")
	case len(names) > 3:
		return nil, optionsf("name the coordinates with --x, from %s", strings.Join(names, ", "))
	case len(names) > 1:
		s.warn("distances are over %s, as if they had one unit; --x names other coordinates", strings.Join(names, ", "))
	}
	return names, nil
}

// findSphere knows longitude and latitude as a fit does.
func findSphere(columns krig.Table) *space.Sphere {
	var sp space.Space
	for _, c := range columns {
		sp.Inputs = append(sp.Inputs, space.Input{Name: c.Name, Date: c.Date})
	}
	return sp.FindSphere(sp.NewData(1))
}

// pickRows takes the rows that have all of some columns, or a sample of them.
func (s *survey) pickRows(needed krig.Table, o *Options) error {
	for row := range s.table.Len() {
		if !slices.ContainsFunc(needed, func(c krig.Column) bool { return !finite(c.Values[row]) }) {
			s.rows = append(s.rows, row)
		}
	}
	if len(s.rows) < 2 {
		return fmt.Errorf("the table has %s with %s and its coordinates, and a variogram needs 2", words.Count(len(s.rows), "row"), s.y)
	}
	if lost := s.table.Len() - len(s.rows); lost > 0 {
		s.warn("left out %s with missing values", words.Count(lost, "row"))
	}
	if len(s.rows) > o.rows() {
		s.warn("the pairs are those of %s at random, out of %d; --rows takes more", words.Count(o.rows(), "row"), len(s.rows))
		s.rows = sample(s.rows, o.rows(), o.Seed)
	}
	return nil
}

// sample returns at most n of some rows, in their order.
func sample(rows []int, n int, seed uint64) []int {
	rows = slices.Clone(rows)
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(rows), func(a, b int) { rows[a], rows[b] = rows[b], rows[a] })
	rows = rows[:min(n, len(rows))]
	slices.Sort(rows)
	return rows
}

// place sets the rows' places.
func (s *survey) place(coordinates krig.Table, planar bool) {
	sphere := findSphere(coordinates)
	if sphere != nil && !planar && len(coordinates) == 2 {
		lon, _ := coordinates.Column(sphere.Lon) // it was found among them
		lat, _ := coordinates.Column(sphere.Lat)
		if !slices.ContainsFunc(s.rows, func(row int) bool { return math.Abs(lat.Values[row]) > 90 }) {
			s.placeOnSphere(lon.Values, lat.Values)
			return
		}
	}
	if sphere != nil && !planar {
		s.warn("%s and %s are taken as plain numbers, as they are not degrees or not the only coordinates", sphere.Lon, sphere.Lat)
	}
	if len(coordinates) == 1 && coordinates[0].Date {
		s.unit = "days"
	}
	s.places.Dim = len(coordinates)
	for _, row := range s.rows {
		for _, c := range coordinates {
			s.places.Data = append(s.places.Data, c.Values[row])
		}
	}
}

func (s *survey) placeOnSphere(lon, lat []float64) {
	const r = space.EarthRadius
	s.sphere, s.unit, s.places.Dim = true, "km", 3
	for _, row := range s.rows {
		sinLon, cosLon := math.Sincos(lon[row] * degree)
		sinLat, cosLat := math.Sincos(lat[row] * degree)
		s.places.Data = append(s.places.Data, r*cosLat*cosLon, r*cosLat*sinLon, r*sinLat)
	}
}
