package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// sniff reports whether a file is a grid, and returns a reader of all of it.
func sniff(r io.Reader) (_ io.Reader, isGrid bool) {
	const head = 8192
	if file, ok := r.(*os.File); ok {
		start := make([]byte, head)
		if n, err := file.ReadAt(start, 0); n > 0 || err == io.EOF {
			return r, raster.Is(start[:n])
		}
	}
	buffered := bufio.NewReaderSize(r, head)
	start, _ := buffered.Peek(head) // the next read meets any error again
	return buffered, raster.Is(start)
}

// openGrid reads a file in place, and a pipe into memory.
func openGrid(r io.Reader, name string) (*raster.File, error) {
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return raster.Open(file, info.Size(), name)
		}
	}
	data, err := io.ReadAll(io.LimitReader(r, table.MaxBytes))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return raster.Open(bytes.NewReader(data), int64(len(data)), name)
}

// gridAsTable has a row for each cell, with its coordinates and the variables that are
// wanted. The first of those sets the grid; with none, the file's first does.
func gridAsTable(r io.Reader, name string, wanted []string) (*table.Table, error) {
	file, err := openGrid(r, name)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, word := range wanted {
		if i := words.Match(word, file.Names()); i >= 0 && !slices.Contains(names, file.Names()[i]) {
			names = append(names, file.Names()[i])
		}
	}
	if names == nil {
		names = append(file.Candidates(), "")[:1]
	}
	grid, err := file.Field(names[0])
	if err != nil {
		return nil, err
	}
	columns := append(coordinates(grid, wanted), table.Column{Name: grid.Name, Values: grid.Values})
	for _, other := range names[1:] {
		values, err := aligned(file, other, grid)
		if err != nil {
			return nil, err
		}
		columns = append(columns, table.Column{Name: other, Values: slices.Repeat(values, len(grid.Values)/len(values))})
	}
	return table.FromColumns(name, columns), nil
}

func aligned(file *raster.File, name string, grid *raster.Field) ([]float64, error) {
	field, err := file.Field(name)
	if err != nil {
		return nil, err
	}
	return grid.Align(field)
}

// coordinates returns each cell's. One that never varies is there only if it is wanted.
func coordinates(f *raster.Field, wanted []string) []table.Column {
	n := len(f.Values)
	columns := []table.Column{{Name: f.X.Name, Values: make([]float64, n)}, {Name: f.Y.Name, Values: make([]float64, n)}}
	for cell := range n {
		columns[0].Values[cell], columns[1].Values[cell] = f.Place(cell)
	}
	repeats := n
	for i, axis := range slices.Concat(f.Layers, f.Fixed) {
		if i >= len(f.Layers) && words.Match(axis.Name, wanted) < 0 {
			continue
		}
		repeats /= len(axis.Values)
		c := table.Column{Name: axis.Name, Date: axis.Date, Values: make([]float64, n)}
		for cell := range n {
			c.Values[cell] = axis.Values[cell/repeats%len(axis.Values)]
		}
		columns = append(columns, c)
	}
	return columns
}

// createGrid writes results at the points of a grid.
func createGrid(w io.Writer, extension string, axes []axis, results []table.Column) error {
	var shape []raster.Axis
	notes := map[string]string{}
	for _, a := range axes {
		if a.labels != nil && a.count > 1 {
			return fmt.Errorf("the axis %q has several labels, which only a table can hold", a.name)
		} else if a.labels != nil {
			notes[a.name] = a.labels[0]
			continue
		}
		shape = append(shape, raster.Axis{Name: a.name, Date: a.date, Values: gridPoints([]axis{a})[0].Values})
	}
	var outputs []raster.Output
	for _, c := range results {
		outputs = append(outputs, raster.Output{Name: c.Name, Values: c.Values})
	}
	return raster.Create(w, extension, shape, outputs, notes)
}
