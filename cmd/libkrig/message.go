package main

import (
	"encoding/json"
	"math"
	"unsafe"

	"github.com/krig/krig"
)

// A message is a header, in JSON, and then arrays.
type message [][]byte

// A part is the place of an array in a message. In a request, 0 means that there is none.
type part int

// aligned copies bytes to where they can be read as numbers.
func aligned(b []byte) []byte {
	room := bytesOf(make([]float64, (len(b)+7)/8))
	return room[:copy(room, b)]
}

func bytesOf(v []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), 8*len(v))
}

func (m message) floats(p part) []float64 {
	if p == 0 {
		return nil
	}
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(m[p]))), len(m[p])/8)
}

// A column of text has Levels, and its Values count them from 0, or are NaN.
type column struct {
	Name   string   `json:"name"`
	Values part     `json:"values"`
	Levels []string `json:"levels"`
	Date   bool     `json:"date"`
}

func (m message) table(columns []column) (t krig.Table) {
	for _, c := range columns {
		out := krig.Column{Name: c.Name, Values: m.floats(c.Values), Date: c.Date}
		if c.Levels != nil {
			out.Text = make([]string, len(out.Values))
			for row, level := range out.Values {
				if !math.IsNaN(level) {
					out.Text[row] = c.Levels[int(level)]
				}
			}
			out.Values = nil
		}
		t = append(t, out)
	}
	return t
}

// fields are the content of a message to the caller. Any []byte, []float64 or table among
// them, or among fields within them, travels as arrays.
type fields map[string]any

func pack(event string, content fields) message {
	m := message{nil}
	header, err := json.Marshal(fields{"event": event, "content": m.attach(content)})
	if err != nil {
		panic(err)
	}
	m[0] = header
	return m
}

// attach moves the arrays of a value into the message, and returns what is left.
func (m *message) attach(value any) any {
	switch v := value.(type) {
	case []byte:
		*m = append(*m, v)
		return fields{"$bytes": len(*m) - 1}
	case []float64:
		*m = append(*m, bytesOf(v))
		return fields{"$floats": len(*m) - 1}
	case krig.Table:
		columns := make([]fields, len(v))
		for j, c := range v {
			columns[j] = fields{"name": c.Name, "values": c.Values, "text": c.Text, "date": c.Date}
		}
		return m.attach(columns)
	case []fields:
		out := make([]any, len(v))
		for i, f := range v {
			out[i] = m.attach(f)
		}
		return out
	case fields:
		out := fields{}
		for name, item := range v {
			out[name] = m.attach(item)
		}
		return out
	}
	return value
}
