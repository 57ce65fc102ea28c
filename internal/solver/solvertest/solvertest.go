// Package solvertest makes small problems for tests, and checks solvers on them.
package solvertest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// Must stops the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Data returns n random rows with smooth values. Columns named lon and lat cover half
// the globe, one named group is a category of three levels, and others run from −2 to 3.
func Data(n int, seed uint64, columns ...string) (space.Space, space.Data) {
	var sp space.Space
	for _, name := range columns {
		sp.Inputs = append(sp.Inputs, space.Input{Name: name})
	}
	d, random := sp.NewData(n), rand.New(rand.NewPCG(seed, 7))
	for j, name := range columns {
		for i := range n {
			u := random.Float64()
			d[sp.Y()][i] += math.Sin(6*u+float64(j)) + 0.05*random.NormFloat64()
			switch d[j][i] = 5*u - 2; name {
			case "lon":
				d[j][i] = 100 + 140*u
			case "lat":
				d[j][i] = 110*u - 25
			case "group":
				sp.Inputs[j].Levels, d[j][i] = []string{"a", "b", "c"}, float64(i%3)
			}
		}
	}
	sp.Sphere = sp.FindSphere(d)
	return sp, d
}

// Spec parses a kernel, a mean and a noise; an empty noise is fitted.
func Spec(t testing.TB, kernel, mean, noise string) cov.Spec {
	t.Helper()
	parse := func(text string) *syntax.Node {
		if text == "" {
			return nil
		}
		n, err := syntax.Parse(text)
		Must(t, err)
		return n
	}
	return cov.Spec{Kernel: parse(kernel), Mean: parse(mean), Noise: cov.Noise(parse(noise))}
}

// Problem binds a spec to data.
func Problem(t testing.TB, spec cov.Spec, sp space.Space, d space.Data) *solver.Problem {
	t.Helper()
	model, err := cov.NewSample(sp, d).Bind(spec)
	Must(t, err)
	p, err := solver.NewProblem(model, d)
	Must(t, err)
	return p
}

// Params returns values that are scattered about the starts.
func Params(p *solver.Problem, seed uint64) []float64 {
	u, random := p.Params.Variables(p.Params.Start()), rand.New(rand.NewPCG(seed, 11))
	for i, param := range p.Params {
		step := 0.4
		if param.Role == hyper.Weight {
			step = param.Tail
		}
		u[i] += step * random.NormFloat64()
	}
	return p.Params.Values(u)
}

// Matrix returns the covariances between two sets of rows.
func Matrix(t testing.TB, p *solver.Problem, params []float64, rows, cols space.Data) *mat.Dense {
	t.Helper()
	tiled, out := linalg.NewDense(rows.Len(), cols.Len()), mat.NewDense(rows.Len(), cols.Len(), nil)
	Must(t, p.NewDense(1, false).Fill(t.Context(), tiled, p.Cov, solver.Block{Params: params, Rows: p.Prepare(rows), Cols: p.Prepare(cols)}))
	for i := range rows.Len() {
		out.SetRow(i, tiled.Row(i))
	}
	return out
}

// CheckGradient compares a solver's gradient with central differences, in the variables
// that a fit searches.
func CheckGradient(t testing.TB, s solver.Solver, params hyper.Set, at solver.Setting) {
	t.Helper()
	gradient := make([]float64, len(params))
	for range 2 { // a solver may need a pass to find the mean's coefficients
		_, err := s.Evaluate(t.Context(), at, gradient)
		Must(t, err)
	}
	for i, p := range params {
		const step = 1e-5
		var sides [2]float64
		for k := range sides {
			moved := solver.Setting{Params: slices.Clone(at.Params), Jitter: at.Jitter}
			moved.Params[i], _ = p.Value(p.Variable(at.Params[i]) + step*float64(2*k-1))
			value, err := s.Evaluate(t.Context(), moved, nil)
			Must(t, err)
			sides[k] = value.NLML
		}
		_, chain := p.Value(p.Variable(at.Params[i]))
		got, want := gradient[i]*chain, (sides[1]-sides[0])/(2*step)
		if !(math.Abs(got-want) <= 1e-4*math.Abs(want)+1e-6*(1+math.Abs(sides[0]))) {
			t.Errorf("the slope in %s is %v, and differences give %v", p.Key, got, want)
		}
	}
}
