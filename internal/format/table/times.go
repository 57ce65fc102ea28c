package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig/internal/heading"
)

func inOrder(order dateOrder) cellParser {
	return func(cell string) (float64, bool) { return parseDate(cell, order) }
}

// dates reads a column in the order that the options give, or that its cells leave.
func (t *Table) dates(j int) ([]float64, error) {
	var best reading
	doubt := -1
	switch order := dateOrder(t.options.Dates); order {
	case dayFirst, monthFirst, yearFirst:
		best = t.try(j, 0, inOrder(order))
	default:
		best, _, doubt = t.settle(j, inOrder(dayFirst), inOrder(monthFirst))
		byYear, err := t.weighYearFirst(j, best)
		if byYear != nil || err != nil {
			return byYear, err
		}
	}
	switch {
	case best.failures > 0 && isDate(t.cell(best.first, j)):
		return nil, t.errorAt(best.first, j, "has its day and month in another order than the rest")
	case best.failures > 0:
		return nil, t.errorAt(best.first, j, "is not a date")
	case doubt >= 0:
		return nil, t.errorAt(doubt, j, "could have the day or the month first; give --dates dmy or --dates mdy")
	}
	return best.values, nil
}

var shortYear = regexp.MustCompile(`^\d\d[-/.]\d\d?[-/.]\d\d?(\D|$)`)

// scatter is how many times longer dates must stretch under one reading than under another
// for that to count. With days read as years, a year's dates stretch thirtyfold.
const scatter = 4

// weighYearFirst returns a column of dates such as 21-03-04 with the year first, or nil if
// the reading with the year last is the better. That is the commoner, so it stands unless it
// scatters the dates and puts them out of order.
func (t *Table) weighYearFirst(j int, yearLast reading) ([]float64, error) {
	if !slices.ContainsFunc(t.sample(j), shortYear.MatchString) {
		return nil, nil
	}
	byYear := t.try(j, 0, inOrder(yearFirst))
	if byYear.failures > 0 {
		return nil, nil
	}
	span, turns := course(byYear.values)
	otherSpan, otherTurns := course(yearLast.values)
	tighter := scatter*span < otherSpan
	switch {
	case yearLast.failures > 0 || tighter && turns < otherTurns:
		t.note("column %q is read with the year first; --dates dmy or --dates mdy says otherwise", t.Names[j])
		return byYear.values, nil
	case tighter && turns == otherTurns:
		row := slices.IndexFunc(byYear.values, func(v float64) bool { return !math.IsNaN(v) })
		return nil, t.errorAt(row, j, "could have the year first or last; give --dates ymd, dmy or mdy")
	case span <= otherSpan:
		t.note("column %q could have the year first; if it does, give --dates ymd", t.Names[j])
	}
	return nil, nil
}

// course returns how far some dates stretch, and how often they step against their usual way.
func course(days []float64) (span float64, turns int) {
	days = slices.DeleteFunc(slices.Clone(days), math.IsNaN)
	if len(days) == 0 {
		return 0, 0
	}
	up, down := 0, 0
	for i, day := range days[1:] {
		if day > days[i] {
			up++
		} else if day < days[i] {
			down++
		}
	}
	return slices.Max(days) - slices.Min(days), min(up, down)
}

// The years within which a run of digits is taken for a date: those of weather records and
// of climate projections. Six digits stop at 2100, as 210304 is more likely a day in 2021.
const firstYear, lastYear, lastYearOfMonths = "1700", "2300", "2100"

// parseCompact reads YYYYMM, YYYYDDD and YYYYMMDD, the last with any of hh, mm and ss. In a
// given order it reads YYMMDD, DDMMYYYY and the like too.
func parseCompact(cell string, order dateOrder) (float64, bool) {
	if !allDigits(cell) {
		return 0, false
	}
	yearLast := order == dayFirst || order == monthFirst
	if len(cell) == 6 && (yearLast || order == yearFirst) || len(cell) == 8 && yearLast {
		if days, ok := parseDate(cell[:2]+"-"+cell[2:4]+"-"+cell[4:], order); ok {
			return days, true
		}
	}
	if len(cell) < 6 || cell[:4] < firstYear || cell[:4] > lastYear || len(cell) == 6 && cell[:4] > lastYearOfMonths {
		return 0, false
	}
	switch len(cell) {
	case 6:
		return parseDate(cell[:4]+"-"+cell[4:], yearFirst)
	case 7:
		return parseOrdinal(cell)
	case 8, 10, 12, 14:
		cell = (cell + "000000")[:14]
		return parseDate(cell[:4]+"-"+cell[4:6]+"-"+cell[6:8]+" "+cell[8:10]+":"+cell[10:12]+":"+cell[12:], yearFirst)
	}
	return 0, false
}

// parseOrdinal reads a year and its day, as in the names of MODIS files.
func parseOrdinal(cell string) (float64, bool) {
	t, err := time.Parse("2006002", cell)
	return float64(t.Unix()) / secondsPerDay, err == nil
}

func compactIn(order dateOrder) cellParser {
	return func(cell string) (float64, bool) { return parseCompact(cell, order) }
}

// unorderedDates recognises digits such as 210304, which are dates only in some order. They
// stay numbers, with a note.
func (t *Table) unorderedDates(j int, sample []string) notation {
	for _, order := range []dateOrder{yearFirst, dayFirst, monthFirst} {
		if len(sample) > 0 && count(sample, compactIn(order)) == len(sample) {
			return func() (Column, error) {
				t.note("column %q is read as numbers; if it holds dates, give --dates ymd, dmy or mdy", t.Names[j])
				return t.plainColumn(j)
			}
		}
	}
	return nil
}

// fewestUnnamedDates is how many different cells must all be dates for that to be no chance.
// Under one number in 25 is.
const fewestUnnamedDates = 10

// compactDates recognises dates such as 20211231. As they are numbers too, the column's name
// or the number of its dates must show what they are.
func (t *Table) compactDates(j int, sample []string) notation {
	dated, known := t.dated[j]
	if t.options.Dates == "none" || known && !dated {
		return nil
	}
	parse := compactIn(dateOrder(t.options.Dates))
	if t.options.Dates == "" && (dated || heading.SuggestsDate(t.Names[j])) && !nearlyAll(count(sample, parse), len(sample)) {
		return t.unorderedDates(j, sample)
	}
	fitting := slices.DeleteFunc(slices.Clone(sample), func(cell string) bool {
		_, ok := parse(cell)
		return !ok || len(cell) != len(sample[0])
	})
	if !nearlyAll(len(fitting), len(sample)) {
		return nil
	}
	// Seconds since 1970 have ten digits too, and a few of them look like a date and an hour.
	named := dated || heading.SuggestsDate(t.Names[j]) && (len(sample[0]) != 10 || fitting[0][:2] >= "19")
	allDays := len(fitting) == len(sample) && len(sample[0]) >= 8 && !heading.IsIdentifier(t.Names[j])
	slices.Sort(fitting)
	if !named && (!allDays || fitting[0][:2] < "19" || len(slices.Compact(fitting)) < fewestUnnamedDates) {
		return nil
	}
	return func() (Column, error) {
		values, err := t.parseAll(j, parse, "is not a date")
		if err == nil {
			t.note("column %q is read as dates; --dates none keeps it numbers", t.Names[j])
		}
		return Column{Name: t.Names[j], Values: values, Date: true}, err
	}
}

// parseTimeOfDay returns the days since midnight.
func parseTimeOfDay(cell string) (float64, bool) {
	seconds, ok := parseClock(clockAlone.FindStringSubmatch(cell))
	return seconds / secondsPerDay, ok
}

// parseCompactTime reads hhmm or hhmmss.
func parseCompactTime(cell string) (float64, bool) {
	if !allDigits(cell) || len(cell) != 4 && len(cell) != 6 {
		return 0, false
	}
	return parseTimeOfDay(strings.TrimSuffix(cell[:2]+":"+cell[2:4]+":"+cell[4:], ":"))
}

// parseSerialTime reads a workbook's time of day, which is a part of a day.
func parseSerialTime(cell string) (float64, bool) {
	v, ok := parsePlain(cell)
	if v > 1 {
		v -= math.Floor(v)
	}
	return math.Round(v*secondsPerDay*1000) / (secondsPerDay * 1000), ok
}

// timeParser returns how to read a column as the time of day, or nil if it is not that.
func (t *Table) timeParser(j int) cellParser {
	if !heading.SuggestsClock(t.Names[j]) || t.textual[j] {
		return nil
	}
	sample := t.sample(j)
	switch {
	case t.grid.clocks[t.places[j]]:
		return parseSerialTime
	case nearlyAll(count(sample, parseTimeOfDay), len(sample)):
		return parseTimeOfDay
	case count(sample, parseCompactTime) == len(sample) && slices.ContainsFunc(sample, func(cell string) bool { return cell[0] == '0' }):
		return parseCompactTime
	}
	return nil
}

// holdsDays reports whether a column has dates without times.
func (t *Table) holdsDays(j int) bool {
	if j < 0 || j >= len(t.Names) || t.textual[j] {
		return false
	}
	sample := t.sample(j)
	if t.kindOf(j) == date {
		return !slices.ContainsFunc(sample, func(cell string) bool { return findClock(cell) != nil })
	}
	parse := compactIn(dateOrder(t.options.Dates))
	return nearlyAll(count(sample, parse), len(sample)) && len(sample[0]) <= 8 && t.compactDates(j, sample) != nil
}

// pairClocks finds each column of dates that has the time of day beside it. A time that the
// caller asks for by name stays a column of its own.
func (t *Table) pairClocks() {
	t.clockOf = map[int]int{}
	for k := range t.Names {
		if !heading.SuggestsClock(t.Names[k]) || t.asked[k] || t.timeParser(k) == nil {
			continue
		}
		for _, j := range []int{k - 1, k + 1, k - 2} {
			if _, paired := t.clockOf[j]; !paired && t.holdsDays(j) {
				t.clockOf[j], t.absorbed[k] = k, true
				break
			}
		}
	}
}

// addClock adds to a column of dates the time of day, if another column has it.
func (t *Table) addClock(j int, days []float64) error {
	k, paired := t.clockOf[j]
	if !paired {
		return nil
	}
	times, err := t.parseAll(k, t.timeParser(k), "is not a time of day")
	if err != nil {
		return err
	}
	for row, part := range times {
		// In seconds, so that the sum is what one cell with both would give.
		days[row] = (days[row]*secondsPerDay + math.Round(part*secondsPerDay*1e6)/1e6) / secondsPerDay
	}
	t.note("column %q gives the time of day to %q; --text %s keeps them apart", t.Names[k], t.Names[j], quoteFlag(t.Names[k]))
	return nil
}

// hours recognises a time of day that has no date.
func (t *Table) hours(j int, sample []string) notation {
	if !nearlyAll(count(sample, parseTimeOfDay), len(sample)) || !heading.SuggestsClock(t.Names[j]) {
		return nil
	}
	return func() (Column, error) {
		values, err := t.parseAll(j, parseTimeOfDay, "is not a time of day")
		for row := range values {
			values[row] = math.Round(values[row]*secondsPerDay*1e6) / 3600e6
		}
		return t.readAs(j, "hours since midnight", values, err)
	}
}
