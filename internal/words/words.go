// Package words helps to write messages.
package words

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Hint says what an unknown word could have been: the nearest of the known ones,
// or failing that the first few.
func Hint(word string, known []string) string {
	best, least := "", 1+len(word)/3
	for _, k := range known {
		if d := distance(fold(word), fold(k)); d < least || d == least && best == "" && d < len(word) {
			best, least = k, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("did you mean %q?", best)
	case len(known) == 0:
		return "there are none"
	case len(known) > 30:
		return "choose from " + strings.Join(known[:30], ", ") + ", …"
	}
	return "choose from " + strings.Join(known, ", ")
}

// Match finds a word among the known ones: as it is, or else as the only one that
// differs in case or in the spaces around it. It returns −1 if there is none.
func Match(word string, known []string) int {
	if i := slices.Index(known, word); i >= 0 {
		return i
	}
	alike := func(k string) bool { return slices.Equal(fold(k), fold(word)) }
	i := slices.IndexFunc(known, alike)
	if slices.ContainsFunc(known[i+1:], alike) {
		return -1
	}
	return i
}

func fold(s string) []rune { return []rune(strings.ToLower(strings.TrimSpace(s))) }

// distance counts the insertions, deletions and changes between two words.
func distance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		corner := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				corner++
			}
			corner, row[j+1] = row[j+1], min(corner, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// Count writes a number of things: "1 row", "12,000 rows".
func Count(n int, noun string) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n != 1 {
		noun += "s"
	}
	return digits + " " + noun
}
