package kernel

import (
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/syntax"
)

// Sum adds kernels.
func Sum(first Kernel, rest ...Kernel) Kernel { return join("+", first, rest) }

// Product multiplies kernels. Only one of them has a free sd.
func Product(first Kernel, rest ...Kernel) Kernel { return join("*", first, rest) }

func join(op string, first Kernel, rest []Kernel) Kernel {
	if len(rest) == 0 {
		return first
	}
	return Kernel(syntax.NewOperator(op, nodes(append([]Kernel{first}, rest...))...).Handle())
}

// Scale multiplies the covariance by a number.
func Scale(factor float64, k Kernel) Kernel {
	return Product(Kernel(syntax.NewNumber(factor).Handle()), k)
}

// Power multiplies a kernel by itself.
func Power(k Kernel, n int) Kernel {
	return Kernel(syntax.NewOperator("^", k.node(), syntax.NewNumber(float64(n))).Handle())
}

// Exp is the exponential of a kernel.
func Exp(k Kernel) Kernel { return call("exp", []Kernel{k}) }

// Changepoint fades from one kernel to another along a column. Its settings are at and
// width.
func Changepoint(before, after Kernel, column string) Kernel {
	return call("changepoint", []Kernel{before, after}, column)
}

// Additive sums the products of up to order kernels, with an sd for each order. One
// kernel alone stands for a copy of itself on each of its columns.
func Additive(order int, kernels ...Kernel) Kernel {
	return call("additive", kernels).count("order", order)
}

// Deep is a deep Gaussian process of so many layers. The last is k, and each before it moves
// the columns by a Gaussian process, which predictions average over.
func Deep(k Kernel, layers int, columns ...string) Kernel {
	return call("deep", []Kernel{k}, columns...).count("layers", layers)
}

// Mirror makes the function even in each column, about the setting centre.
func Mirror(k Kernel, columns ...string) Kernel { return call("mirror", []Kernel{k}, columns...) }

// Rotate makes the function repeat so many times around the setting centre, in the
// plane of two columns.
func Rotate(k Kernel, folds int, columns ...string) Kernel {
	return call("rotate", []Kernel{k}, columns...).count("folds", folds)
}

// Shift averages the function with its copies one period either way, which makes it
// roughly periodic.
func Shift(k Kernel, column string) Kernel { return call("shift", []Kernel{k}, column) }

// Symmetric makes the function invariant under the finite group that some linear maps
// of the columns generate, about the setting centre.
func Symmetric(k Kernel, maps []mat.Matrix, columns ...string) Kernel {
	list := &syntax.Node{Kind: syntax.List}
	for _, m := range maps {
		list.Args = append(list.Args, syntax.NewNumbers(mat.DenseCopyOf(m).RawMatrix().Data...))
	}
	return call("symmetric", []Kernel{k}, columns...).set("maps", list)
}
