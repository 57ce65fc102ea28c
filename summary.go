package krig

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
)

// A Summary describes a fitted model. That of a mixture describes its heaviest member,
// except for NLML, Evidence, Members and Warnings.
type Summary struct {
	N           int      `json:"n"` // the measurements that were used
	Y           []string `json:"y"`
	X           []string `json:"x"`
	NoiseColumn string   `json:"noise_column,omitempty"`
	Transform   string   `json:"transform,omitempty"`

	// Kernel, Mean and Noise are the fitted formulas, valid as input. The weights of
	// fields are left out.
	Kernel string `json:"kernel"`
	Mean   string `json:"mean"`
	Noise  string `json:"noise"`
	// Terms has a sentence on each term of the kernel.
	Terms     []string   `json:"terms"`
	Estimates []Estimate `json:"estimates"`

	Solver    string  `json:"solver"`
	Neighbors int     `json:"neighbors,omitempty"`
	Inducing  int     `json:"inducing,omitempty"` // the most inducing points or Fourier features
	Jitter    float64 `json:"jitter"`             // the share by which the covariance's diagonal was raised

	// NLML is the negative log marginal likelihood of the measurements in their own
	// units, without priors; the inducing solver gives an upper bound on it. Evidence is the approximate log evidence, which charges for
	// parameters.
	NLML     float64 `json:"nlml"`
	Evidence float64 `json:"evidence"`

	Optima     []Optimum   `json:"optima,omitempty"`     // the distinct ones found, best first
	Candidates []Candidate `json:"candidates,omitempty"` // what auto or search compared, best first

	Members     []Summary `json:"members,omitempty"`
	Weight      float64   `json:"weight,omitempty"` // of a member, after the data
	PriorWeight float64   `json:"prior_weight,omitempty"`

	Warnings []string `json:"warnings"`
}

// An Estimate is a parameter's value, with a 95% interval. The interval has no width if
// the value was fixed, or the fit was cut short.
type Estimate struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit,omitempty"` // if it is not that of a column
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Fixed bool    `json:"fixed,omitempty"`
}

// An Optimum is a local optimum of the fit.
type Optimum struct {
	Kernel string  `json:"kernel"`
	Noise  string  `json:"noise"`
	Behind float64 `json:"behind"` // the best, in nats
}

// A Candidate is a model that was tried. On large data it was tried on part of them, so
// its evidence compares only with that of other candidates.
type Candidate struct {
	Model    string  `json:"model"`
	Evidence float64 `json:"evidence"`
}

// Parameters maps the names of the estimates to their values.
func (s Summary) Parameters() map[string]float64 {
	values := map[string]float64{}
	for _, e := range s.Estimates {
		values[e.Name] = e.Value
	}
	return values
}

// MarshalJSON adds [Summary.Parameters] to the fields, as "parameters".
func (s Summary) MarshalJSON() ([]byte, error) {
	type fields Summary
	return json.Marshal(struct {
		fields
		Parameters map[string]float64 `json:"parameters"`
	}{fields(s), s.Parameters()})
}

// Summary describes the model.
func (m *Model) Summary() Summary { return m.summary.clone() }

func (s Summary) clone() Summary {
	s.Y, s.X, s.Terms, s.Warnings = slices.Clone(s.Y), slices.Clone(s.X), slices.Clone(s.Terms), append([]string{}, s.Warnings...)
	s.Estimates, s.Optima, s.Candidates = slices.Clone(s.Estimates), slices.Clone(s.Optima), slices.Clone(s.Candidates)
	s.Members = slices.Clone(s.Members)
	for i, member := range s.Members {
		s.Members[i] = member.clone()
	}
	return s
}

func (m *Model) summarise(e *member, r *fit.Result) Summary {
	d, shown, value := m.dataset, r.Spell(r.Values, cov.Shown), e.posterior.Value()
	s := Summary{
		N: d.data.Len(), Y: d.Targets, X: d.Space.Names(), NoiseColumn: d.NoiseColumn,
		Kernel: shown.Kernel.String(), Mean: shown.Mean.String(), Noise: shown.Noise.Get("sd").String(),
		Terms: r.Describe(r.Values), Solver: e.Solver, Neighbors: e.Neighbors, Jitter: e.Jitter,
		NLML: value.NLML + d.jacobian(), Warnings: r.Warnings,
	}
	if s.Evidence = -s.NLML + (r.Evidence + r.NLML); r.Stopped {
		s.Evidence = -s.NLML - float64(len(r.Values))*math.Log(float64(s.N))/2
		s.Warnings = append(s.Warnings, "the fit was stopped early; this is the best that it had found")
	}
	if len(d.Targets) > 1 {
		s.X = s.X[:len(s.X)-1]
	}
	if e.Solver != fit.Features || r.Expansion.Total != nil {
		s.Inducing = e.Rank
	}
	if d.Log {
		s.Transform = "log"
	}
	if e.Jitter > 0 {
		s.Warnings = append(s.Warnings, jitterWarning(e.Jitter))
	}
	for _, setting := range r.Settings {
		estimate := Estimate{Name: setting.Key, Value: setting.Value, Unit: setting.Unit, Fixed: setting.Fixed}
		if !setting.Fixed {
			estimate.Value = r.Values[setting.Param]
		}
		if estimate.Low, estimate.High = estimate.Value, estimate.Value; !setting.Fixed && r.Intervals != nil {
			estimate.Low, estimate.High = r.Intervals[setting.Param][0], r.Intervals[setting.Param][1]
		}
		s.Estimates = append(s.Estimates, estimate)
	}
	s.Estimates = append(s.Estimates, e.coefficients()...)
	for _, o := range r.Optima {
		spec := r.Spell(o.Values, cov.Shown)
		s.Optima = append(s.Optima, Optimum{spec.Kernel.Rounded(4), spec.Noise.Get("sd").Rounded(4), o.Behind})
	}
	for _, c := range r.Candidates {
		s.Candidates = append(s.Candidates, Candidate{c.Kernel, c.Evidence - d.jacobian()})
	}
	return s
}

// coefficients returns those of the mean.
func (e *member) coefficients() (estimates []Estimate) {
	trend := e.posterior.Value().Trend
	for _, c := range e.problem.Coefficients {
		weights := make([]float64, len(trend.Beta))
		copy(weights, c.Weights)
		v := floats.Dot(weights, trend.Beta)
		reach := 1.96 * math.Sqrt(trend.Variance(weights))
		estimates = append(estimates, Estimate{Name: c.Key, Value: v, Low: v - reach, High: v + reach})
	}
	return estimates
}

func jitterWarning(jitter float64) string {
	return fmt.Sprintf("the covariance was nearly singular, so a jitter of %.0e of its diagonal was added", jitter)
}
