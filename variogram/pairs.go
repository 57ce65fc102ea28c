package variogram

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/neighbors"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/space"
	"github.com/krig/krig/internal/words"
)

const degree = math.Pi / 180

// A binning sorts pairs by their distance and their direction.
type binning struct {
	sphere bool
	edges  []float64

	azimuths []float64
	headings [][2]float64 // east and north, of length 1
	least    float64      // the cosine of the tolerance
}

func newBinning(s *survey, o *Options) (*binning, error) {
	b := &binning{sphere: s.sphere, least: math.Cos(cmp.Or(o.Tolerance, usualTolerance) * degree)}
	if o.Tolerance == 90 { // even a pair at right angles
		b.least = -1
	}
	if len(o.Directions) > 0 && len(s.x) != 2 {
		return nil, optionsf("directions need a map, and there are %s; name two with --x", words.Count(len(s.x), "coordinate"))
	}
	for _, azimuth := range o.Directions {
		east, north := math.Sincos(azimuth * degree)
		b.azimuths = append(b.azimuths, azimuth)
		b.headings = append(b.headings, [2]float64{east, north})
	}
	reach := cmp.Or(o.MaxLag, b.along(diagonal(s.places))/3)
	if reach == 0 || !finite(reach) {
		return nil, errors.New("the table's rows are all at one place, or else too far apart to measure")
	}
	count := cmp.Or(o.Bins, int(math.Ceil(2*math.Log2(float64(len(s.rows)))+1)))
	b.edges = floats.Span(make([]float64, count+1), 0, reach)
	b.edges[count] = reach
	return b, nil
}

func (b *binning) count() int { return len(b.edges) - 1 }

// diagonal returns that of the box around some places.
func diagonal(places neighbors.Points) float64 {
	squares := 0.0
	for d := range places.Dim {
		low, high := math.Inf(1), math.Inf(-1)
		for i := range places.Len() {
			low, high = min(low, places.At(i)[d]), max(high, places.At(i)[d])
		}
		squares += (high - low) * (high - low)
	}
	return math.Sqrt(squares)
}

// along turns a straight distance into one along the surface.
func (b *binning) along(straight float64) float64 {
	if b.sphere {
		return 2 * space.EarthRadius * math.Asin(min(1, straight/(2*space.EarthRadius)))
	}
	return straight
}

// bin needs a distance below the last edge.
func (b *binning) bin(distance float64) int {
	i := min(int(distance/b.edges[1]), b.count()-1)
	if distance < b.edges[i] { // the division has rounded across an edge
		return i - 1
	}
	if distance >= b.edges[i+1] {
		return i + 1
	}
	return i
}

// offset returns how far east and north one place is from another. On the sphere those are
// the directions halfway between them, and only their ratio means anything.
func (b *binning) offset(p, q []float64) (east, north float64) {
	if !b.sphere {
		return q[0] - p[0], q[1] - p[1]
	}
	x, y, z := p[0]+q[0], p[1]+q[1], p[2]+q[2]
	east = x*(q[1]-p[1]) - y*(q[0]-p[0])
	north = (q[2] - p[2]) * math.Sqrt(x*x+y*y+z*z)
	return east, north
}

// A tally adds up the pairs of one bin.
type tally struct {
	pairs         int
	distance, gap float64
}

func (t *tally) add(other tally) {
	t.pairs += other.pairs
	t.distance += other.distance
	t.gap += other.gap
}

// tally adds up some gap between the two rows of each pair. The bins of one direction follow
// those of another. Two rows at one place are a pair in every direction.
func (b *binning) tally(ctx context.Context, threads parallel.Threads, places neighbors.Points, gap func(i, j int) float64) ([]tally, error) {
	const shares = 64 // of the rows; they are added up in order, whatever the threads
	size := max(1, len(b.headings)) * b.count()
	parts := make([][]tally, shares)
	err := threads.For(ctx, shares, func(_, share int) {
		parts[share] = make([]tally, size)
		for i := share; i < places.Len() && ctx.Err() == nil; i += shares {
			b.tallyRow(parts[share], places, i, gap)
		}
	})
	total := make([]tally, size)
	for _, part := range parts {
		for k, t := range part {
			total[k].add(t)
		}
	}
	return total, cmp.Or(err, ctx.Err())
}

// tallyRow pairs row i with those before it.
func (b *binning) tallyRow(tallies []tally, places neighbors.Points, i int, gap func(i, j int) float64) {
	p, reach := places.At(i), b.edges[b.count()]
	for j := range i {
		q := places.At(j)
		squared := neighbors.SquaredDistance(p, q)
		if squared > 1.001*reach*reach { // which spares most pairs the root
			continue
		}
		distance := b.along(math.Sqrt(squared))
		if distance >= reach {
			continue
		}
		bin, pair := b.bin(distance), tally{1, distance, gap(i, j)}
		if b.headings == nil {
			tallies[bin].add(pair)
			continue
		}
		east, north := b.offset(p, q)
		least := b.least * math.Sqrt(east*east+north*north)
		for k, h := range b.headings {
			if math.Abs(east*h[0]+north*h[1]) > least || squared == 0 {
				tallies[k*b.count()+bin].add(pair)
			}
		}
	}
}
