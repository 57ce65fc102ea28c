package krig

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/structure"
	"github.com/krig/krig/internal/syntax"
)

// A Circle is the range that directions are given in: from Start, for one Period.
type Circle struct {
	Start  float64 `json:"start"`
	Period float64 `json:"period"`
}

// Wrap brings a direction into the range.
func (c Circle) Wrap(direction float64) float64 {
	wrapped := direction - c.Period*math.Floor((direction-c.Start)/c.Period)
	if wrapped >= c.Start+c.Period { // by rounding
		return c.Start
	}
	return wrapped
}

// The parts of a direction are the coordinates of a point on a circle. Scatter moves that point
// along the circle only, so each coordinate has half of the variance on average. The radius makes up
// for that half, and so a small sd of the parts is one of the direction, in its own units.
func (c Circle) radius() float64 { return math.Sqrt2 / c.radians() }

// radians is the size of a unit.
func (c Circle) radians() float64 { return 2 * math.Pi / c.Period }

func (Circle) names() []string { return []string{"cos", "sin"} }

func (c Circle) value(part int, y float64) float64 {
	sin, cos := math.Sincos(y * c.radians())
	return c.radius() * []float64{cos, sin}[part]
}

func (c Circle) direction(cos, sin float64) float64 {
	return c.Wrap(math.Atan2(sin, cos) / c.radians())
}

// spread returns the circular sd of a direction whose parts have a mean of some length, and sds that
// add in squares to scatter. The mean resultant length R is taken as the share length/√(length² +
// scatter²), and the sd is √(−2 log R). At one period the distribution is as good as uniform.
func (c Circle) spread(length, scatter float64) float64 {
	ratio := scatter / max(length, 1e-100*c.Period)
	return min(math.Sqrt(math.Log1p(ratio*ratio))/c.radians(), c.Period)
}

func (c Circle) join(p *Prediction, parts []*Prediction) {
	cos, sin, n := parts[0], parts[1], len(parts[0].Mean)
	p.Circle, p.Mean, p.SD, p.SDObs = &c, make([]float64, n), make([]float64, n), make([]float64, n)
	for row := range n {
		length := math.Hypot(cos.Mean[row], sin.Mean[row])
		p.Mean[row] = c.direction(cos.Mean[row], sin.Mean[row])
		p.SD[row] = c.spread(length, math.Hypot(cos.SD[row], sin.SD[row]))
		p.SDObs[row] = c.spread(length, math.Hypot(cos.SDObs[row], sin.SDObs[row]))
	}
}

// near returns a value as it is, or a direction on the turn that is nearest to a row's mean.
func (p *Prediction) near(row int, y float64) float64 {
	if p.Circle == nil {
		return y
	}
	return p.Mean[row] + math.Remainder(y-p.Mean[row], p.Circle.Period)
}

// sample turns the mean direction by how far each draw of the parts lies to one side of it, scaled
// to the predicted sd.
func (c Circle) sample(ctx context.Context, m *Model, points Table, o SampleOptions) (Table, error) {
	drawn, err := m.parts.Sample(ctx, points, o)
	if err != nil {
		return nil, err
	}
	var centre, sd [2][]float64
	for k, name := range c.names() {
		if centre[k], sd[k], err = m.parts.drawnAbout(ctx, points, name, o); err != nil {
			return nil, err
		}
	}
	var samples Table
	for s, cos := range drawn[:len(drawn)/2] {
		sin, values := drawn[len(drawn)/2+s], make([]float64, points.Len())
		for row := range values {
			x, y := centre[0][row], centre[1][row]
			dx, dy := cos.Values[row]-x, sin.Values[row]-y
			if o.Prior { // which may have no mean direction; the factor is that of the radius
				values[row] = c.direction(x+math.Sqrt2*dx, y+math.Sqrt2*dy)
				continue
			}
			north, east := math.Sincos(math.Atan2(y, x))
			aside := (east*dy - north*dx) / max(math.Hypot(east*sd[1][row], north*sd[0][row]), 1e-300)
			values[row] = c.Wrap(c.direction(x, y) + aside*c.spread(math.Hypot(x, y), math.Hypot(sd[0][row], sd[1][row])))
		}
		samples = append(samples, Column{Name: fmt.Sprint("sample", s+1), Values: values})
	}
	return samples, nil
}

// drawnAbout returns the mean of a target's samples, and unless they are of the prior, their sd.
func (m *Model) drawnAbout(ctx context.Context, points Table, target string, o SampleOptions) (mean, sd []float64, err error) {
	if o.Prior {
		data, _, err := m.dataset.encode(points, target)
		if err != nil {
			return nil, nil, err
		}
		mean, err = m.members[0].mode.priorMean(ctx, m.threads, data)
		return mean, nil, err
	}
	p, err := m.Predict(ctx, points, PredictOptions{Target: target, Together: o.Together})
	switch {
	case err != nil:
		return nil, nil, err
	case o.Noise:
		return p.Mean, p.SDObs, nil
	}
	return p.Mean, p.SD, nil
}

// covariance is that of the turns that [Circle.sample] draws.
func (c Circle) covariance(ctx context.Context, m *Model, points Table, o CovarianceOptions) (*mat.SymDense, error) {
	var parts [2]*mat.SymDense
	p, err := m.Predict(ctx, points, PredictOptions{Target: o.Target})
	for k := 0; k < len(parts) && err == nil; k++ {
		parts[k], err = m.parts.Covariance(ctx, points, CovarianceOptions{Target: c.names()[k]})
	}
	if err != nil {
		return nil, err
	}
	aside := func(i, j int) float64 {
		sinI, cosI := math.Sincos(p.Mean[i] * c.radians())
		sinJ, cosJ := math.Sincos(p.Mean[j] * c.radians())
		return sinI*sinJ*parts[0].At(i, j) + cosI*cosJ*parts[1].At(i, j)
	}
	out, scales := mat.NewSymDense(points.Len(), nil), make([]float64, points.Len())
	for i := range scales {
		scales[i] = p.SD[i] / math.Sqrt(max(aside(i, i), 1e-300))
		for j := range i + 1 {
			out.SetSym(j, i, scales[i]*scales[j]*aside(i, j))
		}
	}
	return out, nil
}

// findCircle sets the circle of the likelihood angle. If the kind of y is left to the fit and y is
// a direction, it first chooses that likelihood, and says so.
func (d *dataset) findCircle(requests []request, solver string) (choices []string, err error) {
	if period, reason := d.direction(requests, solver); period > 0 {
		for i := range requests {
			requests[i].Likelihood = syntax.NewCall(likelihood.Angle.Name).Set("period", syntax.NewNumber(period))
		}
		choices = []string{fmt.Sprintf("%s %s, so the likelihood is angle and mean is circular; --likelihood sets another", d.Targets[0], reason)}
	}
	d.Circle = nil
	for _, r := range requests {
		if r.Family() != &likelihood.Angle {
			continue
		}
		rows, err := d.sample().Likelihoods(r.written(), d.data)
		if err != nil {
			return nil, err
		}
		c := &Circle{Period: rows.Row(0).Settings[0]}
		if y := d.data[d.Space.Y()]; floats.Min(y) < 0 && floats.Max(y) <= c.Period/2 {
			c.Start = -c.Period / 2
		}
		switch {
		case !r.fitsLevels():
			return nil, errors.New("under the likelihood angle, the mean is that of the cosine and of the sine: zero, constant, linear, poly or basis")
		case d.Circle != nil && *d.Circle != *c:
			return nil, errors.New("the members of a mixture must all have the same period")
		}
		d.Circle = c
	}
	return choices, nil
}

// direction returns the period of a y that the fit may take for a direction, and else 0.
func (d *dataset) direction(requests []request, solver string) (period float64, reason string) {
	angle := requests[0]
	angle.Likelihood = syntax.NewName(likelihood.Angle.Name)
	if !leftOpen(requests) || d.checkSplit([]request{angle}, solver) != nil || slices.ContainsFunc(requests, func(r request) bool { return !r.fitsLevels() }) {
		return 0, ""
	}
	return structure.Direction(d.Targets[0], d.Space, d.data)
}

// fitsLevels reports whether the mean has no part in y's units that every task would share.
func (r request) fitsLevels() bool {
	return slices.Contains([]string{"auto", "zero", "constant", "linear", "poly", "basis"}, r.Mean.Text)
}
