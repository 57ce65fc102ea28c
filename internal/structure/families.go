package structure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// values describe the kind of y.
type values struct {
	distinct      []float64 // in order
	atLow, atHigh int       // the rows on the least and on the greatest
	whole         bool
	lowerQuartile float64
	logSpread     float64 // the sd of the positive values' logarithms, for their own task
	censored      bool
}

func describe(sp space.Space, data space.Data) (v values) {
	sorted := slices.Sorted(slices.Values(data[sp.Y()]))
	v.lowerQuartile, v.whole = sorted[len(sorted)/4], true
	for _, y := range sorted {
		v.whole = v.whole && y == math.Floor(y)
		if y == sorted[0] {
			v.atLow++
		}
		if y == sorted[len(sorted)-1] {
			v.atHigh++
		}
	}
	v.distinct = slices.Compact(sorted)
	v.censored = slices.ContainsFunc(data[sp.Side()], func(side float64) bool { return side != 0 })

	logs := make([][]float64, len(sp.Tasks()))
	for i, task := range tasksOf(sp, data) {
		if y := data[sp.Y()][i]; y > 0 {
			logs[task] = append(logs[task], math.Log(y))
		}
	}
	for _, own := range logs {
		if len(own) > 1 {
			v.logSpread += stat.StdDev(own, nil) / float64(len(logs))
		}
	}
	return v
}

// tasksOf returns each row's task.
func tasksOf(sp space.Space, data space.Data) []int {
	tasks := make([]int, data.Len())
	if sp.Task != "" {
		for i, task := range data[sp.Index(sp.Task)] {
			tasks[i] = int(task)
		}
	}
	return tasks
}

func (v values) low() float64  { return v.distinct[0] }
func (v values) high() float64 { return v.distinct[len(v.distinct)-1] }

// The kinds of y.
func (v values) labels() bool {
	return slices.Equal(v.distinct, []float64{0, 1}) && v.atLow+v.atHigh > 5
}
func (v values) positive() bool { return v.low() > 0 && len(v.distinct) > 3 }
func (v values) zeros() bool    { return v.low() == 0 && len(v.distinct) > 3 }

// counts leaves out those that are so large as to be as good as continuous.
func (v values) counts() bool {
	const large = 30
	return v.whole && v.low() >= 0 && v.lowerQuartile < large && len(v.distinct) > 2 && !v.censored
}

// bounds returns those that several values sit on, if there are any.
func (v values) bounds() (low, high float64, ok bool) {
	switch {
	case len(v.distinct) < 4 || v.atHigh < 2:
		return 0, 0, false
	case v.low() >= 0 && (v.high() == 1 || v.high() == 100):
		return 0, v.high(), true
	}
	return v.low(), v.high(), v.atLow > 1
}

// Plainly returns the likelihood that y plainly asks for and the reason, or "" if gaussian may do.
func Plainly(sp space.Space, data space.Data) (likelihood, reason string) {
	const share = 10 // a tenth of the rows on one value is no chance
	v, n := describe(sp, data), data.Len()
	low, high, bounded := v.bounds()
	switch {
	case n < fewestRows:
	case v.labels():
		return "bernoulli", "holds only 0 and 1"
	case bounded && share*(v.atLow+v.atHigh) > n && naturalBounds(low, high):
		return fmt.Sprintf("bounded(%v, %v)", low, high), "often sits on a bound"
	case v.counts() && share*v.atLow > n && v.low() == 0:
		return "counts", "holds small counts"
	case v.zeros() && share*v.atLow > n:
		return "zeros", "is often exactly 0"
	}
	return "", ""
}

// families returns a kernel under each likelihood and transform that suits y, and that the user
// left open.
func (c *comparison) families(kernel *syntax.Node) []cov.Spec {
	v, given := c.values, c.given
	given.Kernel = kernel
	under := func(transform, likelihood *syntax.Node) cov.Spec {
		spec := given
		spec.Transform, spec.Likelihood = transform, cmp.Or(likelihood, given.Likelihood)
		return spec
	}
	specs := []cov.Spec{given}
	if c.open.Transform && v.positive() && given.Family().Noisy && given.Family().Transform == nil && given.Family() != &likelihood.Bounded {
		specs = append(specs, under(syntax.NewName("boxcox"), nil))
	}
	if !c.open.Likelihood || !c.open.Transform { // the others have scales of their own
		return specs
	}
	noiseless := len(given.Noise.Settings) == 0 && !v.censored
	if v.labels() && noiseless {
		return []cov.Spec{under(nil, syntax.NewName("bernoulli"))}
	}
	if v.counts() && noiseless {
		specs = append(specs, under(nil, syntax.NewName("counts")))
	}
	if v.zeros() {
		specs = append(specs, under(nil, syntax.NewName("zeros")))
	}
	if low, high, ok := v.bounds(); ok {
		specs = append(specs, under(nil, syntax.NewCall("bounded", syntax.NewNumber(low), syntax.NewNumber(high))))
	}
	return specs
}

// footing makes a likelihood under which some values have probabilities comparable with those
// that have only densities. A value on a bound stands for all up to the next value, so its
// probability is a density times that gap.
func (c *comparison) footing(r *fit.Result) (footing float64) {
	v, low, high := c.values, math.NaN(), math.NaN()
	switch {
	case !c.open.Likelihood:
		return 0
	case r.Family == &likelihood.Zeros:
		low = 0
	case r.Family == &likelihood.Bounded:
		low, high, _ = v.bounds()
	}
	for _, y := range c.Data[c.Sample.Space.Y()] {
		switch y {
		case low:
			footing -= math.Log(v.distinct[1] - low)
		case high:
			footing -= math.Log(high - v.distinct[len(v.distinct)-2])
		}
	}
	return footing
}

// familyRows is the most rows on which likelihoods that are not normal are compared.
const familyRows = 1500

// begin fits a first kernel under each family. It looks for gross outliers at once, since they
// would mislead every later question.
func (c *comparison) begin(ctx context.Context, kernel *syntax.Node) error {
	specs := c.families(kernel)
	dear := slices.ContainsFunc(specs, func(s cov.Spec) bool { return s.Likelihood != nil })
	if dear && len(specs) > 1 && c.Data.Len() > familyRows {
		few := &comparison{Job: c.Within(familyRows), given: c.given, open: c.open, roles: c.roles, values: c.values}
		if few.try(ctx, 0, specs...) {
			specs = []cov.Spec{few.leader()}
		}
	}
	if !c.try(ctx, 0, specs...) {
		return c.err
	}
	return c.lookForBlunders(ctx, kernel)
}
