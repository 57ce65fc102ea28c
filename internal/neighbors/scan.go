package neighbors

// These are the inner loops. None has a branch that depends on the data, as it would be guessed
// wrong half the time: each writes a result, and then keeps it or not. Inlined, they would run out
// of registers.

// measureEach sets dst to the squared distances from q to the first points of some data.
//
//go:noinline
func measureEach(dst, q, data []float64) {
	if len(q) != fastDim {
		for i := range dst {
			dst[i] = SquaredDistance(q, data[i*len(q):])
		}
		return
	}
	qx, qy, qz := q[0], q[1], q[2]
	data = data[:fastDim*len(dst)]
	for i, j := 0, 2; i < len(dst) && j < len(data); i, j = i+1, j+fastDim {
		x, y, z := qx-data[j-2], qy-data[j-1], qz-data[j]
		dst[i] = x*x + y*y + z*z
	}
}

// keysWithin lists the keys that do not pass a bound, and counts them. There must be room for all.
//
//go:noinline
func keysWithin(keys []uint64, distances []float64, ids []int32, bound uint64) (count int) {
	ids = ids[:len(distances)]
	for i, distance := range distances {
		k := key(distance, ids[i])
		keys[count] = k
		if k <= bound {
			count++
		}
	}
	return count
}

// partition moves the keys that are less than a pivot to the front, and counts them.
//
//go:noinline
func partition(keys, spare []uint64, pivot uint64) (below int) {
	for i, k := range keys {
		keys[below], spare[i-below] = k, k
		if k < pivot {
			below++
		}
	}
	copy(keys[below:], spare)
	return below
}

// selectLeast moves so many of the least keys to the front, by quickselect. The spare is as long.
func selectLeast(keys, spare []uint64, count int) {
	for 0 < count && count < len(keys) {
		a, b, c := keys[0], keys[len(keys)/2], keys[len(keys)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		below := partition(keys, spare, pivot)
		if below == 0 { // the pivot is the least, so it and its equals go first
			below = min(count, partition(keys, spare, pivot+1))
		}
		if below > count {
			keys = keys[:below]
		} else {
			keys, count = keys[below:], count-below
		}
	}
}

// lowerEach lowers clearances to some distances, and returns the greatest.
//
//go:noinline
func lowerEach(clearance []level, distances []float64) level {
	most := taken
	for i, distance := range distances[:len(clearance)] {
		clearance[i] = min(clearance[i], levelOf(distance))
		most = max(most, clearance[i])
	}
	return most
}
