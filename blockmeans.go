package krig

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/sampler"
	"github.com/krig/krig/internal/solver"
	"github.com/krig/krig/internal/space"
)

// A point's expected value is g(f), where f is normal. In Hermite polynomials of f, the covariance
// of two such values is a power series in their correlation. Its first term is that of a weighted
// sum of f, which a solver gives for any number of points. The later terms, which a straight g
// lacks, are summed over the pairs of a sample of the points.

// A batch is the points of some blocks, one block after another.
type batch struct {
	data  space.Data
	sizes []int
}

// newBatch takes the first few of some groups of rows: enough to share a solver's overheads, and
// few enough that its memory stays small.
func newBatch(data space.Data, groups [][]int32) (b batch) {
	const enoughPoints, enoughBlocks = 20_000, 500
	var rows []int32
	for _, group := range groups {
		if len(rows) > 0 && len(rows)+len(group) > enoughPoints || len(b.sizes) == enoughBlocks {
			break
		}
		rows, b.sizes = append(rows, group...), append(b.sizes, len(group))
	}
	b.data = data.Take(rows)
	return b
}

// A blockMean is what one process holds of the mean over a block.
type blockMean struct {
	likelihood.Normal
	low, high float64 // its bounds, which may be infinite
	weight    float64
}

// blockMeans returns one for each block of a batch. The process is number k of so many that are
// averaged, each of which looks at other pairs.
func (p *process) blockMeans(ctx context.Context, threads parallel.Threads, b batch, k, processes int) ([]blockMean, error) {
	f, _, err := p.forecast(ctx, threads, query{data: b.data})
	if err != nil {
		return nil, err
	}
	f.of = f.Likelihoods.Each()
	for i, mean := range f.Mean {
		if missing(mean + f.Variance[i]) {
			return nil, fmt.Errorf("the model's formulas are not finite where %s", p.problem.Space.Describe(b.data, i))
		}
	}
	var means []blockMean
	var sums []solver.Sum
	first, linear := 0, straight(f.of(0))
	for _, size := range b.sizes {
		mean, sum := f.linearise(first, size, linear)
		means, sums = append(means, mean), append(sums, sum)
		first += size
	}
	variances, err := sampler.SumVariances(ctx, p.posterior.Normal, p.posterior.Posterior, b.data, sums, threads)
	if err != nil {
		return nil, err
	}
	if !linear {
		if err := p.addCurvature(ctx, threads, variances, b.data, f, samplePoints(sums, k, processes)); err != nil {
			return nil, err
		}
	}
	for g, v := range variances {
		means[g].Variance = v
	}
	return means, nil
}

// farOut is a value of the function at which an expected value has reached any bound that it has.
const farOut = 1e100

// straight reports whether the expected value is the function itself.
func straight(l likelihood.Likelihood) bool {
	return expected(l, -farOut) == -farOut && expected(l, farOut) == farOut
}

func (f *forecast) normal(i int) likelihood.Normal {
	return likelihood.Normal{Mean: f.Mean[i], Variance: f.Variance[i]}
}

// linearise returns the mean and bounds of a block of points, and the sum of the function that is
// most like it. A point's weight is the mean slope of its expected value.
func (f *forecast) linearise(first, size int, linear bool) (mean blockMean, sum solver.Sum) {
	share := 1 / float64(size)
	sum = solver.Sum{First: first, Weights: slices.Repeat([]float64{share}, size)}
	if linear {
		for _, v := range f.Mean[first:][:size] {
			mean.Mean += share * v
		}
		mean.low, mean.high = math.Inf(-1), math.Inf(1)
		return mean, sum
	}
	for j := range size {
		l, at := f.of(first+j), f.normal(first+j)
		step := 1e-4*math.Sqrt(at.Variance) + 1e-10*math.Abs(at.Mean) + 1e-100
		below := l.Predict(likelihood.Normal{Mean: at.Mean - step, Variance: at.Variance}).Moments().Mean
		above := l.Predict(likelihood.Normal{Mean: at.Mean + step, Variance: at.Variance}).Moments().Mean
		sum.Weights[j] *= (above - below) / (2 * step)
		mean.Mean += share * l.Predict(at).Moments().Mean
		mean.low += share * expected(l, -farOut)
		mean.high += share * expected(l, farOut)
	}
	const unbounded = 1e6 // times the mean; a transform may have a bound that is only for safety
	if !(mean.high-mean.low < unbounded*(mean.Mean-mean.low)) {
		mean.high = math.Inf(1)
	}
	return mean, sum
}

// A blockSample is some of the points of a block that has so many.
type blockSample struct {
	rows []int32
	size int
}

// samplePoints takes all of a small block. Of a large one, all the processes together look at
// half a million pairs.
func samplePoints(sums []solver.Sum, k, processes int) (samples []blockSample) {
	const points = 1000
	most, random := int(points/math.Sqrt(float64(processes))), rand.New(rand.NewPCG(0, uint64(k)))
	for _, sum := range sums {
		s := blockSample{size: len(sum.Weights)}
		for _, j := range random.Perm(s.size)[:min(s.size, most)] {
			s.rows = append(s.rows, int32(sum.First+j))
		}
		samples = append(samples, s)
	}
	return samples
}

// addCurvature adds the later terms of the series to each block's variance. Small blocks share a
// covariance.
func (p *process) addCurvature(ctx context.Context, threads parallel.Threads, variances []float64, data space.Data, f forecast, samples []blockSample) error {
	const enough = 128 // points
	for g := 0; g < len(samples); {
		var rows []int32
		end := g
		for ; end < len(samples) && len(rows) < enough; end++ {
			rows = append(rows, samples[end].rows...)
		}
		c, err := p.covariance(ctx, threads, data.Take(rows))
		if err != nil {
			return err
		}
		for first := 0; g < end; g++ {
			variances[g] += f.curvature(samples[g], func(i, j int) float64 { return c.At(first+i, first+j) })
			first += len(samples[g].rows)
		}
	}
	return nil
}

// curvature estimates the mean of the later terms over all a block's pairs, given the covariances
// of a sample. A point paired with itself is counted apart, as a sample has too many of those.
func (f *forecast) curvature(s blockSample, covariance func(i, j int) float64) float64 {
	var own, between float64
	later := make([][]float64, len(s.rows))
	rule := hermiteRuleFor(f.Likelihoods)
	for i, row := range s.rows {
		_, series := rule.series(f.of(int(row)), f.normal(int(row)))
		later[i] = series[1:]
		own += mehler(later[i], later[i], 1)
		for j, other := range s.rows[:i] {
			correlation := min(max(covariance(i, j)/math.Sqrt(f.Variance[row]*f.Variance[other]+1e-300), -1), 1)
			between += 2 * correlation * mehler(later[i], later[j], correlation)
		}
	}
	n, size := float64(len(s.rows)), float64(s.size)
	return (own/n + (size-1)*between/max(n*(n-1), 1)) / size
}
