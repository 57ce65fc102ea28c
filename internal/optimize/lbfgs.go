// Package optimize minimises smooth functions within bounds.
package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
)

// A Func returns its value at x and sets gradient. A value or gradient that is not
// finite rejects the point. An error ends the search.
type Func func(x, gradient []float64) (float64, error)

// A Point is a place and the function's value there.
type Point struct {
	X     []float64
	Value float64

	gradient []float64
}

// LBFGS is a limited-memory quasi-Newton search in a box. Variables should be
// scaled so that a step of 1 is a large one.
type LBFGS struct {
	Low, High   []float64
	Tolerance   float64 // a fall in value that is not worth another step
	Evaluations int     // the most to spend
	// Curvature, unless nil, returns a positive definite matrix like the Hessian at a place that
	// was just evaluated, or nil if it has none. Steps then start from Newton's, and the search
	// stops as soon as one promises less than the tolerance.
	Curvature func(x []float64) ([][]float64, error)
	// Stale is how far any one variable may move before the curvature is asked for again.
	Stale float64
	// Stride, unless nil, returns what counts as a step of 1 in a variable, once the curvature is known.
	Stride func(i int) float64
}

type change struct{ x, gradient []float64 }

const (
	memory  = 30
	maxStep = 2 // in any one variable, before a line search extends it
)

// A search is the state of one minimisation.
type search struct {
	LBFGS
	f       Func
	spent   int
	history []change

	curvature [][]float64
	curvedAt  []float64
	factor    *linalg.Factor // of the curvature in the variables that are not held
	held      []bool
	damping   float64 // that the factor has
}

// Minimize returns the best point that it finds, even beside an error. The value
// is +Inf if the start was rejected.
func (o LBFGS) Minimize(f Func, start []float64) (Point, error) {
	s := search{LBFGS: o, f: f}
	here, err := s.evaluate(start, make([]float64, len(start)), 0)
	if err != nil || math.IsInf(here.Value, 1) {
		return here, err
	}
	for calm := 0; calm < 2 && s.spent < o.Evaluations; {
		if err := s.refresh(here.X); err != nil {
			return here, err
		}
		direction := s.direction(here, 0)
		promise := -floats.Dot(direction, here.gradient) / 2
		if promise <= 0 || calm > 0 && promise < o.Tolerance/10 || s.factor != nil && promise < o.Tolerance {
			break
		}
		next, err := s.along(here, s.trusted(here, direction))
		fall := here.Value - next.Value
		switch {
		case err != nil:
			return next, err
		case fall > 0:
			s.remember(here, next)
		case len(s.history) > 0 && promise > o.Tolerance:
			s.history = nil // it misled
			continue
		case s.curvature != nil && promise > o.Tolerance:
			s.Curvature, s.curvature, s.factor = nil, nil, nil // so did that; try plain descent
			continue
		default:
			return here, nil
		}
		if calm++; fall > o.Tolerance {
			calm = 0
		}
		here = next
	}
	return here, nil
}

// refresh finds the curvature, if the search has moved far from where it last did. What it had
// learnt before its last step is then out of date too.
func (s *search) refresh(x []float64) (err error) {
	if s.Curvature == nil || s.curvedAt != nil && s.size(floats.SubTo(make([]float64, len(x)), x, s.curvedAt)) < s.Stale {
		return nil
	}
	s.curvedAt, s.factor, s.held = x, nil, nil
	if s.curvature, err = s.Curvature(x); s.curvature != nil {
		s.history = s.history[max(0, len(s.history)-1):]
	}
	return err
}

// size returns the most strides that a move takes in any one variable.
func (s *search) size(move []float64) (size float64) {
	for i, v := range move {
		size = max(size, math.Abs(v/s.stride(i)))
	}
	return size
}

func (s *search) remember(from, to Point) {
	c := change{slices.Clone(to.X), slices.Clone(to.gradient)}
	floats.Sub(c.x, from.X)
	floats.Sub(c.gradient, from.gradient)
	s.history = append(s.history[max(0, len(s.history)-memory+1):], c)
}

// hold factorises the curvature without the variables that a bound holds.
func (s *search) hold(held []bool, damping float64) {
	if s.curvature == nil || slices.Equal(held, s.held) && damping == s.damping {
		return
	}
	s.held, s.damping = held, damping
	s.factor = linalg.NewFactor(len(held), func(i, j int) float64 {
		if i != j && (held[i] || held[j]) {
			return 0
		}
		if i == j {
			return s.curvature[i][i] + damping/(s.stride(i)*s.stride(i))
		}
		return s.curvature[i][j]
	})
}

func (s *search) stride(i int) float64 {
	if s.Stride == nil || s.curvature == nil {
		return 1
	}
	return s.Stride(i)
}

// trusted damps a step of more than a stride, as Levenberg and Marquardt do. To shorten it instead
// would hold back the variables that are well determined for the sake of one that is not.
func (s *search) trusted(p Point, direction []float64) []float64 {
	for damping := 0.25; s.factor != nil && s.size(direction) > 1 && damping < 1e4; damping *= 4 {
		direction = s.direction(p, damping)
	}
	return direction
}

// direction is the quasi-Newton step in the variables that no bound holds.
func (s *search) direction(p Point, damping float64) []float64 {
	blocked := func(i int, move float64) bool {
		return move < 0 && p.X[i] <= s.Low[i] || move > 0 && p.X[i] >= s.High[i]
	}
	held := make([]bool, len(p.X))
	for i, slope := range p.gradient {
		held[i] = blocked(i, -slope)
	}
	s.hold(held, damping)
	free := func(v []float64) []float64 {
		v = slices.Clone(v)
		for i := range v {
			if held[i] {
				v[i] = 0
			}
		}
		return v
	}
	type term struct {
		s, y          []float64
		curve, weight float64
	}
	var terms []term
	d := free(p.gradient)
	scale := 1 / max(1, floats.Norm(d, 2))
	for _, c := range slices.Backward(s.history) {
		t := term{s: free(c.x), y: free(c.gradient)}
		if t.curve = floats.Dot(t.s, t.y); t.curve <= 1e-8*floats.Norm(t.s, 2)*floats.Norm(t.y, 2) {
			continue
		}
		if terms == nil {
			scale = t.curve / floats.Dot(t.y, t.y)
		}
		t.weight = floats.Dot(t.s, d) / t.curve
		floats.AddScaled(d, -t.weight, t.y)
		terms = append(terms, t)
	}
	if s.factor != nil {
		d, scale = s.factor.Solve(d), 1
		if terms != nil { // the last step shows if the curvature is too low
			scale = min(1, terms[0].curve/floats.Dot(terms[0].y, s.factor.Solve(terms[0].y)))
		}
	}
	floats.Scale(scale, d)
	for _, t := range slices.Backward(terms) {
		floats.AddScaled(d, t.weight-floats.Dot(t.y, d)/t.curve, t.s)
	}
	for i := range d {
		if d[i] = -d[i]; blocked(i, d[i]) {
			d[i] = 0
		}
	}
	return d
}

// evaluate tries the point of the box nearest to x + step·direction.
func (s *search) evaluate(x, direction []float64, step float64) (Point, error) {
	p := Point{X: make([]float64, len(x)), gradient: make([]float64, len(x))}
	for i := range x {
		p.X[i] = min(max(x[i]+step*direction[i], s.Low[i]), s.High[i])
	}
	s.spent++
	value, err := s.f(p.X, p.gradient)
	if p.Value = value; err != nil || !finite(value+floats.Sum(p.gradient)) {
		p.Value = math.Inf(1)
	}
	return p, err
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// along searches a line, bent by the bounds, for a point where the value has
// fallen fairly and the slope has eased: the weak Wolfe conditions. It returns the
// best point seen, which may be from itself.
func (s *search) along(from Point, direction []float64) (Point, error) {
	best, moved := from, make([]float64, len(direction))
	longest := maxStep / s.size(direction)
	step, shrunk := min(1, longest), false
	for trial := 0; trial < 12 && s.spent < s.Evaluations; trial++ {
		p, err := s.evaluate(from.X, direction, step)
		if err != nil {
			return best, err
		}
		floats.SubTo(moved, p.X, from.X)
		slope, rise := floats.Dot(from.gradient, moved), p.Value-from.Value
		switch {
		case p.Value < best.Value && rise <= 1e-4*slope:
			best = p
			if shrunk || step >= longest || floats.Dot(p.gradient, moved) > 0.9*slope {
				return best, nil
			}
			step = min(4*step, 2*longest)
		case best.Value < from.Value, slope < 0 && -slope < s.Tolerance/100:
			return best, nil
		default: // to the lowest point of a parabola, within reason
			step, shrunk = step*min(max(math.Abs(slope)/(2*math.Abs(rise-slope)+1e-300), 0.1), 0.5), true
		}
	}
	return best, nil
}
