package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const day = 18690 // 2021-03-04

// withY makes a table of a column, given as its name and cells with bars between them.
func withY(column string) string { return strings.ReplaceAll(column, "|", "\t0\n") + "\t0\n" }

func firstColumn(column string, o Options) (*Table, Column, error) {
	t, err := Read(strings.NewReader(strings.Replace(withY(column), "\t0", "\ty", 1)), "t", o)
	if err != nil {
		return nil, Column{}, err
	}
	c, err := t.Column(0)
	return t, c, err
}

func near(a, b []float64) bool {
	return cmp.Equal(a, b, cmpopts.EquateNaNs(), cmpopts.EquateApprox(0, 1e-9))
}

func TestNotations(t *testing.T) {
	for column, want := range map[string][]float64{
		`lat|12°30'36"N|0°30'S|NA|12.5`:                 {12.51, -0.5, nan, 12.5},
		"lon|12º 30′ 36″ W|E 3° 7,5'|-0°30'|12°30'36''": {-12.51, 3.125, -0.5, 12.51},
		"Latitude (DMS)|12 30 36 S|12:30:36|-12-30-36":  {-12.51, 12.51, -12.51},
		"lat|12d30m36s|12d30m36sS|12 30 36s":            {12.51, -12.51, -12.51},
		"lat|47 30.120|7 06.000":                        {47.502, 7.1},
		"lon|3.2W|W3.2|3,2 e|-3.2W":                     {-3.2, -3.2, 3.2, -3.2},
		"lon|00730.60E|1223036W":                        {7.51, -122.51},
		"lon|3.5 O|2 E":                                 {-3.5, 2},
		"lon|3.5 O|2 W":                                 {3.5, -2},
		"where|12°30'S|13°S":                            {-12.5, -13},
		"where|12.5 S|13 N":                             {-12.5, 13},
		"power|12.5 W|13 W":                             {12.5, 13},
		"cover|45%|7.5 %|0|":                            {45, 7.5, 0, nan},
		"depth|1 204,5 m|−3m|1e3 m":                     {1204.5, -3, 1000},
		"depth|12ft|3ft":                                {12, 3},
		"t|25°C|-3.5 °C":                                {25, -3.5},
		"flux|2 µmol m-2|3 µmol m-2":                    {2, 3},
		"cost|$1,204.50|$3":                             {1204.5, 3},
		"time|06:30|6:45:36 pm|14h30":                   {6.5, 18.76, 14.5},
	} {
		table, c, err := firstColumn(column, Options{})
		if err != nil || !near(c.Values, want) || c.Date || len(table.Notes) != 1 {
			t.Errorf("%q: got %v (%v), want %v and a note", column, c, err, want)
			continue
		}
		if _, c, _ = firstColumn(column, Options{Text: table.Names[:1]}); c.Text == nil {
			t.Errorf("%q does not stay text", column)
		}
	}
	same(t, "x,y\n1234.5E,2310.5N\n", Options{}, numbers("x", 1234.5), numbers("y", 2310.5))
	same(t, "x,y,v\n3.5W,40.5N,1\n", Options{}, numbers("x", -3.5), numbers("y", 40.5), numbers("v", 1))
	same(t, "lat,lon,v\n12 30 0 N,3 15 0 W,45%\n1 30 0 N,3 45 0 W,5%\n", Options{}, numbers("lat", 12.5, 1.5), numbers("lon", -3.25, -3.75), numbers("v", 45, 5))
}

func TestLabelsStayText(t *testing.T) {
	for _, column := range []string{"plot|1A|2A|3A", "plot|1N|2S", "rank|4th|5th", "ratio|1:10|1:20", "age|<5|5-10|>10", "dose|1 kg|500 g", "x|47 30.123|7 06.000"} {
		if _, c, err := firstColumn(column, Options{}); err != nil || strings.Join(append([]string{c.Name}, c.Text...), "|") != column {
			t.Errorf("%q: got %v (%v)", column, c, err)
		}
	}
}

func TestCensoredCellsAreTextInPlainSpelling(t *testing.T) {
	for _, column := range []string{"c|<0.8|1.5|>100|NA", "c|< 0,8|1,5|≥100|", "c|<0.8|1.5 mg/L|>100 mg/L|-", "c|<=0.80|1.50|>1e2|-999"} {
		_, c, err := firstColumn(column, Options{Missing: []string{"-999"}})
		if want := (Column{Name: "c", Text: []string{"<0.8", "1.5", ">100", ""}}); err != nil || !cmp.Equal(c, want) {
			t.Errorf("%q: got %v (%v)", column, c, err)
		}
	}
	_, c, err := firstColumn("c"+strings.Repeat("|2", 9001)+"|<1"+strings.Repeat("|2", 9), Options{})
	if err != nil || c.Text == nil || c.Text[9001] != "<1" {
		t.Errorf("one among many is lost (%v)", err)
	}
}

func TestFaultsInNotations(t *testing.T) {
	for column, want := range map[string]string{
		"lat|12°30'N|12°75'N":                      `line 3, column "lat": "12°75'N" is not in degrees`,
		"lat|12.5E|13E":                            "the letter of the other coordinate",
		"lon|12.5 O|13 O":                          "could be east (Ost) or west",
		"d" + strings.Repeat("|5 m", 10) + "|1 km": `line 12, column "d": "1 km" is not a number in "m"`,
		"d" + strings.Repeat("|5%", 10) + "|0.05":  `"0.05" is not a number in "%"`,
		"c|<0.8|1.5|2|<LOD":                        `"<LOD" is not a number`,
		"t|15/06/01|15/06/02|15/06/03":             "could have the year first or last",
		"t|4 juin 2021|4 jui 2021":                 `"4 jui 2021" is not a date`,
	} {
		if _, _, err := firstColumn(column, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", column, err, want)
		}
	}
}

func TestMoreDates(t *testing.T) {
	for cells, want := range map[string][]float64{
		"4 mars 2021|1er AOÛT 2021|mar. 2 févr. 2021|4 juil. 2021 à 6h00": {0, 150, -30, 122.25},
		"4. März 2021|So., 14.03.2021 06:00 Uhr|4. Mrz 21|1. Dez. 2021":   {0, 10.25, 0, 272},
		"4 de marzo de 2021|1-dic-2021|1º de março de 2021|1 giugno 2021": {0, 272, -3, 89},
		"4 mrt 2021|1 maj 2021|4 marca 2021 r.|4. března 2021":            {0, 58, 0, 0},
		"4. maaliskuuta 2021|4 марта 2021 г.|2021. március 4.|2021年3月4日":  {0, 0, 0, 0},
		"04MAR2021|20210304T060000Z|20210304 06:00":                       {0, 0.25, 0.25},
		"20210304|20220101|NA":                                  {0, 303, nan},
		"202103040600|202103041800":                             {0.25, 0.75},
		"2021-Q1|Q2 2021|2021q3|2021-W09|2020W53|Mar-21|Okt-21": {-62, 28, 119, -3, -66, -3, 211},
		"202103|202104":                                         {-3, 28},
		"2021063|2021064":                                       {0, 1},
		"21-03-04|21-03-30|21-04-02|21-04-20":                   {0, 26, 29, 47},
		"98/03/04|21/03/04":                                     {-8401, 0},
		"04/03/21|14/03/21|02/04/21":                            {0, 10, 29},
	} {
		_, c, err := firstColumn("date|"+cells, Options{})
		for i := range want {
			want[i] += day
		}
		if err != nil || !c.Date || !near(c.Values, want) {
			t.Errorf("%q: got %v (%v), want %v", cells, c, err, want)
		}
	}
	for order, cell := range map[string]string{"ymd": "210304", "dmy": "04032021", "mdy": "030421"} {
		if _, c, err := firstColumn("date|"+cell, Options{Dates: order}); !near(c.Values, []float64{day}) {
			t.Errorf("%s as %s: got %v (%v)", cell, order, c, err)
		}
	}
}

func TestDigitsAreDatesOnlyWithCause(t *testing.T) {
	run := ""
	for i := range 12 {
		run += fmt.Sprint("|", 20210301+i)
	}
	for _, c := range []struct {
		column string
		o      Options
		dated  bool
	}{
		{"when" + run, Options{}, true},
		{"sample_id" + run, Options{}, false},
		{"date" + run, Options{Dates: "none"}, false},
		{"date" + run, Options{Inputs: map[string]bool{"date": false}}, false},
		{"date|210304|210305", Options{}, false},
		{"when|20210304", Options{}, false},
		{"when|20210304", Options{Inputs: map[string]bool{"when": true}}, true},
		{"time|1701011200|1701011201", Options{}, false},
	} {
		if _, got, err := firstColumn(c.column, c.o); err != nil || got.Date != c.dated {
			t.Errorf("%q with %v: got %v (%v)", c.column, c.o, got, err)
		}
	}
}

func TestTimeOfDayJoinsItsDate(t *testing.T) {
	for _, text := range []string{
		"date,time,y\n2021-03-04,06:00,1\n2021-03-14,18:00:00,2\n",
		"Uhrzeit;Datum;y\n6:00;04.03.2021;1\n18:00;14.03.2021;2\n",
		"Date,Time (UTC),y\n3/4/2021,6:00 AM,1\n3/14/2021,6:00 p.m.,2\n",
		"date,hhmm,y\n20210304,0600,1\n20210314,1800,2\n",
		"2021-03-04 06:00 1\n2021-03-14 18:00 2\n",
	} {
		table, columns, err := parse(text, Options{})
		if err != nil {
			t.Fatal(text, err)
		}
		dates := 0
		if table.Absorbed(0) {
			dates = 1
		}
		if !table.Absorbed(1-dates) || !near(columns[dates].Values, []float64{day + 0.25, day + 10.75}) || hasTime(table.Echo(dates).Values) {
			t.Errorf("%q: got %v", text, columns)
		}
	}
	days := Column{Name: "date", Values: []float64{day}, Date: true}
	same(t, "date,time\n2021-03-04,06:00\n", Options{Expect: []string{"time"}}, days, numbers("time", 6))
	same(t, "date,time\n2021-03-04,06:00\n", Options{Text: []string{"time"}}, days, Column{Name: "time", Text: []string{"06:00"}})
	same(t, "date,sunrise\n2021-03-04,06:00\n", Options{}, days, Column{Name: "sunrise", Text: []string{"06:00"}})
}

// measured describes the columns that are numbers.
func measured(text string, o Options) string {
	_, columns, err := parse(text, o)
	if err != nil {
		return err.Error()
	}
	var parts []string
	for _, c := range columns {
		if c.Values != nil {
			parts = append(parts, fmt.Sprint(c.Name, c.Values))
		}
	}
	return strings.Join(parts, " ")
}

func TestPoints(t *testing.T) {
	for text, want := range map[string]string{
		"g,v\nPOINT (7.5 46),1\nPOINT EMPTY,2\n,3\n":                        "lon[7.5 NaN NaN] lat[46 NaN NaN] v[1 2 3]",
		"g,v\nSRID=2056;point(5e5 200),1\nSRID=2056;MULTIPOINT ((1 2)),2\n": "x[500000 1] y[200 2] v[1 2]",
		"g,y\nPOINT Z (500 600 1),1\nPOINT (500 600 2),2\n":                 "g_x[500 500] g_y[600 600] z[1 2] y[1 2]",
		"g,v\nPOINT Z (1 2 0),1\nPOINT M (3 4 9),2\n":                       "lon[1 3] lat[2 4] v[1 2]",
		"g,v\n\"c(1, 2)\",1\n":                                              "lon[1] lat[2] v[1]",
		"g,v\n0101000020E6100000000000000000F03F0000000000000040,1\n":       "lon[1] lat[2] v[1]",
		"g\tv\n{\"type\":\"Point\",\"coordinates\":[1,2]}\t1\n":             "lon[1] lat[2] v[1]",
		"g,e,n\nPOINT (500 600),500,600\n":                                  "e[500] n[600]",
		"g,v\nPOINT (1 2),1\n\"LINESTRING (1 2, 3 4)\",2\n":                 `t.csv, line 3, column "g": "LINESTRING (1 2, 3 4)" is not a point`,
	} {
		if got := measured(text, Options{}); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
	for inputs, want := range map[string]string{"x,y": "x[1] y[2]", "LON_DD,LAT_DD": "LON_DD[1] LAT_DD[2]", "depth": ""} {
		o := Options{Expect: strings.Split(inputs, ","), Inputs: map[string]bool{}}
		if got := measured("g\nPOINT (1 2)\n", o); got != want {
			t.Errorf("for a model of %s: got %s, want %s", inputs, got, want)
		}
	}
}
