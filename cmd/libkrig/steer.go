package main

import (
	"context"
	"sync"

	"github.com/krig/krig"
	"github.com/krig/krig/steer"
)

// aims are [steer.Options] with their arrays in the request.
type aims struct {
	steer.Options
	Candidates []column
	Between    part
}

func (a aims) parse(c *call) steer.Options {
	a.Options.Candidates, a.Options.Between = c.request.table(a.Candidates), c.request.floats(a.Between)
	return a.Options
}

func suggest(ctx context.Context, c *call, a struct {
	Model int64
	N     int
	Aims  aims
}) (fields, error) {
	s, err := steer.Suggest(ctx, madeBy[*krig.Model](a.Model), a.N, a.Aims.parse(c))
	if err != nil {
		return nil, err
	}
	return fields{"points": s.Points, "rows": s.Rows, "warnings": s.Warnings}, nil
}

// An experiment keeps its warnings for the next reply.
type experiment struct {
	*steer.Experiment
	mutex    sync.Mutex
	warnings []string
}

func (e *experiment) warn(text string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.warnings = append(e.warnings, text)
}

func (e *experiment) news() (warnings []string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	warnings, e.warnings = e.warnings, nil
	return warnings
}

func startExperiment(ctx context.Context, c *call, a struct {
	Aims    aims
	Options options
	Initial int
}) (_ fields, err error) {
	e := new(experiment)
	plan := steer.Plan{Options: a.Aims.parse(c), Initial: a.Initial, TimeLimit: a.Options.duration(), Warn: e.warn}
	if plan.Model, err = a.Options.parse(c); err != nil {
		return nil, err
	}
	if e.Experiment, err = steer.New(ctx, plan); err != nil {
		return nil, err
	}
	c.made = e
	context.AfterFunc(ctx, e.Close)
	return fields{"measured": e.Measured()}, nil
}

// A turn is one request to an experiment.
type turn struct {
	Experiment int64
	N          int
	Table      []column
}

func askExperiment(ctx context.Context, _ *call, t turn) (fields, error) {
	e := madeBy[*experiment](t.Experiment)
	points, err := e.Ask(ctx, t.N)
	return fields{"points": points, "warnings": e.news()}, err
}

func tellExperiment(_ context.Context, c *call, t turn) (fields, error) {
	e := madeBy[*experiment](t.Experiment)
	err := e.Tell(c.request.table(t.Table))
	return fields{"warnings": e.news()}, err
}

func fitExperiment(ctx context.Context, c *call, t turn) (fields, error) {
	return c.keep(madeBy[*experiment](t.Experiment).Model(ctx))
}

func closeExperiment(_ context.Context, _ *call, t turn) (fields, error) {
	madeBy[*experiment](t.Experiment).Close()
	return nil, nil
}
