package main

import (
	"context"
	"sync/atomic"

	"github.com/krig/krig/internal/cluster"
)

// A pool passes a fit's tasks to the caller, as the messages "hold", "run" and "drop".
type pool struct {
	Width int
	Least float64

	call    *call
	parcels atomic.Int64
}

func (p *pool) Slots() int     { return p.Width }
func (p *pool) Grain() float64 { return p.Least }

func (p *pool) Hold(_ context.Context, parcel []byte) cluster.Held {
	held := cluster.Held(p.parcels.Add(1) - 1)
	p.call.post("hold", fields{"parcel": held, "packed": parcel})
	return held
}

func (p *pool) Run(ctx context.Context, tasks []cluster.Task, done func(int, []byte)) error {
	ended, outputs := make(chan int, len(tasks)), make([][]byte, len(tasks))
	orders, numbers := make([]fields, len(tasks)), make([]int, len(tasks))
	for i, t := range tasks {
		numbers[i] = int(p.call.serial.Add(1))
		orders[i] = fields{"task": numbers[i], "parcel": t.Parcel, "input": t.Input}
		p.call.waiting.Store(numbers[i], func(output []byte) {
			outputs[i] = output
			ended <- i
		})
	}
	p.call.post("run", fields{"tasks": orders})
	defer p.call.post("drop", fields{"tasks": numbers})
	for range tasks {
		select {
		case i := <-ended:
			done(i, outputs[i])
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// answer takes a task's output, once.
func (c *call) answer(task int, output []byte) {
	if take, ok := c.waiting.LoadAndDelete(task); ok {
		take.(func([]byte))(output)
	}
}

func openParcel(ctx context.Context, c *call, a struct{ Packed part }) (_ fields, err error) {
	c.made, err = cluster.Open(ctx, c.request[a.Packed])
	return nil, err
}

func serveTask(ctx context.Context, c *call, a struct {
	Parcel int64
	Input  part
}) (fields, error) {
	output, err := madeBy[cluster.Server](a.Parcel)(ctx, c.request[a.Input])
	return fields{"output": output}, err
}
