package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/words"
)

// A shape is what the rows of a table's body have in common.
type shape struct {
	*grid
	columns int
	typed   []bool // whether a column mostly holds numbers or dates
	missing func(string) bool
}

func (t *Table) newShape() shape {
	g := t.grid
	s := shape{grid: g, columns: g.usualWidth(), missing: t.isMissing}
	for r := 0; g.delimiter == 0 && r < g.len(); r++ { // a sheet's rows end at their last cell
		s.columns = max(s.columns, g.width(r))
	}
	votes := make([]int, s.columns)
	for r, seen := 0, 0; r < g.len() && seen < sampleRecords; r++ {
		if g.commented[r] || !s.fits(r) || !slices.ContainsFunc(g.cells(r), isValue) {
			continue
		}
		seen++
		for j := range votes {
			if cell := g.cell(r, j); isValue(cell) {
				votes[j] += 2
			} else if !t.isMissing(cell) {
				votes[j]--
			}
		}
	}
	for _, v := range votes {
		s.typed = append(s.typed, v > 0)
	}
	return s
}

// fits reports whether a record has the body's width, apart from empty cells at its end.
func (s shape) fits(r int) bool {
	return s.width(r) == s.columns || s.filled(r) <= s.columns && (s.width(r) > s.columns || s.delimiter == 0)
}

// count returns how many of a record's cells in typed columns are values, and words.
func (s shape) count(r int) (values, words int) {
	for j, typed := range s.typed {
		if cell := s.cell(r, j); !typed || s.missing(cell) {
			continue
		} else if isValue(cell) {
			values++
		} else {
			words++
		}
	}
	return values, words
}

func (s shape) clean(r int) bool {
	values, words := s.count(r)
	return !s.commented[r] && s.fits(r) && values > 0 && words == 0
}

// full reports whether a record could be a header: it fills most of the body's columns.
func (s shape) full(r, body int) bool {
	used, named := 0, 0
	for j := range s.columns {
		if s.cell(body, j) != "" {
			if used++; s.cell(r, j) != "" {
				named++
			}
		}
	}
	// R leaves the column of row names without a name.
	short := s.width(r) == s.columns-1 && s.columns > 2 && (s.cell(body, 0) == "1" || !s.typed[0]) && r == 0
	return !s.commented[r] && (s.fits(r) || short || s.filled(r) >= s.filled(body) && s.delimiter != ' ') && (2*named > used || named == used-1 && s.cell(r, 0) == "")
}

var (
	unitPattern   = regexp.MustCompile(`^(|-|1|[(\[].*[)\]]|.*[°/%µ²³].*|(?i:deg(rees?)?.*|[kcmn]?m|[km]?g|m?s|min|h|hours?|days?|years?|yr|[hkm]?pa|pp[mbt]|psu|utc|units?|k|c|v|hz|a\.u\.))$`)
	footerPattern = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|count|source|notes?)\b`)
)

// findBody lists the rows of data, and names the columns unless the header is given.
func (t *Table) findBody(header []string) error {
	g, s := t.grid, t.newShape()
	if g.len() == len(g.commented) {
		return errNoRows
	}
	first := 0
	switch {
	case header != nil:
	case g.toa5Header() != nil:
		header, first = g.toa5Header(), toa5Lines
		s.columns = len(header)
		s.typed = s.typed[:min(len(s.typed), s.columns)]
	default:
		header, first = t.findHeader(s)
	}
	last := g.len() - 1
	for slices.Contains(s.typed, true) && last > first && s.isFooter(last) {
		last--
	}
	comments := 0
	for r := first; r < g.len(); r++ {
		if len(g.commented) > 0 && g.commented[r] && !s.isMarkedRow(r) {
			comments++
			continue
		}
		switch {
		case r > last:
			t.note("skipped the footer, from line %d", g.lines[last+1])
		case s.fits(r):
			t.rows = append(t.rows, int32(r))
		case t.cuts[g.lines[r]]:
			t.note("skipped line %d, whose start is lost", g.lines[r])
		default:
			return &placedError{int(g.lines[r]), fmt.Sprintf("it has %s, where the table has %d", words.Count(g.width(r), "cell"), s.columns)}
		}
	}
	if comments > 0 {
		t.note("skipped %s among the rows", words.Count(comments, "comment line"))
	}
	t.nameColumns(header, s.columns)
	if !t.options.AllRows && !t.options.Literal && len(t.Names) > 0 {
		t.dropSummaries()
	}
	return nil
}

func (s shape) isFooter(r int) bool {
	values, words := s.count(r)
	lead := s.cell(r, 0)
	switch {
	case s.commented[r]:
		return !s.isMarkedRow(r)
	case footerPattern.MatchString(lead):
		return s.typed[0] || !s.fits(r) || values == 0 || strings.Contains(strings.ToLower(lead), "total")
	case !s.fits(r):
		return !isValue(lead) && (s.typed[0] || values == 0)
	}
	return values == 0 && s.columns > 1 && lead != "" && !s.missing(lead) && s.filled(r) == 1 && (words > 0 || strings.Contains(lead, " "))
}

// isMarkedRow recognises a row whose first cell is text that starts with #.
func (s shape) isMarkedRow(r int) bool {
	values, words := s.count(r)
	return s.fits(r) && !s.typed[0] && values > 0 && words == 0 && !strings.HasPrefix(s.cell(r, 0)+" ", "# ")
}

// mostTitles is the most records that are searched for the expected names.
const mostTitles = 10_000

// findHeader returns the names, or nil, and the first record of the body.
func (t *Table) findHeader(s shape) (names []string, first int) {
	g := t.grid
	for first < g.len() && !s.clean(first) {
		first++
	}
	// The row that has most of the expected names is the header, even in a comment.
	header, most := -1, 0
	for r := range min(first+2, g.len(), mostTitles) {
		cells, found := s.uncommented(r), 0
		named := newIndex(cells)
		for _, name := range t.options.Expect {
			if named.find(name) >= 0 && (r < first || !isValue(name) || r == 0) {
				found++
			}
		}
		if found > most && (len(cells) == s.columns || !g.commented[r] && (first == g.len() || s.full(r, first))) {
			header, most = r, found
		}
	}
	if header < 0 {
		header = s.guessHeader(first)
	}
	if header < 0 {
		for first > 0 && !g.commented[first-1] && s.fits(first-1) && s.missing(s.cell(first-1, 0)) {
			first--
		}
		return nil, first
	}
	for first = header + 1; first < g.len() && g.commented[first] && !s.isMarkedRow(first); {
		first++
	}
	if first+1 < g.len() && !s.clean(first) && s.isUnits(first) {
		t.note("took line %d for units", g.lines[first])
		first++
	}
	return s.uncommented(header), first
}

func (s shape) uncommented(r int) []string {
	cells := s.cells(r)
	if !s.commented[r] || cells[0] == "#" && len(cells) == s.columns && s.delimiter != ' ' {
		return cells
	}
	if cells[0] = strings.TrimSpace(strings.TrimLeft(cells[0], "#")); cells[0] == "" && s.delimiter == ' ' {
		return cells[1:]
	}
	return cells
}

// isUnits reports whether a record under the header has words where values belong. One
// word alone, or words beside a 1, must look like units, or they are strays in a row of data.
func (s shape) isUnits(r int) bool {
	values, words := s.count(r)
	known := true
	for j, typed := range s.typed {
		known = known && (!typed || unitPattern.MatchString(s.cell(r, j)))
	}
	return words > 0 && s.filled(r) <= s.columns && (known || words > 1 && values == 0)
}

// guessHeader looks back from the first clean record, and returns −1 if there is none.
func (s shape) guessHeader(first int) int {
	body := min(first, s.len()-1)
	var above []int // the full records just above, nearest first
	for r := first - 1; r >= 0; r-- {
		if values, words := s.count(r); s.commented[r] || values+words == 0 && first < s.len() {
			continue
		} else if s.full(r, body) {
			above = append(above, r)
		} else if above != nil || values == 0 && s.delimiter == ' ' {
			break
		}
	}
	if above == nil {
		return -1
	}
	for k, r := range above {
		values, _ := s.count(r)
		units := 0
		for _, cell := range s.cells(r) {
			if unitPattern.MatchString(cell) {
				units++
			}
		}
		if k+1 == len(above) || first < s.len() && values == 0 && 2*units < s.width(r) {
			return r
		}
	}
	return -1
}

func (t *Table) nameColumns(header []string, columns int) {
	if len(header) == columns-1 && t.grid.delimiter != 0 {
		header = append([]string{""}, header...)
	}
	for j := range columns {
		name := ""
		if j < len(header) {
			name = t.grid.unguard(strings.Join(strings.FieldsFunc(header[j], func(r rune) bool { return r == '\n' || r == '\r' }), " "))
		}
		switch {
		case name == "" && !slices.ContainsFunc(t.rows, func(r int32) bool { return t.grid.cell(int(r), j) != "" }):
			continue
		case name == "" && j == 0 && header != nil:
			name = "row"
		case name == "":
			name = fmt.Sprint("c", j+1)
		}
		t.Names, t.places = append(t.Names, name), append(t.places, j)
	}
}
