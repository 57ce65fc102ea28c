package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/space"
)

// Jacobian returns what the transform adds to the negative log likelihood. Unless gradient is
// nil, it adds the slopes of that.
func (p *Problem) Jacobian(params, gradient []float64) float64 {
	if p.LogRatio == nil {
		return 0
	}
	power, row := p.Likelihood[likelihood.PowerColumn], p.Data.Slice(0, 1)
	if gradient != nil {
		PullBack(gradient, params, row, power, []float64{-p.logRatio()})
	}
	return (1 - At(params, row, power)[0][0]) * p.logRatio()
}

// sumLogRatios leaves out the censored rows, which have probabilities in place of densities.
func (p *Problem) sumLogRatios() (sum float64) {
	for i, ratio := range At(nil, p.Data, p.LogRatio)[0] {
		if p.Data[p.Space.Side()][i] == 0 {
			sum += ratio
		}
	}
	return sum
}

// PullBack adds to gradient the slopes of Σ weight·node over the rows, for a scalar or point node.
func PullBack(gradient, params []float64, data space.Data, node *graph.Node, weights []float64) {
	if !node.Free() {
		return
	}
	const batch = 1024
	m := graph.Compile(node).NewMachine(true)
	for from := 0; from < len(weights); from += batch {
		some := weights[from:min(from+batch, len(weights))]
		m.SetParams(params)
		m.Load(graph.Rows{Columns: data, Index: graph.Range(nil, from, from+len(some))})
		if sink := m.Cell(node).Sink(); node.Shape() == graph.Scalar {
			sink[0] += floats.Sum(some)
		} else {
			floats.Add(sink[:len(some)], some)
		}
		m.BackToParams(gradient)
	}
}

// SiteResiduals returns the sites' values less the mean's offset.
func (p *Problem) SiteResiduals(params []float64, sites Sites) []float64 {
	if p.Offset.IsZero() {
		return sites.Y
	}
	return floats.SubTo(make([]float64, p.Len()), sites.Y, At(params, p.Data, p.Offset)[0])
}

// OnSites returns the problem of a latent model, with sites for its values and noise.
func (p *Problem) OnSites(sites Sites) *Problem {
	data, sds := slices.Clone(p.Data), make([]float64, p.Len())
	for i, v := range sites.Variance {
		sds[i] = math.Sqrt(v)
	}
	data[p.Space.Y()], data[p.Space.Noise()] = sites.Y, sds
	return p.On(data)
}
