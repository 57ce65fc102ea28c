package vecchia

import (
	"testing"

	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/solver/solvertest"
)

func TestNeighboursAreKeptWhileTheySuit(t *testing.T) {
	sp, d := solvertest.Data(500, 1, "x", "y")
	p := solvertest.Problem(t, solvertest.Spec(t, "matern32()", "constant", ""), sp, d)
	first, err := New(t.Context(), p, p.Params.Start(), Options{Neighbors: 10})
	must(t, err)
	for _, c := range []struct {
		factors        [2]float64 // of the lengths
		neighbors      int
		layout, chunks bool // whether they are kept
	}{
		{[2]float64{3, 3}, 10, true, true},
		{[2]float64{3, 3.1}, 12, true, false},
		{[2]float64{1, 1.5}, 10, false, false},
	} {
		params, factors := p.Params.Start(), c.factors[:]
		for i, param := range p.Params {
			if param.Role == hyper.Length {
				params[i], factors = params[i]*factors[0], factors[1:]
			}
		}
		next, err := New(t.Context(), p, params, Options{Neighbors: c.neighbors, After: first})
		must(t, err)
		if layout, chunks := next.layout == first.layout, &next.chunks[0] == &first.chunks[0]; layout != c.layout || chunks != c.chunks {
			t.Errorf("%v: the layout is kept: %v; the chunks: %v", c, layout, chunks)
		}
	}
}
