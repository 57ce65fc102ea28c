package krig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/krig/krig/internal/dist"
	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/words"
)

// BlockOptions say which means are wanted. The zero value suits most uses.
type BlockOptions struct {
	// Target is one of the measured columns, by default the first.
	Target string
	// Level is the probability that a block's mean lies between Lower and Upper; 0 means 0.95.
	Level float64
}

// Blocks are the means of the function over groups of points, in the order in which the groups
// first come. The function is the expected value of a measurement, so no noise is counted.
type Blocks struct {
	// By has each block's value of the column that tells them apart.
	By                     Column
	Points                 []int // that each is the mean of
	Mean, SD, Lower, Upper []float64
	Warnings               []string
}

// PredictBy predicts the mean over each group of rows that share a value of one column, such as
// the points that fill a field. Their errors are correlated, which the sd takes into account
// without their whole covariance ever being made. Rows with a missing input, or with no group,
// are left out.
func (m *Model) PredictBy(ctx context.Context, points Table, by string, o BlockOptions) (*Blocks, error) {
	level := cmp.Or(o.Level, 0.95)
	if !(level > 0 && level < 1) {
		return nil, errors.New("the level of an interval must be between 0 and 1")
	}
	if m.parts != nil {
		return nil, errors.New("classes and directions do not add up, so they have no mean over a block; draw samples and summarise those")
	}
	column, err := points.Column(by)
	if err != nil {
		return nil, err
	}
	data, warnings, err := m.dataset.encode(points, o.Target)
	if err != nil {
		return nil, err
	}
	b := &Blocks{Warnings: warnings}
	groups := b.group(column, m.dataset.complete(data))
	processes := m.processes()
	for len(groups) > 0 {
		batch := newBatch(data, groups)
		groups = groups[len(batch.sizes):]
		means := make([][]blockMean, len(processes))
		for k, each := range processes {
			if means[k], err = each.blockMeans(ctx, m.threads, batch, k, len(processes)); err != nil {
				return nil, err
			}
		}
		for g := range batch.sizes {
			var own []blockMean
			for k, each := range processes {
				own = append(own, means[k][g])
				own[k].weight = each.weight
			}
			b.add(own, level)
		}
	}
	return b, nil
}

// group returns the usable rows of each block, and gives the blocks their names and sizes.
func (b *Blocks) group(by Column, usable []int32) (groups [][]int32) {
	b.By = Column{Name: by.Name, Date: by.Date}
	type key struct {
		text  string
		value float64
	}
	places, grouped := map[key]int{}, 0
	for _, row := range usable {
		var k key
		if by.Text != nil {
			k.text = by.Text[row]
		} else {
			k.value = by.Values[row]
		}
		if by.Text != nil && k.text == "" || missing(k.value) {
			continue
		}
		if _, known := places[k]; !known {
			places[k], groups = len(groups), append(groups, nil)
			if by.Text != nil {
				b.By.Text = append(b.By.Text, k.text)
			} else {
				b.By.Values = append(b.By.Values, k.value)
			}
		}
		groups[places[k]] = append(groups[places[k]], row)
		grouped++
	}
	for _, rows := range groups {
		b.Points = append(b.Points, len(rows))
	}
	if lost := by.Len() - grouped; lost > 0 {
		b.Warnings = append(b.Warnings, fmt.Sprintf("left out %s with a missing input or no %s", words.Count(lost, "row"), by.Name))
	}
	return groups
}

// add averages a block's mean over the processes.
//
// Where the function has no bounds, each process's is normal. Otherwise the interval is that of a
// log-normal or a beta distribution with the same mean and sd, which stays within them.
func (b *Blocks) add(parts []blockMean, level float64) {
	var normals dist.Mixture
	low, high := math.Inf(1), math.Inf(-1)
	for _, part := range parts {
		normals.Add(part.weight, likelihood.Gaussian.New(likelihood.Row{}).Predict(part.Normal))
		low, high = min(low, part.low), max(high, part.high)
	}
	moments := normals.Moments()
	mean, variance := moments.Mean, moments.Variance
	ends := []float64{(1 - level) / 2, (1 + level) / 2}
	switch {
	case missing(low):
		ends = normals.Quantiles(ends...)
	case variance == 0 || mean <= low || mean >= high:
		ends = []float64{mean, mean}
	case missing(high):
		ends = logNormalQuantiles(mean-low, variance, ends)
		floats.AddConst(low, ends)
	default:
		width := high - low
		ends = betaQuantiles((mean-low)/width, variance/(width*width), ends)
		floats.Scale(width, ends)
		floats.AddConst(low, ends)
	}
	b.Mean, b.SD = append(b.Mean, mean), append(b.SD, math.Sqrt(variance))
	b.Lower, b.Upper = append(b.Lower, ends[0]), append(b.Upper, ends[1])
}

func logNormalQuantiles(mean, variance float64, probabilities []float64) []float64 {
	spread := math.Log1p(variance / (mean * mean))
	quantiles := slices.Clone(probabilities)
	for k, p := range probabilities {
		quantiles[k] = mean * math.Exp(math.Sqrt(spread)*dist.Probit(p)-spread/2)
	}
	return quantiles
}

func betaQuantiles(mean, variance float64, probabilities []float64) []float64 {
	const vaguest = 1e-3 // rounding can leave the variance above the most that is possible
	size := max(mean*(1-mean)/variance-1, vaguest)
	quantiles := slices.Clone(probabilities)
	for k, p := range probabilities {
		quantiles[k] = distuv.Beta{Alpha: mean * size, Beta: (1 - mean) * size}.Quantile(p)
	}
	return quantiles
}
