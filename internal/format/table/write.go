package table

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
)

// A Writer writes columns of one length, with distinct names.
type Writer func(w io.Writer, columns []Column) error

// WriterFor picks a format by a file's extension: TSV, JSON Lines, Parquet, and otherwise
// CSV. A further .gz compresses it.
func WriterFor(name string) (Writer, error) { return writerFor(name, origin{}) }

func writerFor(name string, from origin) (Writer, error) {
	switch extension := strings.ToLower(filepath.Ext(name)); extension {
	case ".gz":
		inner, err := writerFor(name[:len(name)-len(extension)], from)
		return func(w io.Writer, columns []Column) error {
			packed := gzip.NewWriter(w)
			return errors.Join(inner(packed, columns), packed.Close())
		}, err
	case ".tsv", ".tab":
		return delimited('\t'), nil
	case ".jsonl", ".ndjson":
		return from.writeJSONLines, nil
	case ".parquet":
		return from.writeParquet, nil
	case ".xlsx", ".xls", ".json", ".nc", ".tif", ".krig":
		return nil, fmt.Errorf("%s: tables are written as .csv, .tsv, .jsonl or .parquet, not %s", name, extension)
	}
	return delimited(','), nil
}

func (c Column) len() int { return max(len(c.Values), len(c.Text)) }

func (c Column) missing(row int) bool {
	if c.Values != nil {
		return math.IsNaN(c.Values[row])
	}
	return c.Text[row] == ""
}

// appendNumber writes the shortest text that reads back exactly, and nothing for NaN.
func appendNumber(dst []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return dst
	case size == 0 || size >= 1e-4 && size < 1e15:
		return strconv.AppendFloat(dst, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, 64)
}

const formulaStarts = "=+-@\t\r"

// guard keeps a spreadsheet from running text as a formula.
func guard(text string) string {
	if bare := strings.TrimLeft(text, "'"); bare == "" || !strings.ContainsRune(formulaStarts, rune(bare[0])) {
		return text
	}
	if _, number := parsePlain(text); number {
		return text
	}
	return "'" + text
}

// unguard undoes guard, in delimited text.
func (g *grid) unguard(text string) string {
	if rest, marked := strings.CutPrefix(text, "'"); marked && g.delimiter != 0 && guard(rest) == text {
		return rest
	}
	return text
}

// spelt gives each column of dates its text.
func spelt(columns []Column) []Column {
	columns = append([]Column{}, columns...)
	for j, c := range columns {
		if c.Date && c.Text == nil {
			timed := hasTime(c.Values)
			for row, v := range c.Values {
				if columns[j].Text = append(columns[j].Text, ""); !c.missing(row) {
					columns[j].Text[row] = FormatDate(v, timed)
				}
			}
		}
	}
	return columns
}

// lines writes the lines that a function appends to a buffer.
func lines(w io.Writer, from, to int, line func(dst []byte, row int) []byte) error {
	out := bufio.NewWriterSize(w, 1<<16)
	for row := from; row < to; row++ {
		if _, err := out.Write(append(line(out.AvailableBuffer(), row), '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

func delimited(delimiter byte) Writer {
	// Semicolons are quoted too, as a spreadsheet in another locale splits at them.
	appendText := func(dst []byte, text string) []byte {
		if text = guard(text); strings.ContainsAny(text, "\",;\t\r\n") || strings.HasPrefix(text, "#") {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		return append(dst, text...)
	}
	return func(w io.Writer, columns []Column) error {
		columns = spelt(columns)
		return lines(w, -1, columns[0].len(), func(dst []byte, row int) []byte {
			for _, c := range columns {
				switch {
				case row < 0:
					dst = appendText(dst, c.Name)
				case c.Text != nil:
					dst = appendText(dst, c.Text[row])
				default:
					dst = appendNumber(dst, c.Values[row])
				}
				dst = append(dst, delimiter)
			}
			return dst[:len(dst)-1]
		})
	}
}

var jsonNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`)

func appendQuoted(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always can be
	return append(dst, quoted...)
}

func (o origin) writeJSONLines(w io.Writer, columns []Column) error {
	columns = spelt(columns)
	keys, types := make([][]byte, len(columns)), make([]cellType, len(columns))
	for j, c := range columns {
		keys[j], types[j] = append(appendQuoted(nil, c.Name), ':'), o.typeOf(columns, j)
	}
	return lines(w, 0, columns[0].len(), func(dst []byte, row int) []byte {
		dst = append(dst, '{')
		for j, c := range columns {
			dst = append(dst, keys[j]...)
			switch typ := types[j]; {
			case c.Text != nil && c.Text[row] == "":
				dst = append(dst, "null"...)
			case typ == stringType || typ == dateType:
				dst = appendQuoted(dst, c.Text[row])
			case typ == booleanType || typ == jsonType:
				dst = append(dst, c.Text[row]...)
			case c.Text != nil && len(c.Text[row]) >= floatDigits-1 && jsonNumber.MatchString(c.Text[row]):
				dst = append(dst, c.Text[row]...) // it may have more digits than its value
			case c.missing(row) || math.IsInf(c.Values[row], 0):
				dst = append(dst, "null"...)
			default:
				dst = appendNumber(dst, c.Values[row])
			}
			dst = append(dst, ',')
		}
		return append(dst[:len(dst)-1], '}')
	})
}
