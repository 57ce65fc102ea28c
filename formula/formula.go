// Package formula reads kernels, means and noises from the text that the krig command
// takes. Its errors point at the character at fault.
package formula

import (
	"slices"
	"strings"

	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

// Kernel reads a formula such as "rbf(t) * periodic(t, period=1y)", or "auto" or
// "search". A transform and a likelihood may follow it, as in "matern32 | counts".
func Kernel(text string) (kernel.Kernel, error) {
	n, err := syntax.Parse(text)
	if err != nil || n.String() == "auto" {
		return kernel.Auto(), err
	}
	spec, err := cov.Spec{Kernel: n}.Piped()
	if name := spec.Kernel.String(); err == nil && name != "auto" && name != "search" {
		err = cov.CheckNames(spec.Kernel)
	}
	return kernel.Kernel(n.Handle()), err
}

// Mean reads a formula such as "linear" or "basis(1, sin(x))".
func Mean(text string) (mean.Mean, error) {
	n, err := syntax.Parse(text)
	if err != nil {
		return mean.Mean{}, err
	}
	if n.Kind != syntax.Number && !slices.Contains(cov.Means, n.Text) {
		err = n.Errorf("no mean %q; %s", n, words.Hint(n.Text, cov.Means))
	}
	return mean.Mean(n.Handle()), err
}

// Noise reads a standard deviation: "fit", a number, bounds such as "0.1..1", a prior,
// a start such as "~0.3", or a function of position such as "field()".
func Noise(text string) (param.Value, error) {
	if strings.TrimSpace(text) == "fit" {
		return param.Value{}, nil
	}
	text, free := strings.CutPrefix(strings.TrimSpace(text), "~")
	n, err := syntax.Parse(text)
	switch {
	case err != nil:
		return param.Value{}, err
	case free || n.Is("..") || n.Kind == syntax.Call && n.Text == "lognormal":
		n = syntax.Free(n)
	case n.Kind != syntax.Number && n.Kind != syntax.List && !slices.Contains(cov.Functions, n.Text):
		err = n.Errorf("expected fit, a number or a function of position, not %q; %s", n, words.Hint(n.Text, cov.Functions))
	}
	return param.Value(n.Handle()), err
}
