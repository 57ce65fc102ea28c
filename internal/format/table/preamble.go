package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// toa5Lines is the length of the head of a Campbell logger's file: the station, the names,
// their units, and how each was processed.
const toa5Lines = 4

// toa5Header returns the names in a Campbell logger's file, or nil for any other.
func (g *grid) toa5Header() []string {
	if g.len() < toa5Lines || g.cell(0, 0) != "TOA5" {
		return nil
	}
	return g.cells(1)
}

// nameEnd parts a name in a Geo-EAS file from the units that may follow it.
var nameEnd = regexp.MustCompile(`\t|  `)

// gslibHeader recognises a GSLIB or Geo-EAS file: a title, the number of columns, a line
// for each name, and then rows of that many numbers. It returns the names, or nil, and the
// text with those lines left empty.
func (t *Table) gslibHeader(text string) (names []string, body string) {
	rest := text
	next := func() string {
		var line string
		line, rest, _ = strings.Cut(rest, "\n")
		return strings.TrimSpace(line)
	}
	next()
	second, _, _ := strings.Cut(strings.ReplaceAll(next(), "\t", " "), " ") // a grid's size may follow
	count, err := strconv.Atoi(second)
	if err != nil || count < 2 || count > MaxColumns {
		return nil, text
	}
	for range count {
		name := nameEnd.Split(next(), 2)[0]
		word, _, _ := strings.Cut(name, " ")
		if name == "" || isNumber(word) {
			return nil, text
		}
		if slices.Contains(t.options.Expect, word) && !slices.Contains(t.options.Expect, name) {
			name = word // as in "Au g/t" or "X - easting"
		}
		names = append(names, name)
	}
	body = strings.Repeat("\n", count+2) + rest
	rest = strings.TrimSpace(rest)
	row := strings.Fields(strings.ReplaceAll(next(), ",", " "))
	if len(row) != count || !slices.ContainsFunc(row, isNumber) {
		return nil, text
	}
	return names, body
}
