package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/safefile"
)

type updateCommand struct {
	Model  string `arg:"" help:"A model file."`
	Data   string `arg:"" help:"A table of new rows."`
	Refit  bool   `help:"Fit the parameters again, on all the rows."`
	Output string `short:"o" required:"" help:"Model file to write, which may be the same one." placeholder:"MODEL"`
	tableFlags
}

func (*updateCommand) Help() string {
	return examples("krig update m.krig today.csv -o m.krig", "krig update m.krig today.csv --refit -o new.krig")
}

func (c *updateCommand) Run(ctx context.Context, a *app) error {
	if err := cmp.Or(a.checkJSON(c.Output), checkOutput(c.Output, c.Data)); err != nil {
		return err
	}
	if !sameFile(c.Model, c.Output) {
		return c.update(ctx, a, nil)
	}
	lock, err := a.awaitLock(ctx, c.Output)
	if err != nil {
		return err
	}
	replaced, err := os.Stat(c.Output)
	if err == nil {
		err = c.update(ctx, a, replaced)
	}
	return errors.Join(err, lock.Close())
}

// sameFile reports whether two paths lead to one file. It looks twice, as another update
// may replace the file between the looks at the two.
func sameFile(a, b string) bool {
	for range 2 {
		first, _ := os.Stat(a) // a missing file is like no other
		second, _ := os.Stat(b)
		if os.SameFile(first, second) {
			return first.Mode().IsRegular()
		}
	}
	return false
}

// lockRetry is short beside an update, and costs nothing.
const lockRetry = 50 * time.Millisecond

// awaitLock makes updates of one file take turns, so that each keeps the others' rows.
func (a *app) awaitLock(ctx context.Context, path string) (*safefile.Lock, error) {
	for ctx.Err() == nil {
		lock, err := safefile.TryLock(path)
		if !errors.Is(err, safefile.ErrLocked) {
			return lock, err
		}
		a.warn("waiting for another update of " + path)
		time.Sleep(lockRetry)
	}
	return nil, ctx.Err()
}

// update adds the rows. If the output replaces the model, replaced describes that file.
func (c *updateCommand) update(ctx context.Context, a *app, replaced fs.FileInfo) error {
	model, err := a.loadModel(c.Model)
	if err != nil {
		return err
	}
	s, rows, err := a.readMeasurements(c.Data, c.tableFlags, model)
	if err != nil {
		return err
	}
	line := a.startProgress("adding the rows")
	if model, err = model.Update(ctx, rows); err == nil && c.Refit {
		a.warn(leftOut(model.Summary().Warnings)...)
		model, err = model.Refit(ctx, krig.RefitOptions{Seed: a.Seed, Progress: line.fitting})
	}
	if line.stop(); err != nil {
		return s.locate(err)
	}
	now, err := os.Stat(c.Output)
	if replaced != nil && err == nil && (!os.SameFile(replaced, now) || !now.ModTime().Equal(replaced.ModTime())) {
		return fmt.Errorf("%s has changed since it was read, so it is left as it is; run the update again", c.Output)
	}
	return a.save(model, c.Output, false)
}

// leftOut picks the warnings that a new fit would not make stale.
func leftOut(warnings []string) []string {
	return slices.DeleteFunc(warnings, func(w string) bool { return !strings.HasPrefix(w, "left out") })
}
