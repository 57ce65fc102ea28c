package fill

import (
	"context"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/param"
)

// A scale is a term of a kernel, and the label of its parameters.
type scale struct {
	kernel.Kernel
	label string
}

// fieldCells is the fewest fitted cells from which an sd that varies is tried.
const fieldCells = 2000

// shortList tries a rough kernel and a smoother one, then the better with a second scale,
// and then for a single image the best with an sd that varies from place to place.
func (c *contest) shortList(ctx, search context.Context) (err error) {
	var best []scale
	try := func(scales ...scale) (goOn bool) {
		var won bool
		if won, err = c.try(ctx, search, c.sum(scales), c.sum(scales).String()); won {
			best = scales
		}
		return err == nil && search.Err() == nil && c.Check.N > 0
	}
	rough, smooth := scale{kernel.Matern12(c.axes...), "matern12"}, scale{kernel.Matern32(c.axes...), "matern32"}
	if !try(rough) || !try(smooth) {
		return err
	}
	second := rough
	if best[0].label == smooth.label {
		second = scale{smooth.Kernel, "matern32_2"}
	}
	// Under a logarithm, a large sd in a wide gap would blow the mean up.
	if try(smooth, second) && c.fitted.Len() >= fieldCells && !c.wide() && len(c.space()) == len(c.axes) && !c.logarithm() {
		err = c.vary(ctx, search, best)
	}
	return err
}

// space lists the axes other than time.
func (c *contest) space() []string {
	return slices.DeleteFunc(slices.Clone(c.axes), func(name string) bool { return name != c.fitted[0].Name && name != c.fitted[1].Name })
}

// sum tilts the scales of one image, and gives each step of a series an offset.
func (c *contest) sum(scales []scale) kernel.Kernel {
	var terms []kernel.Kernel
	time := c.axes[len(c.space()):]
	for _, s := range scales {
		if len(c.axes) == 2 && len(time) == 0 {
			s.Kernel = s.Metric(kernel.Full)
		}
		terms = append(terms, s.Kernel)
	}
	if len(time) > 0 {
		terms = append(terms, kernel.White(time...))
	}
	return kernel.Sum(terms[0], terms[1:]...)
}

// vary tries a field for the sd of the scale that does most at short range. That scale starts
// from the best model so far, and any other stays as it is there.
func (c *contest) vary(ctx, search context.Context, scales []scale) error {
	summary, busiest, most := c.Choice.Model.Summary(), 0, 0.0
	for i, s := range scales {
		if busy := setting(summary, s, "sd")[0] / setting(summary, s, "length")[0]; busy > most {
			busiest, most = i, busy
		}
	}
	field, named, started := param.Field(c.space()...), slices.Clone(scales), slices.Clone(scales)
	named[busiest].Kernel = named[busiest].With("sd", field)
	for i, s := range scales {
		for _, name := range []string{"length", "tilt", "sd"} {
			switch values := setting(summary, s, name); {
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
	c.margin = 0.02 // a field has many parameters to be lucky with
	_, err := c.try(ctx, search, c.sum(started), c.sum(named).String())
	return err
}

// setting returns the fitted values of one.
func setting(summary krig.Summary, s scale, name string) (values []float64) {
	for _, e := range summary.Estimates {
		if strings.HasPrefix(e.Name+".", s.label+"."+name+".") {
			values = append(values, e.Value)
		}
	}
	return values
}
