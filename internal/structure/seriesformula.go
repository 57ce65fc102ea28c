package structure

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
)

// spell writes a model's formulas, with their priors.
func (s *series) spell(p parts) cov.Spec {
	var terms []string
	for _, term := range p.slow.terms {
		terms = append(terms, s.slowFormula(term))
	}
	for _, c := range p.cycles {
		terms = append(terms, s.cycleFormula(c))
	}
	if p.lines != nil {
		terms = append(terms, s.linesFormula(p))
	}
	spec := p.base
	spec.Kernel = mustParse(strings.Join(terms, " + "))
	if len(spec.Noise.Settings) == 0 && spec.Family().Noisy {
		spec.Noise = starting(spec.Noise, "sd", mustParse(noiseSD.of(s.sizes.step)))
	}
	return spec
}

// call writes a kernel along the time.
func (s *series) call(name, settings string, values ...any) string {
	return fmt.Sprintf("%s(%s, %s)", name, syntax.NewName(s.Sample.Space.Inputs[s.input].Name), fmt.Sprintf(settings, values...))
}

func (s *series) slowFormula(term slowTerm) string {
	step, extent, z := s.cadence.Step, s.axis.Extent(), s.sizes
	switch term {
	case slope:
		return s.call("trend", "damping~%s, sd~%s", slopeLasts.of(extent), slopeSD.of(z.slope))
	case walk:
		return s.call("brownian", "origin=%v, sd~%s", s.axis.Low-step, walkSD.of(z.step/math.Sqrt(step)))
	case memory:
		return s.call("matern12", "length~%s, sd~%s", memoryLength.of(step), memorySD.of(z.step))
	case longMemory:
		return s.call("matern12", "length~%s, sd~%s", longMemoryLength.of(math.Sqrt(step*extent)), longMemorySD.of(z.step))
	case swell:
		return s.call("matern32", "length~%s, sd~%s", longMemoryLength.of(math.Sqrt(step*extent)), swellSD.of(z.spread))
	case drift:
		return s.call("linear", "centre=%v, sd=%g", s.axis.Centre(), z.slope)
	case departure:
		return s.call("trend", "damping~%s, sd~%s", departureLasts.of(extent), departureSD.of(z.slope))
	}
	// A bend changes the slope by about its own size across the data.
	return s.call("linear", "centre=%v, sd=%g", s.axis.Centre(), math.Sqrt(z.slope/extent/2)) + "^2"
}

func (s *series) cycleFormula(c cycle) string {
	sign, size := "=", math.Sqrt(s.sizes.step*s.sizes.spread)
	if c.fitted {
		sign = "~"
	}
	term := s.call("cycle", "period%s%v, harmonics=%d, sd~%s", sign, c.period, c.harmonics, cycleSD.of(size))
	if c.lasts == 0 {
		return term
	}
	return term + " * " + s.call("matern12", "length~%s", belief{c.lasts, lastsWidth}.of(c.period))
}

// linesFormula lets all the lines drift at one pace, which also allows for errors in their periods.
func (s *series) linesFormula(p parts) string {
	var waves []string
	for _, line := range p.lines {
		waves = append(waves, s.call("cosine", "period=%.8g, sd=%.3g", line.Period, line.Amplitude/math.Sqrt2))
	}
	return "(" + strings.Join(waves, " + ") + ") * " + s.call("matern12", "length~%s", linesLast.of(s.axis.Extent()))
}

func mustParse(text string) *syntax.Node {
	n, err := syntax.Parse(text)
	if err != nil {
		panic(err)
	}
	return n
}

// keys tell the terms of a model apart, in the order of its formula.
func (p parts) keys() (keys []any) {
	for _, term := range p.slow.terms {
		keys = append(keys, term)
	}
	for _, c := range p.cycles {
		c.harmonics = min(c.harmonics, 2) // more of them change no parameter's meaning
		keys = append(keys, c)
	}
	if p.lines != nil {
		keys = append(keys, "lines")
	}
	return keys
}

// fromLeader starts what a model shares with the leader at the leader's values.
func (s *series) fromLeader(p parts, spec cov.Spec) cov.Spec {
	leader, known := s.leader(), s.leading().keys()
	own := slices.Clone(terms(spec.Kernel))
	for i, key := range p.keys() {
		if k := slices.Index(known, key); k >= 0 {
			own[i] = withStarts(own[i], terms(leader.Kernel)[k])
		}
	}
	spec.Kernel = sum(own...)
	if len(p.base.Noise.Settings) == 0 {
		spec.Noise = withStarts(spec.Noise, leader.Noise)
	}
	if spec.Transform != nil && leader.Transform != nil {
		spec.Transform = leader.Transform
	}
	return spec
}

// withStarts gives a formula the starts of another that has the same shape.
func withStarts(n, from *syntax.Node) *syntax.Node {
	out := *n
	if n.Kind == syntax.Operator {
		out.Args = slices.Clone(n.Args)
		for i, arg := range n.Args {
			out.Args[i] = withStarts(arg, from.Args[i])
		}
		return &out
	}
	out.Settings = slices.Clone(n.Settings)
	for _, s := range from.Settings {
		if s.Free && s.Value.Kind == syntax.Number {
			out.Settings = append(out.Settings, s)
		}
	}
	return &out
}
