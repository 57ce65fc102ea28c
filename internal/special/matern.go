// Package special computes the Matérn correlation for any smoothness.
package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Beyond these arguments the correlation is 1 or 0 to working precision, for
// smoothness from MinNu to MaxNu.
const (
	tiny = 0x1p-200
	huge = 512

	MinNu = 0.1
	MaxNu = 50
)

// Matern returns ρ = 2¹⁻ᵛ·tᵛ·Kᵥ(t)/Γ(ν) at t = √q, and its slopes in q and in ν.
func Matern(nu, q float64) (rho, byQ, byNu float64) {
	t := math.Sqrt(q)
	if done, rho := beyond(t); done {
		return rho, 0, 0
	}
	v, decay := scaledMatern(nu, t), math.Exp(-t)
	return v[0] * decay, v[1] * decay, v[2] * decay
}

func beyond(t float64) (done bool, rho float64) {
	switch {
	case t < tiny:
		return true, 1
	case t >= huge:
		return true, 0
	}
	return math.IsNaN(t), t
}

// scaledMatern returns eᵗ times what [Matern] does. It sums
// Kᵥ(t) = ½∫exp(νu − t·cosh u)du by the trapezoid rule, outwards from the peak. The
// rule converges exponentially, and the same nodes give both slopes.
func scaledMatern(nu, t float64) [3]float64 {
	peak, size := math.Asinh(nu/t), math.Hypot(nu, t) // size is t·cosh(peak)
	step := 1 / math.Sqrt(18+2.4*size)
	var sum, moment, lower float64 // lower is for Kᵥ₋₁
	for _, h := range []float64{step, -step} {
		ratio, e, u := math.Exp(h), 1.0, 0.0 // u counts from the peak, and e = eᵘ
		if h < 0 {
			e, u = ratio, h
		}
		for rise := size + nu; ; e, u = e*ratio, u+h {
			term := math.Exp(nu*u - (rise*e+t*t/rise/e)/2 + size)
			sum, moment, lower = sum+term, moment+term*u, lower+term/e
			if !(term > 1e-17*sum || term/e > 1e-17*lower) {
				break
			}
		}
	}
	logGamma, _ := math.Lgamma(nu)
	logHalf := math.Log((size + nu) / 2) // log(t/2) + peak
	scale := step * math.Exp(nu*logHalf-logGamma-nu*nu/(size+t))
	return [3]float64{
		scale * sum,
		-scale * lower * math.Exp(-peak) / (2 * t),
		scale * (sum*(logHalf-mathext.Digamma(nu)) + moment),
	}
}

// A MaternTable is [Matern] for many arguments at one smoothness. It fits
// polynomials to eighths of each octave of t, as they are needed.
type MaternTable struct {
	pieces []*piece
}

const pieceOrder = 10

// A piece holds coefficients, highest power first, for each of the three results.
type piece struct {
	nu    float64
	terms [pieceOrder][3]float64
}

const (
	pieceShift = 52 - 3
	firstPiece = (1023 - 200) << 3
)

// At is like [Matern], but its results are yet to be multiplied by e⁻ᵗ, which the
// caller can do for many at once. It takes t, not q.
func (m *MaternTable) At(nu, t float64) (rho, byQ, byNu float64) {
	if done, rho := beyond(t); done {
		return rho, 0, 0
	}
	if m.pieces == nil {
		m.pieces = make([]*piece, math.Float64bits(huge)>>pieceShift-firstPiece)
	}
	bits := math.Float64bits(t)
	slot := &m.pieces[bits>>pieceShift-firstPiece]
	if *slot == nil {
		*slot = new(piece)
	}
	p := *slot
	if p.nu != nu {
		low := bits >> pieceShift << pieceShift
		p.fit(nu, math.Float64frombits(low), math.Float64frombits(low+1<<pieceShift))
	}
	x := float64(bits&(1<<pieceShift-1))/(1<<(pieceShift-1)) - 1
	for k := range p.terms {
		c := &p.terms[k]
		rho, byQ, byNu = rho*x+c[0], byQ*x+c[1], byNu*x+c[2]
	}
	return rho, byQ, byNu
}

// fit interpolates at Chebyshev's nodes: Newton's divided differences, then
// multiplied out.
func (p *piece) fit(nu, low, high float64) {
	var x [pieceOrder]float64
	var c [pieceOrder][3]float64
	for k := range x {
		x[k] = math.Cos(math.Pi * (float64(k) + 0.5) / pieceOrder)
		c[k] = scaledMatern(nu, low+(high-low)*(x[k]+1)/2)
	}
	for r := range 3 {
		for j := 1; j < pieceOrder; j++ {
			for k := pieceOrder - 1; k >= j; k-- {
				c[k][r] = (c[k][r] - c[k-1][r]) / (x[k] - x[k-j])
			}
		}
		for j := pieceOrder - 2; j >= 0; j-- {
			for k := j; k < pieceOrder-1; k++ {
				c[k][r] -= x[j] * c[k+1][r]
			}
		}
	}
	for k := range c {
		p.terms[pieceOrder-1-k] = c[k]
	}
	p.nu = nu
}
