package table

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig/internal/heading"
)

// A point has x, y and z, each NaN if it is absent.
type point [3]float64

var (
	nowhere = point{math.NaN(), math.NaN(), math.NaN()}
	// The groups are Z, M or ZM, and the numbers. R's sf writes c(x, y).
	wktPoint = regexp.MustCompile(`(?i)^(?:SRID=\d+; *)?(?:(?:MULTI)?POINT *(Z?M?)|c) *(?:\(+([^()]*)\)+|EMPTY)$`)
)

// longestPoint is ample for four coordinates in any notation.
const longestPoint = 300

// parsePoint reads a point in well-known text, in well-known binary as hexadecimal, or in
// GeoJSON.
func parsePoint(cell string) (point, bool) {
	switch {
	case len(cell) < len("c(0,0)") || len(cell) > longestPoint:
		return nowhere, false
	case cell[0] == '0':
		return parseWKB(cell)
	case cell[0] == '{':
		cell = geometryText(json.RawMessage(cell))
	}
	match := wktPoint.FindStringSubmatch(cell)
	if match == nil {
		return nowhere, false
	}
	if cell[0] == 'c' {
		match[2] = strings.ReplaceAll(match[2], ",", " ")
	}
	fields := strings.Fields(match[2])
	if strings.EqualFold(match[1], "M") && len(fields) == 3 { // a measure, not a height
		fields = fields[:2]
	}
	p := nowhere
	for i, field := range fields {
		v, ok := parsePlain(field)
		if !ok {
			return nowhere, false
		}
		if i < len(p) {
			p[i] = v
		}
	}
	return p, len(fields) != 1 && len(fields) <= 4
}

// parseWKB reads ISO's form, in which thousands in the type say which coordinates there are,
// and that of PostGIS, in which its top bits do.
func parseWKB(cell string) (point, bool) {
	const hasZ, hasM, hasSRID = 1 << 31, 1 << 30, 1 << 29
	data, err := hex.DecodeString(cell)
	if err != nil || len(data) < 1+4+2*8 || data[0] > 1 {
		return nowhere, false
	}
	order := []binary.ByteOrder{binary.BigEndian, binary.LittleEndian}[data[0]]
	flags, data := order.Uint32(data[1:]), data[5:]
	if flags&hasSRID != 0 {
		data = data[4:]
	}
	code, axes := flags&^(hasZ|hasM|hasSRID), 2
	if flags&hasZ != 0 || code == 1001 || code == 3001 {
		axes = 3
	}
	if code%1000 != 1 || code > 3001 || len(data) < 8*axes {
		return nowhere, false
	}
	p := nowhere
	for i := range axes {
		p[i] = math.Float64frombits(order.Uint64(data[8*i:]))
	}
	return p, true
}

// derived is the place of a column that is in no record.
const derived = -1

// A coordinate is a column that is taken from one of points.
type coordinate struct {
	values []float64
	origin string // a note
	err    error
}

// expandPoints adds the coordinates after the first column of points.
func (t *Table) expandPoints() {
	j := t.findPoints()
	if j < 0 {
		return
	}
	var axes [3][]float64
	var err error
	for row := range t.Len() {
		p, ok := parsePoint(t.cell(row, j))
		if !ok && err == nil && !t.isMissing(t.cell(row, j)) {
			err = t.errorAt(row, j, "is not a point")
		}
		for k, v := range p {
			axes[k] = append(axes[k], v)
		}
	}
	names := t.nameCoordinates(j, axes)
	if names == nil {
		return
	}
	t.absorbed[j], t.coordinates = true, map[int]coordinate{}
	origin := fmt.Sprintf("the points in column %q are read as %s; --text %s keeps them text", t.Names[j], strings.Join(names, ", "), quoteFlag(t.Names[j]))
	for k, name := range names {
		at := j + 1 + k
		t.Names, t.places = slices.Insert(t.Names, at, name), slices.Insert(t.places, at, derived)
		t.kinds, t.types = slices.Insert(t.kinds, at, number), slices.Insert(t.types, at, floatType)
		t.coordinates[at] = coordinate{axes[k], origin, err}
	}
	t.index = newIndex(t.Names)
}

// Inputs returns the names that a column has as inputs: its coordinates if it holds points,
// or else its own.
func (t *Table) Inputs(j int) []string {
	if !t.absorbed[j] || t.coordinates[j+1].origin == "" {
		return t.Names[j : j+1]
	}
	return t.Names[j+1 : j+1+len(t.coordinates)]
}

// findPoints returns a column of which a third is points, or −1.
func (t *Table) findPoints() int {
	for j := range t.Names {
		sample := t.sample(j)
		points := count(sample, func(cell string) (float64, bool) {
			_, ok := parsePoint(cell)
			return 0, ok
		})
		if points > 0 && 3*points >= len(sample) && !t.textual[j] {
			return j
		}
	}
	return -1
}

// nameCoordinates returns the names that the caller expects, or else the usual ones. It
// returns nil if the coordinates are not needed.
func (t *Table) nameCoordinates(j int, axes [3][]float64) []string {
	free := func(name string) bool { return t.Find(name) < 0 }
	wanted := func(name string) bool { return free(name) && slices.Contains(t.options.Expect, name) }
	firstWanted := func(is func(string) bool) string {
		i := slices.IndexFunc(t.options.Expect, func(name string) bool { return is(name) && free(name) })
		if i < 0 {
			return ""
		}
		return t.options.Expect[i]
	}
	prefix := t.Names[j] + "_"
	choices := [][]string{{firstWanted(heading.IsLongitude), firstWanted(heading.IsLatitude)}, {"x", "y"}, {prefix + "x", prefix + "y"}}
	choice := slices.IndexFunc(choices, func(pair []string) bool { return pair[0] != "" && pair[1] != "" && wanted(pair[0]) && wanted(pair[1]) })
	if choice < 0 && (t.options.Inputs != nil || t.hasCoordinates(axes)) {
		return nil
	}
	if choice < 0 {
		choices[0] = []string{"lon", "lat"}
		if !within(axes[0], 360) || !within(axes[1], 90) {
			choices = choices[1:]
		}
		choice = slices.IndexFunc(choices, func(pair []string) bool { return free(pair[0]) && free(pair[1]) })
	}
	if choice < 0 {
		return nil
	}
	height := "z"
	if !free(height) || wanted(prefix+height) {
		height = prefix + height
	}
	span, _ := course(axes[2])
	if wanted(height) && slices.ContainsFunc(axes[2], func(v float64) bool { return !math.IsNaN(v) }) || free(height) && span > 0 && t.options.Inputs == nil {
		return append(choices[choice], height)
	}
	return choices[choice]
}

func within(values []float64, limit float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > limit })
}

// hasCoordinates reports whether other columns already say where the points are.
func (t *Table) hasCoordinates(axes [3][]float64) bool {
	if slices.ContainsFunc(t.Names, heading.IsLongitude) && slices.ContainsFunc(t.Names, heading.IsLatitude) {
		return true
	}
	repeats := func(axis []float64, j int) bool {
		for row, v := range axis {
			own, ok := parseEither(t.cell(row, j))
			if !math.IsNaN(v) && (!ok || math.Abs(own-v) > 1e-6*math.Abs(v)) {
				return false
			}
		}
		return true
	}
	var found [2]bool
	for j := range t.Names {
		found[0], found[1] = found[0] || repeats(axes[0], j), found[1] || repeats(axes[1], j)
	}
	return found[0] && found[1]
}
