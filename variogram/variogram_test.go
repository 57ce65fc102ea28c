package variogram_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/variogram"
)

var must = solvertest.Must

type peer struct {
	Options                variogram.Options
	Centres, Semivariances []float64
	Pairs                  []int
}

// gstools reads what testdata/make.py wrote.
func gstools(t *testing.T) (table krig.Table, cases map[string]peer) {
	t.Helper()
	content, err := os.ReadFile("testdata/gstools.json")
	must(t, err)
	var file struct {
		Table map[string][]float64
		Cases map[string]peer
	}
	must(t, json.Unmarshal(content, &file))
	for _, name := range strings.Fields("x y i j z lon lat") {
		table = append(table, krig.Column{Name: name, Values: file.Table[name]})
	}
	return table, file.Cases
}

func estimate(t *testing.T, table krig.Table, o variogram.Options) *variogram.Variogram {
	t.Helper()
	v, err := variogram.Estimate(t.Context(), table, o)
	must(t, err)
	return v
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestAgainstGSTools(t *testing.T) {
	table, cases := gstools(t)
	for name, want := range cases {
		k := 0
		for _, c := range estimate(t, table, want.Options).Curves {
			for i, bin := range c.Bins {
				if bin.Pairs != want.Pairs[k] {
					t.Errorf("%s: bin %d has %d pairs, want %d", name, k, bin.Pairs, want.Pairs[k])
				}
				near(t, name+": a bin's centre", (bin.From+bin.To)/2, want.Centres[i], 1e-12)
				if bin.Pairs > 0 {
					near(t, name+": a semivariance", bin.Semivariance, want.Semivariances[k], 1e-12)
				}
				k++
			}
		}
		if k != len(want.Pairs) {
			t.Errorf("%s: got %d bins, want %d", name, k, len(want.Pairs))
		}
	}
}

func TestDirectionsOnTheGlobeAreThoseOfTheCompass(t *testing.T) {
	// At 60°N a degree of longitude is half as long as one of latitude.
	table := krig.Table{{Name: "lat", Values: []float64{59.9, 60.1}}, {Name: "lon", Values: []float64{179.8, -179.8}}, {Name: "z", Values: []float64{0, 2}}}
	v := estimate(t, table, variogram.Options{Y: "z", Directions: []float64{45, 63, 135}, Tolerance: 1, Bins: 1, MaxLag: 50})
	for k, want := range []int{1, 0, 0} {
		if got := v.Curves[k].Bins[0].Pairs; got != want {
			t.Errorf("%v° has %d pairs, want %d", v.Curves[k].Direction, got, want)
		}
	}
	near(t, "the lag", v.Curves[0].Bins[0].Lag, 0.2*111.195*math.Sqrt2, 1e-4)
}

func TestThreadsChangeNothing(t *testing.T) {
	table, _ := gstools(t)
	with := func(threads int) krig.Table {
		return estimate(t, table, variogram.Options{Y: "z", X: []string{"x", "y"}, Threads: threads, Rows: 100}).Table()
	}
	if !reflect.DeepEqual(with(1), with(3)) {
		t.Error("the tables differ")
	}
}

func TestWhatAModelExpects(t *testing.T) {
	table := krig.Table{{Name: "t"}, {Name: "z"}}
	for i := range 60 {
		table[0].Values = append(table[0].Values, float64(i))
		table[1].Values = append(table[1].Values, 2+math.Sin(float64(i)))
	}
	for _, c := range []struct {
		mean, transform  string
		slope, tolerance float64
	}{{"constant", "", 0, 1e-12}, {"constant", "log", 0, 1e-12}, {`expr("0.3*t")`, "", 0.3, 0.05}} {
		o := krig.Options{Y: []string{"z"}, Transform: c.transform}
		var errs [3]error
		o.Kernel, errs[0] = formula.Kernel("matern12(length=3, sd=2)")
		o.Mean, errs[1] = formula.Mean(c.mean)
		o.Noise, errs[2] = formula.Noise("0.5")
		must(t, errors.Join(errs[:]...))
		m, err := krig.Fit(t.Context(), table, o)
		must(t, err)
		v := estimate(t, table, variogram.Options{Model: m, Bins: 10, MaxLag: 10})
		for _, bin := range v.Curves[0].Bins[1:] {
			want := 0.25 + 4*(1-math.Exp(-bin.Lag/3)) + c.slope*c.slope*bin.Lag*bin.Lag/2
			near(t, "the model's semivariance under the mean "+c.mean, bin.Model, want, c.tolerance)
		}
		if v.Transform != c.transform {
			t.Errorf("the variogram has the transform %q, and the model %q", v.Transform, c.transform)
		}
	}
}

func TestFaults(t *testing.T) {
	table, _ := gstools(t)
	table = append(table[2:5:5], krig.Column{Name: "flat", Values: make([]float64, 150)}, krig.Column{Name: "u", Values: table[0].Values})
	for want, o := range map[string]variogram.Options{
		"no measured column":   {},
		`no column "w"`:        {Y: "w"},
		"name the coordinates": {Y: "z"},
		"named twice":          {Y: "z", X: []string{"z"}},
		"need a map":           {Y: "z", X: []string{"i"}, Directions: []float64{0}},
		"all at one place":     {Y: "z", X: []string{"flat"}},
		"has no logarithm":     {Y: "z", X: []string{"i"}, Transform: "log"},
		"from 0 to 90":         {Y: "z", Tolerance: 91},
		"greatest lag":         {Y: "z", MaxLag: math.NaN()},
	} {
		if _, err := variogram.Estimate(t.Context(), table, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
