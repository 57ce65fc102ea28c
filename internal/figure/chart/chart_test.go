package chart

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		notation  Notation
		low, high float64
		want      string
	}{
		{"", -0.35, 0.35, "−0.3|−0.2|−0.1|0|0.1|0.2|0.3"},
		{"", 1.7e9, 1.7e9 + 3, "1700000000|1700000000.5|1700000001|1700000001.5|1700000002|1700000002.5|1700000003"},
		{"", 0, 3e7, "0|5e6|1e7|1.5e7|2e7|2.5e7|3e7"},
		{"", 0, 0, "−1|−0.5|0|0.5|1"},
		{Longitude, 150, 215, "150°E|160°E|170°E|180°|170°W|160°W|150°W"},
		{Latitude, -90, 90, "90°S|60°S|30°S|0°|30°N|60°N|90°N"},
		{Logarithmic, 3, 120, "5|10|20|50|100"},
		{Date, -4400, 20000, "1960|1970|1980|1990|2000|2010|2020"},
		{Date, 19723, 20000, "Jan 2024|Mar 2024|May 2024|Jul 2024|Sep 2024"},
		{Date, 19722.5, 19723.5, "31 Dec 2023 12:00|15:00|18:00|21:00|1 Jan|03:00|06:00|09:00|12:00"},
	} {
		var labels []string
		for _, tick := range NewAxis("", c.notation, c.low, c.high).Ticks {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, "|"); got != c.want {
			t.Errorf("%s from %v to %v: got %s, want %s", c.notation, c.low, c.high, got, c.want)
		}
	}
}

func TestAnyRangeHasTicksThatDiffer(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := rapid.Float64Range(-10, 10).Draw(t, "low") * math.Pow10(rapid.IntRange(-30, 30).Draw(t, "power"))
		width := rapid.Float64Range(0, 10).Draw(t, "width") * math.Pow10(rapid.IntRange(-30, 30).Draw(t, "size"))
		a := NewAxis("", rapid.SampledFrom([]Notation{"", Date}).Draw(t, "notation"), low, low+width)
		if len(a.Ticks) < 2 {
			t.Fatalf("too few ticks in %+v", a)
		}
		for i, tick := range a.Ticks {
			if share := a.Share(tick.At); !(share > -0.001 && share < 1.001) || i > 0 && tick.Label == a.Ticks[i-1].Label {
				t.Fatalf("bad tick %d in %+v", i, a)
			}
		}
	})
}

func TestJSONKeepsWhatTellsValuesApart(t *testing.T) {
	text, err := json.Marshal([]any{Values{1 / 3., math.NaN(), 5}, Values{1000.01234567, 1000.03}, Places{1.7e9, 1.7e9 + 0.25, math.Inf(1)}})
	if want := "[[0.3333,null,5],[1000.01235,1000.03],[1700000000,1700000000.25,null]]"; err != nil || string(text) != want {
		t.Errorf("got %s and %v, want %s", text, err, want)
	}
}

func TestOneOutlierDoesNotWashOutAScale(t *testing.T) {
	values := []float64{1e6, math.NaN()}
	for i := range 1000 {
		values = append(values, float64(i))
	}
	if s := NewScale(Viridis, values); s.Min != 0 || s.Max > 1000 || s.Below || !s.Above {
		t.Errorf("got %+v", s)
	}
}

func cellsOf(l *Lattice) []float64 {
	return l.Image(func(cell int) float64 { return float64(cell) }).Values
}

func TestRowsFromTheNorthAreTurnedOver(t *testing.T) {
	l := Rectilinear([]float64{0, 1, 2}, []float64{10, 5}, 100)
	if got := cellsOf(l); !slices.Equal(got, []float64{3, 4, 5, 0, 1, 2}) || l.Left != -0.5 || l.Top != 12.5 {
		t.Errorf("got %v in %+v", got, l)
	}
}

func TestALargeGridIsThinned(t *testing.T) {
	places := make([]float64, 3000)
	for i := range places {
		places[i] = float64(i)
	}
	if n := len(cellsOf(Rectilinear(places, places, 10_000))); n < 9000 || n > 10_000 {
		t.Errorf("got %d pixels", n)
	}
}

func TestASwathHasNoHolesAndNoSmear(t *testing.T) {
	const side = 20
	var x, y []float64
	for cell := range side * side { // a square, turned to a diamond
		x, y = append(x, float64(cell%side-cell/side)), append(y, float64(cell%side+cell/side))
	}
	l := Swath(x, y, side, 10_000)
	image := l.Image(func(cell int) float64 { return x[cell] })
	for across := 0.01; across < 1; across += 0.02 {
		for up := 0.01; up < 1; up += 0.02 {
			got, out := image.At(across, up), math.Abs(across-0.5)+math.Abs(up-0.5)
			if want := l.Left + across*(l.Right-l.Left); out < 0.5 && !(math.Abs(got-want) < 1.5) || out > 0.6 && Finite(got) {
				t.Fatalf("at %v, %v: got %v", across, up, got)
			}
		}
	}
}
