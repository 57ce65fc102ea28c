package steer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/kernel"
	"github.com/krig/krig/mean"
	"github.com/krig/krig/param"
)

// An outlook is a classifier of the attempts, which gives each point its chance of a success.
type outlook struct {
	model  *krig.Model
	domain *domain
	// poor is the logarithm of a chance that counts as a fault: half that of the safest
	// measurement. A run that fails half the time wherever it is must still be able to move.
	poor float64
}

// accounts are the ways in which attempts may fail. Nothing in them is fitted, so the classifier
// is quick to make afresh for each point; the evidence weighs them.
var accounts = []struct {
	length float64 // as a share of the domain's diagonal
	sd     float64 // of the log odds
}{
	{length: 100, sd: 2},   // by chance, wherever they are
	{length: 0.5, sd: 15},  // beyond some boundary
	{length: 0.15, sd: 10}, // in patches
}

// The classifier learns from so many of the latest failures and successes, and from a sample of
// the earlier ones.
const latestAttempts, earlierAttempts = 50, 200

// newOutlook returns nil until there have been both failures and successes.
func (s *search) newOutlook(ctx context.Context) (*outlook, error) {
	if len(s.failed) == 0 || len(s.measured) == 0 {
		return nil, nil
	}
	share := min(1, earlierAttempts/float64(len(s.failed)+len(s.measured)))
	thin := func(points []point) []point {
		earlier := max(0, len(points)-latestAttempts)
		return slices.Concat(s.shortlist(points[:earlier], nil, 0, int(math.Ceil(share*float64(earlier)))), points[earlier:])
	}
	failed, measured := thin(s.failed), thin(s.measured)
	outcomes := krig.Column{Name: "\x00success", Values: make([]float64, len(failed)+len(measured))}
	floats.AddConst(1, outcomes.Values[len(failed):])

	o := &outlook{domain: s.domain}
	options := krig.Options{Y: []string{outcomes.Name}, X: s.names(), Likelihood: "bernoulli", Mean: mean.Zero(), Planar: true, Threads: 1}
	diagonal := s.width * math.Sqrt(float64(s.dimension()))
	for _, a := range accounts {
		k := kernel.Matern32().With("length", param.Fixed(a.length*max(diagonal, same))).With("sd", param.Fixed(a.sd))
		options.Mixture = append(options.Mixture, krig.Member{Kernel: k})
	}
	var err error
	if o.model, err = krig.Fit(ctx, append(o.table(slices.Concat(failed, measured)), outcomes), options); err != nil {
		return nil, err
	}
	chances, err := o.chances(ctx, measured)
	if err != nil {
		return nil, err
	}
	o.poor = floats.Max(chances) - math.Ln2
	return o, nil
}

// table has the points' scaled coordinates.
func (o *outlook) table(points []point) (t krig.Table) {
	for j, a := range o.domain.axes {
		c := krig.Column{Name: a.Name}
		for _, p := range points {
			c.Values = append(c.Values, p.scaled[j])
		}
		if a.Levels != nil {
			c = labelled(c)
		}
		t = append(t, c)
	}
	return t
}

// chances returns the logarithm of each point's. Without an outlook all are sure to succeed.
func (o *outlook) chances(ctx context.Context, points []point) ([]float64, error) {
	chances := make([]float64, len(points))
	if o == nil {
		return chances, nil
	}
	p, err := o.model.Predict(ctx, o.table(points), krig.PredictOptions{})
	if err != nil {
		return nil, err
	}
	for i, chance := range p.Mean {
		chances[i] = math.Log(chance)
	}
	return chances, nil
}

// doubts reports whether a chance is a poor one.
func (o *outlook) doubts(chance float64) bool { return o != nil && chance < o.poor }
