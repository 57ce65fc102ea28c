package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/safefile"
)

// An app holds the flags that all commands take, and does their input and output.
type app struct {
	Seed    uint64 `help:"Seed for all that is random." placeholder:"N"`
	Threads int    `help:"Threads to use (default: all). Results do not depend on it." placeholder:"N"`
	Quiet   bool   `short:"q" help:"Print no progress, and no summary of a fit. Warnings still show."`
	JSON    bool   `name:"json" help:"Print the result as JSON."`

	warned    map[string]bool
	readStdin bool
	reading   atomic.Bool // a signal then ends the program at once, as a pipe may never close
}

func (a *app) warn(warnings ...string) {
	if a.warned == nil {
		a.warned = map[string]bool{}
	}
	for _, w := range warnings {
		if !a.warned[w] {
			a.warned[w] = true
			printWarning(w)
		}
	}
}

func printWarning(text string) { fmt.Fprintln(os.Stderr, "krig: warning:", printable(text)) }

// read calls use with a file, or with standard input for "-".
func (a *app) read(path string, use func(r io.Reader, name string) error) error {
	a.reading.Store(true)
	defer a.reading.Store(false)
	if path == "-" {
		if a.readStdin {
			return usagef("only one file can come from standard input")
		}
		a.readStdin = true
		return use(os.Stdin, "standard input")
	}
	file, err := os.Open(path)
	if cause := new(fs.PathError); errors.As(err, &cause) {
		return fmt.Errorf("%s: %w", path, cause.Err)
	}
	return errors.Join(use(file, path), file.Close())
}

func (a *app) loadModel(path string) (m *krig.Model, err error) {
	err = a.read(path, func(r io.Reader, name string) error {
		if m, err = krig.Load(r, krig.LoadOptions{Threads: a.Threads}); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
	return m, err
}

// checkOutput refuses early what write would fail at, or would destroy.
func checkOutput(path string, inputs ...string) error {
	if path == "-" {
		return nil
	}
	var infos []fs.FileInfo
	for _, input := range inputs {
		info, err := os.Stat(input)
		if input == "-" {
			info, err = os.Stdin.Stat()
		}
		if err == nil {
			infos = append(infos, info)
		}
	}
	return safefile.Check(path, infos...)
}

// checkOutputs is like checkOutput for several, of which those that are "" are not wanted.
func checkOutputs(paths []string, inputs ...string) error {
	for i, path := range paths {
		same := func(other string) bool {
			a, _ := filepath.Abs(path) // on failure they compare as they are
			b, _ := filepath.Abs(other)
			return other == path || other != "" && a == b
		}
		if path == "" {
			continue
		}
		if slices.ContainsFunc(paths[:i], same) {
			return usagef("two outputs would both be written to %s", path)
		}
		if err := checkOutput(path, inputs...); err != nil {
			return err
		}
	}
	return nil
}

func isStdout(output string) bool { return output == "-" || safefile.IsStdout(output) }

func (a *app) checkJSON(output string) error {
	if isStdout(output) && a.JSON {
		return usagef("--json and -o %s would both write to standard output", output)
	}
	return nil
}

// besides is where a summary goes, given where the result went.
func besides(output string) io.Writer {
	if isStdout(output) {
		return os.Stderr
	}
	return os.Stdout
}

// examples lays out commands for a help text.
func examples(commands ...string) string { return "Examples:\n\n  " + strings.Join(commands, "\n  ") }

// write calls fill with a file that appears only if all goes well, or with standard
// output for "-".
func write(path string, fill func(io.Writer) error) error {
	if path == "-" {
		return fill(os.Stdout)
	}
	return safefile.Write(path, fill)
}

func printJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}
