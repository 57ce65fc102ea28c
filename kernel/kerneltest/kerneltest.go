// Package kerneltest checks that a kernel is a valid covariance, and that it works
// throughout krig. It is for krig's own kernels, and for those of [kernel.Func].
package kerneltest

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig"
	"github.com/krig/krig/formula"
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/exact"
	"github.com/krig/krig/internal/solver/lowrank"
	"github.com/krig/krig/internal/solver/solvertest"
	"github.com/krig/krig/internal/solver/statespace"
	"github.com/krig/krig/internal/solver/vecchia"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/kernel"
)

// Everywhere runs [Check] in 1 to 5 dimensions and on the sphere, for a kernel that names
// no columns.
func Everywhere(t *testing.T, k kernel.Kernel) {
	t.Helper()
	all := []string{"x", "y", "z", "u", "v"}
	for _, columns := range [][]string{all[:1], all[:2], all[:3], all[:4], all, {"lon", "lat"}} {
		t.Run(strings.Join(columns, ","), func(t *testing.T) { Check(t, k, columns...) })
	}
}

// Check tests a kernel at random parameters, on random points with the given columns.
// Columns named lon and lat lie on the sphere, one named group is a category with the
// levels a, b and c, and others run from −2 to 3.
//
// It checks symmetry, positive definiteness, the diagonal and single pairs against the
// full matrix, the solvers' gradients against differences, and that the kernel comes
// back unchanged from its formula and from a model file.
func Check(t testing.TB, k kernel.Kernel, columns ...string) {
	t.Helper()
	const rows = 37
	spec := solvertest.Spec(t, "", "constant", "")
	spec.Kernel = syntax.Handle(k).Node()
	if spec.Kernel == nil {
		t.Fatal("auto is not a kernel to check")
	}
	sp, data := solvertest.Data(rows, 1, columns...)
	p := solvertest.Problem(t, spec, sp, data)
	for seed := range uint64(3) {
		checkMatrix(t, p, solvertest.Params(p, seed))
	}
	at := solver.Setting{Params: solvertest.Params(p, 3), Jitter: 1e-3}
	checkSolvers(t, p, at)
	checkFormula(t, k, p, at.Params)
	checkFile(t, k, p, at.Params)
}

func checkMatrix(t testing.TB, p *solver.Problem, params []float64) {
	t.Helper()
	n, full := p.Len(), solvertest.Matrix(t, p, params, p.Data, p.Data)
	size := mat.Max(full)
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-10*size }
	diagonal := make([]float64, n)
	solvertest.Must(t, p.NewDense(1, false).Diagonal(t.Context(), diagonal, p.Cov, params, p.Points))
	for i := range n {
		j := (7*i + 3) % n
		if alone := solvertest.Matrix(t, p, params, p.Data.Slice(i, i+1), p.Data.Slice(j, j+1)).At(0, 0); !near(alone, full.At(i, j)) {
			t.Fatalf("pair (%d, %d) is %v alone and %v in a batch", i, j, alone, full.At(i, j))
		}
		if !near(diagonal[i], full.At(i, i)) {
			t.Fatalf("point %d has variance %v alone and %v in the full matrix", i, diagonal[i], full.At(i, i))
		}
		for j := range i {
			if !near(full.At(i, j), full.At(j, i)) {
				t.Fatalf("not symmetric: %v at (%d, %d) and %v opposite", full.At(i, j), i, j, full.At(j, i))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, full.RawMatrix().Data), false) || eigen.Values(nil)[0] < -1e-10*size {
		t.Fatalf("not positive semidefinite: an eigenvalue of %v beside entries of %v", eigen.Values(nil)[0], size)
	}
}

func checkSolvers(t testing.TB, p *solver.Problem, at solver.Setting) {
	t.Helper()
	dense := exact.New(p, 1)
	solvertest.CheckGradient(t, dense, p.Params, at)
	few, err := vecchia.New(t.Context(), p, at.Params, vecchia.Options{Neighbors: 6, Threads: 1})
	solvertest.Must(t, err)
	solvertest.CheckGradient(t, few, p.Params, at)

	sites, err := lowrank.Choose(t.Context(), p, at.Params, 7, 1)
	solvertest.Must(t, err)
	solvertest.CheckGradient(t, lowrank.NewInducing(p, sites, 1), p.Params, at)

	all, err := vecchia.New(t.Context(), p, at.Params, vecchia.Options{Neighbors: p.Len(), Threads: 1})
	solvertest.Must(t, err)
	got, err := all.Evaluate(t.Context(), at, nil)
	solvertest.Must(t, err)
	want, err := dense.Evaluate(t.Context(), at, nil)
	solvertest.Must(t, err)
	if !(math.Abs(got.NLML-want.NLML) <= 1e-8*(1+math.Abs(want.NLML))) {
		t.Errorf("with all neighbours the NLML is %v, and exactly it is %v", got.NLML, want.NLML)
	}

	if (statespace.Kind{}).Check(p, solver.Method{}) != nil {
		return
	}
	got, err = statespace.New(p, 1).Evaluate(t.Context(), at, nil)
	solvertest.Must(t, err)
	if !(math.Abs(got.NLML-want.NLML) <= 1e-8*(1+math.Abs(want.NLML))) {
		t.Errorf("in state-space form the NLML is %v, and exactly it is %v", got.NLML, want.NLML)
	}
}

// checkFormula binds the fitted formula, as values and as starts, to other data.
func checkFormula(t testing.TB, k kernel.Kernel, p *solver.Problem, params []float64) {
	t.Helper()
	if again, err := formula.Kernel(k.String()); err != nil || again.String() != k.String() {
		t.Errorf("%s reads back as %s (%v)", k, again, err)
	}
	want := solvertest.Matrix(t, p, params, p.Data, p.Data)
	for _, how := range []cov.Spelling{cov.Stored, cov.Warm} {
		spec := p.Spell(params, how)
		if spec.Kernel.Find("custom") == nil { // text cannot hold a Go function
			spec.Kernel = solvertest.Spec(t, spec.Kernel.String(), "", "").Kernel
		}
		again := solvertest.Problem(t, spec, p.Space, p.Data.Slice(0, 20))
		if how == cov.Stored && len(again.Params) > 0 {
			t.Fatalf("%s leaves %s free", spec.Kernel, again.Params[0].Key)
		}
		if got := solvertest.Matrix(t, again, again.Params.Start(), p.Data, p.Data); !mat.EqualApprox(got, want, 1e-9) {
			t.Errorf("%s is another kernel than the one that it was written from", spec.Kernel)
		}
	}
}

func checkFile(t testing.TB, k kernel.Kernel, p *solver.Problem, params []float64) {
	t.Helper()
	table := krig.Table{{Name: "measured", Values: p.Data[p.Space.Y()]}}
	for j, in := range p.Space.Inputs {
		table = append(table, krig.Column{Name: in.Name, Values: p.Data[j]})
		if in.Category() {
			table[j+1].Values = nil
			for _, level := range p.Data[j] {
				table[j+1].Text = append(table[j+1].Text, in.Levels[int(level)])
			}
		}
	}
	fixed := kernel.Kernel(p.Spell(params, cov.Stored).Kernel.Handle())
	model, err := krig.Fit(t.Context(), table, krig.Options{Y: []string{"measured"}, X: p.Space.Names(), Kernel: fixed})
	solvertest.Must(t, err)
	var file bytes.Buffer
	solvertest.Must(t, model.Save(&file))
	loaded, err := krig.Load(&file, krig.LoadOptions{Kernels: []kernel.Kernel{k}})
	solvertest.Must(t, err)
	want, err := model.Predict(t.Context(), table, krig.PredictOptions{})
	solvertest.Must(t, err)
	got, err := loaded.Predict(t.Context(), table, krig.PredictOptions{})
	solvertest.Must(t, err)
	if !floats.Equal(slices.Concat(got.Mean, got.SDObs), slices.Concat(want.Mean, want.SDObs)) {
		t.Error("the loaded model predicts otherwise than the saved one")
	}
}
