package dist

import "math"

// Quantiles returns, for each probability, the least value that a measurement stays within
// with that probability.
func (m Mixture) Quantiles(probabilities ...float64) []float64 {
	quantiles, counted := make([]float64, len(probabilities)), map[float64]float64{}
	for i, p := range probabilities {
		low, high := m.Around(p)
		switch {
		case !(low < high) || p >= 1:
			quantiles[i] = high
		case p <= 0:
			quantiles[i] = low
		case m.Discrete:
			quantiles[i] = m.wholeQuantile(p, math.Floor(low), math.Ceil(high), counted)
		default:
			quantiles[i] = m.realQuantile(p, low, high)
		}
	}
	return quantiles
}

// maxSteps is more than bisection needs to reach the last digit.
const maxSteps = 200

// A crossing is an interval across which a distribution function reaches a probability. Misses
// are on the probit scale, where the function is nearly straight: negative at the low end, and
// not at the high end.
type crossing struct {
	miss              func(y float64) float64
	low, high         float64
	missLow, missHigh float64
	moved             int // the end that moved last: −1, 0 or 1
}

// widen moves the ends apart until they hold the crossing.
func (c *crossing) widen() {
	step := c.high - c.low
	for range maxSteps {
		switch {
		case c.missLow >= 0:
			c.high, c.missHigh = c.low, c.missLow
			c.low -= step
			c.missLow = c.miss(c.low)
		case c.missHigh < 0:
			c.low, c.missLow = c.high, c.missHigh
			c.high += step
			c.missHigh = c.miss(c.high)
		default:
			return
		}
		step *= 2
	}
}

// next returns where a chord crosses, or else the middle.
func (c *crossing) next() float64 {
	y := c.low + (c.high-c.low)*c.missLow/(c.missLow-c.missHigh)
	if y > c.low && y < c.high {
		return y
	}
	return c.low + (c.high-c.low)/2
}

// narrow moves one end to y, and returns the miss there. An end that stays put twice running
// counts for less, as in the method of Anderson and Björck.
func (c *crossing) narrow(y float64) float64 {
	miss := c.miss(y)
	fade := func(before float64) float64 {
		if share := 1 - miss/before; share > 0 {
			return share
		}
		return 0.5
	}
	if miss < 0 {
		if c.moved < 0 {
			c.missHigh *= fade(c.missLow)
		}
		c.low, c.missLow, c.moved = y, miss, -1
		return miss
	}
	if c.moved > 0 {
		c.missLow *= fade(c.missHigh)
	}
	c.high, c.missHigh, c.moved = y, miss, 1
	return miss
}

func newCrossing(cdf func(float64) float64, p, low, high float64) *crossing {
	target := Probit(p)
	miss := func(y float64) float64 { return Probit(cdf(y)) - target }
	return &crossing{miss: miss, low: low, high: high, missLow: miss(low), missHigh: miss(high)}
}

func (m Mixture) realQuantile(p, low, high float64) float64 {
	const tolerance = 1e-10 // in standard deviations
	c := newCrossing(m.CDF, p, low, high)
	jumps := func(y float64) bool { return c.miss(math.Nextafter(y, math.Inf(-1))) < 0 }
	if c.missLow >= 0 && jumps(low) { // as at a bound
		return low
	}
	if math.IsInf(c.missHigh, 1) && jumps(high) {
		return high
	}
	c.widen()
	if c.low < 0 && c.high > 0 && math.IsInf(c.missLow, -1) && c.narrow(0) >= 0 && jumps(0) {
		return 0
	}
	for range maxSteps {
		y := c.next()
		if y <= c.low || y >= c.high {
			break
		}
		if math.Abs(c.narrow(y)) < tolerance {
			return y
		}
	}
	return c.high
}

// wholeQuantile keeps the distribution function's values in counted, for the next quantile.
func (m Mixture) wholeQuantile(p, low, high float64, counted map[float64]float64) float64 {
	c := newCrossing(func(y float64) float64 {
		if _, ok := counted[y]; !ok {
			counted[y] = m.CDF(y)
		}
		return counted[y]
	}, p, low, high)
	c.widen()
	for step := 0; c.high-c.low > 1 && step < maxSteps; step++ {
		c.narrow(min(max(math.Round(c.next()), c.low+1), c.high-1))
	}
	return c.high + 0 // not −0
}
