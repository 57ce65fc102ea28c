package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A dateOrder says which comes first in 03/04/2021.
type dateOrder bool

const (
	dayFirst   dateOrder = true
	monthFirst dateOrder = false
)

var (
	clockPattern = regexp.MustCompile(`(?i)(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([ap]m)? *(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?(?: UTC)?$`)
	months       = strings.Fields("january february march april may june july august september october november december")
	weekday      = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +`)
)

const secondsPerDay = 86400

func isDate(cell string) bool {
	_, a := parseDate(cell, dayFirst)
	_, b := parseDate(cell, monthFirst)
	return a || b
}

// parseDate returns days since 1970-01-01 UTC. A time without a zone is in UTC.
func parseDate(cell string, order dateOrder) (float64, bool) {
	if len(cell) < 6 || len(cell) > 50 {
		return 0, false
	}
	if len(cell) >= 10 && cell[4] == '-' { // the common forms, quickly
		for _, layout := range []string{time.DateOnly, time.RFC3339, time.DateTime, "2006-01-02T15:04:05"} {
			if len(layout) == len(cell) || layout == time.RFC3339 && len(cell) > 19 {
				if t, err := time.Parse(layout, cell); err == nil {
					return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / secondsPerDay, true
				}
			}
		}
	}
	seconds := 0.0
	if strings.Contains(cell, ":") {
		clock, ok := clockPattern.FindStringSubmatch(cell), false
		if seconds, ok = parseClock(clock); !ok {
			return 0, false
		}
		cell = strings.TrimSuffix(cell, clock[0])
	}
	year, month, day := parseDay(cell, order)
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return (float64(t.Unix()) + seconds) / secondsPerDay, year > 0 && int(t.Month()) == month && t.Day() == day
}

func parseClock(parts []string) (seconds float64, ok bool) {
	if parts == nil {
		return 0, false
	}
	number := func(i int) float64 {
		v, _ := strconv.ParseFloat(strings.ReplaceAll(parts[i], ",", "."), 64) // an absent part is 0
		return v
	}
	hour, zone := number(1), 3600*number(6)+60*number(7)
	if ok = hour <= 24 && number(2) < 60 && number(3) < 61; parts[4] != "" {
		if ok, hour = ok && hour <= 12, math.Mod(hour, 12); strings.EqualFold(parts[4], "pm") {
			hour += 12
		}
	}
	if parts[5] == "-" {
		zone = -zone
	}
	return 3600*hour + 60*number(2) + number(3) - zone, ok
}

// parseDay returns zeros for what is not a date.
func parseDay(cell string, order dateOrder) (year, month, day int) {
	if cell != "" && cell[0] > '9' {
		cell = weekday.ReplaceAllString(cell, "")
	}
	fields := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune("-/., ", r) })
	var numbers []int
	var widths []int
	for _, field := range fields {
		n, err := strconv.ParseUint(field, 10, 16)
		if err != nil && field[0] <= '9' { // 1st, 2nd
			field = strings.TrimRight(field, "stndrh")
			n, err = strconv.ParseUint(field, 10, 8)
		}
		if err == nil {
			numbers, widths = append(numbers, int(n)), append(widths, len(field))
		} else if month != 0 {
			return 0, 0, 0
		} else if month = parseMonth(field); month == 0 {
			return 0, 0, 0
		}
	}
	fullYear := func(i int) int { // two digits mean 1969 to 2068
		return map[int]int{4: numbers[i], 2: 1969 + (numbers[i]+31)%100}[widths[i]]
	}
	plain := month == 0 && (strings.Count(cell, "-") == len(fields)-1 || strings.Count(cell, "/") == len(fields)-1 || strings.Count(cell, ".") == 2)
	switch {
	case month != 0 && len(numbers) == 1 && widths[0] == 4:
		return numbers[0], month, 1
	case month != 0 && len(numbers) == 2 && widths[0] == 4:
		return numbers[0], month, numbers[1]
	case month != 0 && len(numbers) == 2:
		return fullYear(1), month, numbers[0]
	case !plain:
	case len(numbers) == 2 && widths[0] == 4 && widths[1] <= 2:
		return numbers[0], numbers[1], 1
	case len(numbers) == 2 && widths[1] == 4 && widths[0] <= 2:
		return numbers[1], numbers[0], 1
	case len(numbers) == 3 && widths[0] == 4:
		return numbers[0], numbers[1], numbers[2]
	case len(numbers) == 3 && order == dayFirst:
		return fullYear(2), numbers[1], numbers[0]
	case len(numbers) == 3:
		return fullYear(2), numbers[0], numbers[1]
	}
	return 0, 0, 0
}

func parseMonth(word string) int {
	for i, name := range months {
		if len(word) >= 3 && strings.HasPrefix(name, strings.ToLower(word)) {
			return i + 1
		}
	}
	return 0
}

// ParseDate reads a date that is not ambiguous, as days since 1970-01-01 UTC.
func ParseDate(text string) (float64, bool) {
	a, dayOK := parseDate(text, dayFirst)
	b, monthOK := parseDate(text, monthFirst)
	return a, dayOK && monthOK && a == b
}

// FormatDate writes days since 1970 in ISO 8601, to the millisecond.
func FormatDate(days float64, withTime bool) string {
	t := time.UnixMilli(int64(math.Round(days * secondsPerDay * 1000))).UTC()
	if withTime {
		return t.Format(time.RFC3339Nano)
	}
	return t.Format(time.DateOnly)
}
