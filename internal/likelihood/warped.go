package likelihood

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/krig/krig/internal/dist"
)

// A warped distribution is that of a gaussian's measurement: normal, then transformed back and
// held within the bounds.
type warped struct {
	gaussian
	f Normal
}

func (w warped) sd() float64 { return math.Sqrt(w.f.Variance + w.noise + 1e-300) }

func (w warped) standard(y float64) float64 { return (w.transform.Apply(y) - w.f.Mean) / w.sd() }

func (w warped) normal() bool    { return math.IsInf(w.low, -1) && math.IsInf(w.high, 1) }
func (w warped) lognormal() bool { return !w.transform.Identity() && w.transform.Power == 0 }

func (w warped) CDF(y float64) float64 {
	switch {
	case y < w.low:
		return 0
	case y >= w.high:
		return 1
	}
	return dist.Phi(w.standard(y))
}

func (w warped) LogDensity(y float64) float64 {
	switch {
	case y < w.low || y > w.high || y == 0 && w.lognormal():
		return math.Inf(-1)
	case y == w.low:
		return logPhi(w.standard(y))
	case y == w.high:
		return logPhi(-w.standard(y))
	}
	return Normal{w.f.Mean, w.f.Variance + w.noise}.LogDensity(w.transform.Apply(y)) + w.transform.logSlope(y)
}

func (w warped) Around(p float64) (low, high float64) {
	q := w.record(w.f.Mean + dist.Probit(p)*math.Sqrt(w.f.Variance+w.noise))
	return q, q
}

func (w warped) Moments() dist.Moments {
	switch {
	case w.normal():
		return dist.Moments{Mean: w.f.Mean, Latent: w.f.Variance, Variance: w.f.Variance + w.noise}
	case w.lognormal():
		mean, log := w.logarithm()
		share := 1 / (w.transform.Pivot * w.transform.Pivot)
		return dist.Moments{Mean: mean, Latent: mean * mean * math.Expm1(share*w.f.Variance), Variance: mean * mean * math.Expm1(log.Variance)}
	}
	return w.integrated()
}

// logarithm returns a lognormal's mean, and the distribution of its logarithm.
func (w warped) logarithm() (mean float64, log Normal) {
	pivot := w.transform.Pivot
	log = Normal{math.Log(pivot) + w.f.Mean/pivot, (w.f.Variance + w.noise) / (pivot * pivot)}
	return math.Exp(log.Mean + log.Variance/2), log
}

// legendre is a rule of quadrature on the unit interval.
var legendre = func() (rule struct{ nodes, weights [28]float64 }) {
	quad.Legendre{}.FixedLocations(rule.nodes[:], rule.weights[:], 0, 1)
	return rule
}()

// integrated finds the moments by quadrature between the bounds, over the standard normal u
// that gives the measurement. If the measurement is Σ aₖ·Hₖ(u) in Hermite polynomials of unit
// variance, and the function has a share ρ of u's variance, the latent variance is Σ aₖ²·ρᵏ.
func (w warped) integrated() dist.Moments {
	const reach, orders = 6.5, 4
	sd, centre := w.sd(), w.record(w.f.Mean)
	low, high := w.standard(w.low), w.standard(w.high)
	drift := 0.0 // of the mass of the square, up the long tail
	if t := w.transform; !t.Identity() {
		drift = min(2*sd/t.Pivot, math.Sqrt(2/t.Power))
	}
	from, to := max(low, min(high, 0)-reach), min(high, max(low, 0)+reach+drift)

	var a [orders + 1]float64
	square := 0.0
	// add counts a value, with the integrals of the first polynomials over its part of u.
	add := func(y float64, integrals [orders + 1]float64) {
		for k, integral := range integrals {
			a[k] += (y - centre) * integral
		}
		square += (y - centre) * (y - centre) * integrals[0]
	}
	density := func(u float64) float64 { return math.Exp(-u*u/2) / math.Sqrt(2*math.Pi) }
	for i, node := range legendre.nodes {
		u := from + node*(to-from)
		p := legendre.weights[i] * (to - from) * density(u)
		add(w.record(w.f.Mean+sd*u), [...]float64{p, p * u, p * (u*u - 1), p * u * (u*u - 3), p * (u*u*(u*u-6) + 3)})
	}
	addBound := func(y, u, side float64) {
		if p := side * density(u); p != 0 {
			add(y, [...]float64{dist.Phi(-side * u), p, p * u, p * (u*u - 1), p * u * (u*u - 3)})
		}
	}
	addBound(w.low, low, -1)
	addBound(w.high, high, 1)

	m := dist.Moments{Mean: min(max(centre+a[0], w.low), w.high), Variance: max(0, square-a[0]*a[0])}
	rest, share, weight, factorial := m.Variance, w.f.Variance/(sd*sd), 1.0, 1.0
	for k := 1; k <= orders; k++ {
		weight, factorial = weight*share, factorial*float64(k)
		part := min(rest, a[k]*a[k]/factorial)
		m.Latent, rest = m.Latent+weight*part, rest-part
	}
	m.Latent += rest * weight * share * share * share // the later terms, as if of one typical order
	return m
}

// GapTo implements [dist.Gapper].
func (w warped) GapTo(y float64) float64 {
	if w.normal() {
		return normalGap(Normal{w.f.Mean - y, w.f.Variance + w.noise})
	}
	_, log := w.logarithm()
	return max(0, -y) + lognormalGap(log, Normal{Mean: math.Log(max(y, math.SmallestNonzeroFloat64))})
}

// Gap implements [dist.Gapper].
func (w warped) Gap(other dist.Distribution) (gap float64, known bool) {
	v, ok := other.(warped)
	switch {
	case ok && w.normal() && v.normal():
		return normalGap(Normal{w.f.Mean - v.f.Mean, w.f.Variance + w.noise + v.f.Variance + v.noise}), true
	case ok && w.lognormal() && v.lognormal():
		_, a := w.logarithm()
		_, b := v.logarithm()
		return lognormalGap(a, b), true
	}
	return 0, false
}

// normalGap is the mean of a normal's absolute value.
func normalGap(n Normal) float64 {
	s := math.Sqrt(n.Variance + 1e-300)
	z := n.Mean / s
	return n.Mean*(2*dist.Phi(z)-1) + s*math.Sqrt(2/math.Pi)*math.Exp(-z*z/2)
}

// lognormalGap is E|exp a − exp b|, by Margrabe's formula.
func lognormalGap(a, b Normal) float64 {
	s := math.Sqrt(a.Variance + b.Variance + 1e-300)
	z := (a.Mean - b.Mean) / s
	return math.Exp(a.Mean+a.Variance/2)*(2*dist.Phi(z+a.Variance/s)-1) - math.Exp(b.Mean+b.Variance/2)*(2*dist.Phi(z-b.Variance/s)-1)
}
