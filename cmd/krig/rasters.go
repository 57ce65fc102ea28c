package main

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/words"
)

// onDisk returns the path of a file or folder that is read in place, or "" for a stream.
func onDisk(r io.Reader) string {
	file, ok := r.(*os.File)
	if !ok || file == os.Stdin {
		return ""
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() && !info.IsDir() {
		return ""
	}
	return file.Name()
}

// sniff reports whether a file is a grid, and returns a reader of all of it.
func sniff(r io.Reader) (_ io.Reader, isGrid bool) {
	if path := onDisk(r); path != "" {
		return r, raster.IsPath(path)
	}
	if file, ok := r.(*os.File); ok {
		start := make([]byte, raster.HeadSize)
		if n, err := file.ReadAt(start, 0); n > 0 || err == io.EOF {
			return r, raster.Is(start[:n])
		}
	}
	buffered := bufio.NewReaderSize(r, raster.HeadSize)
	start, _ := buffered.Peek(raster.HeadSize) // the next read meets any error again
	return buffered, raster.Is(start)
}

// readGrid reads a file in place, and a pipe into memory. The grid outlives r.
func readGrid(r io.Reader, name string) (*raster.File, error) {
	if path := onDisk(r); path != "" {
		return raster.OpenPath(path)
	}
	info, err := os.Stdin.Stat()
	if r == os.Stdin && err == nil && info.Mode().IsRegular() {
		return raster.Open(os.Stdin, info.Size(), name)
	}
	return raster.Read(r, name)
}

func (a *app) openGrid(path string) (file *raster.File, err error) {
	err = a.read(path, func(r io.Reader, name string) error {
		file, err = readGrid(r, name)
		return err
	})
	return file, err
}

// parseCodes splits the value of --missing into numbers and other words.
func parseCodes(text string) (codes []float64, others []string) {
	for word := range strings.SplitSeq(text, ",") {
		code, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err == nil {
			codes = append(codes, code)
		} else if word != "" {
			others = append(others, word)
		}
	}
	return codes, others
}

// doubt gives a warning, unless it is "".
func (a *app) doubt(warning string) {
	if warning != "" {
		a.warn(warning)
	}
}

// tellGaps says what was decided in reading a field.
func (a *app) tellGaps(f *raster.Field) {
	a.warn(f.Notes...)
	if f.Invalid > 0 {
		a.warn(fmt.Sprintf("took %s outside the valid range of %s as gaps", words.Count(f.Invalid, "value"), f.Name))
	}
}

// gridAsTable has a row for each cell, with its coordinates and the variables that are
// wanted. The first of those sets the grid; with none, the file's first does.
func (a *app) gridAsTable(r io.Reader, name string, wanted []string, missing string) (*table.Table, error) {
	file, err := readGrid(r, name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var variables, names []string
	for _, word := range wanted {
		variable := file.Find(word)
		if variable == "" || slices.Contains(variables, variable) {
			continue
		}
		if strings.EqualFold(word, variable) {
			word = variable
		}
		variables, names = append(variables, variable), append(names, word)
	}
	asked := variables != nil
	if !asked {
		variables = append(file.Candidates(), "")[:1]
		names = variables
	}
	const coordinateColumns = 4
	if err := file.CheckSize(variables[0], 2*8*(coordinateColumns+len(variables))); err != nil { // in half the memory
		return nil, err
	}
	codes, _ := parseCodes(missing) // a grid has no words
	grid, err := wantedGrid(file, variables[0], codes, wanted)
	if err != nil {
		return nil, err
	}
	columns := coordinates(grid, wanted)
	for i, variable := range variables {
		field, values := grid, grid.Values
		if i > 0 {
			field, values, err = aligned(file, variable, codes, grid)
		}
		if err != nil {
			return nil, err
		}
		if asked {
			a.tellGaps(field)
			a.doubt(field.DoubtCodes(nil))
		}
		columns = append(columns, table.Column{Name: names[i], Values: values})
	}
	return table.FromColumns(name, columns), nil
}

// aligned returns a variable, and its value at each of a grid's cells.
func aligned(file *raster.File, name string, codes []float64, grid *raster.Field) (*raster.Field, []float64, error) {
	field, err := file.Field(name, codes...)
	if err != nil {
		return nil, nil, err
	}
	values, err := grid.Align(field)
	if err != nil {
		return nil, nil, err
	}
	return field, slices.Repeat(values, len(grid.Values)/len(values)), nil
}

// wantedGrid reads a variable on its longitudes and latitudes, unless the axes that they were derived from are wanted.
func wantedGrid(file *raster.File, name string, codes []float64, wanted []string) (*raster.Field, error) {
	grid, err := file.Field(name, codes...)
	if err != nil || !grid.Derived {
		return grid, err
	}
	file.SetLiteral(true)
	literal, err := file.Field(name, codes...)
	if err == nil && (words.Match(literal.X.Name, wanted) >= 0 || words.Match(literal.Y.Name, wanted) >= 0) {
		return literal, nil
	}
	file.SetLiteral(false)
	return grid, err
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

// rasterAxes returns a grid's axes for a file, and its labels as notes.
func rasterAxes(axes []axis) (shape []raster.Axis, notes map[string]string, err error) {
	notes = map[string]string{}
	for _, a := range axes {
		switch {
		case a.labels == nil:
			shape = append(shape, raster.Axis{Name: a.name, Date: a.date, Values: gridPoints([]axis{a})[0].Values})
		case a.count > 1:
			return nil, nil, fmt.Errorf("the axis %q has several labels, which only a table can hold", a.name)
		default:
			notes[a.name] = a.labels[0]
		}
	}
	return shape, notes, nil
}

// checkGrid refuses, before the work, a grid that createGrid could not write.
func checkGrid(extension string, axes []axis) error {
	shape, _, err := rasterAxes(axes)
	if err != nil {
		return err
	}
	return raster.CheckAxes(extension, shape)
}

// createGrid writes results at the points of a grid. Any text among them is one of the labels.
func createGrid(w io.Writer, extension string, axes []axis, labels []string, results []table.Column) error {
	shape, notes, err := rasterAxes(axes)
	if err != nil {
		return err
	}
	var outputs []raster.Output
	for _, c := range results {
		output := raster.Output{Name: c.Name, Values: c.Values}
		if c.Text != nil {
			output = flagOf(c, labels)
		}
		outputs = append(outputs, output)
	}
	return raster.Create(w, extension, shape, outputs, notes)
}

// flagOf numbers a column's labels. By the CF conventions, each meaning is one word.
func flagOf(c table.Column, labels []string) raster.Output {
	output := raster.Output{Name: c.Name, Values: slices.Repeat([]float64{math.NaN()}, len(c.Text))}
	for row, label := range c.Text {
		if label != "" {
			output.Values[row] = float64(slices.Index(labels, label))
		}
	}
	for _, label := range labels {
		output.Meanings = append(output.Meanings, strings.Join(strings.Fields(label), "_"))
	}
	return output
}
