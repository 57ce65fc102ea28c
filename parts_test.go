package krig_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
)

var trees = []string{"ash", "elm", "oak"}

// wood has each of the trees in its own third of 0 to 10, and mixes them at the edges.
func wood(n int, seed uint64) krig.Table {
	table := noisy(n, seed, 0.25, func(x float64) float64 { return 0.3 * x })
	labels := make([]string, n)
	for row, v := range table[1].Values {
		labels[row] = trees[int(min(max(v, 0), 2))]
	}
	return krig.Table{table[0], {Name: "y", Text: labels}}
}

// winds measures a direction at random points, from 0 to 360.
func winds(n int, seed uint64, noise float64, f func(float64) float64) krig.Table {
	table := noisy(n, seed, noise, f)
	table[1].Values = apply(table[1].Values, krig.Circle{Period: 360}.Wrap)
	return table
}

func veering(x float64) float64 { return 50 * x }

func northerly(x float64) float64 { return 8 * math.Sin(x) }

func turn(from, to float64) float64 { return math.Remainder(to-from, 360) }

func rowsOf(table krig.Table, from, to int) krig.Table {
	table = slices.Clone(table)
	for j, c := range table {
		if c.Text != nil {
			table[j].Text = c.Text[from:to]
		} else {
			table[j].Values = c.Values[from:to]
		}
	}
	return table
}

// outcome is every number of a prediction of classes or of directions.
func outcome(p *krig.Prediction) (values []float64) {
	if p.Classes == nil {
		return slices.Concat(p.Mean, p.SD, p.SDObs)
	}
	for _, c := range p.Classes {
		values = append(values, c.Values...)
	}
	return values
}

func TestClassesAreEachLabelAgainstTheRest(t *testing.T) {
	const kernel = "matern32(length=3, sd=2.5)"
	table, points := wood(45, 1), at(span(9, 0, 10)...)
	var apart [][]float64
	for _, tree := range trees {
		ones := make([]float64, table.Len())
		for row, label := range table[1].Text {
			if label == tree {
				ones[row] = 1
			}
		}
		apart = append(apart, predict(t, recipe{kernel: kernel + " | bernoulli"}.fit(t, xy(table[0].Values, ones)), points).Mean)
	}
	eachSolver(t, func(t *testing.T, o krig.Options) {
		o.Inducing = 135
		p := predict(t, recipe{kernel: kernel + " | classes", Options: o}.fit(t, table), points)
		for row := range p.Mean {
			for k, c := range p.Classes {
				want := apart[k][row] / (apart[0][row] + apart[1][row] + apart[2][row])
				near(t, "the chance of "+c.Name, c.Values[row], want, 0.01)
				near(t, "its logarithm", p.LogDensity(row, float64(k)), math.Log(c.Values[row]), 1e-12)
			}
		}
		allNear(t, "the class", []float64{p.Mean[0], p.Mean[4], p.Mean[8]}, []float64{0, 1, 2}, 0)
	})
}

func TestADirectionIsThatOfItsCosineAndSine(t *testing.T) {
	const radians = math.Pi / 180
	table, points := winds(40, 2, 10, veering), at(span(9, 0, 10)...)
	part := func(f func(float64) float64) []float64 {
		y := apply(table[1].Values, func(v float64) float64 { return f(v * radians) })
		return predict(t, recipe{kernel: "rbf(length=2, sd=0.6)", noise: "0.1"}.fit(t, xy(table[0].Values, y)), points).Mean
	}
	cos, sin := part(math.Cos), part(math.Sin)
	eachSolver(t, func(t *testing.T, o krig.Options) {
		p := predict(t, recipe{kernel: "rbf(length=2, sd=60) | angle", noise: "10", Options: o}.fit(t, table), points)
		for row, mean := range p.Mean {
			near(t, "the direction", turn(mean, math.Atan2(sin[row], cos[row])/radians), 0, 0.2)
			near(t, "its range", mean, 180, 180)
		}
	})
}

func TestDirectionsAreCalibrated(t *testing.T) {
	for name, c := range map[string]struct {
		f     func(float64) float64
		noise float64
	}{"about north": {northerly, 2}, "all round": {veering, 15}, "scattered": {veering, 50}} {
		t.Run(name, func(t *testing.T) {
			m, test := recipe{kernel: "rbf | angle"}.fit(t, winds(120, 3, c.noise, c.f)), winds(2000, 4, c.noise, c.f)
			p, inside := predict(t, m, test), 0.0
			for row, y := range test[1].Values {
				near(t, "the miss", turn(p.Mean[row], c.f(test[0].Values[row])), 0, 1.2*c.noise)
				if math.Abs(p.Above(row, y)-0.5) < 0.45 {
					inside++
				}
			}
			near(t, "the share in the 90% interval", inside/2000, 0.9, 0.05)
		})
	}
}

func TestAutoFindsClassesAndDirections(t *testing.T) {
	for likelihood, table := range map[string]krig.Table{"classes": wood(28, 5), "angle": winds(28, 6, 3, func(x float64) float64 { return 0.5 * northerly(x) })} {
		t.Run(likelihood, func(t *testing.T) {
			m, points := recipe{Options: krig.Options{Average: new(bool)}}.fit(t, table), at(1, 4, 8)
			s := m.Summary()
			if !strings.Contains(s.Kernel, "| "+likelihood) || !strings.Contains(s.Choices[0], likelihood) || s.N != 28 || !slices.Equal(s.X, []string{"x"}) {
				t.Fatalf("the summary is %+v", s)
			}
			again := recipe{kernel: s.Kernel, mean: s.Mean, noise: s.Noise}.fit(t, table)
			allNear(t, "the printed kernel's prediction", outcome(predict(t, again, points)), outcome(predict(t, m, points)), 0.01)
		})
	}
}

// splitModels have no parameters to fit.
func splitModels(t *testing.T, test func(t *testing.T, r recipe, table krig.Table)) {
	t.Run("classes", func(t *testing.T) { test(t, recipe{kernel: "rbf(length=3, sd=2) | classes"}, wood(40, 7)) })
	t.Run("angle", func(t *testing.T) {
		test(t, recipe{kernel: "rbf(length=2, sd=60) | angle", noise: "12"}, winds(40, 8, 12, veering))
	})
}

func TestModelsOfPartsAreSavedAndUpdated(t *testing.T) {
	splitModels(t, func(t *testing.T, r recipe, table krig.Table) {
		points, file := at(1, 4, 8), new(bytes.Buffer)
		must(t, r.fit(t, rowsOf(table, 0, 30)).Save(file))
		loaded, err := krig.Load(file, krig.LoadOptions{})
		must(t, err)
		predict(t, loaded, points) // so that there is a posterior to extend
		updated, err := loaded.Update(t.Context(), rowsOf(table, 30, 40))
		must(t, err)
		allNear(t, "the prediction", outcome(predict(t, updated, points)), outcome(predict(t, r.fit(t, table), points)), 0.005)
		refitted, err := updated.Refit(t.Context(), krig.RefitOptions{})
		must(t, err)
		for _, m := range []*krig.Model{updated, refitted} {
			if s := m.Summary(); s.N != 40 || !slices.Equal(s.Y, []string{"y"}) || len(m.Rows()) != 40 {
				t.Errorf("the summary is %+v", s)
			}
		}
	})
}

func TestLeavingARowOutHidesAllItsParts(t *testing.T) {
	splitModels(t, func(t *testing.T, r recipe, table krig.Table) {
		const row = 17
		m := r.fit(t, table)
		all, err := m.LeaveOneOut(t.Context())
		must(t, err)
		var others []int
		for i := range table.Len() {
			if i != row {
				others = append(others, i)
			}
		}
		one, err := m.Holdout(t.Context(), others, []int{row})
		must(t, err)
		for k, want := range outcome(one) {
			near(t, "the prediction", outcome(all)[k*table.Len()+row], want, 0.02)
		}
	})
}

func TestSamplesOfDirectionsHaveThePredictedSpread(t *testing.T) {
	m := recipe{kernel: "rbf(length=2, sd=60) | angle", noise: "12"}.fit(t, winds(40, 8, 12, veering))
	points := at(7.2, 7.8, 11)
	p, err := m.Predict(t.Context(), points, krig.PredictOptions{Gradient: true})
	must(t, err)
	near(t, "the slope through north", p.Gradient[0].Values[0], 50, 15)
	c, err := m.Covariance(t.Context(), points, krig.CovarianceOptions{})
	must(t, err)
	for _, measured := range []bool{false, true} {
		samples, err := m.Sample(t.Context(), points, krig.SampleOptions{N: 3000, Noise: measured})
		must(t, err)
		var turns [3][]float64
		for row := range turns {
			for _, sample := range samples {
				turns[row] = append(turns[row], turn(p.Mean[row], sample.Values[row]))
			}
			sd := map[bool]float64{false: p.SD[row], true: p.SDObs[row]}[measured]
			near(t, "the mean", stat.Mean(turns[row], nil), 0, 0.08*sd)
			near(t, "the sd", stat.StdDev(turns[row], nil), sd, 0.05*sd)
		}
		if !measured {
			near(t, "the covariance", stat.Covariance(turns[0], turns[1], nil), c.At(0, 1), 0.1*c.At(0, 0))
		}
	}
}

func TestSampledLabelsHaveThePredictedChances(t *testing.T) {
	const draws = 3000
	m, points := recipe{kernel: "rbf(length=3, sd=2) | classes"}.fit(t, wood(40, 7)), at(3.5, math.NaN())
	samples, err := m.Sample(t.Context(), points, krig.SampleOptions{N: draws, Noise: true})
	must(t, err)
	shares := map[string]float64{}
	for _, sample := range samples {
		shares[sample.Text[0]+sample.Text[1]] += 1.0 / draws
	}
	for _, c := range predict(t, m, points).Classes {
		near(t, "the share of "+c.Name, shares[c.Name], c.Values[0], 0.035)
	}
}

func TestBadClassesAndDirectionsAreRefused(t *testing.T) {
	text := func(labels ...string) krig.Table {
		return append(at(span(len(labels), 0, 1)...), krig.Column{Name: "y", Text: labels})
	}
	for want, c := range map[string]struct {
		recipe
		table krig.Table
	}{
		"2 labels, which need the likelihood bernoulli": {recipe{kernel: unit + " | classes"}, text("a", "b", "a")},
		"3 labels, which need the likelihood classes":   {recipe{kernel: unit + " | bernoulli"}, text("a", "b", "c")},
		"as 3 labels, it needs the likelihood classes":  {recipe{kernel: unit}, wood(30, 1)},
		"as 4 labels, it needs the likelihood classes":  {recipe{}, text("a", "b", "c", "d")},
		`row 2, column "y": "trace" is text`:            {recipe{}, text("1", "trace", "2", "1", "2", "1", "2", "1", "2")},
		`every row of "c" lacks an input`:               {recipe{kernel: unit + " | classes"}, krig.Table{at(0, 1, math.NaN())[0], text("a", "b", "c")[1]}},
		`row 3, column "y": 999 is more than a turn`:    {recipe{kernel: unit + " | angle"}, xy(span(3, 0, 1), []float64{10, 350, 999})},
		"cannot take censored":                          {recipe{kernel: unit + " | angle"}, text("<10", "20", "30")},
		"cannot take the transform":                     {recipe{kernel: unit + " | log | angle"}, winds(5, 1, 1, veering)},
		"the mean is that of the cosine":                {recipe{kernel: unit + " | angle", mean: "90"}, winds(5, 1, 1, veering)},
		"no tasks": {
			recipe{kernel: unit + " | angle", Options: krig.Options{Y: []string{"y", "z"}}},
			append(winds(5, 1, 1, veering), krig.Column{Name: "z", Values: span(5, 0, 90)}),
		},
	} {
		_, err := krig.Fit(t.Context(), c.table, c.options(t))
		fails(t, err, want)
	}
	m := recipe{kernel: unit + " | classes"}.fit(t, wood(20, 1))
	_, err := m.Update(t.Context(), text("oak", "yew"))
	fails(t, err, `row 2, column "y": "yew" is not one of the model's classes`)
	_, err = m.PredictBy(t.Context(), at(1, 2), "x", krig.BlockOptions{})
	fails(t, err, "no mean over a block")
}
