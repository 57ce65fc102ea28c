package steer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/acquire"
	"github.com/krig/krig/internal/words"
)

// A requirement keeps a measured column from low to high.
type requirement struct {
	name      string
	low, high float64
}

// parseRequirements returns one requirement for each column that some texts name.
func parseRequirements(texts []string) (all []requirement, err error) {
	for _, text := range texts {
		inequalities, err := parseInequalities(text)
		if err != nil {
			return nil, optionsf("the requirement %q: %w", text, err)
		}
		for _, q := range inequalities {
			if len(q.names) > 1 || q.weights[0] == 0 {
				return nil, optionsf("the requirement %q: it must compare one measured column with a number", text)
			}
			i := words.Match(q.names[0], requiredNames(all))
			if i < 0 {
				i = len(all)
				all = append(all, requirement{q.names[0], math.Inf(-1), math.Inf(1)})
			}
			r, from, to := &all[i], q.low/q.weights[0], q.high/q.weights[0]
			r.low = max(r.low, min(from, to))
			r.high = min(r.high, max(from, to))
			if !(r.low < r.high) {
				return nil, optionsf("the requirement %q leaves %s no room; give a range, as in 1 <= %[2]s <= 2", text, r.name)
			}
		}
	}
	return all, nil
}

func requiredNames(all []requirement) (names []string) {
	for _, r := range all {
		names = append(names, r.name)
	}
	return names
}

// met reports whether a measurement meets the requirement. A missing one does not.
func (r requirement) met(v float64) bool { return r.low <= v && v <= r.high }

// A condition is a requirement, and what a model holds of its column.
type condition struct {
	requirement
	*belief
}

// chances returns the logarithm of the probability that each point meets all the requirements.
func (s *search) chances(ctx context.Context, points []point) ([]float64, error) {
	total := make([]float64, len(points))
	for _, c := range s.conditions {
		low, high := c.inward(c.low), c.inward(c.high)
		chances, err := c.each(ctx, points, func(v *view, i int) float64 {
			return acquire.LogBetween(v.mean[i], math.Sqrt(v.variance[i]), low, high)
		})
		if err != nil {
			return nil, err
		}
		floats.Add(total, chances)
	}
	return total, nil
}

// eligible returns those of some points that more likely than not meet the requirements. If
// none does, it returns the one that is likeliest to, and false. Points that break a limit on
// the inputs are left out, unless all do.
func (s *search) eligible(ctx context.Context, points []point) (kept []point, found bool, err error) {
	if slices.ContainsFunc(points, func(p point) bool { return s.obeys(p.x) }) {
		points = slices.DeleteFunc(slices.Clone(points), func(p point) bool { return !s.obeys(p.x) })
	}
	chances, err := s.chances(ctx, points)
	if err != nil {
		return nil, false, err
	}
	for i, chance := range chances {
		if chance >= math.Log(0.5) {
			kept = append(kept, points[i])
		}
	}
	if kept == nil {
		return []point{points[floats.MaxIdx(chances)]}, false, nil
	}
	return kept, true, nil
}
