package steer

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/kernel"
)

// A Plan describes an experiment. Its inputs are the ranges of the box, or all the columns
// of the candidates.
type Plan struct {
	Options
	// Model says what to fit. Its Y is "y" by default, and its X is not read. A column that
	// Require names is measured too, whether or not Y has it.
	Model krig.Options
	// Initial is how many measurements fill the space before a model takes over. 0 means
	// four, and two more for each input.
	Initial int
	// TimeLimit, if above 0, cuts each fit short.
	TimeLimit time.Duration
	// Warn, if not nil, hears of trouble that the experiment goes on in spite of. It must
	// not call the experiment.
	Warn func(string)
}

// complete fills in the defaults, and adds the required columns to those that are measured.
// The requirements then spell their columns as the model does.
func (p *Plan) complete(d *domain, required []requirement) error {
	m := &p.Model
	m.X, m.Y = d.modelInputs(), slices.Clone(m.Y)
	if len(m.Y) == 0 {
		m.Y = []string{"y"}
	}
	for i, r := range required {
		if words.Match(r.name, d.names()) >= 0 {
			return optionsf("%q is an input, which --subject-to limits; a requirement is for a measured column", r.name)
		}
		if words.Match(r.name, m.Y) < 0 {
			m.Y = append(m.Y, r.name)
		}
		required[i].name = m.Y[words.Match(r.name, m.Y)]
	}
	m.NoiseColumn = cmp.Or(m.NoiseColumn, "noise")
	p.Initial = cmp.Or(p.Initial, 4+2*len(d.axes))
	if p.Warn == nil {
		p.Warn = func(string) {}
	}
	names := slices.Concat(d.names(), m.Y, []string{m.NoiseColumn})
	for j, name := range names {
		if slices.Contains(names[:j], name) {
			return optionsf("the inputs, the measured values and the noise need names of their own, and two are named %q", name)
		}
	}
	switch {
	case p.Initial < 0:
		return optionsf("the initial design cannot have a negative size")
	case m.NoiseCovariance != nil:
		return optionsf("an experiment cannot take a noise covariance")
	}
	return nil
}

// automatic reports whether a model's kernel is left to auto.
func automatic(o krig.Options) bool {
	written := func(m krig.Member) bool { return m.Kernel != kernel.Auto() }
	return o.Kernel == kernel.Auto() && len(o.Mixture) <= 1 && !slices.ContainsFunc(o.Mixture, written)
}

var errClasses = errors.New("classes have no best or most uncertain value; model one label against the rest, under the likelihood bernoulli")

// gaussian reports whether a likelihood takes any value, and so bears a warp.
func gaussian(likelihood string) bool {
	return likelihood == "" || likelihood == "gaussian" || strings.HasPrefix(likelihood, "student")
}

// guide returns the model that the acquisitions rate. They take it for one normal distribution,
// so auto chooses no other likelihood or transform, and does not average, unless it is told to.
func guide(o krig.Options) krig.Options {
	if automatic(o) {
		o.Likelihood = cmp.Or(o.Likelihood, "gaussian")
		o.Average = cmp.Or(o.Average, new(bool))
	}
	return o
}

// surrogate returns the model that guides the search for an optimum. In place of auto it has
// one smooth kernel, which is many times quicker to fit and to ask.
func surrogate(o krig.Options) krig.Options {
	if !automatic(o) {
		return o
	}
	if len(o.Mixture) == 0 {
		o.Kernel = kernel.Matern52()
		return o
	}
	o.Mixture = slices.Clone(o.Mixture)
	o.Mixture[0].Kernel = kernel.Matern52()
	return o
}

// trainers returns one for the columns that are rated, and one more for each other column that
// is required. The model's formulas, like any noise that is told, are for the first alone.
func (p *Plan) trainers(s *search, targets []string) []*trainer {
	first := &trainer{options: p.Model, warped: targets[0]}
	first.options.Y = slices.DeleteFunc(slices.Clone(p.Model.Y), func(name string) bool {
		return !slices.Contains(targets, name) && slices.Contains(requiredNames(s.required), name)
	})
	if s.optimises() {
		first.options, first.surrogate = surrogate(first.options), automatic(p.Model)
	}
	first.options = guide(first.options)
	if p.warps(automatic(p.Model)) && gaussian(p.Model.Likelihood) {
		first.tolerance = s.tolerance(targets[0], targets)
	}
	all := []*trainer{first}
	for _, r := range s.required {
		if slices.Contains(targets, r.name) {
			continue
		}
		own := krig.Options{X: p.Model.X, Y: []string{r.name}, Planar: p.Model.Planar, Threads: p.Model.Threads, Seed: p.Model.Seed}
		t := &trainer{options: surrogate(own), surrogate: true, warped: r.name}
		if p.warps(true) {
			t.tolerance = s.tolerance(r.name, targets)
		}
		all = append(all, t)
	}
	return all
}
