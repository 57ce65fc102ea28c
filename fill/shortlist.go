package fill

import (
	"context"
	"slices"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
)

const (
	// The short list is fitted to so many cells, and a series has more lengths to find.
	// More change the fill less than the choice of kernel does.
	imageCells, seriesCells = 8000, 12_000
	// Above so many rows it takes the Vecchia solver, with so many neighbours.
	exactRows, neighbours = 300, 20
	// The log odds of a second term, against one alone.
	secondTermPrior = -0.5
	// The logarithm is tried if it gains so many nats on each difference between neighbours.
	leastLogGain = 0.15
)

func (c *contest) searchCells() int {
	if c.survey.axes == 3 {
		return seriesCells
	}
	return imageCells
}

// quick sets a solver for so many rows, unless the user has.
func (c *contest) quick(o krig.Options, rows int) krig.Options {
	if rows > exactRows && (o.Solver == "" || o.Solver == "auto") && o.Neighbors == 0 && o.Inducing == 0 {
		o.Solver, o.Neighbors = "vecchia", neighbours
	}
	return o
}

// shortList tries a smooth term with a rough one. A single image first gets the smooth one alone,
// as there a rough one is easily mistaken for noise. The better may then try the logarithm.
func (c *contest) shortList(ctx context.Context) {
	smooth, rough := kernel.Matern32(c.axes...), kernel.Matern12(c.axes...)
	if len(c.space()) == len(c.axes) {
		c.enter(ctx, c.entry(smooth), 0)
	}
	if c.pool.Len() == 0 || c.goesOn() {
		c.enter(ctx, c.entry(smooth, rough), secondTermPrior)
	}
	if best := c.pool.Best(); c.goesOn() && c.mayTakeLogarithm() {
		logged := &entry{name: best.Name + ", on the logarithm", options: best.Model.options}
		logged.options.Transform = "log"
		c.enter(ctx, logged, best.Prior)
	}
}

// goesOn reports whether another entry could be compared with those so far.
func (c *contest) goesOn() bool {
	return c.pool.Len() > 0 && c.check.len() > 0 && (c.deadline.IsZero() || time.Now().Before(c.deadline))
}

// mayTakeLogarithm reports whether the values suggest it, and the user has said nothing in their units.
func (c *contest) mayTakeLogarithm() bool {
	var unset krig.Options
	given := c.Fit.Transform != "" || c.Fit.Likelihood != "" || c.Fit.Mean != unset.Mean || c.Fit.Noise != unset.Noise
	return !given && slices.Min(c.survey.values().Values) > 0 && logGain(c.check.blocks) > leastLogGain
}

// entry adds up some terms. It tilts those of one image, and gives each step of a series an offset.
func (c *contest) entry(terms ...kernel.Kernel) *entry {
	switch time := c.axes[len(c.space()):]; {
	case len(time) > 0:
		terms = append(terms, kernel.White(time...))
	case len(c.axes) == 2:
		for i, term := range terms {
			terms[i] = term.Metric(kernel.Full)
		}
	}
	o := c.Fit
	o.Kernel = kernel.Sum(terms[0], terms[1:]...)
	return &entry{name: o.Kernel.String(), options: o}
}
