package lowrank

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/basis"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/memory"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// blockRows is how many rows are worked on at a time.
const blockRows = 32 * linalg.Side

// Features solves a kernel that has a fixed basis Φ, with V = Φ·√λ. One pass over the data
// sums ΦᵀΦ, and after that a step does not look at them.
type Features struct {
	*solver.Problem
	threads parallel.Threads
	basis   basis.Basis
	kept    []int32     // for each function, its place among those that touch data, or −1
	table   [][]float64 // describes those

	unit       sums    // for λ = 1 and a noise factor of 1
	precision  float64 // the sum of that noise's reciprocals
	program    *graph.Program
	a, scratch *linalg.Matrix
}

// FeaturesCost returns the operations in one step of a [Features] solver, or why it cannot
// solve a problem. Count is the number of functions, where the kernel leaves that open.
func FeaturesCost(p *solver.Problem, params []float64, count int) (float64, error) {
	switch {
	case p.Expansion == nil:
		return 0, errors.New("the features solver needs one wavelet kernel, or a sum of stationary rbf and Matérn kernels on the same one to three planar columns")
	case p.NoiseFactor == nil || p.Residual.Free():
		return 0, errors.New("the features solver needs noise that is known up to one factor, and a mean that is linear in its coefficients")
	}
	b := p.Expansion.Basis(params, p.Data, count)
	if b == nil {
		return 0, fmt.Errorf("the features solver takes at most %d wavelets; lower the depth", cov.MaxFeatures)
	}
	first := make([]int, b.Len())
	for m := range first {
		first[m] = b.First(m)
	}
	bytes, operations := linalg.SkylineCost(first)
	if 4*bytes > memory.Available() {
		return 0, fmt.Errorf("the features solver needs %.0f GB for %d functions; use fewer", math.Ceil(4*bytes/1e9), b.Len())
	}
	return 4 * operations, nil
}

// NewFeatures makes the pass over the data.
func NewFeatures(ctx context.Context, p *solver.Problem, params []float64, count int, threads parallel.Threads) (*Features, error) {
	if _, err := FeaturesCost(p, params, count); err != nil {
		return nil, err
	}
	e := p.Expansion
	s := &Features{Problem: p, threads: threads, basis: e.Basis(params, p.Data, count), program: graph.Compile(slices.Concat(e.Variances, scalars(p))...)}
	noise, residual := p.Own(params, p.Points)
	if floats.Scale(1/solver.At(params, p.Data.Slice(0, 1), p.NoiseFactor)[0][0], noise); !(floats.Min(noise) > 0) {
		return nil, errors.New("the features solver needs some noise in every row")
	}
	rows, rough := whitened(p.Points.Basis, residual, noise)
	s.unit = sums{a: linalg.NewSkyline(s.keep()), gram: solver.Gram(rows), rough: rough, rows: float64(p.Len()), noise: logSum(noise)}
	for i, v := range noise {
		noise[i], s.precision = 1/math.Sqrt(v), s.precision+1/v
	}
	return s, s.accumulate(ctx, rows, noise)
}

// scalars lists the noise factor, and the kernel's variance if the basis leaves some out.
func scalars(p *solver.Problem) []*graph.Node {
	if p.Expansion.Total == nil {
		return []*graph.Node{p.NoiseFactor}
	}
	return []*graph.Node{p.NoiseFactor, p.Expansion.Total}
}

// cells returns each point's coordinates, and the points of each cell of the basis.
func (s *Features) cells(d space.Data) (at func(row int32, x []float64) []float64, cells [][]int32) {
	columns := solver.At(nil, d, s.Expansion.Coordinates...)
	at = func(row int32, x []float64) []float64 {
		x = x[:0]
		for _, column := range columns {
			x = append(x, column[row])
		}
		return x
	}
	places, x := map[[basis.MaxDim]int]int{}, []float64(nil)
	for row := range int32(d.Len()) {
		x = at(row, x)
		place, ok := places[s.basis.Cell(x)]
		if !ok {
			place, places[s.basis.Cell(x)], cells = len(cells), len(cells), append(cells, nil)
		}
		cells[place] = append(cells[place], row)
	}
	return at, cells
}

// keep drops the functions that touch no data, and returns the skyline of the rest.
func (s *Features) keep() (first []int) {
	touched := make([]bool, s.basis.Len())
	at, cells := s.cells(s.Data)
	for _, rows := range cells {
		ids, _ := s.basis.At(at(rows[0], nil), nil, nil)
		for _, id := range ids {
			touched[id] = true
		}
	}
	var ids []int32
	before := make([]int, len(touched))
	for m, used := range touched {
		if s.kept, before[m] = append(s.kept, -1), len(ids); used {
			s.kept[m], ids, first = int32(len(ids)), append(ids, int32(m)), append(first, before[s.basis.First(m)])
		}
	}
	s.table = space.Data(s.basis.Describe()).Take(ids)
	return first
}

// patches cuts points into blocks within cells. Their values are those of Φ, times the
// scale for that part of the kernel unless it is nil.
func (s *Features) patches(d space.Data, scales [][]float64) (patches []patch) {
	at, cells := s.cells(d)
	for _, cell := range cells {
		all, _ := s.basis.At(at(cell[0], nil), nil, nil)
		ids := make([]int32, 0, len(all))
		for _, id := range all {
			if s.kept[id] >= 0 {
				ids = append(ids, s.kept[id])
			}
		}
		for rows := range slices.Chunk(cell, blockRows) {
			patches = append(patches, patch{rows, ids, func(ctx context.Context, threads parallel.Threads, part int) (*linalg.Matrix, error) {
				v := linalg.NewDense(len(rows), len(ids))
				return v, threads.Blocks(ctx, len(rows), linalg.Side, func(_, from, to int) {
					var all []int32
					var x, values []float64
					for i := from; i < to; i++ {
						x = at(rows[i], x)
						all, values = s.basis.At(x, all, values)
						v.SetRow(i, s.compact(all, values, scales, part))
					}
				})
			}})
		}
	}
	return patches
}

func (s *Features) compact(ids []int32, values []float64, scales [][]float64, part int) []float64 {
	row := values[:0]
	for k, id := range ids {
		if place := s.kept[id]; place >= 0 && scales != nil {
			row = append(row, values[k]*scales[part][place])
		} else if place >= 0 {
			row = append(row, values[k])
		}
	}
	return row
}

func (s *Features) accumulate(ctx context.Context, whitened [][]float64, weights []float64) error {
	s.unit.cross = linalg.NewDense(len(whitened), len(s.table[0]))
	patches, part := s.patches(s.Data, nil), linalg.NewLower(0)
	for k, c := range patches {
		v, err := c.values(ctx, s.threads, 0)
		if err != nil {
			return err
		}
		if size, _ := part.Dims(); size != len(c.ids) {
			part = linalg.NewLower(len(c.ids))
		}
		own, turned, cross := make([]float64, len(c.rows)), linalg.NewDense(len(c.ids), len(c.rows)), linalg.NewDense(len(whitened), len(c.ids))
		graph.Gather(own, weights, c.rows)
		v.SetScaled(v, own, nil)
		// Each of these fails only when ctx ends, and then does nothing.
		err = errors.Join(linalg.Transpose(ctx, s.threads, turned, v), linalg.AddProduct(ctx, s.threads, part, turned, turned, 1),
			linalg.AddProduct(ctx, s.threads, cross, pick(whitened, c.rows), turned, 1))
		if k+1 == len(patches) || &patches[k+1].ids[0] != &c.ids[0] {
			err = errors.Join(err, linalg.AddPart(ctx, s.threads, s.unit.a, part, c.ids))
			part.Zero()
		}
		if err != nil {
			return err
		}
		for j := range whitened {
			for i, id := range c.ids {
				s.unit.cross.Set(j, int(id), s.unit.cross.At(j, int(id))+cross.At(j, i))
			}
		}
	}
	return nil
}

// Clone implements [solver.Solver].
func (s *Features) Clone(threads parallel.Threads) solver.Solver {
	c := *s
	c.threads, c.a, c.scratch = threads, nil, nil
	return &c
}

// A state is the basis at some parameters.
type state struct {
	*solution
	machine *graph.Machine
	lambda  []float64
	factor  float64
}

func (s *Features) factorise(ctx context.Context, params []float64) (st state, err error) {
	m := len(s.table[0])
	st = state{machine: s.program.NewMachine(true), lambda: make([]float64, m)}
	st.machine.SetParams(params)
	st.machine.Load(graph.Rows{Columns: s.table, Index: graph.Range(nil, 0, m)})
	for _, term := range s.Expansion.Variances {
		floats.Add(st.lambda, st.machine.Cell(term).Value[:m])
	}
	st.factor = st.machine.Cell(s.NoiseFactor).Value[0]
	if s.a == nil {
		s.a = s.unit.a.Like()
	}
	scaled, roots, captured := s.unit, make([]float64, m), 0.0
	for i, v := range st.lambda {
		roots[i], captured = math.Sqrt(v/st.factor), captured+v*s.unit.a.At(i, i)
	}
	if total := s.Expansion.Total; total != nil {
		scaled.slack = max(0, st.machine.Cell(total).Value[0]*s.precision-captured) / (2 * st.factor)
	}
	scaled.a, scaled.cross, scaled.gram, scaled.noise = s.a, s.unit.cross.Like(), nil, s.unit.noise+s.unit.rows*math.Log(st.factor)
	scaled.a.SetScaled(s.unit.a, roots, roots)
	scaled.cross.SetScaled(s.unit.cross, slices.Repeat([]float64{1 / math.Sqrt(st.factor)}, len(s.unit.gram)), roots)
	for _, row := range s.unit.gram {
		scaled.gram = append(scaled.gram, floats.ScaleTo(make([]float64, len(row)), 1/st.factor, row))
	}
	st.solution, err = scaled.solve(ctx, s.threads)
	return st, err
}

// Evaluate implements [solver.Solver]. With μ the weights' mean, the slope of the NLML in
// log λ is (1 − A⁻¹ − μ²)/2 along the diagonal. That in the noise factor follows, because
// scaling every variance at once has a known effect.
func (s *Features) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	st, err := s.factorise(ctx, at.Params)
	if err != nil {
		return solver.Value{}, err
	}
	if gradient == nil {
		return st.value, nil
	}
	if s.scratch == nil {
		s.scratch = s.a.Like()
	}
	if err := linalg.InvertSkyline(ctx, s.threads, s.a, s.scratch); err != nil {
		return solver.Value{}, err
	}
	byLambda, byLogFactor := st.mean(), (s.unit.rows-st.value.Quadratic)/2-st.value.Slack
	for i, mu := range byLambda {
		byLog := (1 - s.a.At(i, i) - mu*mu) / 2
		byLambda[i], byLogFactor = byLog/st.lambda[i], byLogFactor-byLog
		if st.lambda[i]*s.unit.a.At(i, i) < 1e-12*st.factor { // it is lost in rounding, and adds nothing
			byLambda[i] = 0
		}
		if st.value.Slack > 0 {
			byLambda[i] -= s.unit.a.At(i, i) / (2 * st.factor)
		}
	}
	for _, term := range s.Expansion.Variances {
		floats.Add(st.machine.Cell(term).Sink()[:len(byLambda)], byLambda)
	}
	if st.machine.Cell(s.NoiseFactor).Sink()[0] += byLogFactor / st.factor; st.value.Slack > 0 {
		st.machine.Cell(s.Expansion.Total).Sink()[0] += s.precision / (2 * st.factor)
	}
	clear(gradient)
	st.machine.BackToParams(gradient)
	return st.value, nil
}

// Condition implements [solver.Solver].
func (s *Features) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	st, err := s.factorise(ctx, at.Params)
	if err != nil {
		return nil, err
	}
	s.a = nil
	scales := [][]float64{slices.Clone(st.lambda)}
	for _, term := range s.Expansion.Variances {
		scales = append(scales, st.machine.Cell(term).Value[:len(st.lambda)])
	}
	for _, scale := range scales {
		for i, v := range st.lambda {
			scale[i] /= math.Sqrt(v + 1e-300)
		}
	}
	at.Jitter = 0
	return newPosterior(ctx, &Posterior{Problem: s.Problem, solution: st.solution, threads: s.threads, at: at, patches: func(points *solver.Points) []patch {
		return s.patches(points.Data, scales)
	}})
}
