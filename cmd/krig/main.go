// Krig fits Gaussian processes to tables and images, and predicts with honest uncertainty.
// Run krig --help for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/krig/krig/internal/memory"
)

type commands struct {
	app

	Fill    fillCommand    `cmd:"" help:"Fill the gaps in a NetCDF or GeoTIFF file."`
	Fit     fitCommand     `cmd:"" help:"Fit a model to a table."`
	Predict predictCommand `cmd:"" help:"Predict at new points, with uncertainty."`
	Sample  sampleCommand  `cmd:"" help:"Draw whole functions from a model or a kernel."`
	Update  updateCommand  `cmd:"" help:"Add rows to a model."`
	Score   scoreCommand   `cmd:"" help:"Score a model on a test table."`
	CV      cvCommand      `cmd:"" name:"cv" help:"Cross-validate a model on its own data."`
	Show    showCommand    `cmd:"" help:"Describe a model."`
	Report  reportCommand  `cmd:"" help:"Write a page of pictures and checks of a model."`

	Variogram variogramCommand `cmd:"" help:"Show how measurements differ with distance."`

	Suggest suggestCommand `cmd:"" help:"Say where to measure next."`
	Steer   steerCommand   `cmd:"" help:"Run an instrument, choosing each measurement from the last."`

	Completion completionCommand `cmd:"" help:"Print a script that completes commands and flags in a shell."`
	Version    versionCommand    `cmd:"" help:"Print the version, and the processor routines in use."`

	VersionFlag kong.VersionFlag `name:"version" help:"Print the version."`
}

// Exit statuses.
const (
	failed   = 1
	badUsage = 2
)

// A usageError is a fault in the command line, whatever the data.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	var c commands
	parser := kong.Must(&c, kong.Name("krig"),
		kong.Description("Gaussian-process regression: a table or a cloudy image goes in, and predictions with honest uncertainty come out.\n\n"+
			examples("krig fill sst.nc -o filled.nc", "krig fit data.csv --y temp -o m.krig", "krig predict m.krig points.csv")),
		kong.Vars{"version": version()}, kong.WithHyphenPrefixedParameters(true),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
	if len(os.Args) == 1 {
		parser.Stdout, parser.Exit = os.Stderr, func(int) { os.Exit(badUsage) }
		os.Args = append(os.Args, "--help")
	}
	parsed, err := parser.Parse(os.Args[1:])
	switch {
	case err != nil:
		err = usagef("%w; see krig --help", err)
	case c.Threads < 0 || c.Threads > 4096:
		err = usagef("--threads must be from 1 to 4096")
	default:
		err = c.run(parsed)
	}
	if err != nil {
		exit(err)
	}
}

func exit(err error) {
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "krig:", err)
	if errors.As(err, new(usageError)) {
		os.Exit(badUsage)
	}
	os.Exit(failed)
}

// heapShare is the part of the memory within which the garbage collector tries to stay.
// Left to itself it lets the heap grow to twice what is in use.
const heapShare = 0.8

// errTerminated fails a job that a scheduler has stopped, even if it saved its best so far.
// After Ctrl-C that is what the user asked for.
var errTerminated = errors.New("stopped by SIGTERM; any output holds the best so far")

func (c *commands) run(parsed *kong.Context) error {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(heapShare * memory.Available()))
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		var cause error
		if <-signals == syscall.SIGTERM {
			cause = errTerminated
		}
		signal.Stop(signals) // a second signal ends the program at once
		cancel(cause)
		if c.reading.Load() {
			exit(context.Canceled)
		}
	}()
	parsed.BindTo(ctx, (*context.Context)(nil))
	err := parsed.Run(&c.app)
	if err == nil && errors.Is(context.Cause(ctx), errTerminated) {
		return errTerminated
	}
	return err
}
