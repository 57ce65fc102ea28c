package main

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// tableFlags settle what a table's file leaves open.
type tableFlags struct {
	Sheet   string   `group:"Reading tables" help:"Sheet of a workbook (default: the first that has the columns)." placeholder:"NAME"`
	Missing string   `group:"Reading tables" help:"More spellings of a missing value, such as -999." placeholder:"TEXT,…"`
	Decimal string   `group:"Reading tables" help:"Decimal mark where the file leaves doubt: point or comma." enum:",point,comma" default:"" placeholder:"MARK"`
	Dates   string   `group:"Reading tables" help:"Order of dates such as 03/04/05: dmy, mdy or ymd. With none, 20211231 is a number." enum:",dmy,mdy,ymd,none" default:"" placeholder:"ORDER"`
	Text    []string `group:"Reading tables" sep:"none" help:"Columns that stay text, whatever they look like." placeholder:"COL,…"`
	AllRows bool     `group:"Reading tables" help:"Keep rows that look like means or other statistics."`
}

func (f tableFlags) reading(expect []string) table.Options {
	return table.Options{
		Sheet: f.Sheet, Missing: strings.Split(f.Missing, ","), Decimal: f.Decimal, Dates: f.Dates, AllRows: f.AllRows,
		Text: slices.Concat(f.Text, strings.FieldsFunc(strings.Join(f.Text, ","), func(r rune) bool { return r == ',' })), Expect: expect,
	}
}

// A source is a table's file.
type source struct {
	*table.Table
	app  *app
	name string
}

func (a *app) readTable(path string, f tableFlags, expect ...string) (source, error) {
	s, err := a.readSource(path, f.reading(expect))
	if err == nil {
		_, err = s.resolve(f.Text...)
	}
	return s, err
}

func (a *app) readSource(path string, o table.Options) (s source, err error) {
	s.app = a
	err = a.read(path, func(r io.Reader, name string) error {
		s.name = name
		r, isGrid := sniff(r)
		if isGrid {
			s.Table, err = a.gridAsTable(r, name, o.Expect, strings.Join(o.Missing, ","))
			return err
		}
		s.Table, err = table.Read(r, name, o)
		return err
	})
	return s, err
}

// resolve turns lists of names into the table's own. Commas part the names, except where
// a name has them. A column of points stands for its coordinates.
func (s source) resolve(lists ...string) (names []string, err error) {
	mostParts := 1
	for _, name := range s.Names {
		mostParts = max(mostParts, 1+strings.Count(name, ","))
	}
	for _, list := range lists {
		for parts := strings.Split(list, ","); len(parts) > 0; {
			j, end := -1, min(len(parts), mostParts)+1
			for j < 0 && end > 1 {
				end--
				j = s.Find(strings.Trim(strings.Join(parts[:end], ","), "`"))
			}
			if j < 0 {
				return nil, fmt.Errorf("%s: no column %q; %s", s.name, parts[0], words.Hint(parts[0], s.Names))
			}
			names, parts = append(names, s.Inputs(j)...), parts[end:]
		}
	}
	return names, nil
}

func (s source) places(names []string) map[int]bool {
	found := map[int]bool{}
	for _, name := range names {
		found[s.Find(name)] = true
	}
	return found
}

// columns parses those of the named columns that the table has. The ones named in labels
// are categories, and may mix numbers and words.
func (s source) columns(names []string, labels ...string) (krig.Table, error) {
	var parsed krig.Table
	wanted, category := s.places(names), s.places(labels)
	for j := range s.Names {
		if !wanted[j] || s.Absorbed(j) {
			continue
		}
		read := s.Column
		if category[j] && s.Spelt() {
			read = s.Category
		}
		c, err := read(j)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, krig.Column(c))
	}
	s.app.warn(s.Notes...)
	return parsed, nil
}

// offered names the columns from which a fit picks its inputs, given those that it needs. A
// list of lengths that the plain columns fill leaves no room for those with units and the like.
func (s source) offered(kernels []krig.Member, needed []string) []string {
	var sizes []int
	for _, member := range kernels {
		if formula := syntax.Handle(member.Kernel).Node(); formula != nil {
			sizes = append(sizes, cov.ListSizes(formula)...)
		}
	}
	if sizes == nil || !s.Spelt() {
		return s.Names
	}
	var plain, others []string
	numeric, named := 0, s.places(needed)
	for j, name := range s.Names {
		if !named[j] && !s.Plain(j) {
			others = append(others, name)
			continue
		}
		plain = append(plain, name)
		if !named[j] && s.Echo(j).Values != nil {
			numeric++
		}
	}
	if numeric < slices.Max(sizes) || slices.Contains(sizes, numeric+len(others)) {
		return s.Names
	}
	for _, name := range others {
		s.app.warn(fmt.Sprintf("column %q is not an input, as the kernel's list has no place for it; name the inputs to use it", name))
	}
	return plain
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
	if beside := cmp.Or(summary.NoiseColumn, summary.ExposureColumn); beside != "" {
		more = append(more, beside)
	}
	o := f.reading(slices.Concat(more, summary.X))
	o.Inputs = map[string]bool{}
	var labels []string
	inputs, _ := m.Data()
	for _, c := range inputs {
		o.Inputs[c.Name] = c.Date
		if c.Text != nil {
			labels = append(labels, c.Name)
		}
		if slices.ContainsFunc(c.Text, isWord) { // so 007 and none are labels too
			o.Text = append(o.Text, c.Name)
		}
	}
	if slices.ContainsFunc(summary.Labels, isWord) {
		o.Text = append(o.Text, summary.Y...)
	}
	s, err := a.readSource(path, o)
	if err != nil {
		return s, nil, err
	}
	if _, err := s.resolve(slices.Concat(summary.X, f.Text)...); err != nil {
		return s, nil, err
	}
	points, err := s.columns(slices.Concat(summary.X, more), labels...)
	return s, points, err
}

func isWord(label string) bool {
	_, err := strconv.ParseFloat(label, 64)
	return err != nil
}
