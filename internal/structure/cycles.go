package structure

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/survey"
	"github.com/krig/krig/internal/syntax"
)

// A cycle is a term of a series model.
type cycle struct {
	period    float64
	fitted    bool // whether the period is only a start
	harmonics int
	lasts     float64 // about how many cycles its shape does, or 0 for ever
}

// The harmonics that a cycle starts with, and the most that it may grow to.
const firstHarmonics, mostHarmonics = 8, 48

// harmonicsOf limits a count to those that the times can tell apart.
func (s *series) harmonicsOf(period float64, count int) int {
	if !s.cadence.Even {
		return count
	}
	return max(1, min(count, int(period/s.cadence.Step/2+0.05)))
}

func (s *series) season(period float64) cycle {
	return cycle{period: period, harmonics: s.harmonicsOf(period, firstHarmonics), lasts: seasonLasts}
}

// calendar returns those of a day, a week and a year that the dates could show.
func (s *series) calendar() []float64 {
	const fewestCycles, fewestStepsEach = 1.5, 1.9
	if !s.Sample.Space.Inputs[s.input].Date {
		return nil
	}
	return slices.DeleteFunc([]float64{1, 7, survey.Year}, func(period float64) bool {
		return fewestCycles*period > s.axis.Extent() || period < fewestStepsEach*s.cadence.Step
	})
}

func (s *series) tryCalendar(ctx context.Context) {
	const manyCycles = 30 // in which the errors would show a season, however much the rest imitates it
	for _, period := range s.calendar() {
		season := s.season(period)
		if s.axis.Extent() > manyCycles*period {
			times, errors := s.unexplained(ctx)
			if survey.Harmonics(times, errors, period, 0, season.harmonics) == 0 {
				continue
			}
		}
		s.offer(ctx, s.leading().with(season))
	}
}

// cyclesApart is how far two periods' phases part across the data.
func (s *series) cyclesApart(a, b float64) float64 {
	return math.Abs(s.axis.Extent()/a - s.axis.Extent()/b)
}

// sameCycles is the parting within which a measured period is taken to be a known one.
const sameCycles = 0.25

// harmonic reports whether a period is a whole fraction of another.
func (s *series) harmonic(period, of float64) bool {
	const highest = 200 // beyond a day's share of a year, some harmonic is near any period
	order := max(1, math.Round(of/period))
	return order <= highest && s.cyclesApart(period, of/order) < sameCycles
}

// tryLines offers pure waves, as of a tide. They must be more than the harmonics of the seasons,
// or of one of them, which a cycle would serve better.
func (s *series) tryLines(ctx context.Context) {
	const mostLines, fewestApart, leastShare = 16, 2, 0.2
	p := s.leading()
	p.lines = survey.Lines(s.times, s.function(s.best()), s.cadence, mostLines)
	apart := func(periods ...float64) []survey.Line {
		return slices.DeleteFunc(slices.Clone(p.lines), func(line survey.Line) bool {
			return slices.ContainsFunc(periods, func(period float64) bool { return s.harmonic(line.Period, period) })
		})
	}
	oneCycle := slices.ContainsFunc(p.lines, func(line survey.Line) bool { return len(apart(line.Period)) < fewestApart })
	if !oneCycle && power(apart(s.calendar()...)) > leastShare*power(p.lines) {
		s.offer(ctx, p)
	}
}

func power(lines []survey.Line) (sum float64) {
	for _, line := range lines {
		sum += line.Amplitude * line.Amplitude
	}
	return sum
}

// tryPeriods looks for cycles in what the leader leaves, and for another if one is found.
func (s *series) tryPeriods(ctx context.Context) {
	const rounds = 2
	for round := range rounds {
		before := s.leading()
		cycles := s.proposals(ctx)
		if round == 0 {
			cycles = append(cycles, s.oscillations()...)
		}
		var offered []parts
		for _, c := range cycles {
			offered = append(offered, before.with(c))
		}
		if !s.offer(ctx, offered...) {
			return
		}
		if found := s.leading().cycles[len(before.cycles)]; found.lasts == 0 {
			found.lasts = rhythmLasts
			s.offer(ctx, before.with(found))
		}
	}
}

// proposals returns cycles at the periods that a search finds credible.
func (s *series) proposals(ctx context.Context) (cycles []cycle) {
	// The search takes the rest to be white noise, so its odds are only a guide.
	const leastOdds, behind, mostRivals = -1, 12, 3
	times, errors := s.unexplained(ctx)
	periods := survey.Periods(times, errors, s.cadence)
	for _, p := range periods[:min(len(periods), mostRivals)] {
		known := slices.ContainsFunc(s.leading().cycles, func(c cycle) bool {
			return s.cyclesApart(p.Period, c.period) < 1 || s.harmonic(p.Period, c.period)
		})
		if known || p.Odds < max(leastOdds, periods[0].Odds-behind) {
			continue
		}
		if round := s.rounded(p.Period); round > 0 {
			cycles = append(cycles, s.season(round))
		}
		if s.rounded(p.Period) == 0 || !s.cadence.Even {
			cycles = append(cycles, cycle{period: p.Period, fitted: true, harmonics: s.harmonicsOf(p.Period, firstHarmonics)})
		}
	}
	return cycles
}

// rounded returns the period of a season that a measured one may be, or 0. The time may count
// days or years, or else steps such as quarters, days, months or hours.
func (s *series) rounded(period float64) float64 {
	usual := []float64{1, 7, survey.Year}
	for _, steps := range []float64{2, 4, 7, 12, 24, 48, 52, 168, 365} {
		if s.cadence.Even {
			usual = append(usual, steps*s.cadence.Step)
		}
	}
	for _, round := range usual {
		if s.cyclesApart(period, round) < sameCycles && period > 1.9*s.cadence.Step {
			return round
		}
	}
	return 0
}

// oscillations returns a cycle that soon loses its phase, as sunspots and populations do, if the
// spectrum has a hump.
func (s *series) oscillations() []cycle {
	const fewestRows, fewestCycles, contrast = 40, 4, 8
	if s.axis.Distinct < fewestRows {
		return nil
	}
	for _, peak := range survey.Peaks(s.times, s.function(s.best())) {
		known := slices.ContainsFunc(s.leading().cycles, func(c cycle) bool { return s.harmonic(peak.Period, c.period) })
		if !known && peak.Contrast > contrast && fewestCycles*peak.Period < s.axis.Extent() && s.leading().lines == nil {
			return []cycle{{period: peak.Period, fitted: true, harmonics: s.harmonicsOf(peak.Period, 2), lasts: oscillationLasts}}
		}
	}
	return nil
}

// tryFewerCycles drops each in turn, as one may have been making up for a slow part that is gone.
func (s *series) tryFewerCycles(ctx context.Context) {
	var offered []parts
	for k := range s.leading().cycles {
		p := s.leading()
		p.cycles = slices.Delete(slices.Clone(p.cycles), k, k+1)
		if len(s.times) < rowsEnough && p.slow.terms != nil {
			offered = append(offered, p)
		}
	}
	s.offer(ctx, offered...)
}

// tryHarmonics gives each cycle finer detail, such as holidays or an eclipse, if the errors of
// the leader have some.
func (s *series) tryHarmonics(ctx context.Context) {
	for k := range s.leading().cycles {
		p := s.leading()
		if k >= len(p.cycles) {
			return
		}
		c := p.cycles[k]
		finer := s.harmonicsOf(c.period, mostHarmonics)
		if finer == c.harmonics || c.lasts == oscillationLasts {
			continue
		}
		times, errors := s.unexplained(ctx)
		if finer = survey.Harmonics(times, errors, p.fittedPeriods(s.best())[k], c.harmonics, finer); finer > c.harmonics {
			p.cycles = slices.Clone(p.cycles)
			p.cycles[k].harmonics = finer
			s.offer(ctx, p)
		}
	}
}

// fittedPeriods returns the period of each cycle.
func (p parts) fittedPeriods(r *fit.Result) (periods []float64) {
	var fitted []float64
	for i, param := range r.Params {
		if param.Role == hyper.Period {
			fitted = append(fitted, r.Values[i])
		}
	}
	for _, c := range p.cycles {
		if c.fitted {
			c.period, fitted = fitted[0], fitted[1:]
		}
		periods = append(periods, c.period)
	}
	return periods
}

// strayed reports whether a fit took a period far from where it was seen. The cycle is then
// standing in for something else.
func (p parts) strayed(r *fit.Result) bool {
	const factor = 1.5
	for k, period := range p.fittedPeriods(r) {
		if seen := p.cycles[k].period; period > factor*seen || period < seen/factor {
			return true
		}
	}
	return false
}

// periods ends a candidate's name, as its outline has no numbers.
func (p parts) periods() string {
	var words []string
	for _, c := range p.cycles {
		words = append(words, syntax.FormatNumber(c.period, 5))
	}
	if words == nil {
		return ""
	}
	return " with period " + strings.Join(words, ", ")
}

// rivalPeriods names the other periods that the leader's fitted ones might be.
func (s *series) rivalPeriods() (warnings []string) {
	const worthSaying = 0.01
	best, leading := s.best(), s.leading()
	for k := range leading.cycles {
		if !leading.cycles[k].fitted {
			continue
		}
		period := leading.fittedPeriods(best)[k]
		var rivals []string
		seen := []float64{period}
		for _, other := range s.pool.Ranked() {
			periods := s.parts[other.Model].fittedPeriods(other.Model)
			if other.Weight < worthSaying || k >= len(periods) || slices.ContainsFunc(seen, func(p float64) bool { return s.cyclesApart(p, periods[k]) < 0.5 }) {
				continue
			}
			seen = append(seen, periods[k])
			rivals = append(rivals, fmt.Sprintf("%s (%.0f%%)", syntax.FormatNumber(periods[k], 6), 100*other.Weight))
		}
		if rivals != nil {
			warnings = append(warnings, fmt.Sprintf("the period %s has rivals: %s; to choose one, write it in the kernel, as in cycle(period~%[1]s)",
				syntax.FormatNumber(period, 6), strings.Join(rivals, ", ")))
		}
	}
	return warnings
}
