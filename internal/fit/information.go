package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/hyper"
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

// The terms that estimate the information: at least so many, and so many for each parameter. A dear
// stage has more, for about the cost of half an evaluation.
const fewestTerms, termsEach = 400, 3

// leastCurvature stands in where the data say nothing, and keeps a step there to about 1.
const leastCurvature = 0.1

// curvature suits [optimize.LBFGS].
func (o *objective) curvature(u []float64) ([][]float64, error) {
	if err := o.inform(u); err != nil || o.information == nil {
		return nil, err
	}
	curvature := o.fitter.prior.Precision(o.information, o.share)
	for i, row := range curvature {
		row[i] += leastCurvature / (o.stride(i) * o.stride(i))
	}
	return curvature, nil
}

// stride is a large step in a variable. That of a period is the phase gained across all the data,
// but a cycle that soon forgets its phase has a far wider peak: about as wide as a hundred
// terms could place it.
func (o *objective) stride(i int) float64 {
	p := o.fitter.prior.Set[i]
	if p.Scale != hyper.Frequency || o.information == nil {
		return 1
	}
	width := math.Sqrt(float64(o.fitter.problem.Len()) / 100 / (o.information[i][i] + 1e-300))
	return min(max(1, width), max(1, 0.05*p.Variable(o.values[i])))
}

// stale is how far a variable may move before the information is found again. That takes a pass
// for each parameter, so with many it waits longer.
func (o *objective) stale() float64 {
	const many = 12
	if len(o.suited) > many {
		return 1.5
	}
	return 0.7
}

// inform finds the information of all the rows at the variables that were last evaluated, unless
// it is known nearby. It leaves none if a covariance is singular.
func (o *objective) inform(u []float64) error {
	if o.information != nil && floats.Distance(u, o.informedAt, math.Inf(1)) < o.stale() {
		return nil
	}
	o.information, o.informedAt = nil, u
	information, err := o.measure(u)
	if errors.Is(err, linalg.ErrSingular) {
		return nil
	}
	for i, row := range information {
		if math.IsNaN(row[i] - row[i]) {
			return nil
		}
	}
	o.information = information
	return err
}

func (o *objective) prepareTerms() (err error) {
	l, isLatent := o.solver.(*latent.Solver)
	if o.terms != nil && !isLatent {
		return nil
	}
	t, options := &terms{problem: o.problem}, solver.Options{Params: o.suited, Threads: o.threads, After: o.solver}
	if isLatent {
		t.problem, t.scores = l.Linearised()
	}
	if o.exact {
		options.Params = o.values
	}
	count, neighbors := max(fewestTerms, termsEach*len(o.suited), o.Terms/(2*len(o.suited))), 0
	if count > 4*fewestTerms && len(o.problem.Terms) > 1 && len(o.problem.Fields) == 0 && !isLatent { // few neighbours hide a long scale under a short one
		neighbors = o.Neighbors
	}
	t.innovator, t.problem, t.factor, err = method.Innovator(o.ctx, t.problem, count, neighbors, options)
	t.factor *= o.whole
	o.terms = t
	return err
}

// A jacobian finds the rows of J by differences.
type jacobian struct {
	*objective
	u, values []float64
	here      []solver.Innovation
	scores    []float64
}

// informer returns the solver, if it is the one to ask for the information. On a smooth kernel in
// several inputs, terms with few neighbours make a long ridge look much too short.
func (o *objective) informer() solver.Informer {
	if s, ok := o.solver.(solver.Informer); ok && s.InformsCheaply() && o.share == 1 && len(o.problem.Fields) == 0 {
		return s
	}
	return nil
}

func (o *objective) measure(u []float64) (information [][]float64, err error) {
	if s := o.informer(); s != nil {
		return s.Information(o.ctx, o.fitter.at(o.fitter.prior.Values(u)))
	}
	if err := o.prepareTerms(); err != nil {
		return nil, err
	}
	j := jacobian{objective: o, u: u, values: o.fitter.prior.Values(u)}
	if j.here, err = j.innovations(j.values); err != nil {
		return nil, err
	}
	if o.terms.scores != nil {
		j.scores = o.terms.scores(j.values)
	}
	rows, ripples := make([][]float64, len(u)), make([][][]float64, len(o.problem.Fields))
	for k, field := range o.problem.Fields {
		if ripples[k], err = j.fieldRows(rows[field.First:], field); err != nil {
			return nil, err
		}
	}
	for k := range rows {
		if rows[k] != nil {
			continue
		}
		if rows[k], err = j.along([]int{k}, []float64{1}); err != nil {
			return nil, err
		}
	}
	information = products(rows)
	for k, field := range o.problem.Fields {
		for i, row := range products(ripples[k]) {
			floats.Add(information[field.First+i][field.First:][:len(row)], row)
		}
	}
	return information, nil
}

// products returns those of each row with each.
func products(rows [][]float64) [][]float64 {
	if rows == nil {
		return nil
	}
	a, product := linalg.FromRows(rows), linalg.NewLower(len(rows))
	_ = linalg.AddProduct(context.Background(), 1, product, a, a, 1) // only a context can make it fail
	return product.Symmetric().Rows()
}

func (j *jacobian) innovations(values []float64) ([]solver.Innovation, error) {
	return j.terms.innovator.Innovations(j.ctx, j.fitter.at(values), j.likelihood.Trend.Beta)
}

// along returns the change of J's entries as some variables move at some rates. Each term has
// two, or three with a score.
func (j *jacobian) along(places []int, rates []float64) (entries []float64, err error) {
	params, moved := j.fitter.prior.Set, slices.Clone(j.values)
	step := params[places[0]].Inwards(j.u[places[0]], 1e-4)
	for k, i := range places {
		moved[i], _ = params[i].Value(j.u[i] + step*rates[k])
	}
	there, err := j.innovations(moved)
	if err != nil {
		return nil, err
	}
	var scores []float64
	if j.scores != nil {
		scores = j.terms.scores(moved)
	}
	for i, term := range j.here {
		scale := math.Sqrt(j.terms.factor*term.Weight) / step
		entries = append(entries, scale*(there[i].Error-term.Error)/term.SD, scale*math.Sqrt2*(there[i].SD/term.SD-1))
		if scores != nil { // if the terms are of a sample of the rows, these are of one as large
			row := int(term.Row) * len(scores) / j.terms.problem.Len()
			entries = append(entries, scale*(scores[row]-j.scores[row]))
		}
	}
	return entries, nil
}
