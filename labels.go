package krig

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// Each class adds a function over all the rows, so their number is limited. Text is taken for
// classes unasked only if they are few and repeat; otherwise it is more likely names or notes.
const mostClasses, mostClassesUnasked, fewestRowsPerClass = 100, 20, 3

// findLabels returns nil for a column of numbers, 0 and 1 among them. Labels settle the likelihood
// of requests that left it open.
func (s *selection) findLabels(c Column, requests []request) ([]string, error) {
	family := requests[0].Family()
	asked := family == &likelihood.Bernoulli || family == &likelihood.Classes
	if !asked && (c.Text == nil || slices.ContainsFunc(c.Text, isLimit)) {
		return nil, nil
	}
	counts, rows, numbers := countLabels(c)
	labels := slices.SortedFunc(maps.Keys(counts), naturalOrder)
	if !asked && len(labels) > 2 {
		if 2*numbers > rows { // the text among them is refused with its row
			return nil, nil
		}
		labels = s.mergeSpellings(c.Name, counts)
	}
	suited := &likelihood.Bernoulli
	if len(labels) > 2 {
		suited = &likelihood.Classes
	}
	open := leftOpen(requests)
	switch {
	case len(labels) == 0:
		return nil, nil
	case len(labels) == 1 && (asked || open):
		return nil, fmt.Errorf("column %q holds only %q, and it takes two classes to learn one from the other", c.Name, labels[0])
	case c.Text == nil && family == &likelihood.Bernoulli && (len(labels) != 2 || slices.Equal(labels, []string{"0", "1"})):
		return nil, nil
	case len(labels) > mostClasses || len(labels) == 1:
		return nil, fmt.Errorf("column %q holds %s, where numbers or from 2 to %d labels are needed", c.Name, words.Count(len(labels), "distinct label"), mostClasses)
	case asked && family != suited:
		return nil, fmt.Errorf("column %q holds %d labels, which need the likelihood %s", c.Name, len(labels), suited.Name)
	case !asked && (!open || len(labels) > max(2, min(mostClassesUnasked, rows/fewestRowsPerClass))):
		return nil, fmt.Errorf("column %q holds text, where numbers are needed; as %d labels, it needs the likelihood %s", c.Name, len(labels), suited.Name)
	}
	for i := 0; !asked && i < len(requests); i++ {
		requests[i].Likelihood = syntax.NewName(suited.Name)
	}
	return labels, nil
}

// countLabels counts the rows of each label, all those that have one, and those where it is a number.
func countLabels(c Column) (counts map[string]int, rows, numbers int) {
	counts = map[string]int{}
	for row := range c.Len() {
		counts[c.label(row)]++
	}
	delete(counts, "")
	for label, count := range counts {
		rows += count
		if _, _, err := parseMeasurement(label); err == nil {
			numbers += count
		}
	}
	return counts, rows, numbers
}

// leftOpen reports whether the kind of y is left to the fit.
func leftOpen(requests []request) bool {
	return !slices.ContainsFunc(requests, func(r request) bool { return !chooses(r.Kernel) || r.Likelihood != nil || r.Transform != nil })
}

// placeOfLabel finds a cell among some labels, under any spelling.
func placeOfLabel(cell string, labels []string) (int, error) {
	place := words.Match(cell, labels)
	if place < 0 {
		place = slices.IndexFunc(labels, func(label string) bool { return gist(label) == gist(cell) })
	}
	switch {
	case place >= 0:
		return place, nil
	case len(labels) == 2:
		return 0, fmt.Errorf("%q is neither %q nor %q", cell, labels[0], labels[1])
	}
	return 0, fmt.Errorf("%q is not one of the model's classes, which are %s", cell, strings.Join(labels, ", "))
}
