package neighbors

// Cells cuts points into compact groups of a given size, of which only the last may be
// short. Groups that are close in the list are close in space.
func Cells(p Points, size int) (cells [][]int32) {
	t := &tree{points: Points{p.Dim, append([]float64(nil), p.Data...)}, ids: make([]int32, p.Len()), boxes: make([]float64, 2*p.Dim)}
	for i := range t.ids {
		t.ids[i] = int32(i)
	}
	var cut func(from, to int)
	cut = func(from, to int) {
		if to-from <= size {
			cells = append(cells, t.ids[from:to:to])
			return
		}
		middle := from + (to-from+size-1)/size/2*size
		t.partition(from, to-1, middle, t.measure(node{0, from, to}))
		cut(from, middle)
		cut(middle, to)
	}
	cut(0, p.Len())
	return cells
}
