package cov

import (
	"math"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/simd"
)

// rbf is exp(−r²/2).
var rbf = radial{noun: "smooth", nu: math.Inf(1), profile: func(*call, *metric) profile {
	return func(r2 *graph.Node, _, _ site) *graph.Node { return r2.Times(-0.5).Exp() }
}}

// rationalQuadratic is (1 + r²/(2·alpha))^−alpha.
var rationalQuadratic = radial{noun: "many-scaled", profile: func(c *call, _ *metric) profile {
	alpha := c.numbers("alpha", ratio(1, 20))[0]
	return func(r2 *graph.Node, _, _ site) *graph.Node {
		logarithm := r2.Div(alpha.Times(2)).Apply("log1p", func(dst, slope, x []float64) {
			for i, v := range x {
				slope[i], dst[i] = 1/(1+v), math.Log1p(v)
			}
		})
		return logarithm.Mul(alpha.Times(-1)).Exp()
	}
}}

// wendland is (1 − r)⁴·(4r + 1) up to r = 1, and 0 beyond.
var wendland = compact("wendland", func(r float64) (float64, float64) {
	cube := (1 - r) * (1 - r) * (1 - r)
	return cube * (1 - r) * (4*r + 1), -10 * cube
})

// spherical is 1 − 3r/2 + r³/2 up to r = 1, and 0 beyond.
var spherical = compact("spherical", func(r float64) (float64, float64) {
	return 1 - r*(1.5-0.5*r*r), 0.75 * r * (r*r - 1) / (r*r + 1e-100)
})

// compact makes a kernel from a function of r ≤ 1, which returns its value and its
// slope in r².
func compact(name string, f func(r float64) (rho, slope float64)) radial {
	return radial{noun: "short-range", maxDim: 3, profile: simple(name, func(dst, slope, r2 []float64) {
		simd.Sqrt(dst, r2)
		for i, r := range dst {
			rho, s := f(min(r, 1))
			slope[i], dst[i] = s, rho
		}
	})}
}
