package vecchia

import (
	"context"
	"math"
	"math/bits"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// smoothOwn takes the rows' own values and noise for sites. The gradient includes the noise's.
func (s *Solver) smoothOwn(ctx context.Context, at solver.Setting, precisions bool, gradient []float64) (solver.Smoothed, error) {
	noise, _ := s.Own(at.Params, s.Points)
	out, err := s.Smooth(ctx, at, solver.Sites{Y: s.Data[s.Space.Y()], Variance: noise}, precisions, gradient)
	if err != nil || gradient == nil || !s.Noise.Free() {
		return out, err
	}
	byNoise := make([]float64, s.Len())
	for i, alpha := range out.Alpha {
		byNoise[i] = (out.Precision[i] - alpha*alpha) / 2
	}
	return out, s.NewDense(s.Threads, true).ContractRows(ctx, gradient, at.Params, s.Points, solver.RowWeights{Noise: byNoise})
}

// conditionLatent returns a posterior whose data are the function's own posterior means at the
// rows. It predicts from those as from values without noise, and adds the doubt that is in them.
func (s *Solver) conditionLatent(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	fresh := s.Clone(s.Threads).(*Solver) // so that earlier calls leave no trace
	smoothed, err := fresh.smoothOwn(ctx, at, true, nil)
	if err != nil {
		return nil, err
	}
	m, k := fresh.smoother, len(s.Points.Basis)
	p := s.newPosterior(solver.Setting{Params: at.Params, Jitter: at.Jitter + nugget}, smoothed.Value)
	p.factor, p.nearest, p.data.columns = m.factor, s.Neighbors+1, s.Columns()
	for _, c := range append(m.curves[:k:k], m.curves[k].less(m.curves[:k], smoothed.Trend.Beta)) {
		byRow := make([]float64, s.Len())
		graph.Gather(byRow, c.x, m.node)
		p.data.values = append(p.data.values, byRow)
	}
	p.leftOut = solver.NewMoments(1, s.Len())[0]
	for i, row := range m.row {
		p.leftOut.Variance[row] = 1 / smoothed.Precision[row]
		p.leftOut.Mean[row] = m.curves[k].data[i] - smoothed.Alpha[row]/smoothed.Precision[row]
	}
	return p, nil
}

// An ancestry finds the posterior variance of a weighted sum of a few nodes, on one thread.
type ancestry struct {
	*factor
	weights []float64 // by node
	waiting []uint64  // a bit for each node that has a weight
	largest float64
}

func newAncestry(f *factor) *ancestry {
	return &ancestry{factor: f, weights: make([]float64, len(f.row)), waiting: make([]uint64, len(f.row)/64+1)}
}

func (a *ancestry) add(row int32, weight float64) {
	node := a.node[row]
	a.weights[node] += weight
	a.waiting[node/64] |= 1 << (node % 64)
	a.largest = max(a.largest, math.Abs(weight))
}

// leastWeight is the share of the largest weight below which a node is not traced to its parents.
// That changes a variance by less than the factor's own error, and leaves a few hundred nodes.
const leastWeight = 1e-3

// variance returns that of the sum, and clears it. Each node hands its weight on to its parents,
// and adds the variance that it has given them.
func (a *ancestry) variance() (variance float64) {
	for word := len(a.waiting) - 1; word >= 0; word-- {
		for a.waiting[word] != 0 {
			bit := bits.Len64(a.waiting[word]) - 1
			i := word*64 + bit
			weight := a.weights[i]
			a.weights[i] = 0
			a.waiting[word] &^= 1 << bit
			variance += weight * weight * a.sd[i] * a.sd[i]
			if math.Abs(weight) <= leastWeight*a.largest {
				continue
			}
			b, h, tau := a.weightsOf(i), a.h[i*a.width:], a.tau[i]
			for k, parent := range a.parentsOf(i) {
				a.weights[parent] += weight * (b[k] - tau*h[k])
				a.waiting[uint32(parent)/64] |= 1 << (uint32(parent) % 64)
			}
		}
	}
	a.largest = 0
	return variance
}

// addDoubt follows [predictor.moments]. It adds the variance that comes of not knowing the
// function at the set's rows.
func (p *predictor) addDoubt(part int, slots, given, points []int32) {
	if p.ancestry == nil {
		p.ancestry = newAncestry(p.factor)
	}
	weights := p.b[:len(slots)]
	simd.LaneSolveTransposed(weights, p.l[:simd.LaneRow(len(slots)/lanes)])
	for lane, point := range points {
		if lane > 0 && point == points[lane-1] { // a spare lane
			break
		}
		for i := lane; i < len(slots); i += lanes {
			if slots[i] >= 0 {
				p.ancestry.add(given[slots[i]], weights[i])
			}
		}
		p.out[part].Variance[point] += p.ancestry.variance()
	}
}

// departures returns V⁻¹·u: the function's departures from its posterior mean at the nodes, if u
// is standard normal.
func (f *factor) departures(u []float64) []float64 {
	x := make([]float64, len(u))
	f.colour(x, make([]float64, len(u)), u)
	return x
}

// sharedDoubt returns the lower half of the covariance that the points inherit from the function
// at the rows, a column at a time.
func (s *Simulator) sharedDoubt(ctx context.Context, p *Posterior) (*linalg.Matrix, error) {
	covariance := linalg.NewLower(len(s.links))
	if s.factor == nil {
		return covariance, nil
	}
	return covariance, p.Threads.For(ctx, len(s.links), func(_, j int) {
		atPoints, atNodes := make([]float64, len(s.links)), make([]float64, p.Len())
		atPoints[j] = 1
		for rank := len(s.order) - 1; rank >= 0; rank-- {
			l, weight := &s.links[s.order[rank]], atPoints[s.order[rank]]
			l.earlier.addTo(atPoints, weight)
			l.nodes.addTo(atNodes, weight)
		}
		s.factor.whiten(atNodes, make([]float64, p.Len()))
		atNodes = s.factor.departures(atNodes)
		for _, i := range s.order {
			atPoints[i] = s.links[i].nodes.dot(atNodes) + s.links[i].earlier.dot(atPoints)
		}
		for i := j; i < len(atPoints); i++ {
			covariance.Set(i, j, atPoints[i])
		}
	})
}
