package cov

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/krig/krig/internal/graph"
	"github.com/krig/krig/internal/hyper"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/special"
)

// The Matérn kernels are 2¹⁻ᵛ·tᵛ·Kᵥ(t)/Γ(ν) at t = √(2ν)·r. Half-integer ν have
// closed forms.
var (
	matern12 = radial{noun: "rough", nu: 0.5, profile: simple("matern12", simd.ExpRoot)}
	matern32 = radial{noun: "fairly rough", nu: 1.5, profile: simple("matern32", func(dst, slope, r2 []float64) {
		simd.PolyExpRoot(dst, slope, r2, 3, 0)
	})}
	matern52 = radial{noun: "fairly smooth", nu: 2.5, profile: simple("matern52", func(dst, slope, r2 []float64) {
		simd.PolyExpRoot(dst, slope, r2, 5, 1.0/3)
	})}
	matern = radial{noun: "Matérn", profile: anySmoothness}
)

func anySmoothness(c *call, m *metric) profile {
	w := positive(1, hyper.Range{Low: special.MinNu, High: special.MaxNu}, hyper.Range{Low: 0.3, High: 8}, hyper.Range{Low: 0.5, High: 4})
	w.Start, w.valid = 1.5, w.Bounds
	nu := c.quantities("nu", w)[0]
	if nu.varies {
		return varyingSmoothness(nu, m)
	}
	m.nu = nu.typical
	fixed, _ := nu.typical.Constant()
	if closed, ok := map[float64]radial{0.5: matern12, 1.5: matern32, 2.5: matern52}[fixed]; ok {
		return closed.profile(c, m)
	}
	return func(r2 *graph.Node, _, _ site) *graph.Node {
		return graph.MapWithState("matern", tabulated, r2.Mul(nu.typical.Times(2)), nu.typical)
	}
}

// tabulated maps t² and ν, which is the same throughout, to the correlation.
func tabulated() graph.Mapping {
	var table special.MaternTable
	var decay []float64
	return func(dst []float64, slopes, x [][]float64) {
		decay = append(decay[:0], x[0]...)
		simd.Sqrt(decay, decay)
		for i, t := range decay {
			var by [2]float64
			dst[i], by[0], by[1] = table.At(x[1][0], t)
			for k, slope := range slopes {
				if slope != nil {
					slope[i] = by[k]
				}
			}
		}
		simd.Affine(decay, decay, -1, 0)
		simd.Exp(decay, decay)
		for _, v := range [][]float64{dst, slopes[0], slopes[1]} {
			if v != nil {
				simd.Mul(v, v, decay)
			}
		}
	}
}

// varyingSmoothness is Stein's (2005) kernel: the correlation at the mean ν of the
// two points, times Γ(mean ν)/√(Γ(ν)·Γ(ν′)). The factor √(2ν) joins the metric.
func varyingSmoothness(nu quantity, m *metric) profile {
	local := func(x site) *graph.Node {
		return nu.at(x).Each("valid nu", func(v float64) (float64, float64) {
			if within := min(max(v, special.MinNu), special.MaxNu); within != v {
				return within, 0
			}
			return v, 1
		})
	}
	scale := m.scale
	m.scale.varies = true
	m.scale.at = func(x site) *graph.Node { return scale.at(x).Div(local(x).Times(2).Sqrt()) }
	return func(t2 *graph.Node, a, b site) *graph.Node {
		mean := graph.PairSum(local(a), local(b)).Times(0.5)
		norm := logGamma(mean).Sub(graph.PairSum(logGamma(local(a)), logGamma(local(b))).Times(0.5)).Exp()
		return map2("matern of each", t2, mean, func(t2, nu float64) (float64, float64, float64) {
			return special.Matern(nu, t2)
		}).Mul(norm)
	}
}

func logGamma(n *graph.Node) *graph.Node {
	return n.Each("log gamma", func(v float64) (float64, float64) {
		value, _ := math.Lgamma(v)
		return value, mathext.Digamma(v)
	})
}
