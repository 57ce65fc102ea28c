package steer

import (
	"context"
	"fmt"
	"time"

	"github.com/krig/krig"
)

// A trainer keeps a model of some of the measured columns up with an experiment's results.
type trainer struct {
	options   krig.Options
	surrogate bool // whether the kernel is the search's own
	timeLimit time.Duration
	warn      func(string)
	life      context.Context // of the fits in the background
	// tolerance, unless nil, says which values of one column may be warped.
	tolerance *tolerance
	warped    string

	model        *krig.Model
	warp         warp // that the model's values have gone through
	fitted, seen int  // the rows that its parameters come from, and those that it has
	job          *job
}

// A job is a fit to the first so many rows.
type job struct {
	rows   int
	warp   warp
	cancel context.CancelFunc
	done   chan struct{}
	model  *krig.Model
	err    error
}

// due is the number of rows at which a fit to so many is taken up, and the next is started.
// The few parameters of the surrogate move slowly, so it waits for a fifth more, not a tenth.
func (t *trainer) due(rows int) int {
	if t.surrogate {
		return rows + 1 + rows/5
	}
	return rows + 1 + rows/10
}

// fitWithin returns an error, and not a model cut short, if ctx ends.
func fitWithin(ctx context.Context, limit time.Duration, table krig.Table, o krig.Options) (*krig.Model, error) {
	if table[len(table)-1].Name != o.NoiseColumn {
		o.NoiseColumn = ""
	}
	limited := ctx
	if limit > 0 {
		var stop context.CancelFunc
		limited, stop = context.WithTimeout(ctx, limit)
		defer stop()
	}
	model, err := krig.Fit(limited, table, o)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return model, err
}

// start begins a fit to all the rows, in place of any that is running.
func (t *trainer) start(ctx context.Context, r *results) (err error) {
	w := noWarp
	if t.tolerance != nil {
		if w, err = r.warp(ctx, t.warped, *t.tolerance); err != nil {
			return err
		}
	}
	if t.job != nil {
		t.job.cancel()
	}
	background, cancel := context.WithCancel(t.life)
	j := &job{rows: r.len(), warp: w, cancel: cancel, done: make(chan struct{})}
	table := r.tamed(t.warped, w).table(0)
	t.job = j
	go func() {
		defer close(j.done)
		defer cancel()
		defer func() { // nobody else could recover from it
			if r := recover(); r != nil {
				j.err = fmt.Errorf("the fit panicked: %v", r)
			}
		}()
		j.model, j.err = fitWithin(background, t.timeLimit, table, t.options)
	}()
	return nil
}

// await takes up the job's model. If the fit failed, the last one goes on serving.
func (t *trainer) await(ctx context.Context) error {
	j := t.job
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-j.done:
	}
	t.job = nil
	switch {
	case j.err == nil:
		t.model, t.warp, t.seen = j.model, j.warp, j.rows
	case t.model == nil || t.life.Err() != nil:
		return j.err
	default:
		t.warn(fmt.Sprintf("a fit failed, so the last parameters are kept: %v", j.err))
	}
	t.fitted = j.rows
	return nil
}

// catchUp brings the model to all the rows, with parameters that are at most two fits behind.
func (t *trainer) catchUp(ctx context.Context, r *results) error {
	n := r.len()
	stale := func(rows int) bool { return n >= t.due(t.due(rows)) }
	needsFit := t.model == nil || stale(t.fitted)
	if t.job != nil && stale(t.job.rows) || t.job == nil && needsFit {
		if err := t.start(ctx, r); err != nil {
			return err
		}
	}
	if t.job != nil && (needsFit || n >= t.due(t.job.rows)) {
		if err := t.await(ctx); err != nil {
			return err
		}
	}
	tamed := r.tamed(t.warped, t.warp)
	if tamed.hasValues(t.seen) {
		model, err := t.model.Update(ctx, tamed.table(t.seen))
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil { // as when a task is new to it, which a fresh fit mends
			t.model = nil
			if err := t.start(ctx, r); err != nil {
				return err
			}
			return t.await(ctx)
		}
		t.model, t.seen = model, n
	}
	if t.job == nil && t.fitted < n {
		return t.start(ctx, r)
	}
	return nil
}
