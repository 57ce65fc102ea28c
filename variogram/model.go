package variogram

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/words"
)

const (
	// modelRows is the most rows whose pairs the model is asked about. Their covariance is
	// quick to make, and has thousands of pairs in a bin.
	modelRows = 1000
	// draws of the model's measurements give its semivariances to a few percent.
	draws = 400
)

// addModel sets what the model expects of each bin's own pairs, before it has seen the values.
// That is like for like, however the kernel turns, varies or reads other inputs.
func (v *Variogram) addModel(ctx context.Context, s *survey, b *binning, o *Options) error {
	summary := o.Model.Summary()
	target := words.Match(s.y, summary.Y)
	if target < 0 {
		return optionsf("the model is of %s, not of %q", strings.Join(summary.Y, " and "), s.y)
	}
	if summary.Circle != nil || len(summary.Labels) > 2 {
		return optionsf("a model of classes or of directions has no variogram, as their differences do not add up")
	}
	points, places, err := s.forModel(summary, o.Seed)
	if err != nil {
		return err
	}
	var gap func(i, j int) float64
	if s.hasClosedForm(summary) {
		gap, v.Nugget, err = covarianceGaps(ctx, o.Model, points, summary.Y[target])
	} else {
		gap, err = s.drawnGaps(ctx, o.Model, points, target, o.Seed)
	}
	if err != nil {
		return fmt.Errorf("the model has no variogram: %w", err)
	}
	tallies, err := b.tally(ctx, parallel.Threads(o.Threads), places, gap)
	for k, t := range tallies {
		v.Curves[k/b.count()].Bins[k%b.count()].Model = t.gap / float64(t.pairs)
	}
	return err
}

// forModel returns some of the rows that have all of a model's inputs, and their places.
func (s *survey) forModel(summary krig.Summary, seed uint64) (points krig.Table, places neighbors.Points, err error) {
	for _, name := range summary.X {
		c, err := s.table.Column(name)
		if err != nil {
			return nil, places, err
		}
		points = append(points, c)
	}
	var usable []int
	for i, row := range s.rows {
		lacking := func(c krig.Column) bool {
			return row >= c.Len() || c.Text != nil && c.Text[row] == "" || c.Text == nil && !finite(c.Values[row])
		}
		if !slices.ContainsFunc(points, lacking) {
			usable = append(usable, i)
		}
	}
	usable = sample(usable, modelRows, seed)
	if noise, absent := numbers(s.table, summary.NoiseColumn); absent == nil && summary.NoiseColumn != "" {
		points = append(points, noise)
	}
	for j, all := range points {
		c := krig.Column{Name: all.Name, Date: all.Date}
		for _, i := range usable {
			if all.Text != nil {
				c.Text = append(c.Text, all.Text[s.rows[i]])
			} else {
				c.Values = append(c.Values, all.Values[s.rows[i]])
			}
		}
		points[j] = c
	}
	places.Dim = s.places.Dim
	for _, i := range usable {
		places.Data = append(places.Data, s.places.At(i)...)
	}
	return points, places, nil
}

// hasClosedForm reports whether the model is normal about a level mean on the survey's scale,
// so that its covariance says all.
func (s *survey) hasClosedForm(summary krig.Summary) bool {
	for _, member := range append(summary.Members, summary) {
		level := member.Mean == "zero" || strings.HasPrefix(member.Mean, "constant")
		if !level || member.Transform != s.transform || member.Likelihood != "" || len(summary.Y) > 1 {
			return false
		}
	}
	return true
}

// covarianceGaps returns half the variance of each pair's difference, and the mean of that
// for two measurements at one place.
func covarianceGaps(ctx context.Context, m *krig.Model, points krig.Table, target string) (gap func(i, j int) float64, nugget float64, err error) {
	c, err := m.Covariance(ctx, points, krig.CovarianceOptions{Target: target, Prior: true})
	if err != nil {
		return nil, 0, err
	}
	noise, err := m.Noise(points)
	if err != nil {
		return nil, 0, err
	}
	floats.Mul(noise, noise)
	gap = func(i, j int) float64 { return (c.At(i, i)+noise[i]+c.At(j, j)+noise[j])/2 - c.At(i, j) }
	return gap, stat.Mean(noise, nil), nil
}

// drawnGaps returns half the mean squared difference of each pair, over draws from the prior.
func (s *survey) drawnGaps(ctx context.Context, m *krig.Model, points krig.Table, target int, seed uint64) (func(i, j int) float64, error) {
	samples, err := m.Sample(ctx, points, krig.SampleOptions{N: draws, Seed: seed, Prior: true, Noise: true})
	if err != nil {
		return nil, err
	}
	byRow := neighbors.Points{Dim: draws, Data: make([]float64, draws*points.Len())}
	for k, c := range samples[target*draws:][:draws] {
		for row, v := range c.Values {
			byRow.At(row)[k] = s.transformed(v)
		}
	}
	if slices.ContainsFunc(byRow.Data, math.IsNaN) {
		s.warn("the model allows values that have no logarithm, so it has no variogram on that scale")
	}
	return func(i, j int) float64 { return neighbors.SquaredDistance(byRow.At(i), byRow.At(j)) / (2 * draws) }, nil
}
