package main

import (
	"encoding/json"
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/krig/krig/internal/realdata"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"krig": main}) }

var commandsForScripts = map[string]func(*testscript.TestScript, bool, []string){
	// status N COMMAND… expects that exit status.
	"status": func(ts *testscript.TestScript, _ bool, args []string) {
		var exit *exec.ExitError
		if err := ts.Exec(args[1], args[2:]...); !errors.As(err, &exit) || strconv.Itoa(exit.ExitCode()) != args[0] {
			ts.Fatalf("got %v, want status %s", err, args[0])
		}
	},
	// within PATH LOW HIGH checks a number in the JSON on standard output. Slashes part
	// the path.
	"within": func(ts *testscript.TestScript, _ bool, args []string) {
		var value any
		ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
		for key := range strings.SplitSeq(args[0], "/") {
			value = value.(map[string]any)[key]
		}
		low, err := strconv.ParseFloat(args[1], 64)
		ts.Check(err)
		high, err := strconv.ParseFloat(args[2], 64)
		ts.Check(err)
		if v, ok := value.(float64); !ok || v < low || v > high {
			ts.Fatalf("%s is %v, want %v to %v", args[0], value, low, high)
		}
	},
}

func runScripts(t *testing.T, folder, data string) {
	data, err := filepath.Abs(data)
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Dir: folder, Cmds: commandsForScripts, RequireExplicitExec: true, Setup: func(env *testscript.Env) error {
		env.Setenv("DATA", data)
		return nil
	}})
}

func TestCommands(t *testing.T) { runScripts(t, "testdata", "../../examples") }

func TestRealData(t *testing.T) {
	if testing.Short() {
		t.Skip("these fits take a minute")
	}
	runScripts(t, "testdata/real", realdata.Path(t, "."))
}
