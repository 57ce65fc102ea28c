package krig

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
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
	if o.Prior {
		return m.priorCovariance(ctx, data)
	}
	p, out := newPrediction(m.dataset.Log, n, nil), mat.NewSymDense(n, nil)
	if err := m.predict(ctx, p, data, nil, PredictOptions{}); err != nil {
		return nil, err
	}
	if p.undefined() > 0 {
		return nil, fmt.Errorf("the model's formulas are not finite where %s", m.dataset.Space.Describe(data, slices.IndexFunc(p.SDObs, missing)))
	}
	for k, e := range m.members {
		c, err := e.covariance(ctx, m.threads, data, false)
		if err != nil {
			return nil, err
		}
		alone := p.members[k]
		alone.weight = 1
		own, _ := p.moments([]forecast{alone}, false)
		for i := range n {
			c.Set(i, i, alone.Variance[i]) // which is never negative
			for j := range i + 1 {
				v := c.At(i, j)
				if p.log {
					v = own[i] * own[j] * math.Expm1(v)
				}
				out.SetSym(j, i, out.At(j, i)+e.Weight*(v+(own[i]-p.Mean[i])*(own[j]-p.Mean[j])))
			}
		}
	}
	return out, nil
}

func (m *Model) priorCovariance(ctx context.Context, data space.Data) (*mat.SymDense, error) {
	out := mat.NewSymDense(data.Len(), nil)
	for _, e := range m.members {
		c, err := e.covariance(ctx, m.threads, data, true)
		if err != nil {
			return nil, err
		}
		for i := range data.Len() {
			for j := range i + 1 {
				out.SetSym(j, i, out.At(j, i)+e.Weight*c.At(i, j))
			}
		}
	}
	return out, nil
}

func (e *member) covariance(ctx context.Context, threads parallel.Threads, data space.Data, prior bool) (c *linalg.Matrix, err error) {
	if prior {
		return e.problem.Prior(ctx, threads, nil, e.problem.Prepare(data))
	}
	var posterior solver.Posterior
	if posterior, err = e.conditioned(ctx, threads); err != nil {
		return nil, err
	}
	return posterior.Covariance(ctx, e.problem.Prepare(data))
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
