package krig

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/krig/krig/internal/survey"
)

// maxAhead limits the rows of [Model.Ahead].
const maxAhead = 10_000_000

// Ahead returns the points of the next steps of a series, for [Model.Predict] or [Model.Sample].
// They keep the data's own spacing: calendar months if the dates are months apart, working days if
// they skip weekends, and otherwise the usual gap.
//
// The model must have one numeric input. If it has categories too, each combination of them that
// is in the data gets all the steps.
func (m *Model) Ahead(steps int) (Table, error) {
	inputs, _ := m.Data()
	inputs = inputs[:len(m.summary.X)] // without the one that tells stacked targets apart
	numeric := slices.DeleteFunc(slices.Clone(inputs), func(c Column) bool { return c.Text != nil })
	switch {
	case len(numeric) == 0:
		return nil, errors.New("only a series has steps ahead, and this model has no date or number among its inputs")
	case len(numeric) > 1:
		return nil, fmt.Errorf("only a series has steps ahead, and this model needs %s; give a table of points", strings.Join(numeric.names(), ", "))
	}
	cadence := survey.FindCadence(numeric[0].Values, numeric[0].Date)
	if cadence.Step == 0 {
		return nil, fmt.Errorf("column %q has only one value, so it has no step", numeric[0].Name)
	}
	groups := firstOfEachGroup(inputs)
	if steps < 1 || steps > maxAhead/len(groups) {
		return nil, fmt.Errorf("the steps ahead must be from 1 to %d", maxAhead/len(groups))
	}
	next, points := cadence.Next(steps), make(Table, len(inputs))
	for j, c := range inputs {
		points[j] = Column{Name: c.Name, Date: c.Date}
		for _, row := range groups {
			if c.Text == nil {
				points[j].Values = append(points[j].Values, next...)
			} else {
				points[j].Text = append(points[j].Text, slices.Repeat(c.Text[row:row+1], steps)...)
			}
		}
	}
	return points, nil
}

// firstOfEachGroup returns a row for each combination of the table's categories.
func firstOfEachGroup(t Table) (rows []int) {
	seen := map[string]bool{}
	for row := range t.Len() {
		key := ""
		for _, c := range t {
			if c.Text != nil {
				key += c.Text[row] + "\x00"
			}
		}
		if !seen[key] {
			seen[key], rows = true, append(rows, row)
		}
	}
	return rows
}
