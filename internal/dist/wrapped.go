package dist

import "math"

// A Wrapped distribution is a normal one wound round a circle. Its distribution function counts
// from the point opposite the mean, so its quantiles are within half a period of the mean.
type Wrapped struct{ Mean, SD, Period float64 }

// reach is the number of sds beyond which a normal has no probability to speak of.
const reach = 8

func (w Wrapped) sd() float64 { return max(w.SD, 1e-150) }

// turns counts those on either side of the mean that hold any probability.
func (w Wrapped) turns() int { return 1 + int(reach*w.SD/w.Period) }

// Moments are those of the normal before it is wound, whose sd is the circular one.
func (w Wrapped) Moments() Moments { return Moments{Mean: w.Mean, Variance: w.SD * w.SD} }

// CDF implements [Distribution].
func (w Wrapped) CDF(y float64) (below float64) {
	half := w.Period / 2
	away := min(max(y-w.Mean, -half), half)
	for k := -w.turns(); k <= w.turns(); k++ {
		shift := float64(k) * w.Period
		below += Phi((shift+away)/w.sd()) - Phi((shift-half)/w.sd())
	}
	return below
}

// LogDensity implements [Distribution], for y on any turn.
func (w Wrapped) LogDensity(y float64) float64 {
	away := math.Remainder(y-w.Mean, w.Period)
	nearest, total := away/w.sd(), 0.0
	for k := -w.turns(); k <= w.turns(); k++ {
		z := (away + float64(k)*w.Period) / w.sd()
		total += math.Exp((nearest - z) * (nearest + z) / 2)
	}
	return math.Log(total/(w.sd()*math.Sqrt(2*math.Pi))) - nearest*nearest/2
}

// Around implements [Distribution]. Winding only brings a quantile nearer to the mean.
func (w Wrapped) Around(p float64) (low, high float64) {
	half := w.Period / 2
	away := min(max(w.sd()*Probit(p), -half), half)
	if reach*w.SD < half || p <= 0 || p >= 1 {
		return w.Mean + away, w.Mean + away
	}
	return w.Mean + min(away, 0), w.Mean + max(away, 0)
}

// GapTo implements [Gapper], by the shorter way round. As a function of the difference x, that is
// |x| with a kink at each further half turn.
func (w Wrapped) GapTo(y float64) float64 {
	away := math.Remainder(y-w.Mean, w.Period)
	excess := func(over float64) float64 { // the mean of max(0, X), for X about over
		z := over / w.sd()
		return over*Phi(z) + w.sd()*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
	}
	gap, bend := excess(away)+excess(-away), -2.0
	for k := 1; k <= 2*w.turns()+1; k++ {
		kink := float64(k) * w.Period / 2
		gap += bend * (excess(away-kink) + excess(-away-kink))
		bend = -bend
	}
	return gap
}

// Gap implements [Gapper].
func (w Wrapped) Gap(other Distribution) (gap float64, known bool) {
	o, known := other.(Wrapped)
	return Wrapped{w.Mean, math.Hypot(w.SD, o.SD), w.Period}.GapTo(o.Mean), known
}
