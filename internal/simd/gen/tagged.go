package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A meeting emits a loop over one's own vector. For each register's worth, the body gets its place
// and the values of the other vectors there, with zero where the tags differ.
type meeting func(body func(own Mem, met []bundle))

// eachStart emits a loop over every eighth start, four at a time and then one. The body gets the
// number that belongs to each of those.
func (t tier) eachStart(body func(numbers []Mem, meet meeting)) {
	w, p := t.one(), counter()
	for _, count := range []int{4, 1} {
		end := AllocLocal(8)
		MOVQ(address(at(Load(Param("starts").Len(), GP64())).Offset(8*(1-count))), end)
		loop(p, end, U8(8*count), func() {
			starts, perStart := pointer("starts"), pointer("numbers")
			others, numbers := make([]reg.Register, count), make([]Mem, count)
			for i := range others {
				others[i], numbers[i] = GP64(), Mem{Base: perStart, Index: p, Scale: 8, Disp: i * group}
				MOVLQSX(Mem{Base: starts, Index: p, Scale: 4, Disp: i * group / 2}, others[i])
				SHLQ(U8(3), others[i])
			}
			body(numbers, func(inner func(Mem, []bundle)) {
				own, ownTags, values, tags := pointer("own"), pointer("ownTags"), pointer("values"), pointer("tags")
				loop(own, address(indexed(own, size("own"))), U8(t.bytes), func() {
					tag, met := w.load(at(ownTags)), make([]bundle, count)
					for i, other := range others {
						met[i] = w.apply(VCMPPD, bundle{U8(0)}, w.memory(indexed(tags, other)), tag)
						each(VANDPD, w.memory(indexed(values, other)), met[i], met[i])
					}
					inner(at(own), met)
					for _, pointer := range []reg.Register{ownTags, values, tags} {
						ADDQ(U8(t.bytes), pointer)
					}
				})
			})
		})
	}
}

// tagged is for AVX2 alone, whose comparisons give masks in ordinary registers.
func (t tier) tagged() {
	const signature = "func(numbers, own, ownTags, values, tags []float64, starts []int32)"
	w := t.one()
	t.routine("taggedDots", signature, func() {
		t.eachStart(func(dst []Mem, meet meeting) {
			sums := width{t, len(dst)}.zero()
			meet(func(own Mem, met []bundle) {
				x := w.load(own)
				for i := range met {
					each(VFMADD231PD, x, met[i], sums[i:i+1])
				}
			})
			for i, sum := range sums {
				half, lower := XMM(), sum.(reg.VecVirtual).AsX()
				VEXTRACTF128(U8(1), sum, half)
				VADDPD(lower, half, half)
				VPERMILPD(U8(1), half, lower)
				VADDSD(lower, half, half)
				VMOVSD(half, dst[i])
			}
		})
	})
	t.routine("taggedDotsBack", signature, func() {
		t.eachStart(func(numbers []Mem, meet meeting) {
			weights := make([]bundle, len(numbers))
			for i, number := range numbers {
				weights[i] = t.broadcast(number)
			}
			meet(func(own Mem, met []bundle) {
				sum := w.load(own)
				for i := range met {
					each(VFMADD231PD, weights[i], met[i], sum)
				}
				w.store(sum, own)
			})
		})
	})
}
