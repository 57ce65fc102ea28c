package figure

import (
	"slices"

	"github.com/krig/krig/internal/figure/chart"
)

// Interval returns the ends of a central interval at each of some rows.
func Interval(quantile func(row int, probability float64) float64, rows []int, level float64) (low, high []float64) {
	for _, row := range rows {
		low, high = append(low, quantile(row, (1-level)/2)), append(high, quantile(row, (1+level)/2))
	}
	return low, high
}

// Band returns a band in the colour of the mean.
func Band(name string, x, low, high []float64) chart.Layer {
	return chart.Layer{Kind: chart.Band, Name: name, Colour: chart.Blue.Faded(0.2), X: x, Y: low, Top: high}
}

// Line returns a line of the usual weight.
func Line(name string, colour chart.Colour, x, y []float64) chart.Layer {
	return chart.Layer{Kind: chart.Line, Name: name, Colour: colour, Size: 1.7, X: x, Y: y}
}

// Measured returns dots for the measurements that lie along an axis.
func Measured(along chart.Axis, x, y []float64) chart.Layer {
	rows := slices.DeleteFunc(chart.Spread(len(x), len(x)), func(row int) bool { return x[row] < along.Min || x[row] > along.Max })
	l := Scatter(chart.Take(x, rows), chart.Take(y, rows), nil)
	if len(rows) > 0 {
		l.Name = "measured"
	}
	return l
}

// Graph returns a panel whose y axis holds all its layers.
func Graph(title string, x chart.Axis, label string, layers ...chart.Layer) chart.Panel {
	p := []chart.Panel{{Title: title, X: x, Y: chart.Axis{Label: label}, Aspect: 0.45, Layers: layers}}
	ShareY(p)
	return p[0]
}

// ShareY gives graphs one range that holds all their layers.
func ShareY(panels []chart.Panel) {
	var heights [][]float64
	for _, p := range panels {
		for _, l := range p.Layers {
			heights = append(heights, l.Y, l.Top)
		}
	}
	for i, p := range panels {
		panels[i].Y = chart.Around(p.Y.Label, "", heights...)
	}
}
