package krig_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/simd/simdtest"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

func TestAgreesWithScikitLearn(t *testing.T) {
	var peer struct {
		X, Points [2][]float64
		Y         []float64
		Cases     []struct {
			Kernel   string
			NLML     float64
			Mean, SD []float64
		}
	}
	text, err := os.ReadFile("testdata/sklearn.json")
	must(t, err)
	must(t, json.Unmarshal(text, &peer))
	inputs := func(x [2][]float64) krig.Table {
		return krig.Table{{Name: "x1", Values: x[0]}, {Name: "x2", Values: x[1]}}
	}
	simdtest.EachTier(t, func(t *testing.T) {
		eachSolver(t, func(t *testing.T, o krig.Options) {
			for _, c := range peer.Cases {
				o.Neighbors = len(peer.Y)
				m := recipe{c.Kernel, "zero", "0.3", o}.fit(t, append(inputs(peer.X), krig.Column{Name: "y", Values: peer.Y}))
				p := predict(t, m, inputs(peer.Points))
				near(t, c.Kernel+": NLML", m.Summary().NLML, c.NLML, 1e-8)
				allNear(t, c.Kernel+": the mean", p.Mean, c.Mean, 1e-8)
				allNear(t, c.Kernel+": the sd", p.SD, c.SD, 1e-8)
			}
		})
	})
}

// An estimated trend is the limit of one with a very wide prior.
func TestTrendCarriesItsUncertainty(t *testing.T) {
	table := noisy(25, 1, 0.1, func(x float64) float64 { return 3 + 2*x + math.Sin(x) })
	want := predict(t, recipe{kernel: unit + " + constant(sd=1e3) + linear(sd=1e3)", mean: "zero", noise: "0.1"}.fit(t, table), at(-5, 4, 30))
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, mean := range []string{"linear", "basis(1, x, 2*x + 1)"} {
			got := predict(t, recipe{unit, mean, "0.1", o}.fit(t, table), at(-5, 4, 30))
			allNear(t, "the mean", got.Mean, want.Mean, 1e-4)
			allNear(t, "the sd", got.SD, want.SD, 1e-4)
		}
	})
}

func TestCoefficientsAreInTheUsersUnits(t *testing.T) {
	table := xy(span(20, 100, 110), apply(span(20, 100, 110), func(x float64) float64 { return 7 - 3*x + 0.5*x*x }))
	got := recipe{kernel: unit, mean: "poly(2)", noise: "0.1"}.fit(t, table).Summary().Parameters()
	allNear(t, "a coefficient", []float64{got["mean.intercept"], got["mean.slope.x"], got["mean.slope.x^2"]}, []float64{7, -3, 0.5}, 1e-6)

	table = noisy(60, 1, 0.01, func(x float64) float64 { return 4 * math.Exp(-0.3*x) })
	got = recipe{kernel: "rbf(length=1, sd=0.01)", mean: `expr("a*exp(-b*x)")`}.fit(t, table).Summary().Parameters()
	allNear(t, "an unknown", []float64{got["mean.a"], got["mean.b"]}, []float64{4, 0.3}, 0.03)
}

func TestGivenNoise(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		table := append(xy([]float64{50, 0}, []float64{1, 1}), krig.Column{Name: "error", Values: []float64{2, 0.5}})
		o.NoiseColumn = "error"
		m := recipe{unit, "zero", "", o}.fit(t, table)
		own, usual := predict(t, m, table), predict(t, m, at(0))
		allNear(t, "the mean", own.Mean, []float64{0.2, 0.8}, 1e-12)
		allNear(t, "sd_obs", append(own.SDObs, usual.SDObs...), apply([]float64{4.8, 0.45, 4.2}, math.Sqrt), 1e-12)
		if len(own.Warnings) != 0 || len(usual.Warnings) != 1 {
			t.Errorf("warnings are %q and %q", own.Warnings, usual.Warnings)
		}

		if o.Solver == "inducing" {
			return
		}
		// K + N is [[3, 1], [1, 2]], with the inverse [[2, −1], [−1, 3]]/5.
		o.NoiseColumn, o.NoiseCovariance = "", mat.NewSymDense(2, []float64{2, 1, 1, 1})
		p := predict(t, recipe{unit, "zero", "", o}.fit(t, table[:2]), table)
		allNear(t, "the mean", p.Mean, []float64{0.2, 0.4}, 1e-12)
		allNear(t, "the sd", p.SD, apply([]float64{0.6, 0.4}, math.Sqrt), 1e-12)
	})
}

func TestLogTransform(t *testing.T) {
	logs := noisy(30, 1, 0.3, math.Sin)
	inner := recipe{kernel: unit, noise: "0.3"}.fit(t, logs)
	outer := recipe{unit, "", "0.3", krig.Options{Transform: "log"}}.fit(t, xy(logs[0].Values, apply(logs[1].Values, math.Exp)))
	near(t, "NLML", outer.Summary().NLML, inner.Summary().NLML+floats.Sum(logs[1].Values), 1e-9)
	a, b := predict(t, inner, at(11)), predict(t, outer, at(11))
	near(t, "a quantile", b.Quantile(0, 0.9), math.Exp(a.Quantile(0, 0.9)), 1e-9)
	near(t, "the mean", b.Mean[0], math.Exp(a.Mean[0]+a.SDObs[0]*a.SDObs[0]/2), 1e-9)

	_, err := krig.Fit(t.Context(), xy([]float64{1, 2}, []float64{1, 0}), recipe{Options: krig.Options{Transform: "log"}}.options(t))
	fails(t, err, `row 2, column "y": 0 has no logarithm`)
}

func TestComponentsPartTheScales(t *testing.T) {
	slow, fast := func(x float64) float64 { return 2 * math.Sin(x/2) }, func(x float64) float64 { return 0.3 * math.Sin(9*x) }
	eachSolver(t, func(t *testing.T, o krig.Options) {
		m := recipe{"rbf(length=4, sd=2) + rbf(length=0.2, sd=0.3)", "zero", "0.02", o}.fit(t, noisy(300, 1, 0.02, func(x float64) float64 { return slow(x) + fast(x) }))
		x := span(20, 1, 9)
		p := predict(t, m, at(x...))
		allNear(t, "the slow part", p.Components[0].Mean, apply(x, slow), 0.15)
		allNear(t, "the sum", floats.AddTo(make([]float64, len(x)), p.Components[0].Mean, p.Components[1].Mean), p.Mean, 1e-9)
	})
}

func TestMixture(t *testing.T) {
	table, points := noisy(12, 2, 0.3, math.Sin), at(3, 12)
	fixed := func(length float64) kernel.Kernel {
		return kernel.RBF().With("length", param.Fixed(length)).With("sd", param.Fixed(1))
	}
	members := []krig.Member{{Kernel: fixed(1), Noise: param.Fixed(0.3), Weight: 1}, {Kernel: fixed(2), Noise: param.Fixed(0.4), Weight: 3}}
	var weights, means, squares, densities []float64
	for _, member := range members {
		m := recipe{mean: "zero", Options: krig.Options{Mixture: []krig.Member{member}}}.fit(t, table)
		p := predict(t, m, points)
		weights, means = append(weights, member.Weight*math.Exp(-m.Summary().NLML)), append(means, p.Mean[1])
		squares, densities = append(squares, p.SD[1]*p.SD[1]+p.Mean[1]*p.Mean[1]), append(densities, math.Exp(p.LogDensity(1, 0.5)))
	}
	m := recipe{mean: "zero", Options: krig.Options{Mixture: members}}.fit(t, table)
	p, mean := predict(t, m, points), stat.Mean(means, weights)
	near(t, "the first weight", m.Summary().Members[0].Weight, weights[0]/floats.Sum(weights), 1e-12)
	near(t, "NLML", m.Summary().NLML, -math.Log(floats.Sum(weights)/4), 1e-10)
	near(t, "the mean", p.Mean[1], mean, 1e-12)
	near(t, "the sd", p.SD[1], math.Sqrt(stat.Mean(squares, weights)-mean*mean), 1e-12)
	near(t, "the density", math.Exp(p.LogDensity(1, 0.5)), stat.Mean(densities, weights), 1e-12)
	near(t, "the second member", p.Components[1].Mean[1], means[1], 1e-12)

	s := recipe{mean: "zero", Options: krig.Options{Mixture: members, FitWeights: true}}.fit(t, table).Summary().Members[0]
	near(t, "a fitted prior weight", s.PriorWeight, (1+s.Weight)/3, 1e-9)
}

func TestTasksLendEachOtherStrength(t *testing.T) {
	wave := func(x float64) float64 { return math.Sin(2 * x) }
	wide := noisy(60, 1, 0.05, wave)
	other := apply(wide[0].Values, func(x float64) float64 {
		if x > 5 {
			return math.NaN()
		}
		return 500 - 100*wave(x) + math.Sin(1e3*x)
	})
	long := append(xy(slices.Repeat(wide[0].Values, 2), slices.Concat(wide[1].Values, other)),
		krig.Column{Name: "kind", Values: slices.Concat(slices.Repeat([]float64{2}, 60), slices.Repeat([]float64{10}, 60))})
	eachSolver(t, func(t *testing.T, o krig.Options) {
		stacked := predict(t, recipe{"rbf * tasks(kind)", "", "", o}.fit(t, long), append(at(7), krig.Column{Name: "kind", Text: []string{"10"}}))
		o.Y = []string{"y", "z"}
		p, err := recipe{"rbf", "", "", o}.fit(t, append(wide, krig.Column{Name: "z", Values: other})).Predict(t.Context(), at(7), krig.PredictOptions{Target: "z"})
		must(t, err)
		near(t, "the unmeasured task", p.Mean[0], 500-100*wave(7), 10)
		near(t, "the long table's answer", stacked.Mean[0], p.Mean[0], 0.1*p.SD[0]) // its rows are in another order
	})
}

func TestAnswersDoNotDependOnOtherPoints(t *testing.T) {
	table := noisy(900, 1, 0.1, math.Sin)
	for i, x := range table[0].Values {
		if x > 4 && x < 6 {
			table[1].Values[i] = math.NaN()
		}
	}
	eachSolver(t, func(t *testing.T, o krig.Options) {
		m, x := recipe{"matern32(length=1, sd=1)", "linear", "0.1", o}.fit(t, table), span(21, 0, 10)
		all := predict(t, m, at(x...))
		var callers sync.WaitGroup
		for i := range x {
			callers.Go(func() {
				p := predict(t, m, at(x[i]))
				allNear(t, "a lone answer", []float64{p.Mean[0], p.SD[0]}, []float64{all.Mean[i], all.SD[i]}, 1e-10)
			})
		}
		callers.Wait()
	})
}

func TestBadPoints(t *testing.T) {
	m := recipe{kernel: "rbf(log(x), length=1, sd=1)", noise: "0.1"}.fit(t, xy([]float64{1, 2}, []float64{1, 2}))
	for want, points := range map[string]krig.Table{
		`no column "x"`:   {{Name: "t", Values: []float64{1}}},
		`"x" holds text`:  {{Name: "x", Text: []string{"a"}}},
		`"x" holds dates`: {{Name: "x", Values: []float64{1}, Date: true}},
		`has 1 row, and`:  {{Name: "x", Values: []float64{1, 2}}, {Name: "t", Values: []float64{1}}},
	} {
		_, err := m.Predict(t.Context(), points, krig.PredictOptions{})
		fails(t, err, want)
	}
	if p := predict(t, m, at(-1, 1)); !strings.Contains(strings.Join(p.Warnings, ""), "not finite") || !math.IsNaN(p.Mean[0]) || math.IsNaN(p.Mean[1]) {
		t.Errorf("outside the warp's domain got %v with %q", p.Mean, p.Warnings)
	}
}
