package steer_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig"
	"github.com/krig/krig/steer"
)

// A textbook is the posterior of a unit rbf kernel about a mean of 0, from the plain formulas.
type textbook struct {
	x, y  [][2]float64 // y has each value and its noise's variance
	noise float64
}

func rbf(a, b [2]float64) float64 {
	return math.Exp(-math.Pow(math.Hypot(a[0]-b[0], a[1]-b[1]), 2) / 2)
}

func (g textbook) weights(p [2]float64) []float64 {
	n := len(g.x)
	k, cross, w := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for i, a := range g.x {
		for j, b := range g.x {
			k.Set(i, j, rbf(a, b))
		}
		k.Set(i, i, 1+g.y[i][1])
		cross.SetVec(i, rbf(a, p))
	}
	if err := w.SolveVec(k, cross); err != nil {
		panic(err)
	}
	return w.RawVector().Data
}

func (g textbook) mean(p [2]float64) (mean float64) {
	for i, w := range g.weights(p) {
		mean += w * g.y[i][0]
	}
	return mean
}

func (g textbook) cov(p, q [2]float64) float64 {
	c := rbf(p, q)
	for i, w := range g.weights(p) {
		c -= w * rbf(g.x[i], q)
	}
	return c
}

func (g textbook) sd(p [2]float64) float64 { return math.Sqrt(g.cov(p, p)) }

func (g textbook) with(p [2]float64, y, variance float64) textbook {
	return textbook{append(slices.Clip(g.x), p), append(slices.Clip(g.y), [2]float64{y, variance}), g.noise}
}

// draws returns many joint draws at some points.
func (g textbook) draws(points ...[2]float64) (draws [][]float64) {
	mean, c := make([]float64, len(points)), mat.NewSymDense(len(points), nil)
	for i, p := range points {
		mean[i] = g.mean(p)
		for j, q := range points {
			c.SetSym(i, j, g.cov(p, q))
		}
	}
	normal, _ := distmv.NewNormal(mean, c, rand.NewPCG(1, 2))
	for range 100_000 {
		draws = append(draws, normal.Rand(nil))
	}
	return draws
}

// derivatives returns the sizes of the mean's gradient and Hessian, in a box of some widths.
func (g textbook) derivatives(p, widths [2]float64) (gradient, hessian float64) {
	var first, second [4]float64
	for i, x := range g.x {
		alpha := (g.y[i][0] - g.mean(x)) / g.y[i][1] // the residuals are the noise's variance times K⁻¹y
		for a := range 2 {
			first[a] += alpha * rbf(p, x) * (x[a] - p[a]) * widths[a]
			for b := range 2 {
				second[2*a+b] += alpha * rbf(p, x) * ((x[a]-p[a])*(x[b]-p[b]) - float64(1-(a^b))) * widths[a] * widths[b]
			}
		}
	}
	return floats.Norm(first[:], 2), floats.Norm(second[:], 2)
}

func tableOf(points [][2]float64) krig.Table {
	t := krig.Table{{Name: "a"}, {Name: "b"}}
	for _, p := range points {
		t[0].Values, t[1].Values = append(t[0].Values, p[0]), append(t[1].Values, p[1])
	}
	return t
}

var candidates = [][2]float64{{0, 0}, {3, 2}, {1.5, 0.4}, {0.9, 1.5}, {2.2, 1.3}, {2.9, 0.2}, {0.1, 1.9}}

// problem returns a model and its twin. Its measurements are outward of the twin's.
func problem(t *testing.T, o krig.Options, noise string, variance float64, outward func(float64) float64) (*krig.Model, textbook) {
	t.Helper()
	g, y := textbook{noise: variance}, column("y")
	for _, row := range [][3]float64{{0.3, 0.5, -0.4}, {1.2, 1, 0.9}, {2, 0.3, 0.2}, {2.6, 1.8, 0.7}, {0.6, 1.7, 0.1}} {
		g, y.Values = g.with([2]float64{row[0], row[1]}, row[2], variance), append(y.Values, outward(row[2]))
	}
	return fit(t, append(tableOf(g.x), y), o, "rbf(length=1, sd=1)", "zero", noise), g
}

func same(v float64) float64 { return v }

func average[T any](values []T, f func(T) float64) (sum float64) {
	for _, v := range values {
		sum += f(v) / float64(len(values))
	}
	return sum
}

// definitions work out each acquisition at a candidate, by closed form or by Monte Carlo.
func definitions(g textbook) map[string]func(p [2]float64) float64 {
	leader := slices.MaxFunc(g.x, func(a, b [2]float64) int { return int(1e6 * (g.mean(a) - g.mean(b))) })
	return map[string]func(p [2]float64) float64{
		"variance": func(p [2]float64) float64 { return g.cov(p, p) },
		"ivr": func(p [2]float64) float64 {
			return average(candidates, func(q [2]float64) float64 { return g.cov(q, q) - g.with(p, 0, g.noise).cov(q, q) })
		},
		"gradient": func(p [2]float64) float64 {
			gradient, _ := g.derivatives(p, [2]float64{3, 2})
			return gradient * g.sd(p)
		},
		"curvature": func(p [2]float64) float64 {
			_, hessian := g.derivatives(p, [2]float64{3, 2})
			return hessian * g.sd(p)
		},
		"information": func(p [2]float64) float64 { // the fall in entropy
			return math.Log(g.sd(p) / g.with(p, 0, g.noise).sd(p))
		},
		"ucb": func(p [2]float64) float64 { return g.mean(p) + 1.5*g.sd(p) },
		"range": func(p [2]float64) float64 {
			normal := distuv.Normal{Mu: g.mean(p), Sigma: g.sd(p)}
			return normal.CDF(0.6) - normal.CDF(0.1)
		},
		"ei": func(p [2]float64) float64 {
			return average(g.draws(p, leader), func(f []float64) float64 { return max(f[0]-f[1]-0.05, 0) })
		},
		"pi": func(p [2]float64) float64 {
			return average(g.draws(p, leader), func(f []float64) float64 { return (1 + math.Copysign(1, f[0]-f[1]-0.05)) / 2 })
		},
		"kg": func(p [2]float64) float64 {
			var now, later []float64 // the means, before and after a measurement that is one sd high
			for _, q := range candidates {
				now = append(now, g.mean(q))
				later = append(later, g.with(p, g.mean(p)+math.Sqrt(g.cov(p, p)+g.noise), g.noise).mean(q))
			}
			rise, means := floats.SubTo(later, later, now), slices.Clone(now)
			return average(span(20_000, 2.5e-5, 1-2.5e-5), func(u float64) float64 {
				return floats.Max(floats.AddScaledTo(means, now, distuv.UnitNormal.Quantile(u), rise))
			}) - floats.Max(now)
		},
	}
}

func TestAcquisitionsMatchTheirDefinitions(t *testing.T) {
	_, g := problem(t, krig.Options{}, "0.3", 0.09, same)
	wanted := map[string][]float64{}
	for name, define := range definitions(g) {
		for _, p := range candidates {
			wanted[name] = append(wanted[name], define(p))
		}
	}
	check := func(t *testing.T, m *krig.Model, o steer.Options, outward func(float64) float64) {
		for name, want := range wanted {
			o.Candidates, o.Acquire, o.Beta, o.Margin = tableOf(candidates), name, 1.5, 0.05
			s, best, tolerance := suggest(t, m, 1, o), floats.Max(want), 2e-3
			switch name {
			case "ei", "pi":
				tolerance = 0.02
			case "ucb":
				best = outward(best)
			}
			near(t, name, s.Values[0], best, tolerance*math.Abs(best))
			near(t, "the candidate of "+name, float64(s.Rows[0]), float64(floats.MaxIdx(want)), 0)
		}
	}
	everySolver(t, func(t *testing.T, o krig.Options) {
		m, _ := problem(t, o, "0.3", 0.09, same)
		check(t, m, steer.Options{Between: []float64{0.1, 0.6}}, same)
	})
	t.Run("minimize", func(t *testing.T) {
		negative := func(v float64) float64 { return -v }
		m, _ := problem(t, krig.Options{}, "0.3", 0.09, negative)
		check(t, m, steer.Options{Minimize: true, Between: []float64{-0.6, -0.1}}, negative)
	})
	t.Run("log", func(t *testing.T) {
		delete(wanted, "gradient") // these two are of the logarithm of the mean
		delete(wanted, "curvature")
		m, _ := problem(t, krig.Options{Transform: "log"}, "0.3", 0.09, math.Exp)
		expected := func(v float64) float64 { return math.Exp(v + 0.09/2) } // of a measurement
		check(t, m, steer.Options{Between: []float64{expected(0.1), expected(0.6)}}, expected)
	})
}

func TestThompsonPicksEachAsOftenAsItIsBest(t *testing.T) {
	m, g := problem(t, krig.Options{}, "0.3", 0.09, same)
	const seeds = 1000
	draws, picks := g.draws(candidates...), make([]float64, len(candidates))
	for seed := range uint64(seeds) {
		picks[suggest(t, m, 1, steer.Options{Candidates: tableOf(candidates), Acquire: "thompson", Seed: seed}).Rows[0]]++
	}
	for i, count := range picks {
		chance := average(draws, func(f []float64) float64 { return math.Floor(math.Exp(f[i] - floats.Max(f))) })
		near(t, "the share of a candidate", count/seeds, chance, 4*math.Sqrt(chance*(1-chance)/seeds))
	}
}

func TestABatchIsConditionedOnItself(t *testing.T) {
	for _, name := range []string{"variance", "ivr", "ucb", "kg"} {
		m, g := problem(t, krig.Options{}, "0.01", 1e-4, same)
		s := suggest(t, m, 3, steer.Options{Candidates: tableOf(candidates), Acquire: name, Beta: 1.5})
		for i, row := range s.Rows {
			p := candidates[row]
			want := definitions(g)[name](p)
			near(t, name, s.Values[i], want, 2e-3*want)
			g = g.with(p, g.mean(p), g.noise)
		}
	}
}

func TestExpectedImprovementHasNoTies(t *testing.T) {
	everySolver(t, func(t *testing.T, o krig.Options) {
		m := fit(t, curve(same, 0), o, "rbf(length=1, sd=1)", `expr("-x/100")`, "1e-4")
		for x, want := range map[float64]float64{10: 0.3509, 300: 0.000382} {
			s := suggest(t, m, 1, steer.Options{Candidates: krig.Table{column("x", x)}, Acquire: "ei"})
			near(t, "the expected improvement", s.Values[0], want, 1e-3*want)
		}
		// Here each is too small for a float64.
		s := suggest(t, m, 1, steer.Options{Candidates: krig.Table{column("x", 9000, 5000, 7000)}, Acquire: "ei"})
		near(t, "the chosen point", s.Points[0].Values[0], 5000, 0)
	})
}
