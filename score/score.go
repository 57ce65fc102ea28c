// Package score measures how well a model predicts new measurements: on a test table,
// or by cross-validation.
package score

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// Scores are means over measurements. All but the coverages are better when lower.
type Scores struct {
	N        int     `json:"n"`
	RMSE     float64 `json:"rmse"`
	MAE      float64 `json:"mae"`
	CRPS     float64 `json:"crps"`     // continuous ranked probability score
	NLPD     float64 `json:"nlpd"`     // negative log predictive density
	Interval float64 `json:"interval"` // interval score at 95%
	Coverage float64 `json:"coverage"` // of the 95% interval

	Calibration []Level `json:"calibration"`
	// Targets has each measured column's own scores, if there are several.
	Targets  map[string]Scores `json:"targets,omitempty"`
	Warnings []string          `json:"warnings,omitempty"`
}

// A Level says what share of the measurements fell in their central intervals of some
// probability.
type Level struct {
	Level    float64 `json:"level"`
	Coverage float64 `json:"coverage"`
}

var levels = []float64{0.5, 0.8, 0.9, 0.95, 0.99}

// A tally adds up scores, for all the targets and for each.
type tally struct {
	total   Scores
	targets map[string]*Scores
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// add counts a measurement, if it and its prediction are there.
func (t *tally) add(target string, p *krig.Prediction, row int, y float64) {
	if !finite(y) || !finite(p.Mean[row]) {
		return
	}
	if t.targets == nil {
		t.targets = map[string]*Scores{}
	}
	if t.targets[target] == nil {
		t.targets[target] = new(Scores)
	}
	miss, crps, density := y-p.Mean[row], p.CRPS(row, y), p.LogDensity(row, y)
	both := []*Scores{&t.total, t.targets[target]}
	for _, s := range both {
		s.N, s.RMSE, s.MAE, s.CRPS, s.NLPD = s.N+1, s.RMSE+miss*miss, s.MAE+math.Abs(miss), s.CRPS+crps, s.NLPD-density
		if s.Calibration == nil {
			s.Calibration = make([]Level, len(levels))
		}
	}
	for k, level := range levels {
		low, high := p.Quantile(row, (1-level)/2), p.Quantile(row, (1+level)/2)
		outside := max(0, low-y, y-high)
		for _, s := range both {
			if outside == 0 {
				s.Calibration[k].Coverage++
			}
			if level == 0.95 {
				s.Interval += high - low + 2/(1-level)*outside
			}
		}
	}
}

func (s Scores) mean() Scores {
	n := float64(s.N)
	s.RMSE, s.MAE, s.CRPS, s.Interval = math.Sqrt(s.RMSE/n), s.MAE/n, s.CRPS/n, s.Interval/n
	s.NLPD = min(s.NLPD/n, math.MaxFloat64) // an impossible measurement, in a form that JSON can hold
	for k, level := range levels {
		s.Calibration[k] = Level{level, s.Calibration[k].Coverage / n}
	}
	s.Coverage = s.Calibration[slices.Index(levels, 0.95)].Coverage
	return s
}

func (t *tally) scores(several bool) (Scores, error) {
	if t.total.N == 0 {
		return Scores{}, errors.New("no row has both its inputs and a measurement to score")
	}
	s := t.total.mean()
	if several {
		s.Targets = map[string]Scores{}
		for name, own := range t.targets {
			s.Targets[name] = own.mean()
		}
	}
	return s, nil
}

// Prediction scores one against a measurement for each of its rows. Rows with a missing
// value are left out.
func Prediction(p *krig.Prediction, y []float64) (Scores, error) {
	if len(y) != len(p.Mean) {
		return Scores{}, fmt.Errorf("there are %s for %s", words.Count(len(y), "measurement"), words.Count(len(p.Mean), "prediction"))
	}
	var t tally
	for row, v := range y {
		t.add("", p, row, v)
	}
	return t.scores(false)
}

// Test scores a model on a table that has its inputs and at least one of its measured
// columns. Rows with missing values are left out.
func Test(ctx context.Context, m *krig.Model, table krig.Table) (Scores, error) {
	var t tally
	var absent []error
	targets := m.Summary().Y
	for _, name := range targets {
		y, err := table.Column(name)
		if err != nil {
			absent = append(absent, err)
			continue
		}
		values, err := m.Measured(table, name)
		if err != nil {
			return Scores{}, err
		}
		p, err := m.Predict(ctx, table, krig.PredictOptions{Target: name})
		if err != nil {
			return Scores{}, err
		}
		gaps := 0
		for row, v := range values {
			if t.add(name, p, row, v); !finite(v) {
				gaps++
			}
		}
		if gaps > 0 {
			p.Warnings = append(p.Warnings, fmt.Sprintf("left out %s without %s", words.Count(gaps, "row"), y.Name))
		}
		for _, w := range p.Warnings {
			if !slices.Contains(t.total.Warnings, w) {
				t.total.Warnings = append(t.total.Warnings, w)
			}
		}
	}
	if len(absent) == len(targets) {
		return Scores{}, absent[0]
	}
	return t.scores(len(targets) > 1)
}
