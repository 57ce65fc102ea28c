package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

type kind uint8

const (
	unknown kind = iota
	text
	number
	date
)

// A sample has a column's first cells, and then about so many more from end to end.
const (
	sampleHead   = 200
	sampleSpread = 1000
)

// sample returns some of a column's cells that are not missing.
func (t *Table) sample(j int) (cells []string) {
	for row := 0; row < t.Len(); row++ {
		if cell := t.cell(row, j); !t.isMissing(cell) {
			cells = append(cells, cell)
		}
		if len(cells) >= sampleHead {
			row += t.Len() / sampleSpread
		}
	}
	return cells
}

// sniff finds values if a third of the cells are, so stray words do not make a column text.
func sniff(sample []string) kind {
	numbers, dates, words := 0, 0, 0
	for _, cell := range sample {
		switch {
		case isNumber(cell):
			numbers++
		case isDate(cell):
			dates++
		default:
			words++
		}
	}
	switch {
	case words > 2*max(numbers, dates):
		return text
	case dates > numbers:
		return date
	}
	return number
}

func (t *Table) kindOf(j int) kind {
	if t.kinds[j] == unknown {
		t.kinds[j] = sniff(t.sample(j))
	}
	return t.kinds[j]
}

// A notation reads a column whose cells are more than plain numbers, dates or text.
type notation func() (Column, error)

// notationOf returns nil for a plain column.
func (t *Table) notationOf(j int) notation {
	if t.options.Literal || t.places[j] == derived {
		return nil
	}
	sample := t.sample(j)
	for _, recognise := range []func(int, []string) notation{t.angles, t.hours, t.compactDates, t.periods, t.quantities} {
		if read := recognise(j, sample); read != nil {
			return read
		}
	}
	return nil
}

// nearlyAll is the share of a column that must be in a notation for the rest to be faults.
// It is high because a column of labels may look like one here and there.
func nearlyAll(some, all int) bool { return some > 0 && 10*some >= 9*all }

// Column parses a column. A cell that is unlike the rest is an error. A column that has
// censored values such as <0.8 is text.
func (t *Table) Column(j int) (Column, error) {
	if t.ready != nil {
		return t.ready[j], nil
	}
	if t.index.repeated[t.Names[j]] {
		return Column{}, fmt.Errorf("%s: two columns are named %q", t.name, t.Names[j])
	}
	if t.textual[j] {
		return t.Labels(j), nil
	}
	if c, ok := t.coordinates[j]; ok {
		t.note("%s", c.origin)
		return Column{Name: t.Names[j], Values: c.values}, c.err
	}
	read := t.notationOf(j)
	if read == nil {
		read = func() (Column, error) { return t.plainColumn(j) }
	}
	c, err := read()
	switch {
	case err != nil:
	case c.Date:
		err = t.addClock(j, c.Values)
	default:
		if s, found := findSentinel(c.Values); found {
			t.note("column %q has %v, far from its other values; if that means missing, give --missing=%v", c.Name, s, s)
		}
	}
	return c, err
}

// Category parses a column of levels. They are numbers only if all are plain numbers, so that
// 1.0 is 1, and "none" beside them is a level.
func (t *Table) Category(j int) (Column, error) {
	labels := t.Labels(j)
	if !t.Plain(j) {
		return labels, nil
	}
	c, err := t.Column(j)
	for row, v := range c.Values {
		if math.IsNaN(v) && strings.EqualFold(labels.Text[row], "none") {
			return labels, nil
		}
	}
	if err != nil && !t.index.repeated[t.Names[j]] {
		return labels, nil
	}
	return c, err
}

// Plain reports whether a column is read just as it is spelt, with no unit or the like.
func (t *Table) Plain(j int) bool {
	return t.ready != nil || t.places[j] != derived && t.notationOf(j) == nil
}

func (t *Table) plainColumn(j int) (c Column, err error) {
	c.Name = t.Names[j]
	switch t.kindOf(j) {
	case text:
		return t.Labels(j), nil
	case date:
		c.Date = true
		c.Values, err = t.dates(j)
	default:
		c.Values, err = t.numbers(j, unit{})
	}
	return c, err
}

// readAs returns a column that a notation has read, and says so.
func (t *Table) readAs(j int, what string, values []float64, err error) (Column, error) {
	if err == nil {
		t.note("column %q is read as %s; --text %s keeps it text", t.Names[j], what, quoteFlag(t.Names[j]))
	}
	return Column{Name: t.Names[j], Values: values}, err
}

// quoteFlag writes a name so that a shell passes it on as it is.
func quoteFlag(name string) string {
	if strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz_."+digits) == "" {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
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

// A cellParser reads a cell under one convention.
type cellParser func(cell string) (float64, bool)

// count returns how many cells parse.
func count(cells []string, parse cellParser) (n int) {
	for _, cell := range cells {
		if _, ok := parse(cell); ok {
			n++
		}
	}
	return n
}

// A reading is a column under one convention.
type reading struct {
	values   []float64
	failures int
	first    int // the first row that failed
}

// try gives up once it has failed more often than limit.
func (t *Table) try(j, limit int, parse cellParser) reading {
	r := reading{values: make([]float64, t.Len())}
	for row := 0; row < t.Len() && r.failures <= limit; row++ {
		cell := t.cell(row, j)
		v, ok := parse(cell)
		if ok && !slices.Contains(t.options.Missing, cell) {
			r.values[row] = v
			continue
		}
		r.values[row] = math.NaN()
		if t.isMissing(cell) {
			continue
		}
		if r.failures == 0 {
			r.first = row
		}
		r.failures++
	}
	return r
}

// parseAll reads a column under one convention. The fault is what is said of a cell that fails.
func (t *Table) parseAll(j int, parse cellParser, fault string) ([]float64, error) {
	r := t.try(j, 0, parse)
	if r.failures > 0 {
		return nil, t.errorAt(r.first, j, "%s", fault)
	}
	return r.values, nil
}

func (t *Table) errorAt(row, j int, format string, args ...any) error {
	cell := t.cell(row, j)
	if len(cell) > 60 {
		cell = strings.ToValidUTF8(cell[:60], "") + "…"
	}
	return fmt.Errorf("%s, %s, column %q: %q %s", t.name, t.Place(row), t.Names[j], cell, fmt.Sprintf(format, args...))
}

// settle reads a column under two conventions. It returns the better reading, and the
// first row in which they differ if both fit, or else −1.
func (t *Table) settle(j int, first, second cellParser) (a, b reading, doubt int) {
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

// numbers reads a column of numbers in a unit, if any. A censored one gives its bound.
func (t *Table) numbers(j int, u unit) ([]float64, error) {
	values, err := t.localNumbers(j, u)
	for _, word := range t.options.Missing {
		sentinel, ok := parsePlain(word)
		for row := 0; ok && row < len(values); row++ {
			if values[row] == sentinel {
				values[row] = math.NaN()
			}
		}
	}
	return values, err
}

// localNumbers settles the decimal mark.
func (t *Table) localNumbers(j int, u unit) ([]float64, error) {
	bare := func(cell string) string { return cell }
	if u != (unit{}) || !t.options.Literal && t.hasBounds(j) {
		bare = u.strip
	}
	with := func(mark byte) cellParser {
		return func(cell string) (float64, bool) { return parseLocal(bare(cell), mark) }
	}
	point, comma := with('.'), with(',')
	switch {
	case t.options.Decimal == "point":
		comma = point
	case t.options.Decimal == "comma" && t.grid.delimiter != 0:
		point = comma
	}
	best, other, doubt := t.settle(j, point, comma)
	switch {
	case best.failures > 0 && isNumber(bare(t.cell(best.first, j))):
		return nil, t.errorAt(best.first, j, "has another decimal mark than the rest")
	case best.failures > 0 && u != unit{}:
		return nil, t.errorAt(best.first, j, "is not a number in %q, as the rest are", u)
	case best.failures > 0:
		return nil, t.errorAt(best.first, j, "is not a number")
	case doubt < 0:
		return best.values, nil
	}
	points, commas := t.marks()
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
		if t.kindOf(j) != number || t.places[j] == derived {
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
