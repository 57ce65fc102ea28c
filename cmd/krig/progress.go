package main

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/krig/krig"
)

// A progress line says on standard error what long work is doing. A terminal gets one
// line that is redrawn, and a log gets a new one now and then.
type progress struct {
	text    atomic.Value
	done    chan struct{}
	drawing sync.WaitGroup
}

func (a *app) startProgress(text string) *progress {
	p := &progress{done: make(chan struct{})}
	if p.set(text); !a.Quiet {
		p.drawing.Go(p.draw)
	}
	return p
}

func (p *progress) set(text string) { p.text.Store(printable(text)) }

func (p *progress) fitting(at krig.Progress) {
	p.set(fmt.Sprintf("fitting: step %d, nlml %.1f, %s", at.Evaluations, at.NLML, rounded(at.Kernel)))
}

func (p *progress) stop() {
	close(p.done)
	p.drawing.Wait()
}

func (p *progress) draw() {
	width, _, err := term.GetSize(int(os.Stderr.Fd()))
	terminal, start, interval := err == nil && width > 1, time.Now(), 5*time.Second
	if terminal {
		interval = 300 * time.Millisecond
		defer fmt.Fprintf(os.Stderr, "\r%s\r", strings.Repeat(" ", width-1))
	}
	for {
		select {
		case <-p.done:
			return
		case <-time.After(interval):
		}
		line := fmt.Sprintf("%.0f s  %s", time.Since(start).Seconds(), p.text.Load())
		if terminal {
			fmt.Fprintf(os.Stderr, "\r%-*.*s", width-1, width-1, line)
		} else {
			fmt.Fprintf(os.Stderr, "%.160s\n", line)
			interval = min(interval*3/2, time.Minute)
		}
	}
}
