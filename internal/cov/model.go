// Package cov gives formulas their meaning. It binds a kernel, a mean and a noise
// formula to the columns of some data, which yields a graph that any solver can
// run and the parameters that a fit may move.
package cov

import (
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// A Spec is a model in formulas.
type Spec struct {
	Kernel *syntax.Node
	Mean   *syntax.Node
	Noise  *syntax.Node // a call with one setting, sd; see [Noise]

	Transform  *syntax.Node // nil for none
	Likelihood *syntax.Node // nil for gaussian
}

// Rewrite is [syntax.Node.Rewrite] for each formula.
func (s Spec) Rewrite(change func(*syntax.Node) *syntax.Node) Spec {
	for _, formula := range []**syntax.Node{&s.Kernel, &s.Mean, &s.Noise, &s.Transform, &s.Likelihood} {
		if *formula != nil {
			*formula = (*formula).Rewrite(change)
		}
	}
	return s
}

// Noise returns the formula of a noise with the given standard deviation, which is
// fitted if it is nil.
func Noise(sd *syntax.Node) *syntax.Node {
	n := syntax.NewCall("noise")
	if sd == nil {
		return n
	}
	return n.Set("sd", sd)
}

// A Named is a node with the name that users know it by.
type Named struct {
	Name string
	Node *graph.Node
}

// A Model is a bound [Spec]. Its nodes read the columns of [space.Data].
type Model struct {
	Space    space.Space
	Params   hyper.Set
	Settings []Setting
	Fields   []Field
	Spread   []float64 // of each task's values about the mean
	Used     []bool    // for each input, whether a formula reads it

	Cov   *graph.Node // of pairs: the kernel, and any noise that rows share
	Terms []Named     // of pairs: the terms of the kernel's outer sum

	SharedNoise  bool          // whether Cov holds some
	Noise        *graph.Node   // the variance of each row's own noise
	Offset       *graph.Node   // the part of the mean that has no coefficient
	Residual     *graph.Node   // y, transformed, less Offset
	Basis        []*graph.Node // the mean's functions that each have a coefficient
	Coefficients []Coefficient

	Measurement

	// Embedding gives coordinates in which close points are strongly correlated.
	// Local says that those close points tell nearly all that the rest could.
	Embedding []*graph.Node
	Local     bool
	Varying   []Named // the parameters that are functions of position

	// Expansion is nil unless the kernel has one. NoiseFactor is nil unless the noise's
	// variance is that scalar times numbers that have no parameters.
	Expansion   *Expansion
	NoiseFactor *graph.Node

	// StateSpace is nil unless the kernel has that form.
	StateSpace *StateSpace

	explicit Spec
	terms    []*term
}

// A Setting is a number that a user may read about, whether or not it is fitted.
type Setting struct {
	Key, Unit string
	Fixed     bool
	Value     float64 // if it is fixed
	Param     int     // if it is not
}

// A Coefficient is a weighted sum of the coefficients of the basis, which restates
// one of them in the user's units.
type Coefficient struct {
	Key     string
	Weights []float64
}

// A binder holds what is gathered while a model is bound.
type binder struct {
	*Sample
	graph.Graph
	model  *Model
	here   site
	labels map[*syntax.Node]string
	keys   map[string]int
	groups int
}

// A site is a point's coordinates, one node for each input.
type site []*graph.Node

func (s *Sample) newBinder() *binder {
	m := &Model{Space: s.Space, Used: make([]bool, len(s.Space.Inputs))}
	b := &binder{Sample: s, model: m, labels: map[*syntax.Node]string{}, keys: map[string]int{}}
	for i, in := range s.Space.Inputs {
		b.here = append(b.here, b.Input(i))
		m.Used[i] = in.Name == s.Space.Task
	}
	return b
}

// Bind interprets a spec. Its errors point into the formulas.
func (s *Sample) Bind(spec Spec) (m *Model, err error) {
	defer syntax.Catch(&err)
	b := s.newBinder()
	m = b.model
	b.bindMeasurement(spec)
	m.explicit.Mean = b.bindMean(spec.Mean)
	m.Residual = b.response().Sub(m.Offset).As(graph.Point)

	kernel := b.withTasks(expand(spec.Kernel))
	b.label(kernel, map[string]int{})
	k := b.kernel(kernel, scope{size: b.model.Spread[0], role: hyper.Amplitude, place: 0.6})
	m.explicit.Kernel, m.Local = k.formula, k.local
	m.Cov = k.cov(b.here, b.here).Add(b.sharedNoise()).As(graph.Pair)
	if m.terms = k.parts; m.terms == nil {
		m.terms = []*term{k}
	}
	for _, t := range m.terms {
		m.Terms = append(m.Terms, Named{t.label, t.cov(b.here, b.here).As(graph.Pair)})
	}
	if m.Embedding = k.embed(b.here); len(m.Embedding) == 0 {
		for i, used := range m.Used {
			if used {
				m.Embedding = append(m.Embedding, b.column(i).standard(b.here))
			}
		}
	}
	if m.SharedNoise = b.NoiseCovariance != nil; !m.SharedNoise {
		m.Expansion = expansionOf(m.terms)
	}
	m.explicit.Noise = b.bindNoise(spec.Noise)
	m.StateSpace = b.stateSpace()
	if b.Space.Parts {
		b.separateParts()
	}
	return m, nil
}

// value returns a scalar node's value at the parameters' starts.
func (b *binder) value(n *graph.Node) float64 { return b.values(n, 1)[0] }

// values returns a point node's values in the first rows of the sample.
func (b *binder) values(n *graph.Node, rows int) []float64 {
	return graph.Table(nil).Evaluate([]*graph.Node{n}, b.model.Params.Start(), b.data, rows)[0]
}

// byTask picks each point's own option, unless there is one for all.
func (b *binder) byTask(options []*graph.Node) *graph.Node {
	if b.Space.Task == "" || len(options) == 1 && b.Space.Parts {
		return options[0]
	}
	return b.here[b.Space.Index(b.Space.Task)].Choose(options...)
}

// sharedNoise looks pairs of rows up in the noise covariance, if there is one.
func (b *binder) sharedNoise() *graph.Node {
	matrix, row := b.NoiseCovariance, b.Input(b.Space.Row())
	if matrix == nil {
		return b.Const(0)
	}
	return graph.Map("shared noise", func(dst []float64, _, rows [][]float64) {
		clear(dst)
		for k := range dst {
			if i, j := int(rows[0][k]), int(rows[1][k]); min(i, j) >= 0 {
				dst[k] = matrix[max(i, j)][min(i, j)]
			}
		}
	}, row.Left(), row.Right())
}

// withTasks multiplies by tasks(task) each outer term that does not name the task
// column.
func (b *binder) withTasks(n *syntax.Node) *syntax.Node {
	switch {
	case b.Space.Task == "" || b.Space.Parts:
		return n
	case n.Is("+"):
		for i, a := range n.Args {
			n.Args[i] = b.withTasks(a)
		}
		return n
	case slices.Contains(Columns(n), b.Space.Task) || n.Find("tasks") != nil:
		return n
	}
	factors := []*syntax.Node{n}
	if n.Is("*") {
		factors = n.Args
	}
	return syntax.NewOperator("*", append(factors, syntax.NewCall("tasks", syntax.NewName(b.Space.Task)))...)
}

// Columns lists the words in a formula that could be columns.
func Columns(n *syntax.Node) []string {
	if n.Kind == syntax.Name {
		return []string{n.Text}
	}
	var names []string
	inner := n.Args
	if n.Kind == syntax.String {
		if parsed, err := syntax.Parse(n.Text); err == nil {
			inner = []*syntax.Node{parsed}
		}
	}
	for _, s := range n.Settings {
		if s.Value.Kind != syntax.Name {
			inner = append(slices.Clip(inner), s.Value)
		}
	}
	for _, a := range inner {
		names = append(names, Columns(a)...)
	}
	return names
}

// join makes a parameter's key from the parts that are not empty.
func join(key string, parts ...string) string {
	for _, p := range parts {
		if p != "" {
			key += "." + p
		}
	}
	return key
}
