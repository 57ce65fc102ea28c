package raster

import (
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
)

// digitsUnit matches CDO's absolute times, such as "day as %Y%m%d.%f", and the likes of "YYYYMMDD".
var digitsUnit = regexp.MustCompile(`^(?:\w+ as )?(?:%y|yyyy)(%m|mm)?(%d|dd)?(%h|hh)?(?:\.%f)?$`)

func isDateUnit(unit string) bool {
	_, _, counted := parseTimeUnit(unit)
	return counted || digitsUnit.MatchString(strings.ToLower(unit))
}

// decodeDigits turns numbers such as 20210227.5 into days since 1970, in place, if the unit says that they are such.
func decodeDigits(values []float64, unit, calendar string) bool {
	match := digitsUnit.FindStringSubmatch(strings.ToLower(strings.TrimSpace(unit)))
	if match == nil {
		return false
	}
	year, isModel := modelYears[calendar]
	for i, v := range values {
		hours := 0.0
		if match[3] != "" {
			hours, v = math.Mod(v, 100), math.Floor(v/100)
		}
		switch {
		case match[1] == "":
			values[i] = realDay(12 * v)
		case match[2] == "":
			values[i] = realDay(12*math.Floor(v/100) + math.Mod(v, 100) - 1)
		default:
			month := math.Mod(math.Floor(v/100), 100) - 1
			months := 12*math.Floor(v/1e4) + month
			// A float64 holds such a time to a few hundred microseconds.
			days := math.Round((math.Mod(v, 100)-1+hours/24)*secondsPerDay) / secondsPerDay
			values[i] = realDay(months) + days
			if !(month >= 0 && month < 12 && days >= 0 && days < 31) {
				values[i] = math.NaN()
			} else if isModel {
				values[i] = realDay(months + days/year[int(month)])
			}
		}
	}
	return true
}

// maxTextTimes is the most characters in a list of times that we look at.
const maxTextTimes = 1 << 22

// timesFromText returns a coordinate for times that are written out, as in WRF's Times, or else nil.
func timesFromText(v *netcdf.Var) *netcdf.Var {
	isText := v.Type == netcdf.Char && len(v.Dims) == 2 || v.Type == netcdf.String && len(v.Dims) == 1
	if !isText || v.Len() == 0 || v.Len() > maxTextTimes || !slices.Contains([]string{"time", "times", "date", "dates"}, strings.ToLower(path.Base(v.Name))) {
		return nil
	}
	values, err := v.ReadRaw(nil, nil)
	if err != nil {
		return nil
	}
	texts := values.Strings
	if v.Type == netcdf.Char {
		for row := range slices.Chunk(values.Bytes, v.Dims[1].Len) {
			texts = append(texts, string(row))
		}
	}
	var seconds []float64
	for _, text := range texts {
		stamps := yearFirst.stamps(text)
		if stamps == nil {
			return nil
		}
		seconds = append(seconds, math.Round((stamps[0].day+stamps[0].clock)*secondsPerDay))
	}
	return netcdf.NewVar(v.Name, netcdf.Float64, v.Dims[:1], withText(nil, "units", "seconds since 1970-01-01"), seconds)
}

// isReferenceTime tells the start of a forecast from the time for which it holds.
func isReferenceTime(v *netcdf.Var) bool {
	return strings.TrimSpace(v.Attrs.Text("standard_name")) == "forecast_reference_time"
}

// betterTime reports whether u says when a dimension's steps are, and its coordinate so far does not:
// that is the start of a forecast, a lead time or a count.
func (d dimension) betterTime(u *netcdf.Var) bool {
	alone := slices.ContainsFunc(u.Dims, func(dim netcdf.Dim) bool { return dim.Name == d.Name }) && u.Len() == d.Len
	if !alone || !isDateUnit(unitOf(u)) || isReferenceTime(u) {
		return false
	}
	if d.coordinate == nil {
		return true
	}
	unit := strings.ToLower(unitOf(d.coordinate))
	if isDateUnit(unit) {
		return isReferenceTime(d.coordinate)
	}
	_, isDuration := unitsPerDay[strings.TrimSuffix(unit, "s")]
	name := strings.ToLower(path.Base(d.Name))
	return isDuration && len(unit) > 1 || d.role == roleTime || roleOfName(name) == roleTime || name == "step"
}
