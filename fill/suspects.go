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
	var places []int // around the cell in hand, that are known at its step
	var around []float64
	// departure is how far a cell is from the median of those places at its step, with their spread.
	departure := func(cell int) (by, spread float64) {
		around = around[:0]
		for _, place := range places {
			if v := known[cell/area*area+place]; finite(v) {
				around = append(around, v)
			}
		}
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
			if then, _ := departure(other); math.Abs(then) > math.Abs(by)/2 {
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
			places = slices.DeleteFunc(shape.Around(places[:0], place, edgeReach), func(other int) bool { return !finite(known[from+other]) })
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
