package fill

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

// A term is one of a kernel's, and the label of its parameters.
type term struct {
	kernel.Kernel
	label string
}

var (
	// The short list is fitted to so many cells. More change the fill less than the choice of kernel does.
	imageCells, seriesCells = 8000, 8000
	// Above so many rows it takes the Vecchia solver, with so many neighbours.
	exactRows, neighbours = 300, 20
	// A field for the sd needs so many cells, and has many parameters to be lucky with.
	fieldCells, fieldPrior = 2000, -2.0
	// The logarithm is tried if it gains so many nats on each difference between neighbours.
	leastLogGain = 0.02
	// If the patterns have this share, the kernel is not worth a further search.
	patternsSuffice = 0.75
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

// shortList tries a smooth scale with a rough one, on the values and perhaps on their logarithm.
// For a single image it then tries the better with an sd that varies from place to place.
func (c *contest) shortList(ctx context.Context) {
	terms := []term{{kernel.Matern32(c.axes...), "matern32"}, {kernel.Matern12(c.axes...), "matern12"}}
	if env("K", 0) == 1 {
		terms[1] = term{kernel.Matern32(c.axes...), "matern32_2"}
	}
	if env("K", 0) == 2 {
		terms = terms[1:]
	}
	if env("K", 0) == 3 {
		terms = terms[:1]
	}
	c.enter(ctx, c.entry(terms, c.Fit.Transform), 0)
	if c.goesOn() && c.mayTakeLogarithm() {
		c.enter(ctx, c.entry(terms, "log"), 0)
	}
	// Under a logarithm, a large sd in a wide gap would blow the mean up.
	image := len(c.space()) == len(c.axes)
	if env("FIELD", 1) == 1 && c.goesOn() && image && len(c.usable) >= fieldCells && !c.wide() && c.pool.Best().Model.scale == plainScale {
		c.enter(ctx, c.varied(c.pool.Best().Model), fieldPrior)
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
	debugf("log gain %v", logGain(c.check.blocks))
	return !given && slices.Min(c.survey.values().Values) > 0 && logGain(c.check.blocks) > leastLogGain
}

func (c *contest) entry(terms []term, transform string) *entry {
	e := &entry{name: c.sum(terms).String(), options: c.Fit, terms: terms}
	e.options.Kernel, e.options.Transform = c.sum(terms), transform
	if transform != c.Fit.Transform {
		e.name += ", on the logarithm"
	}
	return e
}

// sum tilts the terms of one image, and gives each step of a series an offset.
func (c *contest) sum(terms []term) kernel.Kernel {
	var kernels []kernel.Kernel
	time := c.axes[len(c.space()):]
	for _, t := range terms {
		if len(c.axes) == 2 && len(time) == 0 {
			t.Kernel = t.Metric(kernel.Full)
		}
		kernels = append(kernels, t.Kernel)
	}
	if len(time) > 0 {
		kernels = append(kernels, kernel.White(time...))
	}
	return kernel.Sum(kernels[0], kernels[1:]...)
}

// varied gives a field to the sd of the term that does most at short range. That term starts
// from the entry's fit, and any other stays as it is there.
func (c *contest) varied(e *entry) *entry {
	summary, busiest, most := e.model.Summary(), 0, 0.0
	for i, t := range e.terms {
		if busy := t.fitted(summary, "sd")[0] / t.fitted(summary, "length")[0]; busy > most {
			busiest, most = i, busy
		}
	}
	field, named, started := param.Field(c.space()...), slices.Clone(e.terms), slices.Clone(e.terms)
	named[busiest].Kernel = named[busiest].With("sd", field)
	for i, t := range e.terms {
		for _, name := range []string{"length", "tilt", "sd"} {
			switch values := t.fitted(summary, name); {
			case values == nil:
			case i != busiest:
				started[i].Kernel = started[i].With(name, param.Fixed(values...))
			case name == "sd":
				started[i].Kernel = started[i].With(name, field.With("level", param.Start(values...)))
			default:
				started[i].Kernel = started[i].With(name, param.Start(values...))
			}
		}
	}
	varied := c.entry(started, e.options.Transform)
	varied.name = c.sum(named).String()
	return varied
}

// fitted returns the values of one of a term's settings.
func (t term) fitted(summary krig.Summary, name string) (values []float64) {
	for _, e := range summary.Estimates {
		if strings.HasPrefix(e.Name+".", t.label+"."+name+".") {
			values = append(values, e.Value)
		}
	}
	return values
}
