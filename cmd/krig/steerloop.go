package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/instrument"
	"github.com/krig/krig/internal/runlog"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/steer"
)

// A loop is one run of steer.
type loop struct {
	*steerCommand
	app        *app
	inputs     []string
	experiment *steer.Experiment
	instrument instrument.Instrument
	log        *runlog.Log

	result  steerResult
	chatted int // lines since the last measurement
}

// A steerResult sums up a log.
type steerResult struct {
	N       int    `json:"n"`
	Failed  int    `json:"failed"`
	Lowest  record `json:"lowest"`
	Highest record `json:"highest"`
	// Met counts the rows that meet the requirements, if there are any. The lowest and the
	// highest are among those.
	Met *int `json:"met,omitempty"`

	low, high float64
}

func (r *loop) say(format string, args ...any) {
	if !r.app.Quiet {
		fmt.Fprintf(os.Stderr, format+"\n", args...)
	}
}

func (r *loop) chatter(line string) {
	const most = 100
	if r.chatted++; r.chatted <= most {
		r.say("instrument: %.300s", printable(line))
	}
}

// resume takes the rows that the log already has.
func (r *loop) resume(columns []table.Column, t *table.Table) error {
	var rows krig.Table
	for _, c := range columns {
		rows = append(rows, krig.Column(c))
	}
	if err := r.tell(rows); err != nil {
		return source{Table: t, name: r.Log}.locate(err)
	}
	r.say("%s has %d of %d measurements", r.Log, rows.Len(), r.Budget)
	return nil
}

// target is the place, in a row, of the value that the result is about.
func (r *loop) target() int { return len(r.inputs) + slices.Index(r.Y, r.experiment.Targets()[0]) }

// tell takes rows of the inputs, then the values, and perhaps the noise.
func (r *loop) tell(rows krig.Table) error {
	if err := r.experiment.Tell(rows); err != nil {
		return err
	}
	meets, err := r.experiment.Meets(rows)
	if err != nil {
		return err
	}
	result := &r.result
	if len(r.Require) > 0 && result.Met == nil {
		result.Met = new(int)
	}
	for row, y := range rows[r.target()].Values {
		measured := func(c krig.Column) bool { return !math.IsNaN(c.Values[row] - c.Values[row]) }
		if result.N++; !slices.ContainsFunc(rows[len(r.inputs):][:len(r.Y)], measured) {
			result.Failed++
		}
		if !measured(rows[r.target()]) || !meets[row] {
			continue
		}
		if result.Met != nil {
			*result.Met++
		}
		if result.Lowest == nil || y < result.low {
			result.Lowest, result.low = recordOf(rows, row), y
		}
		if result.Highest == nil || y > result.high {
			result.Highest, result.high = recordOf(rows, row), y
		}
	}
	return nil
}

func (r *loop) run(ctx context.Context) error {
	for streak := 0; r.log.Len() < r.Budget; {
		step := fmt.Sprintf("%d/%d", r.log.Len()+1, r.Budget)
		point, reading, err := r.measure(ctx, step)
		if err != nil {
			return err
		}
		row, err := r.keep(point, reading)
		if err != nil {
			return err
		}
		if streak++; reading.Failure == "" {
			streak = 0
			r.say("%s %s", step, row)
		} else {
			r.app.warn(fmt.Sprintf("%s %s: %.300s", step, row, reading.Failure))
		}
		if strings.HasPrefix(reading.Failure, "garbled: a line") {
			r.app.warn("if that line was only a message, start it with #, write it to standard error, or give --timeout")
		}
		if r.chatted = 0; streak > 0 && streak == r.GiveUp && r.log.Len() < r.Budget {
			return fmt.Errorf("the last %s failed, so the run stops; see to the instrument, and the same command resumes", words.Count(streak, "measurement"))
		}
	}
	return nil
}

func (r *loop) measure(ctx context.Context, step string) (point krig.Table, reading instrument.Reading, err error) {
	line := r.app.startProgress(step + " choosing a point")
	defer line.stop()
	if point, err = r.experiment.Ask(ctx, 1); err != nil {
		return nil, reading, err
	}
	line.set(fmt.Sprintf("%s waiting for the instrument at %s", step, record(point)))
	reading, err = r.instrument.Measure(ctx, record(point).object())
	return point, reading, err
}

// keep puts a measurement in the log, and then tells the experiment.
func (r *loop) keep(point krig.Table, reading instrument.Reading) (record, error) {
	values, cells := append(slices.Clip(reading.Values), reading.Noise), map[string]string{runlog.Status: "ok"}
	if reading.Failure != "" {
		values, cells[runlog.Status] = slices.Repeat([]float64{math.NaN()}, len(r.Y)+1), reading.Failure
	}
	row := record(point)
	for j, name := range append(slices.Clip(r.Y), runlog.Noise) {
		row = append(row, krig.Column{Name: name, Values: values[j : j+1]})
	}
	for j, c := range row {
		cells[c.Name], _ = row.cell(j)
	}
	if err := r.log.Append(cells); err != nil {
		return nil, err
	}
	return row, r.tell(krig.Table(row))
}

func (r *loop) finish(ctx context.Context) error {
	result := r.result
	if result.Failed == result.N {
		return fmt.Errorf("every measurement in %s failed; see to the instrument, and start a new log", r.Log)
	}
	if r.Output != "" {
		line := r.app.startProgress("fitting")
		model, err := r.experiment.Model(ctx)
		if line.stop(); err != nil {
			return err
		}
		r.app.warn(model.Summary().Warnings...)
		if err := write(r.Output, model.Save); err != nil {
			return err
		}
	}
	if r.app.JSON {
		return printJSON(os.Stdout, result)
	}
	text := fmt.Sprintf("%s in %s, of which %d failed", words.Count(result.N, "measurement"), r.Log, result.Failed)
	if result.Met != nil {
		text += fmt.Sprintf(" and %d met the requirements", *result.Met)
	}
	if result.Lowest != nil {
		text += fmt.Sprintf("\nlowest   %s\nhighest  %s", result.Lowest, result.Highest)
	}
	_, err := fmt.Println(text)
	return err
}
