package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A line that starts with a spreadsheetError is a row, not a comment.
var spreadsheetError = regexp.MustCompile(`^#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!)`)

// A grid is records of cells, all in one string.
type grid struct {
	text      strings.Builder
	ends      []uint32 // of each cell in the text
	firsts    []uint32 // each record's first cell, and then the number of cells
	lines     []int32
	delimiter byte // ' ' for runs of blanks; 0 for a file that has cells of its own
	commented map[int]bool
	clocks    map[int]bool // a workbook's columns that show a time of day
}

func newGrid(delimiter byte) *grid {
	return &grid{ends: []uint32{0}, firsts: []uint32{0}, delimiter: delimiter, commented: map[int]bool{}, clocks: map[int]bool{}}
}

func (g *grid) add(cell string) {
	g.text.WriteString(strings.TrimSpace(cell))
	g.ends = append(g.ends, uint32(g.text.Len()))
}

// endRecord closes the cells added since the last. A record with nothing in it is dropped.
func (g *grid) endRecord(line int, keepEmpty bool) {
	first := g.firsts[len(g.firsts)-1]
	if g.ends[first] == uint32(g.text.Len()) && !keepEmpty {
		g.ends = g.ends[:first+1]
		return
	}
	g.firsts, g.lines = append(g.firsts, uint32(len(g.ends)-1)), append(g.lines, int32(line))
}

func (g *grid) len() int { return len(g.lines) }

func (g *grid) width(record int) int { return int(g.firsts[record+1] - g.firsts[record]) }

// filled is a record's width without the empty cells at its end.
func (g *grid) filled(record int) int {
	width := g.width(record)
	for width > 0 && g.cell(record, width-1) == "" {
		width--
	}
	return width
}

// cell is empty beyond the record's end.
func (g *grid) cell(record, column int) string {
	if column >= g.width(record) {
		return ""
	}
	k := int(g.firsts[record]) + column
	return g.text.String()[g.ends[k]:g.ends[k+1]]
}

func (g *grid) cells(record int) []string {
	cells := make([]string, g.width(record))
	for j := range cells {
		cells[j] = g.cell(record, j)
	}
	return cells
}

func (g *grid) checkSize() error {
	return checkSize(float64(g.text.Len()), float64(len(g.ends)), float64(g.len()))
}

// splitText splits text by the delimiter that makes most sense of its first lines.
func splitText(text string) (*grid, error) {
	delimiter, most := byte(','), 0.0
	var best *grid
	for _, d := range []byte("\t;|, ") {
		g, _ := split(text, d, sampleRecords) // a fault is reported when the choice is made
		if merit := g.merit(); merit > most {
			delimiter, most, best = d, merit, g
		}
	}
	if delimiter == ',' && best != nil && best.isOneColumn() {
		delimiter = ';'
	}
	rows := float64(max(strings.Count(text, "\n"), strings.Count(text, "\r")))
	cells := rows
	if best != nil {
		cells = min(rows*float64(best.usualWidth()), rows+float64(strings.Count(text, string(delimiter))))
	}
	if err := checkSize(float64(len(text)), cells, rows); err != nil {
		return nil, err
	}
	return split(text, delimiter, -1)
}

// sampleRecords is how many records settle a file's form.
const sampleRecords = 400

// usualWidth is that of most records.
func (g *grid) usualWidth() (usual int) {
	counts := map[int]int{}
	for r, seen := 0, 0; r < g.len() && seen < sampleRecords; r++ {
		if g.commented[r] {
			continue
		}
		weight := 1
		if slices.ContainsFunc(g.cells(r), isValue) { // so that a short table outweighs a long title
			weight = 20
		}
		seen++
		if counts[g.width(r)] += weight; counts[g.width(r)] >= counts[usual] {
			usual = g.width(r)
		}
	}
	return usual
}

// merit grows with the records that agree in width, and with their cells that are values.
func (g *grid) merit() (merit float64) {
	width := g.usualWidth()
	for r := range g.len() {
		if g.commented[r] || g.width(r) != width {
			continue
		}
		if width > 1 && g.delimiter != ' ' {
			merit += 0.5
		}
		for _, cell := range g.cells(r) {
			if isValue(cell) || g.delimiter != ' ' && isMeasure(cell) {
				merit += 1 / float64(width)
			} else if strings.ContainsAny(cell, "\t;") { // the real delimiter
				merit -= 0.5
			}
		}
	}
	if width == 1 {
		return 0.9 * merit
	}
	return merit
}

// isOneColumn recognises one name above numbers with decimal commas.
func (g *grid) isOneColumn() bool {
	for r := 1; r < g.len(); r++ {
		if _, ok := parseLocal(strings.Join(g.cells(r), ","), ','); !ok {
			return false
		}
	}
	return g.width(0) == 1
}

// split reads up to limit records that are not comments, or all for −1.
func split(text string, delimiter byte, limit int) (*grid, error) {
	s := splitter{grid: newGrid(delimiter), line: 1}
	if limit < 0 {
		s.text.Grow(len(text))
	}
	for s.rest = text; s.rest != "" && s.len()-len(s.commented) != limit; s.line++ {
		line, comment := s.line, false
		if marked := strings.TrimLeft(s.rest, " "); strings.HasPrefix(marked, "#") && !spreadsheetError.MatchString(marked[:min(len(marked), 8)]) {
			comment = true
		}
		before, rest, records := len(s.ends), s.rest, s.len()
		if err := s.record(comment); err != nil {
			return s.grid, &placedError{line, err.Error()}
		}
		if len(rest)-len(s.rest) > MaxLine || len(s.ends)-before > MaxColumns {
			return s.grid, &placedError{line, fmt.Sprintf("the limits are %d MB and %d columns in a line", MaxLine>>20, MaxColumns)}
		}
		if s.endRecord(line, strings.HasPrefix(rest, `""`) && len(s.ends) == before+1); comment && s.len() > records {
			s.commented[records] = true
		}
	}
	return s.grid, nil
}

type splitter struct {
	*grid
	rest string
	line int
}

func (s *splitter) skipBlanks() {
	for s.rest != "" && (s.rest[0] == ' ' || s.rest[0] == '\t' && s.delimiter != '\t') {
		s.rest = s.rest[1:]
	}
}

// record reads cells up to the end of a line. Quotes mean nothing in a comment.
func (s *splitter) record(comment bool) error {
	for range MaxColumns + 1 { // the caller refuses a line with so many
		s.skipBlanks()
		quoted := ""
		if !comment && strings.HasPrefix(s.rest, `"`) {
			var err error
			if quoted, err = s.quoted(); err != nil {
				return err
			}
		}
		end := 0
		for ; end < len(s.rest); end++ {
			if c := s.rest[end]; c == s.delimiter || c == '\n' || c == '\r' || c == '\t' && s.delimiter == ' ' {
				break
			}
		}
		s.add(quoted + s.rest[:end])
		if s.rest = s.rest[end:]; s.delimiter == ' ' {
			s.skipBlanks()
		}
		switch {
		case s.rest == "":
			return nil
		case s.rest[0] == '\n' || s.rest[0] == '\r':
			s.rest = strings.TrimPrefix(strings.TrimPrefix(s.rest, "\r"), "\n")
			return nil
		case s.delimiter != ' ':
			s.rest = s.rest[1:]
		}
	}
	return nil
}

func (s *splitter) quoted() (string, error) {
	for end := 1; ; end += 2 {
		next := strings.IndexByte(s.rest[end:], '"')
		if next < 0 {
			return "", errors.New("a quote is never closed")
		}
		if end += next; !strings.HasPrefix(s.rest[end+1:], `"`) {
			cell := s.rest[1:end]
			s.rest = s.rest[end+1:]
			if lines := strings.Count(cell, "\n"); lines > 0 {
				// A stray quote would swallow whole rows without a sign.
				if after := strings.TrimLeft(s.rest, " "); after != "" && !strings.ContainsRune("\r\n"+string(s.delimiter), rune(after[0])) && s.delimiter != ' ' {
					return "", errors.New("a quote is not closed at the end of its cell")
				}
				s.line += lines
			}
			return strings.ReplaceAll(cell, `""`, `"`), nil
		}
	}
}
