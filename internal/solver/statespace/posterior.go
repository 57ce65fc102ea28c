package statespace

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A Posterior holds the summaries of the rows on both sides of each segment, so a prediction
// costs one segment's work, however long the series.
type Posterior struct {
	solver  *Solver // which is only read
	at      solver.Setting
	value   solver.Value
	futures []summary // after each span, and then of no rows at all
}

// Condition implements [solver.Solver].
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	return s.clone(s.threads).condition(ctx, solver.Setting{Params: slices.Clone(at.Params), Jitter: at.Jitter})
}

// condition gives the solver away to a posterior.
func (s *Solver) condition(ctx context.Context, at solver.Setting) (p *Posterior, err error) {
	if err := s.set(at, math.Inf(-1)); err != nil {
		return nil, err
	}
	p = &Posterior{solver: s, at: at, futures: make([]summary, len(s.spans)+1)}
	if p.value, err = s.filter(ctx); err != nil {
		return nil, err
	}
	g := s.segment
	future := g.newSummary(len(s.series.basis) + 1)
	p.futures[len(s.spans)] = slices.Clone(future)
	for k, part := range slices.Backward(s.spans) {
		p.futures[k] = slices.Clone(future)
		if k == 0 || ctx.Err() != nil {
			break
		}
		s.load(part)
		if err := g.filter(slices.Clone(s.checkpoint(k)), false); err != nil {
			return nil, err
		}
		for i := g.rows - 1; i >= 0; i-- {
			g.absorb(future, i)
			g.unshear(future, i)
		}
	}
	s.white, s.segment = nil, nil
	return p, ctx.Err()
}

// Value implements [solver.Posterior].
func (p *Posterior) Value() solver.Value { return p.value }

func (p *Posterior) newSegment() *segment {
	g := p.solver.program.newSegment(p.solver.series, false)
	g.set(p.at, math.Inf(-1))
	return g
}

// A visit is some points that lie among the rows of one span. Those after the last row belong to
// a span of no rows.
type visit struct {
	span   int
	points span
}

func (p *Posterior) span(k int) span {
	if k == len(p.solver.spans) {
		return span{p.solver.Len(), p.solver.Len()}
	}
	return p.solver.spans[k]
}

// visits deals out points to all the spans.
func (p *Posterior) visits(points *series) (visits []visit) {
	from := 0
	for k, part := range p.solver.spans {
		to := sort.SearchFloat64s(points.time, p.solver.series.time[part.to-1])
		visits, from = append(visits, visit{k, span{from, to}}), to
	}
	return append(visits, visit{len(p.solver.spans), span{from, points.len()}})
}

// A query is a point among the rows of a segment.
type query struct {
	row, point  int // its places in the segment and among the points
	read, write []float64
	future      summary
}

// walk filters and smooths the rows of a span among some points. It calls at for each point, from
// the last.
func (p *Posterior) walk(g *segment, points *series, v visit, at func(query)) error {
	measured, part := p.solver.series, p.span(v.span)
	merged, places := merge(measured, part, points, v.points)
	previous := merged.time[0]
	if part.from > 0 {
		previous = measured.time[part.from-1]
	}
	g.load(merged, span{0, merged.len()}, previous)
	// The filter must not see a point, as the model may not be finite there.
	read, write := slices.Clone(g.read), slices.Clone(g.write)
	for i, asked := range merged.asked {
		if !asked {
			continue
		}
		clear(g.vector(g.read, i))
		clear(g.vector(g.write, i))
		for _, column := range g.values {
			column[i] = 0
		}
	}
	if err := g.filter(slices.Clone(p.solver.checkpoint(v.span)), true); err != nil {
		return err
	}
	future := slices.Clone(p.futures[v.span])
	for i := g.rows - 1; i >= 0; i-- {
		if merged.asked[i] {
			at(query{i, places[i], g.vector(read, i), g.vector(write, i), future})
		}
		g.absorb(future, i)
		g.unshear(future, i)
	}
	return nil
}

// krige returns the variance at a point of one term, or of the whole kernel if term is negative.
// It sets kriged to the prediction there of each filtered column. It also returns w and N·w, in
// scratch space.
func (g *segment) krige(q query, term int, kriged []float64) (variance float64, cross, pull []float64) {
	past, decay := g.before(q.row), g.vector(g.decay, q.row)
	read, write, future := q.read, q.write, q.future
	seen, cross, pull := g.scratch[3], g.scratch[4], g.scratch[5]
	for j, s := range g.states {
		seen[j] = 0
		if term < 0 || s.term == term {
			seen[j] = decay[j] * read[j]
		}
	}
	g.product(cross, past, seen)
	for j, s := range g.states {
		cross[j] *= -decay[j]
		if term < 0 || s.term == term {
			cross[j] += write[j]
			variance += read[j] * cross[j]
		}
	}
	for c := range kriged {
		kriged[c] = dot(seen, g.mean(past, c)) - dot(cross, g.mean(future, c))
	}
	g.product(pull, future, cross)
	return variance - dot(cross, pull), cross, pull
}

// Predict implements [solver.Posterior].
func (p *Posterior) Predict(ctx context.Context, points *solver.Points, components bool) ([]solver.Moments, error) {
	const batch = 512 // points, whose matrices are held at once
	all := solver.NewMoments(len(p.solver.Parts(components)), points.Len())
	sorted := p.solver.program.sort(points).finite(all)
	var visits []visit
	for _, v := range p.visits(sorted) {
		for from := v.points.from; from < v.points.to; from += batch {
			visits = append(visits, visit{v.span, span{from, min(from+batch, v.points.to)}})
		}
	}
	threads, trend, k := p.solver.threads, p.value.Trend, len(sorted.basis)
	segments, errs := parallel.NewLocal(threads, p.newSegment), make([]error, len(visits)+1)
	errs[0] = threads.For(ctx, len(visits), func(worker, task int) {
		g := segments.Get(worker)
		kriged := make([]float64, k+1)
		errs[task+1] = p.walk(g, sorted, visits[task], func(q query) {
			for part, out := range all {
				variance, _, _ := g.krige(q, part-1, kriged)
				doubt := kriged[:k]
				floats.Scale(-1, doubt)
				for j := 0; part == 0 && j < k; j++ {
					doubt[j] += sorted.basis[j][q.point]
				}
				row := sorted.row(q.point)
				out.Mean[row] = kriged[k] + floats.Dot(doubt, trend.Beta)
				out.Variance[row] = max(0, variance) + trend.Variance(doubt)
			}
		})
	})
	return all, cmp.Or(errs...)
}

// LeaveOneOut implements [solver.Posterior], in the way that the exact solver does.
func (p *Posterior) LeaveOneOut(ctx context.Context) (solver.Moments, error) {
	s, trend := p.solver, p.value.Trend
	out, k := solver.NewMoments(1, s.Len())[0], len(trend.Beta)
	segments, errs := parallel.NewLocal(s.threads, p.newSegment), make([]error, len(s.spans)+1)
	errs[0] = s.threads.For(ctx, len(s.spans), func(worker, task int) {
		g, part := segments.Get(worker), s.spans[task]
		g.load(s.series, part, s.series.time[max(part.from-1, 0)])
		if errs[task+1] = g.filter(slices.Clone(s.checkpoint(task)), false); errs[task+1] != nil {
			return
		}
		future := slices.Clone(p.futures[task])
		for i := g.rows - 1; i >= 0; i-- {
			g.absorb(future, i)
			g.unshear(future, i)
			alpha := g.alpha[k] - floats.Dot(g.alpha[:k], trend.Beta)
			// A row that alone fixes a coefficient has no precision left.
			precision := max(g.precision-trend.Variance(g.alpha[:k]), 1e-12*g.precision)
			row := s.series.row(part.from + i)
			out.Mean[row], out.Variance[row] = g.values[k][i]-alpha/precision, 1/precision
		}
	})
	return out, cmp.Or(errs...)
}
