package steer

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// A Range is the values that one input may take: from Low to High, or else one of Values
// or of Levels.
type Range struct {
	Name      string
	Low, High float64 // equal, to hold the input fixed
	Values    []float64
	Levels    []string // of a category
	Date      bool     // whether the numbers are days since 1970-01-01 UTC
	Log       bool     // whether it is searched and modelled on its logarithm
}

// Options say where a measurement can be made, and what it is for. Only Within or
// Candidates is needed.
type Options struct {
	// Within is a box, with a range for each input.
	Within []Range
	// Candidates, in place of a box, has a row for each point that could be measured.
	Candidates krig.Table
	// SubjectTo has linear limits on the inputs, such as "a + b + c = 1" or "a + 2*b <= 3".
	// Every point obeys them.
	SubjectTo []string

	// Acquire names an acquisition. The default is "range" with Between, "ei" with
	// Minimize or Require, and otherwise "variance".
	Acquire string
	// Target picks one of several measured columns. Without it, an acquisition that
	// explores adds up all of them, each in units of its own spread.
	Target string
	// Minimize seeks the lowest value, not the highest.
	Minimize bool
	// Between is the lowest and the highest value for "range". One may be infinite.
	Between []float64
	// Beta is the multiple of the sd in "ucb"; 0 means 2.
	Beta float64
	// Margin is how far "ei" and "pi" must exceed the best for it to count.
	Margin float64
	// Require has limits on measured columns, such as "cost <= 5" or "6 <= pH <= 8". Each
	// point's acquisition is multiplied by its chance of meeting them.
	Require []string
	// Warp says whether wild values are tamed, on the side that is not sought. If it is nil
	// they are, unless the model's kernel was written out.
	Warp *bool

	// Cost has, for some inputs, the cost of moving by one unit, where a measurement
	// costs 1. Points are then rated by acquisition per cost. Moves along several inputs
	// add as the sides of a right triangle do.
	Cost map[string]float64
	// From is the current position along the inputs in Cost. Each point of a batch is
	// reached from the one before, and an [Experiment] keeps track by itself.
	From map[string]float64

	Seed uint64
}

// ErrOptions matches, by [errors.Is], each error that lies in the options and not in the data.
var ErrOptions = errors.New("the options are at fault")

type optionsError struct{ error }

func (optionsError) Is(target error) bool { return target == ErrOptions }

func optionsf(format string, args ...any) error { return optionsError{fmt.Errorf(format, args...)} }

func finite(v float64) bool { return !math.IsNaN(v - v) }

// acquisition checks the options that need no model, and returns the acquisition that
// they name.
func (o *Options) acquisition() (acquisition, error) {
	name := o.Acquire
	switch {
	case name != "":
	case o.Between != nil:
		name = "range"
	case o.Minimize || len(o.Require) > 0:
		name = "ei"
	default:
		name = "variance"
	}
	a, known := acquisitions[name]
	switch {
	case !known:
		return a, optionsf("no acquisition %q; %s", name, words.Hint(name, slices.Sorted(maps.Keys(acquisitions))))
	case (len(o.Within) == 0) == (len(o.Candidates) == 0):
		return a, optionsf("give either a box or candidates")
	case name == "range" && (len(o.Between) != 2 || !(o.Between[0] < o.Between[1])):
		return a, optionsf("the acquisition range needs two values to lie between, the lower first")
	case !finite(o.Beta+o.Margin) || o.Beta < 0 || o.Margin < 0:
		return a, optionsf("beta and the margin must be 0 or more")
	}
	return a, nil
}

// warps reports whether wild values are tamed, given whether the kernel is krig's own choice.
func (o *Options) warps(automatic bool) bool {
	if o.Warp != nil {
		return *o.Warp
	}
	return automatic
}

// targets picks from the measured columns those that are rated. By default they are all that
// are not required, or if that leaves none, the first.
func (o *Options) targets(a acquisition, all []string, required []requirement) ([]string, error) {
	if o.Target == "" {
		rest := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return slices.Contains(requiredNames(required), name) })
		if len(rest) == 0 {
			return all[:1], nil
		}
		all = rest
		if len(all) > 1 && !a.explores {
			return nil, optionsf("this acquisition needs one target, such as %q", all[0])
		}
		return all, nil
	}
	i := words.Match(o.Target, all)
	if i < 0 {
		return nil, optionsf("no target %q; %s", o.Target, words.Hint(o.Target, all))
	}
	return all[i : i+1], nil
}
