// Package kernel builds covariance functions. Each constructor matches a name in the
// formula language, and [Kernel.With] takes the names of its settings:
//
//	kernel.Matern32("lon", "lat").With("length", param.Field())
//
// is matern32(lon, lat, length=field()). A kernel given no columns reads all the
// inputs. Below, r is the distance in units of the setting length, and every kernel is
// multiplied by sd². Mistakes are reported when the kernel meets its data.
package kernel

import (
	"github.com/krig/krig/internal/cov"
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/param"
)

// A Kernel is a covariance function, not yet tied to data. It never changes. The zero
// Kernel is [Auto].
type Kernel syntax.Handle

func (k Kernel) node() *syntax.Node {
	if n := syntax.Handle(k).Node(); n != nil {
		return n
	}
	return syntax.NewName("auto")
}

func call(name string, inner []Kernel, columns ...string) Kernel {
	return Kernel(syntax.NewCall(name, append(nodes(inner), syntax.NewNames(columns...)...)...).Handle())
}

func nodes(kernels []Kernel) []*syntax.Node {
	var all []*syntax.Node
	for _, k := range kernels {
		all = append(all, k.node())
	}
	return all
}

func (k Kernel) set(name string, value *syntax.Node) Kernel {
	return Kernel(k.node().Set(name, value).Handle())
}

func (k Kernel) count(name string, n int) Kernel { return k.set(name, syntax.NewNumber(float64(n))) }

// With describes one of the kernel's settings, such as "sd", "length" or "period". A sum, a
// product or a power has none of its own, and fitting one that was given any is an error.
func (k Kernel) With(setting string, v param.Value) Kernel {
	if n := syntax.Handle(v).Node(); n != nil {
		return k.set(setting, n)
	}
	return k
}

// A Metric says how a kernel measures distance.
type Metric string

// The metrics.
const (
	Iso  Metric = "iso"  // one length
	ARD  Metric = "ard"  // a length for each column; the default
	Full Metric = "full" // and a tilt for each pair of columns
)

// Metric sets the metric.
func (k Kernel) Metric(m Metric) Kernel { return k.set("metric", syntax.NewName(string(m))) }

// Warp makes the kernel read expressions of the inputs, such as "log(x)" or "x^a",
// after any columns that it has. Names that are not columns are fitted.
func (k Kernel) Warp(expressions ...string) Kernel {
	n := k.node().With()
	n.Args = n.Args[:len(n.Args):len(n.Args)]
	for _, e := range expressions {
		n.Args = append(n.Args, syntax.Handle(param.Expr(e)).Node())
	}
	return Kernel(n.Handle())
}

// String returns the kernel's formula.
func (k Kernel) String() string { return k.node().String() }

// Auto leaves the fit to pick among a few kernels that suit the data.
func Auto() Kernel { return Kernel{} }

// Search leaves the fit to search sums, products and change points.
func Search() Kernel { return Kernel(syntax.NewName("search").Handle()) }

// Func is a kernel of your own. The function gets two points, with a coordinate for
// each column, and the values of the positive parameters that [Kernel.With] names, in
// that order. It must be safe for concurrent use. It is differentiated numerically, so
// it is slower than the others. A model file holds its name alone.
func Func(name string, f func(a, b, params []float64) float64, columns ...string) Kernel {
	n := syntax.NewCall("custom", append([]*syntax.Node{{Kind: syntax.String, Text: name}}, syntax.NewNames(columns...)...)...)
	n.Attached = cov.Func(f)
	return Kernel(n.Handle())
}
