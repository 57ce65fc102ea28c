package krig

import (
	"math"
	"slices"
)

// A grouping is a column that a fit did not use and whose values repeat, such as the name of a
// drill hole. Only which rows agree is kept, and not what they say.
type grouping struct {
	Name  string  `json:"name"`
	Codes []int32 `json:"codes"` // for each row of the table, counted from 1; 0 is a missing value
}

// These limits keep the groupings a small part of a model file.
const mostGroupings, mostGroupedRows = 8, 200_000

// groupings prefers columns of text to those of numbers.
func (s *selection) groupings() (all []grouping) {
	if s.table.Len() > mostGroupedRows {
		return nil
	}
	for _, text := range []bool{true, false} {
		for _, c := range s.table {
			if len(all) == mostGroupings || s.taken(c.Name) || text != (c.Text != nil) {
				continue
			}
			if codes := repeats(c); codes != nil {
				all = append(all, grouping{c.Name, codes})
			}
		}
	}
	return all
}

// repeats numbers a column's values. It returns nil if they are all alike, or mostly distinct.
func repeats(c Column) []int32 {
	const mostDistinct = 0.75
	known, codes := map[string]int32{"": 0}, make([]int32, c.Len())
	for row := range codes {
		label := c.label(row)
		code, seen := known[label]
		if !seen {
			code = int32(len(known))
			known[label] = code
		}
		codes[row] = code
	}
	if distinct := len(known) - 1; distinct < 2 || float64(distinct) > mostDistinct*float64(len(codes)) {
		return nil
	}
	return codes
}

// Groups returns up to eight columns of the fitted table that the model does not use and whose
// values repeat, for the rows of [Model.Data]. Their values are replaced by numbers. A model has
// none once it is updated, or if the table had over 200,000 rows.
func (m *Model) Groups() (groups Table) {
	for _, g := range m.dataset.Groupings {
		values := slices.Repeat([]float64{math.NaN()}, len(m.dataset.origins))
		for i, origin := range m.dataset.origins {
			if row := int(origin); row >= 0 && row < len(g.Codes) && g.Codes[row] > 0 {
				values[i] = float64(g.Codes[row])
			}
		}
		groups = append(groups, Column{Name: g.Name, Values: values})
	}
	return groups
}
