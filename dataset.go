package krig

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/survey"
	"github.com/krig/krig/internal/words"
)

// A dataset is measurements as the solvers take them. Its exported fields are part of
// the model file.
type dataset struct {
	Space   space.Space `json:"space"`
	Targets []string    `json:"targets"`
	Labels  []string    `json:"labels,omitempty"` // that 0, 1 and so on stand for
	Circle  *Circle     `json:"circle,omitempty"` // of directions
	// NoiseColumn holds each row's noise, or with Exposed its exposure. UsualNoise stands in where
	// a point has none. Log says that the options asked for logarithms, and UsualNoise is then a
	// share of the value.
	NoiseColumn string  `json:"noise_column,omitempty"`
	Exposed     bool    `json:"exposed,omitempty"`
	UsualNoise  float64 `json:"usual_noise,omitempty"`
	Log         bool    `json:"log,omitempty"`
	TableRows   int     `json:"table_rows,omitempty"` // in all the tables that the rows came from

	Groupings []grouping `json:"groupings,omitempty"`

	data       space.Data
	origins    []float64   // each row's place in those tables, or −1
	covariance [][]float64 // the lower half of the noise's
}

func (d *dataset) sample() *cov.Sample {
	s := cov.NewSample(d.Space, d.data)
	s.NoiseCovariance = d.covariance
	return s
}

// keep drops all but some rows.
func (d *dataset) keep(rows []int32) {
	d.data, d.origins = d.data.Take(rows), space.Data{d.origins}.Take(rows)[0]
}

func (s *selection) dataset() (d *dataset, err error) {
	d = &dataset{Space: s.space, Targets: s.targets.names(), Labels: s.labels, NoiseColumn: s.noise.Name, Exposed: s.exposed, Log: s.Transform == "log"}
	if err := s.fill(d, true); err != nil {
		return nil, err
	}
	d.UsualNoise, d.Groupings = d.usualNoise(), s.groupings()
	s.inspect(d)
	return d, s.copyCovariance(d)
}

func (d *dataset) usualNoise() float64 {
	noise := d.data[d.Space.Noise()]
	switch {
	case d.Exposed:
		return 1
	case d.NoiseColumn == "":
		return 0
	case d.Log:
		noise = floats.DivTo(make([]float64, len(noise)), noise, d.data[d.Space.Y()])
	}
	return survey.Median(noise)
}

// fill gives a dataset the complete rows, sorted so that their order has no effect.
func (s *selection) fill(d *dataset, everyTarget bool) error {
	data := s.space.NewData(0)
	d.origins, d.TableRows = nil, s.table.Len()
	gaps, kept := map[string]int{}, make([]bool, s.table.Len())
	for task, y := range s.targets {
		rows := s.complete(y, gaps)
		if len(rows) == 0 && len(s.targets) > 1 && everyTarget {
			return fmt.Errorf("column %q has no value in a complete row", y.Name)
		}
		part, err := s.gather(y, s.sides[task], rows)
		if err != nil {
			return err
		}
		if len(s.targets) > 1 {
			floats.AddConst(float64(task), part[s.space.Index(stackedTask)])
		}
		for _, row := range rows {
			kept[row], d.origins = true, append(d.origins, float64(row))
		}
		data = data.Join(part)
	}
	if err := s.reportGaps(kept, gaps); err != nil {
		return err
	}
	order := graph.Range(nil, 0, data.Len())
	slices.SortFunc(order, func(a, b int32) int {
		for _, column := range data {
			if c := cmp.Compare(column[a], column[b]); c != 0 {
				return c
			}
		}
		return cmp.Compare(a, b)
	})
	d.data = data
	d.keep(order)
	return nil
}

// complete lists the rows that have all they need, and counts the others by their first
// gap.
func (s *selection) complete(y Column, gaps map[string]int) (rows []int32) {
	needed := append(Table{y}, s.inputs...)
	if s.NoiseColumn != "" {
		needed = append(needed, s.noise)
	}
	for row := range y.Values {
		if j := slices.IndexFunc(needed, func(c Column) bool { return missing(c.Values[row]) }); j >= 0 {
			gaps[needed[j].Name]++
		} else {
			rows = append(rows, int32(row))
		}
	}
	return rows
}

func (s *selection) gather(y Column, sides []float64, rows []int32) (space.Data, error) {
	d := s.space.NewData(len(rows))
	for j, c := range append(slices.Clip(s.inputs), y) {
		graph.Gather(d[j], c.Values, rows)
	}
	values, noise := d[s.space.Y()], d[s.space.Noise()]
	if s.NoiseColumn != "" {
		graph.Gather(noise, s.noise.Values, rows)
	}
	if sides != nil {
		graph.Gather(d[s.space.Side()], sides, rows)
	}
	for i, row := range rows {
		switch {
		case s.exposed && noise[i] <= 0:
			return nil, exposureError(int(row), s.noise)
		case noise[i] < 0:
			return nil, fmt.Errorf("row %d, column %q: a noise of %v is negative", row+1, s.noise.Name, noise[i])
		case math.Abs(values[i]) > 1e100:
			return nil, fmt.Errorf("row %d, column %q: %v is beyond the limit of 1e100", row+1, y.Name, values[i])
		}
		if s.NoiseCovariance != nil {
			d[s.space.Row()][i] = float64(row)
		}
	}
	return d, nil
}

func (s *selection) reportGaps(kept []bool, gaps map[string]int) error {
	var causes []string
	for _, c := range s.table {
		if gaps[c.Name] > 0 {
			causes = append(causes, fmt.Sprintf("%d without %s", gaps[c.Name], c.Name))
		}
	}
	switch lost := len(slices.DeleteFunc(slices.Clone(kept), func(k bool) bool { return k })); {
	case len(kept) == 0:
		return errors.New("the table has no rows")
	case lost == len(kept):
		return fmt.Errorf("no row is left once those with missing values are left out (%s)", strings.Join(causes, ", "))
	case lost > 0:
		s.warn("left out %s with missing values (%s)", words.Count(lost, "row"), strings.Join(causes, ", "))
	}
	return nil
}

// inspect warns of odd inputs, and finds the sphere.
func (s *selection) inspect(d *dataset) {
	for j, in := range d.Space.Inputs {
		values := s.inputs[j].Values
		counts := len(s.X) == 0 && len(s.inputs) > 1 && len(values) > 10 && !in.Date && !in.Category() && (values[0] == 0 || values[0] == 1)
		for row := 1; counts && row < len(values); row++ {
			counts = values[row] == values[row-1]+1
		}
		if counts {
			s.warn("input %q counts the rows; if it is only a row number, name the inputs to leave it out", in.Name)
		}
		if floats.Min(d.data[j]) == floats.Max(d.data[j]) && d.data.Len() > 1 {
			s.warn("input %q never varies", in.Name)
		}
	}
	d.Space.Sphere = s.findSphere(d.data)
	if d.Space.Sphere == nil {
		return
	}
	lon, lat := d.data[d.Space.Index(d.Space.Sphere.Lon)], d.data[d.Space.Index(d.Space.Sphere.Lat)]
	if floats.Norm(lat, math.Inf(1)) > 90 || floats.Norm(lon, math.Inf(1)) > 720 {
		s.warn("%s and %s are too large to be degrees, so they are taken as plain numbers", d.Space.Sphere.Lon, d.Space.Sphere.Lat)
		d.Space.Sphere = nil
	}
}

func (s *selection) copyCovariance(d *dataset) error {
	given := s.NoiseCovariance
	if given == nil {
		return nil
	}
	if n := given.SymmetricDim(); n != s.table.Len() || len(s.targets) > 1 || s.Transform != "" && s.Transform != "none" {
		return fmt.Errorf("a noise covariance needs a row for each of the table's %d, one column to predict and no transform", s.table.Len())
	}
	var variances []float64
	for i := range s.table.Len() {
		row := make([]float64, i+1)
		for j := range row {
			if row[j] = given.At(i, j); missing(row[j]) || i == j && row[j] < 0 {
				return fmt.Errorf("the noise covariance has %v at (%d, %d)", row[j], i, j)
			}
		}
		d.covariance, variances = append(d.covariance, row), append(variances, row[i])
	}
	d.UsualNoise = math.Hypot(d.UsualNoise, math.Sqrt(survey.Median(variances)))
	return nil
}
