package fit

import (
	"context"
	"math"
	"slices"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
)

// affordable is the cost of the dearest stage on which a draft is polished, or a Hessian
// taken.
const affordable = 0.25

// climb polishes the best optima on each later rung. It returns the winner, and the stage
// to take its Hessian on.
func (r *run) climb(ctx context.Context, rungs []rung, st *stage, optima []point) (top point, curved *stage, err error) {
	fields, curved := len(r.problem.Fields) > 0, st
	for k, repeats := 0, 0; k < len(rungs); k++ {
		g := rungs[k]
		// Neighbours have brought a draft close, so it needs only a touch of the exact solver.
		touch := r.draft && !r.close && g.name == Exact && st.name == Vecchia
		last, previous := k == len(rungs)-1, st
		switch {
		case len(r.problem.Params) == 0, k == 0 && !last && g == st.rung && (!fields || !r.draft || rungs[1].name != Exact):
			continue
		case r.draft && k > 0 && (r.cost(g) > affordable || touch && fields):
			continue
		}
		if g != st.rung || r.adapts(g) {
			if st, err = r.newStage(ctx, g, optima[0].values); err != nil {
				return top, nil, err
			}
		}
		if st.cost <= affordable && !touch {
			curved = st
		}
		optima = contenders(optima, previous, st, fields || r.draft)
		if k == 1 && previous.share < 0.25 && st.cost <= affordable && len(r.problem.Terms) > 1 && !fields && !r.draft {
			if optima, err = r.withTurned(ctx, st, optima); err != nil {
				return top, nil, err
			}
		}
		for i := range optima {
			search := optima[i].search.Rescaled(st.share / previous.share)
			search.Evaluations = min(r.steps, max(12, int(60/st.cost)))
			search.Tolerance = max(1e-5, 2e-6*float64(st.size)*min(1, st.cost/0.05))
			if r.draft || !last {
				search.Tolerance = max(0.01, 5*search.Tolerance)
			}
			if i > 0 && !last && st.size > wellKnown { // a rival that is slow to come good is seldom one
				search.Evaluations = min(search.Evaluations, 30)
			}
			if touch {
				search.Evaluations = max(4, int(0.3/st.cost))
			}
			if moves := len(r.problem.Params); !fields && st.cost > affordable && float64(moves)*curved.cost < 2*st.cost {
				// Where steps are dear, a Hessian from a cheap stage saves most of them.
				h, err := r.hessian(ctx, curved, r.problem.Params.Variables(optima[i].values), r.moving())
				if err != nil {
					return top, nil, err
				}
				h.ScaleSym(st.share, h)
				search.Know(h, 2*st.share/curved.share)
			}
			optima[i].search = search
		}
		if optima, err = r.polish(ctx, st, optima); err != nil {
			return top, nil, err
		}
		if k > 0 && repeats < 3 && st.cost <= affordable && r.outgrew(st, optima[0].values) {
			rungs, repeats = slices.Insert(slices.Clone(rungs), k, g), repeats+1
		}
	}
	return optima[0], curved, nil
}

// outgrew reports whether a stage's neighbours were found under other lengths altogether.
// Among many inputs, neighbours hardly differ in one whose length was short. That length
// then seems not to matter, and drifts off until new neighbours call it back.
func (r *run) outgrew(st *stage, values []float64) bool {
	if st.name != Vecchia || len(r.Sample.Numeric()) <= 3 {
		return false
	}
	for i, p := range r.problem.Params {
		if was := st.values[i]; p.Role == hyper.Length && was < p.Draws.High && values[i] > 10*was {
			return true
		}
	}
	return false
}

// withTurned adds the best optimum with one of its tilts turned far either way, twice at most.
// The direction of a weak term in a sum has several optima, and a small share of the
// likelihood can miss the best of them altogether.
func (r *run) withTurned(ctx context.Context, st *stage, optima []point) ([]point, error) {
	var turned []point
	f, params := r.objective(ctx, st, st.solver, nil), r.problem.Params
	for i, p := range params {
		for _, tilt := range []float64{-0.9, 0.9} {
			o := optima[0]
			if p.Scale != hyper.Tanh || math.Abs(o.values[i]-tilt) < 0.3 || len(turned) == 12 {
				continue
			}
			o.values = slices.Clone(o.values)
			o.values[i] = p.Bounds.Clamp(tilt)
			var err error
			if o.value, err = f(params.Variables(o.values), nil); err != nil {
				return nil, err
			}
			turned = append(turned, o)
		}
	}
	turned = ranked(turned)
	for len(turned) > 2 || len(turned) == 2 && turned[1].value > turned[0].value+tolerable*float64(st.size) {
		turned = turned[:len(turned)-1]
	}
	return append(optima[:min(len(optima), 4-len(turned))], turned...), nil
}

func (r *run) polish(ctx context.Context, st *stage, optima []point) ([]point, error) {
	err := r.each(ctx, st, len(optima), func(s solver.Solver, i int) (err error) {
		if len(r.problem.Fields) > 0 {
			optima[i], err = r.fitFields(ctx, st, s, optima[i])
		} else {
			optima[i], err = r.descend(r.objective(ctx, st, s, nil), optima[i])
		}
		return err
	})
	if optima = ranked(optima); err == nil && len(optima) == 0 {
		err = linalg.ErrSingular
	}
	return optima, err
}

// contenders keeps the optima that could come first on a better approximation.
func contenders(optima []point, from, to *stage, one bool) []point {
	most, margin := 3, 4+0.004*float64(from.size)
	if one || to.cost > affordable {
		most = 1
	} else if from == to {
		margin = 0.5
	}
	kept := optima[:1:1]
	for _, o := range optima[1:] {
		// Among many rows, near ties are most often places on one ridge.
		apart := float64(from.size)/from.share <= wellKnown || o.value > kept[len(kept)-1].value+1+float64(from.size)/5000
		if len(kept) < most && o.value < optima[0].value+margin && apart {
			kept = append(kept, o)
		}
	}
	return kept
}
