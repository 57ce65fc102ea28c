package hyper

import (
	"math"
	"slices"
)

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
	// Excess is how much more the likelihood's slopes vary than normal errors would make them, as a
	// share. The data then say less than the likelihood claims, and the prior is held tighter.
	Excess float64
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
		p.Tail = math.Sqrt(v/(1+f.Excess)) / p.Unit
	}
}

// LearningCharge is what choosing SD and Reach costs in log evidence.
const LearningCharge = 2

// Learn moves SD and Reach uphill in the evidence, which it finds after applying each pair that
// it tries.
func (f *Field) Learn(s Set, evidence func() float64) {
	// Predictions take a field as known, and one whose finest modes are not held down would chase
	// single rows. So its spectrum must turn down within the first quarter of its frequencies.
	finest := min(0.15, 2.2/slices.Max(f.Frequency))
	// Far from the optimum the evidence overrates a strong field, so that is approached in steps.
	sds, reaches := Range{0.02, min(3, 2*max(f.SD, 0.35))}, Range{finest, 1}
	f.Apply(s)
	best := evidence()
	// try keeps a move that gains enough to matter.
	try := func(bySD, byReach float64) bool {
		sd, reach := f.SD, f.Reach
		f.SD, f.Reach = sds.Clamp(sd*bySD), reaches.Clamp(reach*byReach)
		f.Apply(s)
		if value := evidence(); value > best+0.02 {
			best = value
			return true
		}
		f.SD, f.Reach = sd, reach
		return false
	}
	for _, step := range []float64{2, 1.3} {
		for try(1/step, 1) || try(step, 1) || try(1, step) || try(1, 1/step) || try(step, step) || try(1/step, 1/step) {
			continue
		}
	}
	f.Apply(s)
}
