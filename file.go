package krig

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/modelfile"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
)

// A header is the first part of a model file. The data follow, column after column, then the
// rows' origins, and then the lower half of any noise covariance, row after row.
type header struct {
	// Format is 0 in the first, which has no column of sides and no origins, and under the log
	// transform holds the logarithms of the values and their relative noise.
	Format         int           `json:"format,omitempty"`
	Dataset        dataset       `json:"dataset"`
	Rows           int           `json:"rows"`
	CovarianceRows int           `json:"covariance_rows,omitempty"`
	Members        []savedMember `json:"members"`
	Summary        Summary       `json:"summary"`
}

type savedMember struct {
	savedProcess
	Given   formulas       `json:"given"`
	Average bool           `json:"average,omitempty"`
	Draws   []savedProcess `json:"draws,omitempty"`
}

type savedProcess struct {
	solver.Method
	Jitter float64  `json:"jitter"`
	Weight float64  `json:"weight"`
	Fitted formulas `json:"fitted"`
	// Kept is in the third format and later.
	Kept *solver.Value `json:"likelihood,omitempty"`
}

// formulas are a kernel with its transform and likelihood, a mean and a noise.
type formulas [3]string

func spell(s cov.Spec) formulas {
	return formulas{s.Pipe().String(), s.Mean.String(), s.Noise.String()}
}

func (p *process) saved(weight float64) savedProcess {
	return savedProcess{p.method, p.jitter, weight, spell(p.spec), p.kept}
}

// Save writes the model and its data in a form that every later release can load.
func (m *Model) Save(w io.Writer) error {
	d := m.dataset
	h := header{Format: modelfile.Version, Dataset: *d, Rows: d.data.Len(), CovarianceRows: len(d.covariance), Summary: m.Summary()}
	for _, e := range m.members {
		saved := savedMember{savedProcess: e.mode.saved(e.weight), Given: spell(e.asked.Spec), Average: e.asked.average}
		for _, draw := range e.draws {
			saved.Draws = append(saved.Draws, draw.saved(draw.weight))
		}
		h.Members = append(h.Members, saved)
	}
	return modelfile.Write(w, h, slices.Concat(d.data, [][]float64{d.origins}, d.covariance)...)
}

// LoadOptions say how to load a model. The zero value suits most uses.
type LoadOptions struct {
	Threads int // 0 for one on each processor
	// Kernels holds any [kernel.Func] that the model was fitted with.
	Kernels []kernel.Kernel
}

// Load reads what [Model.Save] wrote.
func Load(r io.Reader, o LoadOptions) (*Model, error) {
	var h header
	numbers, err := modelfile.Read(r, &h)
	if err != nil {
		return nil, err
	}
	if !h.unpack(numbers) {
		return nil, modelfile.ErrDamaged
	}
	d := h.Dataset
	h.Dataset = *d.stacked()
	l := loader{o, &h, h.Dataset.sample()}
	m := &Model{dataset: &h.Dataset, summary: h.Summary, threads: parallel.Threads(o.Threads)}
	for _, saved := range h.Members {
		e, err := l.member(saved)
		if err != nil {
			return nil, err
		}
		m.members = append(m.members, e)
	}
	return d.whole(m), nil
}

type loader struct {
	LoadOptions
	*header
	sample *cov.Sample
}

func (l loader) member(saved savedMember) (e *member, err error) {
	e = &member{weight: saved.Weight, asked: request{average: saved.Average}}
	if e.asked.Spec, err = l.parse(saved.Given); err != nil {
		return nil, fmt.Errorf("the model file's formula: %w", err)
	}
	if e.mode, err = l.process(saved.savedProcess); err != nil {
		return nil, err
	}
	for _, draw := range saved.Draws {
		p, err := l.process(draw)
		if err != nil {
			return nil, err
		}
		e.draws = append(e.draws, weighted{p, draw.Weight})
	}
	return e, nil
}

func (l loader) process(saved savedProcess) (p *process, err error) {
	if l.Format == 0 && saved.Points != nil {
		saved.Points = append(saved.Points, make([]float64, len(slices.Concat(saved.Points[:min(1, len(saved.Points))]...))))
	}
	spec, err := l.parse(saved.Fitted)
	if err == nil {
		p, err = newProcess(&l.Dataset, l.sample, spec, saved.Method, saved.Jitter)
	}
	if err != nil {
		return nil, fmt.Errorf("the model file's formula: %w", err)
	}
	if len(p.problem.Params) > 0 || p.problem.Family.Split != l.Dataset.Space.Parts || !(p.jitter >= 0) || !l.Dataset.fits(saved.Points) || !method.Known(saved.Method) {
		return nil, modelfile.ErrDamaged
	}
	if p.kept = saved.Kept; p.kept != nil && (p.problem.Latent || !p.kept.Trend.Fits(len(p.problem.Model.Basis))) {
		return nil, modelfile.ErrDamaged
	}
	return p, nil
}

func (l loader) parse(texts formulas) (cov.Spec, error) {
	functions := map[string]any{}
	for _, k := range l.Kernels {
		if n := syntax.Handle(k).Node(); n != nil {
			n.Walk(func(n *syntax.Node) {
				if _, ok := n.Attached.(cov.Func); ok {
					functions[n.Args[0].Text] = n.Attached
				}
			})
		}
	}
	var nodes [3]*syntax.Node
	for i, text := range texts {
		n, err := syntax.Parse(text)
		if err != nil {
			return cov.Spec{}, err
		}
		nodes[i] = n.Rewrite(func(n *syntax.Node) *syntax.Node {
			if n.Text == "custom" && len(n.Args) > 0 {
				n.Attached = functions[n.Args[0].Text]
			}
			return n
		})
	}
	spec := cov.Spec{Kernel: nodes[0], Mean: nodes[1], Noise: nodes[2]}
	if l.Dataset.Log {
		spec.Transform = syntax.NewName("log")
	}
	return spec.Piped()
}

// unpack gives the dataset its numbers, and reports whether all is consistent.
func (h *header) unpack(numbers []float64) bool {
	d, sp, side := &h.Dataset, h.Dataset.Space, h.CovarianceRows
	columns := sp.Side() + 2
	if h.Format == 0 {
		columns = sp.Side()
	}
	if h.Rows < 1 || side < 0 || max(h.Rows, side) > len(numbers) || len(numbers) != h.Rows*columns+side*(side+1)/2 {
		return false
	}
	if len(h.Members) == 0 || len(d.Targets) == 0 || len(sp.Inputs) == 0 || slices.ContainsFunc(numbers, missing) {
		return false
	}
	for range columns {
		d.data, numbers = append(d.data, numbers[:h.Rows:h.Rows]), numbers[h.Rows:]
	}
	if h.Format == 0 {
		d.fromFirstFormat()
	}
	d.data, d.origins = d.data[:sp.Side()+1], d.data[sp.Side()+1]
	for i := range side {
		d.covariance, numbers = append(d.covariance, numbers[:i+1]), numbers[i+1:]
	}
	counts := func(column []float64, low, high int) bool {
		return !slices.ContainsFunc(column, func(v float64) bool { return v != math.Trunc(v) || v < float64(low) || v >= float64(high) })
	}
	for j, in := range sp.Inputs {
		if in.Category() && !counts(d.data[j], 0, len(in.Levels)) {
			return false
		}
	}
	task := sp.Index(sp.Task)
	return counts(d.data[sp.Row()], -1, side) && counts(d.data[sp.Side()], -1, 2) &&
		(len(d.Labels) == 0 || len(d.Labels) > 1 && counts(d.data[sp.Y()], 0, len(d.Labels))) &&
		(d.Circle == nil || d.Circle.Period > 0) && (d.splitting() == nil || sp.Task == "") &&
		(sp.Task == "" || task >= 0 && sp.Inputs[task].Category()) &&
		(len(d.Targets) == 1 || len(d.Targets) == len(sp.Tasks()))
}

// fromFirstFormat adds the columns that it lacks, and undoes its transform.
func (d *dataset) fromFirstFormat() {
	n, values, noise := d.data.Len(), d.data[d.Space.Y()], d.data[d.Space.Noise()]
	d.data = append(d.data, make([]float64, n), slices.Repeat([]float64{-1}, n))
	for i := 0; d.Log && i < n; i++ {
		values[i] = math.Exp(values[i])
		noise[i] *= values[i]
	}
}

// fits reports whether inducing points, if there are any, have the shape of the data.
func (d *dataset) fits(sites space.Data) bool {
	return sites == nil || len(sites) == len(d.data) && sites.Len() > 0 &&
		!slices.ContainsFunc(sites, func(column []float64) bool { return len(column) != sites.Len() }) &&
		slices.Max(sites[d.Space.Row()]) < 0
}
