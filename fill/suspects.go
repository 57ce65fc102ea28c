package fill

import (
	"math"
	"slices"

	"github.com/krig/krig/fill/internal/plane"
)

const (
	// A cloud mask misses thin cloud within so many cells of the cloud that it finds. A cell is
	// compared with those as near to it, if there are enough to have a median.
	edgeReach, fewestAround = 2, 5
	// A suspect stands so many sds out from them.
	suspectSDs = 5
	// What also stands out at one of so many steps before or after is a feature of the place.
	lastingSteps = 3
	// madToSD turns a median absolute deviation into a normal sd.
	madToSD = 1.4826
)

// suspects lists the observed cells that are probably missed cloud: those at the edge of a gap
// that are far from the cells around them, and are so at that step alone.
func (g *Grid) suspects() (cells []int) {
	shape, known := g.plane(), g.known(plainScale, nil)
	area := shape.Area()
	var around []float64
	// departure is how far a cell is from the median around it, with their spread.
	departure := func(cell int) (by, spread float64) {
		around = shape.Around(around[:0], known[cell/area*area:][:area], cell%area, edgeReach)
		if len(around) < fewestAround {
			return math.NaN(), math.NaN()
		}
		middle := median(around)
		for i, v := range around {
			around[i] = math.Abs(v - middle)
		}
		return known[cell] - middle, madToSD * median(around)
	}
	lasts := func(cell int, by float64) bool {
		for other := cell - lastingSteps*area; other <= cell+lastingSteps*area; other += area {
			if other == cell || other < 0 || other >= len(known) {
				continue
			}
			if then, _ := departure(other); then/by > 0.5 {
				return true
			}
		}
		return false
	}
	for from := 0; from < len(known); from += area {
		slope, _ := shape.Roughness(known[from:][:area])
		usual, _ := plane.Mean(slope) // a floor, as the spread of so few cells can be small by chance
		for place, distance := range shape.Distances(func(place int) bool { return g.gap(from + place) }) {
			cell := from + place
			if distance > 2*edgeReach || !finite(known[cell]) || slope[place] <= usual {
				continue
			}
			by, spread := departure(cell)
			if math.Abs(by) > suspectSDs*max(spread, usual) && !lasts(cell, by) {
				cells = append(cells, cell)
			}
		}
	}
	return cells
}

// median sorts its argument.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
