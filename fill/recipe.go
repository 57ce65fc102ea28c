package fill

import (
	"math"

	"github.com/krig/krig"
)

// A recipe is what a fill chose for itself beyond its model. One with a written kernel has none:
// it is the model's own prediction.
type recipe struct {
	// Low and High bound the filled values.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Partly is for the gaps of steps that have known cells, and Blank for the others.
	Partly blend `json:"partly"`
	Blank  blend `json:"blank"`

	residuals *krig.Model // of what the patterns leave, or nil if they are not used
}

// A blend gives the patterns' prediction a share beside the kernel's, and calibrates the sds.
type blend struct {
	Share       float64     `json:"share"`
	Calibration calibration `json:"calibration"`
}

func (r *recipe) blendFor(s setting) *blend {
	if s.depth == 0 {
		return &r.Blank
	}
	return &r.Partly
}

func (r *recipe) clamp(v float64) float64 {
	if r == nil {
		return v
	}
	return min(max(v, r.Low), r.High)
}

// predict returns a cell's prediction, and the share that the patterns had in it. Where they were
// to have one but have nothing to say, the calibration does not apply.
func (r *recipe) predict(kernel, patterns normal, s setting) (normal, float64) {
	b := r.blendFor(s)
	n, share := mix(kernel, patterns, b.Share)
	if share != b.Share {
		return n, share
	}
	return b.Calibration.apply(n, s), share
}

// mix averages the two predictions, and returns the share that the patterns had. The errors of the
// two go together, so their sds are averaged too.
func mix(kernel, patterns normal, share float64) (normal, float64) {
	switch {
	case share == 0 || math.IsNaN(patterns.centre):
		return kernel, 0
	case math.IsNaN(kernel.centre):
		return patterns, 1
	}
	between := func(a, b float64) float64 { return a + share*(b-a) }
	return normal{
		between(kernel.centre, patterns.centre), between(kernel.sd, patterns.sd),
		between(kernel.sdObs, patterns.sdObs), between(kernel.unseen, patterns.unseen),
	}, share
}

// byResiduals reports whether the cues are taken from what the patterns leave, and not from the values.
func (r *recipe) byResiduals() bool { return r.Partly.Share >= 0.5 }
