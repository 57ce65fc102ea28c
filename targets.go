package krig

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/likelihood"
)

// addTargets reads the measured columns, and the column of their noise or exposure. Labels settle
// the likelihood of a request that left it open.
func (s *selection) addTargets(requests []request) error {
	for _, name := range s.Y {
		c, err := s.table.Column(name)
		if err != nil {
			return err
		}
		if s.taken(c.Name) {
			return fmt.Errorf("column %q is named twice", c.Name)
		}
		if len(s.targets) == 0 {
			if s.labels, err = s.findLabels(c, requests); err != nil {
				return err
			}
		}
		if err := s.addTarget(c); err != nil {
			return err
		}
	}
	return s.addNoise(requests)
}

func isLimit(cell string) bool {
	_, side, err := parseMeasurement(cell)
	return err == nil && side != 0
}

// parseMeasurement reads a number, which may follow < or >.
func parseMeasurement(cell string) (value, side float64, err error) {
	cell = strings.TrimSpace(cell)
	switch {
	case cell == "":
		return math.NaN(), 0, nil
	case strings.HasPrefix(cell, "<"), strings.HasPrefix(cell, "≤"):
		side = -1
	case strings.HasPrefix(cell, ">"), strings.HasPrefix(cell, "≥"):
		side = 1
	}
	if side != 0 {
		cell = strings.TrimLeft(cell, "<>≤≥= ")
	}
	value, err = strconv.ParseFloat(cell, 64)
	return value, side, err
}

// measurements turns a column into numbers, and the sides of any that are censored.
func measurements(c Column, labels []string) (values, sides []float64, err error) {
	if c.Text == nil && labels == nil {
		return c.Values, nil, nil
	}
	values, sides = make([]float64, c.Len()), make([]float64, c.Len())
	for row := range values {
		cell := c.label(row)
		if labels == nil || cell == "" {
			if values[row], sides[row], err = parseMeasurement(cell); err != nil {
				return nil, nil, fmt.Errorf("row %d, column %q: %q is text, where numbers are needed", row+1, c.Name, cell)
			}
			continue
		}
		place, err := placeOfLabel(cell, labels)
		if err != nil {
			return nil, nil, fmt.Errorf("row %d, column %q: %w", row+1, c.Name, err)
		}
		values[row] = float64(place)
	}
	return values, sides, nil
}

func (s *selection) addTarget(c Column) error {
	values, sides, err := measurements(c, s.labels)
	s.targets, s.sides = append(s.targets, Column{Name: c.Name, Values: values}), append(s.sides, sides)
	return err
}

// Measured returns a table's values of one of the measured columns, as a [Prediction] takes them:
// a label is its place in [Summary].Labels, a missing value is NaN, and a censored one is its limit.
// For censored, see [Row].
func (m *Model) Measured(table Table, target string) (values []float64, censored []int, err error) {
	c, err := table.Column(target)
	if err != nil {
		return nil, nil, err
	}
	values, sides, err := measurements(c, m.dataset.Labels)
	censored = make([]int, len(values))
	for row, side := range sides {
		censored[row] = int(side)
	}
	return slices.Clone(values), censored, err
}

func (s *selection) addNoise(requests []request) (err error) {
	exposure := requests[0].ExposureColumn()
	switch {
	case slices.ContainsFunc(requests, func(r request) bool { return r.ExposureColumn() != exposure }):
		return errors.New("the members of a mixture must all have the same exposure")
	case s.NoiseColumn != "" && !requests[0].Family().Noisy:
		return fmt.Errorf("the likelihood %s has a scatter of its own, and takes no noise", requests[0].Family().Name)
	case exposure != "":
		s.NoiseColumn, s.exposed = exposure, true
	case s.NoiseColumn == "":
		s.findErrorBars(requests)
	}
	if s.NoiseColumn != "" {
		s.noise, err = s.table.numbers(s.NoiseColumn)
	}
	return err
}

func exposureError(row int, c Column) error {
	return fmt.Errorf("row %d, column %q: an exposure or a number of trials must be positive, and this is %v", row+1, c.Name, c.Values[row])
}

// findErrorBars takes a column that is named as y's uncertainty for its noise, where the kernel
// chooses and nothing else is said of the noise or the inputs.
func (s *selection) findErrorBars(requests []request) {
	if len(s.targets) > 1 || len(s.X) > 0 || s.NoiseCovariance != nil || !requests[0].Family().Noisy {
		return
	}
	const word, gap = `(err|error|errs|stderr|std_?err(or)?|se|sem|sigma|unc|uncertainty)`, `[ _.]?`
	y := regexp.QuoteMeta(s.targets[0].Name)
	names := regexp.MustCompile(`(?i)^(` + word + `|` + y + gap + `(` + word + `|sd|std|stdev)|(` + word + `|sd|std)` + gap + y + `|e_` + y + `)$`)
	j := slices.IndexFunc(s.table, func(c Column) bool {
		return names.MatchString(c.Name) && !s.taken(c.Name) && c.Text == nil && !c.Date && mostlyPositive(c.Values)
	})
	others := slices.ContainsFunc(s.table, func(c Column) bool { return j >= 0 && c.Name != s.table[j].Name && c.Text == nil && !s.taken(c.Name) })
	if !others {
		return
	}
	name := s.table[j].Name
	switch {
	case slices.ContainsFunc(requests, func(r request) bool {
		return slices.Contains(slices.Concat(cov.Columns(r.Kernel), cov.Columns(r.Mean), cov.Columns(r.Noise)), name)
	}):
	case slices.ContainsFunc(requests, func(r request) bool { return !chooses(r.Kernel) || len(r.Noise.Settings) > 0 }):
		s.warn("column %q looks like the uncertainty of %s; --noise takes it as that, and not as an input", name, s.targets[0].Name)
	default:
		s.NoiseColumn = name
		s.warn("column %q is taken as the noise of %s, and not as an input; --x names the inputs", name, s.targets[0].Name)
	}
}

// mostlyPositive also needs no value to be negative.
func mostlyPositive(values []float64) bool {
	positive := 0
	for _, v := range values {
		if v < 0 {
			return false
		} else if v > 0 {
			positive++
		}
	}
	return 2*positive > len(values)
}

// checkValues finds the first row of the caller's that is impossible under some formulas.
func (d *dataset) checkValues(spec cov.Spec) error {
	if spec.Likelihood == nil && spec.Transform == nil || len(d.Labels) > 2 {
		return nil
	}
	rows, err := d.sample().Likelihoods(spec, d.data)
	if err != nil {
		return err
	}
	of, first := rows.Each(), -1
	for i, y := range d.data[d.Space.Y()] {
		if failure := of(i).Check(y); failure != nil && (first < 0 || d.origins[i] < d.origins[first]) {
			first, err = i, failure
		}
	}
	if first < 0 {
		return nil
	}
	target := d.Targets[0]
	if len(d.Targets) > 1 {
		target = d.Targets[int(d.data[d.Space.Index(d.Space.Task)][first])]
	}
	return fmt.Errorf("row %d, column %q: %w", int(d.origins[first])+1, target, err)
}

// checkRequest also refuses values that are all at one end of their range, which leave the
// function's level without a limit.
func (d *dataset) checkRequest(r request) error {
	if err := d.checkValues(r.written()); err != nil {
		return err
	}
	y, sides, family := d.data[d.Space.Y()], d.data[d.Space.Side()], r.Family()
	switch {
	case family == &likelihood.Classes:
		return d.checkClasses()
	case floats.Min(sides) == floats.Max(sides) && sides[0] != 0:
		return fmt.Errorf("column %q has only censored values", d.Targets[0])
	case (family.Discrete || family == &likelihood.Zeros) && floats.Max(y) == 0:
		return fmt.Errorf("column %q is 0 in every row, so there is nothing to learn", d.Targets[0])
	case family == &likelihood.Binomial && floats.Equal(y, d.data[d.Space.Noise()]):
		return fmt.Errorf("column %q has no failure in any row, so there is nothing to learn", d.Targets[0])
	}
	return nil
}
