// Package selector turns candidates and a score into weights. The kernels of auto, of search
// and of a fill are all chosen here, and differ only in their candidates and their score.
package selector

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/parallel"
)

// A Candidate is a model that may be tried.
type Candidate[M any] struct {
	// Name tells candidates apart. Of several with one name, a pool keeps the best.
	Name string
	// Prior is the logarithm of its prior odds: 0 for the simplest, and less for the others.
	Prior float64
	Model M
}

// A Score tries a model, and returns it as fitted with the logarithm of its evidence. A
// held-out score is put in the same units: nats, for so many independent measurements. A model
// that is not worth keeping scores −Inf.
type Score[M any] func(ctx context.Context, model M) (fitted M, evidence float64, err error)

// A Scored is a candidate that has been tried.
type Scored[M any] struct {
	Candidate[M]
	Evidence float64
	Weight   float64 // its posterior probability
}

// Odds returns the logarithm of the posterior odds.
func (s Scored[M]) Odds() float64 { return s.Prior + s.Evidence }

// A Pool holds the candidates that have been tried. The zero Pool is empty.
type Pool[M any] struct {
	ranked []Scored[M]
	err    error
}

// Try scores candidates, so many side by side, and adds them to the pool. It reports whether
// another candidate now leads. One that fails is left out; see [Pool.Err].
func (p *Pool[M]) Try(ctx context.Context, threads parallel.Threads, score Score[M], candidates ...Candidate[M]) (overtaken bool) {
	scored, errs := make([]Scored[M], len(candidates)), make([]error, len(candidates))
	// The score hears of the end of ctx, and may still have something to give.
	_ = threads.For(context.WithoutCancel(ctx), len(candidates), func(_, i int) {
		scored[i].Candidate = candidates[i]
		scored[i].Model, scored[i].Evidence, errs[i] = score(ctx, candidates[i].Model)
	})
	empty, leader := p.Len() == 0, p.Best().Name
	for i, s := range scored {
		p.err = cmp.Or(p.err, errs[i])
		if errs[i] == nil && s.Evidence > math.Inf(-1) {
			p.add(s)
		}
	}
	return p.Len() > 0 && (empty || p.Best().Name != leader)
}

func (p *Pool[M]) add(s Scored[M]) {
	i := slices.IndexFunc(p.ranked, func(old Scored[M]) bool { return old.Name == s.Name })
	switch {
	case i < 0:
		p.ranked = append(p.ranked, s)
	case s.Odds() > p.ranked[i].Odds():
		p.ranked[i] = s
	}
	slices.SortStableFunc(p.ranked, func(a, b Scored[M]) int { return cmp.Compare(b.Odds(), a.Odds()) })
	odds := make([]float64, len(p.ranked))
	for i, s := range p.ranked {
		odds[i] = s.Odds()
	}
	weights, _ := Weights(odds)
	for i, w := range weights {
		p.ranked[i].Weight = w
	}
}

// Len counts the candidates that were kept.
func (p *Pool[M]) Len() int { return len(p.ranked) }

// Err returns the error of the first candidate that failed.
func (p *Pool[M]) Err() error { return p.err }

// Has reports whether a candidate of some name was kept.
func (p *Pool[M]) Has(name string) bool {
	return slices.ContainsFunc(p.ranked, func(s Scored[M]) bool { return s.Name == name })
}

// Best returns the most probable candidate, or the zero value if there is none.
func (p *Pool[M]) Best() (best Scored[M]) {
	if p.Len() > 0 {
		best = p.ranked[0]
	}
	return best
}

// Ranked returns the candidates with their weights, the most probable first.
func (p *Pool[M]) Ranked() []Scored[M] { return slices.Clone(p.ranked) }

// Weights turns logarithms of odds into probabilities. It also returns the logarithm of the
// odds' sum.
func Weights(odds []float64) (weights []float64, total float64) {
	total = floats.LogSumExp(odds)
	for _, v := range odds {
		weights = append(weights, math.Exp(v-total))
	}
	return weights, total
}
