package space

import (
	"regexp"
	"slices"
)

// Roles say which inputs place a row, and which describe it. Each lists places among the inputs.
type Roles struct {
	Plane      []int // the two coordinates of a map, or none
	Height     []int // a third coordinate, if there is a map
	Time       []int
	Covariates []int // the rest, categories too
}

var (
	eastward  = regexp.MustCompile(`(?i)^(` + axisPrefix + `x` + axisSuffix + `|` + axisPrefix + `east(ing|ings)?` + axisSuffix + `|utm_?e|lon|long|lng|longitude)$`)
	northward = regexp.MustCompile(`(?i)^(` + axisPrefix + `y` + axisSuffix + `|` + axisPrefix + `north(ing|ings)?` + axisSuffix + `|utm_?n|lat|latitude)$`)
	upward    = regexp.MustCompile(`(?i)^` + axisPrefix + `z` + axisSuffix + `$`)
	onward    = regexp.MustCompile(`(?i)^(t|time|timestamp|seconds|hours?|days?|doy|weeks?|months?|years?|[mb]?jd)$`)
)

const (
	axisPrefix = `((utm|coords?|point|pos|loc|s)[ _.]?)?`
	axisSuffix = `([ _.]?\(?(loc|coord|pos|utm|m|km|ft|mm|um)\)?)?`
)

// Roles tells the default inputs apart by their names.
func (s Space) Roles() (r Roles) {
	east, north := s.named(eastward), s.named(northward)
	if s.Sphere != nil {
		east, north = s.Index(s.Sphere.Lon), s.Index(s.Sphere.Lat)
	}
	if min(east, north) >= 0 && !s.Inputs[east].Named && !s.Inputs[north].Named {
		r.Plane = []int{east, north}
	}
	for i, in := range s.Inputs {
		switch {
		case in.Named || in.Name == s.Task || slices.Contains(r.Plane, i):
		case in.Date || i == s.named(onward):
			r.Time = append(r.Time, i)
		case r.Plane != nil && i == s.named(upward):
			r.Height = append(r.Height, i)
		default:
			r.Covariates = append(r.Covariates, i)
		}
	}
	return r
}

// named finds the first plain number whose name fits a pattern, or returns −1.
func (s Space) named(pattern *regexp.Regexp) int {
	return slices.IndexFunc(s.Inputs, func(in Input) bool { return !in.Category() && !in.Date && pattern.MatchString(in.Name) })
}
