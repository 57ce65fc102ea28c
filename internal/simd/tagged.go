package simd

// Tagged holds sparse vectors of one size, end to end. Each entry has a tag, and two entries meet
// only if they have the same position and the same tag.
type Tagged struct{ Values, Tags []float64 }

// check panics unless every eighth start is that of a vector of the size of one's own.
func (t Tagged) check(own Tagged, perStart []float64, starts []int32) {
	fits(own.Values, own.Tags, own.Tags)
	last := min(len(t.Values), len(t.Tags)) - len(own.Tags)
	sound := len(perStart) >= len(starts)
	for i := 0; i < len(starts); i += Lanes {
		sound = sound && starts[i] >= 0 && int(starts[i]) <= last
	}
	if !sound {
		panic("simd: a tagged vector is out of range")
	}
}

// Dots sets dst to the dot product of one vector with the one at each start. It serves one lane,
// so it takes every eighth of both.
func (t Tagged) Dots(dst []float64, own Tagged, starts []int32) {
	t.check(own, dst, starts)
	active.taggedDots(dst, own.Values, own.Tags, t.Values, t.Tags, starts)
}

// DotsBack adds the gradient of Σ weight·Dots to the values of own.
func (t Tagged) DotsBack(weights []float64, own Tagged, starts []int32) {
	t.check(own, weights, starts)
	active.taggedDotsBack(weights, own.Values, own.Tags, t.Values, t.Tags, starts)
}

func taggedDotsGo(dst, own, ownTags, values, tags []float64, starts []int32) {
	for p := 0; p < len(starts); p += Lanes {
		values, tags, sum := values[starts[p]:][:len(own)], tags[starts[p]:][:len(own)], 0.0
		for k, tag := range ownTags[:len(own)] {
			if tag == tags[k] {
				sum += own[k] * values[k]
			}
		}
		dst[p] = sum
	}
}

func taggedDotsBackGo(weights, own, ownTags, values, tags []float64, starts []int32) {
	for p := 0; p < len(starts); p += Lanes {
		values, tags := values[starts[p]:][:len(own)], tags[starts[p]:][:len(own)]
		for k, tag := range ownTags[:len(own)] {
			if tag == tags[k] {
				own[k] += weights[p] * values[k]
			}
		}
	}
}
