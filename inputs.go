package krig

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// stackedTask is the input that tells several measured columns apart.
const stackedTask = "task"

// A selection picks a model's columns out of a table.
type selection struct {
	*Options
	table    Table
	kernels  []*syntax.Node
	space    space.Space
	inputs   Table // as numbers, in the order of the space
	targets  Table
	sides    [][]float64 // of each target's censored values, or nil
	labels   []string
	noise    Column // or the exposure
	exposed  bool
	warnings []string
}

func (s *selection) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(s.warnings, text) {
		s.warnings = append(s.warnings, text)
	}
}

func (s *selection) taken(name string) bool {
	return name == s.noise.Name && s.NoiseColumn != "" || slices.Contains(s.targets.names(), name) || s.space.Index(name) >= 0
}

func newSelection(table Table, o *Options, requests []request) (s *selection, err error) {
	s = &selection{Options: o, table: table}
	if err := s.addTargets(requests); err != nil {
		return nil, err
	}
	var specs []cov.Spec
	for _, r := range requests {
		specs, s.kernels = append(specs, r.written()), append(s.kernels, r.Kernel)
	}
	if err := s.addTask(specs); err != nil {
		return nil, err
	}
	if err := s.addInputs(specs); err != nil {
		return nil, err
	}
	if len(s.X) == 0 {
		s.reportText()
	}
	if len(s.inputs) == 0 {
		return nil, errors.New(strings.Join(slices.Insert(s.warnings, 0, "there is no numeric or date column to take as an input"), "; "))
	}
	if len(s.targets) > 1 {
		s.space.Task, s.inputs = stackedTask, append(s.inputs, Column{Values: make([]float64, table.Len())})
		if s.space.Index(stackedTask) >= 0 {
			return nil, fmt.Errorf("with several columns to predict, no input can be named %q", stackedTask)
		}
		s.space.Inputs = append(s.space.Inputs, space.Input{Name: stackedTask, Levels: s.targets.names()})
	}
	return s, s.dropUnused(specs)
}

// addTask adds the task column of a long table, and makes a category of any other that
// a tasks kernel reads.
func (s *selection) addTask(specs []cov.Spec) error {
	var names []string
	if s.Task != "" {
		if names = append(names, s.Task); len(s.targets) > 1 {
			return errors.New("give several columns to predict or a task column, not both")
		}
	}
	for _, spec := range specs {
		spec.Kernel.Walk(func(n *syntax.Node) {
			if n.Text == "tasks" && len(n.Args) == 1 && (len(s.targets) == 1 || n.Args[0].Text != stackedTask) {
				names = append(names, n.Args[0].Text)
			}
		})
	}
	for _, name := range names {
		c, err := s.table.Column(name)
		if err == nil && !s.taken(c.Name) {
			err = s.add(c, true, true)
		}
		if err != nil {
			return err
		}
	}
	if len(s.inputs) > 0 && len(s.targets) == 1 {
		s.space.Task = s.inputs[0].Name
	}
	return nil
}

func (s *selection) addInputs(specs []cov.Spec) error {
	tasks := s.space.Names()
	for _, name := range s.X {
		c, err := s.table.Column(name)
		switch {
		case err != nil && logarithm.MatchString(name):
			err = s.addLogarithm(logarithm.FindStringSubmatch(name)[1])
		case err != nil:
		case slices.Contains(tasks, c.Name):
		case s.taken(c.Name):
			err = fmt.Errorf("column %q is named twice", c.Name)
		default:
			err = s.add(c, c.Text != nil, false)
		}
		if err != nil {
			return err
		}
	}
	if len(s.X) == 0 {
		s.addDefaults(specs)
	}
	for _, spec := range specs {
		for _, name := range slices.Concat(cov.Columns(spec.Kernel), cov.Columns(spec.Mean), cov.Columns(spec.Noise)) {
			if c, err := s.table.Column(name); err == nil && !s.taken(c.Name) && (len(s.targets) == 1 || name != stackedTask) {
				if err := s.add(c, c.Text != nil, true); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *selection) add(c Column, category, named bool) (err error) {
	in := space.Input{Name: c.Name, Date: c.Date && !category, Named: named}
	if category {
		if in.Levels, err = s.levelsOf(c); err != nil {
			return err
		}
		c, _ = encode(c, in.Levels)
	}
	s.space.Inputs, s.inputs = append(s.space.Inputs, in), append(s.inputs, c)
	return nil
}

// dropUnused leaves out the inputs that no formula reads, so that neither their gaps nor
// their absence from a later table matter. A trial binding shows which they are.
func (s *selection) dropUnused(specs []cov.Spec) error {
	trial := s.space.NewData(1)
	for j, c := range s.inputs {
		if row := slices.IndexFunc(c.Values, func(v float64) bool { return !missing(v) }); row >= 0 && !s.space.Inputs[j].Category() {
			trial[j][0] = c.Values[row]
		}
	}
	s.space.Sphere = s.findSphere(trial)
	used := make([]bool, len(s.inputs))
	for _, spec := range specs {
		if chooses(spec.Kernel) {
			spec.Kernel = syntax.NewCall("rbf")
		}
		model, err := cov.NewSample(s.space, trial).Bind(spec)
		if err != nil {
			return err
		}
		for j := range used {
			used[j] = used[j] || model.Used[j]
		}
	}
	for j, needed := range slices.Backward(used) {
		if !needed && len(s.inputs) > 1 {
			s.space.Inputs, s.inputs = slices.Delete(s.space.Inputs, j, j+1), slices.Delete(s.inputs, j, j+1)
		}
	}
	return nil
}
