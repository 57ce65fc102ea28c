package steer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/words"
)

// A Plan describes an experiment. Its inputs are the ranges of the box, or all the columns
// of the candidates.
type Plan struct {
	Options
	// Model says what to fit. Its Y is "y" by default, and its X is not read.
	Model krig.Options
	// Initial is how many measurements fill the space before a model takes over. 0 means
	// four, and two more for each input.
	Initial int
	// TimeLimit, if above 0, cuts each fit short.
	TimeLimit time.Duration
	// Warn, if not nil, hears of trouble that the experiment goes on in spite of. It must
	// not call the experiment.
	Warn func(string)
}

// An Experiment chooses each measurement from those before it. It is safe for concurrent
// use, and keeps nothing on disk: to resume one, tell a new one all that was measured.
//
// Each measurement joins the model at once. The kernel's parameters are refitted in the
// background, and the result is taken up when the measurements have grown by a tenth; if
// it is not ready then, Ask waits. So the same calls give the same points, however fast
// they come.
type Experiment struct {
	mutex   sync.Mutex
	plan    Plan
	targets []string
	search  search
	results results
	trainer *trainer
}

// New checks a plan, formulas and all, and starts an experiment. Close it after use.
func New(ctx context.Context, plan Plan) (e *Experiment, err error) {
	e = &Experiment{plan: plan}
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
	if err := e.plan.complete(d); err != nil {
		return nil, err
	}
	if e.targets, err = plan.targets(a, e.plan.Model.Y); err != nil {
		return nil, err
	}
	s, err := newSearch(&e.plan.Options, a, d)
	if err != nil {
		return nil, err
	}
	e.search, e.results = *s, newResults(d, e.plan.Model)
	e.search.keepsGap, e.search.surveys = true, true
	if err := e.rehearse(ctx); err != nil {
		return nil, err
	}
	e.trainer = newTrainer(&e.plan)
	return e, nil
}

// complete fills in the defaults.
func (p *Plan) complete(d *domain) error {
	m := &p.Model
	if m.X, m.Y, m.NoiseColumn = d.names(), slices.Clone(m.Y), cmp.Or(m.NoiseColumn, "noise"); len(m.Y) == 0 {
		m.Y = []string{"y"}
	}
	if p.Initial = cmp.Or(p.Initial, 4+2*len(d.axes)); p.Warn == nil {
		p.Warn = func(string) {}
	}
	names := slices.Concat(m.X, m.Y, []string{m.NoiseColumn})
	for j, name := range names {
		if slices.Contains(names[:j], name) {
			return optionsf("the inputs, the measured values and the noise need names of their own, and two are named %q", name)
		}
	}
	switch {
	case p.Initial < 0:
		return optionsf("the initial design cannot have a negative size")
	case m.NoiseCovariance != nil:
		return optionsf("an experiment cannot take a noise covariance")
	}
	return nil
}

// rehearse fits a few made-up rows, so that a faulty formula costs no measurement.
func (e *Experiment) rehearse(ctx context.Context) error {
	s, o := &e.search, e.plan.Model
	points := s.shortlist(s.candidates, nil, 0, 4)
	if points == nil {
		points = s.spread(s.random, 4, 0)
	}
	table := s.table(points)
	for _, name := range o.Y {
		table = append(table, krig.Column{Name: name, Values: []float64{1, 3, 2, 4}[:len(points)]})
	}
	o.NoiseColumn, o.Progress = "", nil
	_, err := krig.Fit(ctx, table, o)
	return cmp.Or(ctx.Err(), err)
}

// Ask returns n points to measure, as a table of the inputs. They count as in hand until
// they are told, so later points keep away from them.
func (e *Experiment) Ask(ctx context.Context, n int) (krig.Table, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.trainer.closed() {
		return nil, errors.New("the experiment is closed")
	}
	s := e.search // a copy, so that a failure changes nothing
	s.random = rand.New(rand.NewPCG(s.Seed, uint64(s.attempts())))
	if len(s.measured) >= e.plan.Initial && e.results.unmeasured() == "" {
		model, err := e.trainer.current(ctx, &e.results)
		if err != nil {
			return nil, err
		}
		for _, y := range e.results.y {
			if slices.Contains(e.targets, y.Name) {
				s.believe(model, y.Name, y.Values)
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
// A row whose values are NaN has failed. Its point is never asked for again, and places
// whose neighbours have mostly failed are avoided.
func (e *Experiment) Tell(measurements krig.Table) error {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	s := &e.search
	points, err := s.read(measurements)
	if err != nil {
		return err
	}
	inputs, _ := s.columns(measurements) // read has checked them
	usable, warnings, err := e.results.add(inputs, measurements)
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
	return e.trainer.fit(ctx, e.results.table(0))
}

// Close stops the background fit. The experiment then asks for no more points.
func (e *Experiment) Close() { e.trainer.close() }
