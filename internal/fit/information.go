package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/latent"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/solver"
)

// The likelihood is a product of normal densities, one for each row given those before it. If a
// term's error e and standard deviation σ change by de and dσ, it carries the information
// (de/σ)² + 2·(dσ/σ)². So the Fisher information is JᵀJ, where J holds those changes for each
// parameter. It is never indefinite, and a few hundred terms estimate it well enough to steer by.
//
// A latent model's terms are those of its sites. The likelihood's own parameters add each row's
// score as one more entry of J.

// terms gives the columns of J.
type terms struct {
	innovator solver.Innovator
	problem   *solver.Problem
	factor    float64 // from its rows to all of them
	scores    func(values []float64) []float64
}

// The terms that estimate the information: at least so many, and so many for each parameter.
const fewestTerms, termsEach = 400, 6

// leastCurvature stands in where the data say nothing, and keeps a step there to about 1.
const leastCurvature = 0.1

// curvature suits [optimize.LBFGS].
func (o *objective) curvature(u []float64) ([][]float64, error) {
	if err := o.inform(u); err != nil || o.information == nil {
		return nil, err
	}
	curvature := o.fitter.prior.Precision(o.information, o.share)
	for i, row := range curvature {
		row[i] += leastCurvature
	}
	return curvature, nil
}

// inform finds the information of all the rows at the variables that were last evaluated, unless
// it is known nearby. It leaves none if a covariance is singular.
func (o *objective) inform(u []float64) error {
	const nearby = 0.5
	if o.information != nil && floats.Distance(u, o.informedAt, math.Inf(1)) < nearby {
		return nil
	}
	o.information, o.informedAt = nil, u
	if err := o.prepareTerms(); err != nil {
		return err
	}
	j, err := o.changes(u)
	if errors.Is(err, linalg.ErrSingular) {
		return nil
	} else if err != nil {
		return err
	}
	rows, product := linalg.FromRows(j), linalg.NewLower(len(u))
	if err := linalg.AddProduct(o.ctx, 1, product, rows, rows, 1); err != nil {
		return err
	}
	information := product.Symmetric().Rows()
	for i, row := range information {
		if math.IsNaN(row[i] - row[i]) {
			return nil
		}
	}
	o.information = information
	return nil
}

func (o *objective) prepareTerms() (err error) {
	l, isLatent := o.solver.(*latent.Solver)
	if o.terms != nil && !isLatent {
		return nil
	}
	t, options := &terms{problem: o.problem}, solver.Options{Params: o.suited, Threads: 1, After: o.solver}
	if isLatent {
		t.problem, t.scores = l.Linearised()
	}
	if o.exact {
		options.Params = o.values
	}
	t.innovator, t.problem, t.factor, err = method.Innovator(o.ctx, t.problem, max(fewestTerms, termsEach*len(o.suited)), options)
	t.factor *= o.whole
	o.terms = t
	return err
}

// changes returns a row of J for each parameter, by differences.
func (o *objective) changes(u []float64) ([][]float64, error) {
	const step = 1e-4
	t, f, beta := o.terms, o.fitter, o.likelihood.Trend.Beta
	values := f.prior.Values(u)
	here, err := t.innovator.Innovations(o.ctx, f.at(values), beta)
	if err != nil {
		return nil, err
	}
	var scores []float64
	if t.scores != nil {
		scores = t.scores(values)
	}
	change := func(k int) (entries []float64, err error) {
		p, moved := f.prior.Set[k], slices.Clone(values)
		span := p.Span(p.Bounds)
		h := math.Copysign(step, (span.Low+span.High)/2-u[k])
		moved[k], _ = p.Value(u[k] + h)
		there, err := t.innovator.Innovations(o.ctx, f.at(moved), beta)
		if err != nil {
			return nil, err
		}
		for i, term := range here {
			scale := math.Sqrt(t.factor*term.Weight) / (h * term.SD)
			entries = append(entries, scale*(there[i].Error-term.Error), scale*math.Sqrt2*(there[i].SD-term.SD))
			if scores != nil {
				entries = append(entries, 0)
			}
		}
		if scores != nil {
			o.addScores(entries, here, scores, t.scores(moved), h)
		}
		return entries, nil
	}

	j := make([][]float64, len(u))
	for _, field := range o.problem.Fields {
		if err := fieldChanges(j, field, values, t.problem.Data, here, change); err != nil {
			return nil, err
		}
	}
	for k := range j {
		if j[k] != nil {
			continue
		}
		if j[k], err = change(k); err != nil {
			return nil, err
		}
	}
	return j, nil
}

// addScores sets the last of each term's three entries. If the terms are of a sample of the rows,
// it takes the scores of an even sample as large.
func (o *objective) addScores(entries []float64, terms []solver.Innovation, here, there []float64, step float64) {
	for i, term := range terms {
		row := int(term.Row) * len(here) / o.terms.problem.Len()
		entries[3*i+2] = math.Sqrt(o.terms.factor*term.Weight) * (there[row] - here[row]) / step
	}
}

// Errors returns the standardised error of each term of a normal model's likelihood, or of some
// thousands of them.
func (j *Job) Errors(ctx context.Context, r *Result) ([]float64, error) {
	const most = 20_000
	problem, err := solver.NewProblem(r.Model, j.Data)
	if err != nil {
		return nil, err
	}
	innovator, _, _, err := method.Innovator(ctx, problem, most, solver.Options{Params: r.Values, Threads: j.Threads})
	if err != nil {
		return nil, err
	}
	terms, err := innovator.Innovations(ctx, solver.Setting{Params: r.Values, Jitter: method.SearchJitter}, r.Beta)
	standardised := make([]float64, len(terms))
	for i, term := range terms {
		standardised[i] = term.Error / term.SD
	}
	return standardised, err
}
