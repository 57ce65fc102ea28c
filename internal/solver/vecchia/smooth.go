package vecchia

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// A smoother is what a latent solver keeps from one call to the next. Its vectors go by node.
type smoother struct {
	*factor
	at    solver.Setting // that the prior was made for
	valid bool

	offset []float64
	curves []*curve // for each basis function, and then for the sites' values less the offset

	by         slopes
	covariance []float64
}

func (s *Solver) newSmoother() *smoother {
	n := s.Len()
	m := &smoother{factor: newFactor(&prior{s.pattern, make([]float64, len(s.pattern.parents)), make([]float64, n)}), offset: make([]float64, n)}
	for _, h := range s.Points.Basis {
		c := newCurve(n)
		graph.Gather(c.data, h, m.row)
		m.curves = append(m.curves, c)
	}
	m.curves = append(m.curves, newCurve(n))
	return m
}

// Smooth implements [solver.Smoother], for a solver that was made with [Options.Latent]. The log
// determinant is that of a [factor], and the precisions and the gradient are its exact slopes.
func (s *Solver) Smooth(ctx context.Context, at solver.Setting, sites solver.Sites, precisions bool, gradient []float64) (solver.Smoothed, error) {
	if s.pattern == nil {
		return solver.Smoothed{}, errors.New("vecchia: only a latent solver can smooth")
	}
	if s.smoother == nil {
		s.smoother = s.newSmoother()
	}
	m := s.smoother
	if !m.valid || m.at.Jitter != at.Jitter || !slices.Equal(m.at.Params, at.Params) {
		m.valid, m.at = false, solver.Setting{Params: slices.Clone(at.Params), Jitter: at.Jitter}
		if err := s.setPrior(ctx, m.prior, at); err != nil {
			return solver.Smoothed{}, err
		}
		graph.Gather(m.offset, solver.At(at.Params, s.Data, s.Offset)[0], m.row)
		m.valid = true
	}
	value, residual, err := m.solve(ctx, s.Threads, sites)
	if err != nil {
		return solver.Smoothed{}, err
	}
	out := solver.Smoothed{Value: value, Alpha: make([]float64, s.Len())}
	for i, row := range m.row {
		out.Alpha[row] = m.w[i] * (residual.data[i] - residual.x[i])
	}
	if precisions || gradient != nil {
		out.Precision = m.precisions()
	}
	if gradient == nil {
		return out, nil
	}
	m.addQuadratic(residual)
	return out, s.priorGradient(ctx, gradient, at, m.by, out.Alpha)
}

// solve returns the likelihood, and the curve of the residuals about the trend.
func (m *smoother) solve(ctx context.Context, threads parallel.Threads, sites solver.Sites) (solver.Value, *curve, error) {
	k, logDet := len(m.curves)-1, 0.0
	for i, row := range m.row {
		m.w[i], m.curves[k].data[i] = 1/sites.Variance[row], sites.Y[row]-m.offset[i]
		logDet += math.Log(sites.Variance[row])
	}
	m.eliminate()
	converged := make([]bool, len(m.curves))
	if err := threads.For(ctx, len(m.curves), func(_, j int) { converged[j] = m.curves[j].fit(ctx, m.factor) }); err != nil {
		return solver.Value{}, nil, err
	}
	gram := make([][]float64, k+1)
	for j, c := range m.curves {
		for _, earlier := range m.curves[:j+1] {
			gram[j] = append(gram[j], c.product(earlier, m.factor))
		}
	}
	trend, _ := solver.NewTrend(gram[:k], gram[k][:k])
	residual := m.curves[k].less(m.curves[:k], trend.Beta)
	value := solver.NewValue(float64(len(m.row)), logDet+m.logDet, residual.product(residual, m.factor), trend)
	if slices.Contains(converged, false) || math.IsNaN(value.NLML-value.NLML) {
		return solver.Value{}, nil, linalg.ErrSingular
	}
	return value, residual, nil
}

// mostKept is the greatest share of a site's variance that the posterior may have there. It keeps
// precisions positive when the factor is poor.
const mostKept = 1 - 1e-12

// precisions returns the diagonal of C⁻¹, by row, and leaves the log determinant's slopes in by.
func (m *smoother) precisions() []float64 {
	n := len(m.row)
	if m.covariance == nil {
		m.by, m.covariance = slopes{make([]float64, len(m.b)), make([]float64, n), make([]float64, n)}, make([]float64, len(m.h))
	}
	m.differentiate(m.by, m.covariance)
	precision := make([]float64, n)
	for i, row := range m.row {
		variance := min(max(m.by.w[i], m.sd[i]*m.sd[i]), mostKept/m.w[i]) // as the true one is
		precision[row] = m.w[i] * (1 - m.w[i]*variance)
	}
	return precision
}

// addQuadratic adds the slopes of rᵀC⁻¹r to by. That is a minimum over the curve, which may
// therefore be held still.
func (m *smoother) addQuadratic(residual *curve) {
	for i, z := range residual.z {
		m.by.tau[i] -= z * z
		for k, parent := range m.parentsOf(i) {
			m.by.b[i*m.width+k] -= 2 * z * residual.x[parent]
		}
	}
}

// A curve is the posterior mean x = Q⁻¹·W·data.
type curve struct {
	data, x []float64
	z       []float64 // τ⁻¹·(I − b)·x

	residual, direction, moved, stepX, stepZ []float64
}

func newCurve(n int) *curve {
	var c curve
	for _, vector := range []*[]float64{&c.data, &c.x, &c.z, &c.residual, &c.direction, &c.moved, &c.stepX, &c.stepZ} {
		*vector = make([]float64, n)
	}
	return &c
}

// product returns aᵀ·C⁻¹·b for two curves' data, in a form whose error is of second order in the
// curves' own.
func (c *curve) product(other *curve, f *factor) (sum float64) {
	for i, w := range f.w {
		sum += w*(c.data[i]-c.x[i])*(other.data[i]-other.x[i]) + f.tau[i]*c.z[i]*other.z[i]
	}
	return sum
}

// less returns c minus a weighted sum of others.
func (c *curve) less(others []*curve, weights []float64) *curve {
	rest := &curve{data: slices.Clone(c.data), x: slices.Clone(c.x), z: slices.Clone(c.z)}
	for j, other := range others {
		floats.AddScaled(rest.data, -weights[j], other.data)
		floats.AddScaled(rest.x, -weights[j], other.x)
		floats.AddScaled(rest.z, -weights[j], other.z)
	}
	return rest
}

const (
	// curveTolerance bounds the square of a curve's error in the norm of Q, as a share of
	// dataᵀ·C⁻¹·data.
	curveTolerance = 1e-13
	// maxCurveSteps is far more than a sound factor needs.
	maxCurveSteps = 200
)

// fit finds x by conjugate gradients on V⁻ᵀ·Q·V⁻¹. It starts from the last x, as the sites and
// the parameters mostly move little.
func (c *curve) fit(ctx context.Context, f *factor) (converged bool) {
	if floats.Norm(c.data, 1) == 0 { // no error would be a small share of nothing
		clear(c.x)
	}
	for i, w := range f.w {
		innovation := c.x[i]
		b := f.weightsOf(i)
		for k, parent := range f.parentsOf(i) {
			innovation -= b[k] * c.x[parent]
		}
		c.z[i], c.residual[i] = innovation/f.tau[i], w*(c.x[i]-c.data[i])
	}
	f.whiten(c.residual, c.z)
	copy(c.direction, c.residual)
	size := floats.Dot(c.residual, c.residual)
	for step := 0; step < maxCurveSteps && ctx.Err() == nil; step++ {
		if !(size > curveTolerance*c.product(c, f)) {
			break
		}
		f.colour(c.stepX, c.stepZ, c.direction)
		floats.MulTo(c.moved, f.w, c.stepX)
		f.whiten(c.moved, c.stepZ)
		length := -size / floats.Dot(c.direction, c.moved)
		floats.AddScaled(c.x, length, c.stepX)
		floats.AddScaled(c.z, length, c.stepZ)
		floats.AddScaled(c.residual, length, c.moved)
		before := size
		size = floats.Dot(c.residual, c.residual)
		floats.AddScaledTo(c.direction, c.residual, size/before, c.direction)
	}
	converged = size <= curveTolerance*c.product(c, f)
	if !converged {
		clear(c.x)
	}
	return converged
}
