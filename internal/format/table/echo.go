package table

import (
	"math"
	"strconv"
	"strings"
)

// Echo returns a column to be written out again. Cells keep their spelling, except for
// numbers and dates in a local style. It never fails: what is not plain numbers or dates is
// text.
func (t *Table) Echo(j int) Column {
	if t.ready != nil {
		return t.ready[j]
	}
	if c, ok := t.coordinates[j]; ok {
		return Column{Name: t.Names[j], Values: c.values, Text: t.Labels(j).Text}
	}
	t.silent = true
	c, err := t.plainColumn(j)
	t.silent = false
	if err != nil || t.textual[j] || c.Values != nil && t.hasBounds(j) {
		c.Values, c.Date = nil, false
	}
	c.Text = make([]string, t.Len())
	timed := c.Date && hasTime(c.Values)
	for row := range c.Text {
		cell := t.cell(row, j)
		switch {
		case c.Values == nil:
			cell = t.grid.unguard(cell)
		case t.types[j] == stringType:
		case math.IsNaN(c.Values[row]):
			cell = ""
		case c.Date && (len(cell) < 7 || cell[4] != '-'):
			cell = FormatDate(c.Values[row], timed)
		case !c.Date:
			if v, ok := parsePlain(cell); !ok || v != c.Values[row] {
				cell = string(appendNumber(nil, c.Values[row]))
			}
		}
		c.Text[row] = cell
	}
	return c
}

// A cellType is how a column is written in a format that has types.
type cellType uint8

const (
	untyped cellType = iota // left to the cells
	stringType
	floatType
	integerType
	longType // numbers with more digits than 64 bits hold
	dateType
	booleanType
	jsonType // a list or an object
)

// floatDigits is the most significant digits that a float is written with.
const floatDigits = 17

// typeOf returns the type that loses nothing of a column.
func typeOf(c Column) cellType {
	switch {
	case c.Values == nil:
		return stringType
	case c.Date:
		return dateType
	case c.Text == nil:
		return floatType
	}
	integers, long := true, false
	for _, cell := range c.Text {
		unsigned := strings.TrimLeft(cell, "+-")
		if len(unsigned) > 1 && unsigned[0] == '0' && allDigits(unsigned) { // an identifier
			return stringType
		}
		_, err := strconv.ParseInt(cell, 10, 64)
		integers = integers && (err == nil || cell == "")
		long = long || allDigits(unsigned) && len(unsigned) >= floatDigits-1
	}
	switch {
	case integers:
		return integerType
	case long:
		return longType
	}
	return floatType
}

// WriterFor is like the function of that name, for columns that start with an echo of each
// of the table's. Those keep the types that they have in its file. They hold the given rows,
// or all for nil.
func (t *Table) WriterFor(name string, rows []int) (Writer, error) {
	if t == nil || t.ready != nil {
		return WriterFor(name)
	}
	return writerFor(name, origin{t, rows})
}

// An origin is the table, if any, that the first columns of an output come from.
type origin struct {
	table *Table
	rows  []int
}

func (o origin) typeOf(columns []Column, j int) cellType {
	if o.table != nil && j < len(o.table.types) && o.table.types[j] != untyped {
		return o.table.types[j]
	}
	return typeOf(columns[j])
}
