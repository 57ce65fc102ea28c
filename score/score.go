// Package score measures how well a model predicts new measurements: on a test table,
// or by cross-validation.
package score

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// Scores are means over measurements. All but the coverages, AUC and Accuracy are better when lower.
type Scores struct {
	N        int     `json:"n"`
	RMSE     float64 `json:"rmse"`
	MAE      float64 `json:"mae"`
	CRPS     float64 `json:"crps"`     // continuous ranked probability score
	NLPD     float64 `json:"nlpd"`     // negative log predictive density, or of a tie its probability
	Interval float64 `json:"interval"` // interval score at 95%
	Coverage float64 `json:"coverage"` // of the 95% interval, with its ends

	Calibration []Level `json:"calibration"`
	// Targets has each measured column's own scores, if there are several.
	Targets  map[string]Scores `json:"targets,omitempty"`
	Warnings []string          `json:"warnings,omitempty"`

	// These are nil unless the model is of labels. AUC, the area under the ROC curve, is for two,
	// and needs measurements of both. Accuracy, the share in their most probable class, is for more.
	// Brier is then summed over the classes, and of the scores above only N and NLPD are set.
	LogLoss  *float64 `json:"log_loss,omitempty"`
	Brier    *float64 `json:"brier,omitempty"`
	AUC      *float64 `json:"auc,omitempty"`
	Accuracy *float64 `json:"accuracy,omitempty"`

	// Ties counts the measurements that had a probability of their own, as a count, a label, a
	// value on a bound or a censored one has.
	Ties int `json:"ties,omitempty"`
	// Censored counts those of the N that are only known to be beyond a limit. NLPD takes the
	// probability of that side, and an interval covers one if it reaches that side. The other
	// scores leave them out.
	Censored int `json:"censored,omitempty"`
}

// A Level says what share of the measurements fell in their central intervals of some
// probability.
type Level struct {
	Level    float64 `json:"level"`
	Coverage float64 `json:"coverage"`
	// Prorated is set if there are ties. An interval then holds more than its level, as it has
	// all the probability of each end. Here a tie counts only by the part of its probability that
	// lies within the level, so that a true model gives the level itself.
	Prorated float64 `json:"prorated,omitempty"`
}

// Prediction scores one against a measurement for each of its rows. Rows with a missing
// value are left out.
func Prediction(p *krig.Prediction, y []float64) (Scores, error) {
	if len(y) != len(p.Mean) {
		return Scores{}, fmt.Errorf("there are %s for %s", words.Count(len(y), "measurement"), words.Count(len(p.Mean), "prediction"))
	}
	var t tally
	t.add(p, func(row int) measurement { return measurement{y: y[row]} })
	return t.scores()
}

// Test scores a model on a table that has its inputs and at least one of its measured
// columns, which may hold labels or censored values as in a fit. Rows with missing values are
// left out.
func Test(ctx context.Context, m *krig.Model, table krig.Table) (Scores, error) {
	var absent []error
	t, targets := newTally(m), m.Summary().Y
	for _, name := range targets {
		y, err := table.Column(name)
		if err != nil {
			absent = append(absent, err)
			continue
		}
		values, censored, err := m.Measured(table, name)
		if err != nil {
			return Scores{}, err
		}
		p, err := m.Predict(ctx, table, krig.PredictOptions{Target: name})
		if err != nil {
			return Scores{}, err
		}
		t.add(p, func(row int) measurement { return measurement{name, values[row], censored[row]} })
		t.warn(p.Warnings...)
		if gaps := floats.Count(func(v float64) bool { return !finite(v) }, values); gaps > 0 {
			t.warn(fmt.Sprintf("left out %s without %s", words.Count(gaps, "row"), y.Name))
		}
	}
	if len(absent) == len(targets) {
		return Scores{}, absent[0]
	}
	return t.scores()
}
