package steer

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"
)

// nearest returns the point of the box that is nearest to some scaled coordinates.
func (d *domain) nearest(scaled []float64) point {
	x := slices.Clone(scaled)
	for j, a := range d.axes {
		if a.Levels == nil {
			x[j] = a.nearest(a.Low + scaled[j]*(a.High-a.Low))
		}
	}
	return d.point(x, -1)
}

// nearest rounds to what can be typed and read back: whole seconds for a date, and
// otherwise about a millionth of the range.
func (a Range) nearest(v float64) float64 {
	const secondsPerDay = 86400
	switch {
	case v <= a.Low || v >= a.High:
	case len(a.Values) > 0:
		return a.Values[floats.NearestIdx(a.Values, v)]
	case a.Date:
		v = math.Round(v*secondsPerDay) / secondsPerDay
	default:
		places := 6 - int(math.Floor(math.Log10(a.High-a.Low)))
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'f', max(places, 0), 64), 64) // it is a number
	}
	return max(a.Low, min(v, a.High))
}

// spread returns n points that cover the box evenly. They are drawn from a box that is
// wider by a margin on each side, so some land on its walls.
func (d *domain) spread(random *rand.Rand, n int, margin float64) []point {
	draws, points := mat.NewDense(n, len(d.axes), nil), make([]point, n)
	samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(len(d.axes), nil), Src: random}.Sample(draws)
	for i := range points {
		u := draws.RawRowView(i)
		for j, a := range d.axes {
			count := len(a.Levels) + len(a.Values)
			switch choice := min(int(u[j]*float64(count)), count-1); {
			case a.Levels != nil:
				u[j] = float64(choice)
			case count > 1:
				u[j] = (a.Values[choice] - a.Low) / (a.High - a.Low)
			default:
				u[j] += margin * (2*u[j] - 1)
			}
		}
		points[i] = d.nearest(u)
	}
	return points
}

// scatter returns n points around some others, from very close to a third of the box away.
func (d *domain) scatter(random *rand.Rand, n int, centres []point) (points []point) {
	for i := 0; i < n && len(centres) > 0; i++ {
		scaled, reach := slices.Clone(centres[i%len(centres)].scaled), 0.3*math.Pow(0.01, random.Float64())
		for _, j := range d.free {
			scaled[j] += reach * random.NormFloat64()
		}
		points = append(points, d.nearest(scaled))
	}
	return points
}

// spacing is the distance between n points that fill the box evenly.
func (d *domain) spacing(n int) float64 {
	return math.Pow(float64(max(n, 1)), -1/float64(max(len(d.free), 1)))
}
