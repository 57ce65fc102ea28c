package report

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/krig/krig"
)

func TestASeriesHasAForecastAndAForwardCheck(t *testing.T) {
	table, random := krig.Table{{Name: "day", Date: true}, {Name: "y"}}, rand.New(rand.NewPCG(1, 1))
	for day := range 80 {
		table[0].Values = append(table[0].Values, float64(19000+day))
		table[1].Values = append(table[1].Values, float64(day)+0.1*random.NormFloat64())
	}
	page, _, pictures := read(t, fit(t, table, "trend(day)", krig.Options{}), Options{})
	mean := pictures[0].Frames[0].Panels[0].Layers[3]
	if len(mean.Y) != 10 || math.Abs(mean.Y[9]-89) > 1 {
		t.Errorf("the forecast of a line is %v", mean.Y)
	}
	// Repeating the last value misses by 1 to 10.
	if check := between(page, "The forward check", "<"); !strings.Contains(check, "of the 30 measurements") || !strings.Contains(check, "last value is 5.") {
		t.Errorf("the forward check says %q", check)
	}
}

func TestAStarIsFolded(t *testing.T) {
	const period = 0.4321
	table, random := krig.Table{{Name: "t"}, {Name: "y"}}, rand.New(rand.NewPCG(1, 1))
	for range 60 {
		time := 100 * random.Float64()
		table[0].Values = append(table[0].Values, time)
		table[1].Values = append(table[1].Values, math.Sin(2*math.Pi*time/period)+0.02*random.NormFloat64())
	}
	page, _, pictures := read(t, fit(t, table, "cosine(t, period=0.4321)", krig.Options{}), Options{})
	if !strings.Contains(page, "folded at the period of 0.4321 in t") || strings.Contains(page, "The forecast") {
		t.Error("the report does not fold the star, or forecasts it")
	}
	layers := pictures[0].Frames[0].Panels[0].Layers
	dots, curve := layers[1], layers[2]
	for i, phase := range dots.X {
		if miss := dots.Y[i] - curve.Y[int(math.Round(phase*200))]; math.Abs(miss) > 0.1 {
			t.Fatalf("at phase %v a dot is %v from the curve", phase, miss)
		}
	}
}
