package table

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	quarter     = regexp.MustCompile(`^(\d{4})[- ]?Q([1-4])$`)
	quarterLast = regexp.MustCompile(`^Q([1-4])[-/ ](\d{4})$`)
	isoWeek     = regexp.MustCompile(`^(\d{4})-?W(\d\d)$`)
	shortMonth  = regexp.MustCompile(`^(\pL{3,4})\.?-(\d\d)$`) // as spreadsheets show a month
)

// parsePeriod returns the first day of 2021-Q1, Q1 2021, 2021-W09 or Mar-21.
func parsePeriod(cell string) (float64, bool) {
	if match := shortMonth.FindStringSubmatch(cell); match != nil {
		return parseDate("1-"+match[1]+"-"+match[2], dayFirst)
	}
	cell = quarterLast.ReplaceAllString(strings.ToUpper(cell), "${2}Q$1")
	days := func(t time.Time) float64 { return float64(t.Unix()) / secondsPerDay }
	if year, n, ok := yearAndNumber(quarter, cell); ok {
		return days(time.Date(year, time.Month(3*n-2), 1, 0, 0, 0, 0, time.UTC)), true
	}
	year, n, ok := yearAndNumber(isoWeek, cell)
	inFirstWeek := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)
	sinceMonday := (int(inFirstWeek.Weekday()) + 6) % 7
	monday := inFirstWeek.AddDate(0, 0, 7*(n-1)-sinceMonday)
	_, week := monday.ISOWeek()
	return days(monday), ok && week == n
}

func yearAndNumber(pattern *regexp.Regexp, cell string) (year, n int, ok bool) {
	match := pattern.FindStringSubmatch(cell)
	if match == nil {
		return 0, 0, false
	}
	year, _ = strconv.Atoi(match[1]) // both are all digits
	n, _ = strconv.Atoi(match[2])
	return year, n, true
}

// periods recognises quarters, weeks and months.
func (t *Table) periods(j int, sample []string) notation {
	if t.kindOf(j) != text || !nearlyAll(count(sample, parsePeriod), len(sample)) {
		return nil
	}
	return func() (Column, error) {
		values, err := t.parseAll(j, parsePeriod, "is not a quarter, a week or a month")
		c, err := t.readAs(j, "the first days of quarters, weeks or months", values, err)
		c.Date = true
		return c, err
	}
}
