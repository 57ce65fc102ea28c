package fit

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/cov"
)

// Another fits a formula at the best optimum that is not among some earlier fits of it, the first
// of which came from a global search. It returns nil if that search found no other.
func (j *Job) Another(ctx context.Context, spec cov.Spec, taken []*Result) (*Result, error) {
	first := taken[0]
	for _, optimum := range first.Optima {
		if isTaken(optimum.Values, taken) {
			continue
		}
		r, err := j.Fit(ctx, spec, Effort{From: optimum.Values})
		if err != nil {
			return nil, err
		}
		// On the whole likelihood, it may have slid into a better optimum or along a ridge.
		tied := func(other *Result) bool { return max(r.NLML-other.NLML, other.NLML-r.NLML) < basinTolerance }
		if r.Stopped || !isTaken(r.Values, taken) && !slices.ContainsFunc(taken, tied) {
			return r, nil
		}
	}
	return nil, nil
}

func isTaken(values []float64, taken []*Result) bool {
	return slices.ContainsFunc(taken, func(r *Result) bool {
		return floats.Distance(r.Params.Variables(values), r.Params.Variables(r.Values), 2) < bumpRadius
	})
}
