package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/krig/krig/internal/words"
)

// contain turns a panic in a library that is given a damaged file into an error.
func contain(format string, err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("it is a damaged %s file (%v)", format, r)
	}
}

func (t *Table) readWorkbook(data []byte) (g *grid, err error) {
	defer contain("xlsx", &err)
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		return nil, fmt.Errorf("it is a zip file, but not an .xlsx workbook: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	sheets := book.GetSheetList()
	if t.options.Sheet != "" {
		i := words.Match(t.options.Sheet, sheets)
		if i < 0 {
			return nil, fmt.Errorf("no sheet %q; %s", t.options.Sheet, words.Hint(t.options.Sheet, sheets))
		}
		sheets = sheets[i : i+1]
	}
	g = newGrid(0)
	for _, sheet := range sheets {
		if err := readSheet(g, book, sheet); err != nil {
			return nil, err
		}
		if g.len() > 0 {
			if len(sheets) > 1 {
				t.note("read sheet %q of %s; --sheet picks another", sheet, strings.Join(sheets, ", "))
			}
			break
		}
	}
	return g, nil
}

func readSheet(g *grid, book *excelize.File, sheet string) error {
	rows, err := book.GetRows(sheet)
	if err != nil {
		return err
	}
	epoch := 25569.0 // 1970-01-01 as a serial number
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		epoch -= 1462
	}
	dated := map[int]bool{}
	for i, row := range rows {
		for j, cell := range row {
			if serial, ok := parsePlain(cell); ok {
				name, _ := excelize.CoordinatesToCellName(j+1, i+1) // the cell exists
				style, err := book.GetCellStyle(sheet, name)
				if err != nil {
					return err
				}
				if _, seen := dated[style]; !seen {
					dated[style] = showsDate(book, style)
				}
				if dated[style] {
					cell = FormatDate(serial-epoch, hasTime([]float64{serial}))
				}
			}
			if g.add(cell); g.text.Len() > MaxBytes {
				return errTooLarge
			}
		}
		records := g.len()
		if g.endRecord(i+1, false); g.len() > records && strings.HasPrefix(g.cell(records, 0), "# ") {
			g.commented[records] = true
		}
	}
	return nil
}

var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|\\.`)

func showsDate(book *excelize.File, id int) bool {
	style, err := book.GetStyle(id)
	switch {
	case err != nil:
		return false
	case style.CustomNumFmt != nil:
		return strings.ContainsAny(literals.ReplaceAllString(*style.CustomNumFmt, ""), "yYdD")
	}
	n := style.NumFmt // the built-in formats that show a day
	return n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 31 || n == 36 || n >= 50 && n <= 58
}
