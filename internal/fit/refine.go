package fit

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/method"
)

// affordable is the cost of the dearest stage on which a fit is rough, or is polished more than
// once.
const affordable = 0.25

// refine polishes the best optima on each approximation in turn. It returns the winner, and the
// stage that it ended on.
func (f *fitter) refine(ctx context.Context, schedule []method.Approximation, st *stage, optima []point) (_ point, _ *stage, err error) {
	if len(f.problem.Params) == 0 {
		return optima[0], st, nil
	}
	for k, a := range schedule {
		last, previous := k == len(schedule)-1, st
		explored := k == 0 && f.Work > 0 && a.Same(st.Approximation)
		if explored && !last && (len(f.problem.Fields) == 0 || st.share < 1) || k > 0 && f.tooDear(a) {
			continue
		}
		if !a.Same(st.Approximation) || explored && !st.exact {
			if st, err = f.newStage(ctx, a, optima[0].values); err != nil {
				return point{}, nil, err
			}
		}
		optima = f.contenders(optima, previous, st)
		if k == 1 && previous.share < 0.25 {
			if optima, err = f.withTurned(ctx, st, optima); err != nil {
				return point{}, nil, err
			}
		}
		if optima, st, err = f.settle(ctx, st, optima, last); err != nil {
			return point{}, nil, err
		}
	}
	return optima[0], st, nil
}

// tooDear reports whether a rough fit should leave an approximation out. Fields take many steps on
// any stage, so for them a little less.
func (f *fitter) tooDear(a method.Approximation) bool {
	limit := affordable
	if len(f.problem.Fields) > 0 {
		limit /= 20
	}
	return f.Rough && a.Cost(f.problem) > limit
}

// settle polishes optima on a stage, and again on a new one for as long as they outgrow it.
func (f *fitter) settle(ctx context.Context, st *stage, optima []point, last bool) (_ []point, _ *stage, err error) {
	const mostRepeats = 3
	for repeats := 0; ; repeats++ {
		if optima, err = f.polish(ctx, st, optima, last); err != nil {
			return nil, nil, err
		}
		if repeats == mostRepeats || !st.outgrown(optima[0].values) {
			return optima, st, nil
		}
		if st, err = f.newStage(ctx, st.Approximation, optima[0].values); err != nil {
			return nil, nil, err
		}
	}
}

// outgrown is the one rule for finding neighbours, inducing points or features again within a
// stage: a length that mattered has changed several times over. Neighbours hardly differ in an
// input whose length was short, so that length seems not to matter, and drifts off until new
// neighbours call it back.
func (st *stage) outgrown(values []float64) bool {
	const factor = 3
	if st.exact || st.cost > affordable || len(st.problem.Fields) > 0 { // a field's level says little of its lengths
		return false
	}
	for i, p := range st.problem.Params {
		short, long := min(st.suited[i], values[i]), max(st.suited[i], values[i])
		if p.Role == hyper.Length && short < p.Draws.High && long > factor*short {
			return true
		}
	}
	return false
}

func (f *fitter) polish(ctx context.Context, st *stage, optima []point, last bool) ([]point, error) {
	// Where steps are dear, a few millionths of a nat for each row are not worth one.
	tolerance := max(1e-6, 5e-6*float64(st.Terms)*min(1, st.cost/0.05))
	if len(f.problem.Fields) > 0 {
		tolerance = max(0.02, 1e-4*float64(st.Terms)) // their last steps fit only noise
	}
	rounds := 1 // of learning the fields' priors, which later stages only need to follow
	if !f.learnt {
		rounds, f.learnt = 2, true
	}
	if f.Rough || !last {
		tolerance = max(0.03, 5*tolerance)
	}
	err := st.each(ctx, len(optima), func(o *objective, i int) (err error) {
		if len(f.problem.Fields) > 0 {
			optima[i], err = o.fitFields(optima[i], tolerance, rounds)
		} else {
			optima[i], err = o.descend(optima[i], tolerance, false)
		}
		return err
	})
	if optima = ranked(optima); err == nil && len(optima) == 0 {
		err = linalg.ErrSingular
	}
	return optima, err
}

// contenders keeps the optima that could come first on a better approximation.
func (f *fitter) contenders(optima []point, from, to *stage) []point {
	most, margin := 3, 4+0.004*float64(from.Terms)
	switch {
	case f.Rough || len(f.problem.Fields) > 0 || to.cost > affordable || to.Terms > 4*WellKnown:
		most = 1
	case from == to:
		margin = 0.5
	}
	kept := optima[:1:1]
	for _, o := range optima[1:] {
		// Among many rows, near ties are most often places on one ridge.
		apart := f.problem.Len() <= WellKnown || o.value > kept[len(kept)-1].value+1+float64(from.Terms)/WellKnown
		if len(kept) < most && o.value < optima[0].value+margin && apart {
			kept = append(kept, o)
		}
	}
	return kept
}

// withTurned adds the best optimum with one of its tilts turned far either way, twice at most.
// The direction of a weak term in a sum has several optima, and a small share of the likelihood
// can miss the best of them altogether.
func (f *fitter) withTurned(ctx context.Context, st *stage, optima []point) ([]point, error) {
	const far, mostTried, mostKept = 0.9, 12, 4
	if f.Rough || st.cost > affordable || len(f.problem.Terms) == 1 || len(f.problem.Fields) > 0 {
		return optima, nil
	}
	var turned []point
	o, params := st.objective(ctx), f.problem.Params
	for i, p := range params {
		for _, tilt := range []float64{-far, far} {
			if p.Scale != hyper.Tanh || math.Abs(optima[0].values[i]-tilt) < far/3 || len(turned) == mostTried {
				continue
			}
			values := slices.Clone(optima[0].values)
			values[i] = p.Bounds.Clamp(tilt)
			value, err := o.at(params.Variables(values), nil)
			if err != nil {
				return nil, err
			}
			turned = append(turned, point{values: values, value: value})
		}
	}
	turned = ranked(turned)
	for len(turned) > 2 || len(turned) == 2 && turned[1].value > turned[0].value+method.Tolerable*float64(st.Terms) {
		turned = turned[:len(turned)-1]
	}
	return append(optima[:min(len(optima), mostKept-len(turned))], turned...), nil
}
