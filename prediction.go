package krig

import (
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A Prediction has a value for each row that was asked about. A row with a missing
// input has NaN throughout.
type Prediction struct {
	Mean  []float64
	SD    []float64 // of the underlying function
	SDObs []float64 // of a new measurement, noise included

	Components []Component
	Local      []Column
	Gradient   []Column // each is named as its input, and is in the mean's units over that input's
	Warnings   []string

	log     bool
	place   []int32 // of each row in the members' forecasts, or −1
	members []forecast
}

// A Component is a member of a mixture, or a term of a sum. The terms leave out the mean
// function, and under a transform they are in transformed units.
type Component struct {
	Name     string
	Mean, SD []float64
}

type forecast struct {
	weight float64
	solver.Moments
	noise []float64 // variances
}

// newPrediction prepares for n rows, of which some, or for nil all, get a forecast.
func newPrediction(log bool, n int, rows []int32) *Prediction {
	p := &Prediction{log: log, place: graph.Range(nil, 0, n)}
	if rows != nil {
		p.place = slices.Repeat([]int32{-1}, n)
	}
	for i, row := range rows {
		p.place[row] = int32(i)
	}
	return p
}

// mixture is the distribution of a new measurement, or else of its expected value given
// the function. It reuses a buffer.
func (p *Prediction) mixture(buffer []dist.Normal, members []forecast, row int, measured bool) dist.Mixture {
	m, i := dist.Mixture{Members: buffer[:0], Log: p.log}, p.place[row]
	for _, f := range members {
		n := dist.Normal{Weight: f.weight, Mean: math.NaN(), Variance: math.NaN()}
		if i >= 0 && !missing(f.Mean[i]+f.Variance[i]+f.noise[i]) {
			n.Mean, n.Variance = f.Mean[i], f.Variance[i]
			if measured {
				n.Variance += f.noise[i]
			} else if p.log {
				n.Mean += f.noise[i] / 2
			}
		}
		m.Members = append(m.Members, n)
	}
	return m
}

func (p *Prediction) moments(members []forecast, measured bool) (mean, sd []float64) {
	mean, sd = make([]float64, len(p.place)), make([]float64, len(p.place))
	buffer := make([]dist.Normal, len(members))
	for row := range mean {
		mean[row], sd[row] = p.mixture(buffer, members, row, measured).Moments()
	}
	return mean, sd
}

func (p *Prediction) finish() *Prediction {
	p.Mean, p.SD = p.moments(p.members, false)
	_, p.SDObs = p.moments(p.members, true)
	return p
}

// undefined counts the rows that have their inputs but no prediction.
func (p *Prediction) undefined() (count int) {
	for row, i := range p.place {
		if i >= 0 && missing(p.Mean[row]+p.SDObs[row]) {
			count++
		}
	}
	return count
}

func (p *Prediction) spread(values []float64) []float64 {
	all := slices.Repeat([]float64{math.NaN()}, len(p.place))
	for row, i := range p.place {
		if i >= 0 {
			all[row] = values[i]
		}
	}
	return all
}

func (p *Prediction) addComponent(name string, m solver.Moments) {
	c := Component{name, p.spread(m.Mean), p.spread(m.Variance)}
	for row, v := range c.SD {
		c.SD[row] = math.Sqrt(v)
	}
	p.Components = append(p.Components, c)
}

func (p *Prediction) addMember(name string, f forecast) {
	f.weight = 1
	mean, sd := p.moments([]forecast{f}, false)
	p.Components = append(p.Components, Component{name, mean, sd})
}

func (p *Prediction) addLocal(prefix string, varying []cov.Named, data space.Data) {
	for _, v := range varying {
		name := strings.TrimPrefix(prefix+"."+v.Name, ".")
		p.Local = append(p.Local, Column{Name: name, Values: p.spread(solver.At(nil, data, v.Node)[0])})
	}
}

// Quantile returns the value that a new measurement at a row stays below with the given
// probability.
func (p *Prediction) Quantile(row int, probability float64) float64 {
	return p.mixture(nil, p.members, row, true).Quantile(probability)
}

// LogDensity returns the logarithm of the density of a new measurement y at a row.
func (p *Prediction) LogDensity(row int, y float64) float64 {
	return p.mixture(nil, p.members, row, true).LogDensity(y)
}

// CRPS returns the continuous ranked probability score of a new measurement y at a row.
func (p *Prediction) CRPS(row int, y float64) float64 {
	return p.mixture(nil, p.members, row, true).CRPS(y)
}
