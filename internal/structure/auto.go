package structure

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/syntax"
)

// finalWork is that of a global search for the winner's parameters.
const finalWork = 0.1

// fewestRows are needed before more than one scale is tried, and before fields are.
const fewestRows, fewestRowsForFields = 30, 50

// Auto builds a model by a few questions in turn: what kind of y, how smooth, stretched or with a
// trend, with a season, with another term, varying from place to place, and with what tails. Each
// starts from the leader so far. Every answer stays in the pool, for predictions to average over.
func Auto(ctx context.Context, job *fit.Job, given cov.Spec, open Open) (*Choice, error) {
	c := newComparison(job, given, open)
	if err := c.begin(ctx, c.simplest()); err != nil {
		return nil, err
	}
	if len(job.Sample.Numeric()) == 0 {
		return c.finish(ctx, job, finalWork)
	}
	c.trySmoothness(ctx)
	if !c.trySeries(ctx) {
		c.try(ctx, 0, c.withTrends()...)
		c.try(ctx, 0, c.withMetrics()...)
		c.trySeasons(ctx)
		c.tryTerms(ctx)
		c.trySmoothness(ctx)
		c.tryFields(ctx)
		c.tryTails(ctx)
	}
	if c.series != nil {
		return c.finishSeries(ctx, job)
	}
	return c.finish(ctx, job, finalWork)
}

// simplest has one length for a map, and otherwise one for each input.
func (c *comparison) simplest() *syntax.Node {
	kernel := syntax.NewCall("matern32")
	if !c.onlyPlane() {
		return kernel
	}
	return withMetric("iso")(kernel)
}

func (c *comparison) onlyPlane() bool {
	return c.roles.Plane != nil && len(c.Sample.Defaults()) == 2
}

// untried drops the formulas that are in the pool.
func (c *comparison) untried(specs []cov.Spec) []cov.Spec {
	return slices.DeleteFunc(specs, func(s cov.Spec) bool { return c.pool.Has(c.outline(s)) })
}

// trySmoothness walks along the list of radial kernels for as long as that helps.
func (c *comparison) trySmoothness(ctx context.Context) {
	for range smoothness {
		if !c.try(ctx, 0, c.untried(c.with(otherSmoothness(c.leader().Kernel, 1)...))...) {
			return
		}
	}
}

// withTrends lets covariates act linearly, however far beyond their range: as well as through the
// kernel, or in its place.
func (c *comparison) withTrends() (specs []cov.Spec) {
	const rowsEach = 4 // for a coefficient
	var linear []int
	coefficients := 1
	for _, i := range c.roles.Covariates {
		linear, coefficients = append(linear, i), coefficients+max(1, len(c.Sample.Space.Inputs[i].Levels)-1)
	}
	if !c.open.Mean || linear == nil || rowsEach*coefficients*len(c.Sample.Space.Tasks()) > c.Data.Len() || coefficients > 40 {
		return nil
	}
	both := c.leader()
	both.Mean = c.along("linear", linear...)
	if c.roles.Plane == nil {
		return []cov.Spec{both}
	}
	apart := both
	apart.Kernel = c.ofPlaces(firstRadial(both.Kernel).Text)
	return []cov.Spec{both, apart}
}

// ofPlaces is a radial kernel of the coordinates alone.
func (c *comparison) ofPlaces(name string) *syntax.Node {
	places := slices.Concat(c.roles.Plane, c.roles.Height, c.roles.Time)
	if len(places) == 2 {
		return withMetric("iso")(c.along(name, places...))
	}
	return c.along(name, places...)
}

// withMetrics stretches and tilts the first kernel, or gives inputs of like extent one length.
func (c *comparison) withMetrics() []cov.Spec {
	kernel, numeric := c.leader().Kernel, c.Sample.Numeric()
	radial := firstRadial(kernel)
	var kernels []*syntax.Node
	switch {
	case len(radial.Args) < 2 || len(radial.Args) > 3:
		return nil
	case metricOf(radial) == "iso":
		kernels = append(kernels, changeRadial(kernel, 0, withMetric("ard")))
	case c.roles.Plane == nil && len(numeric) == len(radial.Args) && c.alike(numeric):
		kernels = append(kernels, changeRadial(kernel, 0, func(n *syntax.Node) *syntax.Node { return withMetric("iso")(without(n, "length")) }))
	}
	if len(numeric) > 1 {
		kernels = append(kernels, changeRadial(kernel, 0, withMetric("full")))
	}
	return c.with(kernels...)
}

// alike reports whether inputs could be in one unit.
func (c *comparison) alike(inputs []int) bool {
	const factor = 3
	var extents []float64
	for _, i := range inputs {
		if c.Sample.Space.Inputs[i].Date {
			return false
		}
		extents = append(extents, c.Sample.Axis(i).Extent())
	}
	return slices.Max(extents) < factor*slices.Min(extents)
}

// tryTerms adds a second scale, or an effect of some inputs alone. If one of those helps, another
// may too.
func (c *comparison) tryTerms(ctx context.Context) {
	if c.Data.Len() < fewestRows {
		return
	}
	effects := c.effects()
	offered := append(c.scales(), effects...)
	for range 2 {
		kernel := c.leader().Kernel
		var kernels []*syntax.Node
		for _, term := range offered {
			kernels = append(kernels, plus(kernel, term))
		}
		if !c.try(ctx, 0, c.with(kernels...)...) {
			return
		}
		offered = slices.DeleteFunc(slices.Clone(effects), func(effect *syntax.Node) bool { return hasTerm(c.leader().Kernel, effect) })
	}
}

func hasTerm(kernel, term *syntax.Node) (has bool) {
	kernel.Walk(func(n *syntax.Node) {
		has = has || n.Text == term.Text && slices.Equal(cov.Columns(syntax.NewCall("", n.Args...)), cov.Columns(term))
	})
	return has
}

// scales are a rough and a smooth term like the first.
func (c *comparison) scales() (scales []*syntax.Node) {
	first := firstRadial(c.leader().Kernel)
	for _, name := range []string{"matern12", "rbf"} {
		scales = append(scales, withMetric(metricOf(first))(syntax.NewCall(name, first.Args...)))
	}
	return scales
}

// effects are what rows on a map may share besides being near in every input: their place, their
// station, their moment along a track, or their covariates.
func (c *comparison) effects() (effects []*syntax.Node) {
	if c.roles.Plane == nil || c.onlyPlane() {
		return nil
	}
	effects = append(effects, withMetric("iso")(c.along("matern32", c.roles.Plane...)))
	if c.hasStations() {
		effects = append(effects, c.along("white", c.roles.Plane...))
	}
	if c.roles.Time != nil {
		effects = append(effects, c.along("matern12", c.roles.Time...))
	}
	if c.roles.Covariates != nil {
		effects = append(effects, c.along("matern52", c.roles.Covariates...))
	}
	return effects
}

// hasStations reports whether places have more than one row each, as a rule.
func (c *comparison) hasStations() bool {
	places := map[[2]float64]bool{}
	for i, east := range c.Data[c.roles.Plane[0]] {
		places[[2]float64{east, c.Data[c.roles.Plane[1]][i]}] = true
	}
	return 3*len(places) < 2*c.Data.Len()
}

// tryFields lets the lengths, the amplitude and the noise vary: each alone, and then the others on
// top of the best.
func (c *comparison) tryFields(ctx context.Context) {
	if c.Data.Len() < fewestRowsForFields || len(c.Sample.Numeric()) > 3 || c.Sample.Space.Task != "" || firstRadial(c.leader().Kernel) == nil {
		return
	}
	// Counts, labels and limits say too little of the function to show how it varies.
	precise := !c.best().Latent || c.best().Family == &likelihood.Student
	for {
		var specs []cov.Spec
		for _, name := range []string{"length", "sd"} {
			spec, varies := c.leader(), false
			spec.Kernel = changeRadial(spec.Kernel, busiest(spec.Kernel), func(n *syntax.Node) *syntax.Node {
				if varies = n.Get(name).Kind == syntax.Call; varies {
					return n
				}
				return asField(name)(n)
			})
			if !varies && precise {
				specs = append(specs, spec)
			}
		}
		if spec := c.leader(); len(c.given.Noise.Settings) == 0 && c.best().Family.Noisy && spec.Noise.Find("field") == nil {
			spec.Noise = asField("sd")(spec.Noise)
			specs = append(specs, spec)
		}
		if !c.try(ctx, 0, specs...) {
			return
		}
	}
}
