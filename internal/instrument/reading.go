package instrument

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// A Reading is the result of one measurement.
type Reading struct {
	Values  []float64 // one for each key, NaN where there is none; nil if it failed
	Noise   float64   // an sd, or NaN
	Failure string    // a word for its kind, a colon and the cause
}

// notFinite matches what Python and C write for numbers that JSON lacks.
var notFinite = regexp.MustCompile(`(?i)(":\s*)[-+]?(nan|inf(inity)?)(\s*[,}])`)

// parse reads a line, and reports whether it is meant as the answer: an object that has one
// of the keys, or an error.
func parse(line string, keys []string) (r Reading, final bool) {
	_, rest, braced := strings.Cut(line, "{") // it may follow chatter that did not end its line
	var object map[string]any
	err := json.NewDecoder(strings.NewReader(notFinite.ReplaceAllString("{"+rest, "${1}null${4}"))).Decode(&object)
	has := func(key string) bool {
		_, found := object[key]
		return found || err != nil && strings.Contains(rest, `"`+key+`"`)
	}
	complaint := object["error"]
	failed := complaint != nil && complaint != false && complaint != "" && complaint != 0.0
	switch {
	case !braced || strings.HasPrefix(line, "#") || !failed && !slices.ContainsFunc(keys, has):
		return Reading{Failure: fmt.Sprintf("a line that is not JSON with %s", keys[0])}, false
	case err != nil:
		return Reading{Failure: "garbled: the answer is not valid JSON"}, true
	case failed:
		return Reading{Failure: fmt.Sprint("failed: ", complaint)}, true
	}
	var numbers []float64
	for _, key := range append(slices.Clip(keys), "noise") {
		v, ok := object[key].(float64)
		if object[key] == nil {
			v = math.NaN()
		} else if !ok {
			return Reading{Failure: fmt.Sprintf("garbled: %s is not a number", key)}, true
		}
		numbers = append(numbers, v)
	}
	switch r = (Reading{Values: numbers[:len(keys)], Noise: numbers[len(keys)]}); {
	case r.Noise < 0:
		return Reading{Failure: "garbled: the noise is negative"}, true
	case !slices.ContainsFunc(r.Values, func(v float64) bool { return !math.IsNaN(v) }):
		return Reading{Failure: "failed: the answer has no value"}, true
	}
	return r, true
}
