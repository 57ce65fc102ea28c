// Package statespace solves a model of one ordered input exactly, in linear time and memory. It
// serves the kernels that have a [cov.StateSpace].
//
// A filter runs forwards over the rows and a smoother backwards. The smoother needs the filter's
// matrices, so these are kept at checkpoints alone, and worked out again for one segment at a time.
package statespace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A Solver takes O(n·J²) time for J states, on one thread.
type Solver struct {
	*solver.Problem
	threads parallel.Threads
	program *program
	series  *series

	segment     *segment
	sites       *solver.Sites // in order of time, if they stand in for the rows' values and noise
	spans       []span
	checkpoints []float64   // the summary before each span, and after the last
	white       [][]float64 // L⁻¹·column, for the basis and then the residual
	residual    []float64   // of a segment, less the mean
	slopes      slopes
}

var (
	_ solver.Innovator = (*Solver)(nil)
	_ solver.Smoother  = (*Solver)(nil)
)

// New returns a solver of a problem that has a state-space form.
func New(p *solver.Problem, threads parallel.Threads) *Solver {
	s := &Solver{Problem: p, program: compile(p.Model)}
	s.series = s.program.sort(p.Points)
	return s.clone(threads)
}

func (s *Solver) clone(threads parallel.Threads) *Solver {
	return &Solver{Problem: s.Problem, threads: threads, program: s.program, series: s.series, segment: s.program.newSegment(s.series, true)}
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver { return s.clone(threads) }

// set prepares for some parameters, and for rows from some time on.
func (s *Solver) set(at solver.Setting, earliest float64) error {
	if !s.segment.set(at, earliest) {
		return linalg.ErrSingular
	}
	rows := s.segment.segmentRows(s.Len())
	s.spans = s.spans[:0]
	for from := 0; from < s.Len(); from += rows {
		s.spans = append(s.spans, span{from, min(from+rows, s.Len())})
	}
	return nil
}

func (s *Solver) load(part span) {
	g := s.segment
	g.load(s.series, part, s.series.time[max(part.from-1, 0)])
	if s.sites == nil {
		return
	}
	offset, step := g.column(s.Offset)
	s.residual = resize(s.residual, g.rows)
	for i, y := range s.sites.Y[part.from:part.to] {
		s.residual[i] = y - offset[i*step]
	}
	g.noise, g.values[len(g.values)-1] = s.sites.Variance[part.from:part.to], s.residual
}

// subtractMean leaves the loaded rows one column to filter: the residual less the mean.
func (s *Solver) subtractMean(beta []float64) {
	g := s.segment
	s.residual = append(s.residual[:0], g.values[len(beta)]...)
	for j, b := range beta {
		floats.AddScaled(s.residual, -b, g.values[j])
	}
	g.values = append(g.values[:0], s.residual)
}

func (s *Solver) checkpoint(k int) summary {
	size := len(s.checkpoints) / (len(s.spans) + 1)
	return s.checkpoints[k*size:][:size]
}

// filter finds the likelihood, and leaves the checkpoints.
func (s *Solver) filter(ctx context.Context) (solver.Value, error) {
	g, k := s.segment, len(s.series.basis)
	s.white = resize(s.white, k+1)
	for j := range s.white {
		s.white[j] = resize(s.white[j], s.Len())
	}
	s.checkpoints = resize(s.checkpoints, (len(s.spans)+1)*(g.square()+(k+1)*g.width))
	clear(s.checkpoint(0))
	logDet := 0.0
	for i, part := range s.spans {
		if ctx.Err() != nil {
			return solver.Value{}, ctx.Err()
		}
		s.load(part)
		copy(s.checkpoint(i+1), s.checkpoint(i))
		if err := g.filter(s.checkpoint(i+1), false); err != nil {
			return solver.Value{}, err
		}
		logDet += g.logDet()
		g.whiten(s.white, part.from)
	}
	gram := solver.Gram(s.white)
	trend, _ := solver.NewTrend(gram[:k], gram[k][:k])
	for j, beta := range trend.Beta { // taking the explained part off gram[k][k] would lose digits
		floats.AddScaled(s.white[k], -beta, s.white[j])
	}
	value := solver.NewValue(float64(s.Len()), logDet, floats.Dot(s.white[k], s.white[k]), trend)
	if math.IsNaN(value.NLML - value.NLML) {
		return solver.Value{}, linalg.ErrSingular
	}
	return value, nil
}

// whiten writes the errors in standard deviations, from some row on.
func (g *segment) whiten(dst [][]float64, from int) {
	roots := dst[len(dst)-1][from:][:g.rows]
	for i, v := range g.inverse {
		roots[i] = math.Sqrt(v)
	}
	for c, errors := range g.errors {
		floats.MulTo(dst[c][from:][:g.rows], errors, roots)
	}
}

// smooth runs backwards after [Solver.filter]. It calls visit for each segment, with the filter
// run again on the residual less the mean, and with the summary of the later rows.
func (s *Solver) smooth(ctx context.Context, beta []float64, remember bool, visit func(part span, future summary)) error {
	g := s.segment
	past, future := g.newSummary(1), g.newSummary(1)
	for i, part := range slices.Backward(s.spans) {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		saved := s.checkpoint(i)
		copy(past, g.matrix(saved))
		copy(g.mean(past, 0), g.mean(saved, len(beta)))
		for j, b := range beta {
			floats.AddScaled(g.mean(past, 0), -b, g.mean(saved, j))
		}
		s.load(part)
		s.subtractMean(beta)
		if err := g.filter(past, remember); err != nil {
			return err
		}
		visit(part, future)
	}
	return nil
}

// Evaluate implements [solver.Solver].
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	if err := s.set(at, s.series.time[0]); err != nil {
		return solver.Value{}, err
	}
	value, err := s.filter(ctx)
	if err != nil || gradient == nil {
		return value, err
	}
	clear(gradient)
	g := s.segment
	return value, s.smooth(ctx, value.Trend.Beta, true, func(_ span, future summary) {
		g.differentiate(future, &s.slopes)
		g.carryBack(&s.slopes)
		g.addRows(s.Noise, s.slopes.noise, 1)
		g.addRows(s.Residual, s.slopes.residual, 1)
		g.machine.BackToParams(gradient)
	})
}

// Smooth implements [solver.Smoother]. The precisions cost nothing more, so it always gives them.
func (s *Solver) Smooth(ctx context.Context, at solver.Setting, sites solver.Sites, _ bool, gradient []float64) (out solver.Smoothed, err error) {
	s.sites = &solver.Sites{Y: s.series.sorted(sites.Y), Variance: s.series.sorted(sites.Variance)}
	defer func() { s.sites = nil }()
	if out.Value, err = s.Evaluate(ctx, at, nil); err != nil {
		return out, err
	}
	g := s.segment
	out.Alpha, out.Precision = make([]float64, s.Len()), make([]float64, s.Len())
	if gradient == nil {
		return out, s.smooth(ctx, out.Trend.Beta, false, func(part span, future summary) {
			for i := g.rows - 1; i >= 0; i-- {
				g.absorb(future, i)
				g.unshear(future, i)
				row := s.series.row(part.from + i)
				out.Alpha[row], out.Precision[row] = g.alpha[0], g.precision
			}
		})
	}
	clear(gradient)
	return out, s.smooth(ctx, out.Trend.Beta, true, func(part span, future summary) {
		g.differentiate(future, &s.slopes)
		g.carryBack(&s.slopes)
		g.addRows(s.Offset, s.slopes.residual, -1)
		g.machine.BackToParams(gradient)
		for i, alpha := range s.slopes.residual {
			row := s.series.row(part.from + i)
			out.Alpha[row], out.Precision[row] = alpha, s.slopes.precision[i]
		}
	})
}

// Innovations implements [solver.Innovator]. The terms are in order of time.
func (s *Solver) Innovations(ctx context.Context, at solver.Setting, beta []float64) ([]solver.Innovation, error) {
	if err := s.set(at, s.series.time[0]); err != nil {
		return nil, err
	}
	g := s.segment
	terms, past := make([]solver.Innovation, 0, s.Len()), g.newSummary(1)
	for _, part := range s.spans {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		s.load(part)
		s.subtractMean(beta)
		if err := g.filter(past, false); err != nil {
			return nil, err
		}
		for i, miss := range g.errors[0] {
			terms = append(terms, solver.Innovation{Row: int32(s.series.row(part.from + i)), Weight: 1, Error: miss, SD: 1 / math.Sqrt(g.inverse[i])})
		}
	}
	return terms, nil
}
