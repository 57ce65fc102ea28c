package latent

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/lowrank"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/space"
)

var must = solvertest.Must

func bind(t *testing.T, kernel, mean, noise string, sp space.Space, data space.Data) *solver.Problem {
	t.Helper()
	spec, err := solvertest.Spec(t, kernel, mean, noise).Piped()
	must(t, err)
	return solvertest.Problem(t, spec, sp, data)
}

func on(t *testing.T, p *solver.Problem, kind solver.Kind, size int) *Solver {
	t.Helper()
	m, o := kind.Sized(p, solver.Method{Neighbors: size, Rank: size}), solver.Options{Params: p.Params.Start(), Threads: 1}
	remake := func(ctx context.Context, p *solver.Problem) (solver.Solver, error) { return kind.New(ctx, p, m, o) }
	inner, err := remake(t.Context(), p)
	must(t, err)
	return New(p, inner.(Inner), o, remake)
}

// A model is what follows a kernel: fixed to make data, and free to be differentiated.
type model struct{ fixed, free, noise string }

var models = map[string]model{
	"gaussian":  {"boxcox(0.4, pivot=2)", "boxcox", "0.3"}, // with its low values censored
	"student":   {"student(4)", "student", "0.3"},
	"zeros":     {"zeros(0.6, pivot=0.3)", "zeros", "0.3"},
	"bounded":   {"bounded(-0.5, 0.8)", "bounded(-0.5, 0.8)", "0.3"},
	"bernoulli": {"bernoulli", "bernoulli", ""},
	"binomial":  {"binomial(trials=7)", "binomial(trials=7)", ""},
	"counts":    {"counts(exposure=3, dispersion=2)", "counts(exposure=3)", ""},
	"poisson":   {"poisson", "poisson", ""},
	"gamma":     {"gamma(3)", "gamma", ""},
}

// eachFamily makes data from a smooth function under each likelihood.
func eachFamily(t *testing.T, rows int, test func(t *testing.T, m model, sp space.Space, data space.Data)) {
	for _, name := range likelihood.Names() {
		if likelihood.Find(name).Split { // their parts are bernoulli and gaussian
			continue
		}
		t.Run(name, func(t *testing.T) {
			m, random := models[name], rand.New(rand.NewPCG(3, 4))
			sp, data := solvertest.Data(rows, 2, "x", "y")
			of, y := bind(t, "rbf(length=1, sd=1) | "+m.fixed, "zero", m.noise, sp, data).Likelihoods(nil, data).Each(), data[sp.Y()]
			for i, f := range y {
				if y[i] = of(i).Draw(f, random); name == "gaussian" && y[i] < 2.2 {
					y[i], data[sp.Side()][i] = 2.2, -1
				}
			}
			test(t, m, sp, data)
		})
	}
}

func TestModeAndEvidenceEqualPeers(t *testing.T) {
	text, err := os.ReadFile("testdata/peers.json")
	must(t, err)
	var peers struct {
		Kernel string
		X      [][]float64
		Cases  []struct {
			Likelihood string
			Y, Mode    []float64
			NLML       float64
		}
	}
	must(t, json.Unmarshal(text, &peers))
	for _, c := range peers.Cases {
		sp, data := solvertest.Data(len(c.Y), 1, "x", "y")
		data[0], data[1], data[sp.Y()] = peers.X[0], peers.X[1], c.Y
		p := on(t, bind(t, peers.Kernel+" | "+c.Likelihood, "zero", "", sp, data), exact.Kind{}, 0).newPass(solver.Setting{}, false)
		value, err := p.laplace(t.Context(), finalTolerance, nil)
		must(t, err)
		if math.Abs(value.NLML-c.NLML) > 1e-5 {
			t.Errorf("%s: the NLML is %v, and the peer's %v", c.Likelihood, value.NLML, c.NLML)
		}
		for i, want := range c.Mode {
			if math.Abs(*p.mode(i)-want) > 1e-5 {
				t.Errorf("%s: the mode at row %d is %v, and the peer's %v", c.Likelihood, i, *p.mode(i), want)
			}
		}
	}
}

// settled evaluates until the sites have stopped moving, as they do towards the end of a search.
type settled struct{ *Solver }

func (s settled) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	p := s.newPass(at, true)
	settle := p.match
	if p.concave() {
		settle = p.laplace
	}
	value, err := settle(ctx, 1e-15, gradient)
	s.beliefs = p.beliefs
	return value, err
}

func TestGradientsAgreeWithDifferences(t *testing.T) {
	eachFamily(t, 40, func(t *testing.T, m model, sp space.Space, data space.Data) {
		noise := ""
		if m.noise != "" {
			noise = "linear(x)"
		}
		p := bind(t, "matern32 | "+m.free, "linear", noise, sp, data)
		for _, kind := range []solver.Kind{exact.Kind{}, vecchia.Kind{}, lowrank.InducingKind{}} {
			t.Run(kind.Name(), func(t *testing.T) {
				s, u := settled{on(t, p, kind, 11)}, p.Params.Variables(solvertest.Params(p, 1))
				nlml := func(k int, step float64, gradient []float64) float64 {
					moved := slices.Clone(u)
					moved[k] += step
					value, err := s.Evaluate(t.Context(), solver.Setting{Params: p.Params.Values(moved)}, gradient)
					must(t, err)
					return value.NLML
				}
				gradient := make([]float64, len(u))
				nlml(0, 0, gradient)
				for k, param := range p.Params {
					const step = 1e-3
					_, chain := param.Value(u[k])
					got, want := gradient[k]*chain, (nlml(k, step, nil)-nlml(k, -step, nil))/(2*step)
					if !(math.Abs(got-want) < 1e-3*(1+math.Abs(want))) {
						t.Errorf("the slope in %s is %v, and differences give %v", param.Key, got, want)
					}
				}
			})
		}
	})
}

func predictions(t *testing.T, s *Solver, points space.Data) (solver.Moments, float64) {
	t.Helper()
	posterior, err := s.Condition(t.Context(), solver.Setting{})
	must(t, err)
	moments, err := posterior.Predict(t.Context(), s.Prepare(points), false)
	must(t, err)
	return moments[0], posterior.(*Posterior).NLML
}

// sliceSample returns the posterior moments of the function at a problem's rows, from a long run
// of elliptical slice sampling.
func sliceSample(t *testing.T, p *solver.Problem) solver.Moments {
	const steps = 30_000
	n, random, of := p.Len(), rand.New(rand.NewPCG(5, 6)), p.Likelihoods(nil, p.Data).Each()
	var cholesky mat.Cholesky
	cholesky.Factorize(mat.NewSymDense(n, solvertest.Matrix(t, p, nil, p.Data, p.Data).RawMatrix().Data))
	logLikelihood := func(f []float64) (total float64) {
		for i, y := range p.Data[p.Space.Y()] {
			switch d := of(i).Predict(likelihood.Normal{Mean: f[i]}); {
			case p.Data[p.Space.Side()][i] < 0:
				total += math.Log(d.CDF(y))
			case p.Family == &likelihood.Student:
				total += distuv.StudentsT{Mu: f[i], Sigma: 0.3, Nu: 4}.LogProb(y)
			default:
				total += d.LogDensity(y)
			}
		}
		return total
	}
	f, next, white, prior, out := make([]float64, n), make([]float64, n), make([]float64, n), mat.NewVecDense(n, nil), solver.NewMoments(1, n)[0]
	current := logLikelihood(f)
	for range steps {
		for i := range white {
			white[i] = random.NormFloat64()
		}
		prior.MulVec(cholesky.RawU().T(), mat.NewVecDense(n, white))
		level, angle := current-random.ExpFloat64(), 2*math.Pi*random.Float64()
		for low, high := angle-2*math.Pi, angle; ; angle = low + (high-low)*random.Float64() {
			floats.AddScaled(floats.ScaleTo(next, math.Cos(angle), f), math.Sin(angle), prior.RawVector().Data)
			if current = logLikelihood(next); current > level {
				break
			} else if angle < 0 {
				low = angle
			} else {
				high = angle
			}
		}
		copy(f, next)
		for i, v := range f {
			out.Mean[i], out.Variance[i] = out.Mean[i]+v/steps, out.Variance[i]+v*v/steps
		}
	}
	for i, mean := range out.Mean {
		out.Variance[i] -= mean * mean
	}
	return out
}

// agree takes tolerances in standard deviations.
func agree(t *testing.T, got, want solver.Moments, ofMean, ofSD float64) {
	t.Helper()
	for i, v := range want.Variance {
		sd := math.Sqrt(v)
		if !(math.Abs(got.Mean[i]-want.Mean[i]) < ofMean*sd && math.Abs(math.Sqrt(got.Variance[i])-sd) < ofSD*sd) {
			t.Errorf("point %d has %.3f ± %.3f, and should have %.3f ± %.3f", i, got.Mean[i], math.Sqrt(got.Variance[i]), want.Mean[i], sd)
		}
	}
}

func TestPredictionsAgreeWithALongChain(t *testing.T) {
	eachFamily(t, 6, func(t *testing.T, m model, sp space.Space, data space.Data) {
		p := bind(t, "matern32(length=2, sd=1) | "+m.fixed, "zero", m.noise, sp, data)
		got, _ := predictions(t, on(t, p, exact.Kind{}, 0), data)
		if p.Family == &likelihood.Student { // variational Bayes is too sure of a row that may be an outlier
			agree(t, got, sliceSample(t, p), 0.4, 0.45)
		} else {
			agree(t, got, sliceSample(t, p), 0.07, 0.05)
		}
	})
}

func TestNeighboursAgreeWithTheExactSolver(t *testing.T) {
	eachFamily(t, 2000, func(t *testing.T, m model, sp space.Space, data space.Data) {
		p := bind(t, "matern32(length=1, sd=1) | "+m.fixed, "constant", m.noise, sp, data)
		if !slices.Contains([]*likelihood.Family{&likelihood.Bernoulli, &likelihood.Counts}, p.Family) {
			p = p.On(data.Sample(300)) // as these take many more steps
		}
		_, points := solvertest.Data(50, 9, "x", "y")
		want, nlml := predictions(t, on(t, p, exact.Kind{}, 0), points)
		got, approximate := predictions(t, on(t, p, vecchia.Kind{}, 0), points)
		agree(t, got, want, 0.15, 0.1)
		if math.Abs(approximate-nlml) > 0.003*float64(p.Len()) {
			t.Errorf("the NLML is %v, and should be %v", approximate, nlml)
		}
	})
}
