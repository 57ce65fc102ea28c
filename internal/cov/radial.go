package cov

import (
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/syntax"
)

// A radial kernel is a profile of the scaled distance between two points.
type radial struct {
	// profile binds any settings of its own, and may adjust the metric.
	profile func(c *call, m *metric) profile
	// maxDim is the highest dimension in which it is valid. Zero means all, and such
	// a profile is a mixture of Gaussians, which lets its length vary.
	maxDim int
	noun   string
	// nu is the smoothness of a Matérn kernel, or +Inf for their limit, or else 0.
	nu float64
}

// A profile gives the correlation at a squared distance between two sites.
type profile func(r2 *graph.Node, a, b site) *graph.Node

// simple is a profile that has no settings.
func simple(name string, f func(dst, slope, r2 []float64)) func(*call, *metric) profile {
	return func(*call, *metric) profile {
		return func(r2 *graph.Node, _, _ site) *graph.Node { return r2.Apply(name, f) }
	}
}

func (r radial) bind(c *call) *term { return r.bindEach(c, false) }

// bindEach can give each column its own copy of a length function.
func (r radial) bindEach(c *call, perColumn bool) *term {
	m := c.metric(r.maxDim == 0, perColumn)
	if r.maxDim > 0 && m.dimension() > r.maxDim {
		panic(c.node.Errorf("%s is a valid kernel in at most %d dimensions, and this has %d", c.node.Text, r.maxDim, m.dimension()))
	}
	rho := r.profile(c, m)
	if r.nu > 0 && !math.IsInf(r.nu, 1) {
		m.nu = c.Const(r.nu)
	}
	t := c.scaled(&term{
		blocks: m.maternForm(),
		local:  true, embed: m.embed, invariant: m.invariant,
		cov: func(a, b site) *graph.Node {
			r2, prefactor := m.distance(a, b)
			return rho(r2, a, b).Mul(prefactor)
		},
		describe: func(v valuer) (string, string) {
			over := "over " + m.describe(v)
			return r.noun + " variation " + over, "changing " + over
		},
	})
	if (r.nu > 0 || m.nu != nil) && !isFunction(c.out.Get("sd")) {
		t.expansion = m.spectrum(m.nu, t.sd)
	}
	return t
}

// gibbs is rbf with a length function for each column.
func gibbs(c *call) *term {
	c.withDefault("length", syntax.NewCall("field"))
	return rbf.bindEach(c, true)
}

// paciorek is a Matérn kernel whose sd, lengths and tilt all vary.
func paciorek(c *call) *term {
	field := syntax.NewCall("field")
	c.withDefault("nu", syntax.NewNumber(1.5))
	c.withDefault("length", field)
	if !c.unitSD {
		c.withDefault("sd", field)
	}
	plane := len(c.node.Args) == 2 || len(c.node.Args) == 0 && len(c.Defaults()) == 2
	if plane && c.node.Get("metric") == nil && (c.Space.Sphere == nil || !c.Space.Sphere.Global) {
		c.withDefault("metric", syntax.NewName("full"))
		c.withDefault("tilt", field)
	}
	return matern.bindEach(c, true)
}

func (m *metric) describe(v valuer) string {
	lengths, _ := m.frame(func(q quantity) *graph.Node { return q.typical })
	order, reach := make([]int, len(m.cols)), make([]float64, len(m.cols))
	for d := range order {
		order[d], reach[d] = d, math.Abs(v(lengths[d].Mul(m.scale.typical)))
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return int(math.Copysign(1, reach[a]/m.cols[a].Extent()-reach[b]/m.cols[b].Extent()))
	})
	shown := order[:min(3, len(order))]
	slices.Sort(shown)
	text := strings.Join(slices.Compact(each(shown, func(d int) string { return m.cols[d].say(reach[d]) })), " by ")
	if m.varies() {
		text += " (varying)"
	}
	return text
}
