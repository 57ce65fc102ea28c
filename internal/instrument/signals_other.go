//go:build !unix

package instrument

import (
	"os"
	"os/exec"
)

func isolate(*exec.Cmd) {}

// terminate has no signal to send here, so the end of its input is the program's only notice.
func terminate(*os.Process) {}

func kill(p *os.Process) { _ = p.Kill() } // it fails only if the program has gone already
