package krig

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

// Options say what to fit. Only Y is needed.
type Options struct {
	// Y names the measured columns. Several are fitted together, as tasks.
	Y []string
	// X names the inputs. By default they are all the other numeric and date columns.
	// A column of text is a category.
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

	// Transform is "" or "log". Predictions are in the original units either way.
	Transform string
	// Planar treats longitude and latitude as plain numbers.
	Planar bool

	// Solver is "auto", the default, "exact", "vecchia", "inducing" or "features".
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

// specs returns the members' formulas and prior weights.
func (o *Options) specs() (specs []cov.Spec, weights []float64, err error) {
	members := o.Mixture
	switch {
	case len(o.Y) == 0:
		return nil, nil, errors.New("no column to predict was named")
	case o.Transform != "" && o.Transform != "log":
		return nil, nil, fmt.Errorf("no transform %q; there is only log", o.Transform)
	case len(members) > 0 && o.Kernel != kernel.Auto():
		return nil, nil, errors.New("give a kernel or a mixture, not both")
	case len(members) == 0:
		members = []Member{{Kernel: o.Kernel}}
	}
	var noise *syntax.Node
	if o.NoiseColumn != "" || o.NoiseCovariance != nil {
		noise = syntax.NewNumber(0)
	}
	for _, m := range members {
		if m.Weight < 0 || missing(m.Weight) || (m.Weight == 0) != (members[0].Weight == 0) {
			return nil, nil, errors.New("the weights of a mixture must all be positive")
		}
		weights = append(weights, cmp.Or(m.Weight, 1))
		specs = append(specs, cov.Spec{
			Kernel: cmp.Or(syntax.Handle(m.Kernel).Node(), syntax.NewName("auto")),
			Mean:   cmp.Or(syntax.Handle(cmp.Or(m.Mean, o.Mean)).Node(), syntax.NewName("constant")),
			Noise:  cov.Noise(cmp.Or(syntax.Handle(cmp.Or(m.Noise, o.Noise)).Node(), noise)),
		})
	}
	return specs, weights, nil
}

// chooses reports whether a kernel is auto or search.
func chooses(k *syntax.Node) bool {
	return k.Kind == syntax.Name && (k.Text == "auto" || k.Text == "search")
}
