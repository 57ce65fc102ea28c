package steer

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/acquire"
)

// A limit keeps a weighted sum of the inputs from low to high.
type limit struct {
	weights   []float64 // one for each axis
	low, high float64
}

// rounding is the share of a limit's terms by which a point may miss it.
const rounding = 1e-12

func (l limit) holds(x []float64) bool {
	sum, size := 0.0, 0.0
	for j, w := range l.weights {
		sum += w * x[j]
		size += math.Abs(w * x[j])
	}
	return l.low-rounding*size <= sum && sum <= l.high+rounding*size
}

// obeys reports whether a point is within all the limits.
func (d *domain) obeys(x []float64) bool {
	return !slices.ContainsFunc(d.limits, func(l limit) bool { return !l.holds(x) })
}

// limited reports whether an axis has a part in any limit.
func (d *domain) limited(j int) bool {
	return slices.ContainsFunc(d.limits, func(l limit) bool { return l.weights[j] != 0 })
}

// subjectTo narrows the domain to the points that obey some limits.
func (d *domain) subjectTo(texts []string) error {
	for _, text := range texts {
		if err := d.addLimits(text); err != nil {
			return optionsf("the limit %q: %w", text, err)
		}
	}
	if d.limits == nil {
		return nil
	}
	if d.candidates == nil {
		return d.findInterior()
	}
	d.candidates = slices.DeleteFunc(d.candidates, func(p point) bool { return !d.obeys(p.x) })
	if len(d.candidates) == 0 {
		return optionsf("no candidate obeys the limits")
	}
	return nil
}

func (d *domain) addLimits(text string) error {
	inequalities, err := parseInequalities(text)
	if err != nil {
		return err
	}
	for _, q := range inequalities {
		l := limit{make([]float64, len(d.axes)), q.low, q.high}
		for k, name := range q.names {
			j, err := findName("input", name, d.names())
			if err != nil {
				return err
			}
			if d.axes[j].Levels != nil {
				return optionsf("input %q is a category, which cannot be added up", name)
			}
			l.weights[j] += q.weights[k]
		}
		length := floats.Norm(l.weights, 2)
		if length == 0 || !finite(length) || !finite(l.low) && !finite(l.high) {
			return optionsf("its terms cancel, or are not finite")
		}
		d.limits = append(d.limits, l)
	}
	return nil
}

// findInterior probes the region that the limits leave, for its middle and its extent. A probe
// is thrown out of the region in some direction, and lands on its far corners.
func (d *domain) findInterior() error {
	const probes = 256
	random := rand.New(rand.NewPCG(0, 0))
	points := d.spread(random, probes, 0)
	if len(points) == 0 {
		return optionsf("found no point of the box that obeys the limits")
	}
	for _, p := range points {
		scaled := slices.Clone(p.scaled)
		for _, j := range d.free {
			scaled[j] += random.NormFloat64()
		}
		if landed, found := d.nearest(scaled); found {
			points = append(points, landed)
		}
	}
	d.middle, d.extents, d.width = make([]float64, len(d.axes)), make([][2]float64, len(d.axes)), 0
	for _, j := range d.free {
		var along []float64
		for _, p := range points {
			along = append(along, p.scaled[j])
		}
		d.middle[j] = stat.Mean(along, nil)
		d.extents[j] = [2]float64{floats.Min(along), floats.Max(along)}
		d.width += (d.extents[j][1] - d.extents[j][0]) / float64(len(d.free))
	}
	return nil
}

// dimension counts the directions in which a point can move.
func (d *domain) dimension() int {
	count := len(d.free)
	for _, l := range d.limits {
		if l.low == l.high {
			count--
		}
	}
	return max(count, 1)
}

// drawIn moves a point on the edge of the limits' region to a random depth, as an even
// spread has it. With a margin, some stay on the edge.
func (d *domain) drawIn(random *rand.Rand, p point, margin float64) point {
	reach := min(1, (1+2*margin)*math.Pow(random.Float64(), 1/float64(d.dimension())))
	scaled := slices.Clone(p.scaled)
	for _, j := range d.free {
		if d.limited(j) {
			scaled[j] = d.middle[j] + reach*(scaled[j]-d.middle[j])
		}
	}
	if inner, found := d.nearest(scaled); found {
		return inner
	}
	return p
}

// obey returns a point near x that is within the limits. The axes that have steps are settled
// one at a time, and those that are left make up for each.
func (d *domain) obey(x []float64) (moved []float64, found bool) {
	if d.obeys(x) {
		return x, true
	}
	held := make([]bool, len(x))
	moved, found = d.project(x, held)
	for j, a := range d.axes {
		if found && len(a.Values) > 0 && d.limited(j) {
			moved, found = d.holdAt(moved, held, j, a.stepsAround(moved[j])...)
		}
	}
	return moved, found
}

// tidy rounds as many of a point's numbers as the limits allow.
func (d *domain) tidy(p point) point {
	if d.limits == nil || d.candidates != nil {
		return p
	}
	x, held := p.x, make([]bool, len(p.x))
	for j, a := range d.axes {
		held[j] = len(a.Values) > 0
	}
	for _, j := range d.free {
		if !held[j] {
			x, _ = d.holdAt(x, held, j, d.axes[j].nearest(x[j]))
		}
	}
	return d.point(x, -1)
}

// holdAt holds axis j at the first of some values that the axes not yet held can make up for.
// If there is none, nothing changes.
func (d *domain) holdAt(x []float64, held []bool, j int, values ...float64) ([]float64, bool) {
	held[j] = true
	for _, v := range values {
		trial := slices.Clone(x)
		trial[j] = v
		if moved, found := d.project(trial, held); found {
			return moved, true
		}
	}
	held[j] = false
	return x, false
}

// project returns the nearest point of the box that is within the limits, with some axes held.
// Distances are in widths of the box, which on a log axis are taken at x.
func (d *domain) project(x []float64, held []bool) (moved []float64, found bool) {
	if d.obeys(x) {
		return x, true
	}
	var spaces []acquire.HalfSpace // of the move
	bound := func(normal []float64, low, high float64) {
		length := floats.Norm(normal, 2)
		if length > 0 && finite(high) {
			spaces = append(spaces, acquire.HalfSpace{Normal: scaledBy(1/length, normal), Bound: high / length})
		}
		if length > 0 && finite(low) {
			spaces = append(spaces, acquire.HalfSpace{Normal: scaledBy(-1/length, normal), Bound: -low / length})
		}
	}
	units := make([]float64, len(x))
	for _, j := range d.free {
		if !held[j] && d.limited(j) {
			a, along := d.axes[j], make([]float64, len(x))
			units[j] = a.stretch(x[j])
			along[j] = units[j]
			bound(along, a.Low-x[j], a.High-x[j])
		}
	}
	for _, l := range d.limits {
		sum := floats.Dot(l.weights, x)
		bound(floats.MulTo(make([]float64, len(x)), l.weights, units), l.low-sum, l.high-sum)
	}
	move := make([]float64, len(x))
	acquire.Project(move, spaces) // the limits themselves are the judge
	moved = slices.Clone(x)
	for _, j := range d.free {
		moved[j] = max(d.axes[j].Low, min(x[j]+move[j]*units[j], d.axes[j].High))
	}
	return moved, d.obeys(moved)
}

func scaledBy(factor float64, v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), factor, v)
}

// stepsAround returns the steps on either side of a value, the nearer first.
func (a Range) stepsAround(v float64) []float64 {
	above, _ := slices.BinarySearch(a.Values, v)
	steps := slices.Clone(a.Values[max(above-1, 0):min(above+1, len(a.Values))])
	slices.SortStableFunc(steps, func(p, q float64) int { return cmp.Compare(math.Abs(p-v), math.Abs(q-v)) })
	return steps
}

// toLimits is the scaled distance from a point to the nearest end of a limit that is not an
// equation.
func (d *domain) toLimits(p point) float64 {
	distance := math.Inf(1)
	for _, l := range d.limits {
		slope := 0.0
		for _, j := range d.free {
			slope = math.Hypot(slope, l.weights[j]*d.axes[j].stretch(p.x[j]))
		}
		if l.low < l.high && slope > 0 {
			sum := floats.Dot(l.weights, p.x)
			distance = min(distance, (sum-l.low)/slope, (l.high-sum)/slope)
		}
	}
	return distance
}

// clearance is the scaled distance from a point to the nearest wall, of the box or of a limit.
func (d *domain) clearance(p point) float64 {
	distance := d.toLimits(p)
	for _, j := range d.free {
		distance = min(distance, p.scaled[j], 1-p.scaled[j])
	}
	return distance
}

// onEdge reports whether a point is where a projection piles them up: at the end of a limit, or
// on a wall of the box along a limited axis.
func (d *domain) onEdge(p point) bool {
	onWall := func(j int) bool { return d.limited(j) && min(p.scaled[j], 1-p.scaled[j]) < same }
	return d.toLimits(p) < same || slices.ContainsFunc(d.free, onWall)
}
