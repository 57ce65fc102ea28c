package raster

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const secondsPerDay = 86400

var (
	timeUnit = regexp.MustCompile(`^([a-z_]+?)s? +(?:since|after|from) +(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?|(\d\d)(\d\d))?` +
		`(?:(?:t|_| +)(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)? *(?:z|utc|gmt)? *(?:([-+ ])(\d\d?):?(\d\d)?)?$`)

	// The keys have lost a final s.
	unitsPerDay = map[string]float64{
		"week": 1.0 / 7, "day": 1, "d": 1, "hour": 24, "hr": 24, "h": 24, "minute": 1440, "min": 1440,
		"second": secondsPerDay, "sec": secondsPerDay, "s": secondsPerDay,
		"millisecond": 864e5, "msec": 864e5, "m": 864e5, "microsecond": 864e8, "u": 864e8, "nanosecond": 864e11, "n": 864e11,
	}
	monthsPerUnit = map[string]float64{"month": 1, "mon": 1, "year": 12, "yr": 12, "common_year": 12}

	noLeap  = modelYear{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
	allLeap = modelYear{31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
	even    = modelYear{30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30}

	modelYears = map[string]modelYear{
		"noleap": noLeap, "no_leap": noLeap, "365_day": noLeap, "365": noLeap,
		"all_leap": allLeap, "366_day": allLeap, "366": allLeap, "360_day": even, "360": even,
	}
)

// An epoch is the date in a unit of time.
type epoch struct {
	year, month int     // January is 0
	days        float64 // since that month began, in UTC
}

// parseTimeUnit reads the likes of "hours since 1900-01-01 06:00".
func parseTimeUnit(text string) (unit string, e epoch, ok bool) {
	m := timeUnit.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil || unitsPerDay[m[1]] == 0 && monthsPerUnit[m[1]] == 0 {
		return "", e, false
	}
	number := func(text string) float64 {
		v, _ := strconv.ParseFloat(text, 64) // an absent part is 0
		return v
	}
	zone := 3600*number(m[11]) + 60*number(m[12])
	if m[10] == "-" {
		zone = -zone
	}
	seconds := 3600*number(m[7]) + 60*number(m[8]) + number(m[9]) - zone
	month, day := max(number(m[3]+m[5]), 1), max(number(m[4]+m[6]), 1)
	return m[1], epoch{int(number(m[2])), int(month) - 1, day - 1 + seconds/secondsPerDay}, month <= 12 && day <= 31
}

// decodeTimes turns values into days since 1970, in place, if the unit is one of time since a date.
func decodeTimes(values []float64, unitText, calendar string) bool {
	unit, e, ok := parseTimeUnit(unitText)
	calendar = strings.ToLower(strings.TrimSpace(calendar))
	if calendar == "none" {
		return false
	}
	if !ok {
		return decodeDigits(values, unitText, calendar)
	}
	year, isModel := modelYears[calendar]
	start := monthStart(e.year, e.month) + e.days
	// The standard calendar is Julian up to 4 October 1582.
	if calendar == "julian" || calendar != "proleptic_gregorian" && start < monthStart(1582, 9)+4 {
		start += julianLag(e)
	}
	for i, v := range values {
		switch {
		case monthsPerUnit[unit] > 0:
			values[i] = realDay(float64(12*e.year+e.month)+v*monthsPerUnit[unit]) + e.days
		case isModel:
			values[i] = realDay(year.months(e, v/unitsPerDay[unit]))
		default:
			values[i] = start + v/unitsPerDay[unit]
		}
	}
	return true
}

func monthStart(year, month int) float64 {
	return float64(time.Date(year, time.Month(month+1), 1, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// julianLag is how many days after the Gregorian month its Julian namesake begins.
func julianLag(e epoch) float64 {
	year := float64(e.year)
	if e.month < 2 {
		year--
	}
	return math.Floor(year/100) - math.Floor(year/400) - 2
}

// realDay turns months since the year 0 into days since 1970.
func realDay(months float64) float64 {
	if !(math.Abs(months) < 1e9) {
		return math.NaN()
	}
	whole := math.Floor(months)
	from, to := monthStart(0, int(whole)), monthStart(0, int(whole)+1)
	// Rounding to the millisecond keeps whole days whole.
	return from + math.Round((months-whole)*(to-from)*864e5)/864e5
}

// A modelYear holds the lengths of the months in a calendar whose years are all alike.
type modelYear [12]float64

// months counts those from the year 0 to some days after an epoch.
func (y modelYear) months(e epoch, days float64) float64 {
	length := 0.0
	days += e.days
	for month, n := range y {
		if length += n; month < e.month {
			days += n
		}
	}
	years, month := math.Floor(days/length), 0
	for days -= years * length; month < 11 && days >= y[month]; month++ {
		days -= y[month]
	}
	return 12*(float64(e.year)+years) + float64(month) + days/y[month]
}

// days undoes the stretching of its months: it turns real days since 1970 into its own.
func (y modelYear) days(day float64) float64 {
	year, month, _ := time.Unix(int64(math.Floor(day))*secondsPerDay, 0).UTC().Date()
	from, to := monthStart(year, int(month)-1), monthStart(year, int(month))
	days := (day - from) / (to - from) * y[month-1]
	days = math.Round(days*secondsPerDay) / secondsPerDay // the stretched time was rounded
	for m, n := range y {
		days += float64(year-1970) * n
		if m < int(month)-1 {
			days += n
		}
	}
	return days
}
