package raster

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/words"
)

// rounding returns how far a value of the field may lie from the number that a user would type for it.
func (f *Field) rounding(x float64) float64 {
	const float32Step, float64Step, float32Huge = 1.2e-7, 1e-15, 1e19
	switch {
	case math.Abs(x) > float32Huge: // a code such as 9.97e36 is seldom typed in full
		return 1e-3 * math.Abs(x)
	case f.single && (f.step > 0 || x != math.Trunc(x)):
		return max(f.step/20, float32Step*math.Abs(x))
	}
	return max(f.step/20, float64Step*math.Abs(x))
}

// dropCodes makes gaps of some values. A code that no value has may be meant as it is stored.
func (f *Field) dropCodes(codes []float64, scale, offset float64) {
	for _, code := range codes {
		if f.Drop(code) == 0 && packedStep(scale, offset) > 0 {
			f.Drop(code*scale + offset)
		}
	}
}

// Drop makes gaps of a value, and counts them.
func (f *Field) Drop(code float64) (dropped int) {
	tolerance := f.rounding(code)
	for i, v := range f.Values {
		if math.Abs(v-code) <= tolerance {
			f.Values[i] = math.NaN()
			dropped++
		}
	}
	f.Coded += dropped
	return dropped
}

// Keep makes gaps of the cells in which the result of a [Condition] is 0, and counts them.
func (f *Field) Keep(result *Field) (dropped int, err error) {
	holds, err := f.Align(result)
	if err != nil {
		return 0, err
	}
	for cell, v := range f.Values {
		if holds[cell%len(holds)] == 0 && !math.IsNaN(v) {
			f.Values[cell] = math.NaN()
			dropped++
		}
	}
	return dropped, nil
}

// A Code is a value that looks as if it stood for a gap.
type Code struct {
	Value float64
	Cells int
}

const (
	// mostCodes is how many a product uses at one end of its range. MODIS has seven.
	mostCodes = 8
	// A code is set off from the measurements by this share of their range, and by so many times
	// the step between two of them.
	apart, stepsApart = 0.25, 10
	// extremeValues shows that step, beyond any codes.
	extremeValues = 3 * mostCodes
	// fewestRepeats makes a value a code, though it does not look like one.
	fewestRepeats = 3
)

var usualCode = regexp.MustCompile(`^-?(9{2,}(\.9+)?|3276[678]|6553[45]|.*e\+[1-3]\d)$`)

// Codes finds the values at either end of the field's range that are repeated exactly, and lie far
// from all the others. It looks only where a mask is true, unless that is nil.
func (f *Field) Codes(mask []bool) (codes []Code) {
	lowest, highest := f.extremes(mask, 1), f.extremes(mask, -1)
	return slices.Concat(leadingCodes(lowest, highest, f.Format), leadingCodes(highest, lowest, f.Format))
}

// leadingCodes returns those among the extremes at one end of a range, given those at the other.
func leadingCodes(end, opposite []Code, format func(float64) string) []Code {
	n, found := len(end), 0
	depth := min(mostCodes, (n-2)/3)
	distance := func(a, b Code) float64 { return math.Abs(a.Value - b.Value) }
	for k, c := range end[:max(depth, 0)] {
		if c.Cells < fewestRepeats && !usualCode.MatchString(format(c.Value)) {
			break
		}
		next, inner := end[k+1], n-1-depth
		step := distance(next, end[inner]) / float64(inner-k-1)
		gap := distance(c, next)
		if gap > apart*distance(next, opposite[depth]) && gap > stepsApart*step {
			found = k + 1
		}
	}
	return end[:found]
}

// DropIfCodes makes gaps of those values that are among the field's [Field.Codes].
func (f *Field) DropIfCodes(values []float64) {
	for _, c := range f.Codes(nil) {
		if slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v-c.Value) <= f.rounding(v) }) {
			f.Drop(c.Value)
		}
	}
}

// extremes returns the least distinct values, or with the sign −1 the greatest.
func (f *Field) extremes(mask []bool, sign float64) (found []Code) {
	for cell, v := range f.Values {
		if math.IsNaN(v) || mask != nil && !mask[cell%len(mask)] || len(found) == extremeValues && sign*v > sign*found[extremeValues-1].Value {
			continue
		}
		i, seen := slices.BinarySearchFunc(found, v, func(c Code, v float64) int { return cmp.Compare(sign*c.Value, sign*v) })
		if !seen {
			found = slices.Insert(found, i, Code{Value: v})
		}
		found[i].Cells++
		found = found[:min(len(found), extremeValues)]
	}
	return found
}

// Format writes a value in the fewest digits that [Field.Drop] would take for it.
func (f *Field) Format(v float64) string {
	for digits := 1; ; digits++ {
		x, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // it was just written
		if !(math.Abs(x-v) > f.rounding(x)) {
			return strconv.FormatFloat(x, 'g', -1, 64)
		}
	}
}

// DoubtCodes returns a warning about the field's [Field.Codes], or "".
func (f *Field) DoubtCodes(mask []bool) string {
	var values []string
	cells := 0
	for _, c := range f.Codes(mask) {
		values, cells = append(values, f.Format(c.Value)), cells+c.Cells
	}
	if values == nil {
		return ""
	}
	return fmt.Sprintf("%s is exactly %s in %s, far from its other values; if that marks a gap, give --missing=%s",
		f.Name, strings.Join(values, " or "), words.Count(cells, "cell"), strings.Join(values, ","))
}

var (
	qualityWord = regexp.MustCompile(`^(quality|qual|qc|qa|qf|dqf|ql|reliability)$`)
	badWord     = regexp.MustCompile(`^(bad|worst|poor|low|invalid|failed|fail|suspect|rejected|unusable|unreliable|degraded|questionable|cloud|clouds|cloudy|contaminated)$`)
	negation    = regexp.MustCompile(`^(no|not|non|free)$`)
)

func soundsBad(meaning string) bool {
	parts := wordsOf(meaning)
	return slices.ContainsFunc(parts, badWord.MatchString) && !slices.ContainsFunc(parts, negation.MatchString)
}

// DoubtQuality returns a warning if a variable of the file says that some observed cells of a field are bad, or else "".
func (f *File) DoubtQuality(field *Field) string {
	var named, flagged []string
	for _, v := range f.format.variables() {
		switch {
		case v.name == field.Name:
		case slices.ContainsFunc(wordsOf(v.name), qualityWord.MatchString):
			named = append(named, v.name)
		case slices.ContainsFunc(meaningsOf(v.flags), soundsBad):
			flagged = append(flagged, v.name)
		}
	}
	if named == nil {
		named = flagged
	}
	for _, name := range named {
		quality, err := f.Field(name)
		if err != nil {
			continue // it is only advice
		}
		aligned, err := field.Align(quality)
		if err != nil {
			continue
		}
		if doubt := field.doubtLevels(quality, field.classes(aligned)); doubt != "" {
			return doubt
		}
	}
	return ""
}

func (f *Field) doubtLevels(quality *Field, classes map[float64]class) string {
	maps.DeleteFunc(classes, func(_ float64, c class) bool { return c.observed == 0 })
	levels := slices.Sorted(maps.Keys(classes))
	if !slices.ContainsFunc(meaningsOf(quality.flags), soundsBad) {
		if len(levels) < 2 {
			return ""
		}
		return fmt.Sprintf("%s runs from %v to %v in the observed cells, and all of them are used; --keep '%s==LEVEL' makes gaps of the others",
			quality.Name, levels[0], levels[len(levels)-1], quality.Name)
	}
	var marks []string
	var good, bad []float64
	cells := 0
	for _, level := range levels {
		i := slices.IndexFunc(quality.flags, func(f flag) bool { return f.holds(level) && soundsBad(f.meaning) })
		if i < 0 {
			good = append(good, level)
			continue
		}
		bad, cells = append(bad, level), cells+classes[level].observed
		if !slices.Contains(marks, quality.flags[i].meaning) {
			marks = append(marks, quality.flags[i].meaning)
		}
	}
	if bad == nil {
		return ""
	}
	test := "!=" + strings.Join(marks, "|")
	ordered := good != nil && quality.flags[0].mask == allBits
	if ordered && good[0] > bad[len(bad)-1] {
		test = fmt.Sprint(">=", good[0])
	} else if ordered && good[len(good)-1] < bad[0] {
		test = fmt.Sprint("<=", good[len(good)-1])
	}
	return fmt.Sprintf("%s marks %s of %s as bad, and they are used; --keep '%s%s' makes them gaps",
		quality.Name, words.Count(cells, "observed cell"), f.Name, quality.Name, test)
}
