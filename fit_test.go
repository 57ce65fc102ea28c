package krig_test

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
)

func twoSines(x float64) float64 { return math.Sin(x) + 0.25*math.Sin(7*x) }

func TestFitBeatsAGridOfFixedParameters(t *testing.T) {
	table := noisy(50, 3, 0.05, twoSines) // a long length with much noise is a rival optimum
	fitted := recipe{kernel: "rbf(sd=0.7)"}.fit(t, table).Summary()
	for _, length := range strings.Fields("0.15 0.2 0.3 0.4 0.6 1 1.5 2.5") {
		for _, noise := range strings.Fields("0.03 0.05 0.1 0.2") {
			if s := (recipe{kernel: "rbf(sd=0.7, length=" + length + ")", noise: noise}).fit(t, table).Summary(); s.NLML < fitted.NLML-1e-3 {
				t.Errorf("%s with noise %s has NLML %v, below the fit's %v", s.Kernel, noise, s.NLML, fitted.NLML)
			}
		}
	}
	if len(fitted.Optima) < 2 || fitted.Optima[1].Behind <= 0 {
		t.Errorf("the optima are %v", fitted.Optima)
	}
	again := recipe{kernel: fitted.Kernel, noise: fitted.Noise}.fit(t, table).Summary()
	near(t, "the NLML of the printed formula", again.NLML, fitted.NLML, 1e-9)
}

func TestBoundsAndPriorsHold(t *testing.T) {
	table := noisy(40, 1, 0.1, math.Sin)
	m := recipe{kernel: "rbf(length~0.1..0.5)", noise: "lognormal(0.7, 0.001)"}.fit(t, table)
	near(t, "the length", m.Summary().Parameters()["rbf.length.x"], 0.5, 1e-9)
	near(t, "the noise", m.Summary().Parameters()["noise"], 0.7, 0.01)
	warns(t, m, "rbf.length.x is on its upper bound")
	if noise := (recipe{noise: "0.3..0.4"}).fit(t, table).Summary().Parameters()["noise"]; noise < 0.3 {
		t.Errorf("auto let the noise leave its bounds, to %v", noise)
	}
}

// For independent values, the sd's interval and the evidence have closed forms.
func TestIntervalsAndEvidence(t *testing.T) {
	table := noisy(200, 1, 2, func(float64) float64 { return 0 })
	s := recipe{kernel: "constant(sd=0)", mean: "zero", noise: "lognormal(2, 1)"}.fit(t, table).Summary()
	noise := s.Estimates[slices.IndexFunc(s.Estimates, func(e krig.Estimate) bool { return e.Name == "noise" })]
	near(t, "the interval's log width", math.Log(noise.High/noise.Low), 2*1.96/math.Sqrt(400), 2e-3)
	var logs []float64
	for _, u := range span(2001, -1, 1) {
		sd := 2 * math.Exp(u)
		logs = append(logs, -100*math.Log(2*math.Pi*sd*sd)-floats.Dot(table[1].Values, table[1].Values)/(2*sd*sd)-u*u/2+math.Log(1e-3/math.Sqrt(2*math.Pi)))
	}
	near(t, "the evidence", s.Evidence, floats.LogSumExp(logs), 0.01)
}

func TestWarnings(t *testing.T) {
	warns(t, recipe{kernel: "rbf"}.fit(t, noisy(80, 1, 1, func(float64) float64 { return 0 })), "explains nearly everything as noise")
	table := append(noisy(30, 1, 0.1, math.Sin), krig.Column{Name: "depth", Values: make([]float64, 30)}, krig.Column{Name: "ID", Values: span(30, 1, 30)})
	m := recipe{kernel: "rbf"}.fit(t, table)
	warns(t, m, `input "depth" never varies`)
	warns(t, m, "do not determine rbf.length.depth")
	warns(t, m, `"ID" looks like an identifier`)

	rivals := 0
	for seed := range uint64(30) {
		s := recipe{kernel: "rbf"}.fit(t, noisy(28, seed, 0.05, twoSines)).Summary()
		if strings.Contains(strings.Join(s.Warnings, ""), "another optimum is nearly as good") {
			rivals++
			near(t, "the rival's lag", s.Optima[1].Behind, 0.5, 0.5)
		}
	}
	if rivals == 0 {
		t.Error("data that barely resolve a short scale never drew a warning of a rival")
	}
}

func TestAutoAndSearchFindASeason(t *testing.T) {
	f := func(x float64) float64 { return 0.1*x*x + math.Exp(math.Sin(2*math.Pi*x/1.25)) }
	for _, kernel := range []string{"auto", "search"} {
		m := recipe{kernel: kernel}.fit(t, noisy(120, 1, 0.1, f))
		x := span(9, 10, 12)
		allNear(t, kernel+"'s forecast", predict(t, m, at(x...)).Mean, apply(x, f), 0.4)
		if terms := strings.Join(m.Summary().Terms, "; "); !strings.Contains(terms, "a cycle of 1.25 in x") {
			t.Errorf("%s found %s", kernel, terms)
		}
	}
}

func TestAutoKeepsToAPlainKernelOnPlainData(t *testing.T) {
	if s := (recipe{}).fit(t, noisy(100, 1, 0.1, math.Sin)).Summary(); strings.Contains(s.Kernel+s.Noise, "field") {
		t.Errorf("it chose %s with noise %s", s.Kernel, s.Noise)
	}
}

func TestFieldsFindLocalValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	sd := func(x float64) float64 { return 0.05 * math.Exp(1.5*math.Sin(x/2)) }
	table := noisy(600, 1, 0, func(x float64) float64 { return math.Sin(x) + sd(x)*random.NormFloat64() })
	eachSolver(t, func(t *testing.T, o krig.Options) {
		x := span(5, 1, 9)
		local := predict(t, recipe{"rbf", "", "field()", o}.fit(t, table), at(x...)).Local[0]
		allNear(t, "log "+local.Name, apply(local.Values, math.Log), apply(apply(x, sd), math.Log), 0.3)
	})
}

func surface(n int) krig.Table {
	table, second := noisy(n, 1, 0.1, math.Sin), noisy(n, 2, 0, func(x float64) float64 { return 0.3 * math.Cos(x) })
	floats.Add(table[1].Values, second[1].Values)
	return append(table, krig.Column{Name: "z", Values: second[0].Values})
}

func TestRelevanceRanksTheInputs(t *testing.T) {
	table := append(surface(150), krig.Column{Name: "idle", Values: noisy(150, 3, 0, math.Sin)[0].Values})
	ranked, err := recipe{kernel: "rbf"}.fit(t, table).Relevance(t.Context())
	must(t, err)
	if ranked[0].Input != "x" || ranked[1].Input != "z" || ranked[2].Effect > 0.05 {
		t.Errorf("got %v", ranked)
	}
}

func TestThreadsDoNotChangeTheModel(t *testing.T) {
	for _, c := range []struct {
		rows   int
		kernel string
	}{{120, "auto"}, {3500, "matern32"}} {
		var files [2]bytes.Buffer
		for i, threads := range []int{1, 3} {
			must(t, recipe{c.kernel, "linear", "", krig.Options{Threads: threads}}.fit(t, surface(c.rows)).Save(&files[i]))
		}
		if !bytes.Equal(files[0].Bytes(), files[1].Bytes()) {
			t.Errorf("%v: the files differ", c)
		}
	}
}

func TestScaleShiftAndOrderDoNotMatter(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		table, points := surface(150), surface(170)
		// Under auto, positive values may be transformed, and inputs of like extent may share a length.
		o.Transform = "none"
		floats.Scale(100, table[0].Values)
		floats.Scale(100, points[0].Values)
		want := predict(t, recipe{Options: o}.fit(t, table), points)
		for _, c := range []krig.Table{table, points} {
			for j, scale := range []float64{1e6, 300, 1e-4} {
				floats.Scale(scale, c[j].Values)
				floats.AddConst(40*scale, c[j].Values)
			}
		}
		for _, c := range table {
			slices.Reverse(c.Values)
		}
		got := predict(t, recipe{Options: o}.fit(t, table), points)
		for i, sd := range want.SD {
			near(t, "the mean", got.Mean[i]/300-40, want.Mean[i], 0.01*sd)
			near(t, "the sd", got.SD[i]/300, sd, 0.01*sd)
		}
	})
}

func TestCancellingKeepsTheBestSoFar(t *testing.T) {
	eachSolver(t, func(t *testing.T, o krig.Options) {
		for _, kernel := range []string{"rbf", "auto", "search"} {
			ctx, cancel := context.WithCancel(t.Context())
			var heard krig.Progress
			o.Progress = func(p krig.Progress) { heard = p; cancel() }
			m, err := krig.Fit(ctx, surface(200), recipe{kernel, "", "", o}.options(t))
			must(t, err)
			if warns(t, m, "stopped early"); !m.Summary().Stopped {
				t.Errorf("the summary of %s does not say that it was stopped", kernel)
			}
			allFinite(t, predict(t, m, surface(5)))
			if kernel == "rbf" && (heard.Kernel != m.Summary().Kernel || math.Abs(heard.NLML-m.Summary().NLML) > 0.01) {
				t.Errorf("heard of %v, and got %s", heard, m.Summary().Kernel)
			}
		}
	})
}

func TestAPoorApproximationIsNotSilent(t *testing.T) {
	const rough = "additive(matern12(length=1), order=1, sd=1)"
	for kernel, want := range map[string]string{
		"matern32(length=1, sd=1)": "vecchia",
		rough:                      "exact",
		"additive(rbf(length=0.1), order=1, sd=1)": "inducing",
	} {
		if s := (recipe{kernel: kernel, noise: "0.1"}).fit(t, surface(3200)).Summary(); s.Solver != want {
			t.Errorf("for %s auto picked %s, not %s", kernel, s.Solver, want)
		}
	}
	if s := (recipe{kernel: "wavelet(family=haar, depth=3, components=0)"}).fit(t, surface(3200)).Summary(); s.Solver != "features" {
		t.Errorf("for wavelets auto picked %s", s.Solver)
	}
	warns(t, recipe{rough, "", "0.1", krig.Options{Solver: "vecchia"}}.fit(t, surface(3200)), "approximate this kernel poorly")
	warns(t, recipe{rough, "", "0.1", krig.Options{Solver: "inducing", Inducing: 20}}.fit(t, surface(200)), "leaves out much")
}

func TestUnusedColumnsDoNotCostRows(t *testing.T) {
	table := surface(20)
	table[2].Values[3] = math.NaN()
	if s := (recipe{kernel: "rbf(x)"}).fit(t, table).Summary(); s.N != 20 || !slices.Equal(s.X, []string{"x"}) {
		t.Errorf("used %d rows of %v", s.N, s.X)
	}
}

func TestBadOptions(t *testing.T) {
	table := append(surface(5), krig.Column{Name: "note", Text: strings.Fields("a b c d e")})
	for want, o := range map[string]krig.Options{
		"no column to predict": {},
		`no column "w"`:        {Y: []string{"w"}},
		`"note" holds text`:    {Y: []string{"note"}},
		`"y" is named twice`:   {Y: []string{"y"}, X: []string{"x", "y"}},
		`no solver "fast"`:     {Y: []string{"y"}, Solver: "fast"},
		`no transform "root"`:  {Y: []string{"y"}, Transform: "root"},
		"is negative":          {Y: []string{"x"}, NoiseColumn: "y"},
		"must all be positive": {Y: []string{"y"}, Mixture: []krig.Member{{Weight: 1}, {}}},
	} {
		_, err := krig.Fit(t.Context(), table, o)
		fails(t, err, want)
	}
}
