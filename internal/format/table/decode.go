package table

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var errNotATable = errors.New("it is not a table: expected delimited text, JSON, .xlsx or Parquet")

// decode returns UTF-8 without NULs.
func (t *Table) decode(data []byte) (string, error) {
	var text []byte
	var err error
	head := data[:min(len(data), 64)]
	wide := 3*loneZeros(head) > len(head)
	switch {
	case bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")):
		return "", errors.New("it is an old or an encrypted workbook; save it as plain .xlsx or .csv")
	case bytes.HasPrefix(head, []byte("\xfe\xff")), wide && head[0] == 0:
		text, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), wide:
		text, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case isBinary(data[:min(len(data), 4096)]):
		return "", errNotATable
	case !utf8.Valid(data):
		t.note("what is not UTF-8 in it is read as Windows-1252")
		for len(data) > 0 { // rune by rune, as a file may have been put together from both
			r, size := utf8.DecodeRune(data)
			if size == 1 {
				r = charmap.Windows1252.DecodeByte(data[0])
			}
			text, data = utf8.AppendRune(text, r), data[size:]
		}
	default:
		text = data
	}
	if err = errors.Join(err, checkSize(float64(len(text)), 0, 0)); err != nil {
		return "", err
	}
	text = bytes.TrimRight(bytes.TrimLeft(text, "\ufeff"), "\x1a")
	if bytes.IndexByte(text, 0) < 0 {
		return string(text), nil
	}
	if isBinary(text) {
		return "", errNotATable
	}
	return strings.TrimRight(t.withoutNULs(string(text)), "\x1a"), nil
}

// loneZeros counts the zero bytes that have none beside them, as in Latin text in UTF-16.
func loneZeros(data []byte) (count int) {
	for i, b := range data {
		if b == 0 && (i == 0 || data[i-1] != 0) && (i+1 == len(data) || data[i+1] != 0) {
			count++
		}
	}
	return count
}

// isBinary reports whether data have NULs, and other control codes that text has no use for.
func isBinary(data []byte) bool {
	control := func(r rune) bool { return r < ' ' && !strings.ContainsRune("\x00\t\n\f\r\x1b", r) }
	return bytes.IndexByte(data, 0) >= 0 && bytes.ContainsFunc(bytes.TrimRight(data, "\x00\x1a"), control)
}

// shortestCut is the fewest NULs that are taken for a lost write where padding could be.
const shortestCut = 16

// withoutNULs takes out the NULs that pad a cell, and those that stand where a power cut
// lost a write. What a line has before such a cut goes too, as its last number may be short
// of digits.
func (t *Table) withoutNULs(text string) string {
	var kept strings.Builder
	// An export in fixed widths pads most of its lines.
	padded := 2*(strings.Count(text, "\x00")-nulPairs(text)) > strings.Count(text, "\n")
	t.cuts = map[int32]bool{}
	first, torn := 0, false
	for line := 1; text != ""; line++ {
		end := strings.IndexAny(text, "\r\n")
		if end < 0 {
			end = len(text)
		}
		whole, cut, lost := mendLine(text[:end], padded)
		if cut {
			t.cuts[int32(line)] = true
			torn = torn || lost
			if first == 0 {
				first = line
			}
		}
		rest := strings.TrimPrefix(strings.TrimPrefix(text[end:], "\r"), "\n")
		kept.WriteString(whole + text[end:len(text)-len(rest)])
		text = rest
	}
	if torn {
		t.note("skipped NUL bytes, as a power cut leaves them, and what they cut short, from line %d", first)
	} else if first > 0 {
		t.note("skipped NUL bytes, as a power cut leaves them, from line %d", first)
	}
	return kept.String()
}

// nulPairs counts the NULs that follow another.
func nulPairs(text string) (count int) {
	for i := 1; i < len(text); i++ {
		if text[i] == 0 && text[i-1] == 0 {
			count++
		}
	}
	return count
}

// mendLine returns what follows a line's last cut, without padding. It reports whether there
// was a cut, and whether anything came before it.
func mendLine(line string, padded bool) (whole string, cut, lost bool) {
	var kept []byte
	for {
		start := strings.IndexByte(line, 0)
		if start < 0 {
			return string(kept) + line, cut, lost
		}
		rest := strings.TrimLeft(line[start:], "\x00")
		kept = append(kept, line[:start]...)
		endsCell := rest == "" || strings.ContainsRune(",;\t| \"", rune(rest[0]))
		if !endsCell || !padded && len(line)-start-len(rest) >= shortestCut {
			cut, lost = true, lost || len(kept) > 0
			kept = kept[:0]
		}
		line = rest
	}
}
