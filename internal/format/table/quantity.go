package table

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
)

// A unit is what stands around the number in a cell such as 120 m, 45% or $3.50.
type unit struct{ before, after string }

func (u unit) String() string { return u.before + u.after }

// The groups are a currency, the number, a space and a unit of one or two words.
var quantityPattern = regexp.MustCompile(`^([$€£¥]?) ?([-+−]?[\d.,'’ \x{a0}\x{202f}]*\d(?:[eE][-+]?\d+)?)([ \x{a0}\x{202f}]*)` +
	`([\pL\p{Sc}\p{So}%‰'"][^ ]{0,15}(?: [^ ]{1,8})?)?$`)

// cutBound takes the sign off a censored value such as <0.8, and returns it as < or >.
func cutBound(cell string) (sign, rest string) {
	if cell == "" || cell[0] < '<' {
		return "", cell
	}
	for _, s := range [][2]string{{"<", "<"}, {">", ">"}, {"≤", "<"}, {"≥", ">"}, {"＜", "<"}, {"＞", ">"}} {
		if rest, ok := strings.CutPrefix(cell, s[0]); ok {
			return s[1], strings.TrimSpace(strings.TrimPrefix(rest, "="))
		}
	}
	return "", cell
}

// unitOf returns the unit of a quantity, and whether it looks like one rather than like the
// end of a label such as 12A.
func unitOf(cell string) (u unit, evident, ok bool) {
	_, cell = cutBound(cell)
	if isNumber(cell) {
		return unit{}, true, true
	}
	match := quantityPattern.FindStringSubmatch(cell)
	if match == nil || !isNumber(match[2]) {
		return unit{}, false, false
	}
	evident = match[3] != "" || strings.ContainsAny(match[2], ".,") || unitPattern.MatchString(match[4]) ||
		len(match[4]) != 1 && !slices.Contains(ordinalEndings, match[4])
	return unit{match[1], match[4]}, evident, true
}

// strip returns the number in a cell, or "" if it lacks the unit. Zero and a bound need none.
func (u unit) strip(cell string) string {
	sign, cell := cutBound(cell)
	rest, before := strings.CutPrefix(cell, u.before)
	rest, after := strings.CutSuffix(rest, u.after)
	if before && after || sign != "" || cell == "0" {
		return strings.TrimSpace(rest)
	}
	return ""
}

// quantities recognises numbers that all have one unit, and numbers of which some are
// censored.
func (t *Table) quantities(j int, sample []string) notation {
	if t.kindOf(j) == date {
		return nil
	}
	counts, evident, exact := map[unit]int{}, map[unit]bool{}, 0
	for _, cell := range sample {
		u, plain, ok := unitOf(cell)
		sign, _ := cutBound(cell)
		if ok && sign == "" {
			exact++
		}
		if ok && (u != unit{} || sign == "" && cell != "0") {
			counts[u]++
			evident[u] = evident[u] || plain
		}
	}
	units := slices.SortedFunc(maps.Keys(counts), func(a, b unit) int {
		return cmp.Or(counts[b]-counts[a], strings.Compare(a.String(), b.String()))
	})
	usual := append(units, unit{})[0]
	fitting := count(sample, func(cell string) (float64, bool) { return parseEither(usual.strip(cell)) })
	switch {
	case exact == 0:
	case usual == unit{} && (t.kindOf(j) == number || nearlyAll(fitting, len(sample))) && t.hasBounds(j),
		usual != unit{} && evident[usual] && nearlyAll(fitting, len(sample)):
		return func() (Column, error) { return t.readQuantities(j, usual) }
	case t.kindOf(j) == text && len(units) > 1 && evident[usual] && nearlyAll(exact, len(sample)):
		return func() (Column, error) {
			t.note("column %q is text, as its cells are not in one unit: some have %q and some %q", t.Names[j], units[0], units[1])
			return t.Labels(j), nil
		}
	}
	return nil
}

func (t *Table) hasBounds(j int) bool {
	for row := range t.Len() {
		if sign, _ := cutBound(t.cell(row, j)); sign != "" {
			return true
		}
	}
	return false
}

// readQuantities returns numbers, or text if any is censored. Such text is spelt as programs
// spell numbers, whatever the file's decimal mark: "1.5", "<0.8", ">100", and "" if missing.
func (t *Table) readQuantities(j int, u unit) (Column, error) {
	values, err := t.numbers(j, u)
	if err != nil {
		return Column{}, err
	}
	c := Column{Name: t.Names[j], Values: values}
	if u != (unit{}) {
		c, _ = t.readAs(j, fmt.Sprintf("numbers in %q", u), values, nil)
	}
	if !t.hasBounds(j) {
		return c, nil
	}
	c.Values, c.Text = nil, make([]string, len(values))
	for row, v := range values {
		if !math.IsNaN(v) {
			sign, _ := cutBound(t.cell(row, j))
			c.Text[row] = string(appendNumber([]byte(sign), v))
		}
	}
	return c, nil
}
