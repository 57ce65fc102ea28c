package survey

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// Year is the mean length of a calendar year, in days.
const Year = 365.25

// A Cadence says how the times of a series follow one another.
type Cadence struct {
	Step float64 // the usual gap
	// Even says that the times lie on a grid of that step, or of the calendar, though some may be
	// missing. A period under two steps then looks just like a longer one.
	Even bool
	// Months, unless 0, is the step in calendar months.
	Months int

	last      float64
	day       int  // of the month; 31 stands for the last
	workweeks bool // whether weekends are skipped
}

// FindCadence looks at times in any order. Dates are days since 1970. The step is 0 unless there
// are two distinct times.
func FindCadence(times []float64, dates bool) Cadence {
	times = slices.Compact(slices.Sorted(slices.Values(times)))
	if len(times) < 2 {
		return Cadence{}
	}
	gaps := make([]float64, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	c := Cadence{Step: usualGap(gaps), last: times[len(gaps)]}
	const slack = 0.01 // of a step, as clocks drift and times are rounded
	off := 0
	for _, gap := range gaps {
		if math.Abs(math.Remainder(gap/c.Step, 1)) > slack {
			off++
		}
	}
	c.Even = off <= len(gaps)/50
	if dates {
		c.findMonths(times)
		c.workweeks = c.Step == 1 && len(times) > 10 && !slices.ContainsFunc(times, weekend)
	}
	return c
}

// usualGap is the mean of the gaps that are near the median, which evens out rounded times.
func usualGap(gaps []float64) float64 {
	median := slices.Sorted(slices.Values(gaps))[(len(gaps)-1)/2]
	var sum, count float64
	for _, gap := range gaps {
		if math.Abs(gap-median) < median/4 {
			sum, count = sum+gap, count+1
		}
	}
	return sum / count
}

func date(days float64) time.Time { return time.UnixMilli(int64(math.Round(days * 86_400_000))).UTC() }

func weekend(days float64) bool {
	day := date(days).Weekday()
	return day == time.Saturday || day == time.Sunday
}

func lastDay(year int, month time.Month) int {
	return time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

// findMonths looks for dates that are whole months apart, on about the same day of each.
func (c *Cadence) findMonths(times []float64) {
	const slack = 3 // days: months differ by so much, and a date may be moved off a weekend
	months := math.Round(c.Step / Year * 12)
	if months < 1 || c.Step == 28 && c.Even {
		return
	}
	days, ends := make([]float64, len(times)), 0
	for i, t := range times {
		if math.Abs(math.Remainder(t-c.last, months*Year/12)) > slack+1 {
			return
		}
		d := date(t)
		days[i] = float64(d.Day())
		if d.Day() == lastDay(d.Year(), d.Month()) {
			ends++
		}
	}
	c.Months, c.Step, c.Even, c.day = int(months), months*Year/12, true, int(Median(days))
	if 2*ends > len(times) {
		c.day = 31
	}
}

// Next returns the times of the steps that follow the last.
func (c Cadence) Next(steps int) []float64 {
	next := make([]float64, 0, steps)
	for k := 1; len(next) < steps; k++ {
		t := c.last + float64(k)*c.Step
		switch {
		case c.Months > 0:
			// This is about the middle of the right month.
			year, month, _ := date(t - float64(c.day) + 16).Date()
			day := time.Date(year, month, min(c.day, lastDay(year, month)), 0, 0, 0, 0, time.UTC)
			next = append(next, float64(day.Unix())/86_400+c.last-math.Floor(c.last))
		case !c.workweeks || !weekend(t):
			next = append(next, tidy(t))
		}
	}
	return next
}

// tidy drops the last digits, which rounding leaves, so that 0.2 + 0.1 is 0.3.
func tidy(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 15, 64), 64)
	return v
}
