package solver

import "context"

// An Innovator is a solver that writes the likelihood as a product of one normal density for
// each row, given the rows before it. How those densities move with the parameters is the
// Fisher information.
type Innovator interface {
	// Innovations returns the terms for given coefficients of the mean. They are the same terms,
	// in the same order, at any setting.
	Innovations(ctx context.Context, at Setting, beta []float64) ([]Innovation, error)
}

// An Innovation is a term of a likelihood.
type Innovation struct {
	Row    int32
	Weight float64 // how many terms it stands for
	// Error is the row's value less its prediction from earlier rows, and SD the standard
	// deviation of that.
	Error, SD float64
}

// A Curver is a solver that has the Hessian of NLML, with any transform's share, in the variables
// that a fit searches.
type Curver interface {
	Hessian(ctx context.Context, at Setting) ([][]float64, error)
}

// An Informer is a solver that can estimate the Fisher information from all its rows, in the
// variables that a fit searches.
type Informer interface {
	// InformsCheaply reports whether that costs less than an evaluation.
	InformsCheaply() bool
	Information(ctx context.Context, at Setting) ([][]float64, error)
}

// Sites are normal stand-ins for a likelihood that is not normal: a value for each row, and
// the variance of its noise, which is positive.
type Sites struct{ Y, Variance []float64 }

// A Smoother is a solver that works on K + diag(d) for any d. A Newton step or a sweep of
// expectation propagation is one call, and calls often follow one another at the same
// parameters.
type Smoother interface {
	// Smooth is [Solver.Evaluate] with sites in place of the rows' values and noise. The gradient
	// takes the sites as fixed. The result has precisions if they or a gradient were asked for.
	Smooth(ctx context.Context, at Setting, sites Sites, precisions bool, gradient []float64) (Smoothed, error)
}

// Smoothed is a likelihood of sites, and its slopes in them. With C = K + diag(d), the function's
// posterior at row i has the mean Yᵢ − dᵢ·Alphaᵢ and the variance dᵢ − dᵢ²·Precisionᵢ.
type Smoothed struct {
	Value
	Alpha     []float64 // C⁻¹·(Y − offset − H·β), the slope of NLML in Y
	Precision []float64 // the diagonal of C⁻¹; the slope of NLML in d is (Precision − Alpha²)/2
}
