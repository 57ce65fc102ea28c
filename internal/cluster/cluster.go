// Package cluster lets a fit hand work to other processes, without knowing how it gets
// there. A [Parcel] is sent once and stays on a worker; tasks then name it, and carry
// little else. A task changes nothing, so it can be run again if its worker is lost.
package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
)

// A Pool is some workers. It is safe for concurrent use.
type Pool interface {
	// Slots counts the tasks that can run at once, each on one thread.
	Slots() int
	// Grain is the least work, in seconds, that repays a trip to a worker.
	Grain() float64
	// Hold keeps a parcel, which a worker will pass to [Open].
	Hold(ctx context.Context, parcel []byte) Held
	// Run runs tasks, and calls done on the caller's goroutine as each ends.
	Run(ctx context.Context, tasks []Task, done func(i int, output []byte)) error
}

// Held names a parcel that a pool keeps.
type Held int

// A Task is an input for the [Server] of a parcel.
type Task struct {
	Parcel Held
	Input  []byte
}

type key struct{}

// With returns a context whose fits may use a pool.
func With(ctx context.Context, pool Pool) context.Context {
	return context.WithValue(ctx, key{}, pool)
}

// Worthwhile returns the context's pool, or nil if there is none or the work is better
// done here. The work takes so many seconds of one core, falls into at most so many
// tasks, and here would keep so many threads busy.
func Worthwhile(ctx context.Context, seconds float64, tasks, threads int) Pool {
	pool, ok := ctx.Value(key{}).(Pool)
	if !ok {
		return nil
	}
	if width := min(pool.Slots(), tasks); width < max(2, threads) || seconds/float64(width) < pool.Grain() {
		return nil
	}
	return pool
}

// A Parcel is what some tasks share. Its type must be registered with package gob.
type Parcel interface {
	// Open gets ready for tasks, on a worker.
	Open(ctx context.Context) (Server, error)
}

// A Server runs a parcel's tasks. It is safe for concurrent use.
type Server func(ctx context.Context, input []byte) ([]byte, error)

// Send has a pool hold a parcel.
func Send(ctx context.Context, pool Pool, parcel Parcel) (Held, error) {
	packed, err := Encode(&parcel)
	if err != nil {
		return 0, err
	}
	return pool.Hold(ctx, packed), nil
}

// Open opens what [Send] packed.
func Open(ctx context.Context, packed []byte) (Server, error) {
	var parcel Parcel
	if err := Decode(packed, &parcel); err != nil {
		return nil, err
	}
	return parcel.Open(ctx)
}

// Serve makes a server of a function.
func Serve[In, Out any](task func(context.Context, In) (Out, error)) Server {
	return func(ctx context.Context, input []byte) ([]byte, error) {
		var in In
		if err := Decode(input, &in); err != nil {
			return nil, err
		}
		out, err := task(ctx, in)
		if err != nil {
			return nil, err
		}
		return Encode(out)
	}
}

// Map runs tasks 0 ≤ i < n, and calls done as each ends.
func Map[In, Out any](ctx context.Context, pool Pool, n int, task func(i int) (Held, In), done func(i int, out Out)) (err error) {
	tasks := make([]Task, n)
	for i := range tasks {
		parcel, in := task(i)
		tasks[i].Parcel = parcel
		if tasks[i].Input, err = Encode(in); err != nil {
			return err
		}
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err = pool.Run(ctx, tasks, func(i int, output []byte) {
		var out Out
		if err := Decode(output, &out); err != nil {
			fail(err)
			return
		}
		done(i, out)
	})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// Encode packs a value's exported fields, and loses no digit.
func Encode(value any) ([]byte, error) {
	var packed bytes.Buffer
	err := gob.NewEncoder(&packed).Encode(value)
	return packed.Bytes(), err
}

// Decode is the inverse of [Encode].
func Decode(packed []byte, into any) error {
	return gob.NewDecoder(bytes.NewReader(packed)).Decode(into)
}
