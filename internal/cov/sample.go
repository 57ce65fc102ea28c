package cov

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/survey"
)

// A Sample is enough of the data to give parameters their starts and bounds. It is
// safe for concurrent use.
type Sample struct {
	Space space.Space
	Rows  int // in all the data
	// NoiseCovariance holds the lower half of a matrix, indexed by row number.
	NoiseCovariance [][]float64
	Censored        bool // whether any row of all the data is

	data       space.Data
	givenNoise bool
	axes       []func() survey.Axis
	peaks      []func() []survey.Peak
	periods    []func() []survey.Period
	variogram  func() (nugget, reach float64)
	guessed    *sync.Map // samples that [Sample.withValues] has made
}

// NewSample takes a sample.
func NewSample(sp space.Space, data space.Data) *Sample {
	s := &Sample{Space: sp, Rows: data.Len(), data: data.Sample(4096), givenNoise: slices.Max(data[sp.Noise()]) > 0}
	s.Censored, s.guessed = slices.ContainsFunc(data[sp.Side()], func(side float64) bool { return side != 0 }), new(sync.Map)
	for i := range sp.Inputs {
		s.axes = append(s.axes, sync.OnceValue(func() survey.Axis { return s.measure(s.data[i]) }))
	}
	return s.surveyed()
}

// withValues returns the sample with other values of y, which are worked out once for each key.
func (s *Sample) withValues(key string, values func() []float64) *Sample {
	if known, ok := s.guessed.Load(key); ok {
		return known.(*Sample)
	}
	other := *s
	other.data = slices.Clone(s.data)
	other.data[s.Space.Y()] = values()
	known, _ := s.guessed.LoadOrStore(key, other.surveyed())
	return known.(*Sample)
}

// surveyed prepares the surveys that depend on y.
func (s *Sample) surveyed() *Sample {
	s.peaks, s.periods = nil, nil
	for i := range s.Space.Inputs {
		s.peaks = append(s.peaks, sync.OnceValue(func() []survey.Peak { return survey.Peaks(s.data[i], s.standard(s.data)) }))
		s.periods = append(s.periods, sync.OnceValue(func() []survey.Period {
			return survey.Periods(s.data[i], s.standard(s.data), survey.FindCadence(s.data[i], s.Space.Inputs[i].Date))
		}))
	}
	s.variogram = sync.OnceValues(func() (float64, float64) {
		few := s.data.Sample(200)
		var coordinates [][]float64
		for _, i := range s.Numeric() {
			x := make([]float64, few.Len())
			for row, v := range few[i] {
				x[row] = v / s.Axis(i).Extent()
			}
			coordinates = append(coordinates, x)
		}
		return survey.Variogram(coordinates, s.standard(few))
	})
	return s
}

func (s *Sample) measure(values []float64) survey.Axis {
	return survey.Measure(values, float64(s.data.Len())/float64(s.Rows))
}

// Axis describes an input.
func (s *Sample) Axis(input int) survey.Axis { return s.axes[input]() }

// Peaks returns the periods that stand out along an input, best first.
func (s *Sample) Peaks(input int) []survey.Peak { return s.peaks[input]() }

// Periods returns those of a cycle along an input, with their odds, best first.
func (s *Sample) Periods(input int) []survey.Period { return s.periods[input]() }

// shortPeriods returns the credible periods of an uneven series, if the best is below some length.
// [Sample.Peaks] does not reach those.
func (s *Sample) shortPeriods(input int, below float64) (periods []float64) {
	if len(s.Numeric()) != 1 || survey.FindCadence(s.data[input], s.Space.Inputs[input].Date).Even {
		return nil
	}
	for _, p := range s.Periods(input) {
		if p.Odds > 0 && s.Periods(input)[0].Period < below {
			periods = append(periods, p.Period)
		}
	}
	return periods
}

// nugget is the share of the values' spread that is left between the closest rows.
func (s *Sample) nugget() float64 {
	nugget, _ := s.variogram()
	return nugget
}

// Defaults lists the inputs that a kernel reads if it names none.
func (s *Sample) Defaults() []int {
	var inputs []int
	for i, in := range s.Space.Inputs {
		if !in.Named && in.Name != s.Space.Task {
			inputs = append(inputs, i)
		}
	}
	return inputs
}

// Numeric lists the default inputs that are not categories.
func (s *Sample) Numeric() []int {
	var inputs []int
	for _, i := range s.Defaults() {
		if !s.Space.Inputs[i].Category() {
			inputs = append(inputs, i)
		}
	}
	return inputs
}

// rowsByTask lists the rows of each task.
func (s *Sample) rowsByTask(d space.Data) [][]int32 {
	rows, column := make([][]int32, len(s.Space.Tasks())), s.Space.Index(s.Space.Task)
	for row := range d.Len() {
		task := 0
		if s.Space.Task != "" {
			task = int(d[column][row])
		}
		rows[task] = append(rows[task], int32(row))
	}
	return rows
}

// standard returns the values with mean 0 and variance 1 within each task.
func (s *Sample) standard(d space.Data) []float64 {
	out := make([]float64, d.Len())
	for _, rows := range s.rowsByTask(d) {
		y := d.Take(rows)[s.Space.Y()]
		mean, sd := stat.PopMeanStdDev(y, nil)
		for i, row := range rows {
			out[row] = (y[i] - mean) / max(sd, math.SmallestNonzeroFloat64)
		}
	}
	return out
}
