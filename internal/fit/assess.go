package fit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/method"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/syntax"
)

// worthKeeping is the cost of a pass above which a model keeps its fit's last one.
const worthKeeping = 0.1

// assess gives an estimate its likelihood on all the data, its evidence, its intervals and its
// warnings.
func (f *fitter) assess(ctx context.Context, e *Estimate, st *stage, best point) (err error) {
	params, likelihood := f.problem.Params, best.likelihood
	u, o := params.Variables(best.values), st.objective(ctx)
	if len(params) > 0 {
		if o.point = best; f.problem.Latent { // its solver must have the sites of this point
			_, err = o.at(u, make([]float64, len(u)))
		}
		if err = cmp.Or(err, o.inform(u)); err != nil {
			return err
		}
		e.Information = o.information
	}
	whole := method.Whole(f.problem, e.Method)
	known := len(params) > 0 && st.Same(whole)
	if !known || !st.exact && !f.Rough && whole.Neighbors == 0 { // other neighbours are not worth a pass
		if likelihood, err = f.likelihood(ctx, st, whole, best.values); err != nil {
			return err
		}
	}
	if len(params) > 0 && whole.Neighbors > 0 && !f.problem.Latent && f.jitter == method.SearchJitter && whole.Cost(f.problem) > worthKeeping {
		kept := likelihood
		kept.NLML -= f.problem.Jacobian(best.values, nil)
		e.Kept = &kept
	}
	e.NLML, e.Beta = likelihood.NLML, likelihood.Trend.Beta
	charge, sds := f.laplace(e.Information)
	e.Evidence = -e.NLML - trendCharge(f.problem, likelihood.Trend) - f.prior.Penalty(u, nil) - charge
	if hessian, err := f.hessian(ctx, st, best.values); err != nil {
		return err
	} else if hessian != nil {
		_, sds = f.laplace(hessian)
	}
	e.Intervals = make([][2]float64, len(params))
	for i, p := range params {
		low, _ := p.Value(u[i] - 1.96*sds[i])
		high, _ := p.Value(u[i] + 1.96*sds[i])
		e.Intervals[i] = [2]float64{p.Bounds.Clamp(min(low, high)), p.Bounds.Clamp(max(low, high))}
	}
	e.Warnings = append(e.Warnings, f.doubts(e, likelihood.Slack, sds)...)
	return nil
}

// hessian returns that of the likelihood of a formula that the user wrote, if it is cheap and the
// posterior's is positive definite. Fisher's information is its mean over all the data that the
// model might give, and on few rows those in hand can be far from that.
func (f *fitter) hessian(ctx context.Context, st *stage, values []float64) ([][]float64, error) {
	const mostWork = 0.03 // for an evaluation in each variable
	s, ok := st.solver.(solver.Curver)
	if !ok || f.Rough || f.Shrink || f.Work <= OneStart.Work || st.share < 1 || len(values) == 0 || float64(len(values))*st.cost > mostWork {
		return nil, nil
	}
	hessian, err := s.Hessian(ctx, f.at(values))
	if err != nil || factorise(f.prior.Precision(hessian, 1)) == nil {
		return nil, ctx.Err()
	}
	return hessian, nil
}

// likelihood evaluates an approximation that suits the values, on a given stage if that does.
func (f *fitter) likelihood(ctx context.Context, st *stage, a method.Approximation, values []float64) (_ solver.Value, err error) {
	if !st.Same(a) || !st.exact && !slices.Equal(st.suited, values) {
		if st, err = f.newStage(ctx, a, values); err != nil {
			return solver.Value{}, err
		}
	}
	likelihood, err := st.solver.Evaluate(ctx, f.at(values), nil)
	likelihood.NLML += f.problem.Jacobian(values, nil)
	return likelihood, err
}

// usualEffect is how far a covariate seldom moves log odds or a log rate, for one of its sds.
const usualEffect = 2.5

// trendCharge is what the mean's coefficients cost in log evidence, under a prior that lets each
// explain about the data's whole spread.
func trendCharge(p *solver.Problem, t solver.Trend) (charge float64) {
	basis := p.Points.Basis
	for j, h := range basis {
		if power := floats.Dot(h, h) / float64(len(h)); power > 0 {
			s := p.Spread[j*len(p.Spread)/len(basis)]
			charge += math.Log1p(t.Precision(j)*s*s/power) / 2
		}
		if p.Family.Discrete { // a slope that separates the rows would grow without limit, and cost nothing
			charge += t.Beta[j] * t.Beta[j] * stat.PopVariance(h, nil) / (2 * usualEffect * usualEffect)
		}
	}
	return charge
}

// laplace returns what the parameters cost in log evidence, and the standard deviation of each
// variable. Along a direction that the data do not narrow, the posterior is the prior and the
// cost is nothing.
func (f *fitter) laplace(information [][]float64) (charge float64, sds []float64) {
	if len(f.prior.Set) == 0 {
		return 0, nil
	}
	before, after := factorise(f.prior.Precision(nil, 0)), factorise(f.prior.Precision(information, 1))
	charge = hyper.LearningCharge * float64(len(f.problem.Fields))
	if information == nil || after == nil { // Schwarz's criterion
		after = before
		charge += float64(len(f.prior.Set)) * math.Log(float64(f.problem.Len())) / 2
	}
	for _, v := range after.Variances() {
		sds = append(sds, math.Sqrt(v))
	}
	return charge + (after.LogDet()-before.LogDet())/2, sds
}

// doubts says in plain words what is unsure about a fit.
func (f *fitter) doubts(e *Estimate, slack float64, sds []float64) (warnings []string) {
	const vagueSD = 1.5 // a factor of 20 either way, at 95%
	n := float64(f.problem.Len())
	if slack /= n; slack > 5*method.Tolerable {
		warnings = append(warnings, fmt.Sprintf(
			"the %s solver leaves out much of this kernel (%.2g nats per row), so the fit is too smooth; raise its size, or use the solver vecchia", e.Method.Solver, slack))
	}
	var vague []string
	for i, p := range f.problem.Params {
		u, span := p.Variable(e.Values[i]), p.Span(p.Bounds)
		switch {
		case p.Role == hyper.Weight || p.Role == hyper.Shape:
		case min(u-span.Low, span.High-u) < 1e-3:
			warnings = append(warnings, onBound(p, e.Values[i]))
		case sds[i] > vagueSD && p.Scale != hyper.Frequency && !f.Shrink: // a chosen model has spare lengths by design
			vague = append(vague, p.Key)
		}
	}
	if len(vague) > 0 {
		warnings = append(warnings, "the data do not determine "+strings.Join(vague, ", "))
	}
	if p := f.problem; len(p.Spread) == 1 && n > 2 && p.Noise.Free() && p.Cov.Free() && !p.Likelihood[likelihood.PowerColumn].Free() {
		gain := n/2*(math.Log(2*math.Pi*p.Spread[0]*p.Spread[0])+1) + p.Jacobian(e.Values, nil) - e.NLML
		if math.Abs(gain) < max(min(n/8, 5), 0.002*n) {
			warnings = append(warnings, "the fit explains nearly everything as noise, so its predictions are little more than the mean")
		}
	}
	return warnings
}

func onBound(p *hyper.Param, value float64) string {
	if p.Bounds.High-value < value-p.Bounds.Low {
		return fmt.Sprintf("%s is on its upper bound, %s", p.Key, syntax.FormatNumber(value, 3))
	}
	warning := fmt.Sprintf("%s is on its lower bound, %s", p.Key, syntax.FormatNumber(value, 3))
	if p.Role == hyper.Noise {
		warning += "; the data look free of noise"
	}
	return warning
}

// rival warns of another optimum that is nearly as good, with a ridge in between.
func (f *fitter) rival(ctx context.Context, st *stage, optima []point) ([]string, error) {
	params := f.problem.Params
	for _, o := range optima[1:] {
		behind := o.value - optima[0].value
		if behind > 1 || st.share < 1 {
			break
		}
		a, b := params.Variables(optima[0].values), params.Variables(o.values)
		middle, most := make([]float64, len(a)), 0
		for i := range a {
			middle[i] = (a[i] + b[i]) / 2
			if math.Abs(a[i]-b[i]) > math.Abs(a[most]-b[most]) {
				most = i
			}
		}
		ridge, err := st.objective(ctx).at(middle, nil)
		if err != nil {
			return nil, err
		}
		if ridge > o.value+0.5 && behind > 0.05 {
			return []string{fmt.Sprintf("another optimum is nearly as good (%.2g nats behind); it has %s = %s",
				behind, params[most].Key, syntax.FormatNumber(o.values[most], 3))}, nil
		}
	}
	return nil, nil
}
