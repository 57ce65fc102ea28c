package steer_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/steer"
)

var plane = []steer.Range{{Name: "a", Low: 0, High: 3}, {Name: "b", Low: 0, High: 2}}

func TestABoxBeatsAFineGrid(t *testing.T) {
	m, _ := problem(t, krig.Options{}, "0.01", 1e-4, same)
	var grid [][2]float64
	for _, a := range span(91, 0, 3) {
		for _, b := range span(61, 0, 2) {
			grid = append(grid, [2]float64{a, b})
		}
	}
	for _, name := range []string{"variance", "gradient", "curvature", "ei", "ucb"} {
		box := suggest(t, m, 1, steer.Options{Within: plane, Acquire: name}).Values[0]
		if best := suggest(t, m, 1, steer.Options{Candidates: tableOf(grid), Acquire: name}).Values[0]; box < best*(1-1e-4) || box > best*1.02 {
			t.Errorf("%s: the box gives %v, and the grid %v", name, box, best)
		}
	}
}

// closest is the least distance between two of some values.
func closest(values ...float64) float64 {
	values = slices.Sorted(slices.Values(values))
	return floats.Min(floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1]))
}

func TestBatchesSpreadOutHoweverNoisyTheData(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	data := curve(func(x float64) float64 { return math.Sin(x) + random.NormFloat64()/2 }, span(60, 0.5, 9.5)...)
	m := fit(t, data, krig.Options{}, "matern52(length=1.5, sd=1)", "constant", "0.5")
	for _, name := range acquisitions {
		x := suggest(t, m, 4, steer.Options{Within: along(0, 10), Acquire: name, Between: []float64{0, 0.5}}).Points[0].Values
		if closest(x...) < 0.12 || floats.Max(x)-floats.Min(x) < 3 || floats.Min(x) < 0 || floats.Max(x) > 10 {
			t.Errorf("%s: got %v", name, x)
		}
	}
}

func TestConstantValuesAndOneRowGetANewPoint(t *testing.T) {
	five := func(float64) float64 { return 5 }
	everySolver(t, func(t *testing.T, o krig.Options) {
		for _, data := range []krig.Table{curve(five, 0, 1, 2), curve(five, 1)} {
			m := fit(t, data, o, "auto", "constant", "fit")
			names := acquisitions
			if o.Solver != "exact" {
				names = []string{"variance", "ei", "ucb"}
			}
			for _, name := range names {
				options := steer.Options{Within: along(0, 2), Acquire: name, Between: []float64{4, 6}}
				if x := suggest(t, m, 1, options).Points[0].Values[0]; closest(append(data[0].Values, x)...) < 0.1 || x < 0 || x > 2 {
					t.Errorf("%s: got %v after %v", name, x, data[0].Values)
				}
				options.Within, options.Candidates = nil, krig.Table{column("x", append(data[0].Values, 0.5)...)}
				near(t, name+"'s candidate", suggest(t, m, 1, options).Points[0].Values[0], 0.5, 0)
			}
		}
	})
}

func TestAcquisitionPerCost(t *testing.T) {
	m, g := problem(t, krig.Options{}, "0.01", 1e-4, same)
	from := [2]float64{1.4, 0.5}
	s := suggest(t, m, 3, steer.Options{
		Candidates: tableOf(candidates), Cost: map[string]float64{"a": 20, "b": 5}, From: map[string]float64{"a": from[0], "b": from[1]},
	})
	for _, row := range s.Rows {
		var worth []float64
		for _, p := range candidates {
			worth = append(worth, g.cov(p, p)/(1+math.Hypot(20*(p[0]-from[0]), 5*(p[1]-from[1]))))
		}
		near(t, "the row", float64(row), float64(floats.MaxIdx(worth)), 0)
		from = candidates[row]
		g = g.with(from, 0, g.noise)
	}
	if free := suggest(t, m, 1, steer.Options{Candidates: tableOf(candidates)}); free.Rows[0] == s.Rows[0] {
		t.Error("the cost changed nothing")
	}
}

func TestSeveralTargets(t *testing.T) {
	nan := math.NaN()
	data := krig.Table{column("x", span(7, 0, 6)...), column("u", 0, 1, 0, -1, 0.5, nan, nan), column("v", nan, nan, 300, -200, 100, 400, 0)}
	m := fit(t, data, krig.Options{Y: []string{"u", "v"}}, "rbf(x, length=1)", "constant", "0.01")
	o, sum := steer.Options{Candidates: krig.Table{column("x", 2.5)}}, 0.0
	for target, variance := range map[string]float64{"u": 0.55, "v": 57_000} { // of their measurements
		p, err := m.Predict(t.Context(), o.Candidates, krig.PredictOptions{Target: target})
		must(t, err)
		sum += p.SD[0] * p.SD[0] / variance
	}
	near(t, "the variance of both", suggest(t, m, 1, o).Values[0], sum, 1e-9)
	for _, name := range []string{"ei", "ucb", "thompson"} {
		for target, want := range map[string]float64{"u": 1.01, "v": 4.99} {
			o = steer.Options{Candidates: krig.Table{column("x", 1.01, 3.01, 4.99)}, Acquire: name, Target: target}
			if target == "u" {
				o.Candidates[0].Values[2] = 4.01 // where u is known
			} else {
				o.Candidates[0].Values[0] = 2.01
			}
			near(t, name+" for "+target, suggest(t, m, 1, o).Points[0].Values[0], want, 0)
		}
	}
	_, err := steer.Suggest(t.Context(), m, 1, steer.Options{Within: along(0, 1), Acquire: "ei"})
	fails(t, err, "needs one target")
}

func TestTasksOfALongTable(t *testing.T) {
	data := append(curve(math.Sin, 0, 1, 2, 3, 4, 0, 1), krig.Column{Name: "metal", Text: []string{"Cd", "Cd", "Cd", "Cd", "Cd", "Ni", "Ni"}})
	m := fit(t, data, krig.Options{Task: "metal"}, "matern32(x, length=1)", "constant", "0.1")
	for want, box := range map[string][]steer.Range{"Ni": along(0, 4), "Cd": append(along(0, 4), steer.Range{Name: "metal", Levels: []string{"Cd"}})} {
		if metal, _ := suggest(t, m, 1, steer.Options{Within: box}).Points.Column("metal"); metal.Text[0] != want {
			t.Errorf("got %v, want %s", metal.Text, want)
		}
	}
}

func TestInformationPrefersAQuietCandidate(t *testing.T) {
	m := fit(t, append(curve(same, 0), column("sd", 0.1)), krig.Options{NoiseColumn: "sd"}, "rbf(length=1, sd=1)", "zero", "fit")
	s := suggest(t, m, 1, steer.Options{Candidates: krig.Table{column("x", 30, 20), column("sd", 2, 0.5)}, Acquire: "information"})
	near(t, "the information", s.Values[0], math.Log(1+1/0.25)/2, 1e-9)
}

func TestFaultyOptions(t *testing.T) {
	m := fit(t, curve(math.Sin, 0, 1, 2), krig.Options{}, "rbf(length=1, sd=1)", "zero", "0.1")
	for want, o := range map[string]steer.Options{
		"either a box or candidates":   {},
		`did you mean "thompson"`:      {Within: along(0, 1), Acquire: "thomson"},
		"the lower first":              {Within: along(1, 0)},
		"two finite ends":              {Within: along(0, math.Inf(1))},
		"given twice":                  {Within: append(along(0, 1), along(0, 2)...)},
		`no input "z"`:                 {Within: []steer.Range{{Name: "z"}}},
		"a range of numbers":           {Within: []steer.Range{{Name: "x", High: 1, Date: true}}},
		"two values to lie between":    {Within: along(0, 1), Acquire: "range"},
		`no target "u"`:                {Within: along(0, 1), Target: "u"},
		"its current position":         {Within: along(0, 1), Cost: map[string]float64{"x": 1}},
		"which is negative":            {Within: along(0, 1), Cost: map[string]float64{"x": -1}},
		"the margin must be 0 or more": {Within: along(0, 1), Margin: math.NaN()},
	} {
		_, err := steer.Suggest(t.Context(), m, 1, o)
		if fails(t, err, want); !errors.Is(err, steer.ErrOptions) {
			t.Errorf("%v is not put down to the options", err)
		}
	}
	for want, c := range map[string]krig.Column{
		`row 2, column "x": an input is missing`: column("x", 1, math.NaN()),
		"cannot choose 2 points from 1":          column("x", 5),
		"no point is left":                       column("x", 5, 5),
		"has no rows":                            column("x"),
		`no column "x"`:                          column("z", 1, 2),
		"holds text":                             {Name: "x", Text: []string{"a", "b"}},
	} {
		_, err := steer.Suggest(t.Context(), m, 2, steer.Options{Candidates: krig.Table{c}})
		fails(t, err, want)
	}
}
