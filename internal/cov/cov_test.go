package cov_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

type point struct{ x, y, group float64 }

func gauss(d float64) float64 { return math.Exp(-d * d / 2) }

func plain(a, b point) float64 { return gauss((a.x-b.x)/0.7) * gauss((a.y-b.y)/1.3) }

func averaged(images func(point) []point) func(a, b point) float64 {
	return func(a, b point) (sum float64) {
		for _, p := range images(a) {
			for _, q := range images(b) {
				sum += plain(p, q) / float64(len(images(a))*len(images(b)))
			}
		}
		return sum
	}
}

func gibbs(d, l, m float64) float64 { return math.Sqrt(2*l*m/(l*l+m*m)) * math.Exp(-d*d/(l*l+m*m)) }

func paciorek(a, b point) float64 {
	sigma := func(p point) *mat.Dense {
		l, m, tilt := 1+0.1*p.x*p.x, 2.0, math.Tanh(0.3*p.y)
		return mat.NewDense(2, 2, []float64{l * l, tilt * l * m, tilt * l * m, m * m})
	}
	var mean, inverse mat.Dense
	mean.Add(sigma(a), sigma(b))
	mean.Scale(0.5, &mean)
	_ = inverse.Inverse(&mean) // it is positive definite
	d := mat.NewVecDense(2, []float64{a.x - b.x, a.y - b.y})
	return math.Pow(mat.Det(sigma(a))*mat.Det(sigma(b)), 0.25) / math.Sqrt(mat.Det(&mean)) * math.Exp(-math.Sqrt(mat.Inner(d, &inverse, d)))
}

const base = "rbf(x, y, metric=ard, length=[0.7, 1.3], sd=1)"

var closedForms = map[string]func(a, b point) float64{
	base:                plain,
	"3*" + base:         func(a, b point) float64 { return 3 * plain(a, b) },
	base + "^3":         func(a, b point) float64 { return math.Pow(plain(a, b), 3) },
	"exp(" + base + ")": func(a, b point) float64 { return math.Exp(plain(a, b)) },
	"rbf(x, y, metric=full, length=[2, 3], tilt=0.6, sd=2)": func(a, b point) float64 {
		u, v := (a.x-b.x)/2, (a.y-b.y)/3
		return 4 * math.Exp(-(u*u-2*0.6*u*v+v*v)/(1-0.36)/2)
	},
	"matern(x, nu=3.5, length=2, sd=1)": func(a, b point) float64 {
		t := math.Sqrt(7) * math.Abs(a.x-b.x) / 2
		return (1 + t + 2*t*t/5 + t*t*t/15) * math.Exp(-t)
	},
	`matern(x, nu=expr("1.5"), length=2, sd=1)`: func(a, b point) float64 {
		t := math.Sqrt(3) * math.Abs(a.x-b.x) / 2
		return (1 + t) * math.Exp(-t)
	},
	"wendland(x, y, length=3, sd=1)": func(a, b point) float64 {
		r := min(1, math.Hypot(a.x-b.x, a.y-b.y)/3)
		return math.Pow(1-r, 4) * (4*r + 1)
	},
	"spherical(x, length=3, sd=1)": func(a, b point) float64 {
		r := min(1, math.Abs(a.x-b.x)/3)
		return 1 - 1.5*r + 0.5*r*r*r
	},
	"periodic(x, y, period=[1, 2], length=0.8, sd=1)": func(a, b point) float64 {
		return gauss(2*math.Sin(math.Pi*(a.x-b.x))/0.8) * gauss(2*math.Sin(math.Pi*(a.y-b.y)/2)/0.8)
	},
	"spectral(x, period=[1, 3], length=[2, 4], sd=[1, 2])": func(a, b point) float64 {
		d := a.x - b.x
		return gauss(d/2)*math.Cos(2*math.Pi*d) + 4*gauss(d/4)*math.Cos(2*math.Pi*d/3)
	},
	"linear(x, y, sd=[2, 3])":                            func(a, b point) float64 { return 4*a.x*b.x + 9*a.y*b.y },
	"polynomial(x, degree=4, offset=2, slope=0.5, sd=1)": func(a, b point) float64 { return math.Pow(2+a.x*b.x/4, 4) },
	"brownian(x, origin=-5, sd=2)":                       func(a, b point) float64 { return 4 * (min(a.x, b.x) + 5) },
	"white(group, sd=2) + constant(sd=3)":                func(a, b point) float64 { return 13 - 4*min(1, math.Abs(a.group-b.group)) },
	"rbf(x, group, length=[1, 2], sd=1)": func(a, b point) float64 {
		return gauss(a.x-b.x) * gauss(min(1, math.Abs(a.group-b.group))/2)
	},
	"rbf(log(x + 3), length=1, sd=1)":   func(a, b point) float64 { return gauss(math.Log((a.x + 3) / (b.x + 3))) },
	`constant(sd=expr("k*x - y", k=2))`: func(a, b point) float64 { return (2*a.x - a.y) * (2*b.x - b.y) },
	"constant(sd=field(x, level=2, box=[-2, 3], terms=2, weights=[0.5, -0.2]))": func(a, b point) float64 {
		f := func(x float64) float64 {
			return 2 * math.Exp(0.5*math.Cos(math.Pi*(x+2)/5)-0.2*math.Cos(2*math.Pi*(x+2)/5))
		}
		return f(a.x) * f(b.x)
	},
	`rbf(x, y, length=expr("1 + x^2"), sd=1)`: func(a, b point) float64 {
		return gibbs(a.x-b.x, 1+a.x*a.x, 1+b.x*b.x) * gibbs(a.y-b.y, 1+a.x*a.x, 1+b.x*b.x)
	},
	`gibbs(x, y, length=[expr("1 + x^2"), linear(y, level=2, centre=0, scale=1, weights=0.3)], sd=1)`: func(a, b point) float64 {
		return gibbs(a.x-b.x, 1+a.x*a.x, 1+b.x*b.x) * gibbs(a.y-b.y, 2*math.Exp(0.3*a.y), 2*math.Exp(0.3*b.y))
	},
	`matern12(x, y, metric=full, length=[expr("1 + 0.1*x^2"), 2], tilt=expr("tanh(0.3*y)"), sd=1)`: paciorek,
	"additive(rbf(x, y, length=[0.7, 1.3]), order=2, sd=[2, 3])": func(a, b point) float64 {
		return 4*(gauss((a.x-b.x)/0.7)+gauss((a.y-b.y)/1.3)) + 9*plain(a, b)
	},
	"changepoint(constant(sd=2), " + base + ", x, at=1, width=0.5)": func(a, b point) float64 {
		s, t := 1/(1+math.Exp(2-2*a.x)), 1/(1+math.Exp(2-2*b.x))
		return 4*(1-s)*(1-t) + s*t*plain(a, b)
	},
	"mirror(" + base + ", x, y, centre=[1, 0])": averaged(func(p point) []point {
		return []point{p, {x: 2 - p.x, y: p.y}, {x: p.x, y: -p.y}, {x: 2 - p.x, y: -p.y}}
	}),
	"rotate(" + base + ", folds=4)": averaged(func(p point) []point {
		return []point{p, {x: -p.y, y: p.x}, {x: -p.x, y: -p.y}, {x: p.y, y: -p.x}}
	}),
	"shift(" + base + ", y, period=2)": averaged(func(p point) []point {
		return []point{p, {x: p.x, y: p.y + 2}, {x: p.x, y: p.y - 2}}
	}),
	"tasks(group, rank=1, loadings=[1, -2, 0], sd=[1, 2, 3])": func(a, b point) float64 {
		w, i, j := []float64{1, -2, 0}, int(a.group), int(b.group)
		if i == j {
			return (1 + a.group) * (1 + b.group)
		}
		return (1 + a.group) * (1 + b.group) * w[i] * w[j] / math.Hypot(1, w[i]) / math.Hypot(1, w[j])
	},
}

func TestClosedForms(t *testing.T) {
	sp, d := solvertest.Data(12, 1, "x", "y", "group")
	for formula, want := range closedForms {
		k := solvertest.Matrix(t, solvertest.Problem(t, solvertest.Spec(t, formula, "zero", "0"), sp, d), nil, d, d)
		for n := range d.Len() * d.Len() {
			i, j := n/d.Len(), n%d.Len()
			if w := want(point{d[0][i], d[1][i], d[2][i]}, point{d[0][j], d[1][j], d[2][j]}); !(math.Abs(k.At(i, j)-w) < 1e-10) {
				t.Errorf("%s: %v at (%d, %d), want %v", formula, k.At(i, j), i, j, w)
				break
			}
		}
	}
}

func matrixAt(t *testing.T, formula string, names []string, columns ...[]float64) *mat.Dense {
	t.Helper()
	sp, d := solvertest.Data(len(columns[0]), 1, names...)
	copy(d, columns)
	sp.Sphere = sp.FindSphere(d)
	return solvertest.Matrix(t, solvertest.Problem(t, solvertest.Spec(t, formula, "zero", "0"), sp, d), nil, d, d)
}

func TestPeriodicIsAProductOverColumns(t *testing.T) {
	k := matrixAt(t, "periodic(period=1, length=1, sd=1)", []string{"x", "y"}, []float64{0, 1, 0}, []float64{0, 0, 1})
	if mat.Min(k) < 1-1e-12 {
		t.Errorf("got %v, want all ones", k)
	}
}

func TestMatern52AtOneLength(t *testing.T) {
	if got := matrixAt(t, "matern52(length=1, sd=1)", []string{"x"}, []float64{0, 1}).At(0, 1); math.Abs(got-0.523994) > 1e-6 {
		t.Errorf("got %v", got)
	}
}

func TestSphereIsChordal(t *testing.T) {
	length := syntax.FormatNumber(3*space.EarthRadius, -1)
	k := matrixAt(t, "matern32(sd=1, length="+length+"km)", []string{"lon", "lat"}, []float64{0, 90, 180, 270}, make([]float64, 4))
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(4, k.RawMatrix().Data), false)
	if least := eigen.Values(nil)[0]; math.Abs(least-0.073) > 5e-4 {
		t.Errorf("the least eigenvalue is %v", least)
	}
}

func TestLengthsActEastAndNorthAcrossTheDateLine(t *testing.T) {
	k := matrixAt(t, "rbf(sd=1, length=[100, 200])", []string{"lon", "lat"}, []float64{179.5, -179.5, 180, 180}, []float64{60, 60, 59.5, 60.5})
	const degree = space.EarthRadius * math.Pi / 180
	if east, north := k.At(0, 1), k.At(2, 3); math.Abs(east-gauss(degree/2/100)) > 1e-4 || math.Abs(north-gauss(degree/200)) > 1e-4 {
		t.Errorf("correlations are %v to the east and %v to the north", east, north)
	}
}

func TestKeysOfFreeParameters(t *testing.T) {
	sp, d := solvertest.Data(20, 1, "x", "y")
	for formula, want := range map[string]string{
		"rbf(x) + rbf(metric=iso)":         "rbf.length.x rbf.sd rbf2.length rbf2.sd",
		"rbf(x) * periodic(y, period=2)":   "periodic.length.y rbf.length.x rbf.sd",
		"rbf(x) * matern12(y, sd=2)":       "rbf.length.x matern12.length.y",
		`rbf(x, sd=1, length=expr("a*x"))`: "rbf.length.a",
	} {
		var keys []string
		for _, p := range solvertest.Problem(t, solvertest.Spec(t, formula, "zero", "1"), sp, d).Params {
			keys = append(keys, p.Key)
		}
		if !slices.Equal(keys, strings.Fields(want)) {
			t.Errorf("%s has %v, want %s", formula, keys, want)
		}
	}
}

func TestErrorsPointAtTheFault(t *testing.T) {
	sp, d := solvertest.Data(20, 1, "x", "y", "z", "time", "group")
	for _, c := range [][3]string{
		{"rbf(x, times)", "times", `no input "times"; did you mean "time"?`},
		{"rbf(x, lengths=2)", "lengths", `did you mean "length"?`},
		{"rbf(x, length=-2)", "-2", "must be positive"},
		{"rbf(x, y, length=[1, 2, 3])", "[", "takes 2 values"},
		{"rbf(x, length=1..2)", "..", "write length~1..2"},
		{"rbf(x, length~2..1)", "..", "lower bound must come first"},
		{"rbf(x, length=3h)", "3h", "does not fit here"},
		{"rbf(x, sd=1, sd=2)", "sd=2", "set twice"},
		{"rbf(x, metric=euclid)", "euclid", "choose from ard, iso, full"},
		{"rbf(x, length=feild())", "feild", `did you mean "field"?`},
		{"wendland(x, y, z, time)", "wendland", "at most 3 dimensions"},
		{"wendland(x, length=field())", "field", "cannot vary"},
		{"periodic(x, length=poly(2))", "poly", "cannot vary"},
		{"brownian(x, y)", "brownian", "works on 1 column"},
		{"periodic(group)", "group", "holds categories"},
		{"rbf(log(x))", "log", "is NaN in some rows"},
		{"rbf(x) - rbf(y)", "-", "combine with"},
		{"rbf(x)^0.5", "0.5", "whole number"},
		{"-2*rbf(x)", "-2", "cannot be negative"},
		{"symmetric(rbf(x), maps=[2])", "symmetric", "must form a group"},
		{"tasks(x)", "tasks", "names each row's task"},
	} {
		_, err := cov.NewSample(sp, d).Bind(solvertest.Spec(t, c[0], "zero", ""))
		mark := "\n  " + strings.Repeat(" ", strings.Index(c[0], c[1])) + "^"
		if err == nil || !strings.Contains(err.Error(), c[2]) || !strings.HasSuffix(err.Error(), mark) {
			t.Errorf("%s: got %v, want %q at %s", c[0], err, c[2], c[1])
		}
	}
}

// FuzzBind checks that any text is refused, or else gives a formula that binds again.
func FuzzBind(f *testing.F) {
	for formula := range closedForms {
		f.Add(formula, "poly(2)", "field()")
	}
	f.Add("paciorek(x, y) + rq(length~lognormal(1, 2))", `expr("a*x")`, "bumps(2)")
	sample := cov.NewSample(solvertest.Data(12, 1, "x", "y", "group"))
	f.Fuzz(func(t *testing.T, kernel, mean, noise string) {
		var nodes [3]*syntax.Node
		for i, text := range []string{kernel, mean, noise} {
			if nodes[i], _ = syntax.Parse(text); nodes[i] == nil {
				return
			}
		}
		model, err := sample.Bind(cov.Spec{Kernel: nodes[0], Mean: nodes[1], Noise: cov.Noise(nodes[2])})
		if err != nil {
			return
		}
		model.Describe(model.Params.Start())
		spec := model.Spell(model.Params.Start(), cov.Stored)
		if _, err := sample.Bind(spec); err != nil {
			t.Errorf("%s: %v", spec.Kernel, err)
		}
	})
}
