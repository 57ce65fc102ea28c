package krig

import (
	"fmt"
	"math"

	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// A Column holds either numbers or text. NaN, an infinity and "" are missing values.
type Column struct {
	Name   string
	Values []float64
	Text   []string // for categories, in place of Values
	Date   bool     // whether Values are days since 1970-01-01 UTC
}

// Len counts the rows.
func (c Column) Len() int { return max(len(c.Values), len(c.Text)) }

// label returns a row's value as the name of a level, or "" if it is missing.
func (c Column) label(row int) string {
	switch {
	case c.Text != nil:
		return c.Text[row]
	case missing(c.Values[row]):
		return ""
	}
	return syntax.FormatNumber(c.Values[row], -1)
}

func missing(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// A Table is columns of one length. Nothing in this package changes one.
type Table []Column

// Len counts the rows.
func (t Table) Len() int {
	if len(t) == 0 {
		return 0
	}
	return t[0].Len()
}

func (t Table) names() []string {
	names := make([]string, len(t))
	for i, c := range t {
		names[i] = c.Name
	}
	return names
}

// Column finds a column. If none has exactly that name, case and the spaces around the
// name do not count.
func (t Table) Column(name string) (Column, error) {
	i := words.Match(name, t.names())
	if i < 0 {
		return Column{}, fmt.Errorf("no column %q; %s", name, words.Hint(name, t.names()))
	}
	return t[i], nil
}

// numbers is like Column for one that must not hold text.
func (t Table) numbers(name string) (Column, error) {
	c, err := t.Column(name)
	if err == nil && c.Text != nil {
		err = fmt.Errorf("column %q holds text, where numbers are needed", c.Name)
	}
	return c, err
}

func (t Table) check() error {
	seen := map[string]bool{}
	for _, c := range t {
		switch {
		case c.Len() != t.Len():
			return fmt.Errorf("column %q has %s, and column %q has %d", c.Name, words.Count(c.Len(), "row"), t[0].Name, t.Len())
		case c.Text != nil && c.Values != nil:
			return fmt.Errorf("column %q has both numbers and text", c.Name)
		case seen[c.Name]:
			return fmt.Errorf("two columns are named %q", c.Name)
		}
		seen[c.Name] = true
	}
	return nil
}
