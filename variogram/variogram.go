// Package variogram estimates how the difference between two measurements grows with the
// distance between them, and what a fitted model expects of that.
//
// The semivariance of a bin of distances is half the mean squared difference of its pairs.
package variogram

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/parallel"
)

// Options say what to estimate. Only Y is needed, or else a Model.
type Options struct {
	Y string
	// X names the coordinates. By default they are longitude and latitude, or x and y, or
	// else all the other numeric and date columns if there are at most three.
	X []string
	// Planar treats longitude and latitude as plain numbers. Otherwise distances are along
	// great circles, in km.
	Planar bool
	// Transform is "none" or "log". The default is "log" if the Model has that transform.
	Transform string

	// Bins is their number, by default ⌈2·log₂(rows) + 1⌉. They run evenly from 0 to MaxLag,
	// which by default is a third of the diagonal of the box around the data.
	Bins   int
	MaxLag float64
	// Directions are in degrees clockwise from north, which is the second of two coordinates.
	// Each has the pairs that lie within Tolerance of it, by default 22.5°.
	Directions []float64
	Tolerance  float64
	// Robust uses the estimator of Cressie and Hawkins, which outliers move less.
	Robust bool

	// Model, unless nil, adds what it expects. The table then needs its inputs.
	Model *krig.Model

	// Rows is the most to pair up; of more, a random sample is taken. 0 means 20,000.
	Rows    int
	Threads int // 0 for one on each processor
	Seed    uint64
}

// A Variogram has a curve for each direction, or one for all directions.
type Variogram struct {
	Y         string
	X         []string
	Transform string
	Unit      string  // of the lags, if it is not that of the coordinates
	Variance  float64 // of the values
	// Nugget is the model's semivariance between two measurements at one place. It is NaN if
	// there is no model, or if the model gives it in no closed form.
	Nugget   float64
	Curves   []Curve
	Warnings []string
}

// A Curve is the variogram in one direction.
type Curve struct {
	Direction float64 // NaN for all directions
	Bins      []Bin
}

// A Bin holds the pairs whose distance is at least From and less than To. Where it has none,
// its other numbers are NaN.
type Bin struct {
	From, To     float64
	Pairs        int
	Lag          float64 // the pairs' mean distance
	Semivariance float64
	Model        float64 // the semivariance that the model expects of these pairs, or NaN
}

const (
	// usualRows have 200 million pairs, which take a few seconds.
	usualRows = 20_000
	// usualTolerance makes four even directions share out all the pairs.
	usualTolerance = 22.5
	mostBins       = 1000
	mostDirections = 36
)

// ErrOptions matches, by [errors.Is], each error that lies in the options and not in the data.
var ErrOptions = errors.New("the options are at fault")

type optionsError struct{ error }

func (optionsError) Is(target error) bool { return target == ErrOptions }

func optionsf(format string, args ...any) error { return optionsError{fmt.Errorf(format, args...)} }

func finite(v float64) bool { return !math.IsNaN(v - v) }

func (o *Options) check() error {
	switch {
	case o.Y == "" && o.Model == nil:
		return optionsf("no measured column was named")
	case o.Transform != "" && o.Transform != "none" && o.Transform != "log":
		return optionsf("no transform %q; there are none and log", o.Transform)
	case o.Bins < 0 || o.Bins > mostBins:
		return optionsf("a variogram has from 1 to %d bins, not %d", mostBins, o.Bins)
	case o.MaxLag < 0 || !finite(o.MaxLag):
		return optionsf("the greatest lag must be a number above 0")
	case len(o.Directions) > mostDirections || !finite(floats.Sum(o.Directions)):
		return optionsf("a variogram has at most %d directions, each a number of degrees", mostDirections)
	case !(o.Tolerance >= 0 && o.Tolerance <= 90):
		return optionsf("the tolerance of a direction must be from 0 to 90 degrees")
	case o.Rows < 0 || o.Rows == 1:
		return optionsf("a variogram needs at least 2 rows")
	}
	return nil
}

// Estimate returns the empirical variogram of a table. Rows with missing values are left out.
func Estimate(ctx context.Context, table krig.Table, o Options) (*Variogram, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	s, err := newSurvey(table, &o)
	if err != nil {
		return nil, err
	}
	b, err := newBinning(s, &o)
	if err != nil {
		return nil, err
	}
	gap := func(i, j int) float64 { return (s.values[i] - s.values[j]) * (s.values[i] - s.values[j]) / 2 }
	if o.Robust {
		gap = func(i, j int) float64 { return math.Sqrt(math.Abs(s.values[i] - s.values[j])) }
	}
	tallies, err := b.tally(ctx, parallel.Threads(o.Threads), s.places, gap)
	if err != nil {
		return nil, err
	}
	v := &Variogram{Y: s.y, X: s.x, Transform: s.transform, Unit: s.unit, Variance: stat.Variance(s.values, nil), Nugget: math.NaN()}
	for k, row := range slices.Collect(slices.Chunk(tallies, b.count())) {
		v.Curves = append(v.Curves, b.curve(k, row, o.Robust))
	}
	if !slices.ContainsFunc(tallies, func(t tally) bool { return t.pairs > 0 }) {
		s.warn("no two rows are within %.4g of each other; --max-lag reaches further", b.edges[b.count()])
	}
	if o.Model != nil {
		if err := v.addModel(ctx, s, b, &o); err != nil {
			return nil, err
		}
	}
	v.Warnings = s.warnings
	return v, nil
}

func (b *binning) curve(k int, tallies []tally, robust bool) Curve {
	c := Curve{Direction: math.NaN()}
	if b.azimuths != nil {
		c.Direction = b.azimuths[k]
	}
	for i, t := range tallies {
		n := float64(t.pairs)
		bin := Bin{From: b.edges[i], To: b.edges[i+1], Pairs: t.pairs, Lag: t.distance / n, Semivariance: t.gap / n, Model: math.NaN()}
		if robust { // the divisor takes out the bias for normal data
			bin.Semivariance = math.Pow(t.gap/n, 4) / 2 / (0.457 + 0.494/n + 0.045/(n*n))
		}
		c.Bins = append(c.Bins, bin)
	}
	return c
}

// Table has a row for each bin, with the columns direction (if there are any), from, to, lag,
// pairs, semivariance and model (if there is one).
func (v *Variogram) Table() (t krig.Table) {
	add := func(name string, optional bool, value func(Curve, Bin) float64) {
		column := krig.Column{Name: name}
		for _, c := range v.Curves {
			for _, bin := range c.Bins {
				column.Values = append(column.Values, value(c, bin))
			}
		}
		if !optional || slices.ContainsFunc(column.Values, finite) {
			t = append(t, column)
		}
	}
	add("direction", true, func(c Curve, _ Bin) float64 { return c.Direction })
	add("from", false, func(_ Curve, b Bin) float64 { return b.From })
	add("to", false, func(_ Curve, b Bin) float64 { return b.To })
	add("lag", false, func(_ Curve, b Bin) float64 { return b.Lag })
	add("pairs", false, func(_ Curve, b Bin) float64 { return float64(b.Pairs) })
	add("semivariance", false, func(_ Curve, b Bin) float64 { return b.Semivariance })
	add("model", true, func(_ Curve, b Bin) float64 { return b.Model })
	return t
}

// Evenly returns n directions that share out the half circle, starting from north.
func Evenly(n int) (directions []float64) {
	for k := range min(n, mostDirections+1) {
		directions = append(directions, 180*float64(k)/float64(n))
	}
	return directions
}

func (o *Options) rows() int { return cmp.Or(o.Rows, usualRows) }
