package cov

import (
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/special"
)

// A fading slope is a stationary process of variance 1 and correlation exp(−|Δ|/damping).
type fading struct{ damping *graph.Node }

// variogram returns half the variance of the slope's integral over a lag.
func (f fading) variogram(lag *graph.Node) *graph.Node {
	return lag.Div(f.damping).Each("faded integral", special.FadedIntegral).Mul(f.damping.Square())
}

// reach returns the covariance of the slope with its integral over a lag that is not negative.
func (f fading) reach(lag *graph.Node) *graph.Node {
	return lag.Div(f.damping).Each("faded", special.Faded).Mul(f.damping)
}

// trend is the integral from the origin of a fading slope, whose standard deviation is sd.
func trend(c *call) *term {
	col := c.exactly(1)[0]
	extent := col.Extent()
	w := positive(1, hyper.Range{Low: col.Step / 20, High: 1000 * extent}, hyper.Range{Low: min(2*col.Step, extent), High: 10 * extent}, hyper.Range{Low: extent / 50, High: 2 * extent})
	w.Start, w.unit = extent/4, col.unit
	slope := fading{c.numbers("damping", w)[0]}

	// A row at the origin would have no variance but its noise, which the mean could then explain away.
	w = signed(col.Low-col.Step, extent)
	w.fixed, w.unit = true, col.unit
	origin := c.numbers("origin", w)[0]

	typical := slope.variogram(c.Const(extent / 2)).Times(2).Sqrt()
	c.size /= c.value(typical)
	t := c.scaled(&term{
		local:  true,
		embed:  func(x site) []*graph.Node { return []*graph.Node{col.standard(x)} },
		blocks: c.along([]column{col}, func(t *graph.Node) []Block { return slope.blocks(t, origin) }),
		cov: func(a, b site) *graph.Node {
			s, t := col.at(a).Sub(origin), col.at(b).Sub(origin)
			return graph.PairSum(slope.variogram(s), slope.variogram(t)).Sub(slope.variogram(graph.PairSum(s, t.Times(-1))))
		},
		describe: func(v valuer) (string, string) {
			return "a trend whose slope lasts about " + col.say(v(slope.damping)), "following a trend in " + col.name
		},
	})
	t.sd = t.sd.Mul(typical)
	return t
}

// blocks gives the trend's state-space form. Of two points on one side of the origin, let u be
// the distance from it to the nearer. Their covariance is 2·variogram(u) + reach(u)·reach(lag).
// Across the origin it is minus the product of their reaches.
func (f fading) blocks(time, origin *graph.Node) []Block {
	zero, one, rate := time.Const(0), time.Const(1), f.damping.Inverse()
	after, before, start := sides(time, origin)
	carried := []Shear{{To: 0, From: 1, Rate: rate}}
	return []Block{
		{
			States: []State{{one, f.variogram(after).Times(2), zero}, {zero, f.reach(after), rate}},
			Shears: carried, Before: anyTime,
		},
		{
			States: []State{{f.reach(before), zero, zero}, {zero, one, rate}},
			Shears: carried, Before: start,
		},
		{
			States: []State{{f.variogram(before).Times(2), one, zero}, {f.reach(after).Times(-1), f.reach(before), zero}},
			Before: start,
		},
	}
}
