package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/xuri/excelize/v2"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRowsOfStatistics(t *testing.T) {
	const body, want = "a,1,10\nb,2,30\nc,4,20\nd,9,44\n", "x[1 2 4 9] y[10 30 20 44]"
	for _, rows := range []string{
		body + "Mean,4,26\nSD,3.56,14.5\nMax,9,44\nMin,1,10\n",
		body + "S.D.,3.08,12.57\n",
		body + "n,4,4\nMittelwert,4,26\nCV,0.9,0.6\n25%,1.75,17.5\nSource: us,,\n",
		body + "Average (n=4),4,26\nStd. error,1.8,7.3\n",
		body + "Median,5,5\n",
		body + ",16,104\n",
		"max,9,44\n" + body,
		"a,1,10\nb,2,30\nc,4,20\nSite A mean,2.33,20\nd,9,44\n",
	} {
		if got := measured("site,x,y\n"+rows, Options{}); got != want {
			t.Errorf("%q: got %s", rows, got)
		}
		if got := measured("site,x,y\n"+rows, Options{AllRows: true}); got == want {
			t.Errorf("%q: no row is kept", rows)
		}
	}
	if got := measured("x,y\n1,10\n2,30\n4,20\n9,44\nMean,26\nSD,1\n", Options{}); got != want {
		t.Errorf("with labels among numbers: got %s", got)
	}
	for _, rows := range []string{body + "SD,5,5\n", body + "Max,5,5\n", "average,5,5\n" + body + "average,4,26\n", body + ",5,5\n"} {
		if table, _, err := parse("site,x,y\n"+rows, Options{}); err != nil || table.Len() != strings.Count(rows, "\n") {
			t.Errorf("%q: a row of data is lost (%v)", rows, err)
		}
	}
}

var cut = strings.Repeat("\x00", 40)

// otherFiles all hold x = 1, 3 and y = 2, 4.
var otherFiles = []string{
	`"TOA5","Mast","CR1000","1","Std","CPU:a","5","T"` + "\r\n\"x\",\"y\"\r\n\"RN\",\"Deg C\"\r\n\"\",\"Avg\"\r\n1,2\r\n3,4\r\n",
	"Holes, 1998\n2\nx\ny\n1 2\n3 4\n",
	"12 holes\r\n2 2 1 1\r\nx     m\r\ny\tg/t\r\n\r\n  1.0\t2\r\n  3.0\t4\r\n",
	"x,y\n1,2\n" + cut + "3,4\n",
	cut + "x,y\n1,2\n" + cut + "\n3,4\n" + cut,
	"x,y\n1,2\n5,6.1" + cut + "3,4\n",
	"x,y\n1,2\n5," + cut + "6\n3,4\n7,8" + cut,
	"x,y\n1\x00,2\x00\x00\n3,4\n",
	"x,y\n1" + cut + ",2\n3" + cut + ",4\n",
	`{"x":1,"y":2}` + "\n" + `{"y":4,"x":3}`,
	`[{"x":1,"y":"2"}, {"x":3,"y":"4"}]`,
	"```json\n// by hand\n" + `[{"x":1,"y":2}, {"x":3,"y":4}]` + "\n```\n",
	`{"meta":{},"data":[{"x":1,"y":2},{"x":3,"y":4}]}`,
	`{"made":"today"}` + "\nx,y\n1,2\n3,4\n",
}

func TestOtherFiles(t *testing.T) {
	for _, text := range otherFiles {
		same(t, text, Options{}, numbers("x", 1, 3), numbers("y", 2, 4))
	}
}

const (
	feature1 = `{"type":"Feature","id":"007","geometry":{"type":"Point","coordinates":[7.5,46]},"properties":{"v":1,"ok":true,"tags":[1, 2],"n":12345678901234567891}}`
	feature2 = `{"properties":{"late":"5","v":null},"geometry":null,"type":"Feature"}`
	geoJSON  = `{"type":"FeatureCollection","features":[` + feature1 + ",\n" + feature2 + "]}"
)

func TestGeoJSON(t *testing.T) {
	const want = "lon[7.5 NaN] lat[46 NaN] id[7 NaN] v[1 NaN] n[1.2345678901234567e+19 NaN] late[NaN 5]"
	for text, want := range map[string]string{
		geoJSON: want,
		"\x1e" + feature1 + "\n\x1e" + feature2 + "\n": want,
		geoJSON[:len(geoJSON)-9]:                       "t.csv, line 2: it is not valid JSON: unexpected EOF",
		`{"type":"FeatureCollection","features":[]}`:   "t.csv: it has no rows",
		`{"x":NaN,"y":-Infinity,"NaN//":1}`:            "x[NaN] y[NaN] NaN//[1]",
		`{"x":1,"x":2}`:                                `t.csv: record 1 has "x" twice`,
		"{\"x\":1}\n{\"x\":2}\n{\"x\":\"a\"}\n":        `t.csv, record 3, column "x": "a" is not a number`,
	} {
		if got := measured(text, Options{}); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

// passed returns a file once it has been read, and some of its rows written beside a result.
func passed(t testing.TB, file, name string, rows []int) (string, error) {
	table, err := Read(strings.NewReader(file), "t", Options{})
	if err != nil {
		return "", err
	}
	var columns []Column
	for j := range table.Names {
		columns = append(columns, table.Echo(j))
	}
	columns = append(columns, numbers("mean", make([]float64, table.Len())...))
	writer, err := table.WriterFor(name, rows)
	check(t, err)
	var out strings.Builder
	err = writer(&out, columns)
	return out.String(), err
}

func parquetFile(t testing.TB) string {
	data, err := os.ReadFile("testdata/types.parquet")
	check(t, err)
	return string(data)
}

func TestWhatPassesThroughKeepsItsTypeAndDigits(t *testing.T) {
	for file, want := range map[string]string{
		"id,big,n,at,d\n00123,9007199254740993,1,2021-03-04T06:00:00.123456Z,5 m\n": `{"id":"00123","big":9007199254740993,"n":1,"at":"2021-03-04T06:00:00.123456Z","d":"5 m","mean":0}
`,
		`{"id":"12","ok":true,"n":0.1}`: `{"id":"12","ok":true,"n":0.1,"mean":0}
`,
		parquetFile(t): `{"half":1.5,"single":0.1,"big":9007199254740993,"code":"12","price":12345678901234567890.12,"ok":true,"day":"2021-03-04","time":"06:00:00",` +
			`"at":"2021-03-04T06:00:00.123456789Z","tags":["a",null],"cube":[[1,2],[],null,[3]],"mean.depth":2.5,"mean.by":"x","notes.key":["k"],"notes.value":[1],` +
			`"geometry":"01010000000000000000001e400000000000004740","lon":7.5,"lat":46,"mean":0}
{"half":-5.960464477539063e-08,"single":null,"big":null,"code":"7","price":-0.5,"ok":false,"day":null,"time":null,"at":null,"tags":[],"cube":[[]],` +
			`"mean.depth":null,"mean.by":null,"notes.key":[],"notes.value":[],"geometry":null,"lon":null,"lat":null,"mean":0}
{"half":65504,"single":3,"big":-1,"code":null,"price":null,"ok":null,"day":"1900-01-01","time":"18:00:00","at":"1969-12-31T23:59:59.999999999Z","tags":null,"cube":[],` +
			`"mean.depth":null,"mean.by":"y","notes.key":null,"notes.value":null,"geometry":"0000000001c0080000000000004044200000000000","lon":-3,"lat":40.25,"mean":0}
`,
	} {
		got, err := passed(t, file, "a.jsonl", nil)
		if got != want {
			t.Errorf("got (%v)\n%swant\n%s", err, got, want)
		}
		packed, err := passed(t, file, "a.parquet", nil)
		check(t, err)
		got, err = passed(t, packed, "a.jsonl", nil)
		if got = strings.NewReplacer("mean_in.", "mean.", `"mean":0,`, "").Replace(got); got != want {
			t.Errorf("by way of Parquet, got (%v)\n%swant\n%s", err, got, want)
		}
	}
	if got, _ := passed(t, geoJSON, "a.jsonl", nil); !strings.Contains(got, `"id":"007","v":1,"ok":true,"tags":[1,2],"n":12345678901234567891,`) {
		t.Errorf("got %s", got)
	}
}

func TestChosenRowsOfParquetPassThrough(t *testing.T) {
	packed, err := passed(t, parquetFile(t), "a.parquet", []int{2, 0})
	check(t, err)
	if got := measured(packed, Options{}); !strings.HasPrefix(got, "half[65504 1.5] ") {
		t.Errorf("got %s", got)
	}
}

func workbook(t testing.TB) string {
	book := excelize.NewFile()
	clock, err := book.NewStyle(&excelize.Style{NumFmt: 20})
	check(t, err)
	for _, sheet := range []struct {
		name string
		rows [][]any
	}{
		{"Sheet1", [][]any{{"Column", "Meaning"}, {"y", "what was measured"}, {"date", "when"}}},
		{"Data", [][]any{{"date", "time", "y"}, {time.Date(2021, 3, 4, 0, 0, 0, 0, time.UTC), 0.25, 7}}},
		{"Old", [][]any{{"y"}, {8}}},
	} {
		_, err := book.NewSheet(sheet.name)
		check(t, err)
		for i, row := range sheet.rows {
			check(t, book.SetSheetRow(sheet.name, "A"+string(rune('1'+i)), &row))
		}
	}
	check(t, book.SetCellStyle("Data", "B2", "B2", clock))
	out, err := book.WriteToBuffer()
	check(t, err)
	return out.String()
}

func TestTheSheetWithTheDataIsRead(t *testing.T) {
	if got := measured(workbook(t), Options{Expect: []string{"y"}}); got != "date[18690.25] time[0.25] y[7]" {
		t.Errorf("got %s", got)
	}
}

func limitMemory(t testing.TB, size float64) {
	before := available
	available = func() float64 { return size }
	t.Cleanup(func() { available = before })
}

func TestLargeFilesAreRefusedInLittleMemory(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(bytes.Repeat([]byte("1,2\n"), 1<<18))
	check(t, errors.Join(err, w.Close()))
	book := workbook(t)
	for name, c := range map[string]struct {
		file   io.Reader
		memory float64
	}{
		"gzip":       {bytes.NewReader(slices.Repeat(packed.Bytes(), 200)), 4e8},
		"pipe":       {bytes.NewReader(make([]byte, 3e7)), 4e6},
		"many cells": {strings.NewReader(strings.Repeat("1,2\n", 1e5)), 4e6},
		"workbook":   {strings.NewReader(book), 1e5},
	} {
		limitMemory(t, c.memory)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(c.file, "t", Options{})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "too large to read in") || used > 2e7 {
			t.Errorf("%s: got %v after %d bytes", name, err, used)
		}
	}
}

// readAndWrite parses every column of what reads as a table, and writes it again.
func readAndWrite(t *testing.T, file string) {
	table, err := Read(strings.NewReader(file), "t", Options{Expect: []string{"x"}})
	if err != nil || len(table.Names) == 0 {
		return
	}
	var columns []Column
	for j := range table.Names {
		parsed, err := table.Column(j)
		columns = append(columns, table.Echo(j))
		if columns[j].len() != table.Len() || err == nil && parsed.len() != table.Len() {
			t.Fatalf("column %d lacks some of %d rows", j, table.Len())
		}
	}
	var out strings.Builder
	check(t, origin{table: table}.writeJSONLines(&out, columns))
	for line := range strings.Lines(out.String()) {
		if !json.Valid([]byte(line)) {
			t.Fatalf("%q is not JSON", line)
		}
	}
}

func FuzzRead(f *testing.F) {
	limitMemory(f, 1e8)
	for _, text := range append(otherFiles, written(f, "a.csv"), written(f, "a.tsv"), geoJSON,
		"Title\n# c\nx;t\nkm;\n1.234,5;4 Mar 2021 6:00 pm\nTotal;\n",
		"\xff\xfex\x00\n\x001\x00",
		"q,y\n2021-Q1,1\n2021-W09,2\nMar-21,3\n",
		"s,x,y\na,1,10\nb,2,30\nc,4,20\nMean,2.33,20\nSD,1.5,10\n",
		"lat,lon,c,d\n12°30'36\"N,00730.60E,<0.8,45%\n47 30.120,3.2 W,1.5,0\n",
		"date,time,t,u\n20210304,0600,21-03-04,mar. 2 févr. 2021 à 6h00\n20210314,1800,21-03-30,2021年3月4日\n",
		"g,v\nPOINT Z (1 2 3),1\n0101000020E6100000000000000000F03F0000000000000040,2\n\"c(1, 2)\",3\n") {
		f.Add(text)
	}
	f.Fuzz(readAndWrite)
}

func FuzzReadBinary(f *testing.F) {
	limitMemory(f, 1e8)
	for _, file := range []string{parquetFile(f), written(f, "a.parquet"), written(f, "a.csv.gz"), workbook(f)} {
		f.Add(file)
	}
	f.Fuzz(readAndWrite)
}

func BenchmarkColumns(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		var text strings.Builder
		for j := range n {
			fmt.Fprint(&text, "c", j, ",")
		}
		text.WriteString(strings.Repeat("\n"+strings.Repeat("1.234,", n), 8))
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				_, _, err := parse(text.String(), Options{})
				check(b, err)
			}
		})
	}
}

func TestWorkbookKeepsPaddedIDs(t *testing.T) {
	book, format := excelize.NewFile(), "00000"
	style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
	err = errors.Join(err, book.SetSheetCol("Sheet1", "A1", &[]any{"id", 42, 123456, 1.5}), book.SetCellStyle("Sheet1", "A2", "A4", style))
	var file bytes.Buffer
	if err := errors.Join(err, book.Write(&file)); err != nil {
		t.Fatal(err)
	}
	table, err := Read(&file, "ids.xlsx", Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(table.Labels(0).Text, " "); got != "00042 123456 1.5" {
		t.Errorf("the ids are %s", got)
	}
}
