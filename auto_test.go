package krig_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/score"
)

// survey measures a smooth map at random places.
func survey(n int, seed uint64, measure func(f float64, random *rand.Rand) float64) krig.Table {
	random, table := rand.New(rand.NewPCG(seed, 2)), krig.Table{{Name: "east"}, {Name: "north"}, {Name: "y"}}
	for range n {
		east, north := 10*random.Float64(), 10*random.Float64()
		for j, v := range []float64{east, north, measure(math.Sin(0.6*east)+math.Cos(0.5*north+0.2*east), random)} {
			table[j].Values = append(table[j].Values, v)
		}
	}
	return table
}

func plain(f float64, random *rand.Rand) float64  { return f + 0.2*random.NormFloat64() }
func skewed(f float64, random *rand.Rand) float64 { return math.Exp(2 + plain(f, random)) }

func counted(f float64, random *rand.Rand) float64 {
	return distuv.Poisson{Lambda: math.Exp(0.5 + f), Src: random}.Rand()
}

func scored(t *testing.T, m *krig.Model, test krig.Table) score.Scores {
	t.Helper()
	s, err := score.Test(t.Context(), m, test)
	must(t, err)
	return s
}

func asText(c krig.Column, spell func(float64) string) krig.Column {
	out := krig.Column{Name: c.Name}
	for _, v := range c.Values {
		out.Text = append(out.Text, spell(v))
	}
	return out
}

func TestAutoReadsTheKindOfY(t *testing.T) {
	for _, c := range []struct {
		want      string // in the printed kernel
		low, high float64
		measure   func(float64, *rand.Rand) float64
	}{
		{"", math.Inf(-1), math.Inf(1), plain},
		{"boxcox", 0, math.Inf(1), skewed},
		{"counts", 0, math.Inf(1), counted},
		{"zeros", 0, math.Inf(1), func(f float64, r *rand.Rand) float64 { return math.Pow(max(0, plain(f, r)), 2) }},
		{"bounded", 0, 1, func(f float64, r *rand.Rand) float64 { return min(max(0.5+plain(f, r)/2, 0), 1) }},
		{"bernoulli", 0, 1, func(f float64, r *rand.Rand) float64 {
			return distuv.Bernoulli{P: 1 / (1 + math.Exp(-2*f)), Src: r}.Rand()
		}},
	} {
		t.Run(c.want, func(t *testing.T) {
			train, test := survey(80, 1, c.measure), survey(300, 2, c.measure)
			m := recipe{}.fit(t, train)
			s := m.Summary()
			if _, after, _ := strings.Cut(s.Kernel, " | "); !strings.HasPrefix(after, c.want) || c.want == "" && after != "" || s.Draws < 2 {
				t.Fatalf("it chose %s, with %d draws", s.Kernel, s.Draws)
			}
			p := predict(t, m, test)
			for _, column := range append(p.Quantiles(1e-4, 0.9999), p.Mean) {
				if floats.Min(column) < c.low || floats.Max(column) > c.high {
					t.Errorf("predictions run from %v to %v", floats.Min(column), floats.Max(column))
				}
			}
			gaussian := recipe{kernel: "matern32"}.fit(t, train)
			if got, plain := scored(t, m, test), scored(t, gaussian, test); got.CRPS > 1.03*plain.CRPS || got.Coverage < 0.9 {
				t.Errorf("the CRPS is %v with coverage %v, and a plain fit's is %v", got.CRPS, got.Coverage, plain.CRPS)
			}
			if c.low == 0 && c.want != "boxcox" {
				warns(t, gaussian, "--likelihood '"+c.want)
			}

			// The printed formulas rebuild the most probable model, which --no-average keeps to.
			mode := recipe{Options: krig.Options{Average: new(bool)}}.fit(t, train)
			rebuilt := recipe{kernel: s.Kernel, mean: s.Mean, noise: s.Noise}.fit(t, train)
			allNear(t, "the rebuilt mean", predict(t, rebuilt, test).Mean, predict(t, mode, test).Mean, 1e-9)
			everythingWorks(t, m, survey(4, 3, c.measure))
		})
	}
}

// everythingWorks checks that the other answers agree with the prediction.
func everythingWorks(t *testing.T, m *krig.Model, points krig.Table) {
	t.Helper()
	p, err := m.Predict(t.Context(), points, krig.PredictOptions{Components: true, Gradient: true})
	must(t, err)
	c, err := m.Covariance(t.Context(), points, krig.CovarianceOptions{})
	must(t, err)
	const draws = 3000
	rows := sample(t, m, points, krig.SampleOptions{N: draws})
	for i, sd := range p.SD {
		near(t, "the covariance's sd", math.Sqrt(c.At(i, i)), sd, 1e-6*sd)
		near(t, "the samples' mean", floats.Sum(rows[i])/draws, p.Mean[i], 0.1*sd+1e-4)
	}
	loaded, err := load(saved(t, m))
	must(t, err)
	allNear(t, "the loaded mean", predict(t, loaded, points).Mean, p.Mean, 1e-12)
	updated, err := m.Update(t.Context(), points)
	must(t, err)
	if after := predict(t, updated, points); len(p.Components) == 0 || len(p.Gradient) != 2 || updated.Summary().N != m.Summary().N+points.Len() || missingAny(after.Mean) {
		t.Errorf("%d components, %d slopes, and after an update the means %v", len(p.Components), len(p.Gradient), after.Mean)
	}
}

func missingAny(values []float64) bool { return slices.ContainsFunc(values, math.IsNaN) }

func TestWhatTheUserGaveIsKept(t *testing.T) {
	table := survey(60, 1, skewed)
	for _, r := range []recipe{
		{kernel: "matern32"}, {noise: "2"}, {noise: "0.5..4"}, {mean: "10"},
		{Options: krig.Options{Transform: "none"}}, {Options: krig.Options{Likelihood: "gaussian"}},
	} {
		if s := r.fit(t, table).Summary(); s.Transform != "" || r.kernel != "" && (s.Draws > 0 || s.Likelihood != "") {
			t.Errorf("%v gives %s with %d draws", r, s.Kernel, s.Draws)
		}
	}
	yes := true
	mode, averaged := recipe{kernel: "matern32"}.fit(t, survey(12, 1, plain)), recipe{kernel: "matern32", Options: krig.Options{Average: &yes}}.fit(t, survey(12, 1, plain))
	if a, b := floats.Sum(predict(t, mode, table).SDObs), floats.Sum(predict(t, averaged, table).SDObs); b <= a || mode.Summary().Kernel != averaged.Summary().Kernel {
		t.Errorf("averaging takes the summed sd from %v to %v", a, b)
	}
}

func TestRowsThatTheChoiceRuledOutMakeItChooseAgain(t *testing.T) {
	m, err := recipe{}.fit(t, survey(60, 1, skewed)).Update(t.Context(), survey(2, 2, func(float64, *rand.Rand) float64 { return -1 }))
	must(t, err)
	if warns(t, m, "chosen again"); m.Summary().Transform != "" {
		t.Errorf("it kept %s", m.Summary().Kernel)
	}
	_, err = recipe{Options: krig.Options{Transform: "boxcox"}}.fit(t, survey(20, 1, skewed)).Update(t.Context(), survey(2, 2, func(float64, *rand.Rand) float64 { return -1 }))
	fails(t, err, `row 1, column "y": -1 is not positive`)
}

func TestSpoiltTablesFitAsCleanOnesDo(t *testing.T) {
	measure := func(f float64, random *rand.Rand) float64 { return 15 + 2*plain(f, random) }
	test := survey(200, 2, measure)
	clean := scored(t, recipe{}.fit(t, survey(80, 1, measure)), test).CRPS
	for warning, spoil := range map[string]func(krig.Table){
		"row 8 has":      func(table krig.Table) { table[2].Values[7] *= 10 },
		"row 30 has":     func(table krig.Table) { table[2].Values[29] = -999 },
		"80 rows copied": func(table krig.Table) { repeat(table, 80) },
		"9 rows copied":  func(table krig.Table) { repeat(table, 9) },
	} {
		table := survey(80, 1, measure)
		spoil(table)
		m := recipe{}.fit(t, table)
		warns(t, m, warning)
		near(t, "the CRPS where "+warning, scored(t, m, test).CRPS, clean, 0.04*clean)
	}
}

func repeat(table krig.Table, rows int) {
	for j, c := range table {
		table[j].Values = slices.Concat(c.Values, c.Values[:rows])
	}
}

func TestTrueReplicatesAreKept(t *testing.T) {
	for name, measure := range map[string]func(float64, *rand.Rand) float64{
		"rounded": func(f float64, random *rand.Rand) float64 { return math.Round(10*plain(f, random)) / 10 },
		"counts":  counted,
	} {
		table := survey(90, 1, measure)
		random := rand.New(rand.NewPCG(1, 1))
		for i := range table[2].Values {
			east, north := table[0].Values[i/3*3], table[1].Values[i/3*3]
			table[0].Values[i], table[1].Values[i], table[2].Values[i] = east, north, measure(math.Sin(east), random)
		}
		if s := (recipe{Options: krig.Options{Average: new(bool)}}).fit(t, table).Summary(); s.N != 90 {
			t.Errorf("%s: %d rows are left, with %q", name, s.N, s.Warnings)
		}
	}
}

func TestACovariateActsFarBeyondItsRange(t *testing.T) {
	withHeights := func(table krig.Table, low, high float64) krig.Table {
		heights := span(table.Len(), low, high)
		floats.AddScaled(table[2].Values, -0.006, heights)
		return append(table, krig.Column{Name: "height", Values: heights})
	}
	m, test := recipe{}.fit(t, withHeights(survey(60, 1, plain), 0, 800)), withHeights(survey(100, 2, plain), 2000, 3000)
	if s := scored(t, m, test); s.RMSE > 0.6 || s.Coverage < 0.9 {
		t.Errorf("the RMSE is %v and the coverage %v under %s", s.RMSE, s.Coverage, m.Summary().Mean)
	}
}

func TestErrorBarsAreNoise(t *testing.T) {
	table := append(survey(40, 1, plain), krig.Column{Name: "y_err", Values: span(40, 0.15, 0.25)})
	if s := (recipe{}).fit(t, table).Summary(); s.NoiseColumn != "y_err" || len(s.X) != 2 {
		t.Errorf("the inputs are %v, and the noise %q", s.X, s.NoiseColumn)
	}
	written := recipe{kernel: "rbf(length=[2, 2, 1])"}.fit(t, table) // a list of lengths counts on it
	if warns(t, written, "looks like the uncertainty"); len(written.Summary().X) != 3 {
		t.Errorf("the inputs are %v", written.Summary().X)
	}
}

func TestStationsHaveEffectsOfTheirOwn(t *testing.T) {
	stations, random := survey(25, 1, plain), rand.New(rand.NewPCG(1, 1))
	table := krig.Table{{Name: "east"}, {Name: "north"}, {Name: "time"}, {Name: "y"}}
	for i := range stations.Len() {
		own := random.NormFloat64()
		for range 6 {
			time := 10 * random.Float64()
			for j, v := range []float64{stations[0].Values[i], stations[1].Values[i], time, own + math.Sin(time+0.3*stations[0].Values[i]) + 0.05*random.NormFloat64()} {
				table[j].Values = append(table[j].Values, v)
			}
		}
	}
	if kernel := (recipe{}).fit(t, table).Summary().Kernel; !strings.Contains(kernel, "(east, north, metric=iso") && !strings.Contains(kernel, "white(east, north") || strings.Contains(kernel, "periodic") {
		t.Errorf("it chose %s", kernel)
	}
}

func TestLabelsAndLimitsAreReadFromText(t *testing.T) {
	table := survey(80, 1, plain)
	table[2] = asText(table[2], func(v float64) string { return map[bool]string{false: "absent", true: "present"}[v > 0] })
	m := recipe{}.fit(t, table)
	if p := predict(t, m, krig.Table{{Name: "east", Values: []float64{2, 8}}, {Name: "north", Values: []float64{0.5, 3}}}); p.Mean[0] < 0.8 || p.Mean[1] > 0.2 || m.Summary().Labels[1] != "present" {
		t.Errorf("the chances of %v are %v", m.Summary().Labels, p.Mean)
	}

	table, test := survey(100, 1, skewed), survey(200, 2, skewed)
	log := recipe{kernel: "matern52", Options: krig.Options{Transform: "log"}}
	whole := scored(t, log.fit(t, table), test).CRPS
	table[2] = asText(table[2], func(v float64) string {
		if v < 4 {
			return "<4"
		}
		return fmt.Sprint(v)
	})
	m = log.fit(t, table)
	near(t, "the CRPS", scored(t, m, test).CRPS, whole, 0.1*whole)
	for _, row := range m.Rows() {
		if (row.Censored < 0) != (table[2].Text[row.Index] == "<4") {
			t.Errorf("%+v is %q", row, table[2].Text[row.Index])
		}
	}
}

func TestImpossibleValuesAreNamed(t *testing.T) {
	for _, c := range []struct {
		likelihood string
		y, n       []float64
		want       string
	}{
		{"counts", []float64{1, 2, -1}, nil, `row 3, column "y": -1 is not a count`},
		{"poisson", []float64{1, 2.5, 0.5}, nil, `row 2, column "y": 2.5 is not a count`},
		{"binomial(trials=n)", []float64{1, 5, 0}, []float64{2, 4, 3}, `row 2, column "y": 5 successes are more than the 4 trials`},
		{"binomial", []float64{1, 5, 0}, nil, "needs the column that counts the trials"},
		{"counts(exposure=n)", []float64{1, 5, 0}, []float64{2, 4, 0}, `row 3, column "n": an exposure`},
		{"bounded(0, 1)", []float64{0, 1.5, 1}, nil, `row 2, column "y": 1.5 is not between`},
		{"bernoulli", []float64{1, 1, 1}, nil, "two classes"},
		{"bernoulli", []float64{1, 0, 2}, nil, `row 3, column "y": 2 is neither 0 nor 1`},
		{"zeros", []float64{0, 0, 0}, nil, "is 0 in every row"},
		{"gamma", []float64{1, 0, 2}, nil, `row 2, column "y": 0 is not positive`},
		{"count", []float64{1, 0, 2}, nil, `did you mean "counts"`},
	} {
		table := xy([]float64{3, 2, 1}, c.y)
		if c.n != nil {
			table = append(table, krig.Column{Name: "n", Values: c.n})
		}
		_, err := krig.Fit(t.Context(), table, recipe{kernel: "rbf", Options: krig.Options{Likelihood: c.likelihood}}.options(t))
		fails(t, err, c.want)
	}
}

func TestSeparableClassesAndEmptyRegionsGiveFiniteAnswers(t *testing.T) {
	x := span(60, 0, 10)
	step := apply(x, func(x float64) float64 { return math.Floor(x / 5.05) })
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, c := range [][2]string{{"bernoulli", "constant"}, {"bernoulli", "linear"}, {"poisson", "linear"}, {"zeros", "constant"}} {
			o.Likelihood = c[0]
			p := predict(t, recipe{"matern32", c[1], "", o}.fit(t, xy(x, step)), at(1, 9))
			if allFinite(t, p); p.Mean[0] > 0.3 || p.Mean[1] < 0.7 || p.Mean[1] > 2 {
				t.Errorf("%v gives the means %v", c, p.Mean)
			}
		}
	})
}

func TestExposureScalesACount(t *testing.T) {
	table, hours := survey(60, 1, counted), krig.Column{Name: "hours", Values: slices.Repeat([]float64{2}, 60)}
	m := recipe{kernel: "matern32 | poisson(exposure=hours)"}.fit(t, append(table, hours))
	rate, count := predict(t, m, table), predict(t, m, append(table, hours))
	floats.Scale(2, rate.Mean)
	allNear(t, "the count", count.Mean, rate.Mean, 1e-9)
	if s := m.Summary(); len(s.X) != 2 || s.ExposureColumn != "hours" || len(rate.Warnings) != 1 {
		t.Errorf("the inputs are %v, the exposure %q, and the warnings %q", s.X, s.ExposureColumn, rate.Warnings)
	}
}

func TestAutoIsSureOfLabelsThatACovariateSeparates(t *testing.T) {
	x := span(60, 0, 10)
	m := recipe{}.fit(t, krig.Table{{Name: "dose", Values: x}, {Name: "y", Values: apply(x, func(x float64) float64 { return math.Floor(x / 5.05) })}})
	if p := predict(t, m, krig.Table{{Name: "dose", Values: []float64{1, 9}}}); p.Mean[0] > 0.12 || p.Mean[1] < 0.88 {
		t.Errorf("the chances are %v, under %s with the mean %s", p.Mean, m.Summary().Kernel, m.Summary().Mean)
	}
}
