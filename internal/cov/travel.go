package cov

import (
	"github.com/krig/krig/internal/cluster"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/syntax"
)

// A packedSample is all that a [Sample] is made from.
type packedSample struct {
	Space           space.Space
	Rows            int
	NoiseCovariance [][]float64
	Data            space.Data
	GivenNoise      bool
	Censored        bool
}

// GobEncode lets a sample travel, so that a spec binds to the same model elsewhere.
func (s *Sample) GobEncode() ([]byte, error) {
	return cluster.Encode(packedSample{s.Space, s.Rows, s.NoiseCovariance, s.data, s.givenNoise, s.Censored})
}

// GobDecode is the inverse of [Sample.GobEncode].
func (s *Sample) GobDecode(packed []byte) error {
	var p packedSample
	if err := cluster.Decode(packed, &p); err != nil {
		return err
	}
	made := NewSample(p.Space, p.Data)
	made.Rows, made.NoiseCovariance, made.givenNoise, made.Censored = p.Rows, p.NoiseCovariance, p.GivenNoise, p.Censored
	*s = *made
	return nil
}

// Detached returns the formulas without their Go values, which cannot travel.
func (s Spec) Detached() Spec {
	detach := func(n *syntax.Node) *syntax.Node {
		n.Attached = nil
		return n
	}
	return s.Rewrite(detach)
}
