package runlog

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// load reads the file, and leaves it in the plain form that rows are appended to.
func (l *Log) load(check func([]table.Column, *table.Table) error) error {
	content, err := os.ReadFile(l.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, name := range slices.Concat(l.options.Inputs, l.options.Values, []string{Status}) {
		l.cells = append(l.cells, table.Column{Name: name, Text: []string{}})
	}
	if len(bytes.TrimSpace(content)) == 0 {
		return l.rewrite()
	}
	whole, torn := cutTorn(content)
	o := l.options.Table
	o.Expect, o.Literal = slices.Concat(l.options.Inputs, l.options.Values), true
	t, err := table.Read(bytes.NewReader(whole), l.path, o)
	if err != nil {
		return err
	}
	rows, err := l.parse(t)
	if err == nil && t.Len() > 0 {
		err = check(rows, t)
	}
	if err != nil {
		return err
	}
	for _, note := range t.Notes {
		l.options.Warn(note)
	}
	if torn != "" {
		l.options.Warn(fmt.Sprintf("%s: dropped its last line, %q, which was cut short", l.path, torn))
	}
	if !bytes.Equal(bytes.TrimSpace(whole), bytes.TrimSpace(l.text(0, l.Len()))) {
		if err := l.setAside(content, "is written again as plain CSV"); err != nil {
			return err
		}
	}
	return l.rewrite()
}

// cutTorn takes off a last line that was being written when a run was killed. One that has
// got as far as its status has all its numbers, and stays.
func cutTorn(content []byte) (whole []byte, torn string) {
	header, _, ended := bytes.Cut(content, []byte("\n"))
	if !ended || !bytes.HasSuffix(header, []byte(","+Status)) {
		return content, ""
	}
	cells := func(line []byte) int {
		record, _ := csv.NewReader(bytes.NewReader(line)).Read() // it stops at a quote that is not closed
		return len(record)
	}
	content = bytes.TrimRight(content, "\x00") // which a power cut can leave
	start := bytes.LastIndexByte(content, '\n') + 1
	if cells(content[start:]) >= cells(header) {
		return content, ""
	}
	return content[:start], string(content[start:])
}

// parse returns the inputs, the values and any noise, and keeps all the cells.
func (l *Log) parse(t *table.Table) (rows []table.Column, err error) {
	o, status := l.options, l.cells[len(l.cells)-1]
	own := slices.Concat(o.Inputs, o.Values)
	if t.Find(Noise) >= 0 {
		own = append(own, Noise)
	}
	var taken []int
	l.cells = nil
	for _, name := range own {
		j := t.Find(name)
		if j < 0 || slices.Contains(taken, j) {
			return nil, fmt.Errorf("%s has no column %q, so it is the log of another experiment; its columns are %s", l.path, name, strings.Join(t.Names, ", "))
		}
		c, cells := t.Labels(j), t.Labels(j)
		if !slices.Contains(o.Labels, name) {
			if c, err = t.Column(j); err != nil {
				return nil, err
			}
			cells = t.Echo(j)
		}
		c.Name = name
		rows, taken, l.cells = append(rows, c), append(taken, j), append(l.cells, table.Column{Name: name, Text: cells.Text})
	}
	status.Text = make([]string, t.Len())
	for j, name := range t.Names {
		switch c := t.Echo(j); {
		case slices.Contains(taken, j):
		case words.Match(name, []string{Status}) == 0:
			status.Text = c.Text
		case slices.ContainsFunc(c.Values, func(v float64) bool { return !math.IsNaN(v) }):
			return nil, fmt.Errorf("%s has a column %q that is not part of this experiment; make it an input, remove it, or name another log", l.path, name)
		default:
			l.cells = append(l.cells, table.Column{Name: name, Text: c.Text})
		}
	}
	l.cells = append(l.cells, status)
	return rows, nil
}
