// Package mean holds the mean functions. Their coefficients are estimated by
// generalised least squares, and predictions carry the uncertainty of that.
package mean

import (
	"github.com/krig/krig/internal/syntax"
	"github.com/krig/krig/param"
)

// A Mean is what the function tends to far from the data. The zero Mean is [Constant].
type Mean syntax.Handle

// Zero is 0 everywhere.
func Zero() Mean { return Mean(syntax.NewName("zero").Handle()) }

// Constant is one unknown level.
func Constant() Mean { return Mean(syntax.NewName("constant").Handle()) }

// Linear is a level and a slope along each column, or along each input if none is named.
func Linear(columns ...string) Mean { return Mean(param.Linear(columns...)) }

// Poly is a polynomial in the columns, or in all the inputs.
func Poly(degree int, columns ...string) Mean { return Mean(param.Poly(degree, columns...)) }

// Basis is a weighted sum of expressions such as "1", "x" and "sin(x)". It has no
// level unless "1" is among them.
func Basis(expressions ...string) Mean {
	n := syntax.NewCall("basis")
	for _, e := range expressions {
		n.Args = append(n.Args, &syntax.Node{Kind: syntax.String, Text: e})
	}
	return Mean(n.Handle())
}

// Function is a function of position, such as [param.Expr]. Its unknowns are fitted
// with the kernel's, and predictions take them as known.
func Function(f param.Value) Mean { return Mean(f) }

// String returns the mean's formula.
func (m Mean) String() string {
	if n := syntax.Handle(m).Node(); n != nil {
		return n.String()
	}
	return "constant"
}
