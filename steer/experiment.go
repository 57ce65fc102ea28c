package steer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// An Experiment chooses each measurement from those before it. It is safe for concurrent
// use, and keeps nothing on disk: to resume one, tell a new one all that was measured.
//
// Each measurement joins the model at once. The kernel's parameters are refitted in the
// background, and the result is taken up when the measurements have grown by a tenth; if
// it is not ready then, Ask waits. So the same calls give the same points, however fast
// they come.
type Experiment struct {
	mutex    sync.Mutex
	plan     Plan
	targets  []string
	search   search
	results  results
	trainers []*trainer
	warped   map[string]bool // the columns whose warp has been announced

	life context.Context // of the fits in the background
	end  context.CancelFunc
}

// New checks a plan, formulas and all, and starts an experiment. Close it after use.
func New(ctx context.Context, plan Plan) (e *Experiment, err error) {
	if plan.Model.Likelihood == "classes" {
		return nil, errClasses
	}
	e = &Experiment{plan: plan, warped: map[string]bool{}}
	a, err := plan.acquisition()
	if err != nil {
		return nil, err
	}
	d, err := newDomain(plan.Within)
	if len(plan.Candidates) > 0 {
		d, err = listDomain(plan.Candidates)
	}
	if err != nil {
		return nil, err
	}
	s, err := newSearch(&e.plan.Options, a, d)
	if err != nil {
		return nil, err
	}
	if err := e.plan.complete(d, s.required); err != nil {
		return nil, err
	}
	if e.targets, err = plan.targets(a, e.plan.Model.Y, s.required); err != nil {
		return nil, err
	}
	s.keepsGap, s.surveys = true, true
	e.search, e.results, e.trainers = *s, newResults(d, e.plan.Model), e.plan.trainers(s, e.targets)
	if m := e.plan.Model; m.Transform != "" && m.Transform != "none" && gaussian(m.Likelihood) {
		e.results.positive = e.trainers[0].options.Y
	}
	if err := e.rehearse(ctx); err != nil {
		return nil, err
	}
	e.life, e.end = context.WithCancel(context.Background())
	for _, t := range e.trainers {
		t.life, t.timeLimit, t.warn = e.life, plan.TimeLimit, e.plan.Warn
	}
	return e, nil
}

// rehearse fits a few made-up rows, so that a faulty formula costs no measurement.
func (e *Experiment) rehearse(ctx context.Context) error {
	s, o := &e.search, e.trainers[0].options
	points := s.shortlist(s.candidates, nil, 0, 4)
	if points == nil {
		points = s.spread(s.random, 4, 0)
	}
	if len(points) == 0 { // the limits leave so little that it takes a longer search
		return nil
	}
	table := s.table(points)
	for _, name := range o.Y {
		table = append(table, krig.Column{Name: name, Values: []float64{1, 3, 2, 4}[:len(points)]})
	}
	o.NoiseColumn, o.Progress = "", nil
	_, err := krig.Fit(ctx, table, o)
	if err != nil && strings.HasPrefix(err.Error(), "row ") { // the likelihood refuses a made-up value
		return ctx.Err()
	}
	return cmp.Or(ctx.Err(), err)
}

// Measured names the columns that [Experiment.Tell] needs beside the inputs: those of the
// plan's model, and then any others that are required.
func (e *Experiment) Measured() []string { return slices.Clone(e.plan.Model.Y) }

// Targets names the measured columns that the acquisition rates.
func (e *Experiment) Targets() []string { return slices.Clone(e.targets) }

// Meets reports, for each row of some measurements, whether it meets all the requirements.
// A row that lacks a required value does not.
func (e *Experiment) Meets(measurements krig.Table) ([]bool, error) {
	meets := slices.Repeat([]bool{true}, measurements.Len())
	for _, r := range e.search.required {
		values, err := numbers(measurements, r.name)
		if err != nil {
			return nil, err
		}
		for row, v := range values {
			meets[row] = meets[row] && r.met(v)
		}
	}
	return meets, nil
}

// inform gives a search what a trainer's model holds of its columns.
func (e *Experiment) inform(ctx context.Context, s *search, t *trainer) error {
	r := e.results.of(t.options.Y)
	r.noise.Name = t.options.NoiseColumn
	if err := t.catchUp(ctx, r); err != nil {
		return err
	}
	for _, y := range r.tamed(t.warped, t.warp).y {
		s.believe(t.model, y.Name, y.Values, e.targets)
	}
	values := r.values(t.warped)
	s.discard(r.points, values, t.warp)
	if text := t.warp.describe(t.warped, values); text != "" && !e.warped[t.warped] {
		e.warped[t.warped] = true
		e.plan.Warn(text)
	}
	return nil
}

// Ask returns n points to measure, as a table of the inputs. They count as in hand until
// they are told, so later points keep away from them.
func (e *Experiment) Ask(ctx context.Context, n int) (krig.Table, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.life.Err() != nil {
		return nil, errors.New("the experiment is closed")
	}
	s := e.search // a copy, so that a failure changes nothing
	s.random = rand.New(rand.NewPCG(s.Seed, uint64(s.attempts())))
	if len(s.measured) >= e.plan.Initial && e.results.unmeasured() == "" {
		for _, t := range e.trainers {
			if err := e.inform(ctx, &s, t); err != nil {
				return nil, err
			}
		}
	}
	points, _, err := s.batch(ctx, n)
	if err != nil {
		return nil, err
	}
	e.search.pending, e.search.from = s.pending, s.from
	return s.table(points), nil
}

// Tell takes measurements: a table of the inputs, the measured columns and, if it is known,
// "noise", the sd of each row. They need not have been asked for. After an error, none has
// been taken.
//
// A row whose values are NaN has failed. Its point is never asked for again, and a
// classifier learns which places to avoid.
func (e *Experiment) Tell(measurements krig.Table) error {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	s := &e.search
	points, err := s.read(measurements)
	if err != nil {
		return err
	}
	if err := s.checkLogarithms(points); err != nil {
		return err
	}
	inputs, _ := s.columns(measurements) // read has checked them
	usable, warnings, err := e.results.add(points, inputs, measurements)
	if err != nil {
		return err
	}
	outside := 0
	for row, p := range points {
		if usable[row] {
			s.measured = append(s.measured, p)
		} else {
			s.failed = append(s.failed, p)
		}
		if !s.settle(p) {
			s.from = p.x
		}
		if s.candidates == nil && !s.contains(p) {
			outside++
		}
	}
	if outside > 0 {
		warnings = append(warnings, fmt.Sprintf("the model also learns from %s outside the box", words.Count(outside, "measurement")))
	}
	for _, w := range warnings {
		e.plan.Warn(w)
	}
	return nil
}

// settle drops the pending point that a measurement answers, and reports whether there was
// one. An instrument may stop a little short of where it was sent.
func (s *search) settle(p point) bool {
	nearest, reach := -1, 0.02
	for i, asked := range s.pending {
		if distance := floats.Distance(p.scaled, asked.scaled, 2); distance < reach {
			nearest, reach = i, distance
		}
	}
	if nearest >= 0 {
		s.pending = slices.Delete(s.pending, nearest, nearest+1)
	}
	return nearest >= 0
}

// Model fits a model to all that has been told.
func (e *Experiment) Model(ctx context.Context) (*krig.Model, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if name := e.results.unmeasured(); name != "" {
		return nil, fmt.Errorf("no measurement of %q has succeeded", name)
	}
	return fitWithin(ctx, e.plan.TimeLimit, e.results.table(0), e.plan.Model)
}

// Close stops the background fit. The experiment then asks for no more points.
func (e *Experiment) Close() { e.end() }
