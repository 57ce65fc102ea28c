//go:build unix

package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// witness is an instrument that answers y = x. It notes each request, and whether its last
// answer was in the log by then.
const witness = `
while read -r point; do
	[ -z "$x" ] || grep -q "^$x,$x,ok$" run.csv || echo "$x" >> lost
	x=${point#*:}; x=${x%?}
	echo asked >&2
	echo "{\"y\":$x}"
done`

// steerUntilAsked starts a run, and returns at the instrument's first request.
func steerUntilAsked(t *testing.T, folder string, budget int, script string) (*exec.Cmd, *bufio.Reader) {
	t.Helper()
	c := exec.Command("krig", "steer", "--within", "x=1..2", "--budget", fmt.Sprint(budget), "--log", "run.csv",
		"--kernel", "matern12(length=1, sd=1)", "--noise", "0.1", "--", "sh", "-c", script)
	c.Dir = folder
	pipe, err := c.StderrPipe()
	if err != nil || c.Start() != nil {
		t.Fatal("cannot start krig", err)
	}
	t.Cleanup(func() { _, _ = c.Process.Kill(), c.Wait() })
	messages := bufio.NewReader(pipe)
	for line, all := "", ""; line != "asked\n"; all += line {
		if line, err = messages.ReadString('\n'); err != nil {
			t.Fatalf("the run ended with %q", all+line)
		}
	}
	return c, messages
}

func logLines(t *testing.T, folder string) []string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(folder, "run.csv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(string(content), "\n")
	return lines[:len(lines)-1]
}

func TestSteerSurvivesBeingKilled(t *testing.T) {
	folder, random := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	var before []string
	for range 15 {
		c, messages := steerUntilAsked(t, folder, 10_000, witness)
		time.Sleep(time.Duration(random.Int64N(int64(30 * time.Millisecond))))
		if err := c.Process.Kill(); err != nil {
			t.Fatal(err)
		}
		rest, _ := messages.ReadString(0)
		_ = c.Wait() // it was killed
		// Each further request shows that the one before was finished.
		after, finished := logLines(t, folder), strings.Count(rest, "asked\n")
		if len(after) < max(len(before), 1)+finished || !slices.Equal(after[:len(before)], before) {
			t.Fatalf("after %d more measurements, the log went from %q to %q", finished, before, after)
		}
		before = after
	}
	c, messages := steerUntilAsked(t, folder, len(before)+2, witness)
	if rest, _ := messages.ReadString(0); c.Wait() != nil {
		t.Fatalf("the last run failed with %q", rest)
	}
	rows := logLines(t, folder)[1:]
	if distinct := slices.Compact(slices.Sorted(slices.Values(rows))); len(distinct) != len(before)+2 {
		t.Errorf("want %d distinct rows, and got %q", len(before)+2, rows)
	}
	if lost, err := os.ReadFile(filepath.Join(folder, "lost")); err == nil {
		t.Errorf("these were not in the log when the next was asked for: %s", lost)
	}
}

func TestSteerRefusesASecondRunAndStopsOnAnInterrupt(t *testing.T) {
	folder := t.TempDir()
	c, messages := steerUntilAsked(t, folder, 5, `read -r _; echo '{"y":1}'; read -r _; echo asked >&2; sleep 100`)
	second := exec.Command("krig", "steer", "--within", "x=1..2", "--budget", "5", "--log", filepath.Join(folder, "run.csv"), "--", "true")
	if out, _ := second.CombinedOutput(); !strings.Contains(string(out), "in use by another run") {
		t.Errorf("the second run said %q", out)
	}
	if err := c.Process.Signal(syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	rest, _ := messages.ReadString(0) // which ends only when the instrument and its child have gone
	if _ = c.Wait(); c.ProcessState.ExitCode() != failed || !strings.Contains(rest, "interrupted at 1 of 5") || len(logLines(t, folder)) != 2 {
		t.Errorf("got %v, %q and the log %q", c.ProcessState, rest, logLines(t, folder))
	}
}
