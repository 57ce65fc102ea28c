package table

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var nan = math.NaN()

func parse(text string, o Options) (t *Table, columns []Column, err error) {
	if t, err = Read(strings.NewReader(text), "t.csv", o); err != nil {
		return nil, nil, err
	}
	for j := range t.Names {
		c, err := t.Column(j)
		if err != nil {
			return nil, nil, err
		}
		columns = append(columns, c)
	}
	return t, columns, nil
}

func same(t *testing.T, text string, o Options, want ...Column) {
	t.Helper()
	_, got, err := parse(text, o)
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Errorf("%q: %v\n%s", text, err, diff)
	}
}

func numbers(name string, values ...float64) Column { return Column{Name: name, Values: values} }

func TestLayouts(t *testing.T) {
	for _, text := range []string{
		"x,y\n1,2\n3,4",
		"sep=;\nx;y\n1;2\n3;4\n",
		"Stations,12\nx,y\n1,2\n3,4\n",
		"Rain, by station\nx,y\n1,2\n3,4\n",
		"x,y\nkm,°C\n1,2\n3,4\n",
		"Report,,\n,,\nx,y,\n1,2,\n,,\n3,4,\nTotal,6,\n",
		"# a, \"b\nx,y\n#0,0\n1,2\n3,4\n# end\n",
		"a title of five words\n  x   y\n  1\t2 \n  3   4\n(2 rows in all)\n",
		"\"x\" , \"y\"\r\"1\" , 2\r3 , 4\r",
	} {
		same(t, text, Options{}, numbers("x", 1, 3), numbers("y", 2, 4))
	}
	same(t, "# x y\n1 2\n3 4\n", Options{Expect: []string{"y"}}, numbers("x", 1, 3), numbers("y", 2, 4))
	same(t, "x,y\napples,furlongs\n1,2\n3,4\n", Options{Expect: []string{"Y"}}, numbers("x", 1, 3), numbers("y", 2, 4))
	same(t, "# x y\n1 2\n3 4\n", Options{}, numbers("c1", 1, 3), numbers("c2", 2, 4))
	same(t, "NA,NA\n1,2\n", Options{}, numbers("c1", nan, 1), numbers("c2", nan, 2))
	same(t, "x,400\n1,2\n3,4\n", Options{}, numbers("x", 1, 3), numbers("400", 2, 4))
	same(t, "x\n1,5\n2,25\n", Options{}, numbers("x", 1.5, 2.25))
	same(t, "x\n1\n\"\"\n3\n", Options{}, numbers("x", 1, nan, 3))
	same(t, "x,y\n1,2\n3,\n,4\n", Options{}, numbers("x", 1, 3, nan), numbers("y", 2, nan, 4))
	same(t, "x,y\n", Options{}, Column{Name: "x", Values: []float64{}}, Column{Name: "y", Values: []float64{}})
	same(t, "\"x\" \"y\"\n\"1\" 5 6\n\"2\" 7 8\n", Options{}, numbers("row", 1, 2), numbers("x", 5, 7), numbers("y", 6, 8))
	same(t, "site,y\n#1,2\n\"a,\n\"\"b\"\"\",4\n", Options{}, Column{Name: "site", Text: []string{"#1", "a,\n\"b\""}}, numbers("y", 2, 4))
	same(t, "soil,crop\nclay,rye\nsand,None\n", Options{}, Column{Name: "soil", Text: []string{"clay", "sand"}}, Column{Name: "crop", Text: []string{"rye", "None"}})
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string][]float64{
		"1.0D+03;0\n−2.5;0\n+.5e1;0":       {1000, -2.5, 5},
		"1.234,5;0\n1.234;0\n2;0":          {1234.5, 1234, 2},
		"1,234.5;0\n12,34,567;0\n2;0":      {1234.5, 1234567, 2},
		"1\u00a0234,5;0\n1'000;0\n1 000;0": {1234.5, 1000, 1000},
		"1,234;0,5\n2,345;0\n3;0":          {1.234, 2.345, 3},
		"1,234;0.5\n2,345;0\n3;0":          {1234, 2345, 3},
		"#DIV/0!;0\n1;0\n#REF!;0":          {nan, 1, nan},
		"n/a;0\n-;0\n1;0":                  {nan, nan, 1},
	} {
		_, got, err := parse("x;y\n"+text, Options{})
		if err != nil || !cmp.Equal(got[0].Values, want, cmpopts.EquateNaNs()) {
			t.Errorf("%q: got %v (%v), want %v", text, got, err, want)
		}
	}
	same(t, "x;y\n1,234;-999.0\n", Options{Decimal: "point", Missing: []string{"-999"}}, numbers("x", 1234), numbers("y", nan))
}

func TestDates(t *testing.T) {
	for text, want := range map[string]float64{
		"2021-03-04": day, "2021/3/4": day, "2021-03": day - 3, "03/2021": day - 3, "March 2021": day - 3,
		"4 Mar 2021": day, "04-MAR-21": day, "March 4th, 2021": day, "Thu, 04 Mar 2021 06:00:00 GMT": day + 0.25,
		"2021-03-04T06:00:00Z": day + 0.25, "2021-03-04 06:00": day + 0.25, "2021-03-04T11:30+05:30": day + 0.25,
		"2021-03-03 22:00:00.000-0800": day + 0.25, "3/14/2021 6:00 PM": day + 10.75, "14.03.2021 12:00 am": day + 10,
		"1901-01-01": -25202,
	} {
		same(t, "t;y\n"+text+";1\n", Options{}, Column{Name: "t", Values: []float64{want}, Date: true}, numbers("y", 1))
	}
	same(t, "t\n04/03/2021\n14/03/2021\n", Options{}, Column{Name: "t", Values: []float64{day, day + 10}, Date: true})
	same(t, "t\n03/04/2021\n", Options{Dates: "mdy"}, Column{Name: "t", Values: []float64{day}, Date: true})
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "t.csv: it has no rows",
		"x,y\n1,2\n\n3,\"1,204 m\"\n5,6\n":    `t.csv, line 4, column "y": "1,204 m" is not a number`,
		"x,y\n1,oops\n3,4\n5,6\n":             `line 2, column "y": "oops" is not a number`,
		"x,y\n1,2\n3,4\noops,6\n":             `line 4, column "x": "oops" is not a number`,
		"x,y\n1,0x10\n3,4\n5,1_0\n":           `line 2, column "y": "0x10" is not a number`,
		"x,y\n1,2\n3,4,5\n6,7\n":              "line 3: it has 3 cells, where the table has 2",
		"x,y\n1,2\n3,4\n5":                    "line 4: it has 1 cell,",
		"x,y\n1,2\n3,\"4\n5,6\n":              "line 3: a quote is never closed",
		"x;y\n1,234;1\n":                      "could be 1234 or 1.234; give --decimal",
		"x;y\n1,5;1\n2.5;1\n3,5;1\n":          `line 3, column "x": "2.5" has another decimal mark`,
		"t,y\n03/04/2021,1\n":                 "give --dates dmy or --dates mdy",
		"t,y\n13/04/2021,1\n04/13/2021,2\n":   "in another order",
		"t,y\n2021-02-28,1\n2021-02-30,2\n":   `"2021-02-30" is not a date`,
		"x,x\n1,2\n":                          `two columns are named "x"`,
		"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR": "it is not a table",
		"\x1f\x8b\x08\x00":                    "cannot decompress",
		"PK\x03\x04":                          "not an .xlsx workbook",
		"PAR1":                                "damaged Parquet",
		strings.Repeat("1,", MaxColumns+1):    "the limits are",
	} {
		if _, _, err := parse(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestSentinelDrawsANote(t *testing.T) {
	for text, notes := range map[string]int{"y\n3\n-999\n5\n": 1, "y\n-2000\n-999\n5\n": 0, "y\n3\n990\n999\n": 0} {
		if table, _, err := parse(text, Options{}); err != nil || len(table.Notes) != notes {
			t.Errorf("%q: %v", text, err)
		}
	}
}

var sample = []Column{
	{Name: "=name", Text: []string{"=1+1", "-x", "@a;b", "", "'+q", "# \"c\""}},
	numbers("value", -1.5, math.Nextafter(0.1, 1), nan, 1e-300, 123456789.125, 1.0/3),
	{Name: "at", Values: []float64{0, 18690.25, nan, -1, 2, 3}, Date: true},
}

func written(t testing.TB, name string) string {
	t.Helper()
	var out bytes.Buffer
	writer, err := WriterFor(name)
	if err != nil || writer(&out, sample) != nil {
		t.Fatal(name, err)
	}
	return out.String()
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	for _, name := range []string{"a.csv", "a.TSV", "a.csv.gz", "a.parquet"} {
		same(t, written(t, name), Options{}, sample...)
	}
}

func TestFormulasStayText(t *testing.T) {
	for name, want := range map[string]string{
		"a.csv":   "'=name,value,at\n'=1+1,-1.5,1970-01-01T00:00:00Z\n'-x,0.10000000000000002,2021-03-04T06:00:00Z\n\"'@a;b\",,\n",
		"a.jsonl": `{"=name":"=1+1","value":-1.5,"at":"1970-01-01T00:00:00Z"}` + "\n",
	} {
		if got := written(t, name); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want it to start %q", got, want)
		}
	}
}

func TestEchoKeepsSpellings(t *testing.T) {
	table, err := Read(strings.NewReader("a;b;c\n007;1,5;12\nNA;2,50;n.d.\n8;3;4\n"), "t", Options{})
	for j, want := range [][]string{{"007", "", "8"}, {"1.5", "2.5", "3"}, {"12", "n.d.", "4"}} {
		if err != nil || !slices.Equal(table.Echo(j).Text, want) {
			t.Errorf("column %d is not %q (%v)", j, want, err)
		}
	}
}

func BenchmarkMillionRows(b *testing.B) {
	text := []byte("lon,lat,temp\n")
	for i := range 1_000_000 {
		for j, end := range []byte(",,\n") {
			text = append(appendNumber(text, math.Round(1e7*math.Sin(float64(3*i+j)))/1e5), end)
		}
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, _, err := parse(string(text), Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
