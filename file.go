package krig

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/fit"
	"github.com/krig/krig/internal/modelfile"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
)

// A header is the first part of a model file. The data follow, column after column, and
// then the lower half of any noise covariance, row after row.
type header struct {
	Dataset        dataset       `json:"dataset"`
	Rows           int           `json:"rows"`
	CovarianceRows int           `json:"covariance_rows,omitempty"`
	Members        []savedMember `json:"members"`
	Summary        Summary       `json:"summary"`
}

type savedMember struct {
	fit.Method
	Jitter float64   `json:"jitter"`
	Weight float64   `json:"weight"`
	Fitted [3]string `json:"fitted"` // kernel, mean and noise
	Given  [3]string `json:"given"`
}

func spell(s cov.Spec) [3]string {
	return [3]string{s.Kernel.String(), s.Mean.String(), s.Noise.String()}
}

// Save writes the model and its data in a form that every later release can load.
func (m *Model) Save(w io.Writer) error {
	d := m.dataset
	h := header{Dataset: *d, Rows: d.data.Len(), CovarianceRows: len(d.covariance), Summary: m.Summary()}
	for _, e := range m.members {
		h.Members = append(h.Members, savedMember{e.Method, e.Jitter, e.Weight, spell(e.spec), spell(e.given)})
	}
	return modelfile.Write(w, h, slices.Concat(d.data, d.covariance)...)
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
	m, sample := &Model{dataset: &h.Dataset, summary: h.Summary, threads: parallel.Threads(o.Threads)}, h.Dataset.sample()
	for _, saved := range h.Members {
		e := &member{Method: saved.Method, Jitter: saved.Jitter, Weight: saved.Weight}
		var errs [2]error
		e.spec, errs[0] = o.parse(saved.Fitted)
		e.given, errs[1] = o.parse(saved.Given)
		if err = cmp.Or(errs[:]...); err == nil {
			err = e.bind(m.dataset, sample)
		}
		if err != nil {
			return nil, fmt.Errorf("the model file's formula: %w", err)
		}
		if len(e.problem.Params) > 0 || !(e.Jitter >= 0) || e.Solver == fit.Vecchia && e.Neighbors < 1 || !h.Dataset.fits(e.Sites) {
			return nil, modelfile.ErrDamaged
		}
		m.members = append(m.members, e)
	}
	return m, nil
}

func (o LoadOptions) parse(formulas [3]string) (cov.Spec, error) {
	functions := map[string]any{}
	for _, k := range o.Kernels {
		if n := syntax.Handle(k).Node(); n != nil {
			n.Walk(func(n *syntax.Node) {
				if _, ok := n.Attached.(cov.Func); ok {
					functions[n.Args[0].Text] = n.Attached
				}
			})
		}
	}
	var nodes [3]*syntax.Node
	for i, text := range formulas {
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
	return cov.Spec{Kernel: nodes[0], Mean: nodes[1], Noise: nodes[2]}, nil
}

// unpack gives the dataset its numbers, and reports whether all is consistent.
func (h *header) unpack(numbers []float64) bool {
	d, sp, side := &h.Dataset, h.Dataset.Space, h.CovarianceRows
	if h.Rows < 1 || side < 0 || max(h.Rows, side) > len(numbers) || len(numbers) != h.Rows*(sp.Row()+1)+side*(side+1)/2 {
		return false
	}
	if len(h.Members) == 0 || len(d.Targets) == 0 || len(sp.Inputs) == 0 || slices.ContainsFunc(numbers, missing) {
		return false
	}
	for range sp.Row() + 1 {
		d.data, numbers = append(d.data, numbers[:h.Rows:h.Rows]), numbers[h.Rows:]
	}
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
	return counts(d.data[sp.Row()], -1, side) && (sp.Task == "" || task >= 0 && sp.Inputs[task].Category()) &&
		(len(d.Targets) == 1 || len(d.Targets) == len(sp.Tasks()))
}

// fits reports whether inducing points, if there are any, have the shape of the data.
func (d *dataset) fits(sites space.Data) bool {
	return sites == nil || len(sites) == len(d.data) && sites.Len() > 0 &&
		!slices.ContainsFunc(sites, func(column []float64) bool { return len(column) != sites.Len() }) &&
		slices.Max(sites[d.Space.Row()]) < 0
}
