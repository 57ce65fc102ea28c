// Package table reads tables as people save them, and writes them plainly.
//
// Reading has three steps: a file becomes a grid of text, the grid's header and body are
// found among titles, comments and footers, and each column that is asked for is parsed
// as a whole, in the notation that it has.
//
// What cannot be settled from the file is an error that names the way out.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
)

// Options settle what a file leaves open.
type Options struct {
	Sheet   string   // of a workbook; by default the first that has the expected names
	Missing []string // more spellings of a missing value
	Decimal string   // "point", "comma" or ""
	Dates   string   // "dmy", "mdy", "ymd", "none" if numbers are never dates, or ""
	Text    []string // columns that stay text
	AllRows bool     // rows of statistics are data

	// Expect lists names that the caller will ask for, which helps to find the header.
	Expect []string
	// Inputs, for a model's points, says of each of its inputs whether it holds dates.
	Inputs map[string]bool
	// Literal is for a file that will be written back: cells are plain numbers, dates or text,
	// and no column is joined or parted.
	Literal bool
}

// A Table is rows of text under names.
type Table struct {
	Names []string
	// Notes tell of what was skipped, reinterpreted or looks odd. Parsing a column may add to them.
	Notes []string

	name    string // of the file
	options Options
	index   index
	noted   map[string]bool
	silent  bool     // whether notes are dropped
	ready   []Column // in place of all that follows, if it was never text

	grid    *grid
	rows    []int32        // records of the grid
	rowWord string         // what the file calls a row
	cuts    map[int32]bool // lines whose start a power cut may have taken
	parquet *parquetSource

	places []int      // of the columns in the records
	kinds  []kind     // as the file declares them, or once they are sniffed
	types  []cellType // as the file declares them

	textual     map[int]bool       // the columns in Options.Text
	asked       map[int]bool       // those in Options.Expect
	dated       map[int]bool       // Options.Inputs, by column
	coordinates map[int]coordinate // columns that come from one of points
	clockOf     map[int]int        // the column with the time of day, for one of dates
	absorbed    map[int]bool       // columns of points and times that others stand for

	marks      func() (points, commas bool)
	hasCompass func() bool
}

// FromColumns returns a table of numbers and dates that need no parsing.
func FromColumns(name string, columns []Column) *Table {
	t := &Table{name: name, ready: columns}
	for _, c := range columns {
		t.Names = append(t.Names, c.Name)
	}
	t.index = newIndex(t.Names)
	return t
}

// A Column holds numbers, dates as days since 1970-01-01 UTC, or text. Missing values are
// NaN or "". A column that has both is numbers, with their spelling in Text.
type Column struct {
	Name   string
	Values []float64
	Text   []string
	Date   bool
}

// Read reads delimited text, JSON, a workbook or Parquet, any of them compressed by gzip.
// It goes by the content, and uses the name only in messages.
func Read(r io.Reader, name string, o Options) (*Table, error) {
	t := &Table{name: name, options: o, rowWord: "line", noted: map[string]bool{}, absorbed: map[int]bool{}}
	if err := t.read(r); err != nil {
		var placed *placedError
		if errors.As(err, &placed) {
			return nil, fmt.Errorf("%s, %w", name, err)
		}
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return t, nil
}

// A placedError is a fault in one line.
type placedError struct {
	line  int
	cause string
}

func (e *placedError) Error() string { return fmt.Sprintf("line %d: %s", e.line, e.cause) }

var errNoRows = errors.New("it has no rows")

func (t *Table) read(r io.Reader) error {
	data, err := load(r)
	switch {
	case err != nil:
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		err = t.readWorkbook(data)
	case t.options.Sheet != "":
		err = errors.New("it is not a workbook, so it has no sheets")
	case bytes.HasPrefix(data, []byte("PAR1")):
		err = t.readParquet(data)
	default:
		err = t.readText(data)
	}
	if err != nil {
		return err
	}
	t.arrangeColumns()
	return nil
}

func (t *Table) readText(data []byte) error {
	text, err := t.decode(data)
	if err != nil {
		return err
	}
	records, err := jsonRecords(text)
	if err != nil {
		return err
	}
	if records != nil {
		return t.readJSON(records)
	}
	names, text := t.gslibHeader(text)
	t.grid, err = splitText(text)
	if err != nil {
		return err
	}
	return t.findBody(names)
}

// endRow ends a row of a file that has no titles or footers.
func (t *Table) endRow() error {
	t.rows = append(t.rows, int32(t.Len()))
	t.grid.endRecord(t.Len(), true)
	return t.grid.checkSize()
}

// arrangeColumns finds the columns that the options name, and those that belong together.
func (t *Table) arrangeColumns() {
	t.index = newIndex(t.Names)
	t.marks, t.hasCompass = sync.OnceValues(t.decimalMarks), sync.OnceValue(t.compass)
	if t.kinds == nil {
		t.kinds = make([]kind, len(t.Names))
	}
	if t.types == nil {
		t.types = make([]cellType, len(t.Names))
	}
	if t.options.Literal {
		return
	}
	t.textual = t.findAll(t.options.Text)
	t.expandPoints()
	t.textual, t.asked = t.findAll(t.options.Text), t.findAll(t.options.Expect) // as columns may have moved
	t.dated = map[int]bool{}
	for name, dated := range t.options.Inputs {
		t.dated[t.Find(name)] = dated
	}
	t.pairClocks()
}

func (t *Table) findAll(names []string) map[int]bool {
	found := map[int]bool{}
	for _, name := range names {
		found[t.Find(name)] = true
	}
	return found
}

// Absorbed reports whether other columns stand for this one: its points have become
// coordinates, or its times of day have joined their dates.
func (t *Table) Absorbed(j int) bool { return t.absorbed[j] && !t.asked[j] }

// Len counts the rows.
func (t *Table) Len() int {
	if t.ready != nil {
		return t.ready[0].len()
	}
	return len(t.rows)
}

// Spelt reports whether the cells have a spelling, which [Table.Labels] needs.
func (t *Table) Spelt() bool { return t.ready == nil }

// Place says where a row is in its file.
func (t *Table) Place(row int) string {
	if t.ready != nil {
		return fmt.Sprint("cell ", row+1)
	}
	return fmt.Sprint(t.rowWord, " ", t.Line(row))
}

// Line returns the line of a text file that a row starts on.
func (t *Table) Line(row int) int { return int(t.grid.lines[t.rows[row]]) }

func (t *Table) cell(row, column int) string {
	if t.places[column] == derived {
		return string(appendNumber(nil, t.coordinates[column].values[row]))
	}
	return t.grid.cell(int(t.rows[row]), t.places[column])
}

func (t *Table) note(format string, args ...any) {
	text := t.name + ": " + fmt.Sprintf(format, args...)
	if !t.silent && !t.noted[text] {
		t.Notes, t.noted[text] = append(t.Notes, text), true
	}
}

// An index finds columns by their names.
type index struct {
	exact, folded map[string]int
	repeated      map[string]bool
}

func fold(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

func newIndex(names []string) index {
	x := index{map[string]int{}, map[string]int{}, map[string]bool{}}
	for j, name := range names {
		_, x.repeated[name] = x.exact[name]
		if !x.repeated[name] {
			x.exact[name] = j
		}
		if _, taken := x.folded[fold(name)]; taken {
			j = -1
		}
		x.folded[fold(name)] = j
	}
	return x
}

// Find returns the place of a column, or −1. Case and the spaces around a name count only
// where two names differ in nothing else.
func (t *Table) Find(name string) int { return t.index.find(name) }

func (x index) find(name string) int {
	if j, ok := x.exact[name]; ok {
		return j
	}
	if j, ok := x.folded[fold(name)]; ok {
		return j
	}
	return -1
}
