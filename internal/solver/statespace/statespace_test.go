package statespace_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/solver/statespace"
	"github.com/krig/krig/internal/space"
)

var must = solvertest.Must

var models = []struct{ kernel, mean, noise string }{
	{"matern12(t)", "constant", ""},
	{"matern32(t)", "zero", ""},
	{"matern52(t)", "linear(t, x)", "linear(t)"},
	{"matern(t, nu=3.5) + white(t)", `expr("a*x + b")`, ""},
	{"matern12(t) * cosine(t)", "constant", ""},
	{"periodic(t)", "constant", ""},
	{"brownian(t, origin=0.5) + linear(t, x) + constant()", "zero", ""},
	{"trend(t)", "constant", ""},
	{"trend(t, damping=1e9, sd~0.2, origin=-3)", "constant", ""},
	{"trend(t, origin~0.3) * matern32(t) + brownian(t, origin~-0.2)", "constant", ""},
	{"trend(t) + brownian(t, origin=-3) + matern12(t) + matern12(t) * cycle(t, harmonics=6)", "constant", ""},
	{"cosine(t) * periodic(t, length~2) * matern32(t, sd=linear(x))", "constant", ""},
	{"(linear(t) + 0.5 * matern32(t))^2", "constant", ""},
	{"matern32(log(t + 9))", "constant", ""},
}

// data has unsorted and repeated times, and a noise for each row.
func data(n int) (space.Space, space.Data) {
	sp, d := solvertest.Data(n, 1, "t", "x")
	for i := range n {
		d[sp.Noise()][i] = 0.1 * float64(i%3)
		if i%7 == 6 {
			d[0][i] = d[0][i-3]
		}
	}
	return sp, d
}

// near compares two lists to 1e-8 of the largest number.
func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if miss := floats.Distance(got, want, math.Inf(1)); !(miss <= 1e-8*floats.Norm(want, math.Inf(1))) || floats.HasNaN(got) {
		t.Errorf("%s misses by %g in %g", what, miss, floats.Norm(want, math.Inf(1)))
	}
}

func roots(variances []float64) (sds []float64) {
	for _, v := range variances {
		sds = append(sds, math.Sqrt(v))
	}
	return sds
}

func lower(m *linalg.Matrix) (all []float64) {
	n, _ := m.Dims()
	for i := range n {
		for j := range i + 1 {
			all = append(all, m.At(i, j))
		}
	}
	return all
}

func compare(t *testing.T, p *solver.Problem, at solver.Setting, points space.Data) {
	t.Helper()
	must(t, statespace.Kind{}.Check(p, solver.Method{}))
	var results [2]map[string][]float64
	for k, s := range []solver.Solver{statespace.New(p, 2), exact.New(p, 1)} {
		gradient := make([]float64, len(p.Params))
		value, err := s.Evaluate(t.Context(), at, gradient)
		must(t, err)
		for i, param := range p.Params {
			_, chain := param.Value(param.Variable(at.Params[i]))
			gradient[i] *= chain
		}
		posterior, err := s.Condition(t.Context(), at)
		must(t, err)
		moments, err := posterior.Predict(t.Context(), p.Prepare(points), true)
		must(t, err)
		covariance, err := posterior.Covariance(t.Context(), p.Prepare(points))
		must(t, err)
		left, err := posterior.LeaveOneOut(t.Context())
		must(t, err)
		results[k] = map[string][]float64{
			"NLML": {value.NLML, posterior.Value().NLML}, "beta": value.Trend.Beta, "gradient": gradient, "covariance": lower(covariance),
			"left-out mean": left.Mean, "left-out sd": roots(left.Variance),
		}
		for part, m := range moments {
			results[k][fmt.Sprint("mean ", part)], results[k][fmt.Sprint("sd ", part)] = m.Mean, roots(m.Variance)
		}
	}
	for what, want := range results[1] {
		near(t, what, results[0][what], want)
	}
}

func TestEqualsTheExactSolver(t *testing.T) {
	sp, d := data(600) // more than one segment
	_, points := solvertest.Data(30, 2, "t", "x")
	floats.Scale(2, points[0])
	points = points.Join(d.Slice(0, 8))
	for _, m := range models {
		t.Run(m.kernel, func(t *testing.T) {
			p := solvertest.Problem(t, solvertest.Spec(t, m.kernel, m.mean, m.noise), sp, d)
			compare(t, p, solver.Setting{Params: solvertest.Params(p, 1), Jitter: 1e-6}, points)
		})
	}
}

func TestTinyAndHugeSteps(t *testing.T) {
	sp, d := data(120)
	for i, now := 0, 0.0; i < d.Len(); i++ {
		now += []float64{1e-9, 0.3, 1e-9, 1, 0, 0.01}[i%6]
		if i%50 == 49 {
			now += 1e6
		}
		d[0][i] = now
	}
	points := d.Take([]int32{0, 3, 48, 49, 50, 119})
	floats.AddConst(1e-9, points[0])
	for _, kernel := range []string{
		"matern12(t, length~1)", "matern32(t, length~1)", "matern52(t, length~1)",
		"matern32(t, length~1) * cosine(t, period=3) + white(t)", "trend(t, damping~1, sd~0.01) + matern12(t, length~1)",
	} {
		t.Run(kernel, func(t *testing.T) {
			p := solvertest.Problem(t, solvertest.Spec(t, kernel, "constant", ""), sp, d)
			compare(t, p, solver.Setting{Params: p.Params.Start()}, points)
		})
	}
}

func TestSitesAndInnovations(t *testing.T) {
	sp, d := data(200)
	const kernel, mean = "matern32(t) + cycle(t, harmonics=3)", `expr("a*x + b")`
	p := solvertest.Problem(t, solvertest.Spec(t, kernel, mean, "0"), sp, d)
	at, sites := solver.Setting{Params: solvertest.Params(p, 1)}, solver.Sites{Y: d[1]}
	stood := d.Join(sp.NewData(0))
	stood[sp.Y()] = sites.Y
	for i := range d.Len() {
		stood[sp.Noise()][i] = 0.5 + float64(i%5)
		sites.Variance = append(sites.Variance, math.Pow(stood[sp.Noise()][i], 2))
	}
	dense, wanted := exact.New(p.On(stood), 1), make([]float64, len(at.Params))
	want, err := dense.Evaluate(t.Context(), at, wanted)
	must(t, err)
	posterior, err := dense.Condition(t.Context(), at)
	must(t, err)
	left, err := posterior.LeaveOneOut(t.Context())
	must(t, err)
	_, residual := p.Own(at.Params, p.Prepare(stood))
	var alpha, precision []float64
	for i, v := range left.Variance {
		alpha, precision = append(alpha, (residual[i]-left.Mean[i])/v), append(precision, 1/v)
	}
	for _, gradient := range [][]float64{nil, make([]float64, len(at.Params))} {
		got, err := statespace.New(p, 1).Smooth(t.Context(), at, sites, true, gradient)
		must(t, err)
		near(t, "NLML", []float64{got.NLML}, []float64{want.NLML})
		near(t, "alpha", got.Alpha, alpha)
		near(t, "precision", got.Precision, precision)
		near(t, "gradient", gradient, wanted[:len(gradient)])
	}

	terms, err := statespace.New(p.On(stood), 1).Innovations(t.Context(), at, nil)
	must(t, err)
	sum := 0.0
	for _, term := range terms {
		sum += math.Log(term.SD*math.Sqrt(2*math.Pi)) + term.Error*term.Error/(2*term.SD*term.SD)
	}
	near(t, "the sum of the innovations", []float64{sum}, []float64{want.NLML})
}

func TestRunsEstimateTheWhole(t *testing.T) {
	sp, d := data(20_000)
	p := solvertest.Problem(t, solvertest.Spec(t, "matern12(t)", "constant", ""), sp, d)
	at := solver.Setting{Params: p.Params.Start()}
	some, err := statespace.Kind{}.New(t.Context(), p, solver.Method{}, solver.Options{Terms: 4000, Threads: 1})
	must(t, err)
	solvertest.CheckGradient(t, some, p.Params, at)
	got, err := some.Evaluate(t.Context(), at, nil)
	must(t, err)
	want, err := statespace.New(p, 1).Evaluate(t.Context(), at, nil)
	must(t, err)
	if got.NLML == want.NLML || math.Abs(got.NLML/want.NLML-1) > 0.05 {
		t.Errorf("a fifth of the rows give %v, and all %v", got.NLML, want.NLML)
	}
}

func TestDrawsHaveThePosteriorCovariance(t *testing.T) {
	sp, d := data(25)
	p := solvertest.Problem(t, solvertest.Spec(t, "matern52(t) + trend(t)", "linear(t)", ""), sp, d)
	_, where := solvertest.Data(4, 3, "t", "x")
	where[0] = []float64{4, -2.5, 3.6, 0.1}
	posterior, err := statespace.New(p, 1).Condition(t.Context(), solver.Setting{Params: p.Params.Start()})
	must(t, err)
	want, err := posterior.Covariance(t.Context(), p.Prepare(where))
	must(t, err)
	sampler, err := posterior.(*statespace.Posterior).Simulate(t.Context(), p.Prepare(where))
	must(t, err)
	const draws = 2000
	var got [4][4]float64
	draw, random := make([]float64, 4), rand.New(rand.NewPCG(1, 1))
	for range draws {
		sampler.Draw(draw, random)
		for i := range got {
			floats.AddScaled(got[i][:], draw[i]/draws, draw)
		}
	}
	for i := range got {
		for j := range i + 1 {
			if math.Abs(got[i][j]-want.At(i, j)) > 0.12*math.Sqrt(want.At(i, i)*want.At(j, j)) { // about 4 standard errors
				t.Errorf("points %d and %d have a covariance of %v, not %v", i, j, got[i][j], want.At(i, j))
			}
		}
	}
}

func TestAnUndefinedPointSpoilsNoOther(t *testing.T) {
	sp, d := data(40)
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32(log(t + 3)) + linear(log(x + 3))", "constant", ""), sp, d)
	posterior, err := statespace.New(p, 1).Condition(t.Context(), solver.Setting{Params: p.Params.Start()})
	must(t, err)
	points := sp.NewData(4)
	points[0], points[1] = []float64{-4, 0, 1, -1}, []float64{0, -4, 0, 0}
	got, err := posterior.Predict(t.Context(), p.Prepare(points), false)
	must(t, err)
	want, err := posterior.Predict(t.Context(), p.Prepare(points.Slice(2, 4)), false)
	must(t, err)
	near(t, "the others", got[0].Mean[2:], want[0].Mean)
	if !math.IsNaN(got[0].Mean[0]) || !math.IsNaN(got[0].Mean[1]) {
		t.Errorf("undefined points have the means %v", got[0].Mean[:2])
	}
}

func TestRefusals(t *testing.T) {
	sp, d := data(40)
	for _, kernel := range []string{
		"rbf(t)", "matern(t)", "matern32(t, x)", "matern32(t) + matern12(x)", "matern32(t) * cosine(x)", "matern32(t, length=linear())",
		"exp(matern12(t))", "polynomial(t)", `matern12(expr("a*t"))`, "mirror(matern32(t), t)", "periodic(t, length=0.001)", "(matern52(t) + trend(t))^9",
	} {
		p := solvertest.Problem(t, solvertest.Spec(t, kernel, "constant", ""), sp, d)
		if (statespace.Kind{}).Check(p, solver.Method{}) == nil {
			t.Errorf("%s was accepted", kernel)
		}
	}
	clear(d[sp.Noise()])
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32(t)", "constant", "0"), sp, d)
	if _, err := statespace.New(p, 1).Evaluate(t.Context(), solver.Setting{Params: p.Params.Start()}, nil); !errors.Is(err, linalg.ErrSingular) {
		t.Errorf("repeated times without noise gave %v", err)
	}
}

func BenchmarkEvaluate(b *testing.B) {
	for _, c := range []struct {
		kernel string
		rows   int
	}{
		{"matern12(t)", 200_000}, {"matern32(t)", 200_000}, {"matern12(t) * cosine(t)", 200_000}, {"matern32(t) + matern12(t) * cosine(t)", 200_000},
		{models[10].kernel, 120}, {"matern12(t) * cycle(t, harmonics=30)", 6000},
		{"matern32(t)", 1_000_000}, {"matern32(t)", 10_000_000},
	} {
		for _, slopes := range []bool{false, true} {
			b.Run(fmt.Sprint(c.kernel, "/", c.rows, "/gradient=", slopes), func(b *testing.B) {
				sp, d := solvertest.Data(c.rows, 1, "t")
				slices.Sort(d[0])
				p := solvertest.Problem(b, solvertest.Spec(b, c.kernel, "constant", ""), sp, d)
				s, at := statespace.New(p, 1), solver.Setting{Params: p.Params.Start()}
				var gradient []float64
				if slopes {
					gradient = make([]float64, len(at.Params))
				}
				for b.Loop() {
					_, err := s.Evaluate(b.Context(), at, gradient)
					must(b, err)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*c.rows), "ns/row")
			})
		}
	}
}
