package steer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
)

// A belief is what a model holds of one measured column, as a normal distribution on the
// scale that it was fitted on. When the lowest value is sought it is turned over, so
// higher is always better.
type belief struct {
	model  *krig.Model
	table  func([]point) krig.Table
	target string
	log    bool
	sign   float64
	spread float64 // of the measurements, and never 0
	flat   bool    // whether they are all alike

	// held are points that count as measured, though their values are not known. They
	// lower the variance and leave the mean alone.
	held []point
	// references are points whose covariance with each rated point is needed.
	references []point
}

// moments have a value for each of some points.
type moments struct{ mean, variance, noise []float64 }

// A view is the belief at some points.
type view struct {
	moments
	share      []float64   // of the variance that the held points leave
	cross      [][]float64 // each point's covariances with the references
	references moments
}

// gauge sets the spread from measurements, of which some may be missing.
func (b *belief) gauge(y []float64) {
	var values []float64
	for _, v := range y {
		if v = b.inward(v); finite(v) {
			values = append(values, v)
		}
	}
	if b.flat, b.spread = len(values) == 0 || floats.Min(values) == floats.Max(values), 1; !b.flat {
		b.spread = stat.StdDev(values, nil)
	}
}

// inward takes a value from the user's scale to the belief's, and outward takes it back.
func (b *belief) inward(v float64) float64 {
	if b.log {
		v = math.Log(max(v, 0))
	}
	return b.sign * v
}

func (b *belief) outward(v float64) float64 {
	if b.log {
		return math.Exp(b.sign * v)
	}
	return b.sign * v
}

// predict also returns the means in the user's units.
func (b *belief) predict(ctx context.Context, points []point) (m moments, plain []float64, err error) {
	p, err := b.model.Predict(ctx, b.table(points), krig.PredictOptions{Target: b.target})
	if err != nil {
		return m, nil, err
	}
	for i, mean := range p.Mean {
		variance, observed := p.SD[i]*p.SD[i], p.SDObs[i]*p.SDObs[i]
		if b.log { // the moments of a log-normal, backwards
			variance, observed = math.Log1p(variance/mean/mean), math.Log1p(observed/mean/mean)
			mean = math.Log(mean) - variance/2
		}
		m.mean, m.variance = append(m.mean, b.sign*mean), append(m.variance, variance)
		m.noise = append(m.noise, max(observed-variance, 1e-16*b.spread*b.spread))
	}
	return m, p.Mean, nil
}

// look calls use with the view of one part of the points after another. Each part's
// covariance is found together with that of the held points and the references.
func (b *belief) look(ctx context.Context, points []point, use func(view)) error {
	fixed := slices.Concat(b.held, b.references)
	if len(fixed) == 0 {
		m, _, err := b.predict(ctx, points)
		if err == nil {
			use(view{moments: m, share: slices.Repeat([]float64{1}, len(points))})
		}
		return err
	}
	for part := range slices.Chunk(points, max(128, len(fixed))) {
		all := slices.Concat(fixed, part)
		m, plain, err := b.predict(ctx, all)
		if err != nil {
			return err
		}
		c, err := b.model.Covariance(ctx, b.table(all), krig.CovarianceOptions{Target: b.target})
		if err != nil {
			return err
		}
		for i := 0; b.log && i < len(all); i++ {
			for j := i; j < len(all); j++ {
				c.SetSym(i, j, math.Log1p(c.At(i, j)/plain[i]/plain[j]))
			}
		}
		use(b.condition(m, c))
	}
	return nil
}

// condition eliminates the held points, which come first, by steps of Cholesky's method.
//
// Each is taken to be measured to within a tenth of its sd, however noisy it really is.
// Otherwise the best batch for noisy data would be the same point many times over.
func (b *belief) condition(m moments, c *mat.SymDense) view {
	raw, held, fixed := c.RawSymmetric(), len(b.held), len(b.held)+len(b.references)
	row := func(i int) []float64 { return raw.Data[i*raw.Stride+i : i*raw.Stride+raw.N] } // from the diagonal on
	before := make([]float64, raw.N)
	for i := range before {
		before[i] = row(i)[0]
	}
	for k := range held {
		own := row(k)
		if !(own[0] > 0) {
			continue
		}
		pivot := own[0] + max(1e-6*before[k], min(m.noise[k], 1e-2*before[k]))
		for i := k + 1; i < raw.N; i++ {
			width := raw.N - i
			if i >= fixed { // no covariance between two rated points is needed
				width = 1
			}
			floats.AddScaled(row(i)[:width], -own[i-k]/pivot, own[i-k:][:width])
		}
	}
	for i := range before {
		m.variance[i] = max(0, row(i)[0])
	}
	v := view{moments: m.slice(fixed, raw.N), references: m.slice(held, fixed)}
	for i := fixed; i < raw.N; i++ {
		cross := make([]float64, len(b.references))
		for r := range cross {
			cross[r] = row(held + r)[i-held-r]
		}
		v.cross, v.share = append(v.cross, cross), append(v.share, (m.variance[i]+1e-300)/(max(0, before[i])+1e-300))
	}
	return v
}

func (m moments) slice(from, to int) moments {
	return moments{m.mean[from:to], m.variance[from:to], m.noise[from:to]}
}

// each rates points one by one.
func (b *belief) each(ctx context.Context, points []point, rate func(v *view, i int) float64) (ratings []float64, err error) {
	err = b.look(ctx, points, func(v view) {
		for i := range v.mean {
			ratings = append(ratings, rate(&v, i))
		}
	})
	return ratings, err
}

// slopes returns the gradient of the mean along each free axis, per width of the box.
func (b *belief) slopes(ctx context.Context, d *domain, points []point) ([][]float64, error) {
	p, err := b.model.Predict(ctx, b.table(points), krig.PredictOptions{Target: b.target, Gradient: true})
	if err != nil {
		return nil, err
	}
	var slopes [][]float64
	for _, j := range d.free {
		a, slope := d.axes[j], make([]float64, len(points))
		if k := slices.IndexFunc(p.Gradient, func(c krig.Column) bool { return c.Name == a.Name }); k >= 0 {
			for i, v := range p.Gradient[k].Values {
				slope[i] = v * a.stretch(points[i].x[j])
			}
		}
		if b.log {
			floats.Div(slope, p.Mean)
		}
		slopes = append(slopes, slope)
	}
	return slopes, nil
}
