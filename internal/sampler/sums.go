package sampler

import (
	"context"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/statespace"
	"github.com/krig/krig/internal/space"
)

// manyTerms is the size of a sum whose pairs cost more than its points' neighbours do.
const manyTerms = 30_000

// SumVariances returns the variances of some sums of the function, under the posterior of a
// problem that has no parameters.
func SumVariances(ctx context.Context, p *solver.Problem, posterior solver.Posterior, at space.Data, sums []solver.Sum, threads parallel.Threads) ([]float64, error) {
	summer, able := posterior.(solver.Summer)
	_, linear := posterior.(*statespace.Posterior)
	for _, sum := range sums {
		if len(sum.Weights) > manyTerms && p.Local && !linear {
			able = false
		}
	}
	if !able {
		sparse, err := byNeighbours(ctx, p, posterior, threads)
		if err != nil {
			return nil, err
		}
		summer = sparse
	}
	return summer.SumVariances(ctx, p.Prepare(at), sums)
}
