package hyper

import "math"

// A Field is the weights of a cosine series, with the prior of a smooth Gaussian
// process: independent weights whose variance falls with frequency as a Matérn
// spectrum does.
type Field struct {
	Key       string
	First     int // the first weight's place in the set
	Dim       int
	Step      float64   // a large change of the field, in the weights' units
	Frequency []float64 // of each mode, in half waves across the longest side
	Power     []float64 // the mean square of each mode

	// SD is the prior standard deviation of the field in steps, and Reach its correlation
	// length as a share of the longest side.
	SD, Reach float64
	// Information is the curvature of the likelihood along a mode of unit power.
	Information float64
}

// variances returns the prior variance of each weight.
func (f *Field) variances(sd, reach float64) []float64 {
	const smoothness = 1.5
	v, total := make([]float64, len(f.Frequency)), 0.0
	for k, w := range f.Frequency {
		w *= math.Pi * reach
		v[k] = math.Pow(2*smoothness+w*w, -smoothness-float64(f.Dim)/2)
		total += v[k]
	}
	for k := range v {
		v[k] *= sd * sd * f.Step * f.Step / total / f.Power[k]
	}
	return v
}

// Apply gives the weights their prior, and units in which the posterior has about
// the curvature of a well-determined parameter.
func (f *Field) Apply(s Set) {
	for k, v := range f.variances(f.SD, f.Reach) {
		p := s[f.First+k]
		p.Unit = math.Sqrt((1 + f.Information*f.Step*f.Step) / (1/v + f.Information*f.Power[k]))
		p.Tail = math.Sqrt(v) / p.Unit
	}
}

// Learn moves SD and Reach to where the evidence is greatest, taking the likelihood
// to be Gaussian about the fitted weights.
func (f *Field) Learn(values []float64) {
	// What each weight would be without its prior, and the variance of that.
	bare, doubt := f.variances(f.SD, f.Reach), make([]float64, len(f.Power))
	for k, v := range bare {
		doubt[k] = 1 / (f.Information * f.Power[k])
		bare[k] = values[f.First+k] * (1 + doubt[k]/v)
	}
	best := math.Inf(1)
	for reach := 0.02; reach < 1; reach *= 1.3 {
		shape := f.variances(1, reach)
		for sd := 0.02; sd < 3; sd *= 1.2 {
			cost := 0.0
			for k, v := range shape {
				v = v*sd*sd + doubt[k]
				cost += math.Log(v) + bare[k]*bare[k]/v
			}
			if cost < best {
				best, f.SD, f.Reach = cost, sd, reach
			}
		}
	}
}

// Charge is what the weights' freedom costs in log evidence, beyond their prior's
// penalty.
func (f *Field) Charge() float64 {
	charge := 2.0 // for SD and Reach
	for k, v := range f.variances(f.SD, f.Reach) {
		charge += math.Log1p(v*f.Information*f.Power[k]) / 2
	}
	return charge
}
