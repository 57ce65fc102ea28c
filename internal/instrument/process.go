package instrument

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
)

// maxLine is where a line is cut off.
const maxLine = 1 << 20

// A process is one run of the program.
type process struct {
	command *exec.Cmd
	input   io.WriteCloser
	lines   chan string // those that are not blank; closed at the end of its output
	exited  chan struct{}
	answers int
}

func start(command []string) (p *process, err error) {
	p = &process{command: exec.Command(command[0], command[1:]...), lines: make(chan string, 64), exited: make(chan struct{})}
	output, written, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer written.Close()
	p.command.Stdout, p.command.Stderr = written, os.Stderr
	isolate(p.command)
	if p.input, err = p.command.StdinPipe(); err == nil {
		err = p.command.Start()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start the instrument: %w", err), output.Close())
	}
	go p.read(output)
	go func() {
		_ = p.command.Wait() // its state is kept
		close(p.exited)
		time.AfterFunc(2*time.Second, func() { output.Close() }) // in case a child of its own holds that open
	}()
	return p, nil
}

func (p *process) read(output io.Reader) {
	defer close(p.lines)
	reader := bufio.NewReaderSize(output, maxLine)
	for {
		text, err := reader.ReadSlice('\n')
		line := strings.TrimSpace(string(text))
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = reader.ReadSlice('\n')
		}
		if line != "" {
			p.lines <- line
		}
		if err != nil {
			return
		}
	}
}

// send does not wait, as the program may not be reading. If it has gone, its output says so.
func (p *process) send(request []byte) {
	go func() { _, _ = fmt.Fprintf(p.input, "%s\n", request) }()
}

// drain passes on what was written since the last answer, and reports whether the output is
// still open.
func (p *process) drain(chatter func(string)) bool {
	for range 10_000 { // it may never stop writing
		select {
		case line, open := <-p.lines:
			if !open {
				return false
			}
			chatter(line)
		default:
			return true
		}
	}
	return true
}

// stop ends the input and waits, then asks the program to stop, and at last kills it.
func (p *process) stop(wait time.Duration, chatter func(string)) {
	p.input.Close()
	if !p.await(wait, chatter) {
		terminate(p.command.Process)
		p.await(grace, chatter)
		kill(p.command.Process)
		<-p.exited
	}
	for line := range p.lines {
		chatter(line)
	}
}

func (p *process) await(wait time.Duration, chatter func(string)) (exited bool) {
	for deadline, lines := time.After(wait), p.lines; ; {
		select {
		case <-p.exited:
			return true
		case <-deadline:
			return false
		case line, open := <-lines:
			if open {
				chatter(line)
			} else {
				lines = nil
			}
		}
	}
}
