package krig_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
)

// These are faults that users of other tools have met.

func allFinite(t *testing.T, p *krig.Prediction) {
	t.Helper()
	if sum := floats.Sum(slices.Concat(p.Mean, p.SD, p.SDObs)); math.IsNaN(sum-sum) || floats.Min(p.SD) < 0 {
		t.Errorf("got means %v and sds %v", p.Mean, p.SD)
	}
}

func TestRepeatedInputs(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, kernel := range []string{unit, "rbf"} {
			m := recipe{kernel, "zero", "0", o}.fit(t, xy([]float64{0, 0, 1}, []float64{1, 3, 2}))
			near(t, "the mean", predict(t, m, at(0)).Mean[0], 2, 1e-3)
			warns(t, m, "jitter")
		}
	})
}

func TestSmoothKernelOnDensePoints(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		x, between := span(150, 0, 10), span(7, 0.01, 9.9)
		var jitters []float64
		for scale, kernel := range map[float64]string{1: "rbf(length=2, sd=1)", 1e-9: "rbf(length=2, sd=1e-9)"} {
			wave := func(x float64) float64 { return scale * math.Sin(x) }
			m := recipe{kernel, "zero", "0", o}.fit(t, xy(x, apply(x, wave)))
			allNear(t, "the mean", predict(t, m, at(between...)).Mean, apply(between, wave), 1e-4*scale)
			jitters = append(jitters, m.Summary().Jitter)
		}
		if jitters[0] != jitters[1] || jitters[0] == 0 {
			t.Errorf("jitters %v are not relative to the diagonal", jitters)
		}
	})
}

func TestBadTrialSteps(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		m := recipe{"periodic", "zero", "1e-5", o}.fit(t, xy([]float64{0, 0, 1, 2, 3}, []float64{-100, 100, 0, 50, -50}))
		allFinite(t, predict(t, m, at(0, 0.5, 3)))
	})
}

func TestVarianceIsNeverNegative(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, kernel := range []string{"polynomial(degree=2, slope=1, sd=1)", "polynomial"} {
			m := recipe{kernel, "zero", "1e-5", o}.fit(t, xy(span(10, 0, 9), apply(span(10, 0, 9), math.Sin)))
			allFinite(t, predict(t, m, at(span(19, 0, 9)...)))
		}
	})
}

func TestLargeOffsets(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, kernel := range []string{"rbf(length=0.7, sd=1)", "periodic(period=2.7, length=1, sd=1)"} {
			run := func(offset float64) *krig.Prediction {
				m := recipe{kernel, "linear", "0.1", o}.fit(t, xy(span(4, offset, offset+3), []float64{0, 1, 0, -1}))
				return predict(t, m, at(offset+0.5, offset+4))
			}
			allNear(t, "the mean", run(1.7e9).Mean, run(0).Mean, 1e-12)
			allNear(t, "the sd", run(1.7e9).SD, run(0).SD, 1e-12)
		}
	})
}

func TestNearDuplicates(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, kernel := range []string{"matern12", "matern32", "matern52", "matern", "matern12(length=linear())"} {
			m := recipe{kernel, "", "", o}.fit(t, xy([]float64{0, 1e-8, 1, 1, 2, 3}, []float64{0, 0.1, 1, 0.9, 2, 1}))
			p := predict(t, m, at(0, 5e-9, 2))
			allFinite(t, p)
			allNear(t, "the mean", p.Mean, []float64{0.05, 0.05, 2}, 0.2)
		}
	})
}

func TestConstantValuesAndOneRow(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		for _, table := range []krig.Table{xy(span(3, 0, 2), []float64{5, 5, 5}), xy([]float64{1}, []float64{5})} {
			for _, kernel := range []string{"auto", "search", "rbf"} {
				p := predict(t, recipe{kernel, "", "", o}.fit(t, table), at(-1, 1, 7))
				allFinite(t, p)
				allNear(t, "the mean", p.Mean, []float64{5, 5, 5}, 1e-6)
			}
		}
	})
}

func TestMissingValues(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		r, nan := recipe{unit, "zero", "0.1", o}, math.NaN()
		m := r.fit(t, xy(span(4, 0, 3), []float64{1, nan, 3, math.Inf(1)}))
		warns(t, m, "left out 2 rows with missing values (2 without y)")
		got, want := predict(t, m, at(1, nan, 2)), predict(t, r.fit(t, xy([]float64{0, 2}, []float64{1, 3})), at(1, 2))
		if got.Mean[0] != want.Mean[0] || got.Mean[2] != want.Mean[1] || !math.IsNaN(got.Mean[1]) || !math.IsNaN(got.Quantile(1, 0.5)) {
			t.Errorf("got %v, want %v around a gap", got.Mean, want.Mean)
		}
		if p := predict(t, m, at(nan)); !math.IsNaN(p.Mean[0]) {
			t.Errorf("got %v without an input", p.Mean)
		}
		_, err := krig.Fit(t.Context(), xy(span(2, 0, 1), []float64{nan, nan}), r.options(t))
		fails(t, err, "no row is left")
	})
}

func TestUnitsDoNotMatter(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		y := apply(span(31, 0, 10), math.Sin)
		large, small := recipe{"rbf", "", "", o}.fit(t, xy(span(31, 0, 3e7), y)), recipe{"rbf", "", "", o}.fit(t, xy(span(31, 0, 30), y))
		near(t, "the ratio of lengths", large.Summary().Parameters()["rbf.length.x"]/small.Summary().Parameters()["rbf.length.x"], 1e6, 1e4)
		near(t, "the mean", predict(t, large, at(31e6)).Mean[0], predict(t, small, at(31)).Mean[0], 1e-4)
		warns(t, large, "noise is on its lower bound")
	})
}

func TestWhichSD(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		p := predict(t, recipe{unit, "zero", "0.5", o}.fit(t, xy([]float64{0}, []float64{1})), at(0))
		allNear(t, "mean, sd² and sd_obs²", []float64{p.Mean[0], p.SD[0] * p.SD[0], p.SDObs[0] * p.SDObs[0]}, []float64{0.8, 0.2, 0.45}, 1e-9)
	})
}

func TestApproximationOnUnscaledValues(t *testing.T) {
	table := xy(span(10, 0, 9), apply(span(10, 0, 9), func(x float64) float64 { return 1000 + 50*math.Sin(x) }))
	run := func(solver string) *krig.Prediction {
		return predict(t, recipe{unit, "", "0.1", krig.Options{Solver: solver}}.fit(t, table), at(-1, 2.5, 9))
	}
	everySolver(t, func(t *testing.T, o krig.Options) {
		allNear(t, "the mean", run(o.Solver).Mean, run("exact").Mean, 1e-9)
		allNear(t, "the sd", run(o.Solver).SD, run("exact").SD, 1e-9)
	})
}

func TestPredictionIsStreamed(t *testing.T) {
	m := recipe{unit, "", "0.1", krig.Options{}}.fit(t, noisy(100, 1, 0.1, math.Sin))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	p := predict(t, m, at(span(1_000_000, 0, 10)...))
	runtime.ReadMemStats(&after)
	if grown := float64(after.Sys - before.Sys); grown > 100*8*1e6 {
		t.Errorf("memory grew by %v bytes, enough for the whole cross-covariance", grown)
	}
	near(t, "the last mean", p.Mean[len(p.Mean)-1], predict(t, m, at(10)).Mean[0], 1e-12)
}

func TestExactRefusesWhatCannotFit(t *testing.T) {
	_, err := krig.Fit(t.Context(), noisy(700_000, 1, 1, math.Sin), krig.Options{Y: []string{"y"}, Solver: "exact"})
	fails(t, err, "the exact solver needs 3921 GB of memory for 700,000 rows")
}
