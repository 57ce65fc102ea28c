package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
)

// A record is one row of a table.
type record krig.Table

func recordOf(t krig.Table, row int) (r record) {
	for _, c := range t {
		if c.Text != nil {
			c.Text = c.Text[row : row+1]
		} else {
			c.Values = c.Values[row : row+1]
		}
		r = append(r, c)
	}
	return r
}

// cell returns a field in full, and whether it is text. A missing number is "".
func (r record) cell(j int) (value string, text bool) {
	switch c := r[j]; {
	case c.Text != nil:
		return c.Text[0], true
	case c.Date:
		return table.FormatDate(c.Values[0], true), true
	}
	number, _ := json.Marshal(r[j].Values[0]) // NaN gives nothing
	return string(number), false
}

// MarshalJSON implements [json.Marshaler].
func (r record) MarshalJSON() ([]byte, error) { return r.object(), nil } //nolint:unparam // the interface has an error

// object is JSON that keeps the fields' order, and leaves out those that are missing.
func (r record) object() []byte {
	var fields []string
	for j, c := range r {
		name, _ := json.Marshal(c.Name) // a string always can be
		value, text := r.cell(j)
		if quoted, _ := json.Marshal(value); text {
			value = string(quoted)
		}
		if value != "" {
			fields = append(fields, string(name)+":"+value)
		}
	}
	return []byte("{" + strings.Join(fields, ",") + "}")
}

func (r record) String() string {
	var fields []string
	for j, c := range r {
		if value, text := r.cell(j); text {
			fields = append(fields, c.Name+"="+value)
		} else if value != "" {
			fields = append(fields, fmt.Sprintf("%s=%.8g", c.Name, c.Values[0]))
		}
	}
	return printable(strings.Join(fields, " "))
}
