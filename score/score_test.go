package score

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

var must = solvertest.Must

func table(x, y []float64) krig.Table {
	return krig.Table{{Name: "x", Values: x}, {Name: "y", Values: y}}
}

func fixed(t *testing.T, data krig.Table) *krig.Model {
	t.Helper()
	k := kernel.RBF().With("length", param.Fixed(1)).With("sd", param.Fixed(0.8))
	m, err := krig.Fit(t.Context(), data, krig.Options{Y: []string{"y"}, Kernel: k, Mean: mean.Zero(), Noise: param.Fixed(0.6)})
	must(t, err)
	return m
}

func figures(s Scores) []float64 {
	return []float64{float64(s.N), s.RMSE, s.MAE, s.CRPS, s.NLPD, s.Interval, s.Coverage}
}

// Far from the data, a new measurement is a standard normal.
func TestScoresOfAStandardNormal(t *testing.T) {
	s, err := Test(t.Context(), fixed(t, table([]float64{0}, []float64{0})), table([]float64{50, 60, 70}, []float64{0, 3, math.NaN()}))
	must(t, err)
	const z = 1.959964
	want := []float64{2, math.Sqrt(4.5), 1.5, (0.233695 + 2.436575) / 2, 0.918939 + 2.25, 2*z + 20*(3-z), 0.5}
	if !floats.EqualApprox(figures(s), want, 1e-6) || len(s.Warnings) != 1 {
		t.Errorf("got %v with %q, want %v", figures(s), s.Warnings, want)
	}
}

func TestSchemes(t *testing.T) {
	x, y := floats.Span(make([]float64, 200), 0, 100), make([]float64, 200)
	for i := range x {
		y[i] = math.Sin(x[i])
	}
	m := fixed(t, table(x, y))
	run := func(o Options) Scores {
		s, err := CrossValidate(t.Context(), m, o)
		must(t, err)
		return s
	}
	loo, blocks, forward := run(Options{}), run(Options{Scheme: Blocks}), run(Options{Scheme: Forward})
	if each := run(Options{Scheme: KFold, Folds: 200}); !floats.EqualApprox(figures(loo), figures(each), 1e-9) {
		t.Errorf("leave-one-out gives %v, and a fold for each row %v", figures(loo), figures(each))
	}
	if blocks.N != 200 || forward.N != 100 || blocks.RMSE < 1.5*loo.RMSE || forward.RMSE < blocks.RMSE {
		t.Errorf("blocks give %v, and forecasts %v", figures(blocks), figures(forward))
	}
}

func TestSplitsKeepEqualValuesTogether(t *testing.T) {
	time := []float64{3, 1, 1, 2, 2, 2, 2, 3, 4, 4}
	for _, parts := range [][][]int{stretches(upTo(10), time, 3), blocks(upTo(10), krig.Table{{Values: time}}, 8)} {
		part := map[float64]int{}
		for k, rows := range parts {
			for _, row := range rows {
				if seen, ok := part[time[row]]; ok && seen != k {
					t.Errorf("%v parts the rows at time %v", parts, time[row])
				}
				part[time[row]] = k
			}
		}
		if !slices.Equal(slices.Sorted(slices.Values(slices.Concat(parts...))), upTo(10)) {
			t.Errorf("%v is not a partition", parts)
		}
	}
}

// Far from the data a measurement is a standard normal, and a label is as likely as not.
func TestCensoredValuesAndLabels(t *testing.T) {
	far := func(cells ...string) krig.Table {
		return krig.Table{{Name: "x", Values: []float64{50, 60, 70}}, {Name: "y", Text: cells}}
	}
	s, err := Test(t.Context(), fixed(t, table([]float64{0}, []float64{0})), far("1", "<0", ">3"))
	must(t, err)
	got := []float64{float64(s.N), float64(s.Censored), s.RMSE, s.NLPD, s.Coverage, s.Calibration[3].Prorated}
	if want := []float64{3, 2, 1, (1.418939 + 0.693147 + 6.607726) / 3, 2. / 3, 1.95 / 3}; !floats.EqualApprox(got, want, 1e-6) || s.LogLoss != nil {
		t.Errorf("got %v, want %v", got, want)
	}

	k := kernel.RBF().With("length", param.Fixed(1)).With("sd", param.Fixed(2))
	labelled := func(x []float64, y ...string) krig.Table {
		return krig.Table{{Name: "x", Values: x}, {Name: "y", Text: y}}
	}
	m, err := krig.Fit(t.Context(), labelled([]float64{0, 9}, "no", "yes"), krig.Options{Y: []string{"y"}, Kernel: k, Mean: mean.Zero(), Likelihood: "bernoulli"})
	must(t, err)
	s, err = Test(t.Context(), m, far("yes", "no", "no"))
	must(t, err)
	if got := []float64{*s.LogLoss, *s.Brier, *s.AUC}; !floats.EqualApprox(got, []float64{math.Ln2, 0.25, 0.5}, 1e-6) {
		t.Errorf("log loss, Brier score and AUC are %v", got)
	}
}

// Holes are too far apart to tell of each other, so a whole one is predicted as 0.
func TestReplicatesAndGroupsLeaveTogether(t *testing.T) {
	data := table([]float64{100, 0, 0, 100, 200, 100.1, 300}, []float64{-2, 1, 1.2, -2.1, 3, -2, 0.5})
	data = append(data, krig.Column{Name: "hole", Text: []string{"b", "a", "a", "b", "c", "b", "d"}})
	m, blind := fixed(t, data), floats.Norm(data[1].Values, 1)/7
	mae := func(o Options) float64 {
		s, err := CrossValidate(t.Context(), m, o)
		must(t, err)
		if s.N != 7 {
			t.Errorf("%+v scores %d rows", o, s.N)
		}
		return s.MAE
	}
	given := krig.Table{{Name: "given", Text: data[2].Text}, data[0]}
	for _, o := range []Options{
		{Group: []string{"hole"}}, {Group: []string{"given"}, Data: given},
		{Group: []string{"hole"}, Scheme: KFold, Folds: 7}, {Group: []string{"hole"}, Scheme: Blocks},
	} {
		if got := mae(o); math.Abs(got-blind) > 1e-9 {
			t.Errorf("%+v gives %v, want %v", o, got, blind)
		}
	}
	if rows, places := mae(Options{Scheme: Rows}), mae(Options{}); rows > places-0.1 || places > blind-0.1 || places != mae(Options{Group: []string{"x"}}) {
		t.Errorf("rows give %v, places %v and holes %v", rows, places, blind)
	}
	given[1].Values = []float64{0, 100, 0, 100, 200, 100.1, 300}
	if _, err := CrossValidate(t.Context(), m, Options{Group: []string{"given"}, Data: given}); err == nil {
		t.Error("a table in another order passed for the one that was fitted")
	}
}
