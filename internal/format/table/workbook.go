package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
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

// perXMLByte is the memory that a byte of a workbook's XML takes once it is parsed.
const perXMLByte = 12

// checkUnzipped refuses a workbook by the sizes that it declares, which the zip reader enforces.
func checkUnzipped(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("it is a zip file, but not an .xlsx workbook: %w", err)
	}
	size := 0.0
	for _, file := range archive.File {
		size += float64(file.UncompressedSize64)
	}
	return checkSize(size, size*(perXMLByte-perByte)/perCell, 0)
}

func (t *Table) readWorkbook(data []byte) (err error) {
	defer contain("xlsx", &err)
	if err := checkUnzipped(data); err != nil {
		return err
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		return fmt.Errorf("it is a zip file, but not an .xlsx workbook: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	sheet, err := t.chooseSheet(book)
	if err != nil {
		return err
	}
	t.grid, err = readSheet(book, sheet)
	if err != nil {
		return err
	}
	return t.findBody(nil)
}

// chooseSheet returns the sheet that was named, or else the first of those that best suit the
// expected names.
func (t *Table) chooseSheet(book *excelize.File) (string, error) {
	sheets := book.GetSheetList()
	if t.options.Sheet != "" {
		i := words.Match(t.options.Sheet, sheets)
		if i < 0 {
			return "", fmt.Errorf("no sheet %q; %s", t.options.Sheet, words.Hint(t.options.Sheet, sheets))
		}
		return sheets[i], nil
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	best, most := "", -1
	for _, sheet := range sheets {
		rows, err := sheetRows(book, sheet, sampleRecords)
		if err != nil {
			continue // a chart, say
		}
		if merit := sheetMerit(rows, t.options.Expect); merit > most {
			best, most = sheet, merit
		}
	}
	if most < 0 {
		return "", errNoRows
	}
	t.note("read sheet %q of %s; --sheet picks another", best, strings.Join(sheets, ", "))
	return best, nil
}

// sheetMerit counts the expected names in the best row, and twice those with values below
// them, so that the data outweigh a list that explains their columns. It is −1 for no cells.
func sheetMerit(rows [][]string, expected []string) int {
	best := -1
	for r, row := range rows {
		if len(row) == 0 {
			continue
		}
		names, merits := newIndex(row), map[int]int{}
		for _, name := range expected {
			j := names.find(name)
			if j < 0 {
				continue
			}
			merits[j] = 1
			if slices.ContainsFunc(rows[r+1:], func(below []string) bool { return j < len(below) && isValue(below[j]) }) {
				merits[j] = 2
			}
		}
		sum := 0
		for _, merit := range merits {
			sum += merit
		}
		best = max(best, sum)
	}
	return best
}

// perSheetCell is how many cells of a grid take the memory of one in a parsed sheet. The
// empty cells before a row's last take it too.
const perSheetCell = 8

// sheetRows returns a sheet's first rows, up to so many that have cells.
func sheetRows(book *excelize.File, sheet string, limit int) ([][]string, error) {
	reader, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	var rows [][]string
	cells := 0.0
	for err == nil && limit > 0 && len(rows) < excelize.TotalRows && reader.Next() {
		var row []string
		row, err = reader.Columns()
		if len(row) > 0 {
			limit--
		}
		rows, cells = append(rows, row), cells+float64(len(row))
		err = errors.Join(err, checkSize(0, perSheetCell*cells, float64(len(rows))))
	}
	return rows, errors.Join(err, reader.Close())
}

func readSheet(book *excelize.File, sheet string) (*grid, error) {
	rows, err := sheetRows(book, sheet, excelize.TotalRows)
	if err != nil {
		return nil, err
	}
	epoch := 25569.0 // 1970-01-01 as a serial number
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		epoch -= 1462
	}
	g, shows := newGrid(0), map[int]display{}
	for i, row := range rows {
		for j, cell := range row {
			if serial, ok := parsePlain(cell); ok {
				name, _ := excelize.CoordinatesToCellName(j+1, i+1) // the cell exists
				style, err := book.GetCellStyle(sheet, name)
				if err != nil {
					return nil, err
				}
				if _, seen := shows[style]; !seen {
					shows[style] = displayOf(book, style)
				}
				switch shows[style].kind {
				case showsDate:
					cell = FormatDate(serial-epoch, hasTime([]float64{serial}))
				case showsClock:
					g.clocks[j] = true
				case showsPadded:
					cell = padded(cell, shows[style].digits)
				}
			}
			g.add(cell)
			if err := g.checkSize(); err != nil {
				return nil, err
			}
		}
		records := g.len()
		if g.endRecord(i+1, false); g.len() > records && strings.HasPrefix(g.cell(records, 0), "# ") {
			g.commented[records] = true
		}
	}
	return g, nil
}

// A display is what a cell's style makes of a number.
type display struct {
	kind   int
	digits int // the least that a padded number has
}

const (
	showsNumber = iota
	showsDate
	showsClock
	showsPadded // as an id such as 00042
)

// padded puts zeros before a whole number, and leaves any other as it is.
func padded(cell string, digits int) string {
	if strings.Trim(cell, "0123456789") != "" {
		return cell
	}
	return strings.Repeat("0", max(digits-len(cell), 0)) + cell
}

var zerosOnly = regexp.MustCompile(`^0{2,32}$`)

var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|\\.`)

func displayOf(book *excelize.File, id int) display {
	style, err := book.GetStyle(id)
	if err != nil {
		return display{}
	}
	custom, n := "", style.NumFmt // of the built-in formats
	if style.CustomNumFmt != nil {
		custom, n = literals.ReplaceAllString(*style.CustomNumFmt, ""), 0
	}
	switch {
	case strings.ContainsAny(custom, "yYdD"), n >= 14 && n <= 17, n == 22, n >= 27 && n <= 31, n == 36, n >= 50 && n <= 58:
		return display{kind: showsDate}
	case strings.ContainsAny(custom, "hH"), n >= 18 && n <= 21:
		return display{kind: showsClock}
	case zerosOnly.MatchString(custom):
		return display{showsPadded, len(custom)}
	}
	return display{}
}
