// Package param says what is known of a parameter before it is fitted: its value, a
// start, bounds, a prior, or that it is a function of position.
//
// All numbers are in the data's own units, and all spreads are standard deviations.
package param

import "github.com/krig/krig/internal/syntax"

// A Value describes a parameter. The zero Value leaves it to be fitted from a start
// and bounds that suit the data.
type Value syntax.Handle

func value(n *syntax.Node) Value { return Value(n.Handle()) }

// Fixed is a value that is not fitted, or one for each column.
func Fixed(values ...float64) Value { return value(syntax.NewNumbers(values...)) }

// Start adds a start to the search, or one for each column.
func Start(values ...float64) Value { return value(syntax.Free(syntax.NewNumbers(values...))) }

// Between bounds a fitted value.
func Between(low, high float64) Value {
	return value(syntax.Free(syntax.NewOperator("..", syntax.NewNumber(low), syntax.NewNumber(high))))
}

// LogNormal is a prior for a positive parameter.
func LogNormal(median, logSD float64) Value { return prior("lognormal", median, logSD) }

// Normal is a prior for a parameter of either sign.
func Normal(mean, sd float64) Value { return prior("normal", mean, sd) }

func prior(family string, centre, sd float64) Value {
	return value(syntax.Free(syntax.NewCall(family, syntax.NewNumber(centre), syntax.NewNumber(sd))))
}

// Linear is a linear function of some columns. Like [Poly], [Bumps] and [Field], it
// models the logarithm of a positive parameter, and without columns it takes those of
// its kernel.
func Linear(columns ...string) Value {
	return value(syntax.NewCall("linear", syntax.NewNames(columns...)...))
}

// Poly is a polynomial.
func Poly(degree int, columns ...string) Value { return counted("poly", degree, columns) }

// Bumps is a sum of Gaussian bumps with fitted heights, centres and widths.
func Bumps(count int, columns ...string) Value { return counted("bumps", count, columns) }

func counted(name string, count int, columns []string) Value {
	return value(syntax.NewCall(name, append([]*syntax.Node{syntax.NewNumber(float64(count))}, syntax.NewNames(columns...)...)...))
}

// Field is a smooth function that learns its own shape and smoothness.
func Field(columns ...string) Value {
	return value(syntax.NewCall("field", syntax.NewNames(columns...)...))
}

// Expr is the value of an expression such as "a*hypot(x, y) + b". Names that are not
// columns are fitted.
func Expr(expression string) Value {
	return value(syntax.NewCall("expr", &syntax.Node{Kind: syntax.String, Text: expression}))
}

// Each gives each column, or each task, a function of its own.
func Each(functions ...Value) Value {
	list := &syntax.Node{Kind: syntax.List}
	for _, f := range functions {
		if n := syntax.Handle(f).Node(); n != nil {
			list.Args = append(list.Args, n)
		}
	}
	return value(list)
}

// With describes one of a function's own parameters, such as an unknown of [Expr].
func (v Value) With(name string, setting Value) Value {
	n, s := syntax.Handle(v).Node(), syntax.Handle(setting).Node()
	if n == nil || s == nil {
		return v
	}
	return value(n.Set(name, s))
}
