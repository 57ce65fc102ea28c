package cov

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/special"
	"github.com/krig/krig/internal/survey"
	"github.com/krig/krig/internal/syntax"
)

// period describes a period along a column. It starts at the strongest peak of the
// periodogram that no earlier kernel has started at.
func (c *call) period(col column) want {
	shortest := min(max(2*col.Step, col.Extent()/1e4), col.Extent()/4)
	w := positive(1, hyper.Range{Low: shortest / 2, High: 100 * col.Extent()}, hyper.Range{Low: shortest, High: 2 * col.Extent()}, hyper.Range{Low: shortest, High: col.Extent()})
	w.Scale, w.Unit, w.Tail, w.Role = hyper.Frequency, math.Pi*col.Extent(), 3, hyper.Period
	w.Start, w.suffix, w.unit = w.At(0.6), col.name, col.unit
	if col.input < 0 || slices.ContainsFunc(c.node.Settings, knownPeriod) {
		return w
	}
	for _, period := range c.shortPeriods(col.input, shortest) {
		w.Hints = append(w.Hints, period)
		admit(&w.Param, period)
	}
	for _, peak := range c.Peaks(col.input) {
		w.Hints = append(w.Hints, peak.Period)
	}
	for _, hint := range slices.Backward(w.Hints) {
		if !slices.ContainsFunc(c.model.Params, func(p *hyper.Param) bool { return p.Role == hyper.Period && p.Start == hint }) {
			w.Start = hint
		}
	}
	return w
}

// knownPeriod reports whether a setting fixes a period, or starts it at more digits than anyone
// would guess. A search could then add nothing.
func knownPeriod(s syntax.Setting) bool {
	const guessed = 9 // digits
	rounded, _ := strconv.ParseFloat(syntax.FormatNumber(s.Value.Value, guessed), 64)
	return s.Name.Text == "period" && (!s.Free || s.Value.Kind == syntax.Number && rounded != s.Value.Value)
}

// admit makes a period as likely as those that are longer than the spacing.
func admit(p *hyper.Param, period float64) {
	p.Likely.Low, p.Bounds.Low = min(p.Likely.Low, 0.9*period), min(p.Bounds.Low, period/2)
}

// A cycle maps columns to points on circles.
type cycle struct {
	cols    []column
	periods []*graph.Node
}

func (c *call) cycle(cols []column) cycle {
	before := len(c.model.Params)
	y := cycle{cols, c.numbers("period", each(cols, c.period)...)}
	for _, p := range c.model.Params[before:] {
		if !p.Given || p.Scale != hyper.Frequency {
			continue
		}
		// A period that was rounded may be whole cycles out across the data, where no climb can mend it.
		if len(cols) == 1 && cols[0].input >= 0 && !slices.ContainsFunc(c.node.Settings, knownPeriod) {
			near := survey.PeriodNear(c.data[cols[0].input], c.standard(c.data), p.Start)
			p.Hints = append([]float64{p.Bounds.Clamp(near)}, p.Hints...)
		}
		p.Likely.Low = min(p.Likely.Low, max(p.Bounds.Low, 0.9*p.Start))
	}
	return y
}

func (y cycle) circle(x site, d int) []*graph.Node {
	angle := y.cols[d].centred(x).Mul(y.periods[d].Inverse().Times(2 * math.Pi))
	return []*graph.Node{angle.Cos(), angle.Sin()}
}

func (y cycle) term(embed func(site) []*graph.Node, noun string) *term {
	return &term{
		embed: embed,
		invariant: func(m motion) bool {
			return m.flips && !slices.ContainsFunc(y.cols, func(col column) bool { return col.input < 0 })
		},
		describe: func(v valuer) (string, string) {
			var periods []string
			for d, col := range y.cols {
				periods = append(periods, col.say(v(y.periods[d])))
			}
			text := noun + " of " + strings.Join(periods, " and ")
			return text, "with " + text
		},
	}
}

// periodic is exp(−2·Σ sin²(πΔ/period)/length²), which is rbf on the circles.
func periodic(c *call) *term {
	y := c.cycle(c.columns(false))
	lengths := c.numbers("length", each(y.cols, func(col column) want {
		w := positive(1, hyper.Range{Low: 0.01, High: 100}, hyper.Range{Low: 0.2, High: 10}, hyper.Range{Low: 0.3, High: 3})
		w.suffix = col.name
		return w
	})...)
	embed := func(x site) (u []*graph.Node) {
		for d, length := range lengths {
			u = append(u, each(y.circle(x, d), length.Inverse().Mul)...)
		}
		return u
	}
	t := y.term(embed, "a cycle")
	t.cov = func(a, b site) *graph.Node { return graph.SquaredDistance(embed(a), embed(b)).Times(-0.5).Exp() }
	t.blocks = c.cycleForm(y, lengths[0], 0)
	return c.scaled(t)
}

// maxHarmonics is enough for a feature of one day in a year.
const maxHarmonics = 200

// harmonicCycle is Σ k^−decay·cos(2πkΔ/period) over the first harmonics, scaled to be 1 at Δ = 0.
// Real seasons and light curves have such spectra, with longer tails than that of periodic.
func harmonicCycle(c *call) *term {
	y := c.cycle(c.exactly(1))
	count := c.count("harmonics", 6, 1, maxHarmonics)
	w := positive(1, hyper.Range{Low: 0.01, High: 30}, hyper.Range{Low: 1, High: 5}, hyper.Range{Low: 0.5, High: 5})
	w.Start, w.Tail, w.valid.Low, w.fixed = 2, 0.7, 0, count == 1
	decay := c.numbers("decay", w)[0]
	t := y.term(func(x site) []*graph.Node { return y.circle(x, 0) }, "a cycle")
	t.cov = func(a, b site) *graph.Node {
		chord := graph.SquaredDistance(y.circle(a, 0), y.circle(b, 0))
		return harmonicSum(chord.Times(-0.5).Plus(1), decay, count)
	}
	t.blocks = c.cycleForm(y, decay, count)
	return c.scaled(t)
}

// harmonicSum returns the series of [harmonicCycle], given the cosine of the first harmonic.
func harmonicSum(cos, decay *graph.Node, count int) *graph.Node {
	create := func() graph.Mapping {
		var series special.Harmonics
		return func(dst []float64, slopes, x [][]float64) {
			series.SetPowerLaw(x[1][0], count)
			for i, c := range x[0] {
				var byCos, byDecay float64
				dst[i], byCos, byDecay = series.Sum(c)
				if slopes[0] != nil {
					slopes[0][i] = byCos
				}
				if slopes[1] != nil {
					slopes[1][i] = byDecay
				}
			}
		}
	}
	return graph.MapWithState(fmt.Sprint("harmonics ", count), create, cos, decay)
}

// cosine is Π cos(2πΔ/period).
func cosine(c *call) *term {
	y := c.cycle(c.columns(false))
	t := y.term(func(x site) (u []*graph.Node) {
		for d := range y.cols {
			u = append(u, y.circle(x, d)...)
		}
		return u
	}, "a wave")
	t.cov = func(a, b site) *graph.Node {
		product := c.Const(1)
		for d := range y.cols {
			product = product.Mul(graph.SquaredDistance(y.circle(a, d), y.circle(b, d)).Times(-0.5).Plus(1))
		}
		return product
	}
	t.blocks = c.cycleForm(y, c.Const(1), 1)
	return c.scaled(t)
}

// spectral writes a spectral mixture as a sum of rbf·cosine. A list in a setting has
// an item for each component.
func spectral(n *syntax.Node) *syntax.Node {
	count := 2
	if given := n.Get("components"); given != nil {
		count = whole(given, "components", 1, 20)
	}
	sum := syntax.NewOperator("+")
	for i := range count {
		envelope, wave := syntax.NewCall("rbf", n.Args...), syntax.NewCall("cosine", n.Args...)
		for _, s := range n.Settings {
			switch s.Value = spread(s.Value, s.Name.Text, count)[i]; s.Name.Text {
			case "components":
			case "period":
				wave = wave.With(s)
			default:
				envelope = envelope.With(s)
			}
		}
		sum.Args = append(sum.Args, syntax.NewOperator("*", envelope, wave))
	}
	if count == 1 {
		return sum.Args[0]
	}
	return sum
}
