package score

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/heldout"
	"github.com/krig/krig/internal/words"
)

// groups returns the rows that are held out together, and a line on any that the options did not
// ask for.
func (o Options) groups(m *krig.Model, inputs krig.Table) (groups [][]int, note string, err error) {
	n := inputs.Len()
	switch {
	case len(o.Group) > 0 && o.Scheme == Rows:
		return nil, "", errors.New("the scheme rows holds out no groups")
	case len(o.Group) > 0:
		groups, err = o.namedGroups(m, inputs)
		return groups, "", err
	case o.Scheme != LeaveOneOut && o.Scheme != KFold: // blocks and stretches never part a place
		return heldout.Singly(n), "", nil
	}
	groups = heldout.Places(inputs)
	if len(groups) < n {
		note = fmt.Sprintf("the %d rows are at %d places, and those of a place are held out together; --scheme rows parts them", n, len(groups))
	}
	return groups, note, nil
}

func (o Options) namedGroups(m *krig.Model, inputs krig.Table) ([][]int, error) {
	var columns krig.Table
	for _, name := range o.Group {
		c, err := o.groupColumn(m, inputs, name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, c)
	}
	groups := heldout.Groups(columns)
	if len(groups) < 2 {
		return nil, fmt.Errorf("all the rows have the same %s, so none would be left to predict from", strings.Join(o.Group, " and "))
	}
	return groups, nil
}

// groupColumn returns a column for the rows of the model's data.
func (o Options) groupColumn(m *krig.Model, inputs krig.Table, name string) (krig.Column, error) {
	if given, err := o.Data.Column(name); err == nil {
		return o.align(given, m.Rows(), inputs)
	}
	c, err := slices.Concat(inputs, m.Groups(), o.Data).Column(name)
	if err != nil && o.Data == nil {
		err = fmt.Errorf("without the table that was fitted (--data), the model has %w", err)
	}
	return c, err
}

// align takes a column of the fitted table to the model's rows. The table must agree with the
// model in any numeric input that it has.
func (o Options) align(c krig.Column, rows []krig.Row, inputs krig.Table) (krig.Column, error) {
	aligned := krig.Column{Name: c.Name}
	for _, row := range rows {
		switch {
		case row.Index < 0:
			return aligned, errors.New("this model's file does not say which rows it came from; fit it again, or group by an input")
		case row.Index >= c.Len():
			return aligned, fmt.Errorf("the table has %s, and the model was fitted to a longer one", words.Count(c.Len(), "row"))
		case c.Text != nil:
			aligned.Text = append(aligned.Text, c.Text[row.Index])
		default:
			aligned.Values = append(aligned.Values, c.Values[row.Index])
		}
	}
	for _, in := range inputs {
		given, err := o.Data.Column(in.Name)
		if err != nil || len(given.Values) != c.Len() {
			continue
		}
		for i, v := range in.Values {
			if row := rows[i].Index; given.Values[row] != v {
				return aligned, fmt.Errorf("row %d, column %q: the model has %v here, so this is not the table that was fitted", row+1, given.Name, v)
			}
		}
	}
	return aligned, nil
}

// atCentres gives each row the mean of its group, so that no cut parts a group.
func atCentres(columns krig.Table, groups [][]int) krig.Table {
	columns = slices.Clone(columns)
	for j, c := range columns {
		columns[j].Values = make([]float64, c.Len())
		for _, rows := range groups {
			sum := 0.0
			for _, row := range rows {
				sum += c.Values[row]
			}
			for _, row := range rows {
				columns[j].Values[row] = sum / float64(len(rows))
			}
		}
	}
	return columns
}
