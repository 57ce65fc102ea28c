//go:build unix

package instrument

import (
	"os"
	"os/exec"
	"syscall"
)

// isolate gives the program a process group of its own. A script's children are then stopped
// with it, and Ctrl-C does not cut a measurement short.
func isolate(c *exec.Cmd) { c.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// These fail only if it has gone already.
func terminate(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGTERM) }
func kill(p *os.Process)      { _, _ = syscall.Kill(-p.Pid, syscall.SIGKILL), p.Kill() }
