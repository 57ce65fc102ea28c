package formula_test

import (
	"fmt"
	"testing"

	"github.com/krig/krig/formula"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

func check[T fmt.Stringer](t *testing.T, parse func(string) (T, error), text string, built T) {
	t.Helper()
	if read, err := parse(text); err != nil || read.String() != text || built.String() != text {
		t.Errorf("%s reads as %v (%v), and is built as %v", text, read, err, built)
	}
}

func TestTextAndConstructorsAgree(t *testing.T) {
	check(t, formula.Kernel, "search", kernel.Search())
	check(t, formula.Kernel, "linear(x, centre~normal(1, 2))", kernel.Linear("x").With("centre", param.Normal(1, 2)))
	check(t, formula.Mean, "poly(2, x)", mean.Poly(2, "x"))
	check(t, formula.Mean, `basis("1", "sin(x)")`, mean.Basis("1", "sin(x)"))
	check(t, formula.Mean, "bumps(2)", mean.Function(param.Bumps(2)))
}
