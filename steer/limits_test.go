package steer_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/steer"
)

var mixture = []steer.Range{{Name: "a", High: 1}, {Name: "b", High: 1}, {Name: "c", High: 1}}

func TestAMixtureSumsToOne(t *testing.T) {
	e := start(t, steer.Plan{Options: steer.Options{Within: mixture, SubjectTo: []string{"a+b+c=1", "a <= 2*b"}, Minimize: true}})
	a, y := run(t, e, 18, func(a, c float64) float64 { return (a-0.7)*(a-0.7) + (c-0.1)*(c-0.1) })
	// On the wall a = 2b, where c = 1 − 1.5a, the least is at a = 41/65.
	near(t, "the best a", a[floats.MinIdx(y)], 41.0/65, 0.005)
	m, err := e.Model(t.Context())
	must(t, err)
	inputs, _ := m.Data()
	batch := suggest(t, m, 3, steer.Options{Within: mixture, SubjectTo: []string{"a+b+c=1", "a <= 2*b"}})
	for _, table := range []krig.Table{inputs, batch.Points} {
		for row := range table.Len() {
			a, b, c := table[0].Values[row], table[1].Values[row], table[2].Values[row]
			near(t, "the sum", a+b+c, 1, 1e-11)
			if min(a, b, c) < 0 || a > 2*b+1e-11 {
				t.Errorf("%v, %v, %v breaks a limit", a, b, c)
			}
		}
	}
}

func TestTheFirstPointsFillWhatTheLimitsLeave(t *testing.T) {
	points := ask(t, start(t, steer.Plan{Options: steer.Options{Within: mixture, SubjectTo: []string{"a + b + c <= 0.1"}}}), 12)
	sums := make([]float64, 12)
	for _, c := range points {
		floats.Add(sums, c.Values)
	}
	if floats.Max(sums) > 0.1+1e-12 || floats.Min(sums) > 0.08 || stat.StdDev(points[0].Values, nil) < 0.01 {
		t.Errorf("got %v", points)
	}
}

func TestLimitsOnStepsLogarithmsAndCandidates(t *testing.T) {
	tenths := span(11, 0, 1)
	for _, within := range [][]steer.Range{
		{{Name: "a", Values: tenths}, {Name: "b", Values: tenths}, {Name: "c", Values: tenths}},
		{{Name: "a", Values: tenths}, {Name: "b", High: 1}, {Name: "c", Low: 0.25, High: 0.25}},
		{{Name: "a", Low: 1e-6, High: 1, Log: true}, {Name: "b", High: 1}, {Name: "c", High: 1}},
	} {
		points := ask(t, start(t, steer.Plan{Options: steer.Options{Within: within, SubjectTo: []string{"1 - c = (2*a + 2*b)/2"}}}), 6)
		for row, a := range points[0].Values {
			near(t, "the sum", a+points[1].Values[row]+points[2].Values[row], 1, 1e-11)
			if !within[0].Log && !slices.Contains(tenths, a) {
				t.Errorf("%v is not one of the steps", a)
			}
		}
		if within[0].Log && floats.Min(points[0].Values) > 1e-4 {
			t.Errorf("the logarithm is not covered by %v", points[0].Values)
		}
	}
	m := fit(t, curve(math.Sin, 0, 1, 2), krig.Options{}, "rbf(length=1, sd=1)", "zero", "0.1")
	chosen := suggest(t, m, 1, steer.Options{Candidates: krig.Table{column("x", 9, 1.5, 3, 8)}, SubjectTo: []string{"1 <= x <= 4"}})
	if chosen.Rows[0] != 2 {
		t.Errorf("got row %d", chosen.Rows[0])
	}
}

func TestFaultyLimitsAndRequirements(t *testing.T) {
	for want, o := range map[string]steer.Options{
		"no <=, >= or =":        {SubjectTo: []string{"a+b"}},
		"multiplies two":        {SubjectTo: []string{"a*b<=1"}},
		"not linear":            {SubjectTo: []string{"sin(a)<=1"}},
		"write a *":             {SubjectTo: []string{"2a<=1"}},
		`no input "d"`:          {SubjectTo: []string{"a+d=1"}},
		"cancel":                {SubjectTo: []string{"a-a<=1"}},
		"two numbers":           {SubjectTo: []string{"1<2"}},
		"no point of the box":   {SubjectTo: []string{"a+b>=1.5", "a+b+c<=1"}},
		"one measured column":   {Require: []string{"u+v<=1"}},
		"leaves cost no room":   {Require: []string{"cost<=1", "cost>=2"}},
		"is an input":           {Require: []string{"a<=1"}},
		"needs numbers above 0": {Within: []steer.Range{{Name: "a", High: 1, Log: true}}},
	} {
		if o.Within == nil {
			o.Within = mixture
		}
		_, err := steer.New(t.Context(), steer.Plan{Options: o})
		if fails(t, err, want); !errors.Is(err, steer.ErrOptions) {
			t.Errorf("%v is not laid at the options", err)
		}
	}
}

func decades(rate, _ float64) float64 { return math.Pow(math.Log10(rate)+3.7, 2) }

var rates = []steer.Range{{Name: "x", Low: 1e-6, High: 1, Log: true}}

func TestALogAxis(t *testing.T) {
	e := start(t, steer.Plan{Options: steer.Options{Within: rates, Minimize: true}})
	x, y := run(t, e, 12, decades)
	near(t, "the best rate's logarithm", math.Log10(x[floats.MinIdx(y)]), -3.7, 0.02)
	m, err := e.Model(t.Context())
	must(t, err)
	p, err := m.Predict(t.Context(), krig.Table{column("x", 3e-5)}, krig.PredictOptions{})
	must(t, err)
	near(t, "the model's value", p.Mean[0], decades(3e-5, 0), 0.02)
	fails(t, e.Tell(curve(same, 0)), "0 has no logarithm")
}

func TestSuggestRefitsForALogAxisAndForWildValues(t *testing.T) {
	table := curve(func(x float64) float64 { return decades(x, 0) }, floats.LogSpan(make([]float64, 10), 1e-6, 1)...)
	table[1].Values[7] = 1e4
	m, err := krig.Fit(t.Context(), table, krig.Options{Y: []string{"y"}})
	must(t, err)
	chosen := suggest(t, m, 1, steer.Options{Within: rates, Minimize: true})
	near(t, "the rate's logarithm", math.Log10(chosen.Points[0].Values[0]), -3.7, 0.1)
	if said := strings.Join(chosen.Warnings, "\n"); !strings.Contains(said, "--no-warp") || !strings.Contains(said, "log(x)") {
		t.Errorf("it said %q", said)
	}
}

func TestWildValues(t *testing.T) {
	lowest := func(warp bool, sign float64) (y float64, said []string) {
		plan := steer.Plan{Options: steer.Options{Within: along(0, 6), Acquire: "ei", Minimize: sign > 0, Warp: &warp}}
		plan.Warn = func(w string) { said = append(said, w) }
		e := start(t, plan)
		wild := func(x float64) float64 {
			if x > 3.5 && x < 4.2 {
				return sign * 1e4
			}
			return sign * math.Sin(x)
		}
		must(t, e.Tell(curve(wild, span(7, 0, 6)...)))
		_, values := run(t, e, 4, func(x, _ float64) float64 { return wild(x) })
		floats.Scale(sign, values)
		return floats.Min(values), said
	}
	for _, sign := range []float64{1, -1} {
		y, said := lowest(true, sign)
		if near(t, "the lowest value", y, -1, 1e-3); len(said) != 1 || !strings.Contains(said[0], "counts as a failure") {
			t.Errorf("it said %q", said)
		}
	}
	if y, said := lowest(false, 1); y < -0.999 || said != nil {
		t.Errorf("without a warp it found %v and said %q, so the case shows nothing", y, said)
	}
}

func TestARequirement(t *testing.T) {
	// The highest x + b inside a disc, which is small enough that the first points miss it.
	e := start(t, steer.Plan{Options: steer.Options{Within: mixture[:2], Require: []string{"cost <= 0.01"}}, Initial: 4})
	best := 0.0
	for range 20 {
		point := ask(t, e, 1)
		a, b := point[0].Values[0], point[1].Values[0]
		row := krig.Table{point[0], point[1], column("y", a+b), column("cost", (a-0.3)*(a-0.3)+(b-0.4)*(b-0.4))}
		must(t, e.Tell(row))
		meets, err := e.Meets(row)
		if must(t, err); meets[0] {
			best = max(best, a+b)
		}
	}
	near(t, "the best value", best, 0.7+0.1*math.Sqrt2, 0.005)
	fails(t, e.Tell(krig.Table{column("a", 0), column("b", 0), column("y", 0)}), `no column "cost"`)
}

func TestSuggestUnderARequirement(t *testing.T) {
	x := span(9, 0, 4)
	table := append(curve(same, x...), column("cost", floats.MulTo(make([]float64, 9), x, x)...))
	m := fit(t, table, krig.Options{Y: []string{"y", "cost"}}, "rbf(length=3)", "constant", "1e-4")
	for _, name := range []string{"", "ucb", "thompson", "pi"} {
		chosen := suggest(t, m, 1, steer.Options{Within: along(0, 4), Require: []string{"Cost<=5"}, Acquire: name, Margin: 0.2})
		near(t, "the point of "+name, chosen.Points[0].Values[0], math.Sqrt(5), 0.04)
	}
	_, err := steer.Suggest(t.Context(), m, 1, steer.Options{Within: along(0, 4), Require: []string{"price<=5"}})
	fails(t, err, `no measured column "price"`)
}
