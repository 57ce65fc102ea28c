package krig_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
)

// inBlocks adds a column that gives each of some sizes so many rows in turn.
func inBlocks(points krig.Table, sizes ...int) krig.Table {
	by := krig.Column{Name: "block"}
	for k, size := range sizes {
		by.Values = append(by.Values, slices.Repeat([]float64{float64(k)}, size)...)
	}
	return append(points, by)
}

func predictBy(t *testing.T, m *krig.Model, points krig.Table) *krig.Blocks {
	t.Helper()
	b, err := m.PredictBy(t.Context(), points, "block", krig.BlockOptions{})
	must(t, err)
	return b
}

// checkBlocks compares blocks along x with the mean of their points' whole covariance.
func checkBlocks(t *testing.T, m *krig.Model, share float64, sizes ...int) *krig.Blocks {
	t.Helper()
	var x []float64
	for k, size := range sizes {
		x = append(x, span(size+1, 4*float64(k), 4*float64(k+1))[:size]...)
	}
	b := predictBy(t, m, inBlocks(at(x...), sizes...))
	for k, size := range sizes {
		points := at(x[:size]...)
		x = x[size:]
		c, err := m.Covariance(t.Context(), points, krig.CovarianceOptions{})
		must(t, err)
		sd := math.Sqrt(mat.Sum(c)) / float64(size)
		near(t, "a block's mean", b.Mean[k], stat.Mean(predict(t, m, points).Mean, nil), 1e-9)
		near(t, "a block's sd", b.SD[k], sd, share*sd)
	}
	return b
}

func TestBlocksHaveTheDenseFormulaOnEverySolver(t *testing.T) {
	table := noisy(120, 1, 0.2, math.Sin)
	for solver, share := range map[string]float64{"exact": 1e-9, "inducing": 1e-9, "features": 1e-9, "statespace": 1e-7, "vecchia": 0.02} {
		t.Run(solver, func(t *testing.T) {
			o := krig.Options{Solver: solver, Inducing: 60}
			b := checkBlocks(t, recipe{"matern32(length=1, sd=1)", "linear", "0.2", o}.fit(t, table), share, 520, 1, 40)
			near(t, "the interval", b.Upper[0]-b.Lower[0], 2*1.959964*b.SD[0], 1e-6)
		})
	}
}

func TestBlocksUnderOtherLikelihoodsAndAverages(t *testing.T) {
	for _, c := range []struct {
		krig.Options
		noise string
		y     func(float64) float64
		high  float64
	}{
		{krig.Options{Transform: "log"}, "0.3", func(x float64) float64 { return math.Exp(math.Sin(x)) }, math.Inf(1)},
		{krig.Options{Likelihood: "poisson"}, "", func(x float64) float64 { return math.Floor(2 + 2*math.Sin(x)) }, math.Inf(1)},
		{krig.Options{Likelihood: "bernoulli"}, "", func(x float64) float64 { return math.Ceil(math.Sin(x)) }, 1},
		{krig.Options{Likelihood: "bounded(0, 5)"}, "0.3", func(x float64) float64 { return max(0, 4*math.Sin(x)) }, 5},
	} {
		m := recipe{kernel: "matern32(length=1, sd=1.5)", noise: c.noise, Options: c.Options}.fit(t, noisy(40, 2, 0, c.y))
		b := checkBlocks(t, m, 2e-3, 30, 1, 20, 20) // the covariance is itself a series, which a bound makes slow
		for k, mean := range b.Mean {
			if !(0 <= b.Lower[k] && b.Lower[k] < mean && mean < b.Upper[k] && b.Upper[k] <= c.high) {
				t.Errorf("%s%s: %v lies from %v to %v", c.Transform, c.Likelihood, mean, b.Lower[k], b.Upper[k])
			}
		}
		if c.Transform == "log" { // the second is too large for all its pairs, and far from the data
			checkBlocks(t, m, 0.02, 1, 1, 1, 1100)
		}
	}
	average := true
	checkBlocks(t, recipe{kernel: "matern32", Options: krig.Options{Average: &average}}.fit(t, noisy(15, 3, 0.2, math.Sin)), 1e-9, 10, 10)
}

func TestBlocksOnAMapByNeighbours(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table := krig.Table{{Name: "a"}, {Name: "b"}, {Name: "y"}}
	for range 600 {
		a, b := random.Float64(), random.Float64()
		for j, v := range []float64{a, b, math.Sin(9*a) * b} {
			table[j].Values = append(table[j].Values, v)
		}
	}
	points := krig.Table{{Name: "a"}, {Name: "b"}}
	for i := range 900 { // three strips, of which the last is partly beyond the data
		points[0].Values = append(points[0].Values, float64(i/30)/25)
		points[1].Values = append(points[1].Values, float64(i%30)/30)
	}
	sds := func(solver string) []float64 {
		m := recipe{"matern32(length=0.15, sd=1)", "constant", "0.3", krig.Options{Solver: solver}}.fit(t, table)
		return predictBy(t, m, inBlocks(points, 300, 300, 300)).SD
	}
	got := sds("vecchia")
	for k, want := range sds("exact") {
		near(t, "a strip's sd", got[k], want, 0.05*want)
	}
}
