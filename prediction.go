package krig

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A Prediction has a value for each row that was asked about. A row with a missing
// input has NaN throughout.
type Prediction struct {
	Mean  []float64 // the expected value of a new measurement
	SD    []float64 // of that expected value: of the underlying function
	SDObs []float64 // of a new measurement, noise included

	Components []Component
	Local      []Column
	Gradient   []Column // each is named as its input, and is in the mean's units over that input's
	Warnings   []string

	// Classes has each label's probability, under the likelihood classes. Mean is then the place of
	// the most probable one, and all but [Prediction.LogDensity] of the rest is NaN.
	Classes []Column `json:",omitempty"`
	// Circle is the range of Mean, under the likelihood angle. The sds are then circular ones.
	// Quantiles are within half a period of Mean, so they may be outside that range, and a
	// measurement is taken on the turn that is nearest to Mean.
	Circle *Circle `json:",omitempty"`

	place     []int32 // of each row in the forecasts, or −1
	forecasts []forecast
	surprise  float64 // see [Prediction.widen]
	threads   parallel.Threads
}

// A Component is a member of a mixture, or a term of a sum. The terms leave out the mean
// function, and under a transform they are in transformed units.
type Component struct {
	Name     string
	Mean, SD []float64
}

// A forecast is one process's: the moments of its function, and the rows' likelihoods.
type forecast struct {
	Weight float64
	solver.Moments
	Likelihoods likelihood.Rows

	of       func(row int) likelihood.Likelihood
	discrete bool
}

// newPrediction prepares for n rows, of which some, or for nil all, get a forecast.
func (m *Model) newPrediction(n int, rows []int32) *Prediction {
	p := &Prediction{place: graph.Range(nil, 0, n), threads: m.threads}
	if e := m.members[0]; len(m.members) == 1 && e.asked.average && e.asked.open(m.dataset).Likelihood {
		p.surprise = 1 / float64(m.dataset.data.Len()+2)
	}
	if rows != nil {
		p.place = slices.Repeat([]int32{-1}, n)
	}
	for i, row := range rows {
		p.place[row] = int32(i)
	}
	return p
}

func (p *Prediction) add(weight float64, f forecast) {
	f.Weight, f.of, f.discrete = weight, f.Likelihoods.Each(), likelihood.Find(f.Likelihoods.Family).Discrete
	p.forecasts = append(p.forecasts, f)
}

// mixture sets m to the distribution of a new measurement at a row, and reports whether there is
// one. A prediction that was put together from its exported fields is normal.
func (p *Prediction) mixture(m *dist.Mixture, forecasts []forecast, row int) bool {
	*m = dist.Mixture{Weights: m.Weights[:0], Parts: m.Parts[:0], Discrete: forecasts != nil}
	if p.Circle != nil {
		if missing(p.Mean[row] + p.SDObs[row]) {
			return false
		}
		m.Add(1, dist.Wrapped{Mean: p.Mean[row], SD: p.SDObs[row], Period: p.Circle.Period})
		return true
	}
	if forecasts == nil {
		m.Add(1, likelihood.Gaussian.New(likelihood.Row{Noise: p.SDObs[row] * p.SDObs[row]}).Predict(likelihood.Normal{Mean: p.Mean[row]}))
		return !missing(p.Mean[row] + p.SDObs[row])
	}
	i := int(p.place[row])
	for _, f := range forecasts {
		if i < 0 || missing(f.Mean[i]+f.Variance[i]+f.Likelihoods.Value(likelihood.NoiseColumn, i)) {
			return false
		}
		m.Add(f.Weight, f.of(i).Predict(likelihood.Normal{Mean: f.Mean[i], Variance: f.Variance[i]}))
		m.Discrete = m.Discrete && f.discrete
	}
	return true
}

// widen allows for a measurement that is wilder than any that the fit has seen. Where normal noise
// was chosen and not given, n rows without an outlier leave one a chance of 1/(n + 2), by
// Laplace's rule of succession. It gets the tails of Student's t. The mean and the standard
// deviations remain those of an ordinary measurement.
func (p *Prediction) widen(m dist.Mixture, row int) dist.Mixture {
	const df = 3
	if p.surprise == 0 || p.forecasts[0].Likelihoods.Family != likelihood.Gaussian.Name {
		return m
	}
	f, i := p.forecasts[0], int(p.place[row])
	wild := f.Likelihoods.Row(i)
	wild.Noise, wild.Settings[0] = wild.Noise+f.Variance[i], df
	floats.Scale(1-p.surprise, m.Weights)
	m.Add(p.surprise, likelihood.Student.New(wild).Predict(likelihood.Normal{Mean: f.Mean[i]}))
	return m
}

// columns returns so many, which visit fills in for each row that has a distribution. The other
// rows have NaN.
func (p *Prediction) columns(count int, forecasts []forecast, visit func(m dist.Mixture, row int, columns [][]float64)) [][]float64 {
	n, columns := max(len(p.place), len(p.Mean)), make([][]float64, count)
	for k := range columns {
		columns[k] = slices.Repeat([]float64{math.NaN()}, n)
	}
	_ = p.threads.Blocks(context.Background(), n, 256, func(_, from, to int) { // only a context can make it fail
		var m dist.Mixture
		for row := from; row < to; row++ {
			if p.mixture(&m, forecasts, row) {
				visit(m, row, columns)
			}
		}
	})
	return columns
}

func (p *Prediction) moments(forecasts []forecast) (mean, sd, sdObs []float64) {
	columns := p.columns(3, forecasts, func(m dist.Mixture, row int, columns [][]float64) {
		moments := m.Moments()
		columns[0][row], columns[1][row], columns[2][row] = moments.Mean, math.Sqrt(moments.Latent), math.Sqrt(moments.Variance)
	})
	return columns[0], columns[1], columns[2]
}

func (p *Prediction) finish() *Prediction {
	p.Mean, p.SD, p.SDObs = p.moments(p.forecasts)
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

func (p *Prediction) addTerms(names []cov.Named, terms []solver.Moments) {
	for t, term := range terms {
		c := Component{names[t].Name, p.spread(term.Mean), p.spread(term.Variance)}
		for row, v := range c.SD {
			c.SD[row] = math.Sqrt(v)
		}
		p.Components = append(p.Components, c)
	}
}

func (p *Prediction) addMember(name string, forecasts []forecast) {
	forecasts, total := slices.Clone(forecasts), 0.0
	for _, f := range forecasts {
		total += f.Weight + math.SmallestNonzeroFloat64
	}
	for i, f := range forecasts {
		forecasts[i].Weight = (f.Weight + math.SmallestNonzeroFloat64) / total
	}
	mean, sd, _ := p.moments(forecasts)
	p.Components = append(p.Components, Component{name, mean, sd})
}

func (p *Prediction) addLocal(prefix string, varying []cov.Named, data space.Data) {
	for _, v := range varying {
		name := strings.TrimPrefix(prefix+"."+v.Name, ".")
		p.Local = append(p.Local, Column{Name: name, Values: p.spread(solver.At(nil, data, v.Node)[0])})
	}
}

// at applies a function to a row's distribution, or returns NaN if it has none.
func (p *Prediction) at(row int, f func(dist.Mixture) float64) float64 {
	var m dist.Mixture
	if !p.mixture(&m, p.forecasts, row) {
		return math.NaN()
	}
	return f(p.widen(m, row))
}

// Quantile returns the least value that a new measurement at a row stays within with the given
// probability.
func (p *Prediction) Quantile(row int, probability float64) float64 {
	return p.at(row, func(m dist.Mixture) float64 { return m.Quantiles(probability)[0] })
}

// Quantiles returns [Prediction.Quantile] at every row, for each probability.
func (p *Prediction) Quantiles(probabilities ...float64) [][]float64 {
	return p.columns(len(probabilities), p.forecasts, func(m dist.Mixture, row int, columns [][]float64) {
		for k, q := range p.widen(m, row).Quantiles(probabilities...) {
			columns[k][row] = q
		}
	})
}

// Above returns the probability that a new measurement at a row exceeds y.
func (p *Prediction) Above(row int, y float64) float64 {
	return p.at(row, func(m dist.Mixture) float64 { return 1 - m.CDF(p.near(row, y)) })
}

// LogDensity returns the logarithm of the density of a new measurement y at a row. For a count,
// a label or a value on a bound, it is that of the probability.
func (p *Prediction) LogDensity(row int, y float64) float64 {
	if p.Classes != nil {
		return p.logChance(row, y)
	}
	return p.at(row, func(m dist.Mixture) float64 { return m.LogDensity(y) })
}

// CRPS returns the continuous ranked probability score of a new measurement y at a row.
func (p *Prediction) CRPS(row int, y float64) float64 {
	return p.at(row, func(m dist.Mixture) float64 { return m.CRPS(y) })
}

// predictionFields has no methods of its own for JSON.
type predictionFields Prediction

type predictionJSON struct {
	*predictionFields
	Places    []int32    `json:",omitempty"`
	Forecasts []forecast `json:",omitempty"`
	Surprise  float64    `json:",omitempty"`
}

// MarshalJSON adds to the exported fields what the methods need.
func (p Prediction) MarshalJSON() ([]byte, error) {
	return json.Marshal(predictionJSON{(*predictionFields)(&p), p.place, p.forecasts, p.surprise})
}

// UnmarshalJSON is the inverse of [Prediction.MarshalJSON].
func (p *Prediction) UnmarshalJSON(text []byte) error {
	read := predictionJSON{predictionFields: (*predictionFields)(p)}
	if err := json.Unmarshal(text, &read); err != nil {
		return err
	}
	p.place, p.forecasts, p.surprise = read.Places, nil, 0
	for _, f := range read.Forecasts {
		beyond := func(i int32) bool { return int(i) >= min(len(f.Mean), len(f.Variance)) }
		if !f.Likelihoods.Valid() || len(p.place) != len(p.Mean) || slices.ContainsFunc(p.place, beyond) {
			return errors.New("the prediction's forecasts are damaged")
		}
		p.add(f.Weight, f)
		p.surprise = read.Surprise
	}
	return nil
}
