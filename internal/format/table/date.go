package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A dateOrder says which comes first in 03/04/05.
type dateOrder string

const (
	dayFirst   dateOrder = "dmy"
	monthFirst dateOrder = "mdy"
	yearFirst  dateOrder = "ymd"
)

// clockText has groups for the hour, minute, second, am or pm, and the zone's sign, hours
// and minutes.
const clockText = `(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?[ \x{202f}]*(?:([ap])\.?m\.?|Uhr|h)? *(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?(?: UTC)?$`

var (
	clockAfterDate = regexp.MustCompile(`(?i)(?:T|,? +(?:(?:at|à|um|om|alle|a las|às) +)?)` + clockText)
	clockAlone     = regexp.MustCompile(`(?i)^` + clockText)
	// ISO 8601's basic format.
	basicTime = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T _](\d\d):?(\d\d):?(\d\d(?:\.\d+)?)?(Z|[-+][\d:]+)?$`)
	eastAsian = strings.NewReplacer("年", "-", "月", "-", "日", "", "년 ", "-", "월 ", "-", "일", "")
)

const secondsPerDay = 86400

func isDate(cell string) bool {
	return slices.ContainsFunc([]dateOrder{dayFirst, monthFirst, yearFirst}, func(order dateOrder) bool {
		_, ok := parseDate(cell, order)
		return ok
	})
}

// parseISO reads the commonest forms quickly.
func parseISO(cell string) (time.Time, bool) {
	if len(cell) < len(time.DateOnly) || cell[4] != '-' {
		return time.Time{}, false
	}
	for _, layout := range []string{time.DateOnly, time.DateTime, "2006-01-02T15:04:05", time.RFC3339} {
		if len(cell) == len(layout) || len(cell) > len(time.DateTime) && layout != time.DateOnly {
			if t, err := time.Parse(layout, cell); err == nil {
				return t, true
			}
		}
	}
	return time.Time{}, false
}

// parseDate returns days since 1970-01-01 UTC. A time without a zone is in UTC.
func parseDate(cell string, order dateOrder) (float64, bool) {
	if len(cell) < 6 || len(cell) > 60 || !strings.ContainsAny(cell, digits) {
		return 0, false
	}
	if t, ok := parseISO(cell); ok {
		return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / secondsPerDay, true
	}
	if parts := basicTime.FindStringSubmatch(cell); parts != nil {
		cell = strings.Join(parts[1:4], "-") + "T" + strings.TrimSuffix(strings.Join(parts[4:7], ":"), ":") + parts[7]
	}
	seconds := 0.0
	if clock := findClock(cell); clock != nil {
		var ok bool
		if seconds, ok = parseClock(clock); !ok {
			return 0, false
		}
		cell = strings.TrimSuffix(cell, clock[0])
	}
	year, month, day := parseDay(cell, order)
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return (float64(t.Unix()) + seconds) / secondsPerDay, year > 0 && int(t.Month()) == month && t.Day() == day
}

// findClock returns the groups of clockText at the end of a date, or nil.
func findClock(cell string) []string {
	if !strings.ContainsAny(cell, ":h") {
		return nil
	}
	return clockAfterDate.FindStringSubmatch(cell)
}

// parseClock returns the seconds since midnight UTC, given the groups of clockText.
func parseClock(parts []string) (seconds float64, ok bool) {
	if parts == nil {
		return 0, false
	}
	number := func(i int) float64 {
		v, _ := strconv.ParseFloat(strings.ReplaceAll(parts[i], ",", "."), 64) // an absent part is 0
		return v
	}
	hour, zone := number(1), 3600*number(6)+60*number(7)
	ok = hour <= 24 && number(2) < 60 && number(3) < 61
	if parts[4] != "" {
		ok = ok && hour <= 12
		hour = math.Mod(hour, 12)
	}
	if strings.EqualFold(parts[4], "p") {
		hour += 12
	}
	if parts[5] == "-" {
		zone = -zone
	}
	return 3600*hour + 60*number(2) + number(3) - zone, ok
}

// dayParts are the numbers in a date, and the month if it has a name.
type dayParts struct {
	numbers, widths []int
	month           int
}

// runTogether finds the month in 04MAR2021.
var runTogether = regexp.MustCompile(`^(\d\d?)(\pL{3})(\d\d|\d{4})$`)

// parseDay returns zeros for what is not a date.
func parseDay(cell string, order dateOrder) (year, month, day int) {
	if strings.ContainsAny(cell, "年년") {
		cell = strings.TrimSuffix(eastAsian.Replace(cell), "-")
	}
	fields := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune("-/., \u00a0", r) })
	if len(fields) == 1 {
		if match := runTogether.FindStringSubmatch(cell); match != nil {
			fields = match[1:]
		}
	}
	year, month, day = splitDay(fields).arrange(cell, order)
	// The word is tried as a month first, since "mar" is also a Tuesday.
	if year == 0 && len(fields) > 1 && fields[0][0] > '9' && isWeekday(unaccented(fields[0])) {
		return splitDay(fields[1:]).arrange(strings.TrimLeft(strings.TrimPrefix(cell, fields[0]), "., "), order)
	}
	return year, month, day
}

// splitDay returns no numbers if a field is no part of a date.
func splitDay(fields []string) (p dayParts) {
	for _, field := range fields {
		ending := strings.TrimLeft(field, digits)
		figures := strings.TrimSuffix(field, ending)
		if figures == "" {
			word := unaccented(field)
			if slices.Contains(fillers, word) {
				continue
			}
			if p.month != 0 || months()[word] == 0 {
				return dayParts{}
			}
			p.month = months()[word]
			continue
		}
		if len(figures) > 4 || ending != "" && (len(figures) > 2 || !slices.Contains(ordinalEndings, ending)) {
			return dayParts{}
		}
		n, _ := strconv.Atoi(figures) // it is all digits
		p.numbers, p.widths = append(p.numbers, n), append(p.widths, len(figures))
	}
	return p
}

// year reads a number as one. Two digits mean 1969 to 2068.
func (p dayParts) year(i int) int {
	switch p.widths[i] {
	case 4:
		return p.numbers[i]
	case 2:
		return 1969 + (p.numbers[i]+31)%100
	}
	return 0
}

// arrange returns zeros if the parts of a cell do not make a date.
func (p dayParts) arrange(cell string, order dateOrder) (year, month, day int) {
	n, count := p.numbers, len(p.numbers)
	if count == 0 {
		return 0, 0, 0
	}
	leadingYear := p.widths[0] == 4 || order == yearFirst && p.widths[count-1] <= 2
	// Numbers alone are a date only with the marks of one between them.
	marked := strings.Count(cell, "-") == count-1 || strings.Count(cell, "/") == count-1 || strings.Count(cell, ".") == 2 ||
		strings.Count(cell, ".") == 3 && strings.HasSuffix(cell, ".")
	switch {
	case p.month != 0 && count == 1 && p.widths[0] == 4:
		return n[0], p.month, 1
	case p.month != 0 && count == 2 && leadingYear:
		return p.year(0), p.month, n[1]
	case p.month != 0 && count == 2:
		return p.year(1), p.month, n[0]
	case p.month != 0 || !marked:
	case count == 2 && p.widths[0] == 4 && p.widths[1] <= 2:
		return n[0], n[1], 1
	case count == 2 && p.widths[1] == 4 && p.widths[0] <= 2:
		return n[1], n[0], 1
	case count == 3 && leadingYear:
		return p.year(0), n[1], n[2]
	case count == 3 && order == dayFirst:
		return p.year(2), n[1], n[0]
	case count == 3 && order == monthFirst:
		return p.year(2), n[0], n[1]
	}
	return 0, 0, 0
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

func hasTime(days []float64) bool {
	return slices.ContainsFunc(days, func(v float64) bool { return v != math.Trunc(v) && !math.IsNaN(v) })
}
