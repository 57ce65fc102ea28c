package krig_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
)

func TestADeepKernelTakesAStepAndKeepsItsDraws(t *testing.T) {
	step := func(x float64) float64 { return math.Copysign(1, x-4.5) }
	table, test := noisy(50, 1, 0.05, step), noisy(300, 2, 0.05, step)
	density := func(m *krig.Model) (mean float64) {
		p := predict(t, m, test)
		for row, y := range test[1].Values {
			mean += p.LogDensity(row, y) / float64(test.Len())
		}
		return mean
	}
	deep := recipe{kernel: "deep(matern52())"}.fit(t, table)
	if got, plain := density(deep), density(recipe{kernel: "matern52"}.fit(t, table)); got <= plain || deep.Summary().Draws < 6 {
		t.Errorf("the log density is %v from %d draws, and without hidden layers %v", got, deep.Summary().Draws, plain)
	}
	var file bytes.Buffer
	must(t, deep.Save(&file))
	loaded, err := krig.Load(&file, krig.LoadOptions{})
	must(t, err)
	near(t, "the loaded model's log density", density(loaded), density(deep), 1e-9)
}

func TestRepeatedMembersTakeDistinctOptima(t *testing.T) {
	twice := krig.Options{Y: []string{"y"}, Mixture: []krig.Member{{Kernel: kernel.RBF()}, {Kernel: kernel.RBF()}}}
	m, err := krig.Fit(t.Context(), noisy(70, 1, 0.05, func(x float64) float64 { return math.Sin(x) + 0.2*math.Sin(8*x) }), twice)
	must(t, err)
	members := m.Summary().Members
	a, b := members[0].Parameters()["rbf.length.x"], members[1].Parameters()["rbf.length.x"]
	if !(min(a, b) < 0.6 && max(a, b) > 1.2) {
		t.Errorf("the lengths are %v and %v, where one should follow each sine", a, b)
	}

	fixed := krig.Member{Kernel: recipe{kernel: unit}.options(t).Kernel, Noise: recipe{noise: "0.1"}.options(t).Noise}
	twice.Mixture = []krig.Member{fixed, fixed}
	m, err = krig.Fit(t.Context(), noisy(10, 1, 0.05, math.Sin), twice)
	must(t, err)
	warns(t, m, "member 2: the search found no further optimum")
}

func TestTasksMayChangeTheSignOfTheirCorrelation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	wiggle := func(x float64) float64 { return math.Sin(5*x) + math.Cos(3.1*x) }
	second := func(x float64) float64 { return math.Tanh(5-x) * wiggle(x) }
	table := append(noisy(80, 1, 0.05, wiggle), krig.Column{Name: "z"})
	for row, x := range table[0].Values {
		z := math.NaN()
		if row < 16 {
			z = second(x) + 0.05*random.NormFloat64()
		}
		table[2].Values = append(table[2].Values, z)
	}
	x := span(50, 1, 9)
	miss := func(kernel string) float64 {
		m := recipe{kernel: kernel, Options: krig.Options{Y: []string{"y", "z"}}}.fit(t, table)
		p, err := m.Predict(t.Context(), at(x...), krig.PredictOptions{Target: "z"})
		must(t, err)
		return floats.Distance(p.Mean, apply(x, second), 2)
	}
	if got, plain := miss("matern52(x) * tasks(loadings=field(x, terms=4))"), miss("matern52(x)"); got > plain/2 {
		t.Errorf("the sparse task is missed by %v, and with one correlation by %v", got, plain)
	}
}
