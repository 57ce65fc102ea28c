package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/krig/krig/fill"
	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/safefile"
)

// An operation reads its arguments from the call's request, and returns the reply.
type operation func(ctx context.Context, c *call) (fields, error)

// taking makes an operation of a function whose arguments are decoded from the header.
func taking[A any](f func(context.Context, *call, A) (fields, error)) operation {
	return func(ctx context.Context, c *call) (fields, error) {
		var arguments A
		if err := json.Unmarshal(c.request[0], &arguments); err != nil {
			return nil, err
		}
		return f(ctx, c, arguments)
	}
}

// A call is an operation that is running, and afterwards what it made.
type call struct {
	request message
	made    any
	choice  *fill.Choice // if what it made is a model that came with one

	cancel   context.CancelFunc
	freed    <-chan struct{}
	messages chan message
	current  message // the last that was waited for

	serial  atomic.Int64 // numbers the tasks
	waiting sync.Map     // from a task's number to the func([]byte) that takes its output
}

// calls maps ids to calls, as C may keep no Go pointer.
var (
	calls  sync.Map
	lastID atomic.Int64
)

func start(known map[string]operation, request message) int64 {
	ctx, cancel := context.WithCancel(context.Background())
	c, id := &call{request: request, cancel: cancel, freed: ctx.Done(), messages: make(chan message, 16)}, lastID.Add(1)
	calls.Store(id, c)
	go c.run(ctx, known)
	return id
}

// find returns nil if there is no such call.
func find(id int64) *call {
	found, _ := calls.Load(id)
	c, _ := found.(*call)
	return c
}

func free(id int64) {
	if c, ok := calls.LoadAndDelete(id); ok {
		c.(*call).cancel()
	}
}

// madeBy returns what an earlier call made.
func madeBy[T any](id int64) T { return find(id).made.(T) }

// run ends with one of the messages "done", "error" and "panic".
func (c *call) run(ctx context.Context, known map[string]operation) {
	defer func() {
		if r := recover(); r != nil {
			c.post("panic", fields{"text": fmt.Sprintf("%v\n%s", r, debug.Stack())})
		}
	}()
	reply, err := taking(func(ctx context.Context, c *call, a struct {
		Operation string
		Pool      *pool
	}) (fields, error) {
		if a.Pool != nil {
			a.Pool.call = c
			ctx = cluster.With(ctx, a.Pool)
		}
		return known[a.Operation](ctx, c)
	})(ctx, c)
	if c.request = nil; err != nil {
		c.post("error", fields{"text": err.Error()})
		return
	}
	c.post("done", reply)
}

func (c *call) post(event string, content fields) {
	select {
	case c.messages <- pack(event, content):
	case <-c.freed:
	}
}

func (c *call) wait(patience time.Duration) (parts int) {
	select {
	case c.current = <-c.messages:
	case <-time.After(patience):
		c.current = nil
	}
	return len(c.current)
}

func (c *call) part(i int) []byte {
	if c == nil || i < 0 || i >= len(c.current) {
		return nil
	}
	return c.current[i]
}

// countCalls counts those that are not yet freed, besides its own.
func countCalls(context.Context, *call, struct{}) (fields, error) {
	count := -1
	for range calls.Range {
		count++
	}
	return fields{"count": count}, nil
}

func writeFile(_ context.Context, c *call, a struct{ Path, Content part }) (fields, error) {
	return nil, safefile.Write(string(c.request[a.Path]), func(w io.Writer) error {
		_, err := w.Write(c.request[a.Content])
		return err
	})
}
