package krig

import (
	"encoding/json"
	"slices"
)

// A Summary describes a fitted model. That of a mixture describes its heaviest member,
// except for NLML, Evidence, Members and Warnings.
type Summary struct {
	N           int      `json:"n"` // the measurements that were used
	Y           []string `json:"y"`
	X           []string `json:"x"`
	NoiseColumn string   `json:"noise_column,omitempty"`
	Transform   string   `json:"transform,omitempty"`
	Likelihood  string   `json:"likelihood,omitempty"` // unless it is gaussian
	// ExposureColumn holds the likelihood's exposures or trials. Labels are those that 0, 1 and
	// so on stand for; of two, a mean is the probability of the second.
	ExposureColumn string   `json:"exposure_column,omitempty"`
	Labels         []string `json:"labels,omitempty"`
	Circle         *Circle  `json:"circle,omitempty"` // the range of a direction

	// Kernel, Mean and Noise are the fitted formulas, valid as input. The weights of
	// fields are left out. Kernel ends with the transform and the likelihood, as in
	// "matern32(length=12, sd=0.8) | counts(dispersion=3.1)", except for the option "log".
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

	// Choices has a sentence on each thing that was chosen. Draws counts the sets of formulas and
	// parameters that predictions average over, and is 0 if they do not; the rest of the summary
	// describes the most probable.
	Choices []string `json:"choices,omitempty"`
	Draws   int      `json:"draws,omitempty"`
	// Stopped says that the fit's context ended before the search did.
	Stopped bool `json:"stopped,omitempty"`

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
	Weight   float64 `json:"weight,omitempty"` // its probability, from its evidence and its prior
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
	s.Members, s.Labels, s.Choices = slices.Clone(s.Members), slices.Clone(s.Labels), slices.Clone(s.Choices)
	if s.Circle != nil {
		circle := *s.Circle
		s.Circle = &circle
	}
	for i, member := range s.Members {
		s.Members[i] = member.clone()
	}
	return s
}
