package heldout

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/heading"
	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/space"
)

// A Spacing compares the task of leaving a place out with that of drawing a map.
type Spacing struct {
	East, North string // the map's inputs
	// Rows is the median distance on the map from a place to the nearest other, and Map that from
	// a point within the outline of the data. Only their ratio has a meaning.
	Rows, Map float64
}

// Flatters reports whether leaving a place out is much the easier task. The ratio is near 1 for
// places strewn at random, and less on a grid.
func (s Spacing) Flatters() bool { return s.Map > 2*s.Rows }

// The medians are of at most so many distances, and of fewer than fewestPlaces say nothing.
const probes, fewestPlaces = 1000, 30

// MeasureSpacing returns the zero Spacing if the inputs make no map.
func MeasureSpacing(ctx context.Context, inputs krig.Table) (s Spacing, err error) {
	numeric := slices.DeleteFunc(slices.Clone(inputs), func(c krig.Column) bool { return c.Text != nil })
	east, north, found := findMap(numeric)
	if !found {
		return s, nil
	}
	var places []r2.Vec
	points := neighbors.Points{Dim: 2}
	for _, rows := range Groups(numeric) {
		place := r2.Vec{X: east.Values[rows[0]], Y: north.Values[rows[0]]}
		places, points.Data = append(places, place), append(points.Data, place.X, place.Y)
	}
	random := rand.New(rand.NewPCG(1, 1))
	strewn := strew(hull(places), random)
	if len(places) < fewestPlaces || strewn == nil {
		return s, nil
	}
	index, err := neighbors.NewIndex(ctx, 1, points)
	if err != nil {
		return s, err
	}
	median := func(from []r2.Vec, nth int) float64 {
		var search neighbors.Search
		var squares []float64
		for _, v := range from {
			index.Nearest(&search, []float64{v.X, v.Y}, len(places), nth)
			squares = append(squares, search.Reach)
		}
		slices.Sort(squares)
		return math.Sqrt(squares[len(squares)/2])
	}
	random.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	const nearest, nearestButItself = 1, 2
	return Spacing{east.Name, north.Name, median(places[:min(probes, len(places))], nearestButItself), median(strewn, nearest)}, nil
}

// findMap returns two coordinates in one unit: those that are named as a map's, or else the only
// two inputs, each over its range.
func findMap(numeric krig.Table) (east, north krig.Column, found bool) {
	lon := slices.IndexFunc(numeric, func(c krig.Column) bool { return heading.IsLongitude(c.Name) })
	lat := slices.IndexFunc(numeric, func(c krig.Column) bool {
		return heading.IsLatitude(c.Name) && floats.Norm(c.Values, math.Inf(1)) <= 90
	})
	if lon >= 0 && lat >= 0 {
		return flattened(numeric[lon], numeric[lat]), numeric[lat], true
	}
	var inputs space.Space
	for _, c := range numeric {
		inputs.Inputs = append(inputs.Inputs, space.Input{Name: c.Name, Date: c.Date})
	}
	roles := inputs.Roles()
	switch {
	case roles.Plane != nil:
		return numeric[roles.Plane[0]], numeric[roles.Plane[1]], true
	case len(numeric) == 2 && roles.Time == nil:
		return overItsRange(numeric[0]), overItsRange(numeric[1]), true
	}
	return east, north, false
}

// flattened turns longitudes into degrees of latitude east of their middle.
func flattened(lon, lat krig.Column) krig.Column {
	const radians = math.Pi / 180
	angles := floats.ScaleTo(make([]float64, lon.Len()), radians, lon.Values)
	middle := stat.CircularMean(angles, nil)
	for i, angle := range angles {
		angles[i] = math.Remainder(angle-middle, 2*math.Pi)
	}
	floats.Scale(math.Cos(radians*stat.Mean(lat.Values, nil))/radians, angles)
	return krig.Column{Name: lon.Name, Values: angles}
}

func overItsRange(c krig.Column) krig.Column {
	width := cmp.Or(floats.Max(c.Values)-floats.Min(c.Values), 1)
	return krig.Column{Name: c.Name, Values: floats.ScaleTo(make([]float64, c.Len()), 1/width, c.Values)}
}

// turn is twice the area of a triangle, and positive if it runs anticlockwise.
func turn(a, b, c r2.Vec) float64 { return r2.Cross(r2.Sub(b, a), r2.Sub(c, a)) }

// hull returns the corners of the convex hull, anticlockwise, by Andrew's monotone chain.
func hull(points []r2.Vec) (corners []r2.Vec) {
	points = slices.SortedFunc(slices.Values(points), func(a, b r2.Vec) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	for range 2 {
		var chain []r2.Vec
		for _, p := range points {
			for len(chain) > 1 && turn(chain[len(chain)-2], chain[len(chain)-1], p) <= 0 {
				chain = chain[:len(chain)-1]
			}
			chain = append(chain, p)
		}
		corners = append(corners, chain[:len(chain)-1]...)
		slices.Reverse(points)
	}
	return corners
}

// strew spreads points evenly over a convex polygon, as a fan of triangles. It returns nil if
// there is no area.
func strew(corners []r2.Vec, random *rand.Rand) (points []r2.Vec) {
	if len(corners) < 3 {
		return nil
	}
	areas := make([]float64, len(corners)-2)
	for k := range areas {
		areas[k] = turn(corners[0], corners[k+1], corners[k+2])
	}
	floats.CumSum(areas, areas)
	for range probes {
		k, _ := slices.BinarySearch(areas[:len(areas)-1], random.Float64()*areas[len(areas)-1])
		onFarSide := r2.Add(corners[k+1], r2.Scale(random.Float64(), r2.Sub(corners[k+2], corners[k+1])))
		points = append(points, r2.Add(corners[0], r2.Scale(math.Sqrt(random.Float64()), r2.Sub(onFarSide, corners[0]))))
	}
	return points
}

// Warning says why the scores flatter a map, and what to do. It is empty if they do not.
func (s Spacing) Warning() string {
	const effect = "so these scores flatter a map"
	switch {
	case !s.Flatters():
		return ""
	case s.Rows < 1e-6*s.Map:
		return fmt.Sprintf("most rows share their %s and %s with others, %s; cv --group %[1]s,%[2]s holds out whole sites", s.East, s.North, effect)
	}
	return fmt.Sprintf("the rows are clustered: a point among them is typically %.0f times as far from the data as a row is from its neighbour, %s; "+
		"cv --scheme blocks or --group holds out more", s.Map/s.Rows, effect)
}
