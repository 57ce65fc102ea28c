package statespace

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A runs solver estimates the likelihood from runs of consecutive rows. They are spread over the
// whole series, so they show both what is quick and what is slow. Its posterior is that of all the rows.
type runs struct {
	whole, some *Solver
	rows        []int32 // of the whole problem
}

const runLength, fewestRuns = 128, 16

// rowsFor returns how many of n rows are worked on when some terms are wanted.
func rowsFor(terms, n int) int {
	rows := runLength * max(fewestRuns, terms/runLength)
	if terms == 0 || 2*rows > n {
		return n
	}
	return rows
}

func newRuns(whole *Solver, rows int) *runs {
	r, count := &runs{whole: whole}, rows/runLength
	slot := whole.Len() / count
	for k := range count {
		_, share := math.Modf(float64(k*k) * math.Phi) // even spacing would give a period aliases
		from := k*slot + int(share*float64(slot-runLength))
		for i := range runLength {
			r.rows = append(r.rows, int32(whole.series.row(from+i)))
		}
	}
	r.some = New(whole.On(whole.Data.Take(r.rows)), whole.threads)
	return r
}

func (r *runs) weight() float64 { return float64(r.whole.Len()) / float64(len(r.rows)) }

// Evaluate implements [solver.Solver].
func (r *runs) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	value, err := r.some.Evaluate(ctx, at, gradient)
	value.NLML *= r.weight()
	value.Quadratic *= r.weight()
	floats.Scale(r.weight(), gradient)
	return value, err
}

// Innovations implements [solver.Innovator].
func (r *runs) Innovations(ctx context.Context, at solver.Setting, beta []float64) ([]solver.Innovation, error) {
	terms, err := r.some.Innovations(ctx, at, beta)
	for i, term := range terms {
		terms[i].Row, terms[i].Weight = r.rows[term.Row], r.weight()
	}
	return terms, err
}

// Condition implements [solver.Solver].
func (r *runs) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	return r.whole.Condition(ctx, at)
}

// Clone implements [solver.Solver].
func (r *runs) Clone(threads parallel.Threads) solver.Solver {
	return &runs{r.whole.clone(threads), r.some.clone(threads), r.rows}
}
