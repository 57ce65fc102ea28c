package lowrank

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/simd/simdtest"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/space"
)

var must = solvertest.Must

func problem(t testing.TB, n int, kernel, mean, noise string, columns ...string) *solver.Problem {
	t.Helper()
	sp, d := solvertest.Data(n, 1, columns...)
	return solvertest.Problem(t, solvertest.Spec(t, kernel, mean, noise), sp, d)
}

func features(t testing.TB, p *solver.Problem, params []float64, count int) *Features {
	t.Helper()
	s, err := NewFeatures(t.Context(), p, params, count, 0)
	must(t, err)
	return s
}

func inducing(t testing.TB, p *solver.Problem, params []float64, count int) *Inducing {
	t.Helper()
	sites, err := Choose(t.Context(), p, params, count, 0)
	must(t, err)
	return NewInducing(p, sites, 0)
}

func nlml(t testing.TB, s solver.Solver, params []float64) float64 {
	t.Helper()
	value, err := s.Evaluate(t.Context(), solver.Setting{Params: params}, nil)
	must(t, err)
	return value.NLML
}

// isExact compares all that a solver says, at points in the data and far beyond.
func isExact(t *testing.T, s solver.Solver, p *solver.Problem, params []float64, stretch, tolerance float64) {
	t.Helper()
	_, points := solvertest.Data(40, 2, p.Space.Names()...)
	floats.Scale(stretch, points[0])
	var said [2][]float64
	for i, s := range []solver.Solver{s, exact.New(p, 0)} {
		posterior, err := s.Condition(t.Context(), solver.Setting{Params: params})
		must(t, err)
		all, err := posterior.Predict(t.Context(), p.Prepare(points), true)
		must(t, err)
		left, err := posterior.LeaveOneOut(t.Context())
		must(t, err)
		said[i] = []float64{posterior.Value().NLML}
		for _, m := range append(all, left) {
			said[i] = slices.Concat(said[i], m.Mean, m.Variance)
		}
	}
	if gap := floats.Distance(said[0], said[1], math.Inf(1)); !(gap < tolerance) {
		t.Errorf("%T is %v from the exact solver; the NLML is %v for %v", s, gap, said[0][0], said[1][0])
	}
}

func TestWaveletFeaturesAreExact(t *testing.T) {
	simdtest.EachTier(t, func(t *testing.T) {
		for kernel, columns := range map[string][]string{
			"wavelet(family=haar, depth=9)":                      {"x"}, // most touch no data
			"wavelet(family=db8, depth=4)":                       {"x"},
			"wavelet(family=db2, depth=3, components=2)":         {"lon", "lat"},
			"wavelet(family=haar, depth=2, scale=[1.5, 2, 4.1])": {"x", "y", "z"},
		} {
			p := problem(t, 150, kernel, "linear", "", columns...)
			params := solvertest.Params(p, 1)
			solvertest.CheckGradient(t, features(t, p, params, 0), p.Params, solver.Setting{Params: params})
			isExact(t, features(t, p, params, 0), p, params, 4, 1e-8)
		}
	})
}

func TestFourierFeaturesConverge(t *testing.T) {
	for kernel, columns := range map[string][]string{
		"matern52(length=1, sd=1)":                             {"x"},
		"matern(nu=1.7, length=1, sd=1) + rbf(length=2, sd=1)": {"x"},
		"rbf(metric=full, length=[1, 2], tilt=0.5, sd=1)":      {"x", "y"},
		"rbf(length=3, sd=1)":                                  {"x", "y", "z"},
	} {
		p := problem(t, 100, kernel, "constant", "0.3", columns...)
		want, gaps := nlml(t, exact.New(p, 0), nil), []float64(nil)
		for _, count := range []int{30, 200, 2000} {
			gaps = append(gaps, math.Abs(nlml(t, features(t, p, nil, count), nil)-want))
		}
		if gaps[1] > gaps[0] || gaps[2] > gaps[1] || gaps[2] > 0.05 {
			t.Errorf("%s misses by %v", kernel, gaps)
		}
		isExact(t, features(t, p, nil, 2000), p, nil, 1.2, 0.05)
	}
	p := problem(t, 100, "matern(metric=full) + matern12()", "linear", "", "x", "y")
	at := solver.Setting{Params: solvertest.Params(p, 1)}
	solvertest.CheckGradient(t, features(t, p, at.Params, 100), p.Params, at)
}

func TestInducingBoundRisesToTheLikelihood(t *testing.T) {
	p := problem(t, 120, "matern32() + rbf()", `expr("a*x")`, "linear()", "x", "y")
	for seed := range uint64(5) {
		params := solvertest.Params(p, seed)
		bounds := []float64{nlml(t, exact.New(p, 0), params)}
		for _, count := range []int{100, 30, 5} {
			bounds = append(bounds, nlml(t, inducing(t, p, params, count), params))
		}
		if !slices.IsSorted(bounds) {
			t.Errorf("the NLML and its bounds are %v", bounds)
		}
	}
	p = problem(t, 120, "matern12() + rbf()", "linear", "", "x", "y")
	simdtest.EachTier(t, func(t *testing.T) { isExact(t, inducing(t, p, p.Params.Start(), 120), p, p.Params.Start(), 3, 1e-7) })
}

func TestInducingGradientOverSeveralBlocks(t *testing.T) {
	p := problem(t, 2*blockRows+50, "matern32(sd=linear())", `expr("a*x")`, "linear()", "x", "y")
	at := solver.Setting{Params: solvertest.Params(p, 1), Jitter: 1e-3}
	solvertest.CheckGradient(t, inducing(t, p, at.Params, 30), p.Params, at)
}

func TestInducingBoundAgreesWithGPyTorch(t *testing.T) {
	var peer struct {
		X, Z [2][]float64
		Y    []float64
		NLML float64
	}
	text, err := os.ReadFile("testdata/gpytorch.json")
	must(t, err)
	must(t, json.Unmarshal(text, &peer))
	sp := space.Space{Inputs: []space.Input{{Name: "a"}, {Name: "b"}}}
	data, sites := sp.NewData(len(peer.Y)), sp.NewData(len(peer.Z[0]))
	data[0], data[1], data[sp.Y()], sites[0], sites[1] = peer.X[0], peer.X[1], peer.Y, peer.Z[0], peer.Z[1]
	p := solvertest.Problem(t, solvertest.Spec(t, "matern52(length=[0.8, 1.9], sd=1.5)", "zero", "0.3"), sp, data)
	if got := nlml(t, NewInducing(p, sites, 0), nil); math.Abs(got-peer.NLML) > 1e-6 {
		t.Errorf("got %v, want %v", got, peer.NLML)
	}
}

// Once the points have moved, no small move of one tightens the bound much more.
func TestMoveFindsAnOptimum(t *testing.T) {
	p := problem(t, 200, "rbf(length=1.5, sd=1)", "constant", "0.3", "x", "y")
	start := inducing(t, p, nil, 9)
	sites, err := Move(t.Context(), p, solver.Setting{}, start.sites.Data, 200, 0)
	must(t, err)
	best := nlml(t, NewInducing(p, sites, 0), nil)
	if before := nlml(t, start, nil); best > before-10 {
		t.Errorf("the bound went from %v to %v", before, best)
	}
	for k := range 4 * sites.Len() {
		sites[k%2][k/4] += 0.01 * float64(k&2-1)
		if nudged := nlml(t, NewInducing(p, sites, 0), nil); nudged < best-0.01 {
			t.Errorf("a nudge takes the bound from %v to %v", best, nudged)
		}
		sites[k%2][k/4] -= 0.01 * float64(k&2-1)
	}
}

func benchmark(b *testing.B, s solver.Solver, p *solver.Problem) {
	at, gradient := solver.Setting{Params: p.Params.Start(), Jitter: 1e-10}, make([]float64, len(p.Params))
	for b.Loop() {
		_, err := s.Evaluate(b.Context(), at, gradient)
		must(b, err)
	}
}

func BenchmarkInducing(b *testing.B) {
	p := problem(b, 36_000, "matern52()", "constant", "", "a", "b", "c", "d", "e", "f", "g", "h")
	benchmark(b, inducing(b, p, p.Params.Start(), 512), p)
}

func BenchmarkFeatures(b *testing.B) {
	for _, n := range []int{46_976, 469_758} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			p := problem(b, n, "wavelet(family=db2, scale=2.6, origin=-2.1, depth=5)", "constant", "", "x", "y")
			benchmark(b, features(b, p, p.Params.Start(), 0), p)
		})
	}
}
