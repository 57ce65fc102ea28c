package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/heading"
)

// An angle is a cell such as 12°30'15"N, W 3.2 or 47 30.123.
type angle struct {
	degrees    float64 // with the sign, but not that of the hemisphere
	hemisphere byte    // N, S, E, W, O or 0
	parts      int     // 1 for degrees alone, 3 with seconds
	symbol     bool    // whether it has a degree sign
	packed     bool    // whether its parts are run together, as a local grid's 1234.5E would seem to be
}

var (
	angleMarks = strings.NewReplacer("º", "°", "˚", "°", "deg", "°", "′′", `"`, "''", `"`, "’’", `"`, "″", `"`, "”", `"`,
		"′", "'", "’", "'", "´", "'", "−", "-", ",", ".", "\u00a0", " ")
	// The groups are a letter, the sign, degrees, minutes, seconds and a letter.
	anglePattern = regexp.MustCompile(`^([NSEWOnsewo])? *([-+])? *([\d.]+)` +
		`(?: *[°d]|(?: *[°d:-] *| +)([\d.]+)(?: *['m]|(?: *['m:-] *| +)([\d.]+)(?: *"|s)?)?)? *([NSEWOnsewo])?$`)
)

// longestAngle is ample for seconds with every digit of a float.
const longestAngle = 50

func parseAngle(cell string) (a angle, ok bool) {
	if len(cell) > longestAngle {
		return a, false
	}
	cell = angleMarks.Replace(cell)
	match := anglePattern.FindStringSubmatch(cell)
	if match == nil {
		return a, false
	}
	sign, letter := match[2], strings.ToUpper(match[1]+match[6])
	parts := slices.DeleteFunc(match[3:6], func(part string) bool { return part == "" })
	if len(parts) == 3 && match[6] == "" && strings.HasSuffix(cell, "s") && !strings.Contains(cell, "m") {
		letter += "S" // in 12 30 15s it is the south, and in 12d30m15s seconds
	}
	if len(letter) > 1 || letter != "" && sign == "-" && letter != "S" && letter != "W" {
		return a, false
	}
	if letter != "" && sign != "-" { // -3.2W says the same thing twice
		a.hemisphere = letter[0]
	}
	if letter != "" && len(parts) == 1 {
		parts = unpack(parts[0])
		a.packed = len(parts) > 1
	}
	a.parts, a.symbol = len(parts), strings.Contains(cell, "°")
	a.degrees, ok = sexagesimal(parts)
	if sign == "-" {
		a.degrees = -a.degrees
	}
	return a, ok
}

// unpack parts the DDMM.mmm of a GPS receiver, and the DDMMSS of a chart.
func unpack(number string) []string {
	whole, _, _ := strings.Cut(number, ".")
	switch n := len(whole); n {
	case 4, 5:
		return []string{number[:n-2], number[n-2:]}
	case 6, 7:
		return []string{number[:n-4], number[n-4 : n-2], number[n-2:]}
	}
	return []string{number}
}

// sexagesimal adds up degrees, minutes and seconds. Only the last may have a fraction. A
// part may be 60, which rounding makes.
func sexagesimal(parts []string) (degrees float64, ok bool) {
	sum, scale := 0.0, 1.0
	for i, part := range parts {
		v, err := strconv.ParseFloat(part, 64)
		if err != nil || i > 0 && v > 60 || i+1 < len(parts) && !allDigits(part) {
			return 0, false
		}
		if i > 0 {
			sum, scale = 60*sum, 60*scale
		}
		sum += v
	}
	return sum / scale, sum/scale <= 360
}

// compass recognises a table whose first row has both an east or west and a north or south.
// Either alone may be watts or newtons.
func (t *Table) compass() bool {
	seen := map[byte]bool{}
	for j := range t.Names {
		a, _ := parseAngle(t.cell(0, j))
		seen[a.hemisphere] = true
	}
	return (seen['N'] || seen['S']) && (seen['E'] || seen['W'] || seen['O'])
}

// angles recognises degrees with minutes, seconds or a hemisphere. In a column that is not
// named as a longitude or latitude, the cells must leave no doubt.
func (t *Table) angles(j int, sample []string) notation {
	marked, plain, letters := 0, 0, map[byte]bool{}
	symbols, fractions := false, false
	for _, cell := range sample {
		if isNumber(cell) {
			plain++
		} else if a, ok := parseAngle(cell); ok {
			marked++
			letters[a.hemisphere] = true
			symbols = symbols || a.symbol && (a.parts > 1 || a.hemisphere != 0)
			fractions = fractions || a.hemisphere != 0 && !a.packed && (strings.ContainsAny(cell, ".,") || strings.Count(cell, " ") > 1)
		}
	}
	if marked == 0 {
		return nil
	}
	named := (heading.IsLongitude(t.Names[j]) || heading.IsLatitude(t.Names[j])) && 3*(marked+plain) >= len(sample)
	opposed := letters['N'] && letters['S'] || letters['W'] && (letters['E'] || letters['O'])
	evident := nearlyAll(marked, len(sample)) && (symbols || fractions && (opposed || t.hasCompass()))
	if !named && !evident {
		return nil
	}
	return func() (Column, error) {
		values, err := t.degrees(j)
		return t.readAs(j, "degrees", values, err)
	}
}

func (t *Table) degrees(j int) ([]float64, error) {
	rowOf := map[byte]int{} // a row with each hemisphere
	for row := t.Len() - 1; row >= 0; row-- {
		a, _ := parseAngle(t.cell(row, j))
		rowOf[a.hemisphere] = row
	}
	has := func(letter byte) bool {
		_, ok := rowOf[letter]
		return ok
	}
	if has('O') && has('E') == has('W') {
		return nil, t.errorAt(rowOf['O'], j, "could be east (Ost) or west (ouest, oeste); write E or W")
	}
	foreign := "NS"
	if heading.IsLatitude(t.Names[j]) || !heading.IsLongitude(t.Names[j]) && (has('N') || has('S')) {
		foreign = "EWO"
	}
	for _, letter := range []byte(foreign) {
		if has(letter) {
			return nil, t.errorAt(rowOf[letter], j, "has the letter of the other coordinate")
		}
	}
	return t.parseAll(j, func(cell string) (float64, bool) {
		a, ok := parseAngle(cell)
		if a.hemisphere == 'S' || a.hemisphere == 'W' || a.hemisphere == 'O' && has('E') {
			return 0 - a.degrees, ok
		}
		return a.degrees, ok
	}, "is not in degrees, minutes and seconds")
}
