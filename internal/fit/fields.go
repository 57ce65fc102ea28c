package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig/internal/solver"
)

// fitFields frees the weights of fields. It alternates between fitting them and
// learning from them how smooth each field is, which only an affordable stage does.
func (r *run) fitFields(ctx context.Context, st *stage, s solver.Solver, p point) (point, error) {
	rounds, steps := 3, p.search.Evaluations
	if r.draft {
		rounds = 2
	}
	if st.cost > 2*affordable {
		rounds = 1
	}
	for round := range rounds {
		if err := r.probe(ctx, st, s, p.values); err != nil {
			return p, err
		}
		for _, f := range r.problem.Fields {
			if round > 0 {
				f.Learn(p.values)
			}
			f.Apply(r.problem.Params)
		}
		p.search = r.newSearch(false)
		p.search.Tolerance, p.search.Evaluations = max(0.005, 1e-5*float64(st.size), 1e-4*float64(st.size-wellKnown)), steps
		if round < rounds-1 {
			p.search.Tolerance, p.search.Evaluations = 5*p.search.Tolerance, min(steps, 50)
		}
		var err error
		if p, err = r.descend(r.objective(ctx, st, s, nil), p); err != nil {
			return p, err
		}
	}
	return p, nil
}

// probe measures how much the data say about each field: the curvature of the
// likelihood along a random direction.
func (r *run) probe(ctx context.Context, st *stage, s solver.Solver, values []float64) error {
	here, there := make([]float64, len(values)), make([]float64, len(values))
	if _, err := s.Evaluate(ctx, solver.Setting{Params: values, Jitter: r.jitter}, here); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(r.Seed, 0))
	for _, f := range r.problem.Fields {
		const size = 0.05 // the root mean square of the change, in steps
		moved := slices.Clone(values)
		for k, power := range f.Power {
			moved[f.First+k] += math.Copysign(size*f.Step/math.Sqrt(power*float64(len(f.Power))), random.Float64()-0.5)
		}
		if _, err := s.Evaluate(ctx, solver.Setting{Params: moved, Jitter: r.jitter}, there); err != nil {
			return err
		}
		curvature := 0.0
		for i := range moved {
			curvature += (there[i] - here[i]) * (moved[i] - values[i]) * st.whole * st.share / (size * size)
		}
		f.Information = max(curvature, 0.01*float64(st.size)) / (f.Step * f.Step)
	}
	return nil
}
