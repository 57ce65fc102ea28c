// Package solver says what a solver does, and holds what all of them share.
package solver

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
)

// A Solver works out the likelihood of one model on one set of data. It is for one
// goroutine at a time. A covariance that cannot be factorised gives
// linalg.ErrSingular.
type Solver interface {
	// Evaluate returns the likelihood, and sets gradient to the slopes of NLML unless
	// it is nil.
	Evaluate(ctx context.Context, at Setting, gradient []float64) (Value, error)
	// Condition returns the posterior.
	Condition(ctx context.Context, at Setting) (Posterior, error)
	// Clone returns a solver of the same problem for another goroutine.
	Clone(threads parallel.Threads) Solver
}

// A Setting is values for the parameters, and the share by which the diagonal of the
// covariance is raised.
type Setting struct {
	Params []float64
	Jitter float64
}

// A Value is the likelihood at the best coefficients of the mean. It is part of the model file.
type Value struct {
	NLML      float64 `json:"nlml"`
	Quadratic float64 `json:"quadratic"` // rᵀK⁻¹r
	Trend     Trend   `json:"trend"`
	// Slack is the part of NLML that a bound charges for the variance that it leaves out.
	Slack float64 `json:"slack,omitempty"`
}

// NewValue completes a likelihood of n rows.
func NewValue(n, logDet, quadratic float64, trend Trend) Value {
	return Value{(quadratic + logDet + n*math.Log(2*math.Pi)) / 2, quadratic, trend, 0}
}

// Moments are the mean and variance at some points.
type Moments struct{ Mean, Variance []float64 }

// NewMoments returns count sets of n zeros.
func NewMoments(count, n int) []Moments {
	all := make([]Moments, count)
	for i := range all {
		all[i] = Moments{make([]float64, n), make([]float64, n)}
	}
	return all
}

// A Posterior is a model that has seen its data. It is safe for concurrent use.
type Posterior interface {
	Value() Value
	// Predict returns the moments of the function less the mean's offset. With
	// components, those of each term of the kernel follow.
	Predict(ctx context.Context, points *Points, components bool) ([]Moments, error)
	// Covariance returns the lower half of the function's.
	Covariance(ctx context.Context, points *Points) (*linalg.Matrix, error)
	// LeaveOneOut returns the moments of each row's residual, noise included, given
	// all the others.
	LeaveOneOut(ctx context.Context) (Moments, error)
}

// Points are rows of data, with all that does not depend on a parameter worked out.
type Points struct {
	Data  space.Data
	Basis [][]float64
	// Columns returns what the problem's program loads. They are worked out when first
	// needed, as they can be many.
	Columns func() [][]float64
	// Around, unless nil, has for each point another close by. A solver that picks
	// neighbours picks those of that one, so that its answers are smooth about it.
	Around space.Data
}

// Len counts the points.
func (p *Points) Len() int { return p.Data.Len() }

// A Problem is a model and its data, ready to run.
type Problem struct {
	*cov.Model
	*Points
	Program *graph.Program // for Cov, Terms, Noise and Residual

	table    graph.Table
	logRatio func() float64 // see [Problem.Jacobian]
}

// NewProblem prepares a model and its data.
func NewProblem(m *cov.Model, data space.Data) (*Problem, error) {
	outputs := []*graph.Node{m.Cov, m.Noise, m.Residual}
	for _, t := range m.Terms {
		outputs = append(outputs, t.Node)
	}
	p := &Problem{Model: m, table: graph.NewTable(outputs...)}
	p.Program = p.table.Compile(outputs...)
	p = p.On(data)
	return p, p.Check()
}

// Check refuses rows at which the model is not defined.
func (p *Problem) Check() error {
	for from := 0; from < p.Len(); from += 4096 { // in parts, as the columns can be many
		some := p.Data.Slice(from, min(from+4096, p.Len()))
		for _, column := range At(nil, some, slices.Concat(p.table[:min(len(p.table), 50)], p.Model.Basis)...) {
			if row := slices.IndexFunc(column, func(v float64) bool { return math.IsNaN(v - v) }); row >= 0 {
				return fmt.Errorf("an expression in the model is %v where %s", column[row], p.Space.Describe(some, row))
			}
		}
	}
	return nil
}

// Prepare gets points ready for the problem's program.
func (p *Problem) Prepare(data space.Data) *Points {
	return &Points{Data: data, Basis: At(nil, data, p.Model.Basis...), Columns: sync.OnceValue(func() [][]float64 { return At(nil, data, p.table...) })}
}

// On returns the problem of the same model on other data.
func (p *Problem) On(data space.Data) *Problem {
	other := *p
	other.Points = p.Prepare(data)
	other.logRatio = sync.OnceValue(other.sumLogRatios)
	return &other
}

// Prior returns the lower half of the kernel's matrix.
func (p *Problem) Prior(ctx context.Context, threads parallel.Threads, params []float64, points *Points) (*linalg.Matrix, error) {
	k := linalg.NewLower(points.Len())
	return k, p.NewDense(threads, false).Fill(ctx, k, p.Cov, Block{Params: params, Rows: points, Cols: points})
}

// At returns scalar or point nodes at each row.
func At(params []float64, data space.Data, nodes ...*graph.Node) [][]float64 {
	return graph.Table(nil).Evaluate(nodes, params, data, data.Len())
}

// Own returns the noise variance and the residual of each of the points.
func (p *Problem) Own(params []float64, points *Points) (noise, residual []float64) {
	columns := At(params, points.Data, p.Noise, p.Residual)
	return columns[0], columns[1]
}

// Parts lists the pair nodes that [Posterior.Predict] gives moments for.
func (p *Problem) Parts(components bool) []*graph.Node {
	parts := []*graph.Node{p.Cov}
	for _, t := range p.Terms {
		if components {
			parts = append(parts, t.Node)
		}
	}
	return parts
}

// Slice returns a range of the points, without copying them.
func (p *Points) Slice(from, to int) *Points {
	columns := sync.OnceValue(func() [][]float64 { return space.Data(p.Columns()).Slice(from, to) })
	return &Points{Data: p.Data.Slice(from, to), Basis: space.Data(p.Basis).Slice(from, to), Columns: columns}
}
