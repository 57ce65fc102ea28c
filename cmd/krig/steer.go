package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/format/table"
	"github.com/krig/krig/internal/instrument"
	"github.com/krig/krig/internal/runlog"
	"github.com/krig/krig/steer"
)

type steerCommand struct {
	Command []string      `arg:"" help:"After --, the instrument and its arguments. No shell reads them."`
	Budget  int           `required:"" help:"Measurements in all, counting those in the log and those that fail." placeholder:"N"`
	Log     string        `required:"" help:"CSV file that gets each measurement. If it exists, the run resumes." placeholder:"RUN.csv"`
	Y       []string      `name:"y" default:"y" help:"Name of the measured value, in answers and in the log (default: y). Several are fitted together." placeholder:"COL"`
	X       []string      `name:"x" sep:"none" help:"Input columns of the candidates (default: all numeric and date columns)." placeholder:"COL,…"`
	Initial int           `help:"Measurements that fill the space before the model takes over (default: 4, and 2 for each input)." placeholder:"N"`
	Timeout time.Duration `help:"Give up on a measurement after this long, and restart the instrument (default: never)." placeholder:"10m"`
	GiveUp  int           `default:"20" help:"End the run after this many failures in a row; 0 for never (default: 20)." placeholder:"N"`
	Output  string        `short:"o" help:"Model file to write at the end." placeholder:"MODEL"`
	acquireFlags
	modelFlags
	tableFlags
}

func (steerCommand) Help() string {
	return `For each point, the instrument reads a line such as {"x1":0.3,"x2":7}, and writes and flushes one such as {"y":1.2}, {"y":1.2,"noise":0.1} or {"error":"why"}. Its other messages belong on standard error.` + "\n\n" + examples(
		"krig steer --within 'x1=-5..10,x2=0..15' --budget 40 --log run.csv --minimize -- ./instrument",
		"krig steer --within 'a=0..1,b=0..1,c=0..1' --subject-to 'a+b+c=1' --require 'cost<=5' --budget 40 --log mix.csv -- ./mixer",
		"krig steer --candidates sites.csv --budget 100 --log map.csv --timeout 5m -- python3 probe.py")
}

func (c *steerCommand) Run(ctx context.Context, a *app) (err error) {
	if err := c.check(); err != nil {
		return err
	}
	plan, s, err := c.plan(a)
	if err != nil {
		return err
	}
	inputs, labels := inputsOf(plan.Options)
	if err := c.checkNames(inputs); err != nil {
		return err
	}
	r := &loop{steerCommand: c, app: a, inputs: inputs}
	if c.Candidates != "" {
		r.say("the inputs are %s", printable(strings.Join(inputs, ", ")))
	}
	if r.experiment, err = steer.New(ctx, plan); err != nil {
		return s.blame(err)
	}
	defer r.experiment.Close()
	c.Y = r.experiment.Measured()
	if err := c.checkNames(inputs); err != nil { // now with those that are required
		return err
	}
	if _, err := exec.LookPath(c.Command[0]); err != nil {
		return fmt.Errorf("cannot start the instrument: %w", err)
	}
	r.log, err = runlog.Open(c.Log, runlog.Options{
		Inputs: inputs, Values: c.Y, Labels: labels, Table: table.Options{Decimal: c.Decimal, Dates: c.Dates}, Warn: plan.Warn,
	}, r.resume)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.log.Close()) }()
	if c.Output != "" { // now that the log exists, whatever it is called
		if err := checkOutput(c.Output, c.Log, c.Candidates); err != nil {
			return err
		}
	}
	r.instrument = instrument.Instrument{Command: c.Command, Keys: c.Y, Timeout: c.Timeout, Chatter: r.chatter}
	err = r.run(ctx)
	r.experiment.Close()
	if r.instrument.Close(ctx); errors.Is(err, context.Canceled) {
		return fmt.Errorf("interrupted at %d of %d measurements; the same command resumes", r.log.Len(), c.Budget)
	} else if err != nil {
		return err
	}
	return r.finish(ctx)
}

func (c *steerCommand) check() error {
	switch extension := strings.ToLower(filepath.Ext(c.Log)); {
	case c.Budget < 1:
		return usagef("--budget must be at least 1")
	case c.Initial < 0 || c.Timeout < 0 || c.GiveUp < 0:
		return usagef("--initial, --timeout and --give-up cannot be negative")
	case c.Log == "-" || c.Log == "" || slices.Contains(strings.Fields(".gz .tsv .tab .json .jsonl .ndjson .parquet .xlsx .xls .krig"), extension):
		return usagef("--log needs the name of a CSV file")
	case c.Output == "-":
		return usagef("-o needs the name of a file, as the result goes to standard output")
	case c.X != nil && c.Candidates == "":
		return usagef("--x picks columns of --candidates; a box names its own inputs")
	}
	return checkOutput(c.Log, c.Candidates)
}

func (c *steerCommand) checkNames(inputs []string) error {
	for _, name := range slices.Concat(inputs, c.Y) {
		if name == "" || strings.EqualFold(name, runlog.Noise) || strings.EqualFold(name, runlog.Status) {
			return usagef("no input or measured value can be named %q, as the log has its own use for that", name)
		}
	}
	if j := slices.IndexFunc(inputs, func(name string) bool { return slices.Contains(c.Y, name) }); j >= 0 {
		return usagef("%q names both an input and the measured value; name the value with --y, or pick the inputs of candidates with --x", inputs[j])
	}
	return nil
}

// plan also returns the file of the candidates, if there are any.
func (c *steerCommand) plan(a *app) (p steer.Plan, s source, err error) {
	p = steer.Plan{Initial: c.Initial, TimeLimit: c.TimeLimit, Warn: func(w string) { a.warn(w) }}
	if p.Options, err = c.goal(a); err != nil {
		return p, s, err
	}
	if p.Model, err = c.options(a); err != nil {
		return p, s, err
	}
	p.Model.Y = c.Y
	for i := range p.Model.Mixture {
		if text := perMember(c.Noise, i, "fit"); text != runlog.Noise { // the instrument's is used in any case
			if p.Model.Mixture[i].Noise, err = formula.Noise(text); err != nil {
				return p, s, usagef("--noise: %w", err)
			}
		}
	}
	if c.Candidates != "" {
		s, p.Candidates, err = c.readCandidates(a)
	}
	return p, s, err
}

func (c *steerCommand) readCandidates(a *app) (s source, inputs krig.Table, err error) {
	if s, err = a.readTable(c.Candidates, c.tableFlags, strings.Split(strings.Join(c.X, ","), ",")...); err != nil {
		return s, nil, err
	}
	if c.X != nil {
		names, err := s.resolve(c.X...)
		inputs, unread := s.columns(names)
		return s, inputs, cmp.Or(err, unread)
	}
	inputs, err = s.columns(s.Names)
	for _, c := range inputs {
		if c.Text != nil {
			a.warn(fmt.Sprintf("column %q holds text, so it is not an input; name the inputs to use it as a category", c.Name))
		}
	}
	if inputs = slices.DeleteFunc(inputs, func(c krig.Column) bool { return c.Text != nil }); err == nil && len(inputs) == 0 {
		err = fmt.Errorf("%s has no numeric or date column; name the inputs with --x", s.name)
	}
	return s, inputs, err
}

// inputsOf names the inputs, and those of them that are categories.
func inputsOf(o steer.Options) (inputs, labels []string) {
	add := func(name string, category bool) {
		if inputs = append(inputs, name); category {
			labels = append(labels, name)
		}
	}
	for _, r := range o.Within {
		add(r.Name, r.Levels != nil)
	}
	for _, c := range o.Candidates {
		add(c.Name, c.Text != nil)
	}
	return inputs, labels
}
