package krig

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

// CovarianceOptions say which covariance is wanted. The zero value suits most uses.
type CovarianceOptions struct {
	// Target is one of the measured columns, by default the first.
	Target string
	// Prior asks for the fitted kernel's own, which under a transform is in transformed units.
	Prior bool
}

// Covariance returns that of the underlying function between the rows of a table. Its
// diagonal is the square of [Prediction].SD.
func (m *Model) Covariance(ctx context.Context, points Table, o CovarianceOptions) (*mat.SymDense, error) {
	data, _, err := m.dataset.encode(points, o.Target)
	if err != nil {
		return nil, err
	}
	n := data.Len()
	if len(m.dataset.complete(data)) < n || n == 0 {
		return nil, errors.New("a covariance needs at least one row, and all the inputs in each")
	}
	if need := 32 * float64(n) * float64(n); need > memory.Available() {
		return nil, fmt.Errorf("the covariance of %s needs %.0f GB; draw samples instead", words.Count(n, "row"), math.Ceil(need/1e9))
	}
	switch {
	case o.Prior && m.parts != nil:
		return m.priorCovariance(ctx, m.dataset.asPart(data, 0))
	case o.Prior:
		return m.priorCovariance(ctx, data)
	case m.dataset.Circle != nil:
		return m.dataset.Circle.covariance(ctx, m, points, o)
	case m.parts != nil:
		return nil, errNoMean("covariance")
	}
	p, out := m.newPrediction(n, nil), mat.NewSymDense(n, nil)
	if err := m.predict(ctx, p, data, nil, PredictOptions{}); err != nil {
		return nil, err
	}
	if p.undefined() > 0 {
		return nil, fmt.Errorf("the model's formulas are not finite where %s", m.dataset.Space.Describe(data, slices.IndexFunc(p.SDObs, missing)))
	}
	for k, each := range m.processes() {
		c, err := each.covariance(ctx, m.threads, data)
		if err != nil {
			return nil, err
		}
		f := p.forecasts[k]
		means, series, rule := make([]float64, n), make([][]float64, n), hermiteRuleFor(f.Likelihoods)
		for i := range n {
			means[i], series[i] = rule.series(f.of(i), likelihood.Normal{Mean: f.Mean[i], Variance: f.Variance[i]})
			for j := range i + 1 {
				correlation := 1.0
				if j < i {
					correlation = min(max(c.At(i, j)/math.Sqrt(f.Variance[i]*f.Variance[j]+1e-300), -1), 1)
				}
				v := (means[i]-p.Mean[i])*(means[j]-p.Mean[j]) + mehler(series[i], series[j], correlation)
				out.SetSym(j, i, out.At(j, i)+each.weight*v)
			}
		}
	}
	return out, nil
}

// A hermiteRule is a quadrature over a standard normal, and the polynomials that it can resolve.
type hermiteRule struct {
	nodes, weights []float64
	orders         int
}

func newHermiteRule(nodes, orders int) hermiteRule {
	r := hermiteRule{make([]float64, nodes), make([]float64, nodes), orders}
	quad.Hermite{}.FixedLocations(r.nodes, r.weights, math.Inf(-1), math.Inf(1))
	floats.Scale(math.Sqrt2, r.nodes)
	floats.Scale(1/math.SqrtPi, r.weights)
	return r
}

// hermiteRuleFor is finest where the expected value is cheap to find: under a link or a logarithm.
// Elsewhere that may itself be an integral.
func hermiteRuleFor(rows likelihood.Rows) hermiteRule {
	if t := rows.Row(0).Transform; !likelihood.Find(rows.Family).Noisy || !t.Identity() && t.Power == 0 {
		return newHermiteRule(48, 30)
	}
	return newHermiteRule(20, 14)
}

// series returns the mean of a row's expected value, and its later coefficients in the Hermite
// polynomials of the standardised function that have unit variance.
func (r hermiteRule) series(l likelihood.Likelihood, f likelihood.Normal) (mean float64, series []float64) {
	moments := l.Predict(f).Moments()
	series = make([]float64, r.orders)
	for i, u := range r.nodes {
		weight := r.weights[i] * (expected(l, f.Mean+u*math.Sqrt(f.Variance)) - moments.Mean)
		before, polynomial := 1.0, u
		for k := range series {
			series[k] += weight * polynomial
			before, polynomial = polynomial, (u*polynomial-math.Sqrt(float64(k+1))*before)/math.Sqrt(float64(k+2))
		}
	}
	norm := floats.Norm(series, 2)
	for len(series) > 1 && math.Abs(series[len(series)-1]) <= 1e-7*norm {
		series = series[:len(series)-1]
	}
	if norm > 0 {
		floats.Scale(math.Sqrt(moments.Latent)/floats.Norm(series, 2), series)
	} else {
		series[0] = math.Sqrt(moments.Latent)
	}
	return moments.Mean, series
}

// mehler returns the covariance of two such series, whose normals have a given correlation.
func mehler(a, b []float64, correlation float64) (covariance float64) {
	for k := min(len(a), len(b)) - 1; k >= 0; k-- {
		covariance = (covariance + a[k]*b[k]) * correlation
	}
	return covariance
}

func (m *Model) priorCovariance(ctx context.Context, data space.Data) (*mat.SymDense, error) {
	out := mat.NewSymDense(data.Len(), nil)
	for _, e := range m.members {
		c, err := e.mode.problem.Prior(ctx, m.threads, nil, e.mode.problem.Prepare(data))
		if err != nil {
			return nil, err
		}
		for i := range data.Len() {
			for j := range i + 1 {
				out.SetSym(j, i, out.At(j, i)+e.weight*c.At(i, j))
			}
		}
	}
	return out, nil
}

// covariance returns the lower half of the function's.
func (p *process) covariance(ctx context.Context, threads parallel.Threads, data space.Data) (*linalg.Matrix, error) {
	posterior, err := p.conditioned(ctx, threads)
	if err != nil {
		return nil, err
	}
	return posterior.Covariance(ctx, p.problem.Prepare(data))
}

// TaskCorrelation returns the tasks, and how the fitted kernel correlates them at one
// place, on average over the data. Both are nil if the model has no tasks.
func (m *Model) TaskCorrelation() (tasks []string, correlation *mat.SymDense) {
	sp := m.dataset.Space
	if sp.Task == "" {
		return nil, nil
	}
	places, n := m.dataset.data.Sample(max(1, 200/len(sp.Tasks()))), len(sp.Tasks())
	correlation = mat.NewSymDense(n, nil)
	for row := range int32(places.Len()) {
		place := places.Take(slices.Repeat([]int32{row}, n))
		for task := range n {
			place[sp.Index(sp.Task)][task], place[sp.Row()][task] = float64(task), -1
		}
		c, _ := m.priorCovariance(context.Background(), place) // only a context can make it fail
		for i := range n {
			for j := range i + 1 {
				r := c.At(i, j) / max(math.Sqrt(c.At(i, i)*c.At(j, j)), math.SmallestNonzeroFloat64)
				correlation.SetSym(i, j, correlation.At(i, j)+r/float64(places.Len()))
			}
		}
	}
	return slices.Clone(sp.Tasks()), correlation
}
