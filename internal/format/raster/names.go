package raster

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Digits outside these years are taken for something other than a date.
const firstYear, lastYear = 1800, 2199

// clock is a time of day that follows a date. One that is set apart without a T or a colon could as
// well be a version or a resolution.
const clock = `(?:(?P<mark>[T_. -]?)(?P<H>\d\d)(?:(?P<colon>[-:_.]?)(?P<M>\d\d)(?:[-:_.]?(?P<S>\d\d))?)?Z?)??`

// A dateForm is the ways to write a date of one precision. Each starts with a digit and ends before one that is not.
type dateForm []*regexp.Regexp

func formOf(patterns ...string) (form dateForm) {
	for _, pattern := range patterns {
		// The longest match has all of the clock.
		re := regexp.MustCompile(`^(?P<all>` + pattern + `)(?:\D|$)`)
		re.Longest()
		form = append(form, re)
	}
	return form
}

var (
	yearFirst = formOf(
		`(?P<Y>\d{4})[-_./ ](?P<m>\d\d?)[-_./ ](?P<d>\d\d?)`+clock,
		`(?P<Y>\d{4})(?P<m>\d\d)(?P<d>\d\d)`+clock,
		`(?P<Y>\d{4})(?:[-_.]?|_?(?i:doy))(?P<j>\d{3})`+clock)
	dayFirst   = formOf(`(?P<d>\d\d)[-_./](?P<m>\d\d)[-_./](?P<Y>\d{4})`)
	monthFirst = formOf(`(?P<m>\d\d)[-_./](?P<d>\d\d)[-_./](?P<Y>\d{4})`)
	monthly    = formOf(`(?P<Y>\d{4})[-_./M]?(?P<m>\d\d)`)
	yearly     = formOf(`(?P<Y>\d{4})`)

	digits = regexp.MustCompile(`\d+`)
)

// A stamp is a date that was found in a name.
type stamp struct {
	day, clock float64 // in days
	sureClock  bool
	from, to   int // its place in the name
}

// stamps lists those of a name, from left to right.
func (form dateForm) stamps(name string) (found []stamp) {
	end := 0
	for _, run := range digits.FindAllStringIndex(name, -1) {
		for _, re := range form {
			s, ok := readStamp(re, name[run[0]:])
			if ok && run[0] >= end {
				s.from, s.to = run[0], run[0]+s.to
				found, end = append(found, s), s.to
			}
		}
	}
	return found
}

func readStamp(re *regexp.Regexp, text string) (s stamp, ok bool) {
	match := re.FindStringSubmatch(text)
	if match == nil {
		return s, false
	}
	part := func(name string) string {
		i := re.SubexpIndex(name)
		if i < 0 {
			return ""
		}
		return match[i]
	}
	number := func(name, absent string) int {
		n, _ := strconv.Atoi(cmp.Or(part(name), absent)) // it is a few digits
		return n
	}
	year, month, day, ordinal := number("Y", "0"), time.Month(number("m", "1")), number("d", "1"), number("j", "1")
	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	if year < firstYear || year > lastYear || date.Month() != month || date.Day() != day {
		return s, false
	}
	date = date.AddDate(0, 0, ordinal-1)
	s = stamp{day: float64(date.Unix() / secondsPerDay), to: len(part("all"))}
	hour, minute, second := number("H", "0"), number("M", "0"), number("S", "0")
	joined := part("H") != "" && part("mark") == ""
	if hour >= 24 || minute >= 60 || second >= 60 {
		return s, date.Year() == year && !joined
	}
	s.clock = float64(3600*hour+60*minute+second) / secondsPerDay
	s.sureClock = joined || part("mark") == "T" || part("colon") == ":"
	return s, date.Year() == year
}

// read returns the first date that all the names have and that is not the same in all, or nil.
func (form dateForm) read(names []string) (days []float64, rests []string) {
	all, fewest := make([][]stamp, len(names)), 0
	for i, name := range names {
		all[i] = form.stamps(name)
		if i == 0 || len(all[i]) < fewest {
			fewest = len(all[i])
		}
	}
	for k := range fewest {
		days, rests = make([]float64, len(names)), make([]string, len(names))
		for i := range names {
			days[i] = all[i][k].day
		}
		twice, _ := repeated(days)
		for i, name := range names {
			s := all[i][k]
			if s.sureClock || twice >= 0 {
				days[i] += s.clock
			}
			rests[i] = strings.Trim(strings.TrimRight(name[:s.from], separatorRunes)+name[s.to:], separatorRunes)
		}
		if len(names) == 1 || slices.Min(days) < slices.Max(days) {
			return days, rests
		}
	}
	return nil, nil
}

const separatorRunes = "_-. "

// findDates returns the date in each name, in days since 1970, and the rest of the name. It returns
// nil if they have none, and then also an error if they seem meant to.
func findDates(names []string) (days []float64, rests []string, err error) {
	days, rests = yearFirst.read(names)
	if days != nil {
		return days, rests, nil
	}
	dated := func(name string) bool { return yearFirst.stamps(name) != nil }
	with, without := slices.IndexFunc(names, dated), slices.IndexFunc(names, func(name string) bool { return !dated(name) })
	if with >= 0 && without >= 0 {
		return nil, nil, fmt.Errorf("%q has a date, but %q has none", names[with], names[without])
	}
	days, rests = dayFirst.read(names)
	otherDays, otherRests := monthFirst.read(names)
	switch {
	case days != nil && otherDays != nil && !slices.Equal(days, otherDays):
		return nil, nil, fmt.Errorf("the date in %q could start with the day or the month; put the year first", names[0])
	case days != nil:
		return days, rests, nil
	case otherDays != nil:
		return otherDays, otherRests, nil
	}
	for _, form := range []dateForm{monthly, yearly} {
		days, rests = form.read(names)
		if days != nil {
			return days, rests, nil
		}
	}
	return nil, nil, nil
}

// findNumbers returns the only number in which names differ, or nil.
func findNumbers(names []string) (found []float64) {
	first := digits.FindAllString(names[0], -1)
	columns := make([][]float64, len(first))
	for _, name := range names {
		runs := digits.FindAllString(name, -1)
		if len(runs) != len(first) {
			return nil
		}
		for k, run := range runs {
			number, _ := strconv.ParseFloat(run, 64) // it is all digits
			columns[k] = append(columns[k], number)
		}
	}
	columns = slices.DeleteFunc(columns, func(c []float64) bool { return slices.Min(c) == slices.Max(c) })
	if len(columns) != 1 {
		return nil
	}
	return columns[0]
}

// sortedOrder returns the places of values, from that of the least up.
func sortedOrder[T cmp.Ordered](values []T) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	return order
}

// repeated returns the places of two equal values, or −1.
func repeated(values []float64) (first, second int) {
	order := sortedOrder(values)
	for k := 1; k < len(order); k++ {
		if values[order[k-1]] == values[order[k]] {
			return order[k-1], order[k]
		}
	}
	return -1, -1
}
