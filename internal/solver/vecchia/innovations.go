package vecchia

import (
	"context"
	"slices"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// Innovations implements [solver.Innovator], for a solver that is not latent.
func (s *Solver) Innovations(ctx context.Context, at solver.Setting, beta []float64) ([]solver.Innovation, error) {
	shares := make([][]solver.Innovation, len(s.chunks))
	err := s.Threads.For(ctx, len(s.chunks), func(worker, i int) {
		shares[i] = s.workers.Get(worker).innovations(s, &s.chunks[i], at, beta)
	})
	if err == nil && slices.ContainsFunc(shares, func(share []solver.Innovation) bool { return share == nil }) {
		err = linalg.ErrSingular
	}
	return slices.Concat(shares...), err
}

// innovations returns nil if a covariance is singular.
func (w *likelihoodWorker) innovations(s *Solver, c *chunk, at solver.Setting, beta []float64) (terms []solver.Innovation) {
	w.load(s, c, at, beta)
	for i := range c.batches {
		b := &c.batches[i]
		if !w.innovate(b, at.Jitter) {
			return nil
		}
		graph.Gather(w.v, w.values[len(beta)], w.slots)
		for m, row := range w.rows {
			own, standardised := len(b.slots)-(b.members-m)*lanes, simd.LaneDot(row, w.v)
			for lane, weight := range b.weight {
				if slot := b.slots[own+lane]; slot >= 0 && weight > 0 {
					sd := 1 / row[own+lane]
					terms = append(terms, solver.Innovation{Row: c.points[slot], Weight: weight, Error: standardised[lane] * sd, SD: sd})
				}
			}
		}
	}
	return terms
}
