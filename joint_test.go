package krig_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
)

func sample(t *testing.T, m *krig.Model, points krig.Table, o krig.SampleOptions) (byRow [][]float64) {
	t.Helper()
	samples, err := m.Sample(t.Context(), points, o)
	must(t, err)
	return transposed(samples)
}

func transposed(samples krig.Table) [][]float64 {
	rows := make([][]float64, samples.Len())
	for _, c := range samples {
		for i, v := range c.Values {
			rows[i] = append(rows[i], v)
		}
	}
	return rows
}

func TestCovarianceOfOneMeasurement(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		x := []float64{0, 0.5, -1}
		c, err := recipe{unit, "zero", "0.5", o}.fit(t, xy([]float64{0}, []float64{1})).Covariance(t.Context(), at(x...), krig.CovarianceOptions{})
		must(t, err)
		k := func(a, b float64) float64 { return math.Exp(-(a - b) * (a - b) / 2) }
		for i, a := range x {
			for j, b := range x {
				near(t, "the covariance", c.At(i, j), k(a, b)-k(a, 0)*k(b, 0)/1.25, 1e-8)
			}
		}
	})
}

// matches checks that samples have the predicted moments, and the given correlations.
func matches(t *testing.T, m *krig.Model, points krig.Table, rows [][]float64, slack float64) {
	t.Helper()
	p := predict(t, m, points)
	c, err := m.Covariance(t.Context(), points, krig.CovarianceOptions{})
	must(t, err)
	for i := range points.Len() {
		mean, sd := stat.MeanStdDev(rows[i], nil)
		near(t, "the diagonal", math.Sqrt(c.At(i, i)), p.SD[i], 1e-9)
		near(t, "the samples' mean", mean, p.Mean[i], slack*p.SD[i])
		near(t, "the samples' sd", sd, p.SD[i], slack*p.SD[i])
		for j := range i {
			near(t, "the samples' correlation", stat.Correlation(rows[i], rows[j], nil), c.At(i, j)/p.SD[i]/p.SD[j], slack)
		}
	}
}

func TestSamplesMatchThePosterior(t *testing.T) {
	points, table := at(-1.5, -1, 4, 4.1, 10.5, 13), noisy(200, 1, 0.2, func(x float64) float64 { return 3 + math.Sin(x) })
	reference, err := recipe{unit, "linear", "0.2", krig.Options{}}.fit(t, table).Covariance(t.Context(), points, krig.CovarianceOptions{})
	must(t, err)
	everySolver(t, func(t *testing.T, o krig.Options) {
		m := recipe{unit, "linear", "0.2", o}.fit(t, table)
		matches(t, m, points, sample(t, m, points, krig.SampleOptions{N: 4000}), 0.06)
		c, err := m.Covariance(t.Context(), points, krig.CovarianceOptions{})
		must(t, err)
		for i := range points.Len() {
			for j := range i {
				near(t, "the covariance", c.At(i, j), reference.At(i, j), 0.08*math.Sqrt(c.At(i, i)*c.At(j, j)))
			}
		}
		near(t, "the sd of measurements", stat.StdDev(sample(t, m, points, krig.SampleOptions{N: 4000, Noise: true})[2], nil), predict(t, m, points).SDObs[2], 0.01)

		o.Transform = "log"
		m = recipe{"rbf(length=1, sd=0.2)", "", "0.3", o}.fit(t, table)
		matches(t, m, points, sample(t, m, points, krig.SampleOptions{N: 4000}), 0.06)
	})
}

func TestSamplesOfAMixture(t *testing.T) {
	narrow := func(length float64) krig.Member {
		return krig.Member{Kernel: recipe{kernel: fmt.Sprintf("rbf(length=%v, sd=1)", length)}.options(t).Kernel}
	}
	m := recipe{"", "zero", "0.1", krig.Options{Mixture: []krig.Member{narrow(0.5), narrow(3)}}}.fit(t, xy([]float64{0}, []float64{3}))
	points := at(0.5, 1, 2)
	matches(t, m, points, sample(t, m, points, krig.SampleOptions{N: 6000}), 0.06)
}

func TestSamplesAtManyPoints(t *testing.T) {
	few := []float64{-2, -1, 4, 4.1, 12}
	everySolver(t, func(t *testing.T, o krig.Options) {
		m := recipe{"matern52(length=1.5, sd=1)", "linear", "0.2", o}.fit(t, noisy(60, 1, 0.2, math.Sin))
		matches(t, m, at(few...), sample(t, m, at(slices.Concat(few, span(4000, -3, 13))...), krig.SampleOptions{N: 800}), 0.15)
	})
}

func TestSamplesOfASmoothKernelOnDensePoints(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		x := span(150, 0, 10)
		m := recipe{"rbf(length=2, sd=1)", "zero", "0", o}.fit(t, xy(x, apply(x, math.Sin)))
		for _, n := range []int{150, 5000} {
			for i, row := range sample(t, m, at(span(n, 0, 10)...), krig.SampleOptions{}) {
				near(t, "a sample", row[0], math.Sin(10*float64(i)/float64(n-1)), 1e-3)
			}
			prior := slices.Concat(sample(t, m, at(span(n, 0, 10)...), krig.SampleOptions{Prior: true})...)
			near(t, "the steps of a prior sample", floats.Distance(prior[1:], prior[:n-1], math.Inf(1)), 0, 20/float64(n))
		}
	})
}

func TestPriorSamplesWithNoData(t *testing.T) {
	for _, n := range []int{41, 4001} {
		samples, used, err := krig.SamplePrior(t.Context(), at(span(n, 0, 4)...), recipe{kernel: "matern12(length=1, sd=2)", mean: "7"}.options(t), krig.SampleOptions{N: 1000})
		must(t, err)
		rows := transposed(samples)
		near(t, "the mean", stat.Mean(rows[3], nil), 7, 0.25)
		near(t, "the sd", stat.StdDev(rows[3], nil), 2, 0.2)
		near(t, "the correlation of "+used, stat.Correlation(rows[0], rows[n/4], nil), 1/math.E, 0.1)
	}
	_, _, err := krig.SamplePrior(t.Context(), at(1), krig.Options{Kernel: kernel.Auto()}, krig.SampleOptions{})
	fails(t, err, "give one formula")
}

func TestTargetsAreSampledTogether(t *testing.T) {
	table := noisy(40, 1, 0.05, math.Sin)
	table = append(table, krig.Column{Name: "z", Values: apply(noisy(40, 1, 0.02, math.Sin)[1].Values, func(y float64) float64 { return -2 * y })})
	m := recipe{"rbf", "zero", "", krig.Options{Y: []string{"y", "z"}}}.fit(t, table)
	tasks, correlation := m.TaskCorrelation()
	samples, err := m.Sample(t.Context(), at(30, math.NaN()), krig.SampleOptions{N: 500})
	must(t, err)
	if !slices.Equal(tasks, []string{"y", "z"}) || samples[500].Name != "z_sample1" || !math.IsNaN(samples[0].Values[1]) {
		t.Errorf("got tasks %q and the sample %v", tasks, samples[500])
	}
	both := transposed(samples)[0]
	near(t, "the tasks' correlation", correlation.At(0, 1), -1, 0.05)
	near(t, "the samples' correlation", stat.Correlation(both[:500], both[500:], nil), -1, 0.05)
}

func TestGradient(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		slope := func(m *krig.Model, x ...float64) []float64 {
			p, err := m.Predict(t.Context(), at(x...), krig.PredictOptions{Gradient: true})
			must(t, err)
			return p.Gradient[0].Values
		}
		one := recipe{unit, "zero", "0.5", o}.fit(t, xy([]float64{0}, []float64{1}))
		near(t, "the slope of one bump", slope(one, math.NaN(), 0.7)[1], -0.8*0.7*math.Exp(-0.49/2), 1e-6)

		o.Transform = "log"
		wave := func(x float64) float64 { return 50 + 10*math.Sin(x) }
		m, x := recipe{"rbf(length=1.5, sd=0.2)", "", "0.001", o}.fit(t, noisy(400, 1, 0.05, wave)), span(3000, 1, 9)
		allNear(t, "the slope", slope(m, x...), apply(x, func(x float64) float64 { return 10 * math.Cos(x) }), 0.2)
	})
}

func TestUpdateEqualsConditioningOnEverything(t *testing.T) {
	all, points := noisy(130, 1, 0.1, math.Sin), at(-1, 3, 5.5, 11)
	part := func(from, to int) krig.Table { return xy(all[0].Values[from:to], all[1].Values[from:to]) }
	everySolver(t, func(t *testing.T, o krig.Options) {
		if o.Solver == "vecchia" {
			o.Neighbors = 200
			all := xy(all[0].Values[:31], all[1].Values[:31])
			m, err := recipe{unit, "linear", "0.1", o}.fit(t, part(0, 5)).Update(t.Context(), part(5, 31))
			must(t, err)
			allNear(t, "the mean", predict(t, m, points).Mean, predict(t, recipe{unit, "linear", "0.1", o}.fit(t, all), points).Mean, 1e-8)
			return
		}
		r := recipe{unit, "linear", "0.1", o}
		m, want, from := r.fit(t, part(0, 47)), r.fit(t, all), 47
		for _, to := range []int{48, 49, 130} {
			next, err := m.Update(t.Context(), part(from, to))
			must(t, err)
			near(t, "the old model's rows", float64(m.Summary().N), float64(from), 0)
			m, from = next, to
		}
		var file bytes.Buffer
		must(t, m.Save(&file))
		loaded, err := krig.Load(&file, krig.LoadOptions{})
		must(t, err)
		replaced, err := r.fit(t, noisy(120, 2, 1, math.Cos)).Condition(t.Context(), all)
		must(t, err)
		for _, got := range []*krig.Model{m, loaded, replaced} {
			allNear(t, "the mean", predict(t, got, points).Mean, predict(t, want, points).Mean, 1e-6)
			allNear(t, "the sd", predict(t, got, points).SD, predict(t, want, points).SD, 1e-6)
			near(t, "the NLML", got.Summary().NLML, want.Summary().NLML, 1e-5)
			near(t, "the slope", got.Summary().Parameters()["mean.slope.x"], want.Summary().Parameters()["mean.slope.x"], 1e-6)
		}
	})
}

func TestUpdateWithARepeatedRowAndNoNoise(t *testing.T) {
	m, err := recipe{unit, "zero", "0", krig.Options{}}.fit(t, xy([]float64{0, 1}, []float64{1, 2})).Update(t.Context(), xy([]float64{0}, []float64{3}))
	must(t, err)
	near(t, "the mean", predict(t, m, at(0)).Mean[0], 2, 1e-3)
	warns(t, m, "jitter")
	_, err = m.Update(t.Context(), at(1))
	fails(t, err, `no column "y"`)
}

func TestRefitEqualsAFreshFit(t *testing.T) {
	all, r := noisy(60, 1, 0.1, math.Sin), recipe{kernel: "matern52(length~0.1..20)"}
	m, err := r.fit(t, xy(all[0].Values[:6], all[1].Values[:6])).Update(t.Context(), xy(all[0].Values[6:], all[1].Values[6:]))
	must(t, err)
	m, err = m.Refit(t.Context(), krig.RefitOptions{})
	must(t, err)
	near(t, "the NLML", m.Summary().NLML, r.fit(t, all).Summary().NLML, 1e-3)
}
