package krig

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/krig/krig/internal/words"
)

// maxLevels limits the levels of a category.
const maxLevels = 5000

// levelsOf lists the levels in the rows that have a measurement. Of several spellings of one
// level, the commonest stands for all.
func (s *selection) levelsOf(c Column) ([]string, error) {
	counts, rows := map[string]int{}, 0
	for row := range c.Len() {
		if c.label(row) != "" && slices.ContainsFunc(s.targets, func(y Column) bool { return !missing(y.Values[row]) }) {
			counts[c.label(row)]++
			rows++
		}
	}
	if censored(c) && 2*len(counts) > rows { // a few, such as 1, 2 and >2, are classes
		return nil, fmt.Errorf("column %q has censored values, which an input cannot have", c.Name)
	}
	levels := s.mergeSpellings(c.Name, counts)
	if len(levels) > maxLevels || len(levels) == 0 {
		return nil, fmt.Errorf("column %q has %s, and a category needs from 1 to %d", c.Name, words.Count(len(levels), "level"), maxLevels)
	}
	return levels, nil
}

// mergeSpellings lists, in order, the labels that a column's rows were counted by.
func (s *selection) mergeSpellings(column string, counts map[string]int) []string {
	spellings := map[string][]string{}
	for _, label := range slices.Sorted(maps.Keys(counts)) {
		spellings[gist(label)] = append(spellings[gist(label)], label)
	}
	var levels []string
	for _, key := range slices.Sorted(maps.Keys(spellings)) {
		alike := spellings[key]
		slices.SortStableFunc(alike, func(a, b string) int { return counts[b] - counts[a] })
		switch {
		case len(alike) == 1:
		case slices.ContainsFunc(alike, caseMatters):
			s.warn("column %q has %q and %q, which are kept apart, as case may matter in such codes", column, alike[0], alike[1])
		default:
			s.warn("in column %q, %q is taken for %q; to keep them apart, make them differ in more than case and spaces", column, alike[1], alike[0])
			alike = alike[:1]
		}
		levels = append(levels, alike...)
	}
	slices.SortFunc(levels, naturalOrder)
	return levels
}

// gist is what the spellings of a level share: all but case, the width of gaps, and whether
// an accent is a character of its own.
func gist(label string) string {
	return strings.ToLower(norm.NFC.String(strings.Join(strings.Fields(label), " ")))
}

// shortestWord is the fewest letters whose case is taken for an accident of typing. It keeps
// apart CO and Co, and the genotypes AA, Aa and aa.
const shortestWord = 3

// caseMatters reports whether a label is a code: it is short, or has a capital after a small
// letter, as AaBb has.
func caseMatters(label string) bool {
	letters, afterSmall := 0, false
	for _, r := range label {
		if unicode.IsUpper(r) && afterSmall {
			return true
		}
		if unicode.IsLetter(r) {
			letters++
		}
		afterSmall = unicode.IsLower(r)
	}
	return letters < shortestWord && gist(label) != "no"
}

// censored reports whether a column of text is numbers, of which some are bounds such as <0.8.
func censored(c Column) bool {
	bounds := false
	for _, cell := range c.Text {
		number := strings.TrimLeft(cell, "<>")
		if _, err := strconv.ParseFloat(number, 64); err != nil && cell != "" {
			return false
		}
		bounds = bounds || number != cell
	}
	return bounds
}

func naturalOrder(a, b string) int {
	x, _ := strconv.ParseFloat(a, 64) // text counts as 0
	y, _ := strconv.ParseFloat(b, 64)
	return cmp.Or(cmp.Compare(x, y), cmp.Compare(a, b))
}

// encode numbers a category's levels, under any of their spellings. Those that are not known
// follow, and are returned.
func encode(c Column, levels []string) (codes Column, unknown []string) {
	index, alike := map[string]float64{"": math.NaN()}, map[string][]string{}
	for i, level := range levels {
		index[level], alike[gist(level)] = float64(i), append(alike[gist(level)], level)
	}
	codes = Column{Name: c.Name, Values: make([]float64, c.Len())}
	for row := range codes.Values {
		label := c.label(row)
		if _, known := index[label]; !known {
			if same := alike[gist(label)]; len(same) == 1 && !caseMatters(label) && !caseMatters(same[0]) {
				index[label] = index[same[0]]
			} else {
				index[label], unknown = float64(len(levels)+len(unknown)), append(unknown, label)
			}
		}
		codes.Values[row] = index[label]
	}
	return codes, unknown
}
