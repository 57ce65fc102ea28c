package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

var missingWords = map[string]bool{
	"": true, "na": true, "n/a": true, "n.a.": true, "nan": true, "-nan": true, "nat": true, "null": true, "none": true, "nil": true,
	"missing": true, "<na>": true, "#n/a": true, "#div/0!": true, "#value!": true, "#num!": true, "#ref!": true, "#name?": true, "#null!": true,
	`\n`: true,
	"-":  true, "--": true, "–": true, "—": true, ".": true, "..": true, "?": true,
}

func (t *Table) isMissing(cell string) bool {
	if len(cell) <= 7 && missingWords[strings.ToLower(cell)] {
		return true
	}
	for _, word := range t.options.Missing {
		if strings.EqualFold(word, cell) {
			return true
		}
	}
	return false
}

// isValue reports whether a cell is a number or a date under some convention.
func isValue(cell string) bool {
	return isNumber(cell) || isDate(cell)
}

// isMeasure reports whether a cell is an angle or a number with a unit, and has no other
// cell in it.
func isMeasure(cell string) bool {
	if strings.ContainsAny(cell, "\t;|,") {
		return false
	}
	_, angle := parseAngle(cell)
	_, _, quantity := unitOf(cell)
	return angle || quantity
}

func isNumber(cell string) bool {
	_, ok := parseEither(cell)
	return ok
}

// parseEither reads a number with a decimal point, or failing that with a comma.
func parseEither(cell string) (float64, bool) {
	if v, ok := parseLocal(cell, '.'); ok {
		return v, true
	}
	return parseLocal(cell, ',')
}

const digits = "0123456789"

func allDigits(cell string) bool { return cell != "" && strings.TrimLeft(cell, digits) == "" }

// parsePlain reads a number as a program writes it.
func parsePlain(cell string) (float64, bool) {
	if cell == "" || strings.ContainsAny(cell, "_xXnN") { // Go's own spellings, and NaN
		return parseInfinity(cell)
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, err == nil
}

func parseInfinity(cell string) (float64, bool) {
	if word := strings.TrimLeft(cell, "+-"); !strings.EqualFold(word, "inf") && !strings.EqualFold(word, "infinity") {
		return 0, false
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, err == nil
}

var (
	oddMarks = strings.NewReplacer("−", "-", "–", "-", "D", "e", "d", "e", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")
	// Groups of three digits with one mark between them, or in the Indian way of two before the last.
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(( \d\d\d)+|(\.\d\d\d)+|(,\d\d\d)+|(,\d\d)+,\d\d\d)$`)
	ungroup = strings.NewReplacer(" ", "", ".", "", ",", "")
)

// parseLocal reads a number with the given decimal mark. The other mark, a space or an
// apostrophe may part the thousands.
func parseLocal(cell string, mark byte) (float64, bool) {
	if v, ok := parsePlain(cell); ok && (mark == '.' || !strings.Contains(cell, ".")) {
		return v, true
	}
	if cell == "" || len(cell) > 60 || cell[len(cell)-1] > '9' {
		return 0, false
	}
	whole, fraction, parted := strings.Cut(oddMarks.Replace(cell), string(mark))
	if strings.ContainsAny(whole, "., ") {
		if !grouped.MatchString(whole) {
			return 0, false
		}
		whole = ungroup.Replace(whole)
	}
	if parted {
		whole += "." + fraction
	}
	return parsePlain(whole)
}

// sentinels are numbers that often stand for a missing value.
var sentinels = []float64{-9, -99, -999, -9999, -99999, -999999, -9.99, -99.9, -99.99, -999.9, -999.99, -999.25, -9999.9, -32767, -32768,
	999, 9999, 99999, 999.9, 9999.9, 32767, 65535, 1e20, 1e21, -1e21, 1e30, 1e31, -1e30, -1e34, 1e36, 9.96921e36}

// findSentinel returns such a number if it lies far from all the column's others.
func findSentinel(values []float64) (float64, bool) {
	extent := func(except float64) (low, high float64) {
		low, high = math.Inf(1), math.Inf(-1)
		for _, v := range values {
			if v != except && !math.IsNaN(v) {
				low, high = min(low, v), max(high, v)
			}
		}
		return low, high
	}
	low, high := extent(math.NaN())
	for _, s := range sentinels {
		if s != low && s != high {
			continue
		}
		if from, to := extent(s); from < to && (max(from-s, s-to) > (to-from)/2 || s < -9 && from >= 0) {
			return s, true
		}
	}
	return 0, false
}
