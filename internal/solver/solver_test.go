package solver_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd/simdtest"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/solver/vecchia"
)

var must = solvertest.Must

func sparse(t testing.TB, p *solver.Problem, params []float64, o vecchia.Options) solver.Solver {
	t.Helper()
	s, err := vecchia.New(t.Context(), p, params, o)
	must(t, err)
	return s
}

func TestGradientsOfMeansAndNoises(t *testing.T) {
	sp, d := solvertest.Data(230, 1, "x", "y", "group") // more than one patch and one tile
	sp.Task = "group"
	simdtest.EachTier(t, func(t *testing.T) {
		for _, c := range [][2]string{{"linear", ""}, {`expr("a*sin(b*x)")`, "linear()"}, {"bumps(1)", `expr("0.2 + (c*y)^2")`}} {
			p := solvertest.Problem(t, solvertest.Spec(t, "matern52()", c[0], c[1]), sp, d)
			at := solver.Setting{Params: solvertest.Params(p, 1), Jitter: 1e-2}
			solvertest.CheckGradient(t, exact.New(p, 0), p.Params, at)
			solvertest.CheckGradient(t, sparse(t, p, at.Params, vecchia.Options{Neighbors: 9, Terms: 100}), p.Params, at)
		}
	})
}

// outcome is all that a posterior can say.
type outcome struct {
	nlml    float64
	moments []solver.Moments
}

func run(t *testing.T, s solver.Solver, points *solver.Points) outcome {
	t.Helper()
	posterior, err := s.Condition(t.Context(), solver.Setting{})
	must(t, err)
	moments, err := posterior.Predict(t.Context(), points, true)
	must(t, err)
	return outcome{posterior.Value().NLML, moments}
}

func TestAllNeighboursAreExact(t *testing.T) {
	sp, d := solvertest.Data(70, 1, "x", "y")
	_, others := solvertest.Data(45, 2, "x", "y")
	p := solvertest.Problem(t, solvertest.Spec(t, "rbf(length=2, sd=1) + matern12(length=1, sd=0.3)", "poly(2)", "0.1"), sp, d)
	simdtest.EachTier(t, func(t *testing.T) {
		want := run(t, exact.New(p, 0), p.Prepare(others))
		got := run(t, sparse(t, p, nil, vecchia.Options{Neighbors: d.Len() - 1}), p.Prepare(others))
		if math.Abs(got.nlml-want.nlml) > 1e-9 {
			t.Errorf("NLML %v, want %v", got.nlml, want.nlml)
		}
		for i, m := range want.moments {
			if !floats.EqualApprox(got.moments[i].Mean, m.Mean, 1e-9) || !floats.EqualApprox(got.moments[i].Variance, m.Variance, 1e-9) {
				t.Errorf("part %d differs", i)
			}
		}
	})
}

func TestThirtyNeighboursStayClose(t *testing.T) {
	sp, all := solvertest.Data(2400, 1, "x", "y")
	var outside, inside []int32
	for i := range int32(all.Len()) {
		if math.Hypot(all[0][i], all[1][i]) > 1 && i%10 > 0 { // a wide gap, and scattered points
			outside = append(outside, i)
		} else {
			inside = append(inside, i)
		}
	}
	for _, c := range []struct {
		kernel, noise string
		loss, miss    float64 // nats per row, and the mean's error in sd
	}{
		{"matern32(length=0.8, sd=1)", "0.05", 0.005, 0.03},
		{"matern32(length=0.8, sd=1)", "1", 0.005, 0.03},
		{"mirror(matern32(length=0.8, sd=1), x)", "1", 0.01, 0.06},
		{"matern12(length=5, sd=1) * periodic(x, period=1.1, length=1)", "1", 0.05, 0.2},
	} {
		p := solvertest.Problem(t, solvertest.Spec(t, c.kernel, "linear", c.noise), sp, all.Take(outside))
		points := p.Prepare(all.Take(inside))
		want, got := run(t, exact.New(p, 0), points), run(t, sparse(t, p, nil, vecchia.Options{Neighbors: 30}), points)
		var misses, widths []float64
		for i, v := range want.moments[0].Variance {
			misses = append(misses, math.Abs(got.moments[0].Mean[i]-want.moments[0].Mean[i])/math.Sqrt(v))
			widths = append(widths, math.Sqrt(got.moments[0].Variance[i]/v))
		}
		loss, miss := math.Abs(got.nlml-want.nlml)/float64(p.Len()), stat.Mean(misses, nil)
		if loss > c.loss || miss > c.miss || slices.Min(widths) < 0.99 || slices.Max(widths) > 1.1 {
			t.Errorf("%v: loses %.4f nats per row, misses by %.3f sd, and has %.3f to %.3f of the sd", c, loss, miss, slices.Min(widths), slices.Max(widths))
		}
	}
}

func TestSupernodesDoAsWellAsSinglePoints(t *testing.T) {
	sp, d := solvertest.Data(1003, 1, "x", "y") // which leaves one supernode short
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32(length=0.3, sd=1) + matern12(length=9, sd=2)", "linear", "0.1"), sp, d)
	if s := vecchia.Share(p, 59); s.Members < 2 {
		t.Fatalf("the sharing is %v", s)
	}
	points := p.Prepare(d.Slice(0, 1))
	want, got := run(t, exact.New(p, 0), points), run(t, sparse(t, p, nil, vecchia.Options{Neighbors: 59}), points)
	if loss := math.Abs(got.nlml-want.nlml) / float64(p.Len()); loss > 0.001 {
		t.Errorf("supernodes lose %.4f nats per row", loss)
	}
	p = solvertest.Problem(t, solvertest.Spec(t, "matern32(sd=linear())", `expr("a*sin(x)")`, "linear()"), sp, d.Slice(0, 403))
	at := solver.Setting{Params: solvertest.Params(p, 1), Jitter: 1e-2}
	simdtest.EachTier(t, func(t *testing.T) {
		solvertest.CheckGradient(t, sparse(t, p, at.Params, vecchia.Options{Neighbors: 48, Terms: 200}), p.Params, at)
	})
}

func TestHessianIsTheSlopeOfTheGradient(t *testing.T) {
	sp, d := solvertest.Data(70, 1, "x", "y")
	for i, y := range d[sp.Y()] {
		d[sp.Y()][i] = math.Exp(y)
	}
	for _, c := range [][3]string{
		{"matern52(metric=full) + periodic(x)", "linear", ""},
		{"rbf(length=linear()) | boxcox", `expr("a*sin(b*x)")`, "linear()"},
	} {
		spec, err := solvertest.Spec(t, c[0], c[1], c[2]).Piped()
		must(t, err)
		p := solvertest.Problem(t, spec, sp, d)
		s, u := exact.New(p, 0), p.Params.Variables(solvertest.Params(p, 1))
		hessian, err := s.Hessian(t.Context(), solver.Setting{Params: p.Params.Values(u), Jitter: 1e-3})
		must(t, err)
		want := mat.NewDense(len(u), len(u), nil)
		fd.Jacobian(want, func(gradient, u []float64) {
			at := solver.Setting{Params: p.Params.Values(u), Jitter: 1e-3}
			_, err := s.Evaluate(t.Context(), at, gradient)
			must(t, err)
			p.Jacobian(at.Params, gradient)
			for i, param := range p.Params {
				_, chain := param.Value(u[i])
				gradient[i] *= chain
			}
		}, u, &fd.JacobianSettings{Formula: fd.Central})
		if got := mat.NewDense(len(u), len(u), slices.Concat(hessian...)); !mat.EqualApprox(got, want, 1e-5) {
			t.Errorf("%s: got\n%.6g\nwant\n%.6g", c[0], mat.Formatted(got), mat.Formatted(want))
		}
	}
}

// Over data drawn from the model, the mean of the average information is Fisher's, and so is that
// of the Hessian. Both are quadratic in the data, so data along each column of the covariance's
// factor give those means exactly.
func TestAverageInformationAveragesToFishers(t *testing.T) {
	const n = 30
	sp, d := solvertest.Data(n, 1, "x", "y")
	spec := solvertest.Spec(t, "matern52(metric=full) + periodic(x)", "zero", "linear()")
	p := solvertest.Problem(t, spec, sp, d)
	at := solver.Setting{Params: solvertest.Params(p, 1)}
	size := len(at.Params)

	k, err := p.Prior(t.Context(), 0, at.Params, p.Points)
	must(t, err)
	noise, _ := p.Own(at.Params, p.Points)
	for i, v := range noise {
		k.Set(i, i, k.At(i, i)+v)
	}
	must(t, linalg.Cholesky(t.Context(), 0, k))

	got, want := make([]float64, size*size), make([]float64, size*size)
	for column := range n {
		for i := range n {
			if d[sp.Y()][i] = 0; i >= column {
				d[sp.Y()][i] = math.Sqrt(n) * k.At(i, column)
			}
		}
		s := exact.New(p.On(d), 0)
		information, err := s.Information(t.Context(), at)
		must(t, err)
		hessian, err := s.Hessian(t.Context(), at)
		must(t, err)
		floats.AddScaled(got, 1.0/n, slices.Concat(information...))
		floats.AddScaled(want, 1.0/n, slices.Concat(hessian...))
	}
	if floats.Distance(got, want, 2) > 0.01*floats.Norm(want, 2) {
		t.Errorf("got\n%.4g\nwant\n%.4g", got, want)
	}
}

func TestLeaveOneOutEqualsRefitting(t *testing.T) {
	sp, d := solvertest.Data(30, 1, "x")
	for _, mean := range []string{"zero", "linear"} {
		spec := solvertest.Spec(t, "matern32(length=1, sd=1)", mean, "0.2")
		p := solvertest.Problem(t, spec, sp, d)
		solvers := []solver.Solver{exact.New(p, 0)}
		if mean == "zero" { // it keeps the trend as it is
			solvers = append(solvers, sparse(t, p, nil, vecchia.Options{Neighbors: 29}))
		}
		rest := solvertest.Problem(t, spec, sp, d.Slice(1, 30))
		want := run(t, exact.New(rest, 0), rest.Prepare(d.Slice(0, 1))).moments[0]
		for _, s := range solvers {
			posterior, err := s.Condition(t.Context(), solver.Setting{})
			must(t, err)
			got, err := posterior.LeaveOneOut(t.Context())
			must(t, err)
			if math.Abs(got.Mean[0]-want.Mean[0]) > 1e-10 || math.Abs(got.Variance[0]-want.Variance[0]-0.04) > 1e-10 {
				t.Errorf("%T, %s: got %v ± √%v, want %v", s, mean, got.Mean[0], got.Variance[0], want)
			}
		}
	}
}

func benchmark(b *testing.B, s solver.Solver, p *solver.Problem) {
	at, gradient := solver.Setting{Params: p.Params.Start()}, make([]float64, len(p.Params))
	_, err := s.Evaluate(b.Context(), at, gradient)
	must(b, err)
	for b.Loop() {
		_, err := s.Evaluate(b.Context(), at, gradient)
		must(b, err)
	}
}

func BenchmarkExact(b *testing.B) {
	sp, d := solvertest.Data(4000, 1, "x", "y", "z", "u")
	p := solvertest.Problem(b, solvertest.Spec(b, "matern52()", "zero", ""), sp, d)
	benchmark(b, exact.New(p, 0), p)
}

// BenchmarkSeries has the kernel that fills a series of images.
func BenchmarkSeries(b *testing.B) {
	sp, d := solvertest.Data(20_000, 1, "x", "y", "time")
	for i, time := range d[2] {
		d[2][i] = math.Round(4 * time)
	}
	p := solvertest.Problem(b, solvertest.Spec(b, "matern32() + matern12() + white(time)", "constant", ""), sp, d)
	benchmark(b, sparse(b, p, p.Params.Start(), vecchia.Options{Neighbors: 59}), p)
}

func BenchmarkVecchia(b *testing.B) {
	sp, d := solvertest.Data(100_000, 1, "x", "y")
	for name, kernel := range map[string]string{"stationary": "matern32()", "fields": "matern32(length=field(), sd=field())"} {
		b.Run(name, func(b *testing.B) {
			p := solvertest.Problem(b, solvertest.Spec(b, kernel, "zero", ""), sp, d)
			benchmark(b, sparse(b, p, p.Params.Start(), vecchia.Options{Neighbors: 30}), p)
		})
	}
}
