package fit

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
)

// Auto picks a kernel by a few questions in turn: how smooth, with a season, tilted, at
// two scales, and varying from place to place. Each answer must raise the evidence.
func (j *Job) Auto(ctx context.Context, given cov.Spec) (*Result, error) {
	c := j.newContest(given)
	given.Kernel = syntax.NewCall("matern32")
	if !c.offer(c.drafts(ctx, []cov.Spec{given}, effort{work: 0.4, steps: 60}), 0) {
		return nil, c.err
	}
	kernel := func() *syntax.Node { return c.warm(c.best).Kernel }
	try := func(margin, work float64, specs ...cov.Spec) bool { return c.try(ctx, margin, work, specs) }
	rows, dim := c.Data.Len(), len(j.Sample.Numeric())
	if rows < 8 || dim == 0 {
		return c.finish(ctx, j, 1)
	}
	try(0, 0, c.with(otherSmoothness(kernel(), 0)...)...)

	var seasons []*syntax.Node
	for _, season := range c.seasons() {
		seasons = append(seasons, plus(kernel(), season))
	}
	if try(2, 0.5, c.with(seasons...)...) {
		try(0, 0, c.with(otherSmoothness(kernel(), 0)...)...)
	}
	tilt := func(n *syntax.Node) *syntax.Node { return n.Set("metric", syntax.NewName("full")) }
	tilted := dim >= 2 && dim <= 3 && rows >= 30 && try(2, 0, c.with(changeRadial(kernel(), 0, tilt))...)
	if rows >= 30 {
		var seconds []*syntax.Node
		for _, name := range []string{"matern12", "rbf"} {
			second := syntax.NewCall(name)
			if tilted {
				second = tilt(second)
			}
			seconds = append(seconds, plus(kernel(), second))
		}
		try(1, 0.3, c.with(seconds...)...)
	}
	if rows >= 50 && dim <= 3 && j.Sample.Space.Task == "" {
		c.vary(try)
	}
	return c.finish(ctx, j, 1)
}

// try offers the best of some formulas. One that fails narrowly may only have been fitted
// too roughly, so it gets a better fit and another chance.
func (c *contest) try(ctx context.Context, margin, work float64, specs []cov.Spec) bool {
	ranked := c.drafts(ctx, specs, effort{work: work, steps: 50})
	if c.offer(ranked, margin) {
		return true
	}
	if len(ranked) == 0 || ranked[0].Method.Solver != Exact || len(ranked[0].Fields) > 0 || ranked[0].Evidence < c.best.Evidence-2 || c.Data.Len() <= 300 {
		return false
	}
	return c.offer(c.drafts(ctx, []cov.Spec{c.warm(ranked[0])}, effort{steps: 50, close: true}), margin)
}

// seasons returns a drifting cycle for each input that shows one.
func (c *contest) seasons() (seasons []*syntax.Node) {
	for _, i := range c.Sample.Numeric() {
		in, extent := c.Sample.Space.Inputs[i], c.Sample.Axis(i).Extent()
		if sphere := c.Sample.Space.Sphere; !in.Date && len(c.Sample.Numeric()) > 3 || sphere != nil && (in.Name == sphere.Lon || in.Name == sphere.Lat) {
			continue
		}
		var periods []float64
		for _, peak := range c.Sample.Peaks(i) {
			if peak.Contrast > 15 && 2.5*peak.Period < extent && periods == nil {
				periods = append(periods, peak.Period)
			}
		}
		const year = 365.25
		if in.Date && extent > 2*year && c.Sample.Axis(i).Step < year/3 && (periods == nil || max(periods[0]/year, year/periods[0]) > 1.05) {
			periods = append(periods, year)
		}
		for _, period := range periods {
			seasons = append(seasons, c.season(i, period))
		}
	}
	return seasons
}

// season is a cycle along one input whose shape changes slowly along all of them.
func (c *contest) season(input int, period float64) *syntax.Node {
	cycle, drift := syntax.NewCall("periodic", syntax.NewName(c.Sample.Space.Inputs[input].Name)), syntax.NewCall("rbf")
	if period > 0 {
		cycle = starting(cycle, "period", syntax.NewNumber(period))
	}
	if len(c.Sample.Defaults()) == 1 {
		drift = starting(drift, "length", syntax.NewNumber(c.Sample.Axis(input).Extent()))
	}
	return syntax.NewOperator("*", drift, cycle)
}

func starting(n *syntax.Node, name string, value *syntax.Node) *syntax.Node {
	return n.Set(name, syntax.Free(value))
}

// vary tries fields for the noise, the lengths and the amplitudes: each alone, and then
// the others on top of the best.
func (c *contest) vary(try func(margin, work float64, specs ...cov.Spec) bool) {
	changes := []func(cov.Spec) cov.Spec{
		func(s cov.Spec) cov.Spec {
			s.Kernel = changeRadial(s.Kernel, c.busiest(s.Kernel), asField("length"))
			return s
		},
		func(s cov.Spec) cov.Spec {
			s.Kernel = changeRadial(s.Kernel, c.busiest(s.Kernel), asField("sd"))
			return s
		},
	}
	if len(c.given.Noise.Settings) == 0 {
		changes = append(changes, func(s cov.Spec) cov.Spec {
			s.Noise = asField("sd")(s.Noise)
			return s
		})
	}
	margin := 3 + 0.003*float64(c.Data.Len()) // the evidence of a field is rough
	for len(changes) > 0 {
		var specs []cov.Spec
		for _, change := range changes {
			specs = append(specs, change(c.warm(c.best)))
		}
		if !try(margin, 0, specs...) {
			return
		}
		chosen := c.outline(c.warm(c.best))
		won := slices.IndexFunc(specs, func(s cov.Spec) bool { return c.outline(s) == chosen })
		changes = slices.Delete(changes, max(won, 0), max(won, 0)+1)
	}
}

// busiest picks the radial kernel that is an outer term and has the greatest sd for its
// length, and so does most at short range.
func (c *contest) busiest(kernel *syntax.Node) int {
	level := func(n *syntax.Node) float64 {
		switch n.Kind {
		case syntax.List:
			return n.Args[0].Value
		case syntax.Call:
			return n.Get("level").Value
		}
		return n.Value
	}
	best, most, index := 0, 0.0, -1
	kernel.Walk(func(n *syntax.Node) {
		if smoothnessOf(n) < 0 {
			return
		}
		index++
		if n.Find("field") != nil {
			best, most = index, 1e300
		}
		if busy := level(n.Get("sd")) / level(n.Get("length")); busy > most && slices.Contains(terms(kernel), n) {
			best, most = index, busy
		}
	})
	return best
}

// asField turns a setting into a field that starts level at its value.
func asField(name string) func(*syntax.Node) *syntax.Node {
	return func(n *syntax.Node) *syntax.Node {
		old, out := n.Get(name), *n
		out.Settings = slices.DeleteFunc(slices.Clone(n.Settings), func(s syntax.Setting) bool { return s.Name.Text == name })
		if old.Kind != syntax.List {
			return out.Set(name, starting(syntax.NewCall("field"), "level", old))
		}
		var aspect []float64
		for _, length := range old.Args[1:] {
			aspect = append(aspect, length.Value/old.Args[0].Value)
		}
		return starting(out.Set(name, starting(syntax.NewCall("field"), "level", old.Args[0])), "aspect", syntax.NewNumbers(aspect...))
	}
}
