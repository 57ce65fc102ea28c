package steer

import (
	"context"
	"fmt"

	"github.com/krig/krig"
)

// A trainer keeps a model up with an experiment's results.
type trainer struct {
	plan *Plan
	life context.Context // of the fits in the background
	end  context.CancelFunc

	model        *krig.Model
	fitted, seen int // the rows that its parameters come from, and those that it has
	job          *job
}

// A job is a fit to the first so many rows.
type job struct {
	rows   int
	cancel context.CancelFunc
	done   chan struct{}
	model  *krig.Model
	err    error
}

func newTrainer(plan *Plan) *trainer {
	t := &trainer{plan: plan}
	t.life, t.end = context.WithCancel(context.Background())
	return t
}

func (t *trainer) close()       { t.end() }
func (t *trainer) closed() bool { return t.life.Err() != nil }

// due is the number of rows at which a fit to so many is taken up, and the next is started.
func due(rows int) int { return rows + 1 + rows/10 }

// fit returns an error, and not a model cut short, if ctx ends.
func (t *trainer) fit(ctx context.Context, table krig.Table) (*krig.Model, error) {
	o, limited := t.plan.Model, ctx
	if table[len(table)-1].Name != o.NoiseColumn {
		o.NoiseColumn = ""
	}
	if t.plan.TimeLimit > 0 {
		var stop context.CancelFunc
		limited, stop = context.WithTimeout(ctx, t.plan.TimeLimit)
		defer stop()
	}
	model, err := krig.Fit(limited, table, o)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return model, err
}

// start begins a fit to all the rows, in place of any that is running.
func (t *trainer) start(r *results) {
	if t.job != nil {
		t.job.cancel()
	}
	ctx, cancel := context.WithCancel(t.life)
	j, table := &job{rows: r.len(), cancel: cancel, done: make(chan struct{})}, r.table(0)
	t.job = j
	go func() {
		defer close(j.done)
		defer cancel()
		defer func() { // nobody else could recover from it
			if r := recover(); r != nil {
				j.err = fmt.Errorf("the fit panicked: %v", r)
			}
		}()
		j.model, j.err = t.fit(ctx, table)
	}()
}

// await takes up the job's model. If the fit failed, the last one goes on serving.
func (t *trainer) await(ctx context.Context) error {
	j := t.job
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-j.done:
	}
	switch t.job = nil; {
	case j.err == nil:
		t.model, t.seen = j.model, j.rows
	case t.model == nil || t.closed():
		return j.err
	default:
		t.plan.Warn(fmt.Sprintf("a fit failed, so the last parameters are kept: %v", j.err))
	}
	t.fitted = j.rows
	return nil
}

// current returns a model of all the rows, whose parameters are at most two fits behind.
func (t *trainer) current(ctx context.Context, r *results) (*krig.Model, error) {
	n := r.len()
	stale := func(rows int) bool { return n >= due(due(rows)) }
	if t.job != nil && stale(t.job.rows) || t.job == nil && (t.model == nil || stale(t.fitted)) {
		t.start(r)
	}
	if t.job != nil && (t.model == nil || stale(t.fitted) || n >= due(t.job.rows)) {
		if err := t.await(ctx); err != nil {
			return nil, err
		}
	}
	if t.seen < n {
		model, err := t.model.Update(ctx, r.table(t.seen))
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil { // as when a task is new to it, which a fresh fit mends
			t.model = nil
			t.start(r)
			return t.current(ctx, r)
		}
		t.model, t.seen = model, n
	}
	if t.job == nil && t.fitted < n {
		t.start(r)
	}
	return t.model, nil
}
