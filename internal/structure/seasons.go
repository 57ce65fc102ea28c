package structure

import (
	"context"

	"github.com/krig/krig/internal/syntax"
)

// seasonWork is that of a global search with a new season, whose period has many optima.
const seasonWork = 0.5

// clearPeak is the contrast of a peak in the periodogram that noise seldom reaches.
const clearPeak = 15

// trySeasons adds a drifting cycle for each input that shows one. Rows on a map come back to a
// place at intervals, which would pass for a cycle, so there only the year is tried.
func (c *comparison) trySeasons(ctx context.Context) {
	const year = 365.25
	if c.series != nil && len(c.Sample.Defaults()) == 1 {
		return
	}
	var kernels []*syntax.Node
	for _, i := range c.Sample.Numeric() {
		in, extent := c.Sample.Space.Inputs[i], c.Sample.Axis(i).Extent()
		if !in.Date && len(c.Sample.Numeric()) > 3 {
			continue
		}
		var periods []float64
		for _, peak := range c.Sample.Peaks(i) {
			if c.roles.Plane == nil && peak.Contrast > clearPeak && 2.5*peak.Period < extent && periods == nil {
				periods = append(periods, peak.Period)
			}
		}
		if in.Date && extent > 2*year && c.Sample.Axis(i).Step < year/3 && (periods == nil || max(periods[0]/year, year/periods[0]) > 1.05) {
			periods = append(periods, year)
		}
		for _, period := range periods {
			kernels = append(kernels, plus(c.leader().Kernel, c.season(i, period)))
		}
	}
	c.try(ctx, seasonWork, c.with(kernels...)...)
}

// season is a cycle along one input whose shape changes slowly along all of them.
func (c *comparison) season(input int, period float64) *syntax.Node {
	cycle, drift := c.along("periodic", input), syntax.NewCall("rbf")
	if period > 0 {
		cycle = starting(cycle, "period", syntax.NewNumber(period))
	}
	if len(c.Sample.Defaults()) == 1 {
		drift = starting(drift, "length", syntax.NewNumber(c.Sample.Axis(input).Extent()))
	}
	return syntax.NewOperator("*", drift, cycle)
}
