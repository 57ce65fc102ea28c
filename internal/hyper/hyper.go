// Package hyper describes the parameters that a fit may move: the scale on which
// each is searched, its bounds, its prior and its starts.
package hyper

import (
	"math"
	"math/rand/v2"
)

// A Scale maps a parameter's value to the variable that is searched, in which a step
// of 1 is a large one.
type Scale uint8

// The scales.
const (
	Log       Scale = iota // for positive values
	Linear                 // (value − Origin)/Unit
	Wide                   // asinh(value/Unit), for any sign and size
	Tanh                   // for values between −1 and 1
	Frequency              // for periods: about Unit/value, the phase gained across the data
)

// A Role tells a search which parameters move together.
type Role uint8

// The roles.
const (
	Other     Role = iota
	Length         // the lengths of a group are drawn at one scale
	Amplitude      // a standard deviation in the data's units
	Noise          // likewise
	Period
	Weight // of a field
	Shape  // of a likelihood or a transform, whose bounds are as good as any other value
)

// A Range is an interval of values.
type Range struct{ Low, High float64 }

// Times scales a range.
func (r Range) Times(c float64) Range { return Range{r.Low * c, r.High * c} }

// Clamp returns the nearest value in the range.
func (r Range) Clamp(v float64) float64 { return min(max(v, r.Low), r.High) }

// A Param is a parameter. Its fields hold values, not search variables, except
// for Tail.
type Param struct {
	Key          string
	Scale        Scale
	Origin, Unit float64
	Role         Role
	Group        int // the kernel or function that it belongs to

	Bounds Range
	// The prior is flat over Likely, and falls off outside as a normal density does,
	// with standard deviation Tail.
	Likely Range
	Tail   float64

	Start float64
	Given bool      // whether the user gave the start
	Draws Range     // where random starts lie
	Hints []float64 // starts that the data suggest, best first

	// Under a prior that shrinks, the parameters of a group that have the same Scatter are drawn
	// towards one multiple of their Usual values, with that sd in the search variable. One that
	// has no Usual value is drawn towards 0.
	Usual, Scatter float64
	// Below Knee, unless that is 0, a prior that shrinks is even in the value itself and not in its
	// logarithm.
	Knee float64
}

// Variable returns the search variable for a value.
func (p *Param) Variable(v float64) float64 {
	switch p.Scale {
	case Linear:
		return (v - p.Origin) / p.Unit
	case Wide:
		return math.Asinh(v / p.Unit)
	case Tanh:
		return math.Atanh(v)
	case Frequency:
		f := p.Unit / v
		return f + math.Log(-math.Expm1(-f))
	}
	return math.Log(v)
}

// Value is the inverse of [Param.Variable]. It returns its slope too.
func (p *Param) Value(u float64) (v, slope float64) {
	switch p.Scale {
	case Linear:
		return p.Origin + u*p.Unit, p.Unit
	case Wide:
		return p.Unit * math.Sinh(u), p.Unit * math.Cosh(u)
	case Tanh:
		v = math.Tanh(u)
		return v, 1 - v*v
	case Frequency:
		f := max(u, 0) + math.Log1p(math.Exp(-math.Abs(u)))
		return p.Unit / f, p.Unit / (f * f) * math.Expm1(-f)
	}
	v = math.Exp(u)
	return v, v
}

// Span returns a range of values as one of the search variable.
func (p *Param) Span(r Range) Range {
	a, b := p.Variable(r.Low), p.Variable(r.High)
	return Range{min(a, b), max(a, b)}
}

// Inwards returns a step of some size from the variable u, towards the middle of the bounds.
func (p *Param) Inwards(u, size float64) float64 {
	span := p.Span(p.Bounds)
	return math.Copysign(size, (span.Low+span.High)/2-u)
}

// Penalty returns minus the logarithm of the prior density of the search variable,
// counted from its peak, and the slope of that.
func (p *Param) Penalty(u float64) (penalty, slope float64) {
	z := (u - p.Span(p.Likely).Clamp(u)) / p.Tail
	return z * z / 2, z / p.Tail
}

// Width is the reciprocal of the prior's peak density.
func (p *Param) Width() float64 {
	likely := p.Span(p.Likely)
	return likely.High - likely.Low + math.Sqrt(2*math.Pi)*p.Tail
}

// At returns the value that lies a share of the way through Draws.
func (p *Param) At(share float64) float64 {
	q := *p
	if q.Scale == Frequency {
		q.Scale = Log
	}
	span := q.Span(p.Draws)
	v, _ := q.Value(span.Low + share*(span.High-span.Low))
	return p.Bounds.Clamp(v)
}

// A Set is the parameters of a model.
type Set []*Param

// Start returns the first values to try.
func (s Set) Start() []float64 {
	values := make([]float64, len(s))
	for i, p := range s {
		values[i] = p.Start
	}
	return values
}

// Variables converts values.
func (s Set) Variables(values []float64) []float64 {
	u := make([]float64, len(s))
	for i, p := range s {
		u[i] = p.Variable(p.Bounds.Clamp(values[i]))
	}
	return u
}

// Values converts search variables.
func (s Set) Values(u []float64) []float64 {
	values := make([]float64, len(s))
	for i, p := range s {
		values[i], _ = p.Value(u[i])
		values[i] = p.Bounds.Clamp(values[i])
	}
	return values
}

// Redraw gives random values to the parameters of one group.
func (s Set) Redraw(values []float64, group int, random *rand.Rand) {
	scale, scatter := random.Float64(), random.Float64()*random.Float64()
	for i, p := range s {
		switch {
		case p.Group != group:
		case p.Role == Weight:
			values[i] = 0
		case p.Role == Length:
			values[i] = p.At(scale + scatter*(random.Float64()-0.5))
		case len(p.Hints) > 0 && random.Float64() < 0.7:
			early := random.Float64() * random.Float64()
			values[i] = p.Bounds.Clamp(p.Hints[int(early*float64(len(p.Hints)))])
		default:
			values[i] = p.At(random.Float64())
		}
	}
}
