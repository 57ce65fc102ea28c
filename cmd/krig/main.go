// Krig fits Gaussian processes to tables and images, and predicts with honest uncertainty.
// Run krig --help for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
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
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "krig:", err)
		if errors.As(err, new(usageError)) {
			os.Exit(badUsage)
		}
		os.Exit(failed)
	}
}

func (c *commands) run(parsed *kong.Context) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	parsed.BindTo(ctx, (*context.Context)(nil))
	return parsed.Run(&c.app)
}
