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

// Apply gives the weights their prior.
func (f *Field) Apply(s Set) {
	for k, v := range f.variances(f.SD, f.Reach) {
		p := s[f.First+k]
		p.Tail = math.Sqrt(v) / p.Unit
	}
}

// LearningCharge is what choosing SD and Reach costs in log evidence.
const LearningCharge = 2

// Learn moves SD and Reach to where the evidence is greatest. It takes each weight's posterior
// mean and variance under the present prior, and the likelihood to be normal.
func (f *Field) Learn(mean, variance []float64) {
	// What each weight would be without its prior, and the variance of that.
	bare, doubt := make([]float64, len(mean)), make([]float64, len(mean))
	for k, prior := range f.variances(f.SD, f.Reach) {
		doubt[k] = 1 / max(1/variance[k]-1/prior, 1e-9/prior)
		bare[k] = mean[k] * doubt[k] / variance[k]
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
