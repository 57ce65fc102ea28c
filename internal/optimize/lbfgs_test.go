package optimize

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize/functions"
)

func rosenbrock(x, gradient []float64) (float64, error) {
	functions.ExtendedRosenbrock{}.Grad(gradient, x)
	return functions.ExtendedRosenbrock{}.Func(x), nil
}

func box(n int, low, high float64) *LBFGS {
	return &LBFGS{Low: slices.Repeat([]float64{low}, n), High: slices.Repeat([]float64{high}, n), Tolerance: 1e-12, Evaluations: 200}
}

func TestFindsKnownMinima(t *testing.T) {
	walled := func(x, gradient []float64) (float64, error) {
		if x[0] > 1.05 || x[1] > 1.2 {
			return math.NaN(), nil
		}
		return rosenbrock(x, gradient)
	}
	for name, c := range map[string]struct {
		o           *LBFGS
		f           Func
		start, want []float64
	}{
		"inside":          {box(10, -5, 5), rosenbrock, make([]float64, 10), slices.Repeat([]float64{1}, 10)},
		"on a bound":      {box(2, -2, 0.5), rosenbrock, []float64{-1.2, 1}, []float64{0.5, 0.25}},
		"rejected points": {box(2, -5, 5), walled, []float64{-1.2, 1}, []float64{1, 1}},
	} {
		if p, err := c.o.Minimize(c.f, c.start); err != nil || !floats.EqualApprox(p.X, c.want, 1e-5) {
			t.Errorf("%s: %v, %v; want %v", name, p.X, err, c.want)
		}
	}
}

func TestAnErrorKeepsTheBestSoFar(t *testing.T) {
	stop, calls, least := errors.New("stop"), 0, math.Inf(1)
	p, err := box(2, -5, 5).Minimize(func(x, gradient []float64) (float64, error) {
		if calls++; calls > 10 {
			return 0, stop
		}
		value, _ := rosenbrock(x, gradient)
		least = min(least, value)
		return value, nil
	}, []float64{-1.2, 1})
	if !errors.Is(err, stop) || p.Value != least {
		t.Errorf("got %v, %v; the least seen was %v", p.Value, err, least)
	}
}
