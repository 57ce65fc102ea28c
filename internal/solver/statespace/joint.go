package statespace

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
)

// Covariance implements [solver.Posterior]. The posterior is quasiseparable too: a point writes w,
// each measured row takes a share of that away, and a later point reads Read − N·w.
func (p *Posterior) Covariance(ctx context.Context, points *solver.Points) (*linalg.Matrix, error) {
	g, sorted := p.newSegment(), p.solver.program.sort(points)
	n, k := points.Len(), len(points.Basis)
	out, kriged, values := linalg.NewLower(n), linalg.NewDense(n, k+1), make([]float64, k+1)
	reads, writes := make([][]float64, n), make([][]float64, n)
	since := g.newTransfer()
	done := 0
	for _, v := range p.visits(sorted) {
		if done == n || ctx.Err() != nil {
			break
		}
		if v.points.to == 0 {
			continue
		}
		err := p.walk(g, sorted, v, func(q query) {
			variance, cross, pull := g.krige(q, -1, values)
			row := sorted.row(q.point)
			out.Set(row, row, variance)
			kriged.SetRow(row, values)
			reads[q.point], writes[q.point] = floats.SubTo(make([]float64, g.width), q.read, pull), slices.Clone(cross)
		})
		if err != nil {
			return nil, err
		}
		for i, asked := range g.asked {
			since.pass(i)
			if !asked {
				continue
			}
			row := sorted.row(done)
			for earlier, w := range writes[:done] {
				since.apply(w)
				other := sorted.row(earlier)
				out.Set(max(row, other), min(row, other), dot(reads[done], w))
			}
			since.reset()
			done++
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return out, p.value.Trend.AddDoubt(ctx, p.solver.threads, out, kriged, points)
}

// A transfer is the linear map by which some rows change a covariance with the state.
type transfer struct {
	*segment
	images summary // of each state's unit vector
	input  []float64
}

func (g *segment) newTransfer() transfer {
	t := transfer{g, g.newSummary(0), make([]float64, g.width)}
	t.reset()
	return t
}

func (t transfer) reset() {
	clear(t.images)
	for j := range t.states {
		t.vector(t.images, j)[j] = 1
	}
}

// pass adds a row of the segment.
func (t transfer) pass(i int) {
	for j := range t.states {
		x := t.vector(t.images, j)
		t.move(x, i)
		floats.AddScaled(x, -t.inverse[i]*dot(t.vector(t.read, i), x), t.vector(t.cross, i))
	}
}

func (t transfer) apply(x []float64) {
	copy(t.input, x)
	clear(x)
	for j := range t.states {
		floats.AddScaled(x, t.input[j], t.vector(t.images, j))
	}
}

// drawJitter is the share of its prior variance that a drawn point gets as noise, which keeps
// close points apart.
const drawJitter = 1e-11

// A Sampler draws jointly at any number of points, in linear time.
type Sampler struct {
	joint     *Solver // of the measured rows, if any, and then the points
	at        solver.Setting
	noise     []float64 // in order of time
	posterior *Posterior
	points    *solver.Points
}

// Prior returns a sampler of the kernel at the rows of a problem that has no parameters.
func Prior(ctx context.Context, points *solver.Problem) (*Sampler, error) {
	s := &Sampler{joint: New(points, 1), at: solver.Setting{Jitter: drawJitter}, noise: make([]float64, points.Len())}
	_, err := s.prior(ctx, func() float64 { return 0 })
	return s, err
}

// Simulate returns a sampler of departures from the posterior's mean. It draws the prior at the
// rows and the points together, and takes away what those rows would have predicted.
func (p *Posterior) Simulate(ctx context.Context, points *solver.Points) (*Sampler, error) {
	s := &Sampler{joint: New(p.solver.On(p.solver.Data.Join(points.Data)), 1), at: p.at, posterior: p, points: points}
	s.at.Jitter = max(s.at.Jitter, drawJitter)
	noise, _ := p.solver.Own(p.at.Params, p.solver.Points)
	s.noise = s.joint.series.sorted(append(noise, make([]float64, points.Len())...))
	_, err := s.prior(ctx, func() float64 { return 0 })
	return s, err
}

// prior multiplies some normal numbers by the Cholesky factor.
func (s *Sampler) prior(ctx context.Context, normal func() float64) ([]float64, error) {
	joint := s.joint.clone(1)
	if err := joint.set(s.at, joint.series.time[0]); err != nil {
		return nil, err
	}
	g := joint.segment
	values, past, state := make([]float64, joint.Len()), g.newSummary(0), make([]float64, g.width)
	for _, part := range joint.spans {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		joint.load(part)
		g.noise, g.values = s.noise[part.from:part.to], g.values[:0]
		if err := g.filter(past, false); err != nil {
			return nil, err
		}
		for i, inverse := range g.inverse {
			g.move(state, i)
			miss := normal() / math.Sqrt(inverse)
			values[joint.series.row(part.from+i)] = dot(g.vector(g.read, i), state) + miss
			floats.AddScaled(state, miss*inverse, g.vector(g.cross, i))
		}
	}
	return values, nil
}

// Draw sets dst to one draw. It is safe for concurrent use.
func (s *Sampler) Draw(dst []float64, random *rand.Rand) {
	// These steps fail only for a covariance that cannot be factorised, and it has been.
	ctx := context.Background()
	values, _ := s.prior(ctx, random.NormFloat64)
	n := len(values) - len(dst)
	copy(dst, values[n:])
	if s.posterior == nil {
		return
	}
	again := s.posterior.solver.clone(1)
	drawn := *again.series
	drawn.residual = drawn.sorted(values[:n])
	again.series = &drawn
	posterior, _ := again.condition(ctx, s.posterior.at)
	predicted, _ := posterior.Predict(ctx, s.points, false)
	floats.Sub(dst, predicted[0].Mean)
}
