package vecchia

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd/simdtest"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/space"
)

var must = solvertest.Must

// noisy returns rows in a plane, whose own values and noise are sites with variances from least
// to most.
func noisy(n int, least, most float64) (space.Space, space.Data) {
	sp, d := solvertest.Data(n, 1, "x", "y")
	random := rand.New(rand.NewPCG(1, 2))
	for i := range n {
		d[sp.Noise()][i] = math.Sqrt(least * math.Pow(most/least, random.Float64()))
		d[sp.Y()][i] += d[sp.Noise()][i] * random.NormFloat64()
	}
	return sp, d
}

func sitesOf(p *solver.Problem) solver.Sites {
	variance := slices.Clone(p.Data[p.Space.Noise()])
	floats.Mul(variance, variance)
	return solver.Sites{Y: slices.Clone(p.Data[p.Space.Y()]), Variance: variance}
}

func latent(t testing.TB, p *solver.Problem, params []float64, neighbors int, threads parallel.Threads) *Solver {
	t.Helper()
	s, err := New(t.Context(), p, params, Options{Neighbors: neighbors, Latent: true, Threads: threads})
	must(t, err)
	return s
}

func condition(t testing.TB, s solver.Solver) solver.Posterior {
	t.Helper()
	posterior, err := s.Condition(t.Context(), solver.Setting{})
	must(t, err)
	return posterior
}

// compare returns the root mean square of the means' errors in sd, and the extremes of the sds' ratio.
func compare(got, want solver.Moments) (miss, narrowest, widest float64) {
	var widths []float64
	for i, v := range want.Variance {
		apart := got.Mean[i] - want.Mean[i]
		miss += apart * apart / v / float64(len(want.Mean))
		widths = append(widths, math.Sqrt(got.Variance[i]/v))
	}
	return math.Sqrt(miss), slices.Min(widths), slices.Max(widths)
}

func TestLatentWithAllNeighboursIsExact(t *testing.T) {
	const tolerance = 30 * nugget
	sp, d := noisy(61, 0.5, 50)
	_, others := solvertest.Data(20, 2, "x", "y")
	p := solvertest.Problem(t, solvertest.Spec(t, "rbf(length=2, sd=1) + matern12(length=1, sd=0.3)", "linear", "0"), sp, d)
	points := p.Prepare(others)
	want, got := condition(t, exact.New(p, 1)), condition(t, latent(t, p, nil, 60, 1))
	if a, b := got.Value(), want.Value(); math.Abs(a.NLML-b.NLML) > tolerance || !floats.EqualApprox(a.Trend.Beta, b.Trend.Beta, tolerance) {
		t.Errorf("got %v, want %v", a, b)
	}
	wantParts, err := want.Predict(t.Context(), points, true)
	must(t, err)
	gotParts, err := got.Predict(t.Context(), points, true)
	must(t, err)
	for i := range wantParts {
		if miss, narrowest, widest := compare(gotParts[i], wantParts[i]); miss > tolerance || narrowest < 0.998 || widest > 1.002 {
			t.Errorf("part %d misses by %g sd, and has %g to %g of the sd", i, miss, narrowest, widest)
		}
	}
	wantJoint, err := want.Covariance(t.Context(), points)
	must(t, err)
	gotJoint, err := got.Covariance(t.Context(), points)
	must(t, err)
	for i := range points.Len() {
		if !floats.EqualApprox(gotJoint.Row(i)[:i+1], wantJoint.Row(i)[:i+1], 2e-3) {
			t.Errorf("row %d of the covariance is %v, want %v", i, gotJoint.Row(i)[:i+1], wantJoint.Row(i)[:i+1])
		}
	}
	simulator, err := got.(*Posterior).Simulate(t.Context(), points)
	must(t, err)
	random, draw, sums := rand.New(rand.NewPCG(3, 4)), make([]float64, points.Len()), make([]float64, 4000)
	for i := range sums {
		simulator.Draw(draw, random)
		sums[i] = draw[0] + draw[1]
	}
	if got, want := stat.Variance(sums, nil), wantJoint.At(0, 0)+wantJoint.At(1, 1)+2*wantJoint.At(1, 0); math.Abs(got/want-1) > 0.07 {
		t.Errorf("draws of a sum have the variance %v, want %v", got, want)
	}
}

func TestSmoothHasExactSlopes(t *testing.T) {
	sp, d := noisy(300, 0.3, 100)
	copy(d[0][:40], d[0][40:]) // some places repeat
	copy(d[1][:40], d[1][40:])
	d[0][99] = 0 // where a random walk has no variance
	for _, c := range [][3]string{
		{"matern32(sd=linear())", "linear", "0"},
		{"rbf() + matern12()", `expr("a*sin(b*x)")`, ""},
		{"brownian(x)", "constant", "0"},
	} {
		p := solvertest.Problem(t, solvertest.Spec(t, c[0], c[1], c[2]), sp, d)
		at := solver.Setting{Params: solvertest.Params(p, 1), Jitter: 1e-3}
		s, sites := latent(t, p, at.Params, 9, 0), sitesOf(p)
		simdtest.EachTier(t, func(t *testing.T) { solvertest.CheckGradient(t, s, p.Params, at) })

		here, err := s.Smooth(t.Context(), at, sites, true, nil)
		must(t, err)
		difference := func(x *float64) float64 {
			const step = 1e-4
			var sides [2]float64
			start := *x
			for k := range sides {
				*x = start + step*float64(2*k-1)
				moved, err := s.Smooth(t.Context(), at, sites, false, nil)
				must(t, err)
				sides[k] = moved.NLML
			}
			*x = start
			return (sides[1] - sides[0]) / (2 * step)
		}
		for i := 0; i < p.Len(); i += 33 {
			got := []float64{here.Alpha[i], (here.Precision[i] - here.Alpha[i]*here.Alpha[i]) / 2}
			if want := []float64{difference(&sites.Y[i]), difference(&sites.Variance[i])}; !floats.EqualApprox(got, want, 1e-5) {
				t.Errorf("%s: the slopes in site %d are %v, and differences give %v", c[0], i, got, want)
			}
		}
	}
}

func TestLatentStaysCloseUnderMuchNoise(t *testing.T) {
	sp, all := noisy(2500, 4, 1000)
	var outside, inside []int32
	for i := range int32(all.Len()) {
		if math.Hypot(all[0][i], all[1][i]) > 1 && i%12 > 0 { // a wide gap, and scattered points
			outside = append(outside, i)
		} else {
			inside = append(inside, i)
		}
	}
	for _, c := range []struct {
		kernel      string
		places      int     // distinct, unless 0
		miss, width float64 // in sd
	}{
		{"matern12(length=1, sd=1)", 0, 0.02, 0.04},
		{"matern32(length=0.3, sd=1)", 0, 0.02, 0.04},
		{"matern32(length=2, sd=1)", 0, 0.02, 0.04},
		{"matern32(length=1, sd=1)", 40, 0.02, 0.04},
		{"rbf(length=0.5, sd=1)", 0, 0.1, 0.15},
	} {
		d := all.Take(outside)
		for i := 0; c.places > 0 && i < d.Len(); i++ {
			d[0][i], d[1][i] = d[0][i%c.places], d[1][i%c.places]
		}
		p := solvertest.Problem(t, solvertest.Spec(t, c.kernel, "constant", "0"), sp, d)
		points := p.Prepare(all.Take(inside))
		want, got := condition(t, exact.New(p, 0)), condition(t, latent(t, p, nil, 30, 0))
		wantMoments, err := want.Predict(t.Context(), points, false)
		must(t, err)
		gotMoments, err := got.Predict(t.Context(), points, false)
		must(t, err)
		loss := math.Abs(got.Value().NLML - want.Value().NLML)
		miss, narrowest, widest := compare(gotMoments[0], wantMoments[0])
		if loss > 0.5 || miss > c.miss || narrowest < 1-c.width || widest > 1+c.width {
			t.Errorf("%v: loses %.3f nats, misses by %.3f sd, and has %.3f to %.3f of the sd", c, loss, miss, narrowest, widest)
		}
	}
}

func TestLatentLeavesOneOut(t *testing.T) {
	sp, d := noisy(400, 0.1, 10)
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32(length=1, sd=1)", "zero", "0"), sp, d)
	want, err := condition(t, exact.New(p, 1)).LeaveOneOut(t.Context())
	must(t, err)
	got, err := condition(t, latent(t, p, nil, 30, 1)).LeaveOneOut(t.Context())
	must(t, err)
	if miss, narrowest, widest := compare(got, want); miss > 0.01 || narrowest < 0.99 || widest > 1.01 {
		t.Errorf("misses by %.3f sd, and has %.3f to %.3f of the sd", miss, narrowest, widest)
	}
}

func TestSmoothSurvivesVerySmoothKernels(t *testing.T) {
	for _, variance := range []float64{1e-6, 1e-3, 0.1, 100} {
		sp, d := noisy(1000, variance, 10*variance)
		for _, length := range []float64{0.3, 0.6, 1e3} {
			p := solvertest.Problem(t, solvertest.Spec(t, fmt.Sprintf("rbf(length=%g, sd=1)", length), "constant", "0"), sp, d)
			sites := sitesOf(p)
			got, err := latent(t, p, nil, 20, 1).Smooth(t.Context(), solver.Setting{}, sites, true, nil)
			must(t, err)
			for i, precision := range got.Precision {
				if kept := 1 - sites.Variance[i]*precision; !(kept > 0 && kept < 1) {
					t.Fatalf("length %g, variance %g: the posterior keeps %g of a site's variance", length, variance, kept)
				}
			}
		}
	}
}

func TestSmoothIsTheSameOnAnyThreads(t *testing.T) {
	sp, d := noisy(1500, 4, 100)
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32()", "linear", "0"), sp, d)
	var results [2][]float64
	for k, threads := range []parallel.Threads{1, 3} {
		at, gradient := solver.Setting{Params: p.Params.Start()}, make([]float64, len(p.Params))
		got, err := latent(t, p, at.Params, 15, threads).Smooth(t.Context(), at, sitesOf(p), true, gradient)
		must(t, err)
		results[k] = slices.Concat(got.Alpha, got.Precision, gradient, []float64{got.NLML})
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("one thread and three differ")
	}
}

// BenchmarkSmooth times the parts of a step of Laplace's method.
func BenchmarkSmooth(b *testing.B) {
	for _, rows := range []int{20_000, 200_000} {
		sp, d := noisy(rows, 4, 100)
		p := solvertest.Problem(b, solvertest.Spec(b, "matern32()", "constant", "0"), sp, d)
		at, sites := solver.Setting{Params: p.Params.Start()}, sitesOf(p)
		for _, neighbors := range []int{15, 30} {
			s := latent(b, p, at.Params, neighbors, 1)
			run := func(name string, step func() error) {
				b.Run(fmt.Sprintf("%d/%d/%s", rows, neighbors, name), func(b *testing.B) {
					for b.Loop() {
						floats.Scale(1.01, sites.Variance)
						must(b, step())
					}
				})
			}
			run("new", func() error {
				_, err := New(b.Context(), p, at.Params, s.Options)
				return err
			})
			run("gradient", func() error {
				at.Params[0] *= 1.01
				_, err := s.Smooth(b.Context(), at, sites, true, make([]float64, len(at.Params)))
				return err
			})
			run("newton", func() error {
				_, err := s.Smooth(b.Context(), at, sites, false, nil)
				return err
			})
		}
	}
}
