package krig_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/solver/solvertest"
)

var must = solvertest.Must

// unit is the kernel of most hand-worked cases.
const unit = "rbf(length=1, sd=1)"

// A recipe is options as text. By default it predicts y, with a constant mean and fitted
// noise.
type recipe struct {
	kernel, mean, noise string
	krig.Options
}

func (r recipe) options(t testing.TB) (o krig.Options) {
	t.Helper()
	var errs [3]error
	if o = r.Options; o.Y == nil {
		o.Y = []string{"y"}
	}
	o.Kernel, errs[0] = formula.Kernel(cmp.Or(r.kernel, "auto"))
	if r.mean != "" {
		o.Mean, errs[1] = formula.Mean(r.mean)
	}
	o.Noise, errs[2] = formula.Noise(cmp.Or(r.noise, "fit"))
	must(t, cmp.Or(errs[:]...))
	return o
}

func (r recipe) fit(t testing.TB, table krig.Table) *krig.Model {
	t.Helper()
	m, err := krig.Fit(t.Context(), table, r.options(t))
	must(t, err)
	return m
}

// eachSolver runs a test on those that take any kernel.
func eachSolver(t *testing.T, test func(t *testing.T, o krig.Options)) {
	on(t, test, "exact", "vecchia", "inducing")
}

// everySolver is for a test that has stationary kernels and some noise.
func everySolver(t *testing.T, test func(t *testing.T, o krig.Options)) {
	on(t, test, "exact", "vecchia", "inducing", "features")
}

func on(t *testing.T, test func(t *testing.T, o krig.Options), solvers ...string) {
	for _, solver := range solvers {
		t.Run(solver, func(t *testing.T) { test(t, krig.Options{Solver: solver, Inducing: 100}) })
	}
}

func at(x ...float64) krig.Table { return krig.Table{{Name: "x", Values: x}} }

func xy(x, y []float64) krig.Table { return append(at(x...), krig.Column{Name: "y", Values: y}) }

func span(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }

func apply(x []float64, f func(float64) float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(v)
	}
	return y
}

// noisy measures f at n random points from 0 to 10.
func noisy(n int, seed uint64, noise float64, f func(float64) float64) krig.Table {
	random := rand.New(rand.NewPCG(seed, 1))
	x := apply(make([]float64, n), func(float64) float64 { return 10 * random.Float64() })
	return xy(x, apply(x, func(x float64) float64 { return f(x) + noise*random.NormFloat64() }))
}

func predict(t testing.TB, m *krig.Model, points krig.Table) *krig.Prediction {
	t.Helper()
	p, err := m.Predict(t.Context(), points, krig.PredictOptions{Components: true, Local: true})
	must(t, err)
	return p
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func allNear(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if near(t, what, got[i], want[i], tolerance); t.Failed() {
			return
		}
	}
}

func warns(t testing.TB, m *krig.Model, words string) {
	t.Helper()
	if warnings := m.Summary().Warnings; !strings.Contains(strings.Join(warnings, "\n"), words) {
		t.Errorf("no warning with %q among %q", words, warnings)
	}
}

func fails(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}
