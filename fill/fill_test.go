package fill

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/solver/solvertest"
)

var must = solvertest.Must

func axis(name string, n int, from, to float64) krig.Column {
	return krig.Column{Name: name, Values: floats.Span(make([]float64, n), from, to)}
}

func options(t *testing.T, kernel, noise string) (o Options) {
	var err error
	o.Fit.Kernel, err = formula.Kernel(kernel)
	must(t, err)
	o.Fit.Noise, err = formula.Noise(noise)
	must(t, err)
	return o
}

// cloudy draws a grid's values from a kernel, adds noise of 0.05, and lays discs over it.
func cloudy(t *testing.T, g Grid, kernel string, discs int, radius float64) (_ Grid, truth []float64) {
	t.Helper()
	g.Rows, g.Cols = len(g.Y.Values), len(g.X.Values)
	samples, _, err := krig.SamplePrior(t.Context(), g.table(g.cells(g.whole()), g.inputs()), options(t, kernel, "0").Fit, krig.SampleOptions{})
	must(t, err)
	truth, random := samples[0].Values, rand.New(rand.NewPCG(1, 1))
	for i := range truth {
		truth[i] += 0.05 * random.NormFloat64()
	}
	g.Values = slices.Clone(truth)
	for range discs {
		centre := g.at(random.IntN(len(truth)))
		for cell := range truth {
			if at := g.at(cell); at[0] == centre[0] && math.Hypot(float64(at[1]-centre[1]), float64(at[2]-centre[2])) < radius {
				g.Values[cell] = math.NaN()
			}
		}
	}
	return g, truth
}

func fill(t *testing.T, g Grid, o Options) *Result {
	t.Helper()
	r, err := Fill(t.Context(), g, o)
	must(t, err)
	return r
}

// inGaps returns a root mean square over them.
func inGaps(g Grid, f func(cell int) float64) float64 {
	sum := 0.0
	for cell := range g.Values {
		if g.gap(cell) {
			sum += f(cell) * f(cell)
		}
	}
	return math.Sqrt(sum / float64(g.count(g.gap)))
}

func within(t *testing.T, what string, got, low, high float64) {
	t.Helper()
	if !(got >= low && got <= high) {
		t.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}

func warned(t *testing.T, r *Result, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), words) {
		t.Errorf("no warning with %q among %q", words, r.Warnings)
	}
}

func TestTilesAgreeWithTheExactSolver(t *testing.T) {
	for kernel, g := range map[string]Grid{
		"matern32(length=8, sd=1)":    {X: axis("x", 70, 0, 69), Y: axis("y", 60, 59, 0)},
		"matern32(length=2500, sd=1)": {X: axis("lon", 120, 1.5, 358.5), Y: axis("lat", 36, -52.5, 52.5)},
	} {
		g, _ = cloudy(t, g, kernel, 12, 6)
		for row := 10; row < 25; row++ { // across the first and last columns
			for col := -4; col < 4; col++ {
				g.Values[row*g.Cols+(col+g.Cols)%g.Cols] = math.NaN()
			}
		}
		o := options(t, kernel, "0.05")
		o.Fit.Solver = "exact"
		want := fill(t, g, o)
		o.Fit.Solver, o.tileCells = "vecchia", 1200
		got := fill(t, g, o)
		worst := 0.0
		within(t, "the error in sds", inGaps(g, func(i int) float64 {
			miss := (got.Values[i] - want.Values[i]) / want.SD[i]
			worst = max(worst, math.Abs(miss))
			return miss
		}), 0, 0.04)
		within(t, "the worst error in sds", worst, 0, 0.2)
		within(t, "the ratio of sds", inGaps(g, func(i int) float64 { return got.SD[i] / want.SD[i] }), 1, 1.03)

		o.Fit.Threads = 1
		if !slices.Equal(fill(t, g, o).Values, got.Values) {
			t.Error("the result depends on the threads")
		}
	}
}

func TestDefaultsAreCalibrated(t *testing.T) {
	g, truth := cloudy(t, Grid{X: axis("x", 70, 0, 69), Y: axis("y", 60, 0, 59)}, "matern32(length=5, sd=1)", 40, 3)
	r := fill(t, g, Options{})
	within(t, "the error in sds", inGaps(g, func(i int) float64 { return (r.Values[i] - truth[i]) / r.SDObs[i] }), 0.8, 1.2)
	within(t, "the check's coverage", r.Check.Coverage, 0.9, 0.99)
	within(t, "the check's share of the true error", r.Check.RMSE/inGaps(g, func(i int) float64 { return r.Values[i] - truth[i] }), 0.7, 1.6)
	for cell, v := range g.Values {
		if finite(v) && (r.Values[cell] != v || !(r.SD[cell] > 0.02 && r.SD[cell] < 0.08)) {
			t.Fatalf("the observed %v became %v ± %v", v, r.Values[cell], r.SD[cell])
		}
	}
	if r.Filled+r.Observed != len(truth) || !strings.HasPrefix(r.Model.Summary().Kernel, "matern32") {
		t.Errorf("filled %d from %d with %s", r.Filled, r.Observed, r.Model.Summary().Kernel)
	}
}

func TestSamplesHangTogetherAcrossTiles(t *testing.T) {
	for _, transform := range []string{"", "log"} {
		const kernel = "matern32(length=5, sd=0.3)"
		g, _ := cloudy(t, Grid{X: axis("x", 70, 0, 69), Y: axis("y", 34, 0, 33)}, kernel, 0, 0)
		floats.AddConst(3, g.Values)
		for row := 12; row < 22; row++ {
			copy(g.Values[row*g.Cols+20:], slices.Repeat([]float64{math.NaN()}, 30))
		}
		o := options(t, kernel, "0.01")
		o.Samples, o.tileCells, o.Fit.Transform, o.Fit.Solver = 300, 1200, transform, "vecchia"
		r := fill(t, g, o)
		for col := 24; col < 46; col++ { // the tiles meet at 35
			var z, products float64
			cell := 17*g.Cols + col
			for _, sample := range r.Samples {
				a, b := (sample[cell]-r.Values[cell])/r.SDObs[cell], (sample[cell+1]-r.Values[cell+1])/r.SDObs[cell+1]
				z, products = z+a*a/300, products+a*b/300
			}
			within(t, "the samples' variance over the sd²", z, 0.7, 1.3)
			within(t, "the correlation of neighbours", products/z, 0.8, 1.05)
		}
		if r.Samples[7][0] != g.Values[0] {
			t.Error("a sample lost an observed value")
		}
	}
}

func TestTimeLandAndModels(t *testing.T) {
	const kernel = "matern32(length=[4, 4, 8], sd=1)"
	g, truth := cloudy(t, Grid{X: axis("x", 24, 0, 23), Y: axis("y", 20, 0, 19), Time: axis("time", 5, 0, 4)}, kernel, 8, 5)
	for step := range 5 {
		g.Values[step*480] = math.NaN()
	}
	miss := func(r *Result) float64 {
		masked := g
		masked.Mask = append([]bool{false}, slices.Repeat([]bool{true}, 479)...)
		return inGaps(masked, func(i int) float64 { return r.Values[i] - truth[i] })
	}
	together := fill(t, g, options(t, kernel, "0.05"))
	warned(t, together, "missing at every step (1 cell) stays empty")
	o := options(t, "matern32(length=4, sd=1)", "0.05")
	o.Each = true
	each := fill(t, g, o)
	within(t, "the error with time over that without", miss(together)/miss(each), 0, 0.6)
	within(t, "the error of a reused model over its own", miss(fill(t, g, Options{Model: each.Model}))/miss(each), 0.99, 1.01)

	g.Mask = slices.Repeat([]bool{true}, 480)
	g.Mask[1] = false
	masked := fill(t, g, Options{Model: together.Model})
	warned(t, masked, "outside the mask")
	if finite(together.Values[480]) || !finite(masked.Values[480]) || finite(masked.SD[1]) {
		t.Errorf("got %v without a mask, and %v and an sd of %v with one", together.Values[480], masked.Values[480], masked.SD[1])
	}
}

func TestCovariates(t *testing.T) {
	const kernel = "matern32(length=8, sd=0.2)"
	g, truth := cloudy(t, Grid{X: axis("x", 30, 0, 29), Y: axis("y", 30, 0, 29)}, kernel, 5, 4)
	height := krig.Column{Name: "height"}
	for cell := range truth {
		height.Values = append(height.Values, float64(cell*cell%97))
	}
	floats.AddScaled(truth, 0.1, height.Values)
	floats.AddScaled(g.Values, 0.1, height.Values)
	g.Covariates = krig.Table{height}
	height.Values[slices.IndexFunc(g.Values, math.IsNaN)] = math.NaN()
	r := fill(t, g, options(t, kernel, "0.05"))
	within(t, "the error", inGaps(g, func(i int) float64 { return r.Values[i] - truth[i] }), 0, 0.15)
	warned(t, r, "left 1 gap empty")
}

func TestTinyAndBadGrids(t *testing.T) {
	nan, line := math.NaN(), axis("x", 3, 0, 2)
	for _, values := range [][]float64{{5, nan, 5}, {nan, nan, 5}, {5, 5, 5}} {
		r := fill(t, Grid{Rows: 1, Cols: 3, X: line, Y: krig.Column{Values: []float64{0}}, Values: values}, Options{})
		if !floats.EqualApprox(r.Values, []float64{5, 5, 5}, 1e-6) || !finite(floats.Sum(r.SDObs)) {
			t.Errorf("%v became %v ± %v", values, r.Values, r.SDObs)
		}
	}
	for words, g := range map[string]Grid{
		"are not 1 steps":     {Rows: 3, Cols: 3, Values: make([]float64, 8)},
		"x needs a value":     {Rows: 3, Cols: 3, Values: make([]float64, 9)},
		`are named "x"`:       {Rows: 3, Cols: 3, Values: make([]float64, 9), X: line, Y: line},
		"no observed cell":    {Rows: 3, Cols: 3, Values: slices.Repeat([]float64{nan}, 9), X: line, Y: axis("y", 3, 0, 2)},
		"the mask needs a va": {Rows: 3, Cols: 3, Values: make([]float64, 9), X: line, Y: axis("y", 3, 0, 2), Mask: []bool{true}},
	} {
		if _, err := Fill(t.Context(), g, Options{}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}
