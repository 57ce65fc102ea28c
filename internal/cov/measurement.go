package cov

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// A Measurement is how a model's function turns into y.
type Measurement struct {
	Family *likelihood.Family
	// Likelihood has a node for each column of [likelihood.Rows].
	Likelihood []*graph.Node
	// Latent says that the solver sees sites in place of the rows, and nothing of the likelihood.
	Latent bool
	// LogRatio is log(y/pivot) where y is positive, and nil without a transform.
	LogRatio *graph.Node
}

// Likelihoods returns those of some rows.
func (m *Measurement) Likelihoods(params []float64, data space.Data) likelihood.Rows {
	rows, count := likelihood.Rows{Family: m.Family.Name}, 1
	if slices.ContainsFunc(m.Likelihood, func(n *graph.Node) bool { return n.Shape() != graph.Scalar }) {
		count = data.Len()
	}
	for _, column := range graph.Table(nil).Evaluate(m.Likelihood, params, data, count) {
		if len(column) > 0 && slices.Min(column) == slices.Max(column) {
			column = []float64{column[0]}
		}
		rows.Columns = append(rows.Columns, column)
	}
	return rows
}

// Likelihoods returns those of some rows under a spec, at the starts of any parameters. They have
// no noise.
func (s *Sample) Likelihoods(spec Spec, data space.Data) (rows likelihood.Rows, err error) {
	defer syntax.Catch(&err)
	b := s.newBinder()
	b.bindMeasurement(spec)
	return b.model.Likelihoods(b.model.Params.Start(), data), nil
}

// Transforms names the transforms.
var Transforms = []string{"none", "log", "boxcox"}

// Piped moves what follows a | in the kernel's formula to the transform and the likelihood.
func (s Spec) Piped() (Spec, error) {
	if !s.Kernel.Is("|") {
		return s, nil
	}
	parts := s.Kernel.Args
	s.Kernel = parts[0]
	for _, part := range parts[1:] {
		slot, noun := &s.Likelihood, "likelihood"
		if slices.Contains(Transforms, part.Text) {
			slot, noun = &s.Transform, "transform"
		} else if err := CheckLikelihood(part); err != nil {
			return s, err
		}
		if *slot != nil && (*slot).Text != part.Text {
			return s, part.Errorf("the %s is given twice, as %s and as %s", noun, (*slot).Text, part.Text)
		}
		*slot = part
	}
	return s, nil
}

// Pipe is the inverse of [Spec.Piped].
func (s Spec) Pipe() *syntax.Node {
	parts := slices.DeleteFunc([]*syntax.Node{s.Kernel, s.Transform, s.Likelihood}, func(n *syntax.Node) bool { return n == nil })
	if len(parts) == 1 {
		return s.Kernel
	}
	return syntax.NewOperator("|", parts...)
}

// CheckLikelihood refuses a formula that names no likelihood.
func CheckLikelihood(n *syntax.Node) error {
	if !isFunction(n) || likelihood.Find(n.Text) == nil {
		return n.Errorf("no likelihood %q; %s", n, words.Hint(n.Text, likelihood.Names()))
	}
	return nil
}

// CheckTransform refuses a formula that names no transform.
func CheckTransform(n *syntax.Node) error {
	if !isFunction(n) || !slices.Contains(Transforms, n.Text) {
		return n.Errorf("no transform %q; %s", n, words.Hint(n.Text, Transforms))
	}
	return nil
}

// Family returns that of the likelihood, whose name must have been checked.
func (s Spec) Family() *likelihood.Family {
	if s.Likelihood == nil {
		return &likelihood.Gaussian
	}
	return likelihood.Find(s.Likelihood.Text)
}

// ExposureColumn returns the name of the column of exposures or of trials, or "".
func (s Spec) ExposureColumn() string {
	if s.Likelihood == nil {
		return ""
	}
	if n := named(s.Likelihood, settingNames(s.Family())).Get(s.Family().Exposure); n != nil && n.Kind == syntax.Name {
		return n.Text
	}
	return ""
}

func settingNames(family *likelihood.Family) (names []string) {
	if family.Exposure != "" {
		names = append(names, family.Exposure)
	}
	if family.Transform != nil {
		names = append(names, "power")
	}
	for _, s := range family.Settings {
		names = append(names, s.Name)
	}
	return names
}

// named turns a call's arguments into its first settings. A setting's bare name leaves it to the
// fit.
func named(n *syntax.Node, settings []string) *syntax.Node {
	out := n.With()
	out.Args = nil
	for i, arg := range n.Args {
		switch {
		case arg.Kind == syntax.Name && slices.Contains(settings, arg.Text):
		case i < len(settings):
			out = out.Set(settings[i], arg)
		default:
			out.Args = append(out.Args, arg)
		}
	}
	return out
}

// bindMeasurement binds the likelihood and the transform, all but the noise. From then on the
// sample holds values of the function that would suit y, so that the other parameters get their
// sizes from those.
func (b *binder) bindMeasurement(spec Spec) {
	if spec.Transform != nil && spec.Transform.Text == "none" {
		spec.Transform = nil
	}
	m := b.model
	m.Family, m.Likelihood = spec.Family(), []*graph.Node{b.Const(0), b.Const(1), b.Const(0), b.Const(0)}
	m.Latent = m.Family != &likelihood.Gaussian && m.Family != &likelihood.Angle || b.Censored
	formula := cmp.Or(spec.Likelihood, syntax.NewName(m.Family.Name))
	c := b.newCall(named(formula, settingNames(m.Family)), m.Family.Name, scope{})
	switch {
	case b.Censored && !m.Family.Censors:
		panic(formula.Errorf("the likelihood %s cannot take censored values", m.Family.Name))
	case spec.Transform != nil && (!m.Family.Noisy || m.Family.Split || m.Family.Transform != nil && spec.Transform.Text == "log"):
		panic(spec.Transform.Errorf("the likelihood %s cannot take the transform %s", m.Family.Name, spec.Transform.Text))
	case m.Latent && b.NoiseCovariance != nil:
		panic(formula.Errorf("a noise covariance needs the likelihood gaussian, and no censored values"))
	case spec.Transform != nil:
		m.explicit.Transform = b.bindTransform(spec.Transform)
	case m.Family.Transform != nil:
		c.boxCox(*m.Family.Transform)
	}
	if m.Family.Exposure != "" {
		m.Likelihood[likelihood.ExposureColumn] = c.exposure(m.Family.Exposure)
	}
	for _, s := range m.Family.Settings {
		w := want{valid: s.Valid, fixed: s.Bounds == hyper.Range{}}
		w.Param = hyper.Param{Role: hyper.Shape, Start: s.Start, Bounds: s.Bounds, Likely: s.Likely, Draws: s.Likely, Tail: 1.5}
		if given := c.settings(s.Name); w.fixed && len(given) > 0 && given[0].Free {
			panic(given[0].Name.Errorf("%s cannot be fitted; write %s=", s.Name, s.Name))
		}
		m.Likelihood = append(m.Likelihood, c.numbers(s.Name, w)[0])
	}
	if explicit := c.finish(); m.Family != &likelihood.Gaussian {
		m.explicit.Likelihood = bare(explicit)
	}
	if m.Latent || m.LogRatio != nil {
		b.Sample = b.guess()
	}
}

// bare leaves out empty brackets.
func bare(call *syntax.Node) *syntax.Node {
	if len(call.Settings) == 0 {
		return syntax.NewName(call.Text)
	}
	return call
}

func (b *binder) bindTransform(n *syntax.Node) (explicit *syntax.Node) {
	c := b.newCall(named(n, []string{"power"}), n.Text, scope{})
	if n.Text == "log" {
		b.setTransform(b.Const(0), b.Const(1))
	} else {
		c.boxCox(*cmp.Or(b.model.Family.Transform, &likelihood.Powers))
	}
	return bare(c.finish())
}

// boxCox reads a power, and a pivot for each task. That is by default the geometric mean.
func (c *call) boxCox(powers hyper.Range) {
	likely := hyper.Range{Low: powers.Low, High: 1} // from the logarithm to no change
	w := want{valid: hyper.Range{Low: powers.Low / 100, High: 10}}
	w.Param = hyper.Param{Scale: hyper.Linear, Unit: 0.25, Role: hyper.Shape, Start: 0.5, Bounds: powers, Likely: likely, Draws: likely, Tail: 1}
	power := c.numbers("power", w)[0]
	var usual []float64
	for _, rows := range c.rowsByTask(c.data) {
		positive, mean := slices.DeleteFunc(c.data.Take(rows)[c.Space.Y()], func(y float64) bool { return y <= 0 }), 1.0
		if len(positive) > 0 {
			mean, _ = strconv.ParseFloat(syntax.FormatNumber(stat.GeometricMean(positive, nil), 3), 64)
		}
		usual = append(usual, mean)
	}
	pivots := c.constants("pivot", usual...)
	if slices.Min(pivots) <= 0 {
		panic(c.node.Errorf("pivot must be positive"))
	}
	c.setTransform(power, c.byTask(each(pivots, c.Const)))
}

func (b *binder) setTransform(power, pivot *graph.Node) {
	b.model.Likelihood[likelihood.PowerColumn], b.model.Likelihood[likelihood.PivotColumn] = power, pivot
	b.model.LogRatio = b.Input(b.Space.Y()).Div(pivot).Each("log if positive", func(ratio float64) (float64, float64) {
		if ratio > 0 {
			return math.Log(ratio), 1 / ratio
		}
		return 0, 0
	})
}

// exposure reads a column's name or a number. The data hold that column in the noise's place.
func (c *call) exposure(name string) *graph.Node {
	switch n := c.option(name, nil); {
	case n == nil && name == "trials":
		panic(c.node.Errorf("%s needs the column that counts the trials, as in %s(trials=n)", c.node.Text, c.node.Text))
	case n == nil:
		return c.Const(1)
	case n.Kind == syntax.Name:
		return c.Input(c.Space.Noise())
	case plain.number(n) <= 0:
		panic(n.Errorf("%s must be positive", name))
	default:
		return c.Const(n.Value)
	}
}

// guess returns the sample of values of the function. Near powers share one, as it is costly to
// survey.
func (b *binder) guess() *Sample {
	rows := b.model.Likelihoods(b.model.Params.Start(), b.data)
	power := &rows.Columns[likelihood.PowerColumn][0]
	if *power = math.Round(4**power) / 4; b.model.Family.Transform != nil {
		*power = max(*power, 0.25)
	}
	key := fmt.Sprint(rows.Family, *power, rows.Value(likelihood.PivotColumn, 0), rows.Value(likelihood.ExposureColumn, 0))
	return b.withValues(key, func() []float64 {
		values, of := slices.Clone(b.data[b.Space.Y()]), rows.Each()
		for i, y := range values {
			if values[i] = of(i).Guess(y); math.IsNaN(values[i] - values[i]) { // it will be refused
				values[i] = 0
			}
		}
		return values
	})
}

// response is what the solver takes as a row's value.
func (b *binder) response() *graph.Node {
	m := b.model
	if m.Latent || m.LogRatio == nil {
		return b.Input(b.Space.Y())
	}
	return map2("warp", m.LogRatio, m.Likelihood[likelihood.PowerColumn], func(x, power float64) (z, byX, byPower float64) {
		z, byPower = likelihood.Warp(x, power)
		return z, 1 + power*z, byPower
	}).Mul(m.Likelihood[likelihood.PivotColumn])
}

func (b *binder) bindNoise(n *syntax.Node) *syntax.Node {
	m, given := b.model, b.Input(b.Space.Noise())
	if !m.Family.Noisy {
		if sd := n.Get("sd"); sd != nil && (sd.Kind != syntax.Number || sd.Value != 0) {
			panic(sd.Errorf("the likelihood %s has a scatter of its own, and takes no noise", m.Family.Name))
		}
		m.Noise = given.Square()
		return Noise(syntax.NewNumber(0))
	}
	c := b.newCall(n, "noise", scope{})
	tasks := b.Space.Tasks()
	if b.Space.Parts {
		tasks = []string{""}
	}
	var wants []want
	for i, task := range tasks {
		w := positive(m.Spread[i], hyper.Range{Low: 1e-4, High: 10}, hyper.Range{Low: 3e-3, High: 1}, hyper.Range{Low: 0.01, High: 0.8})
		w.Start, w.Tail, w.Role = m.Spread[i]*min(max(b.nugget()/2, 0.03), 0.5), 3, hyper.Noise
		w.Key, w.valid.Low = join("noise", task), 0
		// Even in the logarithm, most of the prior would lie on noise too slight to matter, and few
		// rows could not rule that out. Exact data soon outweigh the knee.
		if !b.givenNoise {
			w.Knee = m.Spread[i] / 2
		}
		wants = append(wants, w)
	}
	sds := each(c.quantities("sd", wants...), func(q quantity) *graph.Node { return q.at(b.here) })
	transformed := given
	if m.LogRatio != nil { // a row's own noise is in y's units
		transformed = given.Mul(m.LogRatio.Mul(m.Likelihood[likelihood.PowerColumn].Plus(-1)).Exp())
	}
	m.Noise = b.byTask(sds).Square().Add(transformed.Square())
	m.Likelihood[likelihood.NoiseColumn] = m.Noise
	switch {
	case m.Latent:
		m.Noise = given.Square()
	case !m.Noise.Free():
		m.NoiseFactor = b.Const(1)
	case len(sds) == 1 && sds[0].Shape() == graph.Scalar && !b.givenNoise:
		m.NoiseFactor = sds[0].Square()
	}
	return c.finish()
}
