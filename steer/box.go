package steer

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"
)

// scale takes a value to its place along the range, from 0 to 1.
func (a Range) scale(v float64) float64 {
	switch {
	case !a.Log:
		return (v - a.Low) / cmp.Or(a.High-a.Low, 1)
	case v <= 0: // it is off the scale, and so far from all that is on it
		return -1
	}
	return math.Log(v/a.Low) / cmp.Or(math.Log(a.High/a.Low), 1)
}

// at is the inverse of scale.
func (a Range) at(place float64) float64 {
	if a.Log {
		return a.Low * math.Pow(a.High/a.Low, place)
	}
	return a.Low + place*(a.High-a.Low)
}

// stretch is the slope of at, where it has some value.
func (a Range) stretch(v float64) float64 {
	if a.Log {
		return v * math.Log(a.High/a.Low)
	}
	return a.High - a.Low
}

// nearest rounds to what can be typed and read back: whole seconds for a date, and
// otherwise about a millionth of the range.
func (a Range) nearest(v float64) float64 {
	const secondsPerDay = 86400
	switch {
	case v <= a.Low || v >= a.High:
	case len(a.Values) > 0:
		return a.stepsAround(v)[0]
	case a.Date:
		v = math.Round(v*secondsPerDay) / secondsPerDay
	default:
		places := 6 - int(math.Floor(math.Log10(a.stretch(v))))
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'f', max(places, 0), 64), 64) // it is a number
	}
	return max(a.Low, min(v, a.High))
}

// rounded returns the inputs at some scaled coordinates, whatever the limits.
func (d *domain) rounded(scaled []float64) []float64 {
	x := slices.Clone(scaled)
	for j, a := range d.axes {
		if a.Levels == nil {
			x[j] = a.nearest(a.at(scaled[j]))
		}
	}
	return x
}

// nearest returns the point of the domain that is nearest to some scaled coordinates. It may
// find none if there are limits on axes that have steps.
func (d *domain) nearest(scaled []float64) (p point, found bool) {
	x, found := d.obey(d.rounded(scaled))
	return d.point(x, -1), found
}

// spread returns up to n points that cover the domain evenly. They are drawn from a box that
// is wider by a margin on each side, so some land on its walls.
func (d *domain) spread(random *rand.Rand, n int, margin float64) (points []point) {
	draws := mat.NewDense(n, len(d.axes), nil)
	samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(len(d.axes), nil), Src: random}.Sample(draws)
	for i := range n {
		u := draws.RawRowView(i)
		for j, a := range d.axes {
			count := len(a.Levels) + len(a.Values)
			switch choice := min(int(u[j]*float64(count)), count-1); {
			case a.Levels != nil:
				u[j] = float64(choice)
			case count > 1:
				u[j] = a.scale(a.Values[choice])
			default:
				u[j] += margin * (2*u[j] - 1)
				if d.extents != nil {
					u[j] = d.extents[j][0] + u[j]*(d.extents[j][1]-d.extents[j][0])
				}
			}
		}
		p, found := d.nearest(u)
		if !found {
			continue
		}
		if d.middle != nil && d.onEdge(p) {
			p = d.drawIn(random, p, margin)
		}
		points = append(points, p)
	}
	return points
}

// scatter returns up to n points around some others, from very close to a third of the box away.
func (d *domain) scatter(random *rand.Rand, n int, centres []point) (points []point) {
	for i := 0; i < n && len(centres) > 0; i++ {
		scaled, reach := slices.Clone(centres[i%len(centres)].scaled), 0.3*math.Pow(0.01, random.Float64())
		for _, j := range d.free {
			scaled[j] += reach * random.NormFloat64()
		}
		if p, found := d.nearest(scaled); found {
			points = append(points, p)
		}
	}
	return points
}

// spacing is the distance between n points that fill the domain evenly.
func (d *domain) spacing(n int) float64 {
	return d.width * math.Pow(float64(max(n, 1)), -1/float64(d.dimension()))
}
