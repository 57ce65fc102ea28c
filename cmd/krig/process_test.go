//go:build linux

package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A process is krig, running in a folder.
type process struct {
	*exec.Cmd
	stdin  io.WriteCloser
	stderr *bufio.Reader
}

func launch(t *testing.T, folder, script string) process {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", "-c", script)
	command.Dir = folder
	stdin, err := command.StdinPipe()
	must(t, err)
	stderr, err := command.StderrPipe()
	must(t, err)
	must(t, command.Start())
	return process{command, stdin, bufio.NewReader(stderr)}
}

// finish gives the process its input, and checks how it ends.
func (p process) finish(t *testing.T, input string, status int, says string) {
	t.Helper()
	_, _ = io.WriteString(p.stdin, input) // it may have ended
	_ = p.stdin.Close()
	text, _ := io.ReadAll(p.stderr)
	_ = p.Wait()
	if p.ProcessState.ExitCode() != status || !strings.Contains(string(text), says) {
		t.Errorf("%v: %v and %q, want status %d and %q", p.Args, p.ProcessState, text, status, says)
	}
}

func folderWithModel(t *testing.T) string {
	folder := t.TempDir()
	launch(t, folder, "krig fit - --y y --kernel rbf -o m.krig").finish(t, "x,y\n0,1\n1,2\n2,0\n", 0, "")
	return folder
}

// startUpdate returns an update that has the lock and waits for its rows.
func startUpdate(t *testing.T, folder string) process {
	p := launch(t, folder, "exec krig update m.krig - -o m.krig")
	// More than a pipe holds, so this returns only once krig is reading.
	_, err := io.WriteString(p.stdin, strings.Repeat("\n", 1<<20+1))
	must(t, err)
	return p
}

func TestUpdatesTakeTurns(t *testing.T) {
	folder := folderWithModel(t)
	first := startUpdate(t, folder)
	second := launch(t, folder, "exec krig update ./m.krig - -o m.krig")
	if line, _ := second.stderr.ReadString('\n'); !strings.Contains(line, "waiting for another update") {
		t.Errorf("the second update says %q", line)
	}
	first.finish(t, "x,y\n3,1\n", 0, "")
	second.finish(t, "x,y\n4,1\n5,2\n", 0, "")
	launch(t, folder, "krig show m.krig --json >&2; test ! -e m.krig.lock").finish(t, "", 0, `"n": 6`)
}

func TestUpdateLeavesAModelThatWasFittedMeanwhile(t *testing.T) {
	folder := folderWithModel(t)
	update := startUpdate(t, folder)
	launch(t, folder, "krig fit - --y y --kernel rbf -o m.krig").finish(t, "x,y\n0,1\n1,2\n", 0, "")
	update.finish(t, "x,y\n3,1\n", failed, "has changed since it was read")
}

func TestStdoutUnderAnotherNameIsAddedTo(t *testing.T) {
	folder := folderWithModel(t)
	launch(t, folder, "echo earlier > log; krig predict m.krig --grid x=1 -o /dev/stdout >> log").finish(t, "", 0, "")
	if log, _ := os.ReadFile(filepath.Join(folder, "log")); !strings.HasPrefix(string(log), "earlier\nx,mean,") {
		t.Errorf("the file holds %q", log)
	}
	launch(t, folder, "krig update m.krig - -o /dev/stdout > new.krig && krig show new.krig").finish(t, "x,y\n3,1\n", 0, "rbf(")
}

func TestSigtermEndsAWaitForInput(t *testing.T) {
	update := startUpdate(t, folderWithModel(t))
	must(t, update.Process.Signal(syscall.SIGTERM))
	if line, _ := update.stderr.ReadString('\n'); line != "krig: interrupted\n" {
		t.Errorf("it says %q", line)
	}
	update.finish(t, "", failed, "")
}

func TestSigtermFailsAFit(t *testing.T) {
	data, err := os.ReadFile("../../examples/pacific.csv")
	must(t, err)
	fit := launch(t, t.TempDir(), "exec krig fit - --y temp --kernel search --threads 1 -o m.krig")
	_, err = fit.stdin.Write(append(data, "Source: NOAA\n"...))
	must(t, err)
	must(t, fit.stdin.Close())
	_, err = fit.stderr.ReadString('\n') // the warning of the footer, after which the search starts
	must(t, err)
	time.Sleep(20 * time.Millisecond)
	must(t, fit.Process.Signal(syscall.SIGTERM))
	fit.finish(t, "", failed, "krig: ")
}
