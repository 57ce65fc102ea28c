package main

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// tableFlags settle what a table's file leaves open.
type tableFlags struct {
	Sheet   string `group:"Reading tables" help:"Sheet of a workbook (default: the first)." placeholder:"NAME"`
	Missing string `group:"Reading tables" help:"More spellings of a missing value, such as -999." placeholder:"TEXT,…"`
	Decimal string `group:"Reading tables" help:"Decimal mark where the file leaves doubt: point or comma." enum:",point,comma" default:"" placeholder:"MARK"`
	Dates   string `group:"Reading tables" help:"Order of dates such as 03/04/2021: dmy or mdy." enum:",dmy,mdy" default:"" placeholder:"ORDER"`
}

// A source is a table's file.
type source struct {
	*table.Table
	app  *app
	name string
}

func (a *app) readTable(path string, f tableFlags, expect ...string) (s source, err error) {
	s.app = a
	err = a.read(path, func(r io.Reader, name string) error {
		s.name = name
		r, isGrid := sniff(r)
		if isGrid {
			s.Table, err = a.gridAsTable(r, name, expect, f.Missing)
			return err
		}
		s.Table, err = table.Read(r, name, table.Options{Sheet: f.Sheet, Missing: strings.Split(f.Missing, ","), Decimal: f.Decimal, Dates: f.Dates, Expect: expect})
		return err
	})
	return s, err
}

// resolve turns lists of names into the table's own. Commas part the names, except where
// a name has them.
func (s source) resolve(lists ...string) (names []string, err error) {
	for _, list := range lists {
		for parts := strings.Split(list, ","); len(parts) > 0; {
			j, end := -1, len(parts)+1
			for j < 0 && end > 1 {
				end--
				j = s.Find(strings.Trim(strings.Join(parts[:end], ","), "`"))
			}
			if j < 0 {
				return nil, fmt.Errorf("%s: no column %q; %s", s.name, parts[0], words.Hint(parts[0], s.Names))
			}
			names, parts = append(names, s.Names[j]), parts[end:]
		}
	}
	return names, nil
}

// columns parses those of the named columns that the table has. The ones named in labels
// may mix numbers and words.
func (s source) columns(names []string, labels ...string) (krig.Table, error) {
	var parsed krig.Table
	for j := range s.Names {
		is := func(wanted string) bool { return s.Find(wanted) == j }
		if !slices.ContainsFunc(names, is) {
			continue
		}
		c, err := s.Column(j)
		if err != nil && slices.ContainsFunc(labels, is) {
			c, err = s.Labels(j), nil
		}
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, krig.Column(c))
	}
	s.app.warn(s.Notes...)
	return parsed, nil
}

var rowPattern = regexp.MustCompile(`^row (\d+), `)

// locate restates an error about a row or a column as one about the file.
func (s source) locate(err error) error {
	if err == nil || s.Table == nil {
		return err
	}
	if match := rowPattern.FindStringSubmatch(err.Error()); match != nil {
		row, _ := strconv.Atoi(match[1]) // it is all digits
		return fmt.Errorf("%s, %s, %s", s.name, s.Place(row-1), strings.TrimPrefix(err.Error(), match[0]))
	}
	if strings.HasPrefix(err.Error(), "column ") || strings.HasPrefix(err.Error(), "no row") || strings.HasPrefix(err.Error(), "the table") {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return err
}

// readMeasurements reads a table that has a model's inputs and at least one of its targets.
func (a *app) readMeasurements(path string, f tableFlags, m *krig.Model) (source, krig.Table, error) {
	targets := m.Summary().Y
	s, rows, err := a.readPoints(path, f, m, targets...)
	if err == nil && !slices.ContainsFunc(targets, func(name string) bool { return s.Find(name) >= 0 }) {
		_, err = s.resolve(targets[0])
	}
	return s, rows, err
}

// readPoints reads a table for a model, and parses the model's inputs, its noise and any
// more columns that are there.
func (a *app) readPoints(path string, f tableFlags, m *krig.Model, more ...string) (source, krig.Table, error) {
	summary := m.Summary()
	if summary.NoiseColumn != "" {
		more = append(more, summary.NoiseColumn)
	}
	s, err := a.readTable(path, f, slices.Concat(more, summary.X)...)
	if err != nil {
		return s, nil, err
	}
	if _, err := s.resolve(summary.X...); err != nil {
		return s, nil, err
	}
	inputs, _ := m.Data()
	var labels []string
	for _, c := range inputs {
		if c.Text != nil {
			labels = append(labels, c.Name)
		}
	}
	points, err := s.columns(slices.Concat(summary.X, more), labels...)
	for j, c := range points { // 007 is a number, unless the model knows it as a label
		if own, err := inputs.Column(c.Name); err == nil && own.Text != nil && c.Text == nil && s.Spelt() {
			if spelt := s.Labels(s.Find(c.Name)); slices.ContainsFunc(own.Text, isWord) {
				points[j] = krig.Column(spelt)
			}
		}
	}
	return s, points, err
}

func isWord(label string) bool {
	_, err := strconv.ParseFloat(label, 64)
	return err != nil
}
