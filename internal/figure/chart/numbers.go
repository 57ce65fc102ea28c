package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Places are positions along an axis. JSON keeps them to a ten-millionth of their range.
type Places []float64

// Values are shown as colours. JSON keeps four digits, or more where they differ little.
type Values []float64

// MarshalJSON implements [encoding/json.Marshaler].
func (p Places) MarshalJSON() ([]byte, error) { return marshal(p, 1e7), nil }

// MarshalJSON implements [encoding/json.Marshaler].
func (v Values) MarshalJSON() ([]byte, error) { return marshal(v, 1e3), nil }

func marshal(values []float64, steps float64) []byte {
	low, high := Range(values)
	text := []byte{'['}
	for i, v := range values {
		if i > 0 {
			text = append(text, ',')
		}
		if Finite(v) {
			text = strconv.AppendFloat(text, v, 'g', max(4, digits(v, (high-low)/steps)), 64)
		} else {
			text = append(text, "null"...)
		}
	}
	return append(text, ']')
}

// digits counts the significant digits that v needs to show a step.
func digits(v, step float64) int {
	if v == 0 || step == 0 {
		return 15
	}
	return int(min(17, max(1, 1+math.Floor(math.Log10(math.Abs(v)))-math.Floor(math.Log10(step)+1e-9))))
}

// Finite reports whether v is there to be drawn.
func Finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Range returns the least and the greatest finite value, or zeros if there is none.
func Range(lists ...[]float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, values := range lists {
		for _, v := range values {
			if Finite(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		return 0, 0
	}
	return low, high
}

// Sorted returns a sorted copy of the finite values.
func Sorted(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !Finite(v) })
	slices.Sort(sorted)
	return sorted
}

// Distinct returns each finite value once, in order.
func Distinct(values []float64) []float64 { return slices.Compact(Sorted(values)) }

// Format writes a number to so many significant digits, with an exponent only if it is
// very large or very small.
func Format(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	style := byte('f')
	if size := math.Abs(v); size == 0 {
		return "0"
	} else if size < 1e-4 || size >= 1e6 && digits < 6 || size >= 1e15 {
		style = 'e'
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−").Replace(strconv.FormatFloat(v, style, -1, 64))
}
