package survey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/special"
)

// A Period is one with which the values may repeat.
type Period struct {
	Period float64
	// Odds is the logarithm of those of a cycle of about this period, against noise alone.
	Odds float64
}

const (
	// fewestCycles must lie in the data for a period to be told from a trend.
	fewestCycles = 2
	// mostCycles bounds the work of a search. It reaches three hours in ten years.
	mostCycles = 1 << 15
	// cyclesPerRow is how far beyond the mean Nyquist frequency uneven times are searched.
	cyclesPerRow = 256
	// shortlist is how many peaks of a periodogram have their evidence worked out.
	shortlist = 16
	// finalists is how many periods are refined and returned.
	finalists = 6
)

// HighestFrequency returns the most cycles across the data that are worth a search. Even times
// cannot tell a period under two steps from its alias, but uneven ones can.
func HighestFrequency(axis Axis, cadence Cadence) float64 {
	if cadence.Even {
		return axis.Extent() / cadence.Step / 2
	}
	return max(axis.Extent()/cadence.Step/2, min(cyclesPerRow*float64(axis.Distinct), mostCycles))
}

// Periods returns the likeliest periods of a cycle of any shape, best first. Periodograms propose
// them, with their multiples and fractions. Aliases are peaks in their own right. All are then
// weighed by the evidence for a sum of harmonics, which takes the rest to be white noise.
func Periods(t, y []float64, cadence Cadence) []Period {
	f := newFolder(t, y)
	highest := min(HighestFrequency(f.axis, cadence), mostCycles)
	if f.axis.Distinct < 8 || highest <= fewestCycles || f.total == 0 {
		return nil
	}
	power := newPeriodogram(t, f.axis, highest, 4).power(f.values[:len(t)])
	type trial struct{ cycles, odds float64 }
	var trials []trial
	odds := func(cycles float64) float64 {
		// The prior is even in the logarithm of the period, and a higher peak is a narrower one.
		evidence := f.evidence(cycles)
		return evidence - math.Log(cycles*math.Log(2*highest/fewestCycles)) - math.Log(1+2*max(evidence, 0))/2
	}
	try := func(cycles float64) {
		if cycles >= fewestCycles && cycles <= highest*(1+1e-9) {
			trials = append(trials, trial{cycles, odds(cycles)})
		}
	}
	keepBest := func(count int) {
		slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(b.odds, a.odds) })
		var kept []trial
		for _, a := range trials {
			if len(kept) < count && !slices.ContainsFunc(kept, func(b trial) bool { return math.Abs(a.cycles-b.cycles) < 0.5 }) {
				kept = append(kept, a)
			}
		}
		trials = kept
	}
	for _, spectrum := range [][]float64{power, withHarmonics(power)} {
		for _, k := range highestSummits(spectrum, shortlist) {
			try(cyclesAt(spectrum, k))
		}
	}
	keepBest(finalists)
	for _, a := range trials[:len(trials)/2] {
		for _, ratio := range []float64{1. / 4, 1. / 3, 1. / 2, 2, 3} {
			try(a.cycles * ratio)
		}
	}
	keepBest(finalists)
	for i, a := range trials {
		trials[i].cycles, trials[i].odds = climb(odds, a.cycles, 0.5/oversampling)
	}
	keepBest(finalists)
	periods := make([]Period, len(trials))
	for i, a := range trials {
		periods[i] = Period{f.axis.Extent() / a.cycles, a.odds}
	}
	return periods
}

// PeriodNear returns the best period that a rounded one may stand for.
func PeriodNear(t, y []float64, period float64) float64 {
	const (
		rounding  = 0.005 // of three digits, or two and a half
		mostTries = 100   // on each side
	)
	f := newFolder(t, y)
	start := f.axis.Extent() / period
	if f.axis.Distinct < 8 || f.total == 0 || start < fewestCycles {
		return period
	}
	tries := min(max(rounding*start, 0.5)*oversampling, mostTries)
	best, most := start, math.Inf(-1)
	for k := -math.Ceil(tries); k <= tries; k++ {
		cycles := start + k/oversampling
		// Of equal peaks, the nearest wins.
		if odds := f.evidence(cycles) - 2*(k/tries)*(k/tries); odds > most {
			best, most = cycles, odds
		}
	}
	best, _ = climb(f.evidence, best, 0.5/oversampling)
	return f.axis.Extent() / best
}

// withHarmonics adds to the power at each frequency that at its first multiples. A narrow dip, as
// of an eclipse, has little in any one of them.
func withHarmonics(power []float64) []float64 {
	const harmonics = 6
	sum := make([]float64, len(power))
	for k := range sum {
		for h := 1; h <= harmonics && h*k < len(power); h++ {
			sum[k] += power[h*k]
		}
	}
	return sum
}

func highestSummits(power []float64, count int) []int {
	places := summits(power, fewestCycles*oversampling)
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(power[b], power[a]) })
	return places[:min(count, len(places))]
}

// A folder regresses values on the harmonics of a frequency.
type folder struct {
	axis    Axis
	phases  []float64   // of one cycle across the data
	values  []float64   // less their line, and padded
	total   float64     // of their squares
	columns [][]float64 // a level, and then the cosine and sine of each harmonic
	shapes  [][]float64 // prior variances of the harmonics
}

// foldedHarmonics draw a dip that lasts a tenth of the cycle.
const foldedHarmonics = 10

func newFolder(t, y []float64) *folder {
	f := &folder{axis: Measure(t, 1), values: make([]float64, simd.Pad(len(t)))}
	copy(f.values, detrended(t, y))
	f.total = floats.Dot(f.values, f.values)
	for range 1 + 2*foldedHarmonics {
		f.columns = append(f.columns, make([]float64, len(f.values)))
	}
	for i, time := range t {
		f.phases = append(f.phases, 2*math.Pi*(time-f.axis.Centre())/f.axis.Extent())
		f.columns[0][i] = 1
	}
	// They go from nearly a sine to a sharp dip, and from weak to far above the noise.
	for _, decay := range []float64{7, 3, 0.7} {
		var series special.Harmonics
		series.SetPowerLaw(decay, foldedHarmonics)
		for _, strength := range []float64{0.3, 5, 100} {
			shape := floats.ScaleTo(make([]float64, len(series.Weights)), strength, series.Weights)
			shape[0] = strength
			f.shapes = append(f.shapes, shape)
		}
	}
	return f
}

// evidence returns the logarithm of the Bayes factor for a cycle, with the harmonics' sizes and
// that of the noise integrated out.
func (f *folder) evidence(cycles float64) float64 {
	cos, sin := f.columns[1], f.columns[2]
	for i, phase := range f.phases {
		sin[i], cos[i] = math.Sincos(cycles * phase)
	}
	for j := 3; j < len(f.columns); j += 2 {
		simd.Mul(f.columns[j], f.columns[j-1], sin)
		simd.Affine(f.columns[j], f.columns[j], -1, 0)
		simd.AddMul(f.columns[j], f.columns[j-2], cos)
		simd.Mul(f.columns[j+1], f.columns[j-1], cos)
		simd.AddMul(f.columns[j+1], f.columns[j-2], sin)
	}
	n := len(f.columns)
	gram, right := mat.NewSymDense(n, nil), make([]float64, n)
	for j, a := range f.columns {
		right[j] = simd.Dot(a, f.values)
		for k, b := range f.columns[:j+1] {
			gram.SetSym(j, k, simd.Dot(a, b))
		}
	}
	var evidences []float64
	for _, shape := range f.shapes {
		logDet, explained := regress(gram, right, shape)
		left := max(1-explained/f.total, 1e-12)
		evidences = append(evidences, -(logDet+float64(len(f.phases)-2)*math.Log(left))/2)
	}
	return floats.LogSumExp(evidences) - math.Log(float64(len(evidences)))
}

// regress returns log|I + V·G| and rᵀ(G + V⁻¹)⁻¹r, where V has a harmonic's variance for both its
// columns. Gonum's Cholesky would spend most of its time on a condition number.
func regress(gram *mat.SymDense, right, variances []float64) (logDet, explained float64) {
	const n = 1 + 2*foldedHarmonics
	var factor [n + 1][n]float64 // the last row is the whitened right side
	determinant := 1.0
	for j := range n {
		variance := variances[(j+1)/2]
		if variance < 1e-7 { // so are the rest
			break
		}
		pivot := gram.At(j, j) + 1/variance - floats.Dot(factor[j][:j], factor[j][:j])
		determinant *= pivot * variance
		scale := 1 / math.Sqrt(pivot)
		for k := j + 1; k < n; k++ {
			factor[k][j] = scale * (gram.At(j, k) - floats.Dot(factor[k][:j], factor[j][:j]))
		}
		factor[n][j] = scale * (right[j] - floats.Dot(factor[n][:j], factor[j][:j]))
		explained += factor[n][j] * factor[n][j]
	}
	return math.Log(determinant), explained
}
