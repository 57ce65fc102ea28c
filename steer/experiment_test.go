package steer_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/steer"
)

// start uses a kernel that is quick to fit, unless the plan has its own.
func start(t *testing.T, plan steer.Plan) *steer.Experiment {
	t.Helper()
	if plan.Model.Kernel == kernel.Auto() {
		plan.Model.Kernel = kernel.Matern52()
	}
	e, err := steer.New(t.Context(), plan)
	must(t, err)
	t.Cleanup(e.Close)
	return e
}

func ask(t *testing.T, e *steer.Experiment, n int) krig.Table {
	t.Helper()
	points, err := e.Ask(t.Context(), n)
	must(t, err)
	return points
}

// run makes n measurements of a function of the first and the last input.
func run(t *testing.T, e *steer.Experiment, n int, f func(a, b float64) float64) (first, y []float64) {
	t.Helper()
	for range n {
		point := ask(t, e, 1)
		a := point[0].Values[0]
		first, y = append(first, a), append(y, f(a, point[len(point)-1].Values[0]))
		must(t, e.Tell(append(point, column("y", y[len(y)-1]))))
	}
	return first, y
}

func branin(a, b float64) float64 {
	valley := b - 5.1/(4*math.Pi*math.Pi)*a*a + 5/math.Pi*a - 6
	return valley*valley + 10*(1-1/(8*math.Pi))*math.Cos(a) + 10
}

var braninBox = []steer.Range{{Name: "a", Low: -5, High: 10}, {Name: "b", Low: 0, High: 15}}

// The benchmarks run ten seeds with the default kernel.
func TestBranin(t *testing.T) {
	for seed := range uint64(2) {
		_, y := run(t, start(t, steer.Plan{Options: steer.Options{Within: braninBox, Minimize: true, Seed: seed}}), 40, branin)
		near(t, "the lowest value", floats.Min(y), 0.397887, 0.05)
	}
}

func TestTheFirstPointsFillTheSpace(t *testing.T) {
	for seed := range uint64(5) {
		points := ask(t, start(t, steer.Plan{Options: steer.Options{Within: braninBox, Seed: seed}}), 16)
		a, b := points[0].Values, points[1].Values
		for i := range a {
			for j := range i {
				if apart := math.Hypot(a[i]-a[j], b[i]-b[j]); apart < 2.2 { // a square grid has 3.75, and chance about 0.7
					t.Errorf("seed %d: two points are %v apart", seed, apart)
				}
			}
		}
	}
}

func TestPointsDoNotDependOnSpeedOrThreads(t *testing.T) {
	points := func(threads int, delay time.Duration) []float64 {
		e := start(t, steer.Plan{Options: steer.Options{Within: braninBox, Minimize: true}, Model: krig.Options{Threads: threads}})
		a, _ := run(t, e, 16, func(a, b float64) float64 {
			time.Sleep(delay)
			return branin(a, b)
		})
		return a
	}
	if fast, slow := points(1, 0), points(3, 30*time.Millisecond); !slices.Equal(fast, slow) {
		t.Errorf("got %v and %v", fast, slow)
	}
}

func TestAskingGoesOnDuringAFitButNotForEver(t *testing.T) {
	var gate sync.RWMutex // each fit reports at least once, and stops there while this is locked
	e := start(t, steer.Plan{Options: steer.Options{Within: along(0, 10)}, Model: krig.Options{Progress: func(krig.Progress) {
		gate.RLock()
		defer gate.RUnlock()
	}}})
	wave := func(x, _ float64) float64 { return math.Sin(x) }
	must(t, e.Tell(curve(math.Sin, span(30, 0, 10)...)))
	run(t, e, 1, wave)
	gate.Lock()
	run(t, e, 4, wave) // on the parameters of 30 rows, while the fit to 31 is stuck
	ctx, stop := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer stop()
	if _, err := e.Ask(ctx, 1); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, where Ask should wait for the fit", err)
	}
	gate.Unlock()
	run(t, e, 2, wave)
}

func TestARegionThatFailsIsAvoided(t *testing.T) {
	for _, name := range []string{"variance", "ei"} {
		// The function rises towards a third of the box where nothing can be measured.
		a, y := run(t, start(t, steer.Plan{Options: steer.Options{Within: plane, Acquire: name}}), 30, func(a, b float64) float64 {
			if a > 2 {
				return math.NaN()
			}
			return math.Sin(a) + a - (b-1)*(b-1)
		})
		if floats.Max(a[15:]) > 2.4 {
			t.Errorf("%s goes on asking deep in it: %.2f", name, a[15:])
		}
		if name == "ei" { // finding the edge takes failures, about one for each success
			near(t, "the highest value", floats.Max(y), math.Sin(2)+2, 0.05)
		}
	}
}

func TestOneFailureDoesNotHideTheOptimum(t *testing.T) {
	e := start(t, steer.Plan{Options: steer.Options{Within: along(0, 6), Minimize: true}})
	must(t, e.Tell(curve(func(float64) float64 { return math.NaN() }, 1.5*math.Pi)))
	_, y := run(t, e, 16, func(x, _ float64) float64 { return math.Sin(x) })
	near(t, "the lowest value", floats.Min(y), -1, 0.01)
}

func TestCandidatesAreEachTriedOnceAndFailuresNeverAgain(t *testing.T) {
	list := span(8, 0, 7)
	e := start(t, steer.Plan{Options: steer.Options{Candidates: krig.Table{column("x", list...)}, Acquire: "ucb"}, Initial: 3})
	x, _ := run(t, e, 14, func(x, _ float64) float64 { return math.Sqrt(6.5 - x) }) // 7 fails
	if !slices.Equal(slices.Sorted(slices.Values(x[:8])), list) || slices.Contains(x[8:], 7) {
		t.Errorf("got %v", x)
	}
	e = start(t, steer.Plan{Options: steer.Options{Candidates: krig.Table{column("x", 1, 2)}}})
	run(t, e, 2, func(_, _ float64) float64 { return math.NaN() })
	_, err := e.Ask(t.Context(), 1)
	fails(t, err, "no point is left")
	_, err = e.Model(t.Context())
	fails(t, err, `no measurement of "y"`)
}

func TestExploringLooksWhereTheModelIsSureOfItself(t *testing.T) {
	sure := formulas(t, krig.Options{}, `matern32(length=0.1, sd=expr("exp(-20*x)"))`, "zero", "1e-9")
	x, _ := run(t, start(t, steer.Plan{Options: steer.Options{Within: along(0, 1)}, Model: sure, Initial: 1}), 30, func(x, _ float64) float64 { return math.Exp(-20 * x) })
	slices.Sort(x)
	for i := range x[1:] {
		if x[i+1]-x[i] > 0.15 || x[len(x)-1] < 0.9 {
			t.Fatalf("there is a hole in %.2f", x)
		}
	}
}

func TestPointsInHandAreAvoided(t *testing.T) {
	e := start(t, steer.Plan{Options: steer.Options{Within: along(0, 10)}})
	must(t, e.Tell(curve(math.Sin, span(8, 3, 7)...)))
	if x := slices.Concat(ask(t, e, 1)[0].Values, ask(t, e, 2)[0].Values); closest(x...) < 0.5 {
		t.Errorf("got %v", x)
	}
}

func TestACostShortensThePath(t *testing.T) {
	path := func(cost map[string]float64) (length float64) {
		a, _ := run(t, start(t, steer.Plan{Options: steer.Options{Within: plane, Cost: cost}}), 24, func(a, b float64) float64 { return math.Sin(3*a) * math.Cos(3*b) })
		return floats.Distance(a[8:23], a[9:], 1)
	}
	if free, dear := path(nil), path(map[string]float64{"a": 10}); dear > free/2 {
		t.Errorf("the path is %v long with a cost, and %v without", dear, free)
	}
}

func TestNoiseMayComeLateOrNotAtAll(t *testing.T) {
	e := start(t, steer.Plan{Options: steer.Options{Within: along(0, 10)}})
	wave := func(x, _ float64) float64 { return math.Sin(x) }
	run(t, e, 7, wave)
	must(t, e.Tell(append(curve(math.Sin, 2.5), column("noise", 0.25))))
	run(t, e, 4, wave)
	m, err := e.Model(t.Context())
	must(t, err)
	if s := m.Summary(); s.N != 12 || s.NoiseColumn != "noise" {
		t.Errorf("got %d rows, with the noise %q", s.N, s.NoiseColumn)
	}
}

func TestFaultyPlansAndMeasurements(t *testing.T) {
	box := steer.Options{Within: along(0, 1)}
	for want, plan := range map[string]steer.Plan{
		`"z"`:               {Options: box, Model: krig.Options{Kernel: kernel.RBF("z")}},
		`two are named "x"`: {Options: box, Model: krig.Options{Y: []string{"x"}}},
		"a negative size":   {Options: box, Initial: -1},
	} {
		_, err := steer.New(t.Context(), plan)
		fails(t, err, want)
	}
	var warnings []string
	e := start(t, steer.Plan{Options: box, Model: krig.Options{Transform: "log"}, Warn: func(w string) { warnings = append(warnings, w) }})
	for want, table := range map[string]krig.Table{
		`no column "y"`:       {column("x", 1)},
		"an input is missing": {column("x", 0.5, math.NaN()), column("y", 1, 2)},
		"a number in each":    {column("x", 0.5, 1), column("y", 1)},
		"is negative":         {column("x", 0.5), column("y", 1), column("noise", -1)},
	} {
		fails(t, e.Tell(table), want)
	}
	must(t, e.Tell(curve(same, 0, 1, 2)))
	m, err := e.Model(t.Context())
	must(t, err)
	if text := strings.Join(warnings, "\n"); m.Summary().N != 2 || !strings.Contains(text, "a y of 0") || !strings.Contains(text, "1 measurement outside") {
		t.Errorf("got %d rows, and the warnings %q", m.Summary().N, text)
	}
	e.Close()
	_, err = e.Ask(t.Context(), 1)
	fails(t, err, "closed")
}
