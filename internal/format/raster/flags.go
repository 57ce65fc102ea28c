package raster

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/netcdf"
	"github.com/krig/krig/internal/words"
)

// A flag is one meaning of a variable of flags. It holds where the bits of the mask have the value.
type flag struct {
	meaning     string
	mask, value int64
}

const allBits = -1

func (f flag) holds(v float64) bool { return !math.IsNaN(v) && int64(v)&f.mask == f.value }

// flagsOf reads flag_meanings with flag_values, flag_masks or both.
func flagsOf(attrs netcdf.Attrs) (flags []flag) {
	values, _ := numbers(attrs, "flag_values")
	masks, _ := numbers(attrs, "flag_masks")
	for i, meaning := range strings.Fields(strings.ReplaceAll(attrs.Text("flag_meanings"), ",", " ")) {
		switch {
		case i < len(values) && i < len(masks):
			flags = append(flags, flag{meaning, int64(masks[i]), int64(values[i])})
		case i < len(values):
			flags = append(flags, flag{meaning, allBits, int64(values[i])})
		case i < len(masks):
			flags = append(flags, flag{meaning, int64(masks[i]), int64(masks[i])})
		}
	}
	return flags
}

func meaningsOf(flags []flag) (meanings []string) {
	for _, f := range flags {
		meanings = append(meanings, f.meaning)
	}
	return meanings
}

// describe returns a value with its meanings, as in "2 (land)".
func describe(v float64, flags []flag) string {
	meanings := meaningsOf(slices.DeleteFunc(slices.Clone(flags), func(f flag) bool { return !f.holds(v) }))
	if meanings == nil {
		return fmt.Sprint(v)
	}
	return fmt.Sprintf("%v (%s)", v, strings.Join(meanings, " and "))
}

// A Condition is a test on the cells of a variable, such as quality_level>=4, qa&8==0 or surface==sea|lake.
type Condition struct {
	Variable string
	bits     int64 // only these are compared
	operator string
	operands []string // numbers or meanings; several only for == and !=
}

var (
	conditionPattern = regexp.MustCompile(`^\s*([^<>=!&]*[^<>=!&\s])\s*(?:&\s*(\w+)\s*)?(>=|<=|==|!=|=|>|<)([^<>=!&]*)$`)
	conjunction      = regexp.MustCompile(`&&|\sand\s|,`)
)

// ParseConditions reads one or more, joined by commas, && or "and".
func ParseConditions(text string) (conditions []Condition, err error) {
	for _, part := range conjunction.Split(text, -1) {
		match := conditionPattern.FindStringSubmatch(part)
		if match == nil {
			return nil, fmt.Errorf("expected a condition such as 'quality>=4', 'qa&8==0' or 'surface==sea|lake', not %q", part)
		}
		c := Condition{Variable: strings.Trim(match[1], "`"), bits: allBits, operator: match[3]}
		if match[2] != "" {
			c.bits, err = strconv.ParseInt(match[2], 0, 64)
		}
		if err != nil {
			return nil, fmt.Errorf("%q is not a whole number, such as 8, 0x08 or 0b1000", match[2])
		}
		for operand := range strings.SplitSeq(match[4], "|") {
			c.operands = append(c.operands, strings.TrimSpace(operand))
		}
		if slices.Contains(c.operands, "") || len(c.operands) > 1 && strings.ContainsAny(c.operator, "<>") {
			return nil, fmt.Errorf("%s needs one value after it, in %q", c.operator, part)
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// Test returns a field like the variable's that is 1 where the condition holds, and 0 where it does not or is a gap.
func (c Condition) Test(f *Field) (*Field, error) {
	var tests []func(float64) bool
	for _, operand := range c.operands {
		test, err := c.comparison(f, operand)
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	result := *f
	result.Values, result.flags = make([]float64, len(f.Values)), nil
	for i, v := range f.Values {
		if math.IsNaN(v) {
			continue
		}
		if c.bits != allBits {
			v = float64(int64(v) & c.bits)
		}
		if slices.ContainsFunc(tests, func(test func(float64) bool) bool { return test(v) }) != (c.operator == "!=") {
			result.Values[i] = 1
		}
	}
	return &result, nil
}

// comparison takes != as ==, which the caller turns round.
func (c Condition) comparison(f *Field, operand string) (func(float64) bool, error) {
	x, err := strconv.ParseFloat(operand, 64)
	whole, notWhole := strconv.ParseInt(operand, 0, 64) // such as 0x10
	if err != nil && notWhole == nil {
		x, err = float64(whole), nil
	}
	if err != nil {
		i := words.Match(operand, meaningsOf(f.flags))
		switch {
		case f.flags == nil:
			return nil, fmt.Errorf("%q is not a number, and %s has no flag_meanings", operand, f.Name)
		case i < 0:
			return nil, fmt.Errorf("%s has no meaning %q; %s", f.Name, operand, words.Hint(operand, meaningsOf(f.flags)))
		case !strings.ContainsAny(c.operator, "<>"):
			return f.flags[i].holds, nil
		}
		x = float64(f.flags[i].value)
	}
	low, high := x-f.rounding(x), x+f.rounding(x)
	switch c.operator {
	case ">=":
		return func(v float64) bool { return v >= low }, nil
	case ">":
		return func(v float64) bool { return v > high }, nil
	case "<=":
		return func(v float64) bool { return v <= high }, nil
	case "<":
		return func(v float64) bool { return v < low }, nil
	}
	return func(v float64) bool { return v >= low && v <= high }, nil
}

// A class is the cells in which a variable of flags has one value.
type class struct{ cells, observed int }

// maxClasses is more than any mask or level of quality has.
const maxClasses = 256

// classes counts the cells of each value of an aligned variable. It returns nil if there are too many values.
func (f *Field) classes(aligned []float64) map[float64]class {
	classes := map[float64]class{}
	for cell, v := range f.Values {
		key := aligned[cell%len(aligned)]
		if math.IsNaN(key) {
			continue
		}
		c := classes[key]
		c.cells++
		if !math.IsNaN(v) {
			c.observed++
		}
		classes[key] = c
		if len(classes) > maxClasses {
			return nil
		}
	}
	return classes
}

// Mask reads another field as a mask for f: false where it is 0 or a gap, in the order of [Field.Align].
//
// Flags need not be 0 where cells stay empty, and their names cannot say whether f is of the sea or
// of the land. So the classes to fill are those in which f is observed. The note says what was chosen.
func (f *Field) Mask(mask *Field) (inside []bool, note string, err error) {
	aligned, err := f.Align(mask)
	if err != nil {
		return nil, "", err
	}
	fills := func(v float64) bool { return v != 0 }
	if mask.flags != nil {
		fills, note, err = f.chooseClasses(mask, f.classes(aligned))
	}
	if err != nil {
		return nil, "", err
	}
	inside = make([]bool, len(aligned))
	for i, v := range aligned {
		inside[i] = !math.IsNaN(v) && fills(v)
	}
	if mask.flags == nil && !slices.Contains(inside, false) && slices.Min(aligned) < slices.Max(aligned) {
		note = fmt.Sprintf("%s is nowhere 0, so it keeps no cell empty; name the cells to fill, as in --mask '%s==%v'", mask.Name, mask.Name, slices.Min(aligned))
	}
	return inside, note, nil
}

func (f *Field) chooseClasses(mask *Field, classes map[float64]class) (fills func(float64) bool, note string, err error) {
	// A class is not part of the field if it is observed this much less often than another. Coasts put a few values on land.
	const stray = 0.05
	rate := func(v float64) float64 { return float64(classes[v].observed) / float64(max(classes[v].cells, 1)) }
	values, best := slices.Sorted(maps.Keys(classes)), 0.0
	for _, v := range values {
		best = max(best, rate(v))
	}
	fills = func(v float64) bool { return rate(v) >= stray*best }
	if len(values) == 2 && values[0] == 0 && fills(values[1]) { // as in any other mask
		fills = func(v float64) bool { return v != 0 }
	}
	var in, out []string
	for _, v := range values {
		if fills(v) {
			in = append(in, describe(v, mask.flags))
		} else {
			out = append(out, describe(v, mask.flags))
		}
	}
	example := fmt.Sprintf("--mask '%s==%s'", mask.Name, mask.flags[0].meaning)
	switch {
	case len(values) == 1:
		return fills, "", nil
	case out == nil:
		return nil, "", fmt.Errorf("%s holds flags, and %s has values under all of them; name the cells to fill from %s, as in %s",
			mask.Name, f.Name, strings.Join(meaningsOf(mask.flags), ", "), example)
	}
	return fills, fmt.Sprintf("%s holds flags: %s is filled, and %s stays empty; a condition such as %s chooses otherwise",
		mask.Name, strings.Join(in, ", "), strings.Join(out, ", "), example), nil
}
