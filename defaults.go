package krig

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/heading"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// identifier matches the names that are never default inputs, unless there are no others.
var identifier = regexp.MustCompile(`(?i)^(id|index|idx|row|rownames?|row_?(num|number|id)|no\.?|nr\.?|#|unnamed: 0|fid|objectid|.*[ _.]id)$`)

// addDefaults takes for inputs the numbers and dates that are measurements. Other columns
// that look like identifiers or flags stay if a formula names them, or has a list that
// counts them.
func (s *selection) addDefaults(specs []cov.Spec) {
	var named []string
	var sizes []int
	for _, spec := range specs {
		for _, formula := range []*syntax.Node{spec.Kernel, spec.Mean, spec.Noise} {
			named, sizes = append(named, cov.Columns(formula)...), append(sizes, cov.ListSizes(formula)...)
		}
	}
	var offered Table
	for _, c := range s.table {
		switch {
		case c.Text != nil || s.taken(c.Name):
		case !slices.ContainsFunc(c.Values, func(v float64) bool { return !missing(v) }) && c.Len() > 0:
			s.warn("column %q is empty, so it is not an input", c.Name)
		default:
			offered = append(offered, c)
		}
	}
	offered = s.leaveOut(offered, func(c Column) string {
		if identifier.MatchString(c.Name) {
			return "an identifier"
		}
		return ""
	})
	if !slices.Contains(sizes, len(offered)) {
		offered = s.leaveOut(offered, func(c Column) string {
			if words.Match(c.Name, named) >= 0 {
				return ""
			}
			return s.bookkeeping(c)
		})
	}
	for _, c := range offered {
		s.space.Inputs, s.inputs = append(s.space.Inputs, space.Input{Name: c.Name, Date: c.Date}), append(s.inputs, c)
	}
}

// leaveOut removes the columns that look like something other than inputs, unless all do.
func (s *selection) leaveOut(offered Table, looksLike func(Column) string) (kept Table) {
	if !slices.ContainsFunc(offered, func(c Column) bool { return looksLike(c) == "" }) {
		return offered
	}
	for _, c := range offered {
		if what := looksLike(c); what != "" {
			s.warn("column %q looks like %s, so it is not an input; name the inputs to use it", c.Name, what)
		} else {
			kept = append(kept, c)
		}
	}
	return kept
}

// bookkeeping says what a column of whole numbers is by its name, or returns "".
func (s *selection) bookkeeping(c Column) string {
	isColumn := func(name string) bool { return words.Match(name, s.table.names()) >= 0 }
	switch {
	case c.Date || slices.ContainsFunc(c.Values, func(v float64) bool { return !missing(v) && v != math.Trunc(v) }):
		return ""
	case heading.IsIdentifier(c.Name):
		return "an identifier"
	case heading.IsQualityFlag(c.Name, isColumn):
		return "a quality flag"
	case c.Name == "X" && s.table[0].Name == "X" && !isColumn("Y") && countsFromOne(c.Values): // as R saves its row names
		return "a saved index"
	}
	return ""
}

func countsFromOne(values []float64) bool {
	for row, v := range values {
		if v != float64(row+1) {
			return false
		}
	}
	return true
}

// reportText names the columns of text that the default inputs leave out.
func (s *selection) reportText() {
	var labels []string
	for _, c := range s.table {
		switch {
		case c.Text == nil || s.taken(c.Name):
		case censored(c):
			s.warn("column %q has censored values, so it is not an input", c.Name)
		default:
			labels = append(labels, fmt.Sprintf("%q", c.Name))
		}
	}
	switch len(labels) {
	case 0:
	case 1:
		s.warn("column %s holds text, so it is not an input; name the inputs to use it as a category", labels[0])
	default:
		s.warn("columns %s hold text, so they are not inputs; name the inputs to use any as a category", strings.Join(labels, ", "))
	}
}

// findSphere returns the inputs that are longitude and latitude, if any are. Under their
// longer names, they are that only if no length along them is written without a unit: such a
// length is in the columns' own units.
func (s *selection) findSphere(data space.Data) *space.Sphere {
	sphere := s.space.FindSphere(data)
	if s.Planar || sphere == nil {
		return nil
	}
	if sphere.ShortNames() || !slices.ContainsFunc(s.kernels, func(k *syntax.Node) bool { return hasBareLength(k, sphere) }) {
		return sphere
	}
	s.warn("%s and %s are taken as plain numbers, as a length has no unit; write it as in length=50km for distances on the globe", sphere.Lon, sphere.Lat)
	return nil
}

// hasBareLength reports whether a kernel that reads the sphere has a length with no unit,
// and none in km.
func hasBareLength(kernel *syntax.Node, sphere *space.Sphere) bool {
	bare, metric := false, false
	kernel.Walk(func(n *syntax.Node) {
		metric = metric || n.Kind == syntax.Number && (n.Text == "km" || n.Text == "m")
		reads := len(n.Args) == 0 || slices.ContainsFunc(n.Args, func(arg *syntax.Node) bool { return words.Match(sphere.Lon, cov.Columns(arg)) >= 0 })
		bare = bare || reads && n.Kind == syntax.Call && n.Get("length") != nil
	})
	return bare && !metric
}
