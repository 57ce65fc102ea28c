// Package neighbors orders points from coarse to fine, and finds the nearest
// among those that come earlier.
package neighbors

import "math"

// Points holds coordinates, point after point.
type Points struct {
	Dim  int
	Data []float64
}

// Len returns the number of points.
func (p Points) Len() int { return len(p.Data) / p.Dim }

// At returns point i.
func (p Points) At(i int) []float64 { return p.Data[i*p.Dim : (i+1)*p.Dim] }

// Take returns a copy of some points, in the order given.
func (p Points) Take(index []int32) Points {
	q := Points{p.Dim, make([]float64, 0, len(index)*p.Dim)}
	for _, i := range index {
		q.Data = append(q.Data, p.At(int(i))...)
	}
	return q
}

// Nearest returns the point nearest to q, by looking at each.
func (p Points) Nearest(q []float64) int {
	best := key(math.Inf(1), 0)
	for i, rest := int32(0), p.Data; len(rest) > 0; i, rest = i+1, rest[p.Dim:] {
		best = min(best, key(SquaredDistance(q, rest), i))
	}
	return int(best & (1<<idBits - 1))
}

// SquaredDistance is that between a and the first so many coordinates of b.
func SquaredDistance(a, b []float64) float64 {
	if len(a) == 3 { // as on the sphere
		x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
		return x*x + y*y + z*z
	}
	sum := 0.0
	for d, x := range b[:len(a)] {
		sum += (a[d] - x) * (a[d] - x)
	}
	return sum
}

// fastDim is the dimension that has loops of its own. Trees pad fewer coordinates to it.
const fastDim = 3

// padded returns a copy with at least fastDim coordinates.
func (p Points) padded() Points {
	q := Points{Dim: max(p.Dim, fastDim)}
	q.Data = make([]float64, p.Len()*q.Dim)
	for i := range p.Len() {
		copy(q.At(i), p.At(i))
	}
	return q
}

// set copies point j of another list to place i.
func (p Points) set(i int, from Points, j int) {
	if p.Dim == fastDim {
		*(*[fastDim]float64)(p.Data[i*fastDim:]) = [fastDim]float64(from.Data[j*fastDim:])
		return
	}
	copy(p.At(i), from.At(j))
}

func (p Points) slice(from, to int) Points { return Points{p.Dim, p.Data[from*p.Dim : to*p.Dim]} }

// measure sets a box to the least and the greatest of each coordinate, and returns the widest.
func (p Points) measure(box []float64) (widest int) {
	for d := range p.Dim {
		low, high := math.Inf(1), math.Inf(-1)
		for i := d; i < len(p.Data); i += p.Dim {
			x := p.Data[i]
			if x < low {
				low = x
			}
			if x > high {
				high = x
			}
		}
		box[2*d], box[2*d+1] = low, high
		if high-low > box[2*widest+1]-box[2*widest] {
			widest = d
		}
	}
	return widest
}
