package simd

import "math"

// Add sets dst = a + b.
func Add(dst, a, b []float64) { fits(dst, a, b); active.add(dst, a, b) }

// Mul sets dst = a·b.
func Mul(dst, a, b []float64) { fits(dst, a, b); active.mul(dst, a, b) }

// Div sets dst = a/b.
func Div(dst, a, b []float64) { fits(dst, a, b); active.div(dst, a, b) }

// AddMul adds a·b to dst.
func AddMul(dst, a, b []float64) { fits(dst, a, b); active.addMul(dst, a, b) }

// AddScaled adds scale·a to dst.
func AddScaled(dst, a []float64, scale float64) { fits(dst, a, a); active.addScaled(dst, a, scale) }

// Affine sets dst = scale·a + shift.
func Affine(dst, a []float64, scale, shift float64) {
	fits(dst, a, a)
	active.affine(dst, a, scale, shift)
}

// Blend sets dst = s·a + t·b.
func Blend(dst, a, b []float64, s, t float64) { fits(dst, a, b); active.blend(dst, a, b, s, t) }

// Step sets dst to scale + shift where a is positive, and to shift elsewhere.
func Step(dst, a []float64, scale, shift float64) {
	fits(dst, a, a)
	active.step(dst, a, scale, shift)
}

// Sqrt sets dst = √a.
func Sqrt(dst, a []float64) { fits(dst, a, a); active.sqrt(dst, a) }

// Exp sets dst = eᵃ, to three units in the last place for |a| ≤ 708. Beyond
// that the result may go to 0 or +Inf a little early.
func Exp(dst, a []float64) { fits(dst, a, a); active.exp(dst, a) }

// ExpRoot sets dst = exp(−√a), and slope to its derivative in a, which is kept
// finite at 0. A caller with no use for the slope passes dst for it.
func ExpRoot(dst, slope, a []float64) { fits(dst, slope, a); active.expRoot(dst, slope, a) }

// PolyExpRoot sets dst = (1 + s + square·s²)·e⁻ˢ with s = √(scale·a), and slope
// as [ExpRoot] does.
func PolyExpRoot(dst, slope, a []float64, scale, square float64) {
	fits(dst, slope, a)
	active.polyExpRoot(dst, slope, a, scale, square)
}

// Dot returns Σ a·b.
func Dot(a, b []float64) float64 {
	fits(a, b, b)
	s := active.laneDot(a, b)
	return ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]))
}

func addGo(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

func mulGo(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func divGo(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

func addMulGo(dst, a, b []float64) {
	for i := range dst {
		dst[i] += a[i] * b[i]
	}
}

func addScaledGo(dst, a []float64, scale float64) {
	for i := range dst {
		dst[i] += scale * a[i]
	}
}

func affineGo(dst, a []float64, scale, shift float64) {
	for i := range dst {
		dst[i] = scale*a[i] + shift
	}
}

func blendGo(dst, a, b []float64, s, t float64) {
	for i := range dst {
		dst[i] = s*a[i] + t*b[i]
	}
}

func stepGo(dst, a []float64, scale, shift float64) {
	for i, v := range a {
		dst[i] = shift
		if v > 0 {
			dst[i] += scale
		}
	}
}

func sqrtGo(dst, a []float64) {
	for i := range dst {
		dst[i] = math.Sqrt(a[i])
	}
}

func expGo(dst, a []float64) {
	for i := range dst {
		dst[i] = math.Exp(a[i])
	}
}

// decay returns s = √x, capped where e⁻ˢ is zero, and e⁻ˢ.
func decay(x float64) (s, e float64) {
	if s = math.Sqrt(x); s > 709 {
		return 709, 0
	}
	return s, math.Exp(-s)
}

func expRootGo(dst, slope, a []float64) {
	for i := range dst {
		s, e := decay(a[i])
		slope[i] = e / (-2 * max(s, 1e-50))
		dst[i] = e
	}
}

func polyExpRootGo(dst, slope, a []float64, scale, square float64) {
	for i := range dst {
		s, e := decay(scale * a[i])
		slope[i] = scale * (square - 0.5 - square*s/2) * e
		dst[i] = (1 + s*(1+square*s)) * e
	}
}
