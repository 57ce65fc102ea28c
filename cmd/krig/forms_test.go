package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/krig/krig/internal/solver/solvertest"
)

var must = solvertest.Must

// clean is the table that each form spells in its own way. testdata/clean.parquet has it
// as pandas writes it.
const clean = `day,höhe,temp
2021-01-01,1204.5,-3.25
2021-02-01,980,0.5
2021-03-01,1500.25,
2021-04-01,2310,4.75
2021-05-01,15,12
2021-06-01,640.5,17.5
`

func replaced(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func dated(layout string) string {
	return regexp.MustCompile(`2021-..-..`).ReplaceAllStringFunc(clean, func(iso string) string {
		day, _ := time.Parse(time.DateOnly, iso)
		return `"` + day.In(time.FixedZone("", 3600*strings.Count(layout, "Z07"))).Format(layout) + `"`
	})
}

func encoded(t *testing.T, e encoding.Encoding) string {
	text, err := e.NewEncoder().String(clean)
	must(t, err)
	return text
}

func gzipped(t *testing.T) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write([]byte(clean))
	must(t, err)
	must(t, w.Close())
	return out.String()
}

func workbook(t *testing.T) string {
	book := excelize.NewFile()
	must(t, book.SetCellValue("Sheet1", "A1", "Read me"))
	_, err := book.NewSheet("Data")
	must(t, err)
	must(t, book.SetCellValue("Data", "B1", "Alpine stations"))
	for i, line := range strings.Fields(clean) {
		var row []any
		for cell := range strings.SplitSeq(line, ",") {
			var number float64
			if day, err := time.Parse(time.DateOnly, cell); err == nil {
				row = append(row, day)
			} else if _, err := fmt.Sscan(cell, &number); err == nil {
				row = append(row, number)
			} else {
				row = append(row, cell)
			}
		}
		must(t, book.SetSheetRow("Data", fmt.Sprint("B", i+3), &row))
	}
	out, err := book.WriteToBuffer()
	must(t, err)
	return out.String()
}

func TestEveryFormGivesTheSamePredictions(t *testing.T) {
	parquet, err := os.ReadFile("testdata/clean.parquet")
	must(t, err)
	body := clean[strings.Index(clean, "\n")+1:]
	forms := map[string][]string{ // the file, and any flags that it needs
		"tabs":             {replaced(",", "\t")},
		"bars":             {replaced(",", " | ")},
		"spaces":           {replaced(",\n", "  NaN\n", ",", "   ")},
		"decimal commas":   {replaced(",", ";", ".", ",")},
		"German thousands": {replaced("1204.5", "1.204,5", "2310", "2.310", ",", ";", ".", ",")},
		"thousands":        {replaced("1204.5", `"1,204.5"`, "2310", `"2,310"`)},
		"Unicode minus":    {replaced("-3.25", "−3.25")},
		"Fortran":          {replaced("980", "9.8D+02")},
		"BOM":              {"\ufeff" + clean},
		"UTF-16":           {encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
		"UTF-16 bare":      {encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM))},
		"Windows-1252":     {encoded(t, charmap.Windows1252)},
		"CRLF":             {replaced("\n", "\r\n")},
		"CR":               {replaced("\n", "\r")},
		"title":            {"Alpine stations\nSurvey of 2021\n\n" + clean},
		"comments":         {"# by hand\n" + replaced("12\n", "12\n# moved\n")},
		"units":            {replaced("temp\n", "temp\n,m,°C\n")},
		"empty rows":       {replaced("\n", "\n\n,,\n")},
		"empty columns":    {replaced("\n", ",,\n")},
		"footer":           {clean + "Total,6650.25,31.5\nSource: the survey\n"},
		"no header":        {body},
		"names":            {" DAY , Höhe ,Temp \n" + body},
		"NA":               {replaced(",\n", ",#N/A\n")},
		"sentinel":         {replaced(",\n", ",-999\n"), "--missing", "-999"},
		"zone":             {dated(time.RFC3339)},
		"time":             {dated(time.DateTime)},
		"year-month":       {dated("2006-01")},
		"month names":      {dated("Jan 2, 2006")},
		"day first":        {dated("02.01.2006"), "--dates", "dmy"},
		"month first":      {dated("1/2/06"), "--dates", "mdy"},
		"gzip":             {gzipped(t)},
		"xlsx":             {workbook(t), "--sheet", "data"},
		"Parquet":          {string(parquet)},
	}
	run := func(t *testing.T, input string, args ...string) string {
		command := exec.CommandContext(t.Context(), "krig", args...)
		command.Stdin, command.Env = strings.NewReader(input), append(os.Environ(), "TZ=Pacific/Auckland", "LC_ALL=de_DE.UTF-8")
		var stderr strings.Builder
		command.Stderr = &stderr
		out, err := command.Output()
		if err != nil {
			t.Fatal(err, stderr.String())
		}
		return string(out)
	}
	// The form serves both to fit and as the points; the results are the last five columns.
	results := func(t *testing.T, y, file string, flags ...string) []string {
		model := filepath.Join(t.TempDir(), "m.krig")
		run(t, file, append([]string{"fit", "-", "--y", y, "--kernel", "matern32", "-o", model}, flags...)...)
		return regexp.MustCompile(`(?m)(,[^,\n]*){5}$`).FindAllString(run(t, file, append([]string{"predict", model, "-"}, flags...)...), -1)
	}
	want := results(t, "temp", clean)
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			y := "temp"
			if name == "no header" {
				y = "c3"
			}
			if got := results(t, y, form[0], form[1:]...); len(want) != 7 || fmt.Sprint(got) != fmt.Sprint(want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}
