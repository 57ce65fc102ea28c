// Package table reads tables as people save them, and writes them plainly.
//
// Reading has three steps: a file becomes a grid of text, the grid's header and body are
// found among titles, comments and footers, and each column that is asked for is parsed
// as a whole. What cannot be settled from the file is an error that names the way out.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/klauspost/compress/gzip"

	"github.com/krig/krig/internal/words"
)

// Limits, far above real use.
const (
	MaxBytes   = 4_000_000_000 // after decompression
	MaxLine    = 16 << 20
	MaxColumns = 20_000
)

// Options settle what a file leaves open.
type Options struct {
	Sheet   string   // of a workbook; by default the first that has cells
	Missing []string // more spellings of a missing value
	Decimal string   // "point", "comma" or ""
	Dates   string   // "dmy", "mdy" or ""
	// Expect lists names that the caller will ask for, which helps to find the header.
	Expect []string
}

// A Table is rows of text under names.
type Table struct {
	Names []string
	// Notes tell of what was skipped or looks odd. Parsing a column may add to them.
	Notes []string

	name    string // of the file
	options Options
	grid    *grid
	rows    []int32  // records of the grid
	places  []int    // of the columns in the records
	kinds   []kind   // of the columns, if the file declares them
	ready   []Column // in place of all those, if it was never text
}

// FromColumns returns a table of numbers and dates that need no parsing.
func FromColumns(name string, columns []Column) *Table {
	t := &Table{name: name, ready: columns}
	for _, c := range columns {
		t.Names = append(t.Names, c.Name)
	}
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

// Read reads delimited text, a workbook or Parquet, any of them compressed by gzip. It
// goes by the content, and uses the name only in messages.
func Read(r io.Reader, name string, o Options) (*Table, error) {
	t := &Table{name: name, options: o}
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

func (t *Table) read(r io.Reader) error {
	data, err := readAll(r)
	if err == nil && bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = readAll(r)
		}
		if err != nil {
			return fmt.Errorf("cannot decompress it: %w", err)
		}
	}
	switch {
	case err != nil:
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		t.grid, err = t.readWorkbook(data)
	case t.options.Sheet != "":
		err = errors.New("it is not a workbook, so it has no sheets")
	case bytes.HasPrefix(data, []byte("PAR1")):
		return t.readParquet(data)
	default:
		t.grid, err = t.readText(data)
	}
	if err != nil {
		return err
	}
	return t.findBody()
}

var errTooLarge = fmt.Errorf("it holds more than the limit of %d GB", MaxBytes/1_000_000_000)

func readAll(r io.Reader) ([]byte, error) {
	var all bytes.Buffer
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Size() > MaxBytes {
			return nil, errTooLarge
		} else if err == nil {
			all.Grow(int(info.Size()) + bytes.MinRead)
		}
	}
	if n, err := all.ReadFrom(io.LimitReader(r, MaxBytes+1)); err != nil {
		return nil, err
	} else if n > MaxBytes {
		return nil, errTooLarge
	}
	return all.Bytes(), nil
}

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
	return fmt.Sprint("line ", t.Line(row))
}

// Line returns the line of a text file that a row starts on.
func (t *Table) Line(row int) int { return int(t.grid.lines[t.rows[row]]) }

func (t *Table) cell(row, column int) string { return t.grid.cell(int(t.rows[row]), t.places[column]) }

func (t *Table) note(format string, args ...any) {
	if text := t.name + ": " + fmt.Sprintf(format, args...); !slices.Contains(t.Notes, text) {
		t.Notes = append(t.Notes, text)
	}
}

// Find returns the place of a column, or −1. Case and the spaces around a name count only
// where two names differ in nothing else.
func (t *Table) Find(name string) int { return words.Match(name, t.Names) }
