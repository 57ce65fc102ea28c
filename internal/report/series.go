package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure"
	"github.com/krig/krig/internal/figure/chart"
	"github.com/krig/krig/internal/survey"
)

// A series is a task whose only input is a time.
type series struct {
	*reporter
	task
	time    krig.Column // of all the data
	times   []float64   // the task's distinct ones, in order
	cadence survey.Cadence
}

// fewestSteps is the shortest series that gets a forecast and a check of one.
const fewestSteps = 10

// series draws the folded curve of a task that has a short cycle, and the forecast of one that
// looks like a series: it has dates, or a kernel that wanders.
func (r *reporter) series(ctx context.Context, t task) error {
	if len(r.inputs) != 1 || r.inputs[0].Text != nil || r.Grid != nil || r.quantity.Circle != nil {
		return nil
	}
	s := series{reporter: r, task: t, time: r.inputs[0]}
	s.times = chart.Distinct(chart.Take(s.time.Values, t.rows))
	s.cadence = survey.FindCadence(s.times, s.time.Date)
	wanders := strings.Contains(r.summary.Kernel, "trend(") || strings.Contains(r.summary.Kernel, "brownian(")
	period := s.foldingPeriod()
	switch {
	case len(s.times) < fewestSteps:
		return nil
	case period > 0:
		return s.fold(ctx, period)
	case !s.time.Date && !wanders:
		return nil
	}
	if err := s.forecast(ctx); err != nil {
		return err
	}
	return s.forwardCheck(ctx)
}

// periods lists the model's estimates of them.
func (s series) periods() []krig.Estimate {
	return slices.DeleteFunc(slices.Clone(s.summary.Estimates), func(e krig.Estimate) bool { return !strings.Contains(e.Name, ".period") })
}

// horizon is the steps to forecast: two of the longest cycle, or else an eighth of the data.
func (s series) horizon() int {
	const most = 1000
	steps, wanted := float64(len(s.times)), 0.0
	for _, e := range s.periods() {
		wanted = max(wanted, 2*e.Value/s.cadence.Step)
	}
	if wanted == 0 {
		wanted = steps / 8
	}
	return int(math.Round(min(max(wanted, 6), steps/4, most)))
}

func (s series) at(times []float64) krig.Table {
	return s.complete(krig.Table{{Name: s.time.Name, Date: s.time.Date, Values: times}}, s.task)
}

// fan returns the bands and the mean of some rows of a prediction.
func (s series) fan(p *krig.Prediction, rows []int, x []float64) (layers []chart.Layer) {
	for _, level := range []float64{0.95, 0.8, 0.5} {
		low, high := s.quantity.Interval(p, rows, level)
		layers = append(layers, figure.Band("", x, low, high))
	}
	layers[0].Name = s.quantity.Holds("50, 80 and 95")
	return append(layers, figure.Line("mean", chart.Blue, x, chart.Take(p.Mean, rows)))
}

// graph adds the measurements from one time to another.
func (s series) graph(from, to float64, layers []chart.Layer) chart.Panel {
	margin := (to - from) / 100
	axis := chart.NewAxis(s.units.Label(s.time.Name), figure.Notation(s.time), from-margin, to+margin)
	rows := s.inOrder(func(t float64) bool { return t >= from })
	x, y := chart.Take(s.time.Values, rows), chart.Take(s.y, rows)
	joined := chart.Layer{Kind: chart.Line, Colour: chart.Grey.Faded(0.7), Size: 0.8, Aside: true, X: x, Y: y}
	p := figure.Graph("", axis, s.label, append(layers, joined, figure.Measured(axis, x, y))...)
	p.Aspect = 0.35
	return p
}

// inOrder returns those of the task's rows whose times pass a test, the earliest first.
func (s series) inOrder(keep func(t float64) bool) []int {
	rows := slices.DeleteFunc(slices.Clone(s.rows), func(row int) bool { return !keep(s.time.Values[row]) })
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(s.time.Values[a], s.time.Values[b]) })
	return rows
}

// back returns the time so many steps before the last, or the first.
func (s series) back(steps int) float64 { return s.times[max(0, len(s.times)-1-steps)] }

func (s series) forecast(ctx context.Context) error {
	next := s.cadence.Next(s.horizon())
	p, err := s.model.Predict(ctx, s.at(next), krig.PredictOptions{Target: s.target})
	if err != nil {
		return err
	}
	panel := s.graph(s.back(4*len(next)), next[len(next)-1], s.fan(p, chart.Spread(len(next), len(next)), next))
	caption := fmt.Sprintf("The forecast of the next %d steps. Each band holds that share of the measurements at one time; a whole path leaves it more often.", len(next))
	s.page.add(theModel, picture{Task: s.number, Caption: caption, Columns: 1, Frames: still(panel)})
	return nil
}

// forwardCheck forecasts the last stretches of the data, each from all the rows before it.
func (s series) forwardCheck(ctx context.Context) error {
	steps := s.horizon()
	stretches := min(3, len(s.times)/(2*steps))
	var layers []chart.Layer
	var count, inside int
	var miss, naiveMiss float64
	for k := range stretches {
		origin, end := s.back((k+1)*steps), s.back(k*steps)
		unknown := s.inOrder(func(t float64) bool { return t > origin && t <= end })
		earlier := s.inOrder(func(t float64) bool { return t <= origin })
		known := slices.DeleteFunc(chart.Spread(len(s.y), len(s.y)), func(row int) bool { return s.time.Values[row] > origin })
		p, err := s.model.Holdout(ctx, known, unknown)
		if err != nil {
			return err
		}
		var exposures []float64
		for i, row := range unknown {
			y := s.given[row]
			exposures = append(exposures, s.origins[row].Exposure)
			if p.Quantile(i, 0.025) <= y && y <= p.Quantile(i, 0.975) {
				inside++
			}
			count++
			miss += math.Abs(y - p.Mean[i])
			naiveMiss += math.Abs(y - exposures[i]*s.y[earlier[len(earlier)-1]])
		}
		own := s.fan(s.quantity.Rates(p, exposures), chart.Spread(len(unknown), len(unknown)), chart.Take(s.time.Values, unknown))
		for i := 0; k > 0 && i < len(own); i++ {
			own[i].Name = ""
		}
		layers = append(layers, own...)
	}
	caption := fmt.Sprintf("The forward check: each of the last %d stretches of %d steps is forecast from the rows before it, with the parameters as fitted to all. "+
		"The 95%% intervals of new measurements hold %d of the %d measurements. The mean absolute error is %s, and that of repeating the last value is %s.",
		stretches, steps, inside, count, chart.Format(miss/float64(count), 3), chart.Format(naiveMiss/float64(count), 3))
	panel := s.graph(s.back((stretches+2)*steps), s.back(0), layers)
	s.page.add(theChecks, picture{Task: s.number, Caption: caption, Columns: 1, Frames: still(panel)})
	return nil
}
