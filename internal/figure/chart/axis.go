package chart

import (
	"math"
	"slices"
	"time"
)

// A Notation says what an axis's numbers mean.
type Notation string

// The notations. The zero value is for plain numbers.
const (
	Date        Notation = "date" // days since 1970
	Longitude   Notation = "longitude"
	Latitude    Notation = "latitude"
	Logarithmic Notation = "logarithmic"
	Levels      Notation = "levels" // each whole number has a tick that names it
)

// An Axis is a labelled range.
type Axis struct {
	Label    string   `json:"label"`
	Notation Notation `json:"notation"`
	Min      float64  `json:"min"`
	Max      float64  `json:"max"`
	Ticks    []Tick   `json:"ticks"`
}

// A Tick is a labelled place on an axis.
type Tick struct {
	At    float64 `json:"at"`
	Label string  `json:"label"`
}

// NewAxis returns an axis from low to high, or around them if they are all but equal.
func NewAxis(label string, notation Notation, low, high float64) Axis {
	const huge = 1e290 // the arithmetic of ticks needs room at both ends
	low, high = min(huge, max(-huge, low)), min(huge, max(-huge, high))
	if size := math.Abs(low); high-low <= max(1e-12*size, 1/huge) {
		reach := size / 20
		if notation != "" || reach < 1/huge {
			reach = max(1, size/1e6)
		}
		low, high = low-reach, high+reach
	}
	a := Axis{Label: label, Notation: notation, Min: low, Max: high}
	switch {
	case notation == Logarithmic:
		a.Ticks = logTicks(low, high)
	case notation == Date && max(-low, high) < 3e6 && high-low > 5./secondsPerDay:
		a.Ticks = dateTicks(low, high)
	default:
		a.Ticks = evenTicks(low, high, notation)
	}
	return a
}

// Around returns an axis that holds all the values, with a margin.
func Around(label string, notation Notation, lists ...[]float64) Axis {
	low, high := Range(lists...)
	margin := (high - low) / 25
	return NewAxis(label, notation, low-margin, high+margin)
}

// Whole returns the axis with ticks only at the counting numbers.
func (a Axis) Whole() Axis {
	a.Ticks = slices.DeleteFunc(slices.Clone(a.Ticks), func(t Tick) bool { return t.At < 0.99 || math.Abs(t.At-math.Round(t.At)) > 1e-6 })
	return a
}

// Reversed returns the axis running the other way.
func (a Axis) Reversed() Axis {
	a.Min, a.Max = a.Max, a.Min
	return a
}

// Named returns an axis with a level at each of 0, 1, 2 and so on.
func Named(label string, levels []string) Axis {
	a := Axis{Label: label, Notation: Levels, Min: -0.5, Max: float64(len(levels)) - 0.5}
	for i, level := range levels {
		a.Ticks = append(a.Ticks, Tick{float64(i), level})
	}
	return a
}

// Share says how far along the axis a value lies, from 0 to 1.
func (a Axis) Share(v float64) float64 {
	if a.Notation == Logarithmic {
		return math.Log(v/a.Min) / math.Log(a.Max/a.Min)
	}
	return (v - a.Min) / (a.Max - a.Min)
}

// At returns the value a share of the way along an axis that is not logarithmic.
func (a Axis) At(share float64) float64 { return a.Min + share*(a.Max-a.Min) }

// Stride returns the least k for which every kth label fits along an axis of some length.
func Stride(a Axis, length float64, size func(label string) float64) int {
	stride := 1
	for i := stride; i < len(a.Ticks); i += stride {
		before, t := a.Ticks[i-stride], a.Ticks[i]
		if math.Abs(a.Share(t.At)-a.Share(before.At))*length < (size(t.Label)+size(before.Label))/2 {
			stride, i = stride+1, 0
		}
	}
	return stride
}

// mostTicks is about the most ticks that an axis gets.
const mostTicks = 8

// roundStep returns the least of 1, 2 and 5 times a power of ten that is not below step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	return power * atLeast(step/power, 1, 2, 5, 10)
}

// atLeast returns the first choice that is not below v, or else the last.
func atLeast(v float64, choices ...float64) float64 {
	for _, choice := range choices {
		if choice >= v {
			return choice
		}
	}
	return choices[len(choices)-1]
}

func multiples(low, high, step float64) (places []float64) {
	first := math.Ceil(low/step - 1e-9)
	for k := 0.0; k <= 2*mostTicks && first+k <= high/step+1e-9; k++ {
		places = append(places, (first+k)*step)
	}
	return places
}

func evenTicks(low, high float64, notation Notation) (ticks []Tick) {
	step := roundStep((high - low) / mostTicks)
	if (notation == Longitude || notation == Latitude) && step > 10 {
		step = atLeast((high-low)/mostTicks, 15, 30, 60, 120)
	}
	for _, v := range multiples(low, high, step) {
		write := func(v float64) string { return Format(v, digits(v, step)) }
		label := write(v)
		switch notation {
		case Longitude:
			label = bearing(math.Remainder(v, 360), write, "W", "E")
		case Latitude:
			label = bearing(v, write, "S", "N")
		}
		ticks = append(ticks, Tick{v, label})
	}
	return ticks
}

func bearing(v float64, write func(float64) string, negative, positive string) string {
	label := write(math.Abs(v)) + "°"
	switch {
	case label == "0°" || label == "180°":
		return label
	case v < 0:
		return label + negative
	}
	return label + positive
}

func logTicks(low, high float64) (ticks []Tick) {
	from, to := math.Log10(low), math.Log10(high)
	factors := []float64{1, 2, 5}
	if to-from > 2.5 {
		factors = factors[:1]
	}
	for _, power := range multiples(math.Floor(from), to, math.Ceil((to-from)/mostTicks)) {
		for _, factor := range factors {
			if v := factor * math.Pow(10, power); v >= low && v <= high {
				ticks = append(ticks, Tick{v, Format(v, 1)})
			}
		}
	}
	return ticks
}

const secondsPerDay = 86400

func moment(days float64) time.Time {
	return time.Unix(int64(math.Round(days*secondsPerDay)), 0).UTC()
}

// FormatDate writes a date, with its time of day if it has one.
func FormatDate(days float64) string {
	t := moment(days)
	switch {
	case t.Second() != 0:
		return t.Format("2 Jan 2006 15:04:05")
	case t.Unix()%secondsPerDay != 0:
		return t.Format("2 Jan 2006 15:04")
	}
	return t.Format("2 Jan 2006")
}

// dateTicks puts ticks at round times. The first says in full what later ones leave out.
func dateTicks(low, high float64) (ticks []Tick) {
	least := (high - low) / mostTicks
	if least > 14 {
		return monthTicks(low, high)
	}
	const minute, hour, day = 60, 3600, secondsPerDay
	step := atLeast(least*day, 1, 2, 5, 15, 30, minute, 2*minute, 5*minute, 15*minute, 30*minute,
		hour, 2*hour, 3*hour, 6*hour, 12*hour, day, 2*day, 7*day, 14*day)
	for i, seconds := range multiples(low*day, high*day, step) {
		t, layout := moment(seconds/day), "15:04"
		switch {
		case t.Unix()%day == 0:
			layout = "2 Jan"
		case step < minute:
			layout = "15:04:05"
		}
		label := t.Format(layout)
		if i == 0 {
			label = FormatDate(seconds / day)
		}
		ticks = append(ticks, Tick{seconds / day, label})
	}
	return ticks
}

func monthTicks(low, high float64) (ticks []Tick) {
	months := func(days float64) float64 { t := moment(days); return float64(12*t.Year() + int(t.Month()) - 1) }
	least := (high - low) / mostTicks / 30.44
	step, layout := atLeast(least, 1, 2, 3, 6), "Jan 2006"
	if least > 6 {
		step, layout = 12*max(1, roundStep(least/12)), "2006"
	}
	for _, month := range multiples(months(low), months(high), step) {
		t := time.Date(0, time.Month(month+1), 1, 0, 0, 0, 0, time.UTC)
		if at := float64(t.Unix()) / secondsPerDay; at >= low {
			ticks = append(ticks, Tick{at, t.Format(layout)})
		}
	}
	return ticks
}
