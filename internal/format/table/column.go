package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

type kind uint8

const (
	text kind = iota
	number
	date
)

// kindOf goes by a column's cells from end to end. If a third of those that are not
// missing are values, it holds values, so stray words do not make it text.
func (t *Table) kindOf(j int) kind {
	if t.kinds != nil && t.kinds[j] != text {
		return t.kinds[j]
	}
	var counts [3]int
	for row, stride := 0, 1; row < t.Len(); row += stride {
		switch cell := t.cell(row, j); {
		case t.isMissing(cell):
			continue
		case isNumber(cell):
			counts[number]++
		case isDate(cell):
			counts[date]++
		default:
			counts[text]++
		}
		stride = 1 + (counts[0]+counts[1]+counts[2])/200*(t.Len()/2000)
	}
	switch {
	case counts[text] > 2*max(counts[number], counts[date]):
		return text
	case counts[date] > counts[number]:
		return date
	}
	return number
}

// Column parses a column. A cell that is unlike the rest is an error.
func (t *Table) Column(j int) (c Column, err error) {
	if t.ready != nil {
		return t.ready[j], nil
	}
	c.Name = t.Names[j]
	if k := slices.Index(t.Names[j+1:], c.Name); k >= 0 || slices.Contains(t.Names[:j], c.Name) {
		return c, fmt.Errorf("%s: two columns are named %q", t.name, c.Name)
	}
	switch t.kindOf(j) {
	case text:
		return t.Labels(j), nil
	case date:
		c.Date = true
		c.Values, err = t.dates(j)
		return c, err
	}
	if c.Values, err = t.numbers(j); err != nil {
		return c, err
	}
	for _, word := range t.options.Missing {
		if sentinel, ok := parsePlain(word); ok {
			for row, v := range c.Values {
				if v == sentinel {
					c.Values[row] = math.NaN()
				}
			}
		}
	}
	if s, found := findSentinel(c.Values); found {
		t.note("column %q has %v, far from its other values; if that means missing, give --missing=%v", c.Name, s, s)
	}
	return c, nil
}

// Labels returns a column as text, whatever it holds. Only an empty cell, NA and the
// options' spellings are missing, as "None" or "Na" may be a label.
func (t *Table) Labels(j int) Column {
	c := Column{Name: t.Names[j], Text: make([]string, t.Len())}
	for row := range c.Text {
		if cell := t.cell(row, j); !slices.Contains([]string{"NA", "N/A", "#N/A", "NaN", "NULL"}, cell) && !slices.Contains(t.options.Missing, cell) {
			c.Text[row] = t.grid.unguard(cell)
		}
	}
	return c
}

// Echo returns a column to be written out again. Cells keep their spelling, except for
// numbers and dates in a local style. It never fails: what does not parse is text.
func (t *Table) Echo(j int) Column {
	if t.ready != nil {
		return t.ready[j]
	}
	notes := t.Notes
	c, err := t.Column(j)
	if t.Notes = notes; err != nil {
		c.Values, c.Date = nil, false
	}
	c.Text = make([]string, t.Len())
	timed := c.Date && hasTime(c.Values)
	for row := range c.Text {
		cell := t.cell(row, j)
		switch {
		case c.Values == nil:
			cell = t.grid.unguard(cell)
		case math.IsNaN(c.Values[row]):
			cell = ""
		case c.Date && (len(cell) < 7 || cell[4] != '-'):
			cell = FormatDate(c.Values[row], timed)
		case !c.Date:
			if v, ok := parsePlain(cell); !ok || v != c.Values[row] {
				cell = string(appendNumber(nil, c.Values[row]))
			}
		}
		c.Text[row] = cell
	}
	return c
}

// A reading is a column under one convention.
type reading struct {
	values   []float64
	failures int
	first    int // the first row that failed
}

// try gives up once it has failed more often than limit.
func (t *Table) try(j, limit int, parse func(string) (float64, bool)) reading {
	r := reading{values: make([]float64, t.Len())}
	for row := 0; row < t.Len() && r.failures <= limit; row++ {
		cell, ok := t.cell(row, j), false
		if r.values[row], ok = parse(cell); ok {
			continue
		}
		if r.values[row] = math.NaN(); !t.isMissing(cell) {
			if r.failures++; r.failures == 1 {
				r.first = row
			}
		}
	}
	return r
}

func (t *Table) errorAt(row, j int, format string, args ...any) error {
	cell := t.cell(row, j)
	if len(cell) > 60 {
		cell = strings.ToValidUTF8(cell[:60], "") + "…"
	}
	return fmt.Errorf("%s, line %d, column %q: %q %s", t.name, t.Line(row), t.Names[j], cell, fmt.Sprintf(format, args...))
}

// settle reads a column under two conventions. It returns the better reading, and the
// first row in which they differ if both fit, or else −1.
func (t *Table) settle(j int, first, second func(string) (float64, bool)) (a, b reading, doubt int) {
	a = t.try(j, 1000, first)
	if b = t.try(j, a.failures, second); b.failures < a.failures {
		return b, a, -1
	}
	for row := 0; a.failures+b.failures == 0 && row < t.Len(); row++ {
		if a.values[row] != b.values[row] && !math.IsNaN(a.values[row]) {
			return a, b, row
		}
	}
	return a, b, -1
}

func (t *Table) numbers(j int) ([]float64, error) {
	with := func(mark byte) func(string) (float64, bool) {
		return func(cell string) (float64, bool) { return parseLocal(cell, mark) }
	}
	point, comma := with('.'), with(',')
	switch {
	case t.options.Decimal == "point":
		comma = point
	case t.options.Decimal == "comma" && t.grid.delimiter != 0:
		point = comma
	}
	best, other, doubt := t.settle(j, point, comma)
	if best.failures > 0 {
		if isNumber(t.cell(best.first, j)) {
			return nil, t.errorAt(best.first, j, "has another decimal mark than the rest")
		}
		return nil, t.errorAt(best.first, j, "is not a number")
	}
	if doubt < 0 {
		return best.values, nil
	}
	points, commas := t.decimalMarks()
	hasComma, semicolons := strings.Contains(t.cell(doubt, j), ","), t.grid.delimiter == ';'
	switch {
	case t.grid.delimiter == 0 && !hasComma: // a workbook's own numbers
	case commas && !points:
		return other.values, nil
	case points && !commas, !hasComma && !semicolons:
	default:
		return nil, t.errorAt(doubt, j, "could be %v or %v; give --decimal point or --decimal comma", best.values[doubt], other.values[doubt])
	}
	return best.values, nil
}

// decimalMarks reports which marks some cell leaves no doubt of.
func (t *Table) decimalMarks() (points, commas bool) {
	for j := range t.Names {
		if t.kindOf(j) != number {
			continue
		}
		for row := range min(t.Len(), 2000) {
			_, point := parseLocal(t.cell(row, j), '.')
			_, comma := parseLocal(t.cell(row, j), ',')
			points, commas = points || point && !comma, commas || comma && !point
		}
	}
	return points, commas
}

func (t *Table) dates(j int) ([]float64, error) {
	in := func(order dateOrder) func(string) (float64, bool) {
		return func(cell string) (float64, bool) { return parseDate(cell, order) }
	}
	best, doubt := reading{}, -1
	if t.options.Dates != "" {
		best = t.try(j, 0, in(t.options.Dates == "dmy"))
	} else {
		best, _, doubt = t.settle(j, in(dayFirst), in(monthFirst))
	}
	switch {
	case best.failures > 0 && isDate(t.cell(best.first, j)):
		return nil, t.errorAt(best.first, j, "has its day and month in another order than the rest")
	case best.failures > 0:
		return nil, t.errorAt(best.first, j, "is not a date")
	case doubt >= 0:
		return nil, t.errorAt(doubt, j, "could have the day or the month first; give --dates dmy or --dates mdy")
	}
	return best.values, nil
}

func hasTime(days []float64) bool {
	return slices.ContainsFunc(days, func(v float64) bool { return v != math.Trunc(v) && !math.IsNaN(v) })
}
