package krig

import (
	"maps"
	"slices"

	"github.com/krig/krig/internal/graph"
)

// originals lists the rows that are not copies of others. They must be sorted, as a fit's are.
//
// Replicates of a place may tie by chance, if values are few or rounded. But then they miss each
// other by one step about as often, and copies do not. Values that are common anywhere, such as 0
// or a label, tell nothing either way: those rows count as copies only if the whole table repeats.
func (d *dataset) originals() (rows []int32) {
	n, y := d.data.Len(), d.data[d.Space.Y()]
	agree := func(a, b, columns int) bool {
		return !slices.ContainsFunc(d.data[:columns], func(column []float64) bool { return column[a] != column[b] })
	}
	var starts []int // of the runs of equal rows
	for i := range n {
		if i == 0 || !agree(i-1, i, len(d.data)) {
			starts = append(starts, i)
		}
	}
	if len(starts) == n {
		return graph.Range(nil, 0, n)
	}
	times, places := 0, map[float64]int{} // that the whole table repeats, and that each value is at
	starts = append(starts, n)
	for k, i := range starts[:len(starts)-1] {
		times = gcd(times, starts[k+1]-i)
		places[y[i]]++
	}
	const enough, commonShare = 10, 0.1
	if len(starts) <= enough { // so few may all repeat by chance
		times = 1
	}
	common := func(i int) bool { return float64(places[y[i]]) > max(2, commonShare*float64(len(starts))) }
	values := slices.Sorted(maps.Keys(places))
	ties, nearTies := 0, 0
	for k, i := range starts[:len(starts)-1] {
		if common(i) {
			continue
		}
		ties += (starts[k+1]-i)/times - 1
		if place, _ := slices.BinarySearch(values, y[i]); i > 0 && place > 0 && agree(i-1, i, d.Space.Y()) && y[i-1] == values[place-1] {
			nearTies++
		}
	}
	for k, i := range starts[:len(starts)-1] {
		kept := (starts[k+1] - i) / times
		if ties > 4*nearTies && !common(i) {
			kept = 1
		}
		rows = append(rows, graph.Range(nil, i, i+kept)...)
	}
	return rows
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
