package structure

import (
	"fmt"
)

// A belief is a log-normal prior: its median as a multiple of some size, and the sd of its logarithm.
// A short series says little about how it moves, so its forecast rests on these.
type belief struct{ median, width float64 }

func (b belief) of(size float64) string {
	return fmt.Sprintf("lognormal(%g, %g)", b.median*size, b.width)
}

var (
	// As multiples of the error of one step. Noise, a walk and short memory share it about equally,
	// and any of them may be all but absent.
	noiseSD  = belief{0.4, 1.2}
	walkSD   = belief{0.35, 1} // over one step
	memorySD = belief{0.4, 1}
	// In steps. A longer memory is the walk's job.
	memoryLength = belief{3, 1}
	// Without a walk, memory may last from a step to the whole extent, and grow to many steps' errors.
	longMemoryLength, longMemorySD = belief{1, 1.5}, belief{1.5, 1.2}

	// As a multiple of the slope between stretches of the data.
	slopeSD, departureSD = belief{0.8, 0.8}, belief{0.4, 0.8}
	// As multiples of the data's extent: a slope that is the only one may last about as long as the
	// data do, and one that is a departure from a steady drift passes sooner.
	slopeLasts, departureLasts = belief{0.7, 1.2}, belief{0.15, 1}
	linesLast                  = belief{100, 2}

	// As a multiple of the spread about a straight line.
	swellSD = belief{0.5, 1.2}
	// As a multiple of a size between the error of one step and the whole spread.
	cycleSD = belief{0.6, 1.2}
)

// How many cycles a cycle's shape lasts, within a factor of about exp(lastsWidth). A season's
// changes by about a tenth from year to year, and an oscillation soon forgets its phase.
const (
	seasonLasts, rhythmLasts, oscillationLasts = 200, 30, 2
	lastsWidth                                 = 1.5
)

// A slowPart is what a series does besides its cycles.
type slowPart struct {
	cost  float64 // in log odds
	terms []slowTerm
}

// A slowTerm is a term of one.
type slowTerm int

const (
	slope      slowTerm = iota // that wanders, and fades in a forecast
	walk                       // of the level
	memory                     // of a few steps
	longMemory                 // of any length, about a fixed level
	swell                      // likewise, but smooth
	drift                      // at one slope for ever
	departure                  // from that slope
	bend                       // a slope that changes at one pace for ever
)

var (
	// mainParts can each pass for several of the others, given rows enough. The first is the usual one.
	mainParts = []*slowPart{
		{0, []slowTerm{slope, walk, memory}},
		{0, []slowTerm{walk, memory}},
		{1, []slowTerm{longMemory}},
		{2, []slowTerm{swell, memory}},
	}
	otherParts = []*slowPart{
		{0, []slowTerm{drift, departure, walk, memory}},
		// The rest are surer of the far future than most series allow.
		{2, []slowTerm{drift, bend, walk, memory}},
		{2, []slowTerm{drift, memory}},
		{2, []slowTerm{drift}},
		{2, nil},
	}
)

// What the rest costs, in log odds.
const (
	periodCost = 1 // for a cycle that no calendar foretold; the search for its period is in the evidence
	lineCost   = 8 // its period and its size are fixed, so the evidence does not charge for them
	// A time is more likely to wander than to keep to a level, and any other input is less.
	timelyCost, untimelyCost = -1, 2
)

func (s *series) cost(p parts) float64 {
	cost := p.slow.cost + lineCost*float64(len(p.lines)) + untimelyCost
	if s.timely {
		cost += timelyCost - untimelyCost
	}
	for _, c := range p.cycles {
		if c.fitted {
			cost += periodCost
		}
	}
	return cost
}
