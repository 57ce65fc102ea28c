package basis

import (
	"cmp"
	"math"
	"slices"
)

// Wavelets are the products of one function along each axis: a scaling function, or a
// wavelet of a level below the depth. Each axis is in units of its coarsest scale.
//
// Along an axis they are ordered by where their support ends, so that those which overlap
// are close in number, and a matrix of their products has a narrow skyline.
type Wavelets struct {
	family *Family
	depth  int
	axes   []axis // the longest first
	count  int
}

type axis struct {
	coordinate, stride int
	members            []member
	place              map[member]int
}

type member struct{ level, shift int }

// NewWavelets lists those that meet a box, or returns nil if they are more than limit.
func NewWavelets(family *Family, depth int, low, high []float64, limit int) *Wavelets {
	w := &Wavelets{family: family, depth: depth, count: 1}
	for d := range low {
		if (high[d]-low[d])*Stretch(depth) > float64(limit) || math.Abs(low[d]) > 1e12 {
			return nil
		}
		a := axis{coordinate: d, place: map[member]int{}}
		for level := Scaling; level < depth; level++ {
			for shift := cell(low[d], level) - family.Width + 1; shift <= cell(high[d], level); shift++ {
				a.members = append(a.members, member{level, shift})
			}
		}
		slices.SortStableFunc(a.members, func(a, b member) int { return cmp.Compare(w.end(a), w.end(b)) })
		for i, m := range a.members {
			a.place[m] = i
		}
		if w.axes, w.count = append(w.axes, a), w.count*len(a.members); w.count > limit {
			return nil
		}
	}
	slices.SortStableFunc(w.axes, func(a, b axis) int { return len(b.members) - len(a.members) })
	stride := w.count
	for d := range w.axes {
		stride /= len(w.axes[d].members)
		w.axes[d].stride = stride
	}
	return w
}

func cell(u float64, level int) int { return int(min(max(math.Floor(u*Stretch(level)), -1e18), 1e18)) }

func (w *Wavelets) end(m member) float64 { return float64(m.shift+w.family.Width) / Stretch(m.level) }

// Len implements [Basis].
func (w *Wavelets) Len() int { return w.count }

// First implements [Basis].
func (w *Wavelets) First(m int) int {
	a := w.axes[0]
	own := a.members[m/a.stride]
	first, _ := slices.BinarySearchFunc(a.members, float64(own.shift)/Stretch(own.level), func(m member, start float64) int {
		return cmp.Or(cmp.Compare(w.end(m), start), -1)
	})
	return first * a.stride
}

// Cell implements [Basis].
func (w *Wavelets) Cell(x []float64) (c [MaxDim]int) {
	for d, a := range w.axes {
		c[d] = cell(x[a.coordinate], w.depth-1)
	}
	return c
}

// At implements [Basis].
func (w *Wavelets) At(x []float64, ids []int32, values []float64) ([]int32, []float64) {
	ids, values = append(ids[:0], 0), append(values[:0], 1)
	places, own := make([]int, 0, 256), make([]float64, 0, 256)
	for _, a := range w.axes {
		u := x[a.coordinate]
		places, own = places[:0], own[:0]
		for level := Scaling; level < w.depth; level++ {
			for back := range w.family.Width {
				if i, ok := a.place[member{level, cell(u, level) - back}]; ok {
					places = append(places, i)
				}
			}
		}
		slices.Sort(places)
		for _, i := range places {
			v, _ := w.family.Value(a.members[i].level, float64(a.members[i].shift), u)
			own = append(own, v)
		}
		// The outer product, in place and so from the end.
		before, n := len(ids), len(ids)*len(places)
		ids, values = slices.Grow(ids, n)[:max(n, before)], slices.Grow(values, n)[:max(n, before)]
		for k := before - 1; k >= 0; k-- {
			id, value := ids[k], values[k]
			for j, i := range places {
				ids[k*len(places)+j], values[k*len(places)+j] = id+int32(i*a.stride), value*own[j]
			}
		}
		ids, values = ids[:n], values[:n]
	}
	return ids, values
}

// Describe implements [Basis]. For each coordinate it gives the level, and then the centre.
func (w *Wavelets) Describe() [][]float64 {
	columns := make([][]float64, 2*len(w.axes))
	for _, a := range w.axes {
		for id := range w.count {
			m, j := a.members[id/a.stride%len(a.members)], 2*a.coordinate
			columns[j], columns[j+1] = append(columns[j], float64(m.level)), append(columns[j+1], w.family.Centre(m.level, float64(m.shift)))
		}
	}
	return columns
}
