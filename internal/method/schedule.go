package method

import (
	"cmp"
	"context"

	"github.com/krig/krig/internal/latent"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/solver/vecchia"
)

// An Approximation of a likelihood is a method on so many of the rows, of which it works out so
// many terms.
type Approximation struct {
	solver.Method
	Rows, Terms int
}

// Whole returns the likelihood of all a problem's rows.
func Whole(p *solver.Problem, m solver.Method) Approximation {
	if kindOf(m) == inducing && m.Rank >= p.Len() && m.Points == nil { // it is the same likelihood, with less rounding
		m = Dense()
	}
	return Approximation{m, p.Len(), p.Len()}
}

// Same reports whether two approximations of a problem are.
func (a Approximation) Same(b Approximation) bool {
	return a.Solver == b.Solver && a.Neighbors == b.Neighbors && a.Rank == b.Rank && len(a.Points) == len(b.Points) && a.Rows == b.Rows && a.Terms == b.Terms
}

// latentCost is about how many normal evaluations a latent one is worth.
const latentCost = 4

// Cost models the seconds that one core takes for a value and its gradient.
func (a Approximation) Cost(p *solver.Problem) float64 {
	cost := kindOf(a.Method).Cost(p, a.Method, a.Terms)
	if p.Latent {
		return latentCost * cost
	}
	return cost
}

// New returns a solver, and the problem of the rows that it has.
func (a Approximation) New(ctx context.Context, p *solver.Problem, o solver.Options) (solver.Solver, *solver.Problem, error) {
	if a.Rows < p.Len() {
		p, o.After = p.On(p.Data.Sample(a.Rows)), nil
	}
	o.Terms = a.Terms
	s, err := New(ctx, p, a.Method, o)
	return s, p, err
}

// The sizes of the approximations that lead up to a method.
const (
	// On no more rows, the method itself is cheap enough.
	fewRows = 300
	// A global search has few neighbours and terms, or for a kernel that neighbours do not suit,
	// few rows.
	searchNeighbors, searchTerms, searchRows = 15, 1500, 700
	searchSteps                              = 8192 // of a series
	// So many terms settle the parameters to a few per cent, and then to one.
	middleTerms, lateTerms = 12_000, 150_000
	middleRows             = 2000
	// The features solver promises not to go over the rows at each step, so those before it keep
	// to a sample.
	featureRows = 20_000
)

// Schedule lists approximations that end with a method, each at least twice as dear as the last.
// The cheapest serves a global search, and is left out unless there is to be one.
func Schedule(p *solver.Problem, m, asked solver.Method, global bool) []Approximation {
	n, final := p.Len(), Whole(p, m)
	if m.Neighbors > vecchia.ManyScales && asked.Neighbors == 0 { // more than were asked for must not cost much more
		final.Terms = min(n, int(float64(n)/final.Cost(p)))
	}
	if len(p.Params) == 0 {
		return []Approximation{final}
	}
	var schedule []Approximation
	add := func(kind solver.Kind, size, terms int) {
		next := Approximation{kind.Sized(p, solver.Method{Neighbors: size, Rank: size}), min(terms, n), min(terms, n)}
		switch {
		case kind == ordered:
			next.Rows = n
		case kind != sparse || p.Latent:
		case kindOf(m) == features:
			next.Rows = min(n, featureRows)
			next.Terms = min(next.Terms, next.Rows)
		default:
			next.Rows = n
		}
		cost := next.Cost(p)
		if 2*cost < final.Cost(p) && (schedule == nil || 2*schedule[len(schedule)-1].Cost(p) < cost) {
			schedule = append(schedule, next)
		}
	}
	switch {
	case n <= fewRows:
	case Exact(p, m) && kindOf(m) != dense && kindOf(m) != features: // it is linear already, and needs no neighbours
		if global && !p.Latent {
			add(ordered, 0, searchSteps)
		}
		if !p.Latent {
			add(ordered, 0, lateTerms)
		}
	case p.Local:
		if global {
			add(sparse, searchNeighbors, searchTerms)
		}
		neighbors := min(max(m.Neighbors, vecchia.DefaultNeighbors), vecchia.ManyScales)
		if p.Latent {
			neighbors = cmp.Or(m.Neighbors, neighbors)
		}
		if m.Rank == 0 || final.Cost(p) > 1 {
			add(sparse, neighbors, middleTerms*vecchia.DefaultNeighbors/min(neighbors, 48))
		}
		if m.Rank == 0 {
			add(sparse, neighbors, lateTerms)
		}
	default:
		if add(dense, 0, searchRows); kindOf(m) == dense {
			add(dense, 0, middleRows)
		}
	}
	if kindOf(m) == inducing {
		add(inducing, m.Rank, 8*m.Rank)
	}
	return append(schedule, final)
}

// Innovator returns a cheap solver whose terms, times a factor, carry about the information that
// all a problem's rows do. It takes the rows as normal, and has at least so many terms if it can.
// Their rows are those of the problem that it returns. With no neighbours asked for it takes few, and
// each term has a place of its own.
func Innovator(ctx context.Context, p *solver.Problem, terms, neighbors int, o solver.Options) (s solver.Innovator, on *solver.Problem, factor float64, err error) {
	n := p.Len()
	a := Approximation{solver.Method{Solver: sparse.Name(), Neighbors: min(searchNeighbors, max(1, n-1))}, n, min(terms, n)}
	if len(p.Space.Inputs) > 3 {
		a.Neighbors = min(vecchia.DefaultNeighbors, max(1, n-1))
	}
	a.Neighbors = max(a.Neighbors, neighbors)
	if !p.Local {
		a = Approximation{Dense(), min(n, searchRows), min(n, searchRows)}
	}
	for _, k := range kinds {
		whole := Whole(p, k.Sized(p, solver.Method{}))
		if k != features && k.Exact(p, whole.Method) && k.Check(p, whole.Method) == nil && whole.Cost(p) < 2*a.Cost(p) {
			a = whole
		}
	}
	if m := (solver.Method{Solver: ordered.Name()}); ordered.Check(p, m) == nil && ordered.Cost(p, m, n) < dense.Cost(p, m, n) {
		a = Approximation{m, n, min(terms, n)}
	}
	if a.Rows < n {
		p, o.After = p.On(p.Data.Sample(a.Rows)), nil
	}
	if l, ok := o.After.(*latent.Solver); ok {
		o.After = l.Inner
	}
	o.Terms, o.Comparable = a.Terms, neighbors == 0
	made, err := kindOf(a.Method).New(ctx, p, a.Method, o)
	s, _ = made.(solver.Innovator)
	return s, p, float64(n) / float64(p.Len()), err
}
