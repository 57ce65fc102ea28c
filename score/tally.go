package score

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/heldout"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/words"
)

// mainLevel is that of the interval score and the coverage.
const mainLevel = 0.95

// worstScore stands for that of an impossible measurement, in a form that JSON can hold.
const worstScore = math.MaxFloat64

var levels = []float64{0.5, 0.8, 0.9, mainLevel, 0.99}

// A measurement is a value of a target, or a limit. For censored, see [krig.Row].
type measurement struct {
	target   string
	y        float64
	censored int
}

// A tally adds up scores, for all the targets and for each.
type tally struct {
	binary, several bool
	total           sums
	classes         classSums
	targets         map[string]*sums
	warnings        []string
}

type sums struct {
	Scores
	// Of two labels, each row's probability of the second, and whether that is what it had.
	probabilities, outcomes []float64
}

// An entry is what one measurement adds. A censored one has only a rank and a log score.
type entry struct {
	measurement
	rank                           heldout.Rank
	mean, logScore, crps, interval float64
}

func newTally(m *krig.Model) *tally {
	s := m.Summary()
	return &tally{binary: s.Likelihood == likelihood.Bernoulli.Name, several: len(s.Y) > 1, targets: map[string]*sums{}}
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func (t *tally) warn(warnings ...string) {
	for _, w := range warnings {
		if w != "" && !slices.Contains(t.warnings, w) {
			t.warnings = append(t.warnings, w)
		}
	}
}

// add counts each row of a prediction that has both a value and a measurement.
func (t *tally) add(p *krig.Prediction, at func(row int) measurement) {
	// leastChance is the smallest probability that a difference of two can hold.
	const leastChance = 1e-16
	ends := p.Quantiles((1-mainLevel)/2, (1+mainLevel)/2)
	for row, mean := range p.Mean {
		e := entry{measurement: at(row), mean: mean}
		if !finite(e.y) || !finite(mean) {
			continue
		}
		if p.Classes != nil {
			t.classes.add(p, row, e.y)
			continue
		}
		if p.Circle != nil { // the shorter way round
			e.y = mean + math.Remainder(e.y-mean, p.Circle.Period)
		}
		e.rank = heldout.RankOf(p, row, e.y, e.censored)
		if e.censored != 0 {
			e.logScore = math.Log(max(e.rank.Chance(), leastChance))
		} else {
			low, high := ends[0][row], ends[1][row]
			e.logScore, e.crps = p.LogDensity(row, e.y), p.CRPS(row, e.y)
			e.interval = high - low + 2/(1-mainLevel)*max(0, low-e.y, e.y-high)
		}
		t.total.add(e, t.binary)
		if t.several {
			if t.targets[e.target] == nil {
				t.targets[e.target] = new(sums)
			}
			t.targets[e.target].add(e, t.binary)
		}
	}
}

func (s *sums) add(e entry, binary bool) {
	if s.N == 0 {
		s.Calibration = make([]Level, len(levels))
	}
	s.N++
	s.NLPD -= e.logScore
	for k, level := range levels {
		if e.rank.Inside(level) {
			s.Calibration[k].Coverage++
		}
		s.Calibration[k].Prorated += e.rank.Prorated(level)
	}
	if e.rank.Tied() {
		s.Ties++
	}
	if e.censored != 0 {
		s.Censored++
		return
	}
	miss := e.y - e.mean
	s.RMSE += miss * miss
	s.MAE += math.Abs(miss)
	s.CRPS += e.crps
	s.Interval += e.interval
	if binary {
		s.probabilities, s.outcomes = append(s.probabilities, e.mean), append(s.outcomes, e.y)
	}
}

func (s sums) mean() Scores {
	n, values := float64(s.N), float64(max(1, s.N-s.Censored))
	square := s.RMSE / values
	s.RMSE, s.MAE, s.CRPS, s.Interval = math.Sqrt(square), s.MAE/values, s.CRPS/values, s.Interval/values
	s.NLPD = min(s.NLPD/n, worstScore)
	for k, sum := range s.Calibration {
		s.Calibration[k] = Level{Level: levels[k], Coverage: sum.Coverage / n}
		if s.Ties > 0 {
			s.Calibration[k].Prorated = sum.Prorated / n
		}
	}
	s.Coverage = s.Calibration[slices.Index(levels, mainLevel)].Coverage
	if s.outcomes != nil {
		s.LogLoss, s.Brier = &s.NLPD, &square
	}
	if auc := heldout.AUC(s.probabilities, s.outcomes); finite(auc) {
		s.AUC = &auc
	}
	return s.Scores
}

func (t *tally) scores() (Scores, error) {
	if t.classes.n > 0 {
		s := t.classes.mean()
		s.Warnings = t.warnings
		return s, nil
	}
	switch t.total.N {
	case 0:
		return Scores{}, errors.New("no row has both its inputs and a measurement to score")
	case t.total.Censored:
		return Scores{}, errors.New("no row has a value to score, as all are censored")
	}
	s := t.total.mean()
	if t.several {
		s.Targets = map[string]Scores{}
		for name, own := range t.targets {
			s.Targets[name] = own.mean()
		}
	}
	if s.Censored > 0 {
		t.warn(fmt.Sprintf("rmse, mae, crps and interval leave out %s; nlpd and coverage count each by its side of the limit", words.Count(s.Censored, "censored value")))
	}
	s.Warnings = t.warnings
	return s, nil
}
