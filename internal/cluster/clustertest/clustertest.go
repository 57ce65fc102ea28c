// Package clustertest stands in for a cluster in tests.
package clustertest

import (
	"context"
	"slices"
	"sync"

	"github.com/krig/krig/internal/cluster"
)

// A Pool runs tasks in this process, last first. It opens a parcel afresh for each, as a
// worker would that had just taken over from another.
type Pool struct {
	Width int
	Least float64 // its grain
	// Before, unless nil, is called ahead of each task.
	Before func()

	mutex   sync.Mutex
	Parcels [][]byte
	Tasks   []cluster.Task
}

// Slots implements [cluster.Pool].
func (p *Pool) Slots() int { return p.Width }

// Grain implements [cluster.Pool].
func (p *Pool) Grain() float64 { return p.Least }

// Hold implements [cluster.Pool].
func (p *Pool) Hold(_ context.Context, parcel []byte) cluster.Held {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.Parcels = append(p.Parcels, parcel)
	return cluster.Held(len(p.Parcels) - 1)
}

// Run implements [cluster.Pool].
func (p *Pool) Run(ctx context.Context, tasks []cluster.Task, done func(int, []byte)) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for i, task := range slices.Backward(tasks) {
		if p.Before != nil {
			p.Before()
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		elsewhere := context.Background()
		serve, err := cluster.Open(elsewhere, p.Parcels[task.Parcel])
		if err != nil {
			return err
		}
		output, err := serve(elsewhere, task.Input)
		if err != nil {
			return err
		}
		p.Tasks = append(p.Tasks, task)
		done(i, output)
	}
	return nil
}
