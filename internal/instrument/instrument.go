// Package instrument talks to a program that measures: a line of JSON goes to its standard
// input, and one comes back on its standard output.
//
// Answers carry no mark of their question. So whenever one is given up on, the program is
// stopped and started afresh, and a late answer cannot be taken for the next.
package instrument

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// How long to wait.
var (
	// leastPatience is for an answer after a line that is not one, where there is no timeout.
	leastPatience = 3 * time.Second
	// grace is for a program to answer after an interrupt, or to obey a request to stop.
	grace = 2 * time.Second
	// parking is for it to end by itself at the end of its input.
	parking = 10 * time.Second
)

// An Instrument is a program, which is started when it is needed.
type Instrument struct {
	Command []string
	Keys    []string      // of the measured values in an answer
	Timeout time.Duration // for one measurement; 0 for none
	Chatter func(string)  // gets the lines that are not answers

	process *process
	slowest time.Duration // of the answers so far
	doubts  int           // how often the program was given up on
}

// Measure sends a line, and waits for the answer. Whatever the program does wrong makes a
// Reading that has failed. An error means that it cannot be started, or that ctx has ended.
func (in *Instrument) Measure(ctx context.Context, request []byte) (r Reading, err error) {
	if err := ctx.Err(); err != nil {
		return r, err
	}
	if in.process != nil && !in.process.drain(in.Chatter) {
		in.stop(0)
	}
	if in.process == nil {
		if in.process, err = start(in.Command); err != nil {
			return r, err
		}
	}
	p, began := in.process, time.Now()
	p.send(request)
	r, heard := in.listen(ctx)
	switch heard {
	case answered:
		p.answers, in.slowest = p.answers+1, max(in.slowest, time.Since(began), 1)
		return r, nil
	case silent:
		in.doubts++
		in.stop(0)
		return r, ctx.Err()
	}
	in.stop(grace)
	if p.answers > 0 && p.command.ProcessState.Success() { // a program that measures once and ends
		return in.Measure(ctx, request)
	}
	return Reading{Failure: fmt.Sprintf("died: the instrument ended without an answer (%v)", p.command.ProcessState)}, ctx.Err()
}

type outcome int

const (
	answered outcome = iota
	silent
	ended
)

func (in *Instrument) listen(ctx context.Context) (Reading, outcome) {
	var deadline <-chan time.Time
	if in.Timeout > 0 {
		deadline = time.After(in.Timeout)
	}
	failure := Reading{Failure: fmt.Sprintf("timeout: no answer in %v", in.Timeout)}
	for interrupted := ctx.Done(); ; {
		select {
		case <-deadline:
			return failure, silent
		case <-interrupted:
			interrupted, deadline = nil, time.After(grace)
		case line, open := <-in.process.lines:
			if !open {
				return Reading{}, ended
			}
			r, final := parse(line, in.Keys)
			if r.Values == nil {
				in.Chatter(line)
			}
			if final {
				return r, answered
			}
			if in.Timeout > 0 || ctx.Err() != nil {
				continue
			}
			// It is chatter, or else a garbled answer, and then no other will follow.
			if deadline = nil; !strings.HasPrefix(line, "#") {
				wait := in.patience()
				deadline, failure.Failure = time.After(wait), fmt.Sprintf("garbled: %s and nothing more in %v", r.Failure, wait)
			}
		}
	}
}

// patience is how long an answer may take after a line that is not one. Until the program
// has shown its pace that line may be the greeting of a slow one, so the wait keeps doubling.
func (in *Instrument) patience() time.Duration {
	if in.slowest == 0 {
		return 4 * leastPatience << min(in.doubts, 10)
	}
	return max(leastPatience, 3*in.slowest).Round(time.Millisecond)
}

// Close ends the program's input, and stops it if it does not then end by itself.
func (in *Instrument) Close(ctx context.Context) {
	if ctx.Err() != nil {
		in.stop(grace)
	}
	in.stop(parking)
}

func (in *Instrument) stop(wait time.Duration) {
	if in.process != nil {
		in.process.stop(wait, in.Chatter)
		in.process = nil
	}
}
