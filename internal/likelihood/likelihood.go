// Package likelihood says how a measurement y comes about where the function has the value f.
// It knows nothing of kernels or solvers.
package likelihood

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/hyper"
)

// families is the registry.
var families = []*Family{
	&Gaussian,
	&Student,
	&Zeros,
	&Bounded,
	&Bernoulli,
	&Binomial,
	&Counts,
	&Poisson,
	&Gamma,
	&Classes,
	&Angle,
}

// A Family is a kind of likelihood, as formulas name it.
type Family struct {
	Name string
	// Sign is what y is like where a fit chooses the family.
	Sign     string
	Settings []Setting
	// Exposure is the setting, if any, that names a column of exposures or of trials.
	Exposure string
	// Noisy says that it adds the model's noise to the function, and so may take a transform.
	Noisy bool
	// Transform, unless nil, is the range of powers of a transform that it always has.
	Transform *hyper.Range
	// Censors says that it takes measurements which are only known to be beyond a limit.
	Censors  bool
	Discrete bool
	// Split says that a measurement is split into parts, and that New describes one of those.
	Split bool
	// Link says what of the measurement the function is, for a family that is not Noisy.
	Link string
	New  func(Row) Likelihood
}

// Logarithm is the [Family.Scale] of that transform.
const Logarithm = "the logarithm"

// Scale says in words what of the measurement the function describes, under a transform's name.
// It is empty for the measurement itself.
func (f *Family) Scale(transform string) string {
	switch {
	case transform == "log":
		return Logarithm
	case transform != "" || f.Transform != nil:
		return "a Box-Cox transform"
	}
	return f.Link
}

// A Setting is a number that a family depends on. It is fitted if it has Bounds, on the log
// scale and under a prior that is flat over Likely.
type Setting struct {
	Name           string
	Start          float64
	Valid          hyper.Range
	Bounds, Likely hyper.Range
}

// Names lists the families.
func Names() (names []string) {
	for _, f := range families {
		names = append(names, f.Name)
	}
	return names
}

// Find returns the family of a name, or nil.
func Find(name string) *Family {
	if i := slices.Index(Names(), name); i >= 0 {
		return families[i]
	}
	return nil
}

// A Row is what makes one row's likelihood of a family.
type Row struct {
	Noise     float64 // a variance, in transformed units
	Exposure  float64
	Transform BoxCox
	Settings  [2]float64
}

// Rows are the likelihoods of many rows.
type Rows struct {
	Family string
	// Columns hold the numbers of each [Row], in the order of its fields. A column of one
	// number serves every row.
	Columns [][]float64
}

// The places of the columns.
const (
	NoiseColumn = iota
	ExposureColumn
	PowerColumn
	PivotColumn
	FirstSetting
)

// Valid reports whether rows from outside have a family, and its columns.
func (r Rows) Valid() bool {
	family := Find(r.Family)
	return family != nil && len(r.Columns) == FirstSetting+len(family.Settings) &&
		!slices.ContainsFunc(r.Columns, func(column []float64) bool { return len(column) == 0 })
}

// Value returns one of a row's numbers.
func (r Rows) Value(column, row int) float64 {
	values := r.Columns[column]
	return values[min(row, len(values)-1)]
}

// Row returns all of a row's numbers.
func (r Rows) Row(i int) Row {
	row := Row{Noise: r.Value(NoiseColumn, i), Exposure: r.Value(ExposureColumn, i)}
	row.Transform = BoxCox{r.Value(PowerColumn, i), r.Value(PivotColumn, i)}
	for k := range r.Columns[FirstSetting:] {
		row.Settings[k] = r.Value(FirstSetting+k, i)
	}
	return row
}

// Each returns what gives each row's likelihood.
func (r Rows) Each() func(row int) Likelihood {
	family := Find(r.Family)
	if !slices.ContainsFunc(r.Columns, func(column []float64) bool { return len(column) != 1 }) {
		shared := family.New(r.Row(0))
		return func(int) Likelihood { return shared }
	}
	return func(row int) Likelihood { return family.New(r.Row(row)) }
}

// A Likelihood is the distribution of one row's measurement, for any value of the function.
type Likelihood interface {
	// Check says why a measurement is impossible, if it is.
	Check(y float64) error
	// Guess returns a value of the function that suits a measurement.
	Guess(y float64) float64
	Draw(f float64, random *rand.Rand) float64
	// Predict returns the distribution of a measurement where the function is in doubt.
	Predict(f Normal) dist.Distribution
	// Match returns the site that should stand in for a measurement, and what the row adds to
	// the log evidence of the present sites. Densities are of the transformed measurement.
	Match(y Measurement, b Belief) (site Normal, evidence float64)
}

// A Concave likelihood has a concave logarithm, and so suits Laplace's method.
type Concave interface {
	// Derivatives returns log p(y | f), and its first three derivatives in f.
	Derivatives(y, f float64) [4]float64
}

// A Measurement is a value, or a limit that the value is known to be beyond.
type Measurement struct {
	Y    float64
	Side float64 // −1 below the limit, 1 above it, and 0 for the value itself
}

// A Normal is a normal distribution.
type Normal struct{ Mean, Variance float64 }

// LogDensity returns the logarithm of the density.
func (n Normal) LogDensity(x float64) float64 {
	v := n.Variance + 1e-300
	return -((x-n.Mean)*(x-n.Mean)/v + math.Log(2*math.Pi*v)) / 2
}

// A Belief is what is known of the function at a row. The cavity comes from all the other rows,
// and the site is a normal stand-in for the row's own likelihood.
type Belief struct{ Cavity, Site Normal }

// Posterior joins the cavity and the site.
func (b Belief) Posterior() Normal {
	gain := b.Cavity.Variance / (b.Cavity.Variance + b.Site.Variance)
	return Normal{b.Cavity.Mean + gain*(b.Site.Mean-b.Cavity.Mean), gain * b.Site.Variance}
}

// siteEvidence is the log density of the site, given the cavity.
func (b Belief) siteEvidence() float64 {
	return Normal{b.Cavity.Mean, b.Cavity.Variance + b.Site.Variance}.LogDensity(b.Site.Mean)
}

// vaguest limits a site's variance, as a multiple of the spread that it is compared with. Beyond
// that it says nothing more, and costs digits.
const vaguest = 1e6

// propagated returns the site of expectation propagation. It takes the slope and the curvature,
// in the cavity's mean, of minus the log probability of the measurement.
func propagated(cavity Normal, slope, curvature, spread float64) Normal {
	total := 1 / max(curvature, 1/(vaguest*spread))
	return Normal{cavity.Mean - slope*total, max(total-cavity.Variance, 1e-9*total)}
}
