package cov

import (
	"fmt"
	"maps"
	"slices"

	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/internal/words"
)

// builder returns what binds the kernel of a name, or nil.
func builder(name string) func(*call) *term { return registry()[name] }

// registry holds every kernel. It is a function because kernels that wrap others
// refer back to it.
func registry() map[string]func(*call) *term {
	return map[string]func(*call) *term{
		"rbf":       rbf.bind,
		"matern12":  matern12.bind,
		"matern32":  matern32.bind,
		"matern52":  matern52.bind,
		"matern":    matern.bind,
		"rq":        rationalQuadratic.bind,
		"wendland":  wendland.bind,
		"spherical": spherical.bind,
		"gibbs":     gibbs,
		"paciorek":  paciorek,

		"wavelet": wavelet,

		"periodic": periodic,
		"cycle":    harmonicCycle,
		"cosine":   cosine,
		"spectral": nil, // see expand

		"constant":   constant,
		"white":      white,
		"linear":     linear,
		"polynomial": polynomial,
		"brownian":   brownian,
		"trend":      trend,
		"tasks":      tasks,
		"custom":     custom,

		"exp":         exponential,
		"changepoint": changepoint,
		"additive":    additive,
		"deep":        deep,
		"mirror":      mirror,
		"rotate":      rotate,
		"shift":       shift,
		"symmetric":   symmetric,
	}
}

// Kernels names every kernel.
func Kernels() []string { return slices.Sorted(maps.Keys(registry())) }

// wrapped returns the parts of a kernel's formula that are kernels too.
func wrapped(n *syntax.Node) []*syntax.Node {
	count := map[string]int{"exp": 1, "changepoint": 2, "additive": len(n.Args), "deep": 1, "mirror": 1, "rotate": 1, "shift": 1, "symmetric": 1}[n.Text]
	if n.Kind == syntax.Operator {
		count = len(n.Args)
	}
	return n.Args[:min(count, len(n.Args))]
}

// CheckNames finds the first kernel in a formula that does not exist.
func CheckNames(n *syntax.Node) error {
	if n.Kind == syntax.Operator && len(n.Settings) > 0 {
		return n.Errorf("kernels that are joined by %s have no setting %q; give it to one of them", n.Text, n.Settings[0].Name.Text)
	}
	if n.Kind == syntax.Call || n.Kind == syntax.Name {
		if _, ok := registry()[n.Text]; !ok {
			return n.Errorf("no kernel %q; %s", n.Text, words.Hint(n.Text, Kernels()))
		}
	}
	for _, k := range wrapped(n) {
		if err := CheckNames(k); err != nil {
			return err
		}
	}
	return nil
}

// label names the kernels from left to right: rbf, rbf2 and so on.
func (b *binder) label(n *syntax.Node, seen map[string]int) {
	if n.Kind == syntax.Call || n.Kind == syntax.Name {
		b.labels[n] = n.Text
		if seen[n.Text]++; seen[n.Text] > 1 {
			separator := ""
			if last := n.Text[len(n.Text)-1]; last >= '0' && last <= '9' {
				separator = "_" // matern32_2
			}
			b.labels[n] += fmt.Sprint(separator, seen[n.Text])
		}
	}
	for _, k := range wrapped(n) {
		b.label(k, seen)
	}
}

// expand copies a kernel's formula, with spectral written out and sums of sums
// flattened.
func expand(n *syntax.Node) *syntax.Node {
	if err := CheckNames(n); err != nil {
		panic(err)
	}
	if n.Text == "spectral" && n.Kind != syntax.String {
		n = spectral(n)
	}
	c := *n
	c.Args = nil
	for _, k := range wrapped(n) {
		if k = expand(k); k.Is("+") && n.Is("+") || k.Is("*") && n.Is("*") {
			c.Args = append(c.Args, k.Args...)
		} else {
			c.Args = append(c.Args, k)
		}
	}
	c.Args = append(c.Args, n.Args[len(wrapped(n)):]...)
	return &c
}
