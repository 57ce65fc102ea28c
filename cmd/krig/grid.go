package main

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// maxGridPoints limits a grid.
const maxGridPoints = 25_000_000

var rangePattern = regexp.MustCompile(`^(.+?)\.\.(.+):\s*(\d+)$`)

// parseGrid reads 'x=0..10:101,t=2020-01-01..2020-12-31:366,z=3,soil=clay|sand'.
func parseGrid(text string, needed []string) (axes []axis, err error) {
	var names []string
	total, pending := 1.0, ""
	for part := range strings.SplitSeq(text, ",") {
		name, values, ok := strings.Cut(pending+part, "=")
		if pending += part + ","; !ok { // a name with a comma in it
			continue
		}
		a, err := parseAxis(strings.Trim(name, " `"), strings.TrimSpace(values))
		if err != nil {
			return nil, err
		}
		axes, names, total, pending = append(axes, a), append(names, a.name), total*float64(a.count), ""
	}
	if pending != "" {
		return nil, usagef("--grid: expected NAME=FROM..TO:COUNT or NAME=VALUE, not %q", strings.TrimSuffix(pending, ","))
	}
	if total > maxGridPoints {
		return nil, usagef("--grid: %.3g points are beyond the limit of %s", total, words.Count(maxGridPoints, "point"))
	}
	for _, name := range needed {
		if words.Match(name, names) < 0 {
			return nil, usagef("--grid needs each of the model's inputs once: %s", strings.Join(needed, ", "))
		}
	}
	return axes, nil
}

// gridPoints lists a grid's points. The last axis changes fastest.
func gridPoints(axes []axis) (grid krig.Table) {
	total := 1
	for _, a := range axes {
		total *= a.count
	}
	repeats := total
	for _, a := range axes {
		repeats /= a.count
		c := krig.Column{Name: a.name, Date: a.date}
		for i := range total {
			if k := i / repeats % a.count; a.labels != nil {
				c.Text = append(c.Text, a.labels[k])
			} else {
				c.Values = append(c.Values, a.at(k))
			}
		}
		grid = append(grid, c)
	}
	return grid
}

type axis struct {
	name   string
	count  int
	date   bool
	at     func(k int) float64
	labels []string
}

func parseValue(text string) (v float64, date, ok bool) {
	text = strings.TrimSpace(text)
	if v, err := strconv.ParseFloat(text, 64); err == nil {
		return v, false, !math.IsNaN(v - v)
	}
	v, ok = table.ParseDate(text)
	return v, true, ok
}

func parseAxis(name, text string) (axis, error) {
	a := axis{name: name}
	if !strings.Contains(text, "..") {
		var values []float64
		labels := strings.Split(text, "|")
		for _, label := range labels {
			v, date, ok := parseValue(label)
			if values, a.date = append(values, v), date; !ok {
				return axis{name: name, count: len(labels), labels: slices.Clone(labels)}, nil
			}
		}
		a.count, a.at = len(values), func(k int) float64 { return values[k] }
		return a, nil
	}
	match := append(rangePattern.FindStringSubmatch(text), "", "", "", "")
	from, date, fromOK := parseValue(match[1])
	to, alsoDate, toOK := parseValue(match[2])
	count, err := strconv.Atoi(match[3])
	if !fromOK || !toOK || date != alsoDate || err != nil || count < 1 {
		return a, usagef("--grid: expected %s=FROM..TO:COUNT with two numbers or two ISO dates, not %q", name, text)
	}
	steps := float64(max(count-1, 1))
	a.count, a.date = count, date
	a.at = func(k int) float64 {
		if k == count-1 && k > 0 {
			return to
		}
		return (from*(steps-float64(k)) + to*float64(k)) / steps // 0.3, where from + k·step gives 0.30000000000000004
	}
	return a, nil
}
