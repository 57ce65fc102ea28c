// Package parallel spreads numbered tasks over threads.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Threads is a number of threads. Zero means one per processor.
type Threads int

// Count returns how many workers [Threads.For] may use.
func (t Threads) Count() int {
	if t <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return int(t)
}

// For runs task for 0 ≤ i < n. Tasks start in order, so one may wait for an
// earlier one, and a worker runs one at a time, so it may own scratch space.
// Once ctx ends no more tasks start, and For returns ctx's error. A panic in
// a task goes on in the caller, who can recover from it.
func (t Threads) For(ctx context.Context, n int, task func(worker, i int)) error {
	var next atomic.Int64
	var fault atomic.Pointer[string]
	work := func(worker int) {
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			task(worker, i)
		}
	}
	var helpers sync.WaitGroup
	for worker := 1; worker < min(t.Count(), n); worker++ {
		helpers.Go(func() {
			defer func() {
				if r := recover(); r != nil {
					next.Store(int64(n))
					fault.Store(new(fmt.Sprintf("%v\n%s", r, debug.Stack())))
				}
			}()
			work(worker)
		})
	}
	defer next.Store(int64(n)) // in case it is this worker that panics
	work(0)
	if helpers.Wait(); fault.Load() != nil {
		panic(*fault.Load())
	}
	return ctx.Err()
}

// Blocks is like [Threads.For] over consecutive ranges of at most size items.
// The ranges do not depend on the number of threads.
func (t Threads) Blocks(ctx context.Context, n, size int, task func(worker, from, to int)) error {
	return t.For(ctx, (n+size-1)/size, func(worker, i int) {
		task(worker, i*size, min(n, (i+1)*size))
	})
}

// Local holds one value for each worker, made when it is first needed.
type Local[T any] struct {
	values []*T
	create func() *T
}

// NewLocal returns a Local for the workers of t.
func NewLocal[T any](t Threads, create func() *T) Local[T] {
	return Local[T]{make([]*T, t.Count()), create}
}

// Get returns a worker's value.
func (l Local[T]) Get(worker int) *T {
	if l.values[worker] == nil {
		l.values[worker] = l.create()
	}
	return l.values[worker]
}
