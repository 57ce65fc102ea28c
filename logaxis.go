package krig

import (
	"fmt"
	"regexp"
	"slices"
)

// logarithm matches an input that is to be modelled on its logarithm.
var logarithm = regexp.MustCompile(`^\s*log\((.+)\)\s*$`)

// addLogarithm adds an input that formulas read on its logarithm.
func (s *selection) addLogarithm(name string) error {
	c, err := s.table.numbers(name)
	if err != nil {
		return err
	}
	if s.taken(c.Name) {
		return fmt.Errorf("column %q is named twice", c.Name)
	}
	if c.Date {
		return fmt.Errorf("column %q holds dates, which have no logarithm", c.Name)
	}
	row := slices.IndexFunc(c.Values, func(v float64) bool { return v <= 0 && !missing(v) })
	if row >= 0 {
		return fmt.Errorf("row %d, column %q: %v has no logarithm", row+1, c.Name, c.Values[row])
	}
	if err := s.add(c, false, false); err != nil {
		return err
	}
	s.space.Inputs[len(s.space.Inputs)-1].Log = true
	return nil
}
