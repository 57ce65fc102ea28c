package krig

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/structure"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// summarise describes a member that has just been fitted.
func (m *Model) summarise(ctx context.Context, e *member, choice *structure.Choice) (Summary, error) {
	d, r, mode := m.dataset, choice.Best, e.mode
	shown := r.Spell(r.Values, cov.Shown)
	nlml, _ := mode.value()
	s := Summary{
		N: d.data.Len(), Y: d.Targets, X: d.Space.Names(), NoiseColumn: d.NoiseColumn, Labels: d.Labels,
		Kernel: d.shownKernel(shown).String(), Mean: shown.Mean.String(), Noise: shown.Noise.Get("sd").String(),
		Transform: textOf(shown.Transform), Likelihood: textOf(shown.Likelihood),
		Terms: r.Describe(r.Values), Estimates: append(estimates(r), mode.coefficients()...),
		Solver: mode.method.Solver, Neighbors: mode.method.Neighbors, Inducing: method.ShownRank(mode.problem, mode.method), Jitter: mode.jitter,
		NLML: nlml, Draws: len(e.draws), Stopped: r.Stopped, Warnings: r.Warnings,
	}
	s.Evidence = -s.NLML + (r.Evidence + r.NLML)
	if r.Stopped {
		s.Evidence = -s.NLML - float64(len(r.Values))*math.Log(float64(s.N))/2
		s.Warnings = append(s.Warnings, "the fit was stopped early; this is the best that it had found")
	}
	if len(d.Targets) > 1 {
		s.X = s.X[:len(s.X)-1]
	}
	if d.Exposed {
		s.NoiseColumn, s.ExposureColumn = "", d.NoiseColumn
	}
	if mode.jitter > 0 && mode.kept == nil {
		s.Warnings = append(s.Warnings, jitterWarning(mode.jitter))
	}
	for _, o := range r.Optima {
		spec := r.Spell(o.Values, cov.Shown)
		s.Optima = append(s.Optima, Optimum{d.shownKernel(spec).Rounded(4), spec.Noise.Get("sd").Rounded(4), o.Behind})
	}
	const mostCandidates = 12
	for _, c := range choice.Candidates[:min(mostCandidates, len(choice.Candidates))] {
		s.Candidates = append(s.Candidates, Candidate{c.Name, c.Evidence, c.Weight})
	}
	s.Choices = d.choices(e, choice)
	suspects, err := m.suspects(ctx, mode)
	s.Warnings = append(s.Warnings, suspects...)
	return s, err
}

func textOf(formula *syntax.Node) string {
	if formula == nil {
		return ""
	}
	return formula.String()
}

// shownKernel leaves the logarithm to the option that asked for it.
func (d *dataset) shownKernel(spec cov.Spec) *syntax.Node {
	if d.Log {
		spec.Transform = nil
	}
	return spec.Pipe()
}

func estimates(r *fit.Result) (all []Estimate) {
	for _, setting := range r.Settings {
		e := Estimate{Name: setting.Key, Value: setting.Value, Unit: setting.Unit, Fixed: setting.Fixed}
		if !setting.Fixed {
			e.Value = r.Values[setting.Param]
		}
		e.Low, e.High = e.Value, e.Value
		if !setting.Fixed && r.Intervals != nil {
			e.Low, e.High = r.Intervals[setting.Param][0], r.Intervals[setting.Param][1]
		}
		all = append(all, e)
	}
	return all
}

// coefficients returns those of the mean.
func (p *process) coefficients() (estimates []Estimate) {
	_, trend := p.value()
	for _, c := range p.problem.Coefficients {
		weights := make([]float64, len(trend.Beta))
		copy(weights, c.Weights)
		v := floats.Dot(weights, trend.Beta)
		reach := 1.96 * math.Sqrt(trend.Variance(weights))
		estimates = append(estimates, Estimate{Name: c.Key, Value: v, Low: v - reach, High: v + reach})
	}
	return estimates
}

func jitterWarning(jitter float64) string {
	return fmt.Sprintf("the covariance was nearly singular, so a jitter of %.0e of its diagonal was added", jitter)
}

// choices says what was chosen, how sure that is, and how to overrule it.
func (d *dataset) choices(e *member, choice *structure.Choice) (lines []string) {
	spec, open, y := e.mode.spec, e.asked.open(d), strings.Join(d.Targets, ", ")
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	if d.Labels != nil {
		say("mean is the probability that %s is %q, and not %q", y, d.Labels[1], d.Labels[0])
	}
	if open.Likelihood && spec.Likelihood != nil {
		say("%s %s, so the likelihood is %s; --likelihood sets another", y, spec.Family().Sign, spec.Family().Name)
	}
	if open.Transform && spec.Transform != nil {
		say("%s is positive and skewed, so it has a Box-Cox transform; --transform none keeps its own scale", y)
	}
	if open.Mean && len(spec.Mean.Args) > 0 {
		say("the mean is linear in %s; --mean sets another", strings.Join(cov.Columns(spec.Mean), ", "))
	}
	if len(choice.Candidates) > 1 {
		say("this is the most probable of %d models, at %.0f%%; --kernel sets another", len(choice.Candidates), 100*choice.Candidates[0].Weight)
	}
	if e.draws != nil {
		say("predictions average over %d probable models and settings; --no-average keeps to this one", len(e.draws))
	}
	return lines
}

// suspects names the rows that a heavy-tailed process all but ignores: those that the other rows
// would miss by more than normal noise ever does.
func (m *Model) suspects(ctx context.Context, p *process) ([]string, error) {
	const far = 5 // standard deviations
	if p.problem.Family != &likelihood.Student {
		return nil, nil
	}
	misses, err := fit.Misses(ctx, p.problem, p.posterior)
	if misses = slices.DeleteFunc(misses, func(m fit.Miss) bool { return math.Abs(m.Standard) < far }); len(misses) == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("gave little weight to %s: %s", words.Count(len(misses), "suspect row"), m.dataset.nameMisses(misses))}, nil
}

// nameMisses names the worst few.
func (d *dataset) nameMisses(misses []fit.Miss) string {
	const most = 5
	slices.SortStableFunc(misses, func(a, b fit.Miss) int { return cmp.Compare(math.Abs(b.Standard), math.Abs(a.Standard)) })
	var named []string
	for _, m := range misses[:min(most, len(misses))] {
		value := syntax.FormatNumber(d.data[d.Space.Y()][m.Row], 4)
		named = append(named, fmt.Sprintf("row %d has %s where the others say %s", int(d.origins[m.Row])+1, value, syntax.FormatNumber(m.Expected, 3)))
	}
	if len(misses) > most {
		named = append(named, "and more")
	}
	return strings.Join(named, ", ")
}
