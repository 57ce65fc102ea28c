package figure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/figure/chart"
)

// Resultant returns the mean of some directions, and their circular sd.
func Resultant(directions []float64, c krig.Circle) (mean, sd float64) {
	radians := 2 * math.Pi / c.Period
	var x, y float64
	for _, v := range directions {
		sin, cos := math.Sincos(v * radians)
		x, y = x+cos, y+sin
	}
	length := min(1, math.Hypot(x, y)/float64(len(directions)))
	return c.Wrap(math.Atan2(y, x) / radians), min(math.Sqrt(-2*math.Log(length))/radians, c.Period)
}

// shownCircle returns the range to draw directions in. If they keep to one side, it is centred on
// them, so that 350° and 10° are drawn as −10° and 10°.
func shownCircle(directions []float64, c krig.Circle) *krig.Circle {
	mean, sd := Resultant(directions, c)
	if sd > c.Period/6 {
		return &c
	}
	if mean > 0.75*c.Period {
		mean -= c.Period
	}
	return &krig.Circle{Start: mean - c.Period/2, Period: c.Period}
}

// Wrap brings directions into the range that they are drawn in. Other values stay as they are.
func (q Quantity) Wrap(values []float64) []float64 {
	if q.Circle == nil {
		return values
	}
	wrapped := make([]float64, len(values))
	for i, v := range values {
		wrapped[i] = q.Circle.Wrap(v)
	}
	return wrapped
}

// Wind does the same for a graph's layers, and breaks a line or a band where it goes round.
func (q Quantity) Wind(layers ...chart.Layer) []chart.Layer {
	if q.Circle == nil {
		return layers
	}
	layers = slices.Clone(layers)
	for k, l := range layers {
		middle := slices.Clone(l.Y)
		if l.Top != nil {
			floats.Add(middle, l.Top)
			floats.Scale(0.5, middle)
		}
		wrapped := q.Wrap(middle)
		shifts := floats.SubTo(middle, wrapped, middle)
		for i := 1; i < len(shifts) && (l.Kind == chart.Line || l.Kind == chart.Band); i++ {
			if math.Abs(wrapped[i]-wrapped[i-1]) > q.Circle.Period/2 {
				shifts[i] = math.NaN()
			}
		}
		layers[k].Y = floats.AddTo(make([]float64, len(shifts)), l.Y, shifts)
		if l.Top != nil {
			layers[k].Top = floats.AddTo(make([]float64, len(shifts)), l.Top, shifts)
		}
	}
	return layers
}

// circularScale has colours that meet at its ends, for directions that nearly fill their range. For
// any others it is nil.
func (q Quantity) circularScale(lists [][]float64) *chart.Scale {
	low, high := chart.Range(lists...)
	if q.Circle == nil || high-low < 0.75*q.Circle.Period {
		return nil
	}
	return chart.NewScale(chart.Hues, []float64{q.Circle.Start, q.Circle.Start + q.Circle.Period})
}
