package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/format/raster"
	"github.com/krig/krig/internal/words"
)

// A fill holds at least the values, its three results and their flags, and works in as much again.
const fillBytesPerCell, sampleBytesPerCell = 64, 8

// open opens the grids as one. The caller closes j.files, even after an error.
func (j *filling) open() error {
	for _, path := range j.Grids {
		file, err := j.openGrid(path)
		if err != nil {
			return err
		}
		j.files = append(j.files, file)
		if j.Bands == "time" {
			err = file.BandsAsSteps()
		}
		if err != nil {
			return err
		}
	}
	j.file = raster.Series(j.files)
	return nil
}

// readField reads the variable to fill, with all its gaps.
func (j *filling) readField(model *krig.Model) error {
	err := j.file.CheckSize(j.Var, fillBytesPerCell+sampleBytesPerCell*j.Samples)
	if err != nil && j.Var == "" && len(j.file.Candidates()) > 1 {
		return fmt.Errorf("%w; name one with --var%s", err, j.bandsHint())
	}
	if err != nil {
		return err
	}
	j.field, err = j.file.Field(j.Var, j.codes...)
	if err == nil && j.field.Derived && j.wantsLiteralAxes(model) {
		j.file.SetLiteral(true)
		j.field, err = j.file.Field(j.Var, j.codes...)
	}
	if err != nil {
		return err
	}
	j.tellGaps(j.field)
	if j.codes != nil && j.field.Coded == 0 {
		j.warn(fmt.Sprintf("no cell of %s has a value that --missing names", j.field.Name))
	}
	if j.conditions == nil {
		j.doubt(j.file.DoubtQuality(j.field))
	}
	return j.keep()
}

func (j *filling) bandsHint() string {
	if j.Bands != "" || !j.files[0].HasBands() {
		return ""
	}
	return ", or give --bands time if they are steps"
}

var (
	writtenLength = regexp.MustCompile(`length\s*=`)
	namesLon      = regexp.MustCompile(`\blon\b`)
)

// wantsLiteralAxes reports whether a model or a written length counts on a grid's axes as they are stored.
func (j *filling) wantsLiteralAxes(model *krig.Model) bool {
	if model != nil {
		return !slices.ContainsFunc(model.Summary().X, func(name string) bool { return strings.HasPrefix(strings.ToLower(name), "lon") })
	}
	formulas := strings.Join(j.Kernel, " ")
	if !writtenLength.MatchString(formulas) || namesLon.MatchString(formulas) {
		return false
	}
	j.warn("the kernel's lengths are in the units of the file's own axes; for kilometres, name lon and lat in it")
	return true
}

func (j *filling) keep() error {
	var results []*raster.Field
	for _, c := range j.conditions {
		result, err := j.test(c)
		if err != nil {
			return fmt.Errorf("--keep: %w", err)
		}
		results = append(results, result)
	}
	dropped := 0
	for _, result := range results {
		n, err := j.field.Keep(result)
		if err != nil {
			return fmt.Errorf("--keep: %w", err)
		}
		dropped += n
	}
	if results != nil && !j.Quiet {
		fmt.Fprintf(os.Stderr, "krig: --keep made gaps of %s\n", words.Count(dropped, "observed cell"))
	}
	return nil
}

func (j *filling) test(c raster.Condition) (*raster.Field, error) {
	if j.file.Find(c.Variable) == j.field.Name {
		return c.Test(j.field)
	}
	field, err := j.other(c.Variable, "")
	if err != nil {
		return nil, err
	}
	return c.Test(field)
}

// splitVariable reads FILE or FILE:NAME.
func splitVariable(text string) (path, name string) {
	if _, err := os.Stat(text); err != nil && strings.Contains(text, ":") {
		colon := strings.LastIndex(text, ":")
		return text[:colon], text[colon+1:]
	}
	return text, ""
}

// other reads a variable of this file or of another. Of a file that is named alone it takes the
// preferred variable, if there is one.
func (j *filling) other(text, preferred string) (*raster.Field, error) {
	path, name := splitVariable(text)
	_, absent := os.Stat(path)
	if j.file.Find(text) != "" || absent != nil && text != "-" && !strings.ContainsAny(text, "./") {
		return j.file.Field(text)
	}
	file, err := j.openGrid(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if name == "" && j.Bands == "time" && file.HasBands() && len(file.Candidates()) > 1 {
		err = file.BandsAsSteps()
	}
	if err != nil {
		return nil, err
	}
	field, err := file.Field(cmp.Or(name, file.Find(preferred)))
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(field.Name, "band") || field.Name == j.field.Name { // which says nothing of what it is
		field.Name = strings.TrimSuffix(filepath.Base(file.Name()), filepath.Ext(file.Name()))
	}
	if doubt := j.field.DoubtSystem(field); doubt != "" {
		j.warn(file.Name() + ": " + doubt)
	}
	return field, nil
}

// whole returns the field as one grid, whatever its layers.
func (j *filling) whole() (g fill.Grid, err error) {
	f := j.field
	time, _ := f.Steps()
	g = fill.Grid{Name: f.Name, Rows: f.Rows, Cols: f.Cols, Values: f.Values, X: column(f.X), Y: column(f.Y), Time: column(time)}
	g.Mask, err = j.mask()
	if err != nil {
		return g, fmt.Errorf("--mask: %w", err)
	}
	j.doubt(f.DoubtCodes(g.Mask))
	for _, text := range j.Covariate {
		c, err := j.covariate(text)
		if err != nil {
			return g, fmt.Errorf("--covariate: %w", err)
		}
		g.Covariates = append(g.Covariates, c)
	}
	return g, nil
}

func column(a raster.Axis) krig.Column {
	return krig.Column{Name: a.Name, Values: a.Values, Date: a.Date}
}

func (j *filling) covariate(text string) (krig.Column, error) {
	field, err := j.other(text, "")
	if err != nil {
		return krig.Column{}, err
	}
	field.DropIfCodes(j.codes) // 0 may be no temperature, and still a height
	j.tellGaps(field)
	j.doubt(field.DoubtCodes(nil))
	values, err := j.field.Align(field)
	return krig.Column{Name: field.Name, Values: values}, err
}

// maskConditions returns those that --mask gives, or nil if it names a variable or a file.
func (c *fillCommand) maskConditions() ([]raster.Condition, error) {
	path, _ := splitVariable(c.Mask)
	_, absent := os.Stat(path)
	if !strings.ContainsAny(c.Mask, "<=>") || absent == nil && !strings.ContainsAny(c.Mask[len(path):], "<=>") {
		return nil, nil
	}
	return raster.ParseConditions(c.Mask)
}

func (j *filling) mask() ([]bool, error) {
	switch {
	case j.Mask == "":
		if j.file.Find("mask") != "" && !strings.EqualFold(j.field.Name, "mask") {
			j.warn("the file has a variable named mask; if it shows where cells should stay empty, give --mask mask")
		}
		return nil, nil
	case j.Mask == "none":
		return slices.Repeat([]bool{true}, j.field.Rows*j.field.Cols), nil
	case j.inside != nil:
		return j.maskWhere(j.inside)
	}
	field, err := j.other(j.Mask, "mask")
	if err != nil {
		return nil, err
	}
	mask, note, err := j.field.Mask(field)
	j.doubt(note)
	return mask, err
}

func (j *filling) maskWhere(conditions []raster.Condition) ([]bool, error) {
	mask := slices.Repeat([]bool{true}, len(j.field.Values))
	for _, c := range conditions {
		result, err := j.test(c)
		if err != nil {
			return nil, err
		}
		holds, err := j.field.Align(result)
		if err != nil {
			return nil, err
		}
		for cell := range mask {
			mask[cell] = mask[cell] && holds[cell%len(holds)] != 0
		}
	}
	return mask, nil
}
