package hdf5

import (
	"encoding/binary"
	"math/bits"
)

// lookup3 is Bob Jenkins's hash, with which the format checks its structures.
func lookup3(b []byte) uint32 {
	seed := 0xdeadbeef + uint32(len(b))
	s := [3]uint32{seed, seed, seed}
	if len(b) == 0 {
		return seed
	}
	for {
		var block [12]byte
		b = b[copy(block[:], b):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(block[4*i:])
		}
		if len(b) == 0 {
			break
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			x, y, z := i%3, (i+1)%3, (i+2)%3
			s[x] = (s[x] - s[z]) ^ bits.RotateLeft32(s[z], turn)
			s[z] += s[y]
		}
	}
	for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		x, y := (i+2)%3, (i+1)%3
		s[x] = (s[x] ^ s[y]) - bits.RotateLeft32(s[y], turn)
	}
	return s[2]
}

// fletcher32 checks chunks. It sums big-endian words in ones' complement, so that only
// zeros sum to zero.
func fletcher32(b []byte) uint32 {
	var low, high uint64
	fold := func(sum uint64) uint64 {
		if sum == 0 {
			return 0
		}
		return (sum-1)%0xffff + 1
	}
	for i := 0; i < len(b); i += 2 {
		low += uint64(b[i]) << 8
		if i+1 < len(b) {
			low += uint64(b[i+1])
		}
		high += low
		if i&0xffff == 0 {
			low, high = fold(low), fold(high)
		}
	}
	return uint32(fold(high)<<16 | fold(low))
}
