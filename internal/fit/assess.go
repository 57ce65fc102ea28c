package fit

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/syntax"
)

// assess gives a result its likelihood on all the data, its evidence, its intervals and
// its warnings. The Hessian comes from the stage curved.
func (r *run) assess(ctx context.Context, result *Result, curved *stage, top point) error {
	params, final, likelihood := r.problem.Params, r.best.stage, r.best.likelihood
	whole := result.Method.rung(r.Data.Len())
	if final != nil && final.rung == whole && whole.name == Vecchia && final.cost > affordable && slices.Equal(r.best.values, top.values) {
		result.leeway = tolerable / 5 * float64(r.Data.Len()) // other neighbours are not worth a pass
	} else {
		var err error
		if final == nil || final.rung != whole || r.adapts(whole) {
			if final, err = r.newStage(ctx, whole, top.values); err != nil {
				return err
			}
		}
		if likelihood, err = final.solver.Evaluate(ctx, solver.Setting{Params: top.values, Jitter: r.jitter}, nil); err != nil {
			return err
		}
	}
	if slack := likelihood.Slack / float64(r.Data.Len()); slack > 5*tolerable {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the %s solver leaves out much of this kernel (%.2g nats per row), so the fit is too smooth; raise its size, or use the solver vecchia", result.Method.Solver, slack))
	}
	u := params.Variables(top.values)
	result.NLML, result.Evidence = likelihood.NLML, -likelihood.NLML-r.trendCharge(likelihood.Trend)
	moving := r.moving()
	for i, p := range params {
		penalty, _ := p.Penalty(u[i])
		result.Evidence -= penalty
	}
	for _, f := range r.problem.Fields {
		result.Evidence -= f.Charge()
	}
	result.Intervals = make([][2]float64, len(params))
	if len(moving) == 0 {
		return nil
	}
	hessian, err := r.hessian(ctx, curved, u, moving)
	if err != nil {
		return err
	}
	charge, sds, saddle := laplace(hessian, params, moving)
	result.Evidence -= charge
	for k, i := range moving {
		low, _ := params[i].Value(u[i] - 1.96*sds[k])
		high, _ := params[i].Value(u[i] + 1.96*sds[k])
		result.Intervals[i] = [2]float64{params[i].Bounds.Clamp(min(low, high)), params[i].Bounds.Clamp(max(low, high))}
	}
	result.Warnings = append(result.Warnings, r.doubts(result, u, moving, sds, saddle && curved.rung == final.rung)...)
	return nil
}

// moving lists the parameters that are not the weights of fields.
func (r *run) moving() (moving []int) {
	for i, p := range r.problem.Params {
		if p.Role != hyper.Weight {
			moving = append(moving, i)
		}
	}
	return moving
}

// trendCharge is what the mean's coefficients cost in log evidence, under a prior that
// lets each explain about the data's whole spread.
func (r *run) trendCharge(t solver.Trend) (charge float64) {
	basis, spread := r.problem.Points.Basis, r.problem.Spread
	for j, h := range basis {
		if power := floats.Dot(h, h) / float64(len(h)); power > 0 {
			s := spread[j*len(spread)/len(basis)]
			charge += math.Log1p(t.Precision(j)*s*s/power) / 2
		}
	}
	return charge
}

// hessian returns that of the whole objective in some of the variables, from
// differences of the gradient.
func (r *run) hessian(ctx context.Context, st *stage, u []float64, moving []int) (*mat.SymDense, error) {
	const step = 1e-3
	slopes, steps := make([][]float64, len(moving)+1), make([]float64, len(moving))
	quiet := &run{Job: r.Job, problem: r.problem, jitter: r.jitter} // these points are not candidates
	if _, err := quiet.objective(ctx, st, st.solver, nil)(u, nil); err != nil {
		return nil, err
	}
	err := r.each(ctx, st, len(slopes), func(s solver.Solver, k int) error {
		moved := slices.Clone(u)
		if k < len(moving) {
			p := r.problem.Params[moving[k]]
			span := p.Span(p.Bounds)
			steps[k] = math.Copysign(step, (span.Low+span.High)/2-u[moving[k]])
			moved[moving[k]] += steps[k]
		}
		slopes[k] = make([]float64, len(u))
		_, err := quiet.objective(ctx, st, s, nil)(moved, slopes[k])
		for i, p := range r.problem.Params { // the likelihood's part grows with the rows, and the priors' does not
			_, prior := p.Penalty(moved[i])
			slopes[k][i] = (slopes[k][i]-prior)/st.share + prior
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	h, base := mat.NewSymDense(len(moving), nil), slopes[len(moving)]
	for a, i := range moving {
		for b, j := range moving[:a+1] {
			if v := ((slopes[a][j]-base[j])/steps[a] + (slopes[b][i]-base[i])/steps[b]) / 2; !math.IsNaN(v - v) {
				h.SetSym(a, b, v)
			}
		}
	}
	return h, nil
}

// laplace returns what the parameters cost in log evidence, and the standard deviation
// of each variable. Along a direction that the data do not narrow, the posterior is the
// prior and the cost is nothing. It also reports a direction that curves clearly down.
func laplace(h *mat.SymDense, params hyper.Set, moving []int) (charge float64, sds []float64, saddle bool) {
	prior := make([]float64, len(moving)) // the sd of a normal with the prior's peak density
	for a, i := range moving {
		prior[a] = params[i].Width() / math.Sqrt(2*math.Pi)
		for b := range a + 1 {
			h.SetSym(a, b, h.At(a, b)*prior[a]*prior[b])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(h, true) {
		return 0, prior, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	sds, values := make([]float64, len(moving)), eigen.Values(nil)
	for k, curvature := range values {
		curvature = math.Abs(curvature) // an approximation's optimum lies a little way off
		charge += math.Log1p(curvature) / 2
		for a := range sds {
			sds[a] = math.Hypot(sds[a], prior[a]*vectors.At(a, k)/math.Sqrt(1+curvature))
		}
	}
	return charge, sds, values[0] < -50-0.01*values[len(values)-1]
}

// doubts says in plain words what is unsure about a fit.
func (r *run) doubts(result *Result, u []float64, moving []int, sds []float64, saddle bool) (warnings []string) {
	var vague []string
	for k, i := range moving {
		p, value := r.problem.Params[i], result.Values[i]
		span := p.Span(p.Bounds)
		switch {
		case min(u[i]-span.Low, span.High-u[i]) < 1e-3:
			side := "lower"
			if p.Bounds.High-value < value-p.Bounds.Low {
				side = "upper"
			}
			warning := fmt.Sprintf("%s is on its %s bound, %s", p.Key, side, syntax.FormatNumber(value, 3))
			if p.Role == hyper.Noise && side == "lower" {
				warning += "; the data look free of noise"
			}
			warnings, saddle = append(warnings, warning), false // an optimum on a bound may curve either way
		case sds[k] > 1.5 && p.Scale != hyper.Frequency:
			vague = append(vague, p.Key)
		}
	}
	if len(vague) > 0 {
		warnings = append(warnings, "the data do not determine "+strings.Join(vague, ", "))
	}
	if saddle {
		warnings = append(warnings, "the fit ended on a saddle, not at an optimum; try another seed or a simpler kernel")
	}
	if n := float64(r.Data.Len()); len(r.problem.Spread) == 1 && n > 2 && r.problem.Noise.Free() && r.problem.Cov.Free() {
		s := r.problem.Spread[0]
		if gain := n/2*(math.Log(2*math.Pi*s*s)+1) - result.NLML; math.Abs(gain) < max(min(n/8, 5), 0.002*n) {
			warnings = append(warnings, "the fit explains nearly everything as noise, so its predictions are little more than the mean")
		}
	}
	return warnings
}

// rival warns of another optimum that is nearly as good, with a ridge in between.
func (r *run) rival(ctx context.Context, st *stage, optima []point) ([]string, error) {
	params := r.problem.Params
	for _, o := range optima[1:] {
		behind := o.value - optima[0].value
		if r.draft || behind > 1 || st.share < 1 {
			break
		}
		a, b := params.Variables(optima[0].values), params.Variables(o.values)
		middle, most := make([]float64, len(a)), 0
		for i := range a {
			if middle[i] = (a[i] + b[i]) / 2; math.Abs(a[i]-b[i]) > math.Abs(a[most]-b[most]) {
				most = i
			}
		}
		ridge, err := r.objective(ctx, st, st.solver, nil)(middle, nil)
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
