package heldout

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
)

func TestGroups(t *testing.T) {
	columns := krig.Table{{Text: []string{"a", "b", "a", "", "", "a", "b", "b"}}, {Values: []float64{1, 1, 1, 1, 1, 2, math.NaN(), math.NaN()}}}
	if got, want := Groups(columns), [][]int{{0, 2}, {1}, {3}, {4}, {5}, {6}, {7}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestProratedCoverageOfTrueCountsIsTheLevel(t *testing.T) {
	counts := distuv.Poisson{Lambda: 0.7}
	for _, level := range []float64{0.5, 0.95} {
		plain, prorated := 0.0, 0.0
		for y := 0.0; y < 30; y++ {
			rank := Rank{counts.CDF(y - 1), counts.CDF(y)}
			prorated += counts.Prob(y) * rank.Prorated(level)
			if rank.Inside(level) {
				plain += counts.Prob(y)
			}
		}
		if math.Abs(prorated-level) > 1e-9 || plain < level+0.03 {
			t.Errorf("at %v the coverage is %v, and prorated %v", level, plain, prorated)
		}
	}
}

// Of the six pairs of a 1 and a 0, four are in order and one is level.
func TestAUC(t *testing.T) {
	if got := AUC([]float64{0.9, 0.1, 0.5, 0.5, 0.3}, []float64{1, 0, 1, 0, 1}); got != 4.5/6 {
		t.Errorf("got %v", got)
	}
}

func TestWhichLayoutsFlatterAMap(t *testing.T) {
	u := rand.New(rand.NewPCG(1, 2)).Float64
	for name, c := range map[string]struct {
		place func(i int) (lon, lat float64)
		want  string
	}{
		"strewn":               {func(int) (float64, float64) { return u(), u() }, ""},
		"across the date line": {func(int) (float64, float64) { return math.Remainder(179+2*u(), 360), u() }, ""},
		"a slanting strip":     {func(int) (float64, float64) { along := 10 * u(); return along, along + u() }, ""},
		"a transect":           {func(i int) (float64, float64) { return float64(i) / 7, float64(i) / 9 }, ""},
		"a grid":               {func(i int) (float64, float64) { return float64(i % 20), float64(i / 20) }, ""},
		"tracks":               {func(i int) (float64, float64) { return float64(i % 4), 3 * u() }, "clustered"},
		"stations":             {func(i int) (float64, float64) { return float64(i % 4), float64(i % 5) }, "--group lon,lat"},
	} {
		inputs := krig.Table{{Name: "lon"}, {Name: "lat"}, {Name: "depth"}}
		for i := range 400 {
			lon, lat := c.place(i)
			for j, v := range []float64{lon, lat, u()} {
				inputs[j].Values = append(inputs[j].Values, v)
			}
		}
		s, err := MeasureSpacing(t.Context(), inputs)
		if err != nil || s.Flatters() != (c.want != "") || !strings.Contains(s.Warning(), c.want) {
			t.Errorf("%s: %+v, %v", name, s, err)
		}
	}
}
