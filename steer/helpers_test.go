package steer_test

import (
	"cmp"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/steer"
)

var must = solvertest.Must

// formulas completes options. By default they predict y.
func formulas(t *testing.T, o krig.Options, kernel, mean, noise string) krig.Options {
	t.Helper()
	var errs [3]error
	if o.Y == nil {
		o.Y = []string{"y"}
	}
	o.Kernel, errs[0] = formula.Kernel(kernel)
	o.Mean, errs[1] = formula.Mean(mean)
	o.Noise, errs[2] = formula.Noise(noise)
	must(t, cmp.Or(errs[:]...))
	return o
}

func fit(t *testing.T, table krig.Table, o krig.Options, kernel, mean, noise string) *krig.Model {
	t.Helper()
	m, err := krig.Fit(t.Context(), table, formulas(t, o, kernel, mean, noise))
	must(t, err)
	return m
}

func suggest(t *testing.T, m *krig.Model, n int, o steer.Options) *steer.Suggestion {
	t.Helper()
	s, err := steer.Suggest(t.Context(), m, n, o)
	must(t, err)
	return s
}

func everySolver(t *testing.T, test func(t *testing.T, o krig.Options)) {
	for _, solver := range []string{"exact", "vecchia", "inducing", "features"} {
		t.Run(solver, func(t *testing.T) { test(t, krig.Options{Solver: solver, Inducing: 200}) })
	}
}

var acquisitions = strings.Fields("variance ivr gradient curvature information ei pi ucb thompson kg range")

func column(name string, values ...float64) krig.Column {
	return krig.Column{Name: name, Values: values}
}

func span(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }

func along(low, high float64) []steer.Range { return []steer.Range{{Name: "x", Low: low, High: high}} }

// curve measures f at some points.
func curve(f func(float64) float64, x ...float64) krig.Table {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(v)
	}
	return krig.Table{column("x", x...), column("y", y...)}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %.2g", what, got, want, tolerance)
	}
}

func fails(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
