package krig

import (
	"cmp"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/structure"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

// Options say what to fit. Only Y is needed.
type Options struct {
	// Y names the measured columns. Several are fitted together, as tasks. A column of text
	// holds labels, or numbers among which "<0.8" or ">100" is a censored value.
	Y []string
	// X names the inputs. By default they are all the other numeric and date columns.
	// A column of text is a category, and "log(rate)" models rate on its logarithm.
	X []string
	// Task names a column that tells apart the tasks of a long table. Each task has its
	// own mean, scale and noise. A kernel with tasks(column) implies it.
	Task string

	Kernel kernel.Kernel
	Mean   mean.Mean
	Noise  param.Value // its standard deviation
	// NoiseColumn names a column with each row's noise, and NoiseCovariance gives the
	// covariance of all the rows' noise. With either, no noise is fitted unless Noise is
	// set, and then the variances add.
	NoiseColumn     string
	NoiseCovariance mat.Symmetric

	// Mixture, in place of Kernel, lists models of which one is taken to be true.
	Mixture []Member
	// FitWeights fits the members' prior weights.
	FitWeights bool

	// Likelihood says how a measurement comes of the function: "gaussian", "student",
	// "bernoulli", "binomial(trials=n)", "counts(exposure=hours)", "poisson", "gamma", "zeros",
	// "bounded(0, 1)", "classes" or "angle(period=360)". Settings that are left out are fitted.
	// Without one, the kernels auto and search choose, and any other is gaussian.
	Likelihood string
	// Transform is "none", "log", "boxcox" or "boxcox(0.5)". Predictions are in the original
	// units either way. Without one, auto and search choose, and any other kernel has none.
	Transform string
	// Average says whether predictions average over the parameters, and over the formulas that
	// were compared. If it is nil, they do under the kernels auto, search and deep alone.
	Average *bool
	// Planar treats longitude and latitude as plain numbers.
	Planar bool

	// Solver is "auto", the default, "exact", "vecchia", "inducing", "features" or "statespace".
	Solver string
	// Neighbors is the size of the Vecchia solver's conditioning sets, and Inducing the
	// number of inducing points or Fourier features. 0 leaves either to the fit.
	Neighbors, Inducing int
	// OptimizeInducing moves the inducing points, which are otherwise rows of the data.
	OptimizeInducing bool

	Threads int // 0 for one on each processor
	Seed    uint64
	// Progress is called a few times a second during a long fit, never concurrently.
	Progress func(Progress)
}

// Solvers lists the names that [Options].Solver may have.
func Solvers() []string { return method.Names() }

// A Member is one model in a mixture. A zero Mean or Noise is that of the [Options].
type Member struct {
	Kernel kernel.Kernel
	Mean   mean.Mean
	Noise  param.Value
	Weight float64 // its prior weight; if all are 0 they are equal
}

// Progress tells how a fit is going.
type Progress struct {
	Evaluations int
	// Kernel and Noise are the formulas of the best fit so far of the model in hand, and
	// NLML is its negative log marginal likelihood, which early on is an estimate.
	Kernel, Noise string
	NLML          float64
}

// A request is what was asked of one member of a model.
type request struct {
	// Where a kernel chooses, the mean "auto" and a nil likelihood or transform are left to it.
	cov.Spec
	average bool
	weight  float64
	mayDrop bool // whether its kernel may ask for rows to be left out
}

// requests reads the options' formulas.
func (o *Options) requests() (requests []request, err error) {
	members := o.Mixture
	switch {
	case len(o.Y) == 0:
		return nil, errors.New("no column to predict was named")
	case len(members) > 0 && o.Kernel != kernel.Auto():
		return nil, errors.New("give a kernel or a mixture, not both")
	case len(members) == 0:
		members = []Member{{Kernel: o.Kernel}}
	}
	var shared cov.Spec
	if shared.Transform, err = parseOption(o.Transform, cov.CheckTransform); err != nil {
		return nil, err
	}
	if shared.Likelihood, err = parseOption(o.Likelihood, cov.CheckLikelihood); err != nil {
		return nil, err
	}
	for _, m := range members {
		if m.Weight < 0 || missing(m.Weight) || (m.Weight == 0) != (members[0].Weight == 0) {
			return nil, errors.New("the weights of a mixture must all be positive")
		}
		r, err := o.request(m, shared)
		if err != nil {
			return nil, err
		}
		requests = append(requests, r)
	}
	return requests, nil
}

func parseOption(text string, check func(*syntax.Node) error) (*syntax.Node, error) {
	if text == "" || text == "auto" {
		return nil, nil
	}
	n, err := syntax.Parse(text)
	if err != nil {
		return nil, err
	}
	return n, check(n)
}

func (o *Options) request(m Member, spec cov.Spec) (r request, err error) {
	spec.Kernel = cmp.Or(syntax.Handle(m.Kernel).Node(), syntax.NewName("auto"))
	if spec, err = spec.Piped(); err != nil {
		return r, err
	}
	usualMean := "constant"
	if chooses(spec.Kernel) {
		usualMean = "auto"
	}
	spec.Mean = cmp.Or(syntax.Handle(cmp.Or(m.Mean, o.Mean)).Node(), syntax.NewName(usualMean))
	noise := syntax.Handle(cmp.Or(m.Noise, o.Noise)).Node()
	if noise == nil && (o.NoiseColumn != "" || o.NoiseCovariance != nil) {
		noise = syntax.NewNumber(0)
	}
	spec.Noise = cov.Noise(noise)
	r = request{Spec: spec, average: chooses(spec.Kernel) || spec.Kernel.Find("deep") != nil, weight: cmp.Or(m.Weight, 1)}
	if o.Average != nil {
		r.average = *o.Average
	}
	return r, nil
}

// chooses reports whether a kernel is auto or search.
func chooses(k *syntax.Node) bool {
	return k.Kind == syntax.Name && (k.Text == "auto" || k.Text == "search")
}

// written returns the formulas with the plainest mean, if that was left open.
func (r request) written() cov.Spec {
	if r.Mean.String() == "auto" {
		r.Mean = syntax.NewName("constant")
	}
	return r.Spec
}

// open says what the kernel may choose besides itself. Numbers in y's units rule out another
// scale.
func (r request) open(d *dataset) structure.Open {
	if !chooses(r.Kernel) {
		return structure.Open{}
	}
	inUnits := d.NoiseColumn != "" || d.covariance != nil || r.Mean.Text == "zero" || r.Mean.Text == "expr" || holdsNumber(r.Noise)
	inUnits = inUnits || r.Mean.Text != "poly" && holdsNumber(r.Mean)
	return structure.Open{
		Likelihood: r.Likelihood == nil,
		Transform:  r.Likelihood == nil && r.Transform == nil && !inUnits,
		Mean:       r.Mean.String() == "auto" && !r.separable(),
		Rows:       r.mayDrop,
	}
}

func holdsNumber(formula *syntax.Node) (holds bool) {
	formula.Walk(func(n *syntax.Node) { holds = holds || n.Kind == syntax.Number || n.Kind == syntax.String })
	return holds
}
