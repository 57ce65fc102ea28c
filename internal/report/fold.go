package report

import (
	"context"
	"fmt"
	"math"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
)

// foldingPeriod returns the period of a model's only cycle, if a picture along time cannot show it:
// the times are uneven with few in each cycle, or the cycles are very many. Otherwise it returns 0.
func (s series) foldingPeriod() float64 {
	const fewPerCycle, manyCycles = 10, 50
	periods := s.periods()
	if len(periods) != 1 || len(s.times) < 2 {
		return 0
	}
	period := periods[0]
	cycles := (s.back(0) - s.times[0]) / period.Value
	sparse := !s.cadence.Even && float64(len(s.times)) < fewPerCycle*cycles
	if sparse || !period.Fixed && cycles > manyCycles {
		return period.Value
	}
	return 0
}

// fold draws the measurements against their phase, twice over, with the model's cycle at the
// middle one.
func (s series) fold(ctx context.Context, period float64) error {
	const knots = 401
	start := s.times[len(s.times)/2]
	phases, times := span(krig.Column{}, knots, 0, 2).Values, make([]float64, knots)
	for i, phase := range phases {
		times[i] = start + phase*period
	}
	p, err := s.model.Predict(ctx, s.at(times), krig.PredictOptions{Target: s.target})
	if err != nil {
		return err
	}
	var x, y []float64
	for _, row := range chart.Take(s.rows, figure.Pick(len(s.rows), 5000, s.Seed)) {
		turns := (s.time.Values[row] - start) / period
		phase := turns - math.Floor(turns)
		x, y = append(x, phase, phase+1), append(y, s.y[row], s.y[row])
	}
	axis := chart.NewAxis("phase", "", 0, 2)
	low, high := s.quantity.Interval(p, chart.Spread(knots, knots), 0.95)
	panel := figure.Graph("", axis, s.label,
		figure.Band(s.quantity.Holds("95"), phases, low, high), figure.Measured(axis, x, y), figure.Line("mean", chart.Blue, phases, p.Mean))
	panel.Aspect = 0.35
	unit := s.units[s.time.Name]
	if s.time.Date {
		unit = "days"
	}
	if unit == "" {
		unit = "in " + s.time.Name
	}
	caption := fmt.Sprintf("The measurements folded at the period of %s %s, and drawn twice. The curve is the model's cycle in the middle of the data. "+
		"A wrong period, or a cycle that changes, scatters the dots about it.", chart.Format(period, 7), unit)
	s.page.add(theModel, picture{Task: s.number, Caption: caption, Columns: 1, Frames: still(panel)})
	return nil
}
